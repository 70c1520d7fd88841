# Fit cod.cpp in the working folder to the arrays in data.R. It is compiled unless it has been.
# Takes the framework and a number of fits. Prints the marginal nll, and the seconds of each fit.
# Writes the reported series with their SDs to series.csv.
suppressMessages(library(TMB))
source("data.R")
if (!file.exists(dynlib("cod"))) invisible(compile("cod.cpp", framework = commandArgs(TRUE)[1]))
dyn.load(dynlib("cod"))

fit <- function() {
  began <- Sys.time()
  model <- MakeADFun(data, start, random = c("log_n", "log_f"), DLL = "cod", silent = TRUE)
  best <- nlminb(model$par, model$fn, model$gr, control = list(iter.max = 1000, eval.max = 1000))
  report <- sdreport(model, best$par)
  stopifnot(best$convergence == 0, report$pdHess)
  list(seconds = as.numeric(Sys.time() - began, units = "secs"), best = best, report = report)
}
fits <- replicate(as.integer(commandArgs(TRUE)[2]), fit(), simplify = FALSE)
last <- fits[[length(fits)]]
series <- data.frame(name = names(last$report$value), log = last$report$value, sd = last$report$sd)
write.csv(series, "series.csv", row.names = FALSE)
cat("result", sprintf("%.17g", c(last$best$objective, sapply(fits, `[[`, "seconds"))), "\n")
