# Cox and Fine-Gray models, their risks and their checks: survival and survey.
suppressPackageStartupMessages({
  library(survival)
  library(survey)
})
tight <- coxph.control(eps = 1e-11, iter.max = 100)
cases <- list()

# Columns for the weights, which Python adds in the same way.
with_weights <- function(rows) {
  k <- seq_len(nrow(rows)) - 1
  cbind(rows, w = 0.5 + (k %% 7) / 3, n = 1 + k %% 3, unit = k %/% 4, half = (k %/% 4) %% 2)
}

risks <- function(fit, rows, times) {
  found <- lapply(seq_len(nrow(rows)), function(i) summary(survfit(fit, newdata = rows[i, ]), times = times))
  pick <- function(name) plain(t(sapply(found, `[[`, name)))
  list(times = I(times), survival = pick("surv"), std_error = pick("std.err"), ci_low = pick("lower"), ci_high = pick("upper"))
}

add <- function(data, formula, options = list(), times = NULL, checks = TRUE) {
  rows <- with_weights(sets[[data]])
  rows <- rows[complete.cases(rows[c(all.vars(as.formula(formula)), options$cluster)]), ]
  first <- head(rows, 3)
  if (!is.null(options$freq)) rows <- rows[rep(seq_len(nrow(rows)), rows$n), ]
  written <- formula
  if (!is.null(options$event)) written <- sub("event)", paste0("event == ", options$event, ")"), formula, fixed = TRUE)
  arguments <- list(as.formula(written), data = rows, ties = if (is.null(options$ties)) "efron" else options$ties,
    robust = !is.null(options$vcov) || !is.null(options$cluster), control = tight, model = TRUE, x = TRUE)
  if (!is.null(options$weights)) arguments$weights <- rows$w
  if (!is.null(options$cluster)) arguments$cluster <- rows[[options$cluster]]
  fit <- do.call(coxph, arguments)
  case <- c(call_of(data, formula, options, "cox"), list(params = plain(coef(fit)), bse = plain(sqrt(diag(vcov(fit))))))
  if (!is.null(times)) case$risks <- risks(fit, first, times)
  if (!arguments$robust) case <- c(case, list(llf = fit$loglik[2], null_llf = fit$loglik[1], score = fit$score, aic = AIC(fit)))
  if (checks) {
    ranking <- concordance(fit)
    case$concordance <- plain(c(ranking$concordance, sqrt(ranking$var)))
    for (transform in c("km", "rank", "identity", "log")) case$zph[[transform]] <- plain(cox.zph(fit, transform)$table[, "chisq"])
  }
  if (checks && is.null(options$freq)) {
    for (type in c("martingale", "deviance", "score")) case$residuals[[type]] <- plain(t(head(residuals(fit, type), 6)))
    case$schoenfeld_squares <- plain(colSums(as.matrix(residuals(fit, "schoenfeld"))^2))
    case$dfbeta <- plain(t(head(residuals(fit, "dfbeta"), 6)))
  }
  cases[[length(cases) + 1]] <<- case
}

models <- list(
  list("lung", "Surv(time, status) ~ age + sex + factor(ph.ecog > 1)", c(100, 365)),
  list("lung", "Surv(time, status) ~ age + wt.loss + strata(sex)", c(100, 365)),
  list("veteran", "Surv(time, status) ~ trt + celltype + karno + offset(age / 100)", NULL),
  list("veteran", "Surv(time, status) ~ trt * karno + strata(celltype, prior)", NULL),
  list("heart", "Surv(start, stop, event) ~ age + surgery + transplant", c(30, 300)),
  list("heart", "Surv(start, stop, event) ~ age + transplant + strata(surgery)", c(30, 300)),
  list("mgus2", "Surv(etime, event > 0) ~ age + sex + hgb", c(12, 120))
)
for (m in models) {
  for (ties in c("efron", "breslow")) add(m[[1]], m[[2]], list(ties = ties), m[[3]])
  add(m[[1]], m[[2]], list(freq = "n"), m[[3]])
  add(m[[1]], m[[2]], list(weights = "w"), m[[3]], checks = FALSE)
  if (m[[1]] != "heart") add(m[[1]], m[[2]], list(weights = "w", vcov = "HC0"), checks = FALSE)
  if (m[[1]] != "heart") add(m[[1]], m[[2]], list(freq = "n", vcov = "HC0", ties = "breslow"), m[[3]], checks = FALSE)
  add(m[[1]], m[[2]], list(weights = "w", cluster = if (m[[1]] == "heart") "id" else "unit"), checks = FALSE)
  design <- svydesign(~unit, strata = ~half, weights = ~w, data = with_weights(sets[[m[[1]]]]))
  fit <- svycoxph(as.formula(m[[2]]), design, control = tight)
  survey <- list(survey = list(weights = "w", strata = "half", psu = "unit"))
  cases[[length(cases) + 1]] <- c(call_of(m[[1]], m[[2]], survey, "cox"), list(params = plain(coef(fit)), bse = plain(sqrt(diag(vcov(fit))))))
}
for (event in 1:2) add("mgus2", "Surv(etime, event) ~ age + sex + mspike", list(event = event))
# Delayed entry, on the scale of age or of time since diagnosis, and offsets.
add("mgus2", "Surv(12 * age, 12 * age + etime, event > 0) ~ sex + hgb + offset(mspike / 10)")
add("lung", "Surv(age, age + time / 365.25, status) ~ sex + offset(ph.karno / -100)", checks = FALSE)
add("veteran", "Surv(30 * diagtime, 30 * diagtime + time, status) ~ trt + karno")
add("heart", "Surv(start, stop, event) ~ transplant + offset(age / 30)")

fine_gray <- function(data, time, status, event, terms, options = list(), times = NULL) {
  rows <- with_weights(sets[[data]])
  formula <- paste0("Surv(", time, ", ", status, ") ~ ", terms)
  rows <- rows[complete.cases(rows[all.vars(as.formula(formula))]), ]
  rows <- cbind(rows, person = seq_len(nrow(rows)), cause = factor(eval(parse(text = status), rows)))
  rows$given <- if (is.null(options$weights)) 1 else rows$w
  kept <- as.formula(paste0("Surv(", time, ", cause) ~ person + ", paste(all.vars(as.formula(paste("~", terms))), collapse = " + "),
    if (grepl("strata", terms)) sub(".*( \\+ strata)", "\\1", terms)))
  long <- finegray(kept, rows, weights = given, etype = as.character(event))
  fit <- coxph(as.formula(paste("Surv(fgstart, fgstop, fgstatus) ~", terms)), long, weights = fgwt, cluster = person,
    ties = if (is.null(options$ties)) "efron" else options$ties, control = tight, model = TRUE)
  case <- c(call_of(data, formula, c(options, event = event, kind = "subdistribution"), "cox"),
    list(params = plain(coef(fit)), bse = plain(sqrt(diag(vcov(fit))))))
  if (!is.null(times)) case$risks <- risks(fit, head(rows, 3), times)
  cases[[length(cases) + 1]] <<- case
}
for (event in 1:2) fine_gray("mgus2", "etime", "event", event, "age + sex + mspike", times = c(60, 240))
fine_gray("mgus2", "etime", "event", 1, "age + hgb + strata(sex)", list(ties = "breslow"), c(60, 240))
fine_gray("mgus2", "etime", "event", 2, "age + sex", list(weights = "w"))
fine_gray("veteran", "time", "status * (1 + (prior > 0))", 1, "trt + karno", times = c(50, 200))
fine_gray("lung", "time", "(status - 1) * (1 + (age > 65))", 2, "sex + ph.karno", times = c(100, 365))
fine_gray("heart", "stop - start", "event * (1 + (age > 0))", 1, "surgery + year", times = c(30, 300))

# What survival does not offer is found from its likelihood, at coefficients that are held still.
derived <- function(data, formula, time) {
  rows <- sets[[data]]
  fit <- coxph(as.formula(formula), rows, control = tight, x = TRUE)
  held <- function(b) coxph(fit$y ~ fit$x, init = b, iter.max = 0)
  penalised <- function(b) with(held(b), loglik[2] - log(det(var)) / 2)
  firth <- coef(fit)
  steps <- diag(1e-4 * sqrt(diag(fit$var)))
  for (i in 1:20) {
    slopes <- apply(steps, 1, function(h) (penalised(firth + h) - penalised(firth - h)) / (2 * sum(h)))
    firth <- firth + drop(held(firth)$var %*% slopes)
  }
  fall <- function(b) 2 * (fit$loglik[2] - coxph(fit$y ~ fit$x[, 1] + offset(b * fit$x[, 2]), control = tight)$loglik[2]) - qchisq(0.95, 1)
  profile <- sapply(c(-2, 2), function(far) uniroot(fall, sort(coef(fit)[[2]] + c(0, far)), tol = 1e-12)$root)
  # The AUC and Brier score at a time, weighted for censoring. An event comes before a tied censoring.
  stop <- fit$y[, "time"]
  died <- fit$y[, "status"]
  uncensored <- with(survfit(Surv(stop + 0.01 * !died, !died) ~ 1), stepfun(time, c(1, surv)))
  case <- died & stop <= time
  weight <- ifelse(case, 1 / uncensored(stop), (stop > time) / uncensored(time + 0.02))
  risk <- 1 - drop(summary(survfit(fit, newdata = rows), times = time)$surv)
  ranked <- (1 + sign(outer(risk[case], risk[!case], `-`))) / 2
  auc <- weighted.mean(ranked, outer(weight[case], weight[!case]))
  c(call_of(data, formula, list(), "cox"), list(
    firth = plain(firth), profile = plain(profile), time = time, auc = auc, brier = mean(weight * (case - risk)^2)
  ))
}

write_reference(list(cases = cases, derived = list(
  derived("lung", "Surv(time, status) ~ age + sex", 365),
  derived("veteran", "Surv(time, status) ~ karno + trt", 100),
  derived("heart", "Surv(stop - start, event) ~ age + surgery", 100),
  derived("mgus2", "Surv(etime, event > 0) ~ age + sex", 120)
)), "cox")
