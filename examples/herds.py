"""New cases of bovine pleuropneumonia in 15 Ethiopian herds, over four periods."""

from pathlib import Path

import glmlite as gl

herds = gl.read(Path(__file__).parent / "data" / "cbpp.csv")
formula = "cbind(incidence, size - incidence) ~ C(period)"

fit = gl.mixed(f"{formula} + (1 | herd)", herds)
print(fit.summary())
print(gl.compare(gl.glm(formula, herds), fit))  # do the herds differ at all?
print(gl.random_effects(fit))

# Fifteen clusters are too few for the usual sandwich, so the population's effects need CR2.
print(gl.regression_table(gl.gee(formula, herds, cluster="herd", vcov="CR2")))
