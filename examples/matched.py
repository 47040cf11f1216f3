"""A matched case-control study: are earlier abortions associated with secondary infertility?

The data are those of Trichopoulos and others (1976), as `infert` in R. Each of 83 cases has two
controls (one has only one) of the same age, parity and education. Matching removes those three
from the model: their own effects cannot be estimated, nor can any risk.
"""

from pathlib import Path

import pandas as pd

import glmlite as gl

women = gl.read(Path(__file__).parent / "data" / "infert.csv")
women["case"] = women["case"].map({0: "Control", 1: "Case"})
for column in ("spontaneous", "induced"):
    women[column] = pd.Categorical.from_codes(women[column], ["0", "1", "2+"])
women.attrs["labels"] = {
    "case": "Secondary infertility",
    "spontaneous": "Spontaneous abortions",
    "induced": "Induced abortions",
    "age": "Age (years)",
    "parity": "Parity",
    "education": "Education",
}
described = gl.table1(
    women, by="case", columns=["age", "parity", "education", "spontaneous", "induced"]
)

# Women of the same parity who had more abortions of one kind had fewer of the other, so each
# kind confounds the other: compare the crude and the adjusted odds ratios.
fit = gl.conditional("case ~ spontaneous + induced", women, strata="stratum")

# A matching variable has no effect of its own here, but it can still modify one.
women["induced_and_older"] = (women["induced"] != "0") & (women["age"] >= 30)
modified = gl.conditional(
    "case ~ spontaneous + induced + induced_and_older", women, strata="stratum"
)

report = gl.Report(
    [
        "## The women",
        described,
        "## Odds ratios within matched sets",
        *fit.notes,
        gl.regression_table(fit, crude=True),
        gl.anova(fit),
        "## Dose and response",
        gl.trend(fit, "spontaneous"),
        gl.trend(fit, "induced"),
        "## Does the effect of an induced abortion differ in women aged 30 or more?",
        gl.compare(fit, modified),
        "## Unmeasured confounding",
        gl.e_value(fit, "induced", rare=True),
    ],
    title="Abortion and secondary infertility",
)
print(report)

output = Path("output")
output.mkdir(exist_ok=True)
report.save(output / "matched.docx")
