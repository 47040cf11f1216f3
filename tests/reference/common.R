# Shared by the scripts that write the reference values. Run them all with:
#     Rscript tests/reference/write_all.R
suppressPackageStartupMessages({
  library(jsonlite)
  library(MASS)
  library(splines)
})
options(contrasts = c("contr.treatment", "contr.treatment"))

from <- function(package, name, object = name) {
  place <- new.env()
  data(list = name, package = package, envir = place)
  as.data.frame(place[[object]])
}

sets <- list(
  birthwt = from("MASS", "birthwt"),
  menarche = from("MASS", "menarche"),
  quine = from("MASS", "quine"),
  insurance = from("MASS", "Insurance"),
  ships = subset(from("MASS", "ships"), service > 0),
  housing = from("MASS", "housing"),
  cats = from("MASS", "cats"),
  pima = from("MASS", "Pima.tr"),
  pima_new = from("MASS", "Pima.te"),
  epil = from("MASS", "epil")[c("y", "trt", "base", "age", "subject", "period")],
  students = from("MASS", "survey")[c("Exer", "Smoke", "Sex", "Age", "Pulse")],
  esoph = from("datasets", "esoph"),
  infert = from("datasets", "infert"),
  warpbreaks = from("datasets", "warpbreaks"),
  trees = from("datasets", "trees"),
  longley = from("datasets", "longley"),
  endometrial = from("brglm2", "endometrial"),
  alligators = from("brglm2", "alligators"),
  wine = from("ordinal", "wine")[c("rating", "temp", "contact", "judge")],
  pneumo = from("VGAM", "pneumo"),
  womenlf = from("carData", "Womenlf"),
  asah = from("pROC", "aSAH"),
  schools = from("survey", "api", "apistrat")[c("awards", "stype", "ell", "meals", "api00", "dnum", "pw")],
  nhanes = transform(from("survey", "nhanes"), agecat = factor(agecat, labels = c("0-19", "20-39", "40-59", "60+"))),
  nwtco = from("survival", "nwtco")[c("rel", "histol", "stage", "age", "study")],
  ohio = from("geepack", "ohio"),
  respiratory = transform(from("geepack", "respiratory"), id = 100 * center + id),
  dietox = from("geepack", "dietox")[c("Pig", "Litter", "Cu", "Time", "Weight", "Feed")],
  cbpp = from("lme4", "cbpp"),
  sleepstudy = from("lme4", "sleepstudy"),
  penicillin = from("lme4", "Penicillin"),
  pastes = from("lme4", "Pastes")[c("strength", "batch", "cask")],
  ticks = from("lme4", "grouseticks")[c("INDEX", "TICKS", "BROOD", "HEIGHT", "YEAR", "LOCATION")],
  lung = from("survival", "cancer", "lung"),
  veteran = from("survival", "cancer", "veteran"),
  heart = from("survival", "heart"),
  mgus2 = with(from("survival", "cancer", "mgus2"), data.frame(
    age, sex, hgb, mspike,
    etime = ifelse(pstat == 1, ptime, futime), event = ifelse(pstat == 1, 1, 2 * death)
  ))
)

# R's glm stops early and takes its covariance one step back, so restart it until it is still.
settled_glm <- function(formula, family, data, ...) {
  arguments <- list(formula = formula, family = family, data = data, ...)
  fit <- suppressWarnings(do.call(glm, arguments))
  for (i in 1:60) {
    arguments$start <- ifelse(is.na(coef(fit)), 0, coef(fit))
    fit <- suppressWarnings(do.call(glm, arguments))
  }
  fit
}

# What the Python test needs to fit the same model: the data, the formula and the options.
call_of <- function(data, formula, options = list(), model = "glm") {
  used <- sets[[data]][intersect(all.vars(as.formula(formula)), names(sets[[data]]))]
  orders <- lapply(Filter(is.factor, used), function(column) I(levels(column)))
  if (length(orders)) options$levels <- orders
  list(model = model, data = data, formula = formula, options = options)
}

plain <- function(x) I(unname(as.vector(x)))

write_reference <- function(values, name) {
  text <- toJSON(values, digits = I(13), auto_unbox = TRUE, na = "string", null = "null", pretty = 1)
  writeLines(text, file.path("tests/reference", paste0(name, ".json")))
}
