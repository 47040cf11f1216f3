"""A table of adjusted odds ratios in a journal's layout, from a simulated cohort.

simulate_ed.py drew the rows from published coefficients, so these estimates differ from the
published ones by chance.
"""

from pathlib import Path

import glmlite as gl

# gl.read keeps the level "None" as text, where pandas.read_csv would take it for a missing value.
men = gl.read(Path(__file__).parent / "data" / "ed.csv")

# Ranges are ordered by their numbers, so "<25" is the reference for BMI. Words need an order.
fit = gl.glm(
    "ed ~ age + smoker + bmi + luts + cardiac + copd",
    men,
    levels={"luts": ["None", "Mild", "Moderate", "Severe"]},
    labels={
        "ed": "Erectile dysfunction",
        "age": "Age",
        "smoker": "Smoking",
        "bmi": "BMI",
        "luts": "Urinary symptoms",
        "cardiac": "Cardiac treatment",
        "copd": "COPD treatment",
    },
)
table = gl.regression_table(
    fit,
    names=["Adjusted"],
    coefficients=True,
    digits=1,
    title=f"Erectile dysfunction in {fit.nobs:,} older men (simulated data)",
)
print(table)
