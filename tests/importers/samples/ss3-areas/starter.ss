# An invented stock
stock.dat
stock.ctl
0
