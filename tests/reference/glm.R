# Every family and link, against glm and MASS::glm.nb.
loglog <- structure(
  list(
    linkfun = function(mu) -log(-log(mu)), linkinv = function(eta) exp(-exp(-eta)),
    mu.eta = function(eta) exp(-eta - exp(-eta)), valideta = function(eta) TRUE, name = "loglog"
  ),
  class = "link-glm"
)

r_family <- function(family, link) {
  do.call(if (family == "gamma") "Gamma" else family, list(link = if (link == "loglog") quote(loglog) else link))
}

glm_case <- function(data, formula, family, link, r_formula = formula, weights = NULL, start = NULL,
                     tests = TRUE) {
  frame <- sets[[data]]
  options <- list(family = family, link = link)
  options$weights <- weights
  if (family == "negative_binomial") {
    control <- glm.control(epsilon = 1e-13, maxit = 500)
    fit <- do.call(glm.nb, list(as.formula(r_formula), frame, link = link, control = control, start = start))
    theta <- fit$theta
    likelihood <- list(llf = as.numeric(logLik(fit)), aic = AIC(fit), bic = BIC(fit), theta = theta)
    fit <- settled_glm(as.formula(r_formula), negative.binomial(theta, link), frame, start = coef(fit))
    dispersion <- 1
  } else {
    fit <- settled_glm(as.formula(r_formula), r_family(family, link), frame,
      weights = if (!is.null(weights)) frame[[weights]], start = start
    )
    likelihood <- list(llf = as.numeric(logLik(fit)), aic = AIC(fit), bic = BIC(fit))
    dispersion <- if (family %in% c("binomial", "poisson")) 1
  }
  table <- coef(summary(fit, dispersion = dispersion))
  predicted <- predict(fit, type = "response", se.fit = TRUE, dispersion = dispersion)
  first <- 1:4
  case <- c(call_of(data, formula, options), likelihood, list(
    params = plain(table[, 1]), bse = plain(table[, 2]), pvalues = plain(table[, 4]),
    deviance = deviance(fit), null_deviance = fit$null.deviance, df_resid = fit$df.residual,
    nobs = nobs(fit), fitted = plain(predicted$fit[first]), fitted_se = plain(predicted$se.fit[first]),
    residuals = sapply(c("deviance", "pearson", "response", "working"),
      function(kind) plain(residuals(fit, kind)[first]), simplify = FALSE
    )
  ))
  if (length(fit$offset)) { # glm's own null fit stops early too
    null <- settled_glm(update(as.formula(r_formula), . ~ offset(shift)), family(fit),
      cbind(frame, shift = fit$offset), weights = if (!is.null(weights)) frame[[weights]]
    )
    case$null_deviance <- deviance(null)
  }
  if (tests && family != "negative_binomial") {
    fit$control <- glm.control(epsilon = 1e-14, maxit = 1000)
    terms <- length(attr(terms(fit), "term.labels"))
    lr <- suppressWarnings(car::Anova(fit, test.statistic = if (is.null(dispersion)) "F" else "LR"))
    case$anova_lr <- plain(lr[[ncol(lr)]][1:terms])
    case$anova_wald_chi_square <- plain(car::Anova(fit, test.statistic = "Wald")$Chisq[1:terms])
  }
  case
}

cases <- list()
add <- function(...) cases[[length(cases) + 1]] <<- glm_case(...)
for (link in c("logit", "probit", "cloglog", "loglog", "cauchit")) {
  add("birthwt", "low ~ age + lwt + factor(race) + smoke", "binomial", link)
  add("esoph", "cbind(ncases, ncontrols) ~ agegp + tobgp + alcgp", "binomial", link)
  add("pima", "type ~ glu + bmi + log(ped) + age", "quasibinomial", link)
}
add("menarche", "cbind(Menarche, Total - Menarche) ~ Age", "binomial", "logit")
add("menarche", "Menarche / Total ~ poly(Age, 3)", "binomial", "probit", weights = "Total")
add("infert", "case ~ spontaneous * induced + education", "binomial", "logit")
add("birthwt", "low ~ factor(race) * smoke + I(age^2) + scale(lwt)", "binomial", "logit")
add("birthwt", "low ~ 0 + factor(race) + bs(lwt, df=4)", "binomial", "logit", tests = FALSE)
add("birthwt", "low ~ smoke + age", "binomial", "logit", weights = "race")
add("birthwt", "low ~ smoke + ui", "binomial", "log", start = c(-1, 0, 0), tests = FALSE)
add("birthwt", "low ~ smoke + ui", "binomial", "identity")
for (contrast in c("contr.sum", "contr.helmert", "contr.poly", "contr.sdif", "contr.SAS")) {
  add("esoph", sprintf("cbind(ncases, ncontrols) ~ C(agegp, %s) + alcgp", contrast), "binomial", "logit",
    tests = FALSE
  )
}
for (family in c("poisson", "quasipoisson")) {
  add("insurance", "Claims ~ District + Group + Age + offset(log(Holders))", family, "log")
  add("ships", "incidents ~ type + factor(year) + factor(period) + offset(log(service))", family, "log")
  add("warpbreaks", "breaks ~ wool * tension", family, "log")
  add("warpbreaks", "breaks ~ wool + tension", family, "identity")
  add("warpbreaks", "breaks ~ wool + tension", family, "inverse")
}
add("quine", "Days ~ Eth + Sex + Age + Lrn", "negative_binomial", "log")
add("epil", "y ~ trt + age + offset(log(base))", "negative_binomial", "log")
add("warpbreaks", "breaks ~ wool + tension", "negative_binomial", "identity")
for (link in c("identity", "log", "inverse")) {
  add("cats", "Hwt ~ Sex * Bwt", "gaussian", link)
  add("trees", "Volume ~ log(Girth) + log(Height)", "gamma", link,
    start = if (link == "identity") c(30, 0, 0), tests = link != "identity"
  )
}
add("cats", "Hwt ~ Bwt + Sex", "gaussian", "identity", weights = "Bwt")
add("cats", "Hwt ~ Sex", "gamma", "log", weights = "Bwt")
write_reference(cases, "glm")
