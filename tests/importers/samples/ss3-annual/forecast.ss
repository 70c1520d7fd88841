1 2 # benchmarks, MSY
0.45 0.4 # SPR and biomass targets
0 0 0 0 0 0 0 0 0 0 # benchmark years
1
1 # forecast
4 0.2 # years, F
-2 0 -2 0 -999 0 # years to average
0
2 0.4 0.1 0.9 # rule
3 3 0 1 2 # loops, recruitment, anchor
2050 0 # first capped year, implementation error
0 1999 2002 # rebuilder
1 2 # relative F, basis of caps
-9999 -1 # fleet caps
-9999 -1 # area caps
-9999 -1 # groups
3 # basis of catches
2007 1 1 55
2007 1 2 8
-9999 1 1 0
999
