"""Quitting smoking, weight gain and death: chapters 12, 13, 15 and 17 of Hernán and Robins."""

from pathlib import Path

import glmlite as gl

smokers = gl.read(Path(__file__).parent / "data" / "nhefs.csv")
for column, names in {
    "qsmk": ["Continued", "Quit"],
    "death": ["No", "Yes"],
    "sex": ["Men", "Women"],
    "race": ["White", "Black or other"],
    "education": ["8th grade or less", "Some high school", "High school", "Some college", "Degree"],
    "exercise": ["Much", "Moderate", "Little or none"],
    "active": ["Very active", "Moderately active", "Inactive"],
}.items():
    smokers[column] = smokers[column].astype("category").cat.rename_categories(names)
smokers["months"] = (12 * (smokers["yrdth"] - 83) + smokers["modth"]).fillna(120)
labels = {"qsmk": "Smoking", "wt82_71": "Weight gain (kg)", "sex": "Sex", "race": "Race"}
labels |= {"age": "Age (years)", "education": "Education", "wt71": "Weight in 1971 (kg)"}
labels |= {"smokeintensity": "Cigarettes a day", "smokeyrs": "Years of smoking", "death": "Death"}
labels |= {"exercise": "Exercise", "active": "Daily activity", "months": "Months since 1983"}
smokers.attrs["labels"] = labels | {"score": "Propensity score"}
confounders = (
    "sex + race + age + I(age^2) + education + smokeintensity + I(smokeintensity^2)"
    " + smokeyrs + I(smokeyrs^2) + exercise + active + wt71 + I(wt71^2)"
)

# Chapter 12: inverse probability weights, among those who were weighed again in 1982.
lost = gl.missing(smokers, columns=["wt82_71"], by="qsmk")
weighed = smokers.dropna(subset="wt82_71")
weights = gl.ipw(f"qsmk ~ {confounders}", weighed, event="Quit")
weighted = gl.glm("wt82_71 ~ qsmk", weighed, family="gaussian", weights=weights)

# Chapter 13: a model of the outcome, standardised to everyone.
outcome = gl.glm(f"wt82_71 ~ qsmk * smokeintensity + {confounders}", smokers, family="gaussian")
means = gl.standardize(outcome, "qsmk", data=smokers, population=True)

# Chapter 15: quitters against the others within tenths of the propensity score.
smokers["score"] = gl.glm(f"qsmk ~ {confounders}", smokers, event="Quit").predict(smokers)
stratified = gl.glm("wt82_71 ~ qsmk + quantiles(score, 10, rows='all')", smokers, family="gaussian")
deciles = gl.regression_table(stratified, show="qsmk", title="Within Deciles of the Score")

# Chapter 17: ten years' survival, as observed and with weights.
survival = "Surv(months, death) ~ qsmk"
log_rank = gl.log_rank(survival, smokers)
everyone = gl.ipw(f"qsmk ~ {confounders}", smokers, event="Quit")
curves = gl.kaplan_meier(survival, smokers, weights=everyone, times=[60, 120])
survival_plot = gl.plot.survival(curves, times=[24, 48, 72, 96, 120])

results = gl.report(weighted, exposure="qsmk")
further = ["## Appendix: those not weighed again", lost, "## Appendix: other methods", means]
further += [deciles, "## Appendix: survival", log_rank, curves]
further += [(survival_plot, "Survival after weighting, with 95% confidence bands")]
paper = gl.Report([results, *further], title="Quitting smoking, weight gain and death in NHEFS")
print(paper)
Path("output").mkdir(exist_ok=True)
paper.save("output/nhefs.docx")
