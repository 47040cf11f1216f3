"""A cohort with competing risks: do men and women with a monoclonal gammopathy fare alike?

The data are those of Kyle and others (2002), as `mgus2` in R. Follow-up ends in a plasma cell
malignancy, in death without one, or in censoring. Death prevents a malignancy, so the risk of one
needs cumulative incidence and Fine and Gray's model, and not 1 less the Kaplan-Meier curve.
"""

from pathlib import Path

import glmlite as gl

patients = gl.read(Path(__file__).parent / "data" / "mgus2.csv")
patients["years"] = patients["etime"] / 12
patients["sex"] = patients["sex"].map({"F": "Women", "M": "Men"})
patients["cause"] = patients["event"].map({0: "None", 1: "Malignancy", 2: "Death"})
patients.attrs["labels"] = {
    "years": "Years since diagnosis",
    "cause": "First event",
    "sex": "Sex",
    "age": "Age (years)",
    "mspike": "Monoclonal spike",
}
by_sex, adjusted = "Surv(years, cause) ~ sex", "Surv(years, cause) ~ sex + age + mspike"
death = {"event": "Death", "censored": "None"}

incidence = gl.cumulative_incidence(by_sex, patients, censored="None", times=[10, 20])
hazard = gl.cox(adjusted, patients, **death)
risk = gl.cox(adjusted, patients, event="Malignancy", censored="None", kind="subdistribution")

report = gl.Report(
    [
        "## The risk of each event",
        incidence,
        (gl.plot.survival(incidence, times=[5, 10, 15, 20, 25]), "Cumulative incidence by sex"),
        "## The rate of death among those still free of a malignancy",
        gl.rates(by_sex, patients, strata="cut(age, [60, 70, 80])", **death),
        gl.regression_table(hazard, crude=True),
        gl.proportional_hazards(hazard),
        "## The risk of a malignancy, adjusted for age and the spike",
        gl.regression_table(risk),
        gl.standardize(risk, "sex", times=[20]),
    ],
    title="Monoclonal gammopathy of undetermined significance",
)
print(report)

output = Path("output")
output.mkdir(exist_ok=True)
report.save(output / "survival.docx")
