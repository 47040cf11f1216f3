# Fits pooled over sets that mice imputed, and errors with estimated weights.
suppressPackageStartupMessages({
  library(mice)
  library(survival)
  library(sandwich)
})

# Rubin's rules and D1. pima_imputed.csv is written by designs.R.
pima <- split(read.csv("tests/data/pima_imputed.csv", stringsAsFactors = TRUE), ~imputation)
lung <- sets$lung[c("time", "status", "age", "sex", "ph.ecog", "meal.cal", "wt.loss")]
lungs <- complete(mice(lung, m = 4, seed = 1, printFlag = FALSE), "long")[-2]
write.csv(cbind(imputation = lungs$.imp, lungs[-1]), "tests/data/lung_imputed.csv", row.names = FALSE, quote = FALSE)

pooled <- list()
add_pooled <- function(data, frames, model, fitter, formula, dropped, options = setNames(list(), character())) {
  smaller <- paste(formula, "-", paste(dropped, collapse = " - "))
  fits <- lapply(c(formula, smaller), function(f) as.mira(lapply(frames, function(rows) fitter(as.formula(f), rows))))
  found <- pool(fits[[1]])$pooled
  joint <- D1(fits[[1]], fits[[2]], dfcom = found$dfcom[1])$result
  pooled[[length(pooled) + 1]] <<- list(data = data, model = model, formula = formula, options = options, dropped = I(dropped),
    estimate = plain(found$estimate), std_error = plain(sqrt(found$t)), df = plain(found$df), fmi = plain(found$fmi), d1 = plain(joint[1, 1:4]))
}
add_pooled("pima", pima, "glm", function(f, rows) settled_glm(f, binomial, rows), "type ~ bmi + skin + bp", c("skin", "bp"))
add_pooled("pima", pima, "glm", function(f, rows) glm(f, gaussian, rows), "bmi ~ type + skin + bp", c("type", "skin", "bp"), list(family = "gaussian"))
add_pooled("pima", pima, "glm", function(f, rows) settled_glm(f, poisson, rows), "bp ~ skin + bmi", c("skin", "bmi"), list(family = "poisson"))
add_pooled("lung", split(lungs, ~.imp), "cox", function(f, rows) coxph(f, rows, eps = 1e-11), "Surv(time, status) ~ meal.cal + wt.loss + ph.ecog", c("meal.cal", "wt.loss"))

# The sandwich of the whole stack, with its bread by numerical differences. `equations` gives a row
# of estimating functions for each person.
stacked <- function(equations, estimates, last, cluster = NULL) {
  bread <- solve(numDeriv::jacobian(function(theta) colSums(equations(theta)), estimates))
  parts <- equations(estimates)
  if (!is.null(cluster)) parts <- rowsum(parts, cluster)
  plain(tail(sqrt(diag(bread %*% crossprod(parts) %*% t(bread))), last))
}
weighted <- list()
add_weighted <- function(treatment, formula, ipw = list(), options = list(), model = "glm") {
  rows <- transform(sets$birthwt, lost = 1 * (ftv > 1), lwt = lwt / 100, age = age / 10)
  a <- as.integer(factor(model.frame(as.formula(treatment), rows)[[1]]))
  x <- model.matrix(as.formula(treatment), rows)
  k <- max(a)
  is <- outer(a, 1:k, "==")
  chances <- function(g) proportions(exp(cbind(0, x %*% matrix(g, ncol(x)))), 1)
  scores <- function(g) do.call(cbind, lapply(2:k, function(j) x * (is[, j] - chances(g)[, j])))
  g <- rep(0, ncol(x) * (k - 1))
  for (i in 1:12) g <- g - solve(numDeriv::jacobian(function(g) colSums(scores(g)), g), colSums(scores(g)))
  censored <- !is.null(ipw$censoring)
  z <- model.matrix(~ smoke + age, rows)
  loss <- if (censored) c(coef(settled_glm(lost ~ smoke + age, binomial, rows)), tapply(rows$lost, a, mean))
  places <- split(seq_len(length(g) + k + length(loss)), rep(c("g", "share", "c", "lost"), c(length(g), k, 3 * censored, k * censored)))
  stabilised <- is.null(ipw$estimand) && !isFALSE(ipw$stabilize)
  weights <- function(theta) {
    p <- chances(theta[places$g])
    tilt <- switch(c(ipw$estimand, "ate")[1], ate = 1, att = p[, k], overlap = 1 / rowSums(1 / p))
    w <- tilt / rowSums(p * is) * (if (stabilised) theta[places$share][a] else 1)
    if (censored) w * (1 - rows$lost) / plogis(-c(z %*% theta[places$c])) * (1 - theta[places$lost][a]) else w
  }
  first <- c(g, colMeans(is), loss)
  rows$w <- weights(first)
  if (model == "cox") {
    fit <- coxph(as.formula(formula), rows, weights = w, eps = 1e-11, robust = TRUE, model = TRUE)
    outcome <- function(b, w) w * residuals(coxph(as.formula(formula), rows, weights = w, init = b, iter.max = 0, model = TRUE), "score")
    known <- vcov(fit)
  } else {
    family <- get(c(options$family, "quasibinomial")[1])()
    fit <- settled_glm(as.formula(formula), family, rows, weights = rows$w)
    outcome <- function(b, w) w * model.matrix(fit) * c(fit$y - family$linkinv(model.matrix(fit) %*% b))
    known <- summary(fit)$cov.unscaled %*% crossprod(outcome(coef(fit), rows$w)) %*% summary(fit)$cov.unscaled
  }
  equations <- function(theta) {
    own <- cbind(scores(theta[places$g]), sweep(is, 2, theta[places$share]))
    if (censored) own <- cbind(own, z * c(rows$lost - plogis(z %*% theta[places$c])), is * (rows$lost - theta[places$lost][a]))
    cbind(own, outcome(theta[-seq_along(first)], weights(theta)))
  }
  errors <- stacked(equations, c(first, coef(fit)), length(coef(fit)), if (!is.null(options$cluster)) rows[[options$cluster]])
  weighted[[length(weighted) + 1]] <<- list(treatment = treatment, ipw = c(ipw, freq = list(NULL)), model = model, formula = formula, options = c(options, freq = list(NULL)),
    weights = plain(head(rows$w, 12)), params = plain(coef(fit)), bse = errors, known = plain(sqrt(diag(known))))
}
smoking <- "smoke ~ age + lwt + factor(race)"
for (estimand in c("att", "overlap")) {
  add_weighted(smoking, "low ~ smoke", list(estimand = estimand))
  add_weighted("race ~ age + lwt + smoke", "low ~ factor(race)", list(estimand = estimand, event = 3))
}
add_weighted(smoking, "low ~ smoke + ui")
add_weighted(smoking, "bwt ~ smoke * ui", list(stabilize = FALSE), list(family = "gaussian"))
add_weighted("race ~ age + lwt + smoke", "bwt ~ factor(race) + ui", options = list(family = "gaussian"))
add_weighted(smoking, "low ~ smoke + ui", list(censoring = "lost ~ smoke + age"))
add_weighted(smoking, "low ~ smoke", list(censoring = "lost ~ smoke + age"), list(cluster = "lwt"))
add_weighted(smoking, "Surv(bwt, ui == 0) ~ smoke + ht", options = list(ties = "efron"), model = "cox")

write_reference(list(pooled = pooled, weighted = weighted), "pooled")
