# Cross-tabulations, by R's own tests, epitools, epiR and survey.
suppressPackageStartupMessages({
  library(epitools)
  library(survey)
})

# uniroot's default tolerance leaves these three with about four digits, so each gets a tighter one.
tightened <- function(f) {
  tight <- function(...) stats::uniroot(..., tol = 1e-15)
  environment(f) <- list2env(list(uniroot = tight), parent = environment(f))
  f
}
fisher <- tightened(fisher.test)
mantelhaen <- tightened(mantelhaen.test)
midp <- tightened(epitools::or.midp)
figures <- function(test) plain(c(test$estimate, test$conf.int, test$p.value))
tested <- function(test) plain(c(test$statistic, test$parameter, test$p.value))

# Cells are a, b, c, d: the exposed with and without the event, then the unexposed.
one_table <- function(cells) {
  x <- matrix(cells, 2, byrow = TRUE)
  flipped <- x[2:1, 2:1]
  each <- function(test, ...) plain(sapply(2:1, function(i) test(x[i, 1], sum(x[i, ]), ...)$conf.int))
  found <- list(
    cells = plain(cells),
    wilson = suppressWarnings(each(prop.test, correct = FALSE)),
    clopper_pearson = each(binom.test),
    chi_square = tested(suppressWarnings(chisq.test(x, correct = FALSE))),
    fisher = figures(fisher(x))
  )
  if (all(cells[c(2, 4)] > 0)) found$koopman <- plain(epiR:::zRRscore(cells, 0.95))  # else it searches a grid
  if (any(cells == 0)) return(found)
  c(found, list(
    risk_difference = plain(suppressWarnings(prop.test(x, correct = FALSE))$conf.int),
    risk_ratio = plain(suppressWarnings(riskratio.wald(flipped))$measure[2, ]),
    odds_ratio = plain(suppressWarnings(oddsratio.wald(flipped))$measure[2, ]),
    mid_p = plain(c(unlist(midp(x, interval = c(0, 1e5))[2:3]), do.call(ormidp.test, as.list(cells))$two.sided))
  ))
}
tables <- lapply(list(
  c(43, 11, 3, 18), c(2, 2, 44, 27), c(1, 9, 11, 3), c(3, 1, 1, 3), c(4100, 95900, 3900, 96100),
  c(16, 7, 0, 8), c(0, 12, 5, 6), c(9, 0, 4, 7), c(5, 0, 0, 5)
), one_table)

oswego <- read.csv("examples/data/oswego.csv")
frames <- c(sets, list(oswego = oswego))
over_strata <- function(data, formula, strata) {
  frame <- frames[[data]]
  names <- all.vars(as.formula(formula))
  x <- table(frame[[names[2]]], frame[[names[1]]], interaction(frame[strata], drop = TRUE))
  found <- list(data = data, formula = formula, strata = I(strata))
  found$mh_chi_square <- tested(mantelhaen.test(x, correct = FALSE))
  if (dim(x)[2] > 2) return(found)
  versus <- lapply(2:dim(x)[1], function(level) {
    pair <- x[c(level, 1), 2:1, ]
    pair[, , apply(pair, 3, sum) > 1]
  })
  if (all(x > 0)) {  # epiR's function does not take every table with a zero
    detail <- lapply(versus, function(pair) suppressWarnings(epiR::epi.2by2(as.table(pair)))$massoc.detail)
    found$mh_risk_ratio <- plain(sapply(detail, function(each) unlist(each$RR.mh.wald)))
    found$breslow_day <- plain(sapply(detail, function(each) unlist(each$bOR.homog)))
  }
  c(found, list(
    mh_odds_ratio = plain(sapply(versus, function(pair) figures(mantelhaen.test(pair))[1:3])),
    conditional_odds_ratio = plain(sapply(versus, function(pair) figures(mantelhaen(pair, exact = TRUE))))
  ))
}
stratified <- list(
  over_strata("oswego", "ill ~ vanilla.ice.cream", "sex"),
  over_strata("birthwt", "low ~ smoke", "race"),
  over_strata("birthwt", "low ~ race", "smoke"),
  over_strata("nwtco", "rel ~ histol", c("stage", "study")),
  over_strata("infert", "case ~ spontaneous", "stratum"),
  over_strata("nwtco", "stage ~ histol", "study"),
  over_strata("birthwt", "ftv ~ race", "smoke")
)

larger <- lapply(list(c("birthwt", "low ~ race"), c("birthwt", "low ~ ftv"), c("birthwt", "ptl ~ race")), function(case) {
  x <- table(model.frame(as.formula(case[2]), frames[[case[1]]]))
  list(data = case[1], formula = case[2], fisher = fisher.test(x)$p.value,
    chi_square = tested(suppressWarnings(chisq.test(x, correct = FALSE))))
})

# Each child at the ages of 7 and 10.
wheeze <- with(sets$ohio, table(resp[age == 1], resp[age == -2]))
pairs <- list(
  mcnemar = tested(mcnemar.test(wheeze, correct = FALSE)),
  exact = binom.test(wheeze[2, 1], wheeze[2, 1] + wheeze[1, 2])$p.value
)

nhanes <- svydesign(~SDMVPSU, strata = ~SDMVSTRA, weights = ~WTMEC2YR, nest = TRUE, data = sets$nhanes)
in_survey <- function(exposure, design, subset = NULL) {
  formula <- reformulate(sprintf("factor(%s)", exposure), "HI_CHOL")
  design <- design[!is.na(design$variables$HI_CHOL), ]
  slopes <- function(family) {
    fit <- svyglm(formula, design, family = family, control = list(epsilon = 1e-14, maxit = 100))
    fit <- do.call(svyglm, list(formula, design, family = family, start = coef(fit)))
    plain(t(cbind(coef(fit), SE(fit), confint(fit))[-1, , drop = FALSE]))
  }
  groups <- design$variables[[exposure]]
  risks <- sapply(sort(unique(groups)), function(level) {
    found <- svyciprop(~HI_CHOL, design[groups == level, ], method = "xlogit")
    c(coef(found), SE(found), confint(found))
  })
  list(exposure = exposure, subset = subset, risk = plain(risks),
    risk_difference = slopes(gaussian()), risk_ratio = slopes(quasipoisson()), odds_ratio = slopes(quasibinomial()),
    chi_square = tested(svychisq(reformulate(c(exposure, "HI_CHOL")), design)))
}
surveys <- list(in_survey("race", nhanes), in_survey("RIAGENDR", subset(nhanes, race == 3), "race == 3"))

write_reference(list(tables = tables, stratified = stratified, larger = larger, pairs = pairs, surveys = surveys), "crosstab")
