# Nominal and ordinal models, against VGAM::vglm (expected information) and ordinal::clm (observed).
suppressPackageStartupMessages(library(VGAM))

studies <- list(
  list(data = "housing", formula = "Sat ~ Infl + Type + Cont", freq = "Freq"),
  list(data = "wine", formula = "rating ~ temp + contact"),
  list(data = "pneumo", formula = "cbind(normal, mild, severe) ~ log(exposure.time)"),
  list(data = "womenlf", formula = "partic ~ hincome + children"),
  list(data = "students", formula = "Exer ~ Sex + Pulse"),
  list(data = "esoph", formula = "tobgp ~ alcgp", freq = "ncontrols"),
  list(data = "infert", formula = "factor(induced) ~ age + parity")
)

rows_of <- function(study) {
  frame <- sets[[study$data]]
  frame$w <- if (is.null(study$freq)) 1 else frame[[study$freq]]
  frame <- na.omit(frame[frame$w > 0, c(all.vars(as.formula(study$formula)), "w")])
  frame
}

settled_vglm <- function(study, family) {
  frame <- rows_of(study)
  formula <- as.formula(study$formula)
  start <- NULL
  for (i in 1:12) {
    fit <- suppressWarnings(do.call(vglm, list(formula, family, frame, weights = frame$w, coefstart = start,
      epsilon = 1e-13, maxit = 200, half.stepsizing = FALSE
    )))
    start <- coef(fit)
  }
  fit
}

# VGAM orders its coefficients by term; glmlite by outcome, with the shared slopes last.
vglm_case <- function(study, model, family, options) {
  fit <- settled_vglm(study, family)
  names <- names(coef(fit))
  equation <- suppressWarnings(as.integer(sub(".*:", "", names)))
  order <- order(ifelse(is.na(equation), Inf, equation))
  options$freq <- study$freq
  c(call_of(study$data, study$formula, options, model), list(
    peer = "vglm", params = plain(coef(fit)[order]), bse = plain(sqrt(diag(vcov(fit)))[order]),
    llf = logLik(fit), deviance = deviance(fit), fitted = plain(fitted(fit)[1, ])
  ))
}

clm_case <- function(study, link) {
  frame <- rows_of(study)
  fit <- do.call(ordinal::clm, list(as.formula(study$formula), data = frame, weights = frame$w, link = link,
    control = ordinal::clm.control(gradTol = 1e-11, relTol = 1e-13)
  ))
  options <- list(link = link, vcov = "observed")
  options$freq <- study$freq
  c(call_of(study$data, study$formula, options, "ordinal"), list(
    peer = "clm", params = plain(coef(fit)), bse = plain(sqrt(diag(vcov(fit)))), llf = fit$logLik, aic = AIC(fit)
  ))
}

cases <- list()
add <- function(case) cases[[length(cases) + 1]] <<- case
for (study in studies) {
  if (study$data != "wine") { # there some free slopes are infinite
    add(vglm_case(study, "multinomial", multinomial(refLevel = 1), list()))
    add(vglm_case(study, "ordinal", acat(parallel = FALSE), list(kind = "adjacent", parallel = FALSE)))
  }
  add(vglm_case(study, "ordinal", acat(parallel = TRUE), list(kind = "adjacent")))
  for (link in c("logit", "probit", "cloglog", "cauchit")) {
    family <- do.call(cumulative, list(link = paste0(link, "link"), parallel = TRUE))
    add(vglm_case(study, "ordinal", family, list(link = link, sign = "plus")))
  }
  # clm puts the outer thresholds at 1e5, not at infinity, which its Cauchy tails can feel.
  if (study$data != "pneumo") for (link in c("logit", "probit", "cloglog", "loglog")) add(clm_case(study, link))
}
for (study in studies[c(1, 3, 6)]) {
  add(vglm_case(study, "ordinal", cumulative(parallel = FALSE), list(parallel = FALSE, sign = "plus")))
}
add(vglm_case(studies[[1]], "ordinal", cumulative(parallel = FALSE ~ Type),
  list(parallel = c("Infl", "Cont"), sign = "plus")
))
add(vglm_case(studies[[1]], "ordinal", acat(parallel = TRUE, reverse = TRUE), list(kind = "adjacent", sign = "plus")))

# Parallel lines on the housing survey: likelihood ratios from clm, and Brant's test from its formula.
housing <- sets$housing[rep(seq_len(nrow(sets$housing)), sets$housing$Freq), ]
parallel <- ordinal::clm(Sat ~ Infl + Type + Cont, data = housing)
general <- ordinal::clm(Sat ~ 1, nominal = ~ Infl + Type + Cont, data = housing)
x <- model.matrix(~ Infl + Type + Cont, housing)
cuts <- lapply(1:2, function(j) settled_glm(y ~ 0 + x, binomial(), list(y = as.integer(housing$Sat) > j, x = x)))
between <- vcov(cuts[[1]]) %*% crossprod(x * fitted(cuts[[2]]) * (1 - fitted(cuts[[1]])), x) %*% vcov(cuts[[2]])
gap <- coef(cuts[[1]]) - coef(cuts[[2]])
variance <- vcov(cuts[[1]]) + vcov(cuts[[2]]) - between - t(between)
brant <- sapply(list(2:7, 2:3, 4:6, 7), function(k) gap[k] %*% solve(variance[k, k], gap[k]))
lines <- list(lr = c(2 * (general$logLik - parallel$logLik), ordinal::nominal_test(parallel)$LRT[-1]), brant = brant)

write_reference(list(cases = cases, parallel_lines = lines), "categories")
detach("package:VGAM")
