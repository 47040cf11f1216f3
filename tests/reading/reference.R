# Writes files/reference.json: R's fit to each file that another program wrote.
# Needs haven and jsonlite. Run from this folder: Rscript reference.R
library(haven)

case <- function(name, read, family) {
  data <- as_factor(read(file.path("files", name)))
  columns <- names(data)
  formula <- if (family == "binomial") {
    sprintf("I(%s > 3) ~ %s", columns[2], paste(columns[-2], collapse = " + "))
  } else {
    paste(columns[1], "~ .")
  }
  fit <- glm(as.formula(formula), family, data)
  # glm stops early and takes its covariance one step back, so restart it until it is still.
  for (i in 1:40) fit <- glm(as.formula(formula), family, data, start = coef(fit))
  list(columns = columns, formula = formula, family = family, coefficients = unname(coef(fit)),
       errors = unname(sqrt(diag(vcov(fit)))), deviance = deviance(fit))
}

reference <- list(
  iris.sav = case("iris.sav", read_sav, "binomial"),
  iris.dta = case("iris.dta", read_dta, "binomial"),
  iris.sas7bdat.gz = case("iris.sas7bdat.gz", read_sas, "binomial"),
  iris.xpt = case("iris.xpt", read_xpt, "gaussian")
)
jsonlite::write_json(reference, "files/reference.json", digits = NA, pretty = TRUE, auto_unbox = TRUE)
