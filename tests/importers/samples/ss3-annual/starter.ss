# An invented stock of one area and one season. Its .par is invented too, and is not SS3's output.
stock.dat
stock.ctl
0 # start from the .par
0 1 0 0 0 # output
0 # priors of fixed parameters
0 # soft bounds
1 # bootstraps
10 # last phase
0 1 # MCMC
0 # jitter
-1 -2 0 # years with SDs
0.0001 # convergence
0 # retrospective year
1 1 1 1 # summary biomass, depletion, SPR
5 2 4 # mean F
0 # its basis
0 0 -1 3.30
