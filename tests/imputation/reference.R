# Pooled estimates after imputation by mice. Run from the top of the repository:
#     Rscript tests/imputation/reference.R
suppressPackageStartupMessages({
  library(jsonlite)
  library(mice)
  library(survival)
})
read <- function(path) read.csv(path, na.strings = "", stringsAsFactors = TRUE)

pooled <- function(rows, m, fit) {
  sets <- complete(mice(rows, m = m, maxit = 5, seed = 1, printFlag = FALSE), "all")
  found <- pool(lapply(sets, fit))$pooled
  list(m = m, estimate = found$estimate, within = found$ubar, between = found$b)
}

lung <- read("examples/data/lung.csv")
lung$hazard <- with(summary(survfit(Surv(time, status) ~ 1, lung), censored = TRUE), cumhaz[match(lung$time, time)])
patients <- lung[c("status", "hazard", "age", "sex", "ph.karno", "pat.karno", "meal.cal", "wt.loss")]

students <- read("tests/data/students.csv")

# These data are complete, so values are deleted by their row number, more often after a relapse.
wilms <- transform(read("examples/data/nwtco.csv"), histol = factor(histol), stage = ordered(stage))
k <- seq_len(nrow(wilms)) - 1
wilms$histol[k %% 5 <= wilms$rel] <- NA
wilms$stage[k %% 7 <= 2 * wilms$rel] <- NA

write_json(list(
  hazard = lung$hazard,
  lung = pooled(patients, 200, function(rows) {
    coxph(Surv(lung$time, status) ~ age + sex + pat.karno + meal.cal + wt.loss, rows)
  }),
  students = pooled(students, 200, function(rows) lm(Pulse ~ Exer + Sex + Age, rows)),
  wilms = pooled(wilms, 60, function(rows) {
    glm(rel ~ histol + factor(stage, ordered = FALSE) + age, binomial, rows)
  })
), "tests/imputation/reference.json", digits = I(10), auto_unbox = TRUE, pretty = TRUE)
