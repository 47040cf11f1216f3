"""Two national surveys: cholesterol in NHANES 2009-2010, and zinc and diabetes in NHANES II."""

from pathlib import Path

import glmlite as gl

data = Path(__file__).parent / "data"
NO_YES = {0: "No", 1: "Yes"}

# NHANES 2009-2010: a weighted Table 1, with tests that follow the design.
recent = gl.read(data / "nhanes.csv")
recent["HI_CHOL"] = recent["HI_CHOL"].map(NO_YES)
recent["sex"] = recent["RIAGENDR"].map({1: "Male", 2: "Female"})
recent["race"] = recent["race"].map({1: "Hispanic", 2: "White", 3: "Black", 4: "Other"})
columns = {"agecat": "Age (years)", "sex": "Sex", "race": "Race or ethnicity"}
recent.attrs["labels"] = columns | {"HI_CHOL": "High cholesterol"}
design = gl.Survey(weights="WTMEC2YR", strata="SDMVSTRA", psu="SDMVPSU")
described = gl.table1(recent, by="HI_CHOL", columns=list(columns), survey=design, tests=True)
by_race = gl.crosstab("HI_CHOL ~ race", recent, survey=design, reference={"race": "White"})

# NHANES II: one exposure by quartile under three models, as a curve, and in subgroups.
# The extract lacks age and sex, so this shows the method and is no evidence about zinc.
adults = gl.read(data / "nhanes2.csv")
adults["diabetes"], adults["highbp"] = adults["diabetes"].map(NO_YES), adults["highbp"].map(NO_YES)
adults["race"] = adults["race"].map({1: "White", 2: "Black or other", 3: "Black or other"})
adults["region"] = adults["region"].map({1: "Northeast", 2: "Midwest", 3: "South", 4: "West"})
labels = {"zinc": "Serum zinc (µg/dL)", "diabetes": "Diabetes", "highbp": "High blood pressure"}
adults.attrs["labels"] = labels | {"race": "Race", "region": "Region"}
survey = gl.Survey(weights="finalwgt", strata="stratid", psu="psuid")
options = {"survey": survey, "levels": {"race": ["White", "Black or other"]}}

adjustments = ["", "+ race + region", "+ race + region + highbp"]
models = [gl.glm(f"diabetes ~ quantiles(zinc, 4) {z}", adults, **options) for z in adjustments]
quartiles = gl.regression_table(*models, show="zinc", trend=True)

spline = gl.glm(f"diabetes ~ rcs(zinc, 4) {adjustments[-1]}", adults, **options)
curve = gl.plot.dose_response(spline, "zinc")

straight = gl.glm(f"diabetes ~ zinc {adjustments[-1]}", adults, **options)
by_subgroup = gl.subgroups(straight, "zinc", by=["race", "region", "highbp"], values=10)
forest = gl.plot.forest(by_subgroup)

results = gl.report(*models, exposure="zinc")
further = ["## Appendix: zinc as a number", (curve, "Adjusted odds ratio of diabetes by zinc")]
further += [by_subgroup, (forest, "The odds ratio of diabetes for 10 µg/dL more zinc, by subgroup")]
further += ["## Appendix: high cholesterol in 2009-2010", described, by_race]
paper = gl.Report([results, *further], title="Serum zinc and diabetes in NHANES II")
print(paper)
Path("output").mkdir(exist_ok=True)
paper.save("output/nhanes.docx")
