# Two models compared, by pROC and survival; and net benefit, from its definition.
suppressPackageStartupMessages({
  library(survival)
})

compared <- function(data, first, second, new = NULL) {
  rows <- sets[[if (is.null(new)) data else new]]
  curves <- lapply(c(first, second), function(formula) {
    fit <- settled_glm(as.formula(formula), binomial(), sets[[data]])
    pROC::roc(rows[[all.vars(formula(fit))[1]]], round(predict(fit, rows), 10), direction = "<", quiet = TRUE)
  })
  test <- pROC::roc.test(curves[[1]], curves[[2]], method = "delong", paired = TRUE)
  list(data = data, first = first, second = second, new = new, areas = plain(test$estimate),
    test = plain(c(test$statistic, test$p.value, test$conf.int)))
}
paired <- list(
  compared("pima", "type ~ glu + bmi", "type ~ age + ped"),
  compared("pima", "type ~ glu + bmi + ped", "type ~ glu", "pima_new"),
  compared("asah", "outcome ~ factor(wfns) + gender", "outcome ~ s100b")
)

lung <- subset(sets$lung, !is.na(ph.ecog))
fits <- lapply(c(Surv(time, status) ~ sex + ph.ecog, Surv(time, status) ~ age), coxph, data = lung, model = TRUE)
both <- concordance(fits[[1]], fits[[2]])
harrell <- plain(c(sum(c(1, -1) * coef(both)), sqrt(c(1, -1) %*% vcov(both) %*% c(1, -1))))

# `risk_of` gives the observed risk of some rows.
benefits <- function(predicted, thresholds, risk_of, weights = rep(1, length(predicted))) {
  of <- function(treated, threshold) {
    if (!any(treated)) return(0)
    weighted.mean(treated, weights) * (1 - (1 - risk_of(treated)) / (1 - threshold))
  }
  list(thresholds = thresholds, model = sapply(thresholds, function(t) of(predicted >= t, t)),
    treat_all = sapply(thresholds, function(t) of(predicted >= 0, t)))
}
logistic <- benefits(
  predict(settled_glm(type ~ glu + bmi, binomial(), sets$pima), sets$pima_new, type = "response"),
  c(0.05, 0.2, 0.5, 0.8, 0.999), function(rows) mean(sets$pima_new$type[rows] == "Yes")
)
schools <- transform(sets$schools, y = awards == "Yes")
weighted <- benefits(
  fitted(settled_glm(y ~ api00 + meals, quasibinomial(), schools, weights = schools$pw)),
  c(0.4, 0.6, 0.8), function(rows) weighted.mean(schools$y[rows], schools$pw[rows]), schools$pw
)
cox <- benefits(
  1 - as.vector(summary(survfit(fits[[1]], lung), times = 365)$surv),
  c(0.3, 0.5, 0.6, 0.7), function(rows) 1 - summary(survfit(Surv(time, status) ~ 1, lung[rows, ]), times = 365)$surv
)

write_reference(list(paired = paired, harrell = harrell, logistic = logistic, weighted = weighted, cox = cox), "decisions")
