"""Develop and validate a prediction model for breast cancer, after McLernon and others (2023)."""

from pathlib import Path

import pandas as pd

import glmlite as gl

women = gl.read(Path(__file__).parent / "data" / "breast.csv")
women["years"] = women["days"] / 365.25
women.loc[women["years"] > 5, ["years", "event"]] = 5, 0  # follow-up ends at five years
women["event"] = women["event"].map({0: "No", 1: "Yes"})
women["size"] = women["size"].replace({"<=20": "≤20", "20-50": "21-50"})
women["nodes"] = pd.cut(women["nodes"], [-1, 0, 3, 99], labels=["0", "1-3", "4+"])
women["grade"] = women["grade"].map({1: "1-2", 2: "1-2", 3: "3"})
women.attrs["labels"] = {
    "years": "Years since surgery",
    "event": "Recurrence or death",
    "cohort": "Cohort",
    "age": "Age (years)",
    "size": "Tumour size (mm)",
    "nodes": "Positive nodes",
    "grade": "Grade",
    "pgr": "Progesterone receptor (fmol/L)",
}
columns = ["age", "size", "nodes", "grade", "pgr"]
order = {"cohort": ["Rotterdam", "Germany"]}
cohorts = gl.table1(women, by="cohort", columns=columns, median=["pgr"], levels=order)
dutch, german = women.query("cohort == 'Rotterdam'"), women.query("cohort == 'Germany'")

# Development, and the optimism of judging a model on its own rows.
formula = "Surv(years, event) ~ size + nodes + grade"
model = gl.cox(formula, dutch)
internal = gl.validate(model, times=[5], resamples=100, seed=1)

# External validation: the model is applied to the German women without being refitted.
concordance = gl.auc(model, german)
calibration = gl.calibration(model, german, times=[5], groups=5)
benefit = gl.net_benefit(model, german, times=[5], thresholds=[0.23, 0.3, 0.4, 0.5, 0.6])
calibration_plot = gl.plot.calibration(model, german, times=[5], groups=5)
decision_curve = gl.plot.net_benefit(model, german, times=[5], name="Size, nodes and grade")

# Does a further marker help?
extended = gl.cox(f"{formula} + rcs(log(pgr + 1), 3)", dutch)
gain = gl.auc(extended, german, times=[5], against=model)
gl.plot.net_benefit(extended, german, times=[5], name="With the receptor", ax=decision_curve)

results = gl.report(model, times=[5])
further = ["## Appendix: internal validation", internal]
further += ["## Appendix: validation in the German cohort", cohorts, concordance]
further += [calibration, (calibration_plot, "Calibration at five years in the German cohort")]
further += [gain, benefit, (decision_curve, "Net benefit at five years in the German cohort")]
paper = gl.Report([results, *further], title="Predicting recurrence or death in breast cancer")
print(paper)
Path("output").mkdir(exist_ok=True)
paper.save("output/tripod.docx")
