# An exposure within subgroups, and the test of its product with them.
suppressPackageStartupMessages({
  library(survey)
  library(survival)
})

# `within` fits the model to one level, and `product` gives the p-value of the interaction.
by_level <- function(levels, within, terms, product) {
  fits <- lapply(levels, within)
  of <- function(part) plain(sapply(fits, function(fit) part(fit)[terms]))
  list(estimate = of(coef), std_error = of(function(fit) sqrt(diag(vcov(fit)))), p_interaction = product)
}
ratio_test <- function(smaller, larger) {
  gain <- logLik(larger) - logLik(smaller)
  pchisq(2 * as.numeric(gain), attr(logLik(larger), "df") - attr(logLik(smaller), "df"), lower.tail = FALSE)
}

births <- transform(sets$birthwt, race = factor(race), older = age >= 25)
births$quarter <- cut(births$lwt, quantile(births$lwt), include.lowest = TRUE)
logistic <- function(formula, rows = TRUE) settled_glm(formula, binomial(), births[rows, ])
values <- list(
  in_model = by_level(
    1:3, function(k) logistic(low ~ smoke + lwt, births$race == k), "smoke",
    ratio_test(logistic(low ~ smoke + lwt + race), logistic(low ~ smoke * race + lwt))
  ),
  expression = by_level(
    c(FALSE, TRUE), function(k) logistic(low ~ race + age, births$older == k), c("race2", "race3"),
    ratio_test(logistic(low ~ race + age + older), logistic(low ~ race * older + age))
  )
)
# The knots are the 10th, 50th and 90th percentiles of all the rows, as rcs(lwt, 3) has them.
knots <- quantile(births$lwt, c(0.1, 0.5, 0.9))
births$curve <- ns(births$lwt, knots = knots[2], Boundary.knots = knots[-2])
values$knots <- by_level(
  0:1, function(k) logistic(low ~ smoke + curve, births$ui == k), "smoke",
  ratio_test(logistic(low ~ smoke + curve + ui), logistic(low ~ smoke * ui + curve))
)
values$quartiles <- by_level(
  0:1, function(k) logistic(low ~ quarter + age, births$smoke == k), 2:4,
  ratio_test(logistic(low ~ quarter + age + smoke), logistic(low ~ quarter * smoke + age))
)

# Some PSUs have nobody of race 4, so a domain differs from a design of its own rows.
design <- svydesign(~SDMVPSU, strata = ~SDMVSTRA, weights = ~WTMEC2YR, nest = TRUE, data = sets$nhanes)
weighted <- function(formula, design) {
  fit <- svyglm(formula, design, family = quasibinomial(), epsilon = 1e-14, maxit = 100)
  do.call(svyglm, list(formula, design, family = quasibinomial(), start = coef(fit), epsilon = 1e-14))
}
domain <- function(k) weighted(HI_CHOL ~ RIAGENDR + I(agecat == "60+"), subset(design, race == k))
product <- weighted(HI_CHOL ~ RIAGENDR * factor(race) + I(agecat == "60+"), design)
values$survey <- by_level(1:4, domain, "RIAGENDR", as.numeric(regTermTest(product, ~RIAGENDR:factor(race))$p))
values$survey$p_value <- plain(sapply(1:4, function(k) coef(summary(domain(k)))["RIAGENDR", 4]))

lung <- subset(transform(sets$lung, fed = meal.cal > 1000), !is.na(fed))
hazards <- function(formula, rows = TRUE) {
  coxph(formula, lung[rows, ], control = coxph.control(eps = 1e-11, toler.chol = 1e-13))
}
plainly <- Surv(time, status) ~ sex + age
values$cox <- by_level(
  c(FALSE, TRUE), function(k) hazards(plainly, lung$fed == k), "sex",
  ratio_test(hazards(update(plainly, ~ . + fed)), hazards(update(plainly, ~ . + sex * fed)))
)

write_reference(values, "subgroups")
