# Writes the data of the gallery that come from R packages. Run from the top of the repository:
#     Rscript examples/data/from_r.R
from <- function(package, name, object = name) {
  place <- new.env()
  data(list = name, package = package, envir = place)
  as.data.frame(place[[object]])
}

write_data <- function(rows, name) {
  path <- file.path("examples/data", paste0(name, ".csv"))
  write.csv(rows, path, row.names = FALSE, na = "", quote = FALSE)
}

oswego <- from("epitools", "oswego")
write_data(oswego[setdiff(names(oswego), c("meal.time", "onset.date", "onset.time"))], "oswego")

flchain <- from("survival", "flchain")
write_data(flchain[c("age", "sex", "flc.grp", "creatinine", "futime", "death")], "flchain")
