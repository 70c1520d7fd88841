0 1 1 # weight file, patterns, platoons
4 1 1 0
1 1 1 0 # settlement
1 2 2003 2004 2005 2006 # blocks
1
1 1 1 1 1
0 # M option
1 0.5 999 -999 0 # growth
0 0 # spread
1 1 1 0 # maturity, first age, fecundity, sex change
1 # offsets
0.05 1 0.3 -1.2 0.3 3 -1 0 0 0 0 0 0 0 # M
5 20 12 0 1 0 -1 0 0 0 0 0 0 0 # L1
30 70 55 0 1 0 -1 0 0 0 0 0 0 0 # L2
0.1 1 0.4 0.4 0.05 6 2 0 0 0 0 0 0 0 # K
0.01 1 0.12 0 1 0 -1 0 0 0 0 0 0 0 # young CV
0.01 1 0.1 0 1 0 -1 0 0 0 0 0 0 0 # old CV
0 1 1e-5 0 1 0 -1 0 0 0 0 0 0 0 # weight a
2 4 3 0 1 0 -1 0 0 0 0 0 0 0 # weight b
10 50 30 0 1 0 -1 0 0 0 0 0 0 0 # length at maturity
-3 3 -0.5 0 1 0 -1 0 0 0 0 0 0 0 # maturity slope
-9 9 1 0 1 0 -1 0 0 0 0 0 0 0 # eggs a
-9 9 0 0 1 0 -1 0 0 0 0 0 0 0 # eggs b
-3 3 0 0 1 0 -1 0 0 0 0 0 0 0 # male M
-3 3 0 0 1 0 -1 0 0 0 0 0 0 0 # male L1
-3 70 50 0 1 0 -1 0 0 0 0 0 0 0 # male L2
-3 3 0 0 1 0 -1 0 0 0 0 0 0 0 # male K
-3 3 0 0 1 0 -1 0 0 0 0 0 0 0 # male young CV
-3 3 0 0 1 0 -1 0 0 0 0 0 0 0 # male old CV
0 1 1e-5 0 1 0 -1 0 0 0 0 0 0 0 # male weight a
2 4 3 0 1 0 -1 0 0 0 0 0 0 0 # male weight b
0.1 10 1 0 1 0 -1 0 0 0 0 0 0 0 # cohort
0 1 0.5 0 1 0 -1 0 0 0 0 0 0 0 # female fraction
0 0 0 0 0 0 0 0 0 0 # seasonal
3 0 0 # curve
4 10 7 7 1 6 1 0 0 0 0 0 0 0 # log R0
0.2 1 0.7 0.75 0.125 2 -3 0 0 0 0 0 0 0 # steepness
0.1 2 0.6 0 1 0 -1 0 0 0 0 0 0 0 # sigma
-5 5 0 0 1 0 -1 0 0 0 0 0 0 0 # regime
-1 1 0 0 1 0 -1 0 0 0 0 0 0 0 # autocorrelation
1 2001 2005 2 1 # deviations
-2 3 0 1 # early start, its phase, late phase, lambda
1998 2002 2004 2007 0.8 # bias
0 -5 5 0 # cycle, bounds, given
0.2 -2001 # ballpark
3 3 4 # F method
3 1 0 1 0 0 # survey q setup
-9999 0 0 0 0 0
-7 5 -1 -1 0.5 6 1 0 0 0 0 0 0 0 # survey q
0 0.8 0.1 0 1 0 -2 0 0 0 0 0 0 0 # extra SD
1 2 0 0 # trawl by size
15 0 0 1 # line by size
0 0 0 0 # survey by size
0 0 0 0 # trawl by age
0 0 0 0 # line by age
12 0 0 0 # survey by age
10 50 25 25 5 6 2 0 0 0 0 0 0 0 # inflection
1 30 10 10 3 6 2 0 0 0 0 0 0 0 # width
10 40 22 0 1 0 3 0 0 0 0 0 0 0 # kept at
0.1 9 4 0 1 0 -3 0 0 0 0 0 0 0 # kept over
-10 10 999 0 1 0 -3 0 0 0 0 0 0 0 # most kept
-9 9 0 0 1 0 -3 0 0 0 0 0 0 0 # kept males
-99 99 -99 0 1 0 -3 0 0 0 0 0 0 0 # dying at
0.1 9 1 0 1 0 -3 0 0 0 0 0 0 0 # dying over
0 1 0.4 0 1 0 -3 0 0 0 0 0 0 0 # dying
-9 9 0 0 1 0 -3 0 0 0 0 0 0 0 # dying males
0 4 1 0 1 0 -2 0 0 0 0 0 0 0 # survey age 1
0.1 4 1.5 0 1 0 -2 0 0 0 0 0 0 0 # survey age 2
0 # 2D AR1
0 # tag parameters
-9999 1 0 # adjustments
1 1 # lambda phases, SD offset
-9999 1 1 1 1 # lambdas
0
999
