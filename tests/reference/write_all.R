# Writes the test data and every reference value. Run from the top of the repository.
source("tests/reference/common.R")

in_examples <- c("birthwt", "infert", "housing", "womenlf", "nhanes", "nwtco", "lung", "mgus2",
  "ohio", "cbpp", "sleepstudy")
for (name in names(sets)) {
  path <- file.path(if (name %in% in_examples) "examples/data" else "tests/data", paste0(name, ".csv"))
  write.csv(sets[[name]], path, row.names = FALSE, na = "", quote = FALSE)
}
for (script in c("glm", "categories", "estimation", "designs", "analyses", "cox", "curves", "clustered", "surveys", "pooled", "crosstab", "decisions", "subgroups")) {
  source(file.path("tests/reference", paste0(script, ".R")))
}
source("tests/imputation/reference.R")
# These two come last, since they redefine from() and plain().
source("examples/data/from_r.R")
source("tests/product/gallery.R")
