"""A nominal outcome: whether Canadian women worked full time, part time or not at all.

The data are `Womenlf` in R's carData package.
"""

from pathlib import Path

import pandas as pd

import glmlite as gl

women = gl.read(Path(__file__).parent / "data" / "womenlf.csv")
fit = gl.multinomial(
    "partic ~ hincome + children",
    women,
    baseline="not.work",
    labels={"partic": "Work", "hincome": "Husband's income ($1,000)", "children": "Children"},
)
print(fit.summary(), end="\n\n")

# Odds ratios compare each category with the baseline. Probabilities are easier to read.
households = pd.DataFrame({"hincome": [10, 10, 30], "children": ["absent", "present", "present"]})
print(households.join(fit.predict(households).round(3)), end="\n\n")
print(gl.standardize(fit, "children"))
