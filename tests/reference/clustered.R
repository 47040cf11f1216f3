# GEE, CR2 and mixed models: geepack, clubSandwich, lme4, lmerTest and glmmTMB.
suppressPackageStartupMessages({
  library(geepack)
  library(clubSandwich)
  library(lmerTest)
  library(glmmTMB)
})

# Weights, and rows to leave out so that visits are missing. Python does the same.
prepared <- function(data, gaps = FALSE) {
  rows <- sets[[data]]
  k <- seq_len(nrow(rows)) - 1
  rows <- cbind(rows, w = 0.5 + (k %% 7) / 3)
  if (gaps) rows[k %% 7 != 3, ] else rows
}
family_of <- function(options) {
  name <- if (is.null(options$family)) "binomial" else sub("gamma", "Gamma", options$family)
  if (is.null(options$link)) get(name)() else get(name)(options$link)
}
numbers <- function(b, v) list(params = plain(b), bse = plain(sqrt(diag(as.matrix(v)))))

# t and F tests by CR2. The joint test is of the last two coefficients.
small_sample <- function(fit, v) {
  size <- length(coef(fit))
  joint <- Wald_test(fit, constrain_zero(size - 1:0), v, test = "HTZ")
  list(bse = plain(sqrt(diag(v))), df = plain(coef_test(fit, v)$df_Satt), joint = plain(c(joint$Fstat, joint$df_denom)))
}

gee <- list()
add_gee <- function(data, formula, options, gaps = FALSE) {
  rows <- prepared(data, gaps)
  rows <- rows[order(rows[[options$cluster]]), ]
  rows$unit <- as.integer(factor(rows[[options$cluster]]))
  rows$visit <- as.integer(factor(rows[[options$time]]))
  rows$given <- if (is.null(options$weights)) 1 else rows$w
  arguments <- list(as.formula(formula), family_of(options), rows, weights = rows$given, id = rows$unit, waves = rows$visit,
    corstr = options$correlation, control = geese.control(epsilon = 1e-12, maxit = 500))
  pairs <- t(combn(max(rows$visit), 2))
  if (options$correlation == "unstructured") { # geepack's own structure cannot take missing visits
    seen <- do.call(rbind, lapply(Filter(function(v) length(v) > 1, split(rows$visit, rows$unit)), function(v) t(combn(v, 2))))
    arguments$zcor <- 1 * outer(paste(seen[, 1], seen[, 2]), paste(pairs[, 1], pairs[, 2]), "==")
    arguments$corstr <- "userdefined"
    arguments$waves <- NULL
  }
  fit <- suppressWarnings(do.call(geeglm, arguments))
  case <- c(call_of(data, formula, options, "gee"), numbers(coef(fit), vcov(fit)), list(gaps = gaps, alpha = plain(fit$geese$alpha)))
  if (all(fit$prior.weights == 1)) {
    case$scale <- fit$geese$gamma[[1]]
    case$naive <- plain(sqrt(diag(fit$geese$vbeta.naiv)))
    if (options$correlation != "unstructured" && family(fit)$family != "Gamma") case$qic <- plain(QIC(fit)[c("QIC", "QICu")])
  }
  if (options$correlation == "exchangeable" && max(rows$unit) < 120) { # CR2 of the working linear model
    slope <- c(family(fit)$mu.eta(fit$linear.predictors))
    sd <- sqrt(c(family(fit)$variance(fitted(fit))) / fit$prior.weights)
    target <- lapply(split(sd, rows$unit), function(s) outer(s, s) * (fit$geese$alpha + diag(1 - fit$geese$alpha, length(s))))
    x <- model.matrix(fit) * slope
    working <- structure(list(coefficients = coef(fit), x = x, e = fit$y - c(fitted(fit)), target = target), class = "working")
    case$cr2 <- small_sample(working, vcovCR(working, rows$unit, "CR2", inverse_var = TRUE))
  }
  gee[[length(gee) + 1]] <<- case
}
# What clubSandwich asks of a model.
methods <- list(
  model_matrix = function(obj) obj$x, residuals_CS = function(obj) obj$e, coef_CS = function(obj) obj$coefficients,
  targetVariance = function(obj, cluster) obj$target, weightMatrix = function(obj, cluster) lapply(obj$target, solve), v_scale = function(obj) 1
)
for (name in names(methods)) registerS3method(name, "working", methods[[name]], asNamespace("clubSandwich"))
registerS3method("bread", "working", function(x, ...) solve(t(x$x) %*% solve(as.matrix(Matrix::bdiag(x$target)), x$x)), asNamespace("sandwich"))

studies <- list(
  list("ohio", "resp ~ age + smoke", list(cluster = "id", time = "age")),
  list("respiratory", "outcome ~ treat + age + baseline", list(cluster = "id", time = "visit", link = "probit")),
  list("epil", "y ~ log(base) + trt + period", list(cluster = "subject", time = "period", family = "poisson"))
)
for (s in studies) for (correlation in c("independence", "exchangeable", "ar1", "unstructured")) for (gaps in c(FALSE, TRUE)) {
  add_gee(s[[1]], s[[2]], c(s[[3]], correlation = correlation), gaps)
}
for (correlation in c("exchangeable", "ar1")) {
  add <- function(data, formula, ...) add_gee(data, formula, list(..., correlation = correlation))
  add("dietox", "Weight ~ Time + Cu", cluster = "Pig", time = "Time", family = "gaussian")
  add("sleepstudy", "Reaction ~ Days + I(Days^2)", cluster = "Subject", time = "Days", family = "gamma", link = "log")
  add("cbpp", "cbind(incidence, size - incidence) ~ period", cluster = "herd", time = "period")
  add("ohio", "resp ~ age + smoke", cluster = "id", time = "age", link = "log", weights = "w")
}

cr2 <- list()
add_cr2 <- function(data, formula, ...) {
  options <- list(..., vcov = "CR2")
  rows <- prepared(data)
  fit <- settled_glm(as.formula(formula), family_of(options), rows, weights = if (!is.null(options$weights)) rows$w)
  found <- small_sample(fit, vcovCR(fit, rows[[options$cluster]], "CR2"))
  cr2[[length(cr2) + 1]] <<- c(call_of(data, formula, options), list(params = plain(coef(fit))), found)
}
add_cr2("cbpp", "cbind(incidence, size - incidence) ~ period", cluster = "herd")
add_cr2("epil", "y ~ log(base) + trt + period", cluster = "subject", family = "poisson")
add_cr2("dietox", "Weight ~ Time + Cu", cluster = "Litter", family = "gaussian", weights = "w")
add_cr2("respiratory", "outcome ~ treat + baseline + sex", cluster = "age", link = "probit")
add_cr2("sleepstudy", "Reaction ~ Days + I(Days^2)", cluster = "Subject", family = "gamma", link = "log")
add_cr2("nwtco", "rel ~ histol + study + I(age / 12)", cluster = "stage") # clusters of 1,000 rows

mixed <- list()
spreads <- function(covariances) {
  of <- function(v) c(attr(v, "stddev"), attr(v, "correlation")[lower.tri(v)])
  sort(unname(unlist(lapply(covariances, of))))
}
add_mixed <- function(data, formula, ...) {
  options <- list(...)
  rows <- prepared(data)
  arguments <- list(as.formula(formula), data = rows)
  if (!is.null(options$weights)) arguments$weights <- rows$w
  tight <- list(rhoend = 1e-10, maxfun = 1e5)
  if (identical(options$family, "gaussian")) {
    fit <- do.call(lmer, c(arguments, list(REML = !isFALSE(options$reml), control = lmerControl("bobyqa", optCtrl = tight))))
    size <- length(fixef(fit))
    found <- c(numbers(fixef(fit), vcov(fit)), list(llf = c(logLik(fit)), aic = AIC(fit), sigma = sigma(fit), df = plain(coef(summary(fit))[, "df"])))
    if (size > 2) found$joint <- plain(unlist(contestMD(fit, diag(size)[size - 1:0, ])[c("F value", "DenDF")]))
    effects <- as.data.frame(ranef(fit))
    found$modes <- plain(sort(effects$condval))
    found$mode_sds <- plain(sort(effects$condsd))
    found$spreads <- plain(spreads(VarCorr(fit)))
  } else if (!is.null(options$quadrature)) {
    control <- glmerControl("bobyqa", tolPwrss = 1e-13, optCtrl = tight)
    fit <- do.call(glmer, c(arguments, list(family = family_of(options), nAGQ = options$quadrature, control = control)))
    # With quadrature, lme4 leaves the saturated model's likelihood out of its own.
    saturated <- -family(fit)$aic(getME(fit, "y"), weights(fit), getME(fit, "y"), weights(fit), 0) / 2
    found <- c(numbers(fixef(fit), vcov(fit)), list(llf = c(logLik(fit)) + saturated * (options$quadrature > 1), spreads = plain(spreads(VarCorr(fit)))))
  } else {
    family <- if (identical(options$family, "negative_binomial")) nbinom2 else family_of(options)
    fit <- do.call(glmmTMB, c(arguments, list(family = family)))
    best <- fit$fit$par # Newton's steps polish the optimiser's result
    for (i in 1:4) best <- best - solve(hessian <- numDeriv::jacobian(fit$obj$gr, best), c(fit$obj$gr(best)))
    start <- split(unname(best), names(best))
    fit <- do.call(glmmTMB, c(arguments, list(family = family, start = start)))
    size <- seq_along(start$beta)
    found <- c(numbers(start$beta, solve(hessian)[size, size]), list(llf = c(logLik(fit)), aic = AIC(fit), spreads = plain(spreads(VarCorr(fit)$cond))))
    found$modes <- plain(sort(as.data.frame(ranef(fit))$condval))
    if (!is.null(start$betad)) found$theta <- sigma(fit)
    if (length(start$theta) == 1) found$sd_limits <- plain(exp(start$theta + qnorm(c(0.025, 0.975)) * sqrt(solve(hessian)[length(best), length(best)])))
  }
  if (is.null(options$quadrature)) found$fitted <- plain(head(fitted(fit), 8))
  mixed[[length(mixed) + 1]] <<- c(call_of(data, formula, options, "mixed"), found)
}
for (reml in c(TRUE, FALSE)) {
  add <- function(...) add_mixed(..., family = "gaussian", reml = reml)
  add("sleepstudy", "Reaction ~ Days + (Days | Subject)")
  add("dietox", "Weight ~ Time + Cu + (1 + Time | Pig) + (1 | Litter)")
  add("penicillin", "diameter ~ 1 + (1 | sample) + (1 | plate)")
}
add_mixed("sleepstudy", "Reaction ~ Days + (Days || Subject)", family = "gaussian")
add_mixed("pastes", "strength ~ 1 + (1 | batch/cask)", family = "gaussian")
add_mixed("dietox", "Feed ~ Time + Cu + (1 | Pig)", family = "gaussian", weights = "w")
herds <- "cbind(incidence, size - incidence) ~ period + (1 | herd)"
seizures <- "y ~ log(base) + trt + period + (1 | subject)"
for (link in c("logit", "probit", "cloglog")) add_mixed("cbpp", herds, link = link)
add_mixed("ohio", "resp ~ age + smoke + (1 | id)")
add_mixed("respiratory", "outcome ~ treat + baseline + (1 | id)")
add_mixed("epil", seizures, family = "negative_binomial")
add_mixed("epil", "y ~ trt + period + offset(log(base)) + (period | subject)", family = "poisson")
add_mixed("ticks", "TICKS ~ YEAR + I(HEIGHT / 100) + (1 | BROOD) + (1 | INDEX) + (1 | LOCATION)", family = "poisson")
add_mixed("ticks", "TICKS ~ YEAR + I(HEIGHT / 100) + (1 | LOCATION/BROOD)", family = "negative_binomial")
for (points in c(1, 9)) add_mixed("cbpp", herds, quadrature = points)
for (points in c(4, 25)) add_mixed("ohio", "resp ~ age + smoke + (1 | id)", quadrature = points)
add_mixed("epil", seizures, family = "poisson", quadrature = 7)

write_reference(list(gee = gee, cr2 = cr2, mixed = mixed), "clustered")
