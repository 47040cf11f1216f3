"""Wheezing in 537 Ohio children, each seen at ages 7 to 10, by whether the mother smoked.

GEE gives the effect on the population's risk, and a random intercept the effect on one child's.
"""

from pathlib import Path

import glmlite as gl

children = gl.read(Path(__file__).parent / "data" / "ohio.csv")
labels = {"resp": "Wheeze", "age": "Age (years from 9)", "smoke": "Mother smokes", "id": "Child"}
formula = "resp ~ age + smoke"

# The working correlation changes the precision and not the meaning, so choose it by QIC.
fits = [
    gl.gee(formula, children, cluster="id", time="age", correlation=name, labels=labels)
    for name in ("independence", "exchangeable", "ar1")
]
print(gl.compare(*fits))
averaged = fits[1]
print(averaged.summary())

# Four binary outcomes say little of a child, and Laplace's approximation would be biased.
within = gl.mixed(f"{formula} + (1 | id)", children, quadrature=25, labels=labels)
print(gl.variance_components(within))
print(gl.regression_table(averaged, within, names=["GEE", "Random intercept"]))

# The odds ratios differ, but averaged over the children the two models give nearly the same risks.
for fit in (averaged, within):
    print(gl.standardize(fit, "smoke"))
