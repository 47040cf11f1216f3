# The table of an exposure, for test_exposure_table.py. Run from the top of the repository:
#     Rscript tests/reporting/exposure.R
source("tests/reference/common.R")
suppressPackageStartupMessages(library(survival))

# Each fitter gives the coefficients, their covariance and the degrees of freedom of its tests.
parts <- function(fit, v = vcov(fit), df = Inf) list(b = coef(fit), v = v, df = df)
wald <- function(fit, prefix) {
  own <- startsWith(names(fit$b), prefix)
  statistic <- drop(fit$b[own] %*% solve(fit$v[own, own], fit$b[own]))
  pf(statistic / sum(own), sum(own), fit$df, lower.tail = FALSE)
}
interval <- function(fit, gradient) {
  own <- names(gradient)
  error <- sqrt(drop(gradient %*% fit$v[own, own] %*% gradient))
  plain(sum(gradient * fit$b[own]) + c(0, -1, 1) * qt(0.975, fit$df) * error)
}

exposure <- function(data, outcome, x, others, bands, fitter, options = list(), model = "glm",
                     spread = function(rows) sd(rows$line), weights = NULL) {
  rows <- sets[[data]]
  rows <- rows[complete.cases(rows[c(x, all.vars(reformulate(others)))]), ]
  values <- rows[[x]]
  rows$line <- values
  rows$group <- cut(values, quantile(values, 0:4 / 4), include.lowest = TRUE)
  rows$middle <- ave(values, rows$group, FUN = median)
  rows$band <- cut(values, c(-Inf, bands, Inf), right = FALSE)
  rows$score <- as.integer(rows$band) - 1
  rows$rest <- sapply(2:length(bands), function(k) 1 * (rows$score == k))
  basis <- Hmisc::rcspline.eval(values, nk = 4)
  rows$bend <- matrix(basis, ncol = 2)
  with_terms <- function(...) fitter(as.formula(paste(outcome, "~", paste(c(..., others), collapse = "+"))), rows)
  groups <- with_terms("group")
  spline <- with_terms("line", "bend")
  quartiles <- if (is.null(weights)) quantile(values, c(0.25, 0.75)) else
    Hmisc::wtd.quantile(values, rows[[weights]], c(0.25, 0.75), normwt = TRUE)
  ends <- Hmisc::rcspline.eval(quartiles, attr(basis, "knots"), inclx = TRUE)
  c(call_of(data, paste(outcome, "~", paste(c("EXPOSURE", others), collapse = " + ")), options, model), list(
    x = x, bands = I(bands), n = plain(table(rows$group)),
    estimates = plain(groups$b[startsWith(names(groups$b), "group")]),
    p_value = wald(groups, "group"),
    p_trend = wald(with_terms("middle"), "middle"),
    p_nonlinear = wald(spline, "bend"),
    band_trend = wald(with_terms("score"), "score"),
    band_departure = wald(with_terms("score", "rest"), "rest"),
    square = wald(with_terms("line", "I(line^2)"), "I(line"),
    per_10 = interval(with_terms("line"), c(line = 10)),
    per_sd = interval(with_terms("line"), c(line = spread(rows))),
    quartiles = plain(quartiles),
    upper_against_lower = interval(spline, setNames(ends[2, ] - ends[1, ], c("line", "bend1", "bend2")))
  ))
}

design <- function(rows) survey::svydesign(~dnum, weights = ~pw, data = rows)
cases <- list(
  exposure("birthwt", "low", "lwt", c("age", "factor(race)", "smoke"), c(105, 120, 140),
           function(formula, rows) parts(settled_glm(formula, binomial(), rows))),
  exposure("epil", "y", "base", c("trt", "age"), c(12, 25, 50), function(formula, rows) {
    fit <- settled_glm(formula, poisson(), rows)
    parts(fit, sandwich::vcovCL(fit, rows$subject))
  }, list(family = "poisson", cluster = "subject")),
  exposure("schools", "awards", "meals", c("stype", "ell"), c(20, 40, 70), function(formula, rows) {
    fit <- survey::svyglm(formula, design(rows), family = quasibinomial(), epsilon = 1e-14)
    parts(fit, df = df.residual(fit))
  }, list(survey = list(weights = "pw", psu = "dnum")),
  spread = function(rows) sqrt(coef(survey::svyvar(~line, design(rows)))[[1]]), weights = "pw"),
  exposure("lung", "Surv(time, status)", "age", c("sex", "wt.loss"), c(55, 62, 70),
           function(formula, rows) parts(coxph(formula, rows, eps = 1e-11)), model = "cox")
)
writeLines(toJSON(cases, digits = I(13), auto_unbox = TRUE, pretty = 1), "tests/reporting/exposure.json")
