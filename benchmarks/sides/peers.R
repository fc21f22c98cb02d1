# R's survreg on each group's counts. Usage: Rscript peers.R FILE. Prints its answers and CPU seconds as JSON.
library(survival)
groups <- split(table <- read.csv(commandArgs(TRUE)[1]), table$group)
fit <- function(rows, distribution) survreg(Surv(age, failed) ~ 1, rows, weights = units, dist = distribution)$scale
spent <- system.time(answers <- sapply(groups, function(rows) {
  sprintf("[%.12g, %.12g]", 1 / fit(rows, "weibull"), fit(rows, "lognormal"))
}))
cat(sprintf('{"seconds": %g, "answers": [%s]}', spent[[1]] + spent[[2]], paste(answers, collapse = ", ")))
