"""The effect of quitting smoking on weight gain in NHEFS, as in Hernán and Robins's chapter 12."""

from pathlib import Path

import glmlite as gl

smokers = gl.read(Path(__file__).parent / "data" / "nhefs.csv")
smokers["lost"] = smokers["wt82_71"].isna()
confounders = (
    "sex + race + age + I(age^2) + C(education) + smokeintensity + I(smokeintensity^2)"
    " + smokeyrs + I(smokeyrs^2) + C(exercise) + C(active) + wt71 + I(wt71^2)"
)
print(gl.missing(smokers, columns=["wt82_71"], by="qsmk"))

weights = gl.ipw(f"qsmk ~ {confounders}", smokers, censoring=f"lost ~ qsmk + {confounders}")
print(gl.balance(weights))

# The book takes the weights as known, which gives the wider interval.
fits = [
    gl.glm("wt82_71 ~ qsmk", smokers, family="gaussian", weights=weights, vcov=vcov)
    for vcov in ("expected", "HC0")
]
print(gl.regression_table(*fits, names=["Estimated weights", "Known weights"], digits=3))
