# Whole survey designs and Table 1, by R's survey, and by mitml for imputed sets.
suppressPackageStartupMessages({
  library(survey)
  library(survival)
})

kept <- function(frame, name) {
  path <- file.path("tests/data", paste0(name, ".csv"))
  write.csv(frame, path, row.names = FALSE, na = "", quote = FALSE)
  read.csv(path)
}
school_columns <- c("stype", "awards", "api00", "ell", "meals", "enroll", "dnum", "pw", "fpc")
strat <- from("survey", "api", "apistrat")[school_columns]
strat$fraction <- ave(strat$fpc, strat$stype, FUN = function(size) length(size) / size)
strat$census <- ifelse(strat$stype == "H", 50, strat$fpc)  # as if every high school were taken
strat$band <- cut(strat$api00, c(0, 600, 750, 1000), labels = FALSE)
strat$pair <- seq_len(200) %% 7  # half-samples need two PSUs in each stratum, so these are made up
strat$half <- (seq_len(200) %/% 7) %% 2
strat <- kept(strat, "schools_design")

# Replicate weights are kept as multipliers of pw, for each of the 14 PSUs or the 200 schools.
paired <- svydesign(~half, strata = ~pair, weights = ~pw, nest = TRUE, data = strat)
grouped <- svydesign(~I(2 * pair + half), weights = ~pw, data = strat)
uneven <- svydesign(~I(2 * pair + half), strata = ~I(pair < 2), weights = ~pw, data = strat)
set.seed(1)
made <- list(
  brr = as.svrepdesign(paired, "BRR"),
  fay = as.svrepdesign(paired, "Fay", fay.rho = 0.3),
  jk = as.svrepdesign(grouped, "JK1"),
  jkn = as.svrepdesign(uneven, "JKn"),
  boot = as.svrepdesign(grouped, "subbootstrap", replicates = 20)
)
factors <- lapply(made, weights, "replication")
signs <- 2 * hadamard(15) - 1
factors$sdr <- 1 + (signs[2 * strat$pair + strat$half + 2, ] - signs[2 * strat$pair + strat$half + 3, ]) / 2^1.5
multipliers <- do.call(cbind, lapply(names(factors), function(name) {
  `colnames<-`(factors[[name]], paste0(name, "_", seq_len(ncol(factors[[name]]))))
}))
multipliers <- kept(unique(cbind(strat[c("pair", "half")], signif(multipliers, 10))), "schools_replicates")
at <- match(paste(strat$pair, strat$half), paste(multipliers$pair, multipliers$half))

replicated <- function(prefix, type, settings, ...) {
  weights <- multipliers[at, startsWith(names(multipliers), paste0(prefix, "_"))] * strat$pw
  list(
    r = suppressWarnings(svrepdesign(data = strat, repweights = weights, weights = ~pw, type = type, mse = TRUE, ...)),
    survey = c(list(weights = "pw", replicates = paste0(prefix, "_*")), settings)
  )
}
stratified <- function(fpc) list(
  r = svydesign(~1, strata = ~stype, weights = ~pw, fpc = reformulate(fpc), data = strat),
  survey = list(weights = "pw", strata = "stype", fpc = fpc)
)
designs <- list(
  size = stratified("fpc"),
  fraction = stratified("fraction"),
  certainty = stratified("census"),
  clusters = list(
    r = svydesign(~dnum, weights = ~pw, fpc = rep(757, 200), data = strat),
    survey = list(weights = "pw", psu = "dnum", fpc = "757 + 0 * pw")
  ),
  brr = replicated("brr", "BRR", list(replication = "brr")),
  fay = replicated("fay", "Fay", list(replication = "fay", rho = 0.3), rho = 0.3),
  jackknife = replicated("jk", "JK1", list(replication = "jackknife"), scale = 13 / 14),
  stratified_jackknife = replicated("jkn", "JKn", list(replication = "jackknife", scale = made$jkn$rscales),
    scale = 1, rscales = made$jkn$rscales),
  bootstrap = replicated("boot", "bootstrap", list(replication = "bootstrap")),
  successive = replicated("sdr", "successive-difference", list(replication = "successive"))
)
within_subset <- function(design) list(r = subset(design$r, meals > 20), survey = c(design$survey, subset = "meals > 20"))
designs$size_subset <- within_subset(designs$size)
designs$fay_subset <- within_subset(designs$fay)

tight <- glm.control(epsilon = 1e-14, maxit = 100)
fit_of <- function(design, formula, family) {
  fit <- do.call(svyglm, list(formula, design, family = family, control = tight))
  for (i in 1:3) fit <- do.call(svyglm, list(formula, design, family = family, control = tight, start = coef(fit)))
  list(coef = plain(coef(fit)), vcov = plain(vcov(fit)), df = fit$df.residual, p = plain(coef(summary(fit))[, 4]))
}

# In a tie, svyranktest takes the plain mean of running totals of the weights, which depends on the
# order of the rows. So it is the reference for a column without ties, `untied`.
ranks_p <- function(design, by) {
  group <- factor(design$variables[[by]])
  if (nlevels(group) == 2 || !inherits(design, "svyrep.design")) {
    return(svyranktest(reformulate(by, "untied"), design, test = "wilcoxon")$p.value)
  }
  # survey 4.1 stops at replicates with more groups, so this is the same test by hand.
  w <- as.vector(unlist(weights(design, "sampling")))
  y <- design$variables$untied
  fit <- lm(sapply(y, function(own) sum(w * ((y < own) + (y == own) / 2))) ~ group, weights = w)
  influence <- (model.matrix(fit) * resid(fit)) %*% summary(fit)$cov.unscaled
  slopes <- coef(fit)[-1]
  wald <- slopes %*% solve(vcov(svytotal(influence, design))[-1, -1], slopes)
  pf(wald / length(slopes), length(slopes), degf(design) - length(slopes), lower.tail = FALSE)
}
table_of <- function(design, by) {
  design <- update(design, untied = enroll + api00 / 1001 + meals / 1e6)
  group <- design$variables[[by]]
  parts <- c(list(design), lapply(sort(unique(group)), function(level) design[group == level, ]))
  each <- function(figure) plain(sapply(parts, figure))
  list(
    moments = each(function(part) c(coef(svymean(~ell, part)), sqrt(as.vector(svyvar(~ell, part))[1]))),
    quartiles = each(function(part) coef(svyquantile(~untied, part, c(0.5, 0.25, 0.75), ci = FALSE))),
    percent = plain(t(sapply(parts, function(part) 100 * prop.table(svytable(~factor(band, 1:3), part))))),
    p = plain(c(
      regTermTest(svyglm(reformulate(by, "ell"), design), by)$p,
      ranks_p(design, by),
      svychisq(reformulate(c("band", by)), design)$p.value
    ))
  )
}
cases <- lapply(designs, function(design) list(
  survey = design$survey,
  gaussian = fit_of(design$r, api00 ~ ell + meals, gaussian()),
  binomial = fit_of(design$r, I(awards == "Yes") ~ stype + meals, quasibinomial()),
  awards = table_of(design$r, "awards"),
  stype = if (!identical(design$survey$fpc, "census")) table_of(design$r, "stype")
))
known <- svydesign(~1, weights = ~pw, data = strat)
known_weights <- list(awards = table_of(known, "awards"), stype = table_of(known, "stype"))

# Other models, each fitted by its own package with every set of weights.
fay <- designs$fay$r
again <- function(estimate) {
  found <- withReplicates(fay, function(w, data) estimate(transform(data, w = w / mean(w))))
  list(coef = plain(coef(found)), se = plain(SE(found)))
}
models <- list(
  ordinal = again(function(data) {
    coef(ordinal::clm(factor(band) ~ ell + awards, data = data, weights = w, control = list(gradTol = 1e-10)))
  }),
  multinomial = again(function(data) {
    fit <- VGAM::vglm(factor(band) ~ ell, VGAM::multinomial(refLevel = 1), data, weights = w, epsilon = 1e-13)
    as.vector(coef(fit, matrix = TRUE))
  }),
  cox = again(function(data) {
    coef(coxph(Surv(enroll, awards == "Yes") ~ ell + meals, data, weights = w, control = coxph.control(eps = 1e-11)))
  })
)

# Standardised risks. Their variance is the delta method's for the coefficients, and for the
# population also that of the total of the rows' influences on each average.
fit <- svyglm(I(awards == "Yes") ~ stype + meals, fay, family = quasibinomial(), control = tight)
share <- strat$pw / sum(strat$pw)
standardised <- sapply(c("E", "H", "M"), function(level) {
  x <- model.matrix(~ stype + meals, transform(strat, stype = factor(level, c("E", "H", "M"))))
  risk <- plogis(x %*% coef(fit))[, 1]
  gradient <- colSums(share * risk * (1 - risk) * x)
  fixed <- gradient %*% vcov(fit) %*% gradient
  own <- vcov(svytotal(cbind((risk - sum(share * risk)) / sum(strat$pw)), fay))
  c(sum(share * risk), sqrt(fixed), sqrt(fixed + own))
})
# The AUC of fixed risks, with the total of its influences.
event <- strat$awards == "Yes"
risk <- round(as.vector(fitted(fit)), 12)
wins <- outer(risk[event], risk[!event], ">") + outer(risk[event], risk[!event], "==") / 2
a <- strat$pw[event]
b <- strat$pw[!event]
area <- sum(outer(a, b) * wins) / sum(a) / sum(b)
influence <- numeric(200)
influence[event] <- (wins %*% b / sum(b) - area) / sum(a)
influence[!event] <- (a %*% wins / sum(a) - area) / sum(b)

national <- svydesign(~SDMVPSU, strata = ~SDMVSTRA, weights = ~WTMEC2YR, nest = TRUE, data = sets$nhanes)
cholesterol <- svychisq(~ race + HI_CHOL, national)
# Mid-ranks with many ties, from their definition.
midrank <- sapply(strat$ell, function(x) sum(strat$pw * ((strat$ell < x) + (strat$ell == x) / 2)))
tied <- regTermTest(svyglm(midrank ~ stype, update(designs$size$r, midrank = midrank)), "stype")$p

# Five sets, in which every fifth school's values are drawn from the others'.
set.seed(2)
gaps <- seq(5, 200, 5)
drawn <- kept(data.frame(
  imputation = rep(1:5, each = 40), row = gaps - 1,
  ell = sample(strat$ell[-gaps], 200, TRUE), band = sample(strat$band[-gaps], 200, TRUE)
), "schools_drawn")
completed <- lapply(1:5, function(k) {
  strat[gaps, c("ell", "band")] <- drawn[drawn$imputation == k, c("ell", "band")]
  strat
})
d2 <- function(chi_squares, df) mitml:::.D2(chi_squares, df)
p_of <- function(test, df) pf(test$F, df, test$v, lower.tail = FALSE)
d1 <- function(estimates, variances, df) {
  k <- length(estimates[[1]])
  p_of(mitml:::.D1(simplify2array(estimates), simplify2array(variances), df), k)
}
surveyed <- lapply(completed, function(set) svydesign(~1, strata = ~stype, weights = ~pw, fpc = ~fpc, data = set))
fits <- lapply(surveyed, function(design) svyglm(ell ~ stype, design))
welch <- lapply(completed, function(set) t.test(ell ~ awards, set))
scalar <- mice::pool.scalar(sapply(welch, function(t) diff(t$estimate)), sapply(welch, function(t) t$stderr^2),
  n = mean(sapply(welch, function(t) t$parameter)) + 1)
imputed <- list(
  welch = 2 * pt(-abs(scalar$qbar) / sqrt(scalar$t), scalar$df),
  pearson = p_of(d2(sapply(completed, function(set) chisq.test(set$band, set$awards)$statistic), 2), 2),
  ranks = p_of(d2(sapply(completed, function(set) kruskal.test(ell ~ awards, set)$statistic), 1), 1),
  means = d1(lapply(fits, function(f) coef(f)[-1]), lapply(fits, function(f) vcov(f)[-1, -1]), fits[[1]]$df.residual),
  rao_scott = p_of(d2(sapply(surveyed, function(design) {
    qchisq(svychisq(~ band + stype, design)$p.value, 4, lower.tail = FALSE)
  }), 4), 4),
  mean = mean(sapply(surveyed, function(design) coef(svymean(~ell, design))))
)

write_reference(list(
  designs = cases, known_weights = known_weights, models = models,
  standardised = list(risk = plain(standardised[1, ]), se = plain(standardised[2, ]), population = plain(standardised[3, ])),
  auc = plain(c(area, SE(svytotal(cbind(influence), fay)))),
  cholesterol = plain(c(cholesterol$statistic, cholesterol$parameter, cholesterol$p.value)),
  tied = plain(tied), imputed = imputed
), "surveys")
