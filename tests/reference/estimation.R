# Firth's method against brglm2, and profile limits by root-finding on refits.
library(brglm2)

firth_case <- function(data, formula, family, link, freq = NULL) {
  frame <- sets[[data]]
  fit <- do.call(glm, list(as.formula(formula), r_family(family, link), frame, method = "brglmFit",
    weights = if (!is.null(freq)) frame[[freq]], type = "AS_mean", epsilon = 1e-12, maxit = 5000,
    slowit = 0.5, start = if (link == "log" && family == "binomial") c(-1, 0, 0)
  ))
  stopifnot(fit$converged)
  options <- list(family = family, link = link, method = "firth")
  options$freq <- freq
  c(call_of(data, formula, options), list(params = plain(coef(fit)), bse = plain(sqrt(diag(vcov(fit))))))
}

firth <- list()
for (link in c("logit", "probit", "cloglog", "cauchit")) {
  firth <- c(firth, list(
    firth_case("endometrial", "HG ~ NV + PI + EH", "binomial", link),
    firth_case("esoph", "cbind(ncases, ncontrols) ~ agegp + alcgp", "binomial", link)
  ))
}
firth <- c(firth, list(
  firth_case("birthwt", "low ~ age + factor(race)", "binomial", "logit", freq = "race"),
  firth_case("birthwt", "low ~ smoke + ui", "binomial", "log"),
  firth_case("ships", "incidents ~ type + factor(year) + offset(log(service))", "poisson", "log")
))
# The log-log link is the complementary one with the outcome reversed.
mirrored <- firth_case("endometrial", "I(1 - HG) ~ NV + PI + EH", "binomial", "cloglog")
mirrored[c("formula", "params")] <- list("HG ~ NV + PI + EH", -mirrored$params)
mirrored$options$link <- "loglog"
gators <- brmultinom(foodchoice ~ size + lake, weights = freq, data = sets$alligators, type = "AS_mean",
  ref = 1, epsilon = 1e-12, maxit = 1000
)
firth <- c(firth, list(mirrored, c(
  call_of("alligators", "foodchoice ~ size + lake", list(method = "firth", freq = "freq"), "multinomial"),
  list(params = plain(t(coef(gators))), bse = plain(sqrt(diag(vcov(gators)))))
)))

# `drop(j, value)` is twice the fall in log-likelihood with coefficient j held at the value.
limits_of <- function(drop, estimates, errors, critical = qnorm(0.975), which = seq_along(estimates)) {
  t(sapply(which, function(j) sapply(c(-1, 1), function(side) {
    uniroot(function(value) drop(j, value) - critical^2, sort(estimates[j] + side * errors[j] * c(0.5, 4)), tol = 1e-12)$root
  })))
}

glm_drop <- function(fit) {
  x <- model.matrix(fit)
  shift <- if (is.null(fit$offset)) 0 else fit$offset
  function(j, value) {
    held <- suppressWarnings(glm.fit(x[, -j], fit$y, fit$prior.weights, offset = shift + x[, j] * value,
      family = family(fit), control = glm.control(epsilon = 1e-14, maxit = 500)
    ))
    (held$deviance - deviance(fit)) / summary(fit)$dispersion
  }
}

profile_case <- function(data, formula, family, link) {
  fit <- settled_glm(as.formula(formula), r_family(family, link), sets[[data]])
  critical <- if (family %in% c("binomial", "poisson")) qnorm(0.975) else qt(0.975, fit$df.residual)
  limits <- limits_of(glm_drop(fit), coef(fit), sqrt(diag(vcov(fit))), critical)
  c(call_of(data, formula, list(family = family, link = link)), list(limits = limits))
}

# For the other models, the profile of a log-likelihood written out here.
by_optimiser <- function(loglik, start) {
  climb <- function(f, b) {
    for (i in 1:3) b <- optim(b, f, method = "BFGS", control = list(fnscale = -1, reltol = 1e-16, maxit = 2000, ndeps = rep(1e-5, length(b))))$par
    b
  }
  best <- climb(loglik, start)
  drop <- function(j, value) {
    held <- function(b) loglik(append(b, value, j - 1))
    2 * (loglik(best) - held(climb(held, best[-j])))
  }
  errors <- sqrt(diag(solve(-optimHess(best, loglik))))
  list(limits = limits_of(drop, best, errors), pvalues = sapply(seq_along(best), function(j) pchisq(drop(j, 0), 1, lower.tail = FALSE)))
}

endo <- model.matrix(~ NV + PI + EH, sets$endometrial)
penalised <- by_optimiser(function(b) {
  p <- plogis(drop(endo %*% b))
  sum(dbinom(sets$endometrial$HG, 1, p, log = TRUE)) + determinant(crossprod(endo * sqrt(p * (1 - p))))$modulus[1] / 2
}, rep(0, 4))

women <- model.matrix(~children, sets$womenlf)
nominal <- by_optimiser(function(b) {
  eta <- cbind(0, women %*% matrix(b, 2))
  sum(eta[cbind(seq_len(nrow(eta)), as.integer(sets$womenlf$partic))] - log(rowSums(exp(eta))))
}, rep(0, 4))

homes <- sets$housing
ordered <- by_optimiser(function(b) {
  eta <- b[3] * (homes$Cont == "High")
  cuts <- c(-Inf, b[1:2], Inf)
  sum(homes$Freq * log(pmax(plogis(cuts[as.integer(homes$Sat) + 1] - eta) - plogis(cuts[as.integer(homes$Sat)] - eta), 1e-300)))
}, c(-1, 1, 0))

library(survival)
matched <- by_optimiser(function(b) {
  clogit(case ~ spontaneous + induced + strata(stratum), sets$infert, init = b, iter.max = 0)$loglik[2]
}, c(1, 1))

profiles <- list(
  profile_case("birthwt", "low ~ lwt + smoke + ht", "binomial", "logit"),
  profile_case("birthwt", "low ~ lwt + smoke + ht", "binomial", "cloglog"),
  profile_case("ships", "incidents ~ type + offset(log(service))", "poisson", "log"),
  profile_case("trees", "Volume ~ log(Girth) + log(Height)", "gamma", "log"),
  profile_case("cats", "Hwt ~ Bwt + Sex", "gaussian", "identity"),
  c(call_of("endometrial", "HG ~ NV + PI + EH", list(method = "firth")), penalised),
  c(call_of("womenlf", "partic ~ children", list(), "multinomial"), nominal),
  c(call_of("housing", "Sat ~ Cont", list(freq = "Freq"), "ordinal"), ordered["limits"]),
  c(call_of("infert", "case ~ spontaneous + induced", list(strata = "stratum"), "conditional"), matched)
)

# Under separation: the limits of the finite coefficients, and the one finite limit of NV's.
rest <- settled_glm(HG ~ PI + EH, binomial(), subset(sets$endometrial, NV == 0))
at <- function(value) deviance(settled_glm(HG ~ PI + EH + offset(shift), binomial(), transform(sets$endometrial, shift = value * NV)))
separated <- list(
  params = plain(coef(rest)), bse = plain(sqrt(diag(vcov(rest)))), deviance = deviance(rest),
  limits = limits_of(glm_drop(rest), coef(rest), sqrt(diag(vcov(rest)))),
  lower = uniroot(function(value) at(value) - deviance(rest) - qchisq(0.95, 1), c(0, 5), tol = 1e-12)$root,
  lr_p = pchisq(at(0) - deviance(rest), 1, lower.tail = FALSE)
)
write_reference(list(firth = firth, profiles = profiles, separated = separated), "estimation")
