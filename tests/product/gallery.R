# R's figures for the six analyses of the gallery. Run from the top of the repository:
#     Rscript tests/product/gallery.R
suppressPackageStartupMessages(for (package in c(
  "jsonlite", "survival", "survey", "sandwich", "mice", "geepack", "lme4"
)) library(package, character.only = TRUE))

rows_of <- function(name) read.csv(file.path("examples/data", paste0(name, ".csv")), na.strings = "")
plain <- function(x) I(unname(as.vector(x)))
numbers <- function(b, v, kept) list(estimate = plain(b[kept]), std_error = plain(sqrt(diag(as.matrix(v)))[kept]))
of_fit <- function(fit, kept) numbers(coef(fit), vcov(fit), kept)
spline <- function(x, knots) Hmisc::rcspline.eval(x, knots = knots, inclx = TRUE)
knots_of <- function(x, k) Hmisc::rcspline.eval(x, nk = k, knots.only = TRUE)
tight <- glm.control(epsilon = 1e-14, maxit = 100)
cox <- function(formula, rows) coxph(as.formula(formula), rows, eps = 1e-11, model = TRUE)

nhefs <- function() {
  rows <- transform(rows_of("nhefs"), months = ifelse(death == 1, 12 * (yrdth - 83) + modth, 120))
  confounders <- ~ sex + race + age + I(age^2) + factor(education) + smokeintensity + I(smokeintensity^2) +
    smokeyrs + I(smokeyrs^2) + factor(exercise) + factor(active) + wt71 + I(wt71^2)
  propensity <- function(rows) glm(update(confounders, qsmk ~ .), binomial, rows, control = tight)
  ipw <- function(p, a) ifelse(a == 1, mean(a) / p, (1 - mean(a)) / (1 - p))

  # Estimating the weights takes from each influence its projection on the propensity's scores.
  weighed <- subset(rows, !is.na(wt82_71))
  model <- propensity(weighed)
  p <- fitted(model)
  fit <- lm(wt82_71 ~ qsmk, weighed, weights = ipw(p, weighed$qsmk))
  influence <- (estfun(fit) %*% summary(fit)$cov.unscaled)[, 2]
  scores <- model.matrix(model) * (weighed$qsmk - p)
  information <- crossprod(model.matrix(model) * sqrt(p * (1 - p)))
  allowed <- influence - scores %*% solve(information, crossprod(scores, influence))

  p <- fitted(propensity(rows))
  curves <- summary(survfit(Surv(months, death) ~ qsmk, rows, weights = ipw(p, qsmk), robust = TRUE), times = c(60, 120))
  list(
    weighted = list(estimate = plain(coef(fit)[2]), std_error = plain(sqrt(sum(allowed^2)))),
    survival = plain(curves$surv)
  )
}

oswego <- function() {
  rows <- rows_of("oswego")
  tables <- lapply(rows[-(1:4)], function(food) table(food, rows$ill))
  risks <- sapply(tables, function(counts) proportions(counts, 1)[, "Y"])
  fit <- glm(ill == "Y" ~ vanilla.ice.cream + sex + age, poisson, rows, control = tight)
  list(
    unexposed = plain(risks["N", ]), exposed = plain(risks["Y", ]),
    fisher = plain(sapply(tables, function(counts) fisher.test(counts)$p.value)),
    adjusted = numbers(coef(fit), vcovHC(fit, "HC0"), 2)
  )
}

nhanes <- function() {
  rows <- rows_of("nhanes2")
  known <- with(rows, !is.na(zinc) & !is.na(diabetes))
  rows$quartile <- cut(rows$zinc, quantile(rows$zinc[known]), include.lowest = TRUE)
  rows$middle <- tapply(rows$zinc[known], rows$quartile[known], median)[rows$quartile]
  rows[c("z1", "z2", "z3")] <- spline(rows$zinc, knots_of(rows$zinc[known], 4))
  rows <- transform(rows, race = 1 * (race > 1), region = factor(region))
  design <- svydesign(~psuid, strata = ~stratid, weights = ~finalwgt, nest = TRUE, data = rows)
  fit <- function(terms, within = TRUE) {
    svyglm(as.formula(paste("diabetes ~", terms)), design[within, ], family = quasibinomial, control = tight)
  }
  adjustments <- c("", "+ race + region", "+ race + region + highbp")
  full <- adjustments[3]
  list(
    quartiles = lapply(adjustments, function(z) of_fit(fit(paste("quartile", z)), 2:4)),
    trend = plain(sapply(adjustments, function(z) coef(summary(fit(paste("middle", z))))["middle", 4])),
    non_linearity = c(regTermTest(fit(paste("z1 + z2 + z3", full)), ~ z2 + z3)$p),
    by_pressure = lapply(0:1, function(level) of_fit(fit("zinc + race + region", rows$highbp == level), 2)),
    interaction = plain(sapply(c("race", "region", "highbp"), function(by) {
      regTermTest(fit(paste("zinc *", by, full)), paste0("zinc:", by))$p
    }))
  )
}

flchain <- function() {
  rows <- transform(rows_of("flchain"), years = futime / 365.25, sex = factor(sex), top = 1 * (flc.grp == 10))
  rows$band <- cut(rows$age, c(49, 64, 79, 120))
  survival <- "Surv(years, death) ~ top"
  rows$hazard <- nelsonaalen(rows, years, death)
  sets <- mice(rows[c("hazard", "death", "top", "age", "band", "sex", "creatinine")], m = 50, maxit = 1, seed = 1, printFlag = FALSE)
  sets <- lapply(complete(sets, "all"), cbind, years = rows$years)
  knots <- knots_of(unlist(lapply(sets, `[[`, "creatinine")), 4)
  fits <- lapply(sets, function(set) {
    set$curve <- spline(set$creatinine, knots)
    cox(paste(survival, "+ age + sex + curve"), set)
  })
  pooled <- pool(as.mira(fits))$pooled[1, ]
  list(
    rates = plain(1000 * tapply(rows$death, rows$top, sum) / tapply(rows$years, rows$top, sum)),
    survival = plain(summary(survfit(as.formula(survival), rows), times = c(5, 10))$surv),
    log_rank = survdiff(as.formula(survival), rows)$chisq,
    complete = lapply(c("", "+ age + sex"), function(z) of_fit(cox(paste(survival, z), rows), 1)),
    imputed = list(estimate = pooled$estimate, std_error = sqrt(pooled$t), between = pooled$b, m = pooled$m)
  )
}

clustered <- function() {
  control <- glmerControl("bobyqa", tolPwrss = 1e-13, optCtrl = list(rhoend = 1e-10, maxfun = 1e5))
  of_mixed <- function(fit) c(numbers(fixef(fit), vcov(fit), -1), sd = getME(fit, "theta")[[1]])
  children <- rows_of("ohio")
  averaged <- geeglm(resp ~ smoke + age, binomial, children, id = id, corstr = "exchangeable", control = geese.control(epsilon = 1e-12))
  list(
    averaged = of_fit(averaged, -1),
    within = of_mixed(glmer(resp ~ smoke + age + (1 | id), children, binomial, control, nAGQ = 25)),
    cases = of_mixed(glmer(cbind(incidence, size - incidence) ~ factor(period) + (1 | herd), rows_of("cbpp"), binomial, control))
  )
}

tripod <- function() {
  rows <- transform(rows_of("breast"),
    years = pmin(days / 365.25, 5), event = event * (days / 365.25 <= 5), grade = grade == 3,
    size = factor(size, c("<=20", "20-50", ">50")), nodes = cut(nodes, c(-1, 0, 3, Inf))
  )
  dutch <- rows$cohort == "Rotterdam"
  rows$curve <- spline(log(rows$pgr + 1), knots_of(log(rows$pgr[dutch] + 1), 3))
  german <- rows[!dutch, ]
  formula <- "Surv(years, event) ~ size + nodes + grade"
  fits <- lapply(c(formula, paste(formula, "+ curve")), cox, rows[dutch, ])
  risks <- sapply(fits, function(fit) 1 - drop(summary(survfit(fit, newdata = german), times = 5)$surv))

  # Weights for censoring, in which an event comes before a tied censoring. A day is 0.0027 years.
  case <- german$event == 1
  uncensored <- with(survfit(Surv(years + 1e-5 * !case, !case) ~ 1, german), stepfun(time, c(1, surv)))
  weight <- (case | german$years == 5) / uncensored(german$years)
  auc <- function(risk) {
    weighted.mean((1 + sign(outer(risk[case], risk[!case], `-`))) / 2, outer(weight[case], weight[!case]))
  }
  benefit <- function(cut) {
    treated <- risks[, 1] >= cut
    free <- summary(survfit(Surv(years, event) ~ 1, german[treated, ]), times = 5)$surv
    mean(treated) * (1 - free - free * cut / (1 - cut))
  }
  calibration <- glm(case ~ qlogis(risks[, 1]), quasibinomial, weights = weight, control = tight)
  list(
    concordance = concordance(fits[[1]], newdata = german)$concordance,
    auc = plain(apply(risks, 2, auc)), brier = mean(weight * (case - risks[, 1])^2), slope = coef(calibration)[[2]],
    benefit = plain(sapply(c(0.23, 0.3, 0.4, 0.5, 0.6), benefit))
  )
}

found <- list(nhefs = nhefs(), oswego = oswego(), nhanes = nhanes(), flchain = flchain(), clustered = clustered(), tripod = tripod())
writeLines(toJSON(found, digits = I(13), auto_unbox = TRUE, pretty = 1), "tests/product/gallery.json")
