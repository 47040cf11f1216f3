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

# The two cohorts share one file. The event is the first of recurrence and death.
rotterdam <- with(from("survival", "cancer", "rotterdam"), data.frame(
  cohort = "Rotterdam", age, size, nodes, grade, pgr,
  days = ifelse(recur == 0 & death == 1, dtime, rtime), event = pmax(recur, death)
))
gbsg <- with(from("survival", "cancer", "gbsg"), data.frame(
  cohort = "Germany", age, size = cut(size, c(0, 20, 50, Inf), levels(rotterdam$size)), nodes, grade, pgr,
  days = rfstime, event = status
))
write_data(rbind(rotterdam, gbsg), "breast")
