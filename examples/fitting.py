"""Four ways to fit one logistic curve: death by APACHE II score.

apache.csv is a reconstruction of Dupont's sepsis data. It was recalled by a model, not copied from
the source, and reproduces the published figures.
"""

from pathlib import Path

import pandas as pd

import glmlite as gl

data = Path(__file__).parent / "data"
sepsis = gl.read(data / "apache.csv")
from_zeros = gl.Control(start="zeros")

newton = gl.glm("deaths ~ apache", sepsis, trials="patients", control=from_zeros)
print("Newton-Raphson from zeros", newton.history.round(4), sep="\n", end="\n\n")

fits = {"irls": newton}
for method in ("gradient", "sgd", "empirical"):
    fits[method] = gl.glm("deaths ~ apache", sepsis, trials="patients", method=method)
print(pd.DataFrame({method: fit.params for method, fit in fits.items()}).round(5))
print(*fits["empirical"].notes, sep="\n", end="\n\n")

colours = gl.read(data / "colours.csv")
softmax = gl.multinomial("cbind(red, blue, green) ~ age + gender", colours, control=from_zeros)
print("The same iterations for three categories", softmax.history.T.round(6).to_string(), sep="\n")

output = Path("output")
output.mkdir(exist_ok=True)
curves = gl.plot.curve(newton, fits["empirical"], names=["Maximum likelihood", "Least squares"])
curves.figure.savefig(output / "apache.png")
gl.plot.likelihood(newton).figure.savefig(output / "iterates.png")
