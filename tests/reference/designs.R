# Robust, clustered, survey, matched and pooled fits: sandwich, survey, survival and mice.
suppressPackageStartupMessages({
  library(sandwich)
  library(survey)
  library(survival)
})
cases <- list()
add <- function(call, params, covariance, ...) {
  cases[[length(cases) + 1]] <<- c(call, list(params = plain(params), bse = plain(sqrt(diag(covariance))), ...))
}

for (model in list(
  c("birthwt", "low ~ age + factor(race) + smoke", "binomial", "logit", "ftv"),
  c("birthwt", "low ~ age + factor(race) + smoke", "binomial", "probit", "ftv"),
  c("birthwt", "low ~ factor(race) + smoke", "poisson", "log", "age"),
  c("esoph", "cbind(ncases, ncontrols) ~ tobgp + alcgp", "binomial", "logit", "agegp"),
  c("epil", "y ~ trt + age + offset(log(base))", "poisson", "log", "subject"),
  c("epil", "y ~ trt + base", "gaussian", "identity", "subject")
)) {
  fit <- settled_glm(as.formula(model[2]), r_family(model[3], model[4]), sets[[model[1]]])
  options <- list(family = model[3], link = model[4])
  for (type in c("HC0", "HC1", "HC2", "HC3")) {
    add(call_of(model[1], model[2], c(options, vcov = type)), coef(fit), vcovHC(fit, type = type))
  }
  groups <- sets[[model[1]]][[model[5]]]
  add(call_of(model[1], model[2], c(options, cluster = model[5])), coef(fit), vcovCL(fit, cluster = groups))
  add(call_of(model[1], model[2], c(options, cluster = model[5], vcov = "HC1")), coef(fit), vcovCL(fit, cluster = groups, type = "HC1"))
}

survey_case <- function(data, formula, family, survey, design, subset = NULL) {
  if (!is.null(subset)) {
    design <- design[eval(parse(text = subset), sets[[data]]), ]
    survey$subset <- subset
  }
  r_formula <- as.formula(formula)
  fit <- svyglm(r_formula, design, family = r_family(sub("^(binomial|poisson)", "quasi\\1", family), if (family == "binomial") "logit" else if (family == "poisson") "log" else "identity"))
  for (i in 1:10) fit <- do.call(svyglm, list(r_formula, design, family = family(fit), start = coef(fit)))
  first <- attr(terms(fit), "term.labels")[1]
  add(call_of(data, formula, list(family = family, survey = survey)), coef(fit), vcov(fit),
    pvalues = plain(coef(summary(fit))[, 4]), df_resid = fit$df.residual, first_term_p = regTermTest(fit, first)$p[1]
  )
}
national <- svydesign(~SDMVPSU, strata = ~SDMVSTRA, weights = ~WTMEC2YR, nest = TRUE, data = sets$nhanes)
columns <- list(weights = "WTMEC2YR", strata = "SDMVSTRA", psu = "SDMVPSU")
survey_case("nhanes", "HI_CHOL ~ factor(race) + agecat + factor(RIAGENDR)", "binomial", columns, national)
survey_case("nhanes", "HI_CHOL ~ agecat + factor(RIAGENDR)", "poisson", columns, national, "race == 3")
stratified <- svydesign(~1, strata = ~stype, weights = ~pw, data = sets$schools)
survey_case("schools", "api00 ~ ell + meals", "gaussian", list(weights = "pw", strata = "stype"), stratified)
survey_case("schools", "awards ~ ell + meals", "binomial", list(weights = "pw", strata = "stype"), stratified, "meals > 30")
clustered <- svydesign(~dnum, weights = ~pw, data = sets$schools)
survey_case("schools", "awards ~ stype + meals", "binomial", list(weights = "pw", psu = "dnum"), clustered)

for (model in list(
  c("infert", "case ~ spontaneous + induced", "stratum"),
  c("infert", "case ~ factor(spontaneous) + induced", "pooled.stratum"),
  c("birthwt", "low ~ lwt + smoke + factor(race)", "age"),
  c("birthwt", "smoke ~ lwt + age", "race")
)) {
  fit <- clogit(as.formula(sprintf("%s + strata(%s)", model[2], model[3])), sets[[model[1]]], eps = 1e-12, toler.chol = 1e-14)
  add(call_of(model[1], model[2], list(strata = model[3]), "conditional"), coef(fit), vcov(fit),
    llf = fit$loglik[2], null_deviance = -2 * fit$loglik[1], aic = AIC(fit), bic = BIC(fit)
  )
}

imputations <- mice::mice(from("MASS", "Pima.tr2")[c("type", "bmi", "skin", "bp")], m = 5, seed = 1, printFlag = FALSE)
long <- mice::complete(imputations, "long")
write.csv(setNames(long[-2], c("imputation", names(long)[-(1:2)])), "tests/data/pima_imputed.csv", row.names = FALSE, quote = FALSE)
pooled <- mice::pool(lapply(1:5, function(i) settled_glm(type ~ bmi + skin + bp, binomial(), mice::complete(imputations, i))))
table <- summary(pooled, conf.int = TRUE)
pool <- list(
  estimate = table$estimate, std_error = table$std.error, df = table$df, p_value = table$p.value,
  ci_low = table$`2.5 %`, fmi = pooled$pooled$fmi
)
write_reference(list(cases = cases, pool = pool), "designs")
