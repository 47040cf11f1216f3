"""An ordinal outcome: the satisfaction of 1,681 tenants in Copenhagen with their housing.

The data are `housing` in R's MASS package, with a row and a count for each kind of tenant.
"""

from pathlib import Path

import glmlite as gl

housing = gl.read(Path(__file__).parent / "data" / "housing.csv")
formula = "Sat ~ Infl + Type + Cont"
options = {
    "freq": "Freq",
    "levels": {
        "Sat": ["Low", "Medium", "High"],
        "Infl": ["Low", "Medium", "High"],
        "Cont": ["Low", "High"],
    },
    "labels": {"Sat": "Satisfaction", "Infl": "Influence", "Cont": "Contact"},
}

fit = gl.ordinal(formula, housing, **options)
print(fit.summary(), end="\n\n")

# Is one odds ratio enough for both cuts? If not for some term, give that term a slope at each.
print(gl.parallel_lines(fit), end="\n\n")
partial = gl.ordinal(formula, housing, parallel=["Infl", "Cont"], **options)
print(gl.compare(fit, partial), end="\n\n")

# The odds of each category against the one below it.
print(gl.regression_table(gl.ordinal(formula, housing, kind="adjacent", **options)))
