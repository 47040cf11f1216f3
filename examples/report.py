"""From a data file to a table, a forest plot and a Word report: risks of low birth weight.

The data are Hosmer and Lemeshow's 189 births, as `birthwt` in R's MASS package.
"""

from pathlib import Path

import glmlite as gl

births = gl.read(Path(__file__).parent / "data" / "birthwt.csv")
births["race"] = births["race"].map({1: "White", 2: "Black", 3: "Other"})
for column in ("low", "smoke", "ht"):
    births[column] = births[column].map({0: "No", 1: "Yes"})
births["weight"] = births["lwt"] / 10

fit = gl.glm(
    "low ~ weight + race + smoke + ht",
    births,
    levels={"race": ["White", "Black", "Other"]},
    labels={
        "low": "Low birth weight",
        "weight": "Weight (10 lb)",
        "race": "Race",
        "smoke": "Smoking",
        "ht": "Hypertension",
    },
)
print(gl.regression_table(fit, crude=True))

output = Path("output")
output.mkdir(exist_ok=True)
gl.report(fit).save(output / "birthwt.docx")
gl.plot.forest(fit, crude=True).figure.savefig(output / "forest.png", dpi=130)
