# Writes the files in files/. Needs haven and PSPP.
# Run from this folder: Rscript make_files.R
library(haven)

example <- function(name) system.file("examples", name, package = "haven")
file.copy(example(c("iris.sav", "iris.dta")), "files", overwrite = TRUE)
packed <- gzfile("files/iris.sas7bdat.gz", "wb")
writeBin(readBin(example("iris.sas7bdat"), "raw", 1e6), packed)
close(packed)
write_xpt(setNames(iris[1:4], c("SL", "SW", "PL", "PW")), "files/iris.xpt", version = 5)

write_dta(data.frame(
  pain = labelled(c(3, 1, tagged_na("a"), 2, NA), c(none = 1, mild = 2, severe = 3,
                  refused = tagged_na("a")), label = "Pain at rest"),
  age = c(30, tagged_na("b"), 50, 60, 70)
), "files/survey.dta")
system("pspp survey.sps")
