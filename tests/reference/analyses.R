# Effects and checks: pROC, car, epiR, rms, and a delta method by numerical derivatives.
births <- sets$birthwt
out <- list()

numerical_delta <- function(f, b, covariance) {
  gradient <- sapply(seq_along(b), function(j) {
    h <- replace(0 * b, j, 1e-4 * sqrt(covariance[j, j]))
    (f(b + h) - f(b - h)) / (2 * h[j])
  })
  gradient <- matrix(gradient, ncol = length(b))
  list(estimate = plain(f(b)), std_error = plain(sqrt(diag(gradient %*% covariance %*% t(gradient)))))
}

# In the order of glmlite's table: risks, differences, log ratios, log odds ratios, attributable fraction.
standardised <- function(fit, frame, exposure, values, covariance = vcov(fit), weights = rep(1, nrow(frame))) {
  x <- function(rows) model.matrix(delete.response(terms(fit)), rows, xlev = fit$xlevels)
  worlds <- c(lapply(values, function(value) x(replace(frame, exposure, value))), list(x(frame)))
  numerical_delta(function(b) {
    risks <- sapply(worlds, function(world) weighted.mean(family(fit)$linkinv(world %*% b), weights))
    set <- head(risks, -1)
    c(set, set[-1] - set[1], log(set[-1] / set[1]), qlogis(set[-1]) - qlogis(set[1]), 1 - set[1] / tail(risks, 1))
  }, coef(fit), covariance)
}

fit <- settled_glm(low ~ smoke * lwt + factor(race) + age, binomial(), births)
out$standardize <- list(
  smoke = standardised(fit, births, "smoke", 0:1),
  race = standardised(fit, births, "race", 1:3),
  lwt = standardised(fit, births, "lwt", c(120, 150)),
  smoke_in_race_3 = standardised(fit, subset(births, race == 3), "smoke", 0:1),
  smoke_robust = standardised(fit, births, "smoke", 0:1, sandwich::vcovHC(fit, type = "HC3"))
)
complete <- subset(national, !is.na(HI_CHOL))
surveyed <- svyglm(HI_CHOL ~ agecat + factor(RIAGENDR), complete, family = quasibinomial(), epsilon = 1e-14)
out$standardize$survey <- standardised(surveyed, complete$variables, "RIAGENDR", 1:2, weights = weights(complete))
# Predictive margins add the sampling variance of the covariates to that of the coefficients.
complete <- update(complete, sex = factor(RIAGENDR))
margins <- svypredmeans(svyglm(HI_CHOL ~ agecat, complete, family = quasibinomial(), epsilon = 1e-14), ~sex, predictat = factor(1:2))
compared <- list(margins, svycontrast(margins, quote(`2` - `1`)), svycontrast(margins, quote(log(`2` / `1`))))
out$standardize$survey_population <- list(estimate = plain(unlist(lapply(compared, coef))), std_error = plain(unlist(lapply(compared, SE))))
ordered <- ordinal::clm(rating ~ temp + contact, data = sets$wine, control = ordinal::clm.control(gradTol = 1e-11))
out$standardize$ordinal_differences <- numerical_delta(function(b) {
  shares <- function(warm) diff(c(0, sapply(b[1:4], function(cut) mean(plogis(cut - b[5] * warm - b[6] * (sets$wine$contact == "yes")))), 1))
  shares(1) - shares(0)
}, coef(ordered), vcov(ordered))

out$vif <- plain(car::vif(settled_glm(low ~ age + lwt + factor(race) + smoke, binomial(), births))[, 1])
out$hypothesis <- car::linearHypothesis(fit, c("factor(race)2 = factor(race)3", "2 * age - lwt = 0.01"))$Chisq[2]
out$score_tests <- plain(drop1(settled_glm(low ~ lwt + factor(race) + smoke, binomial(), births, epsilon = 1e-14), test = "Rao")$Rao[-1])
small <- settled_glm(Hwt ~ Bwt, Gamma("log"), sets$cats)
large <- settled_glm(Hwt ~ Bwt * Sex, Gamma("log"), sets$cats)
out$compare_f <- anova(small, large, test = "F")$`Pr(>F)`[2]

counts <- list(glm(Days ~ Eth + Age, poisson, sets$quine, epsilon = 1e-12), glm.nb(Days ~ Eth + Age, sets$quine, epsilon = 1e-12))
out$overdispersion <- 2 * as.numeric(logLik(counts[[2]]) - logLik(counts[[1]]))
out$robust_wald <- plain(car::Anova(fit, test.statistic = "Wald", vcov. = sandwich::vcovHC(fit, type = "HC3"))$Chisq)

diagnostics <- function(fit) list(
  leverage = plain(hatvalues(fit)[1:8]), std_deviance_residual = plain(rstandard(fit)[1:8]),
  std_pearson_residual = plain(rstandard(fit, type = "pearson")[1:8]), cooks_distance = plain(cooks.distance(fit)[1:8])
)
out$influence <- list(birthwt = diagnostics(fit), cats = diagnostics(large))

joint <- settled_glm(low ~ smoke * ui + lwt, binomial(), births)
measures <- suppressWarnings(epiR::epi.interaction(joint, coef = c(2, 3, 5), param = "product"))
out$interaction <- lapply(measures[c("reri", "apab", "multiplicative")], function(m) plain(unlist(m)))
harmful <- settled_glm(low ~ smoke * I(lwt < 110) + age, binomial(), births)
out$synergy <- plain(unlist(epiR::epi.interaction(harmful, coef = c(2, 3, 5), param = "product")$s))

pima <- settled_glm(type ~ glu + bmi + ped, binomial(), sets$pima)
area <- function(y, p) plain(pROC::ci.auc(pROC::roc(y, p, direction = "<", quiet = TRUE), method = "delong"))
risk <- predict(pima, sets$pima_new, type = "response")
tied <- settled_glm(outcome ~ wfns + gender, binomial(), sets$asah)
out$auc <- list(
  own = area(sets$pima$type, fitted(pima)), new = area(sets$pima_new$type, risk),
  tied = area(sets$asah$outcome, round(fitted(tied), 10))
)
new <- data.frame(y = sets$pima_new$type == "Yes", logit = qlogis(risk))
lines <- list(settled_glm(y ~ offset(logit), binomial(), new), settled_glm(y ~ logit, binomial(), new))
out$calibration <- list(
  estimate = c(mean((new$y - risk)^2), coef(lines[[1]])[[1]], coef(lines[[2]])[[2]]),
  std_error = c(sqrt(vcov(lines[[1]])[1, 1]), sqrt(vcov(lines[[2]])[2, 2]))
)

out$knots <- lapply(list(
  c("birthwt", "lwt", 3), c("birthwt", "lwt", 4), c("birthwt", "age", 5), c("pima", "glu", 7), c("trees", "Girth", 4),
  c("pima", "npreg", 4), c("pima", "age", 4), c("quine", "Days", 5), c("birthwt", "ftv", 4), c("nwtco", "age", 6)
), function(case) list(
  data = case[1], column = case[2], count = as.integer(case[3]),
  knots = plain(suppressWarnings(attr(rms::rcs(sets[[case[1]]][[case[2]]], as.integer(case[3])), "parms")))
))
rcs <- rms::rcs
curved <- settled_glm(low ~ rcs(lwt, 4) * smoke + age, binomial(), births)
at <- function(lwt) {
  basis <- Hmisc::rcspline.eval(lwt, knots = out$knots[[2]]$knots, inclx = TRUE)
  c(1, basis, 1, 0, basis)
}
out$spline <- list(params = plain(coef(curved)), contrast = numerical_delta(function(b) sum((at(150) - at(110)) * b), coef(curved), vcov(curved)))
straight <- settled_glm(type ~ glu + bmi + age, binomial(), sets$pima)
out$linearity <- sapply(c("rcs(glu, 4) + bmi + age", "glu + rcs(bmi, 4) + age", "glu + bmi + rcs(age, 4)"), function(terms) {
  deviance(straight) - deviance(settled_glm(as.formula(paste("type ~", terms)), binomial(), sets$pima))
}, USE.NAMES = FALSE)
out$trend <- plain(coef(summary(settled_glm(cbind(ncases, ncontrols) ~ as.integer(tobgp) + agegp, binomial(), sets$esoph)))[2, ])

everything <- glm(low ~ age + lwt + factor(race) + smoke + ptl + ht + ui + ftv, binomial, births)
out$step_aic <- attr(terms(step(everything, trace = 0)), "term.labels")
set.seed(1)
boot <- rms::validate(rms::lrm(low ~ age + lwt + smoke + ptl + ht + ui + ftv, births, x = TRUE, y = TRUE), B = 4000)
out$validate <- list(auc = boot["Dxy", "index.corrected"] / 2 + 0.5, brier = boot["B", "index.corrected"], slope = boot["Slope", "index.corrected"])

out$table1 <- list(
  welch = t.test(age ~ low, births)$p.value, welch_anova = oneway.test(age ~ race, births)$p.value,
  wilcoxon = wilcox.test(lwt ~ low, births, exact = FALSE, correct = FALSE)$p.value,
  kruskal = kruskal.test(lwt ~ race, births)$p.value,
  chi_square = chisq.test(births$race, births$low, correct = FALSE)$p.value,
  fisher = fisher.test(births$ht, births$low)$p.value, quartiles = plain(quantile(births$lwt, c(0.5, 0.25, 0.75)))
)
write_reference(out, "analyses")
