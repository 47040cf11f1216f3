"""Serum free light chains and death in Olmsted County, after Dispenzieri and others (2012)."""

from pathlib import Path

import pandas as pd

import glmlite as gl

residents = gl.read(Path(__file__).parent / "data" / "flchain.csv")
residents["years"] = residents["futime"] / 365.25
residents["chains"] = pd.cut(residents["flc.grp"], [0, 9, 10], labels=["Deciles 1-9", "Decile 10"])
residents["death"] = residents["death"].map({0: "No", 1: "Yes"})
residents["sex"] = residents["sex"].map({"F": "Women", "M": "Men"})
residents["band"] = pd.cut(residents["age"], [49, 64, 79, 120], labels=["50-64", "65-79", "80+"])
residents.attrs["labels"] = {
    "years": "Years since the sample",
    "death": "Death",
    "chains": "Free light chains",
    "age": "Age (years)",
    "band": "Age group",
    "sex": "Sex",
    "creatinine": "Creatinine (mg/dL)",
}
survival = "Surv(years, death) ~ chains"

rates = gl.rates(survival, residents, strata=["band", "sex"])
curves = gl.kaplan_meier(survival, residents, times=[5, 10])
log_rank = gl.log_rank(survival, residents)

# One in six has no creatinine. The imputation model holds the outcome and every predictor.
gaps = gl.missing(residents, columns=["creatinine"], by="chains")
columns = ["Surv(years, death)", "chains", "age", "band", "sex", "creatinine"]
imputed = gl.impute(residents, columns=columns, m=10, seed=1)

adjustments = ["", "+ age + sex", "+ age + sex + rcs(creatinine, 4)"]
models = [gl.cox(f"{survival} {terms}", imputed) for terms in adjustments]

results = gl.report(*models, exposure="chains", subgroups=["sex", "band"], times=[5, 10])
further = ["## Appendix: further tables", rates, curves, log_rank, gaps]
paper = gl.Report([results, *further], title="Serum free light chains and death")
print(paper)
Path("output").mkdir(exist_ok=True)
paper.save("output/flchain.docx")
