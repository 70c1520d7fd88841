# Compile perch.cpp in the working folder, and time its gradient on the arrays in data.R.
# Prints the seconds to compile and tape, the seconds a gradient, the objective and the gradient.
suppressMessages(library(TMB))
source("data.R")
began <- Sys.time()
invisible(compile("perch.cpp", flags = "-O3", framework = commandArgs(TRUE)[1]))
dyn.load(dynlib("perch"))
model <- MakeADFun(data, list(value = value), DLL = "perch", silent = TRUE)
compiling <- as.numeric(Sys.time() - began, units = "secs")

rounds <- replicate(15, {
  began <- Sys.time()
  for (i in 1:100) model$gr(value * (1 + i * 1e-9))
  as.numeric(Sys.time() - began, units = "secs") / 100
})
cat("result", sprintf("%.17g", c(compiling, median(rounds), model$fn(value), model$gr(value))), "\n")
