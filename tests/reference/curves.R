# Survival curves, cumulative incidence, their tests, and rates: survival, cmprsk, epitools and epiR.
suppressPackageStartupMessages(library(survival))

# Columns for the weights, which Python adds in the same way.
rows_of <- function(data, formula, options = list()) {
  rows <- sets[[data]]
  k <- seq_len(nrow(rows)) - 1
  rows <- cbind(rows, w = 0.5 + (k %% 7) / 3, n = 1 + k %% 3)
  rows <- rows[complete.cases(rows[all.vars(as.formula(formula))]), ]
  if (!is.null(options$freq)) rows <- rows[rep(seq_len(nrow(rows)), rows$n), ]
  cbind(rows, row = seq_len(nrow(rows)))
}
groups_of <- function(rows, terms) {
  interaction(model.frame(as.formula(paste("~", terms)), rows), drop = TRUE, lex.order = TRUE)
}

curves <- list()
kaplan_meier <- function(data, left, terms, times, options = list()) {
  formula <- paste(left, "~", terms)
  rows <- rows_of(data, formula, options)
  weighted <- !is.null(options$weights)
  found <- lapply(split(rows, groups_of(rows, terms)), function(part) {
    arguments <- list(as.formula(paste(left, "~ 1")), data = part, conf.type = if (is.null(options$ci)) "log" else options$ci,
      conf.int = 1 - if (is.null(options$alpha)) 0.05 else options$alpha)
    counts <- summary(do.call(survfit, arguments), times = times)
    if (weighted) arguments <- c(arguments, list(weights = part$w, id = part$row, robust = TRUE, influence = TRUE))
    fit <- do.call(survfit, arguments)
    at <- findInterval(times, fit$time)
    whole <- summary(fit, rmean = max(times))$table
    # The area under the curve, and with weights under each row's weighted influence on it.
    widths <- diff(pmin(c(fit$time, Inf), max(times)))
    area <- min(fit$time) + sum(widths * fit$surv)
    error <- if (weighted) sqrt(sum((fit$influence.surv %*% widths)^2)) else whole[["se(rmean)"]]
    list(
      survival = cbind(fit$surv, fit$std.err * if (fit$logse) fit$surv else 1, fit$lower, fit$upper)[at, ],
      at_risk = counts$n.risk, events = cumsum(counts$n.event), median = tail(whole, 3), restricted_mean = c(area, error)
    )
  })
  values <- sapply(names(found[[1]]), function(name) plain(unlist(lapply(found, function(each) t(each[[name]])))), simplify = FALSE)
  curves[[length(curves) + 1]] <<- c(call_of(data, formula, c(options, list(times = I(times))), "kaplan_meier"), values)
}

tests <- list()
log_rank <- function(data, formula, options = list()) {
  fit <- survdiff(as.formula(formula), rows_of(data, formula, options), rho = if (is.null(options$rho)) 0 else options$rho)
  tests[[length(tests) + 1]] <<- c(call_of(data, formula, options, "log_rank"), list(
    observed = plain(rowSums(as.matrix(fit$obs))), expected = plain(rowSums(as.matrix(fit$exp))), test = c(fit$chisq, fit$pvalue)
  ))
}

for (m in list(
  list("lung", "Surv(time, status)", "sex", c(100, 365, 700), "ph.ecog"),
  list("veteran", "Surv(time, status)", "celltype", c(30, 100, 180), "trt, prior"),
  list("veteran", "Surv(time, status)", "trt + prior", c(25, 200), "celltype"),
  list("mgus2", "Surv(etime, event > 0)", "sex", c(12, 120, 300), "age > 70"),
  list("heart", "Surv(start, stop, event)", "surgery", c(40, 165, 980), NULL)
)) {
  for (options in list(list(), list(ci = "log-log"), list(ci = "plain", alpha = 0.1), list(freq = "n"), list(weights = "w"),
    list(weights = "w", freq = "n", ci = "log-log"))) {
    kaplan_meier(m[[1]], m[[2]], m[[3]], m[[4]], options)
  }
  if (is.null(m[[5]])) next # survdiff takes no start times
  for (strata in c("", paste0(" + strata(", m[[5]], ")"))) {
    for (options in list(list(), list(rho = 1), list(rho = 0.5, freq = "n"))) log_rank(m[[1]], paste0(m[[2]], " ~ ", m[[3]], strata), options)
  }
}
log_rank("heart", "Surv(stop - start, event) ~ transplant + strata(surgery)")
# With start times, the log-rank test is the score test of the exact partial likelihood.
delayed_test <- coxph(Surv(start, stop, event) ~ transplant, sets$heart, ties = "exact", iter.max = 0)$score

# Only mgus2 has causes of its own. In the others, a column divides the deaths into kinds.
incidences <- list()
incidence <- function(data, time, status, terms, times, strata = NULL, options = list()) {
  formula <- paste0("Surv(", time, ", ", status, ") ~ ", terms, if (!is.null(strata)) paste0(" + strata(", strata, ")"))
  rows <- rows_of(data, formula, options)
  value <- function(text) eval(parse(text = text), rows)
  fit <- cmprsk::cuminc(value(time), value(status), groups_of(rows, terms), if (is.null(strata)) rep(1, nrow(rows)) else value(strata))
  found <- cmprsk::timepoints(fit, times)
  incidences[[length(incidences) + 1]] <<- c(call_of(data, formula, c(options, list(times = I(times))), "cumulative_incidence"), list(
    estimate = plain(t(found$est)), std_error = plain(sqrt(t(found$var))), gray = plain(t(fit$Tests[, c("stat", "df")]))
  ))
}
for (m in list(
  list("mgus2", "etime", "event", "sex", c(12, 120, 394), "age > 70"),
  list("mgus2", "etime", "event", "sex + I(mspike > 1.5)", c(60, 240), "age > 70"),
  list("veteran", "time", "status * (1 + (prior > 0))", "celltype", c(30, 100, 186), "trt"),
  list("lung", "time", "(status - 1) * (1 + (age > 60) + (age > 70))", "sex", c(100, 365, 883), "ph.karno > 80"),
  list("heart", "stop - start", "event * (1 + (age > 0))", "transplant", c(10, 300), "surgery")
)) {
  incidence(m[[1]], m[[2]], m[[3]], m[[4]], m[[5]])
  incidence(m[[1]], m[[2]], m[[3]], m[[4]], m[[5]], strata = m[[6]])
  incidence(m[[1]], m[[2]], m[[3]], m[[4]], m[[5]], options = list(freq = "n"))
}
states <- survfit(Surv(start, stop, factor(event * (1 + (age > 0)))) ~ 1, sets$heart, id = seq_along(id))
delayed_risks <- plain(summary(states, times = c(40, 300))$pstate[, 2:3])

rate_cases <- list()
rates <- function(data, formula, events, time, terms, strata, options = list()) {
  rows <- rows_of(data, formula, options)
  value <- function(text) eval(parse(text = text), rows)
  cells <- list(groups_of(rows, terms), factor(value(strata)))
  d <- tapply(value(events), cells, sum, default = 0)
  t <- tapply(value(time), cells, sum, default = 0)
  standard <- setNames(100 * seq_len(ncol(d))^2, colnames(d))
  each <- function(places, f) plain(sapply(places, f))
  pooled <- function(k) {
    tables <- as.table(array(rbind(d[k, ], d[1, ], t[k, ], t[1, ]), c(2, 2, ncol(d))))
    epiR::epi.2by2(tables, method = "cohort.time", units = 1000)$massoc.detail
  }
  everyone <- seq_len(nrow(d))
  rate_cases[[length(rate_cases) + 1]] <<- c(
    call_of(data, formula, c(options, list(strata = strata, standard = as.list(standard))), "rates"),
    list(
      rate = each(everyone, function(k) with(poisson.test(sum(d[k, ]), sum(t[k, ]) / 1000), c(estimate, conf.int))),
      rate_ratio = each(everyone[-1], function(k) with(poisson.test(rowSums(d)[c(k, 1)], rowSums(t)[c(k, 1)]), c(estimate, conf.int, p.value))),
      rate_difference = each(everyone[-1], function(k) unlist(pooled(k)$ARate.crude.wald)),
      mh_rate_ratio = each(everyone[-1], function(k) unlist(pooled(k)$IRR.mh.wald)),
      standardized_rate = each(everyone, function(k) 1000 * epitools::ageadjust.direct(d[k, ], t[k, ], stdpop = standard)[-1])
    )
  )
}
for (options in list(list(), list(freq = "n"))) {
  rates("ships", "incidents ~ type", "incidents", "service", "type", "period", c(options, time = "service"))
  rates("insurance", "Claims ~ District", "Claims", "Holders", "District", "Age", c(options, time = "Holders"))
  rates("veteran", "Surv(time, status) ~ trt", "status", "time", "trt", "celltype", options)
  rates("heart", "Surv(start, stop, event) ~ transplant", "event", "stop - start", "transplant", "surgery", options)
  rates("mgus2", "Surv(etime, event) ~ sex", "event == 1", "etime", "sex", "age > 70", c(options, event = 1))
}

write_reference(list(
  kaplan_meier = curves, log_rank = tests, delayed_test = delayed_test, cumulative_incidence = incidences,
  delayed_risks = delayed_risks, rates = rate_cases
), "curves")
