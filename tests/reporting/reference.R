# Crude and adjusted estimates, and each term's joint Wald test, for test_regression_table.py.
# Run from the top of the repository:
#     Rscript tests/reporting/reference.R
source("tests/reference/common.R")
suppressPackageStartupMessages(library(survival))

# Each fitter gives the slopes, their covariance and the degrees of freedom of its tests.
slopes <- function(b, v, df = Inf) {
  keep <- !grepl("Intercept|\\|", names(b))
  list(b = b[keep], v = v[keep, keep, drop = FALSE], df = df)
}
of_glm <- function(family, data, v = vcov) function(formula) {
  fit <- settled_glm(formula, family, data)
  slopes(coef(fit), v(fit))
}

estimates <- function(fitter, formula, terms) {
  fit <- fitter(formula)
  reach <- qt(0.975, fit$df) * sqrt(diag(fit$v))
  p <- sapply(terms, function(term) {
    own <- startsWith(names(fit$b), term)
    wald <- drop(fit$b[own] %*% solve(fit$v[own, own], fit$b[own]))
    pf(wald / sum(own), sum(own), fit$df, lower.tail = FALSE)
  })
  list(estimate = fit$b, ci_low = fit$b - reach, ci_high = fit$b + reach, p_value = p)
}

both <- function(data, outcome, terms, fitter, options = list(), model = "glm", offset = NULL) {
  written <- function(terms) paste(outcome, "~", paste(c(terms, offset), collapse = " + "))
  singles <- lapply(terms, function(term) estimates(fitter, as.formula(written(term)), term))
  c(call_of(data, written(terms), options, model), list(
    Crude = lapply(do.call(Map, c(list(c), singles)), plain),
    Adjusted = lapply(estimates(fitter, as.formula(written(terms)), terms), plain)
  ))
}

births <- c("lwt", "factor(race)", "smoke")
design <- survey::svydesign(~SDMVPSU, strata = ~SDMVSTRA, weights = ~WTMEC2YR, nest = TRUE, data = sets$nhanes)
cases <- list(
  both("birthwt", "low", births, of_glm(binomial(), sets$birthwt)),
  both("birthwt", "low", births, of_glm(poisson(), sets$birthwt, sandwich::sandwich),
       list(family = "poisson", vcov = "HC0")),
  both("birthwt", "low", c("smoke", "ui"), of_glm(binomial("identity"), sets$birthwt), list(link = "identity")),
  both("ships", "incidents", c("type", "period"), of_glm(poisson(), sets$ships), list(family = "poisson"),
       offset = "offset(log(service))"),
  both("epil", "y", c("trt", "base"),
       of_glm(poisson(), sets$epil, function(fit) sandwich::vcovCL(fit, sets$epil$subject)),
       list(family = "poisson", cluster = "subject")),
  # Pulse has missing values: the crude model of Sex must leave those rows out too.
  both("students", "Pulse", c("Exer", "Sex"), function(formula) {
    fit <- lm(formula, na.omit(sets$students[c("Pulse", "Exer", "Sex")]))
    slopes(coef(fit), vcov(fit), df.residual(fit))
  }, list(family = "gaussian")),
  both("nhanes", "HI_CHOL", c("factor(race)", "agecat"), function(formula) {
    fit <- survey::svyglm(formula, design, family = quasibinomial(), epsilon = 1e-14)
    slopes(coef(fit), vcov(fit), df.residual(fit))
  }, list(survey = list(weights = "WTMEC2YR", strata = "SDMVSTRA", psu = "SDMVPSU"))),
  both("housing", "Sat", c("Infl", "Type", "Cont"), function(formula) {
    fit <- ordinal::clm(formula, data = sets$housing, weights = Freq, gradTol = 1e-10)
    slopes(coef(fit), vcov(fit))
  }, list(freq = "Freq", vcov = "observed"), "ordinal"),
  both("infert", "case", c("factor(spontaneous)", "induced"), function(formula) {
    fit <- clogit(update(formula, ~ . + strata(stratum)), sets$infert, eps = 1e-11)
    slopes(coef(fit), vcov(fit))
  }, list(strata = "stratum"), "conditional")
)
writeLines(toJSON(cases, digits = I(13), auto_unbox = TRUE, pretty = 1), "tests/reporting/reference.json")
