# Prints the reference values of test_clubsandwich.py. Run it on the table that
# `python -m tests.statistics.test_clubsandwich > rows.csv` writes:
#     Rscript clubsandwich.R rows.csv
library(clubSandwich)
rows <- read.csv(commandArgs(trailingOnly = TRUE)[1])

# Least squares on the seen rows, whitened under a working covariance.
cr2 <- function(y, model, contrast, correlation, weights) {
  seen <- !is.na(y)
  id <- rows$id[seen]
  working <- correlation * outer(id, id, "==") + (1 - correlation) * diag(sum(seen))
  root <- solve(t(chol(working / sqrt(outer(weights[seen], weights[seen])))))
  Z <- root %*% model.matrix(model, rows)[seen, , drop = FALSE]
  fit <- lm(drop(root %*% y[seen]) ~ 0 + Z)
  found <- linear_contrast(fit, vcovCR(fit, id, "CR2"), matrix(contrast, 1))
  cat(sprintf("[%.9g, %.9g, %.9g],\n", found$Est, found$SE, found$df))
}

ones <- rep(1, nrow(rows))
for (working in list(list(0, ones), list(0.4, 1 + 3 * rows$arm))) {
  for (contrast in list(c(0, -1, 0, 0), c(0, 0, 0, -1))) {
    cat("correlation", working[[1]], "contrast", contrast, "\n")
    for (y in rows[c("y0", "y1", "y2")]) {
      cr2(y, ~ factor(visit) + arm, contrast, working[[1]], working[[2]])
    }
  }
}
cat("the first visit alone\n")
for (y in rows[c("y0", "y1", "y2")]) {
  cr2(ifelse(rows$visit == 0, y, NA), ~arm, c(0, -1), 0, ones)
}
cat("and its mean\n")
for (y in rows[c("y0", "y1", "y2")]) {
  cr2(ifelse(rows$visit == 0, y, NA), ~1, 1, 0, ones)
}
