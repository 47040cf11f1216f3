"""A national survey: how common is high cholesterol among US adults, by age, sex and ethnicity?

The data are from NHANES 2009-2010, as `nhanes` in R's survey package. High cholesterol is a total
over 240 mg/dL, so people whose treatment keeps it lower are not counted. Those who were not
measured are left out, which assumes that they resemble the others of their age, sex and ethnicity.
"""

from pathlib import Path

import pandas as pd

import glmlite as gl

people = gl.read(Path(__file__).parent / "data" / "nhanes.csv")
ETHNICITIES = {2: "Non-Hispanic white", 1: "Hispanic", 3: "Non-Hispanic black", 4: "Other"}
people["ethnicity"] = pd.Categorical(people["race"].map(ETHNICITIES), list(ETHNICITIES.values()))
people["sex"] = pd.Categorical.from_codes(people["RIAGENDR"] - 1, ["Men", "Women"])
people["adult"] = people["agecat"] != "0-19"
people.attrs["labels"] = {
    "HI_CHOL": "High cholesterol",
    "agecat": "Age (years)",
    "sex": "Sex",
    "ethnicity": "Ethnicity",
}

# Children stay in the frame. A subpopulation keeps the whole design; filtering the rows would not.
adults = gl.Survey(weights="WTMEC2YR", strata="SDMVSTRA", psu="SDMVPSU", subset="adult")

# High cholesterol is common, so the table gives prevalence ratios (labelled RR), by the log link.
ratios = gl.glm("HI_CHOL ~ agecat + sex + ethnicity", people, family="poisson", survey=adults)

# The difference between the sexes changes with age, so the prevalences allow for that.
risks = gl.glm("HI_CHOL ~ agecat * sex + ethnicity", people, survey=adults)

report = gl.Report(
    [
        "## The sample",
        *ratios.notes,
        "## Prevalence ratios",
        gl.regression_table(ratios, crude=True),
        "## Design-based tests",
        gl.anova(risks, "wald"),
        "## Prevalence by ethnicity, standardised to the adult population's age and sex",
        gl.standardize(risks, "ethnicity", population=True),
        "## Women against men, at each age",
        gl.standardize(risks, "sex", by="agecat", population=True),
    ],
    title="High cholesterol among US adults, 2009-2010",
)
print(report)

output = Path("output")
output.mkdir(exist_ok=True)
report.save(output / "survey.docx")
