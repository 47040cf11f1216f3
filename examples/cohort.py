"""A cohort: how much does unfavourable histology raise the risk that a Wilms tumour relapses?

The data are 4,028 children of the third and fourth National Wilms Tumor Studies, as `nwtco` in R's
survival package. The outcome is relapse at any time in follow-up. Follow-up differed between
children, which a survival model would allow for and this analysis does not.
"""

from pathlib import Path

import pandas as pd

import glmlite as gl

raw = gl.read(Path(__file__).parent / "data" / "nwtco.csv")
children = pd.DataFrame(
    {
        "relapse": raw["rel"].map({0: "No", 1: "Yes"}),
        "histology": raw["histol"].map({1: "Favourable", 2: "Unfavourable"}),
        "stage": pd.cut(raw["stage"], [0, 2, 4], labels=["I-II", "III-IV"]),
        "age": raw["age"] / 12,
        "trial": raw["study"].map({3: "NWTS-3", 4: "NWTS-4"}),
    }
)
children.attrs["labels"] = {
    "relapse": "Relapse",
    "histology": "Histology",
    "stage": "Stage",
    "age": "Age (years)",
    "trial": "Trial",
}
described = gl.table1(
    children, by="histology", columns=["age", "stage", "trial", "relapse"], median=True, smd=True
)

# Relapse is common, so an odds ratio would overstate the risk ratio. Poisson regression with
# robust errors estimates the risk ratio itself.
ratios = gl.glm(
    "relapse ~ histology + stage + rcs(age, 4) + trial", children, family="poisson", vcov="HC0"
)

# A logistic model keeps every risk below 1, so it is the one to standardise. It lets the effect of
# histology differ by stage, and age take a curve.
straight = gl.glm("relapse ~ histology * stage + age + trial", children)
risks = gl.glm("relapse ~ histology * stage + rcs(age, 4) + trial", children)

# Additive interaction is defined on risks, so it comes from risk ratios too.
joint = gl.glm(
    "relapse ~ histology * stage + rcs(age, 4) + trial", children, family="poisson", vcov="HC0"
)

tables = [
    "## The children",
    described,
    "## Histology and relapse",
    gl.contrast(ratios, "histology"),
    gl.standardize(risks, "histology", population=True),
    gl.e_value(ratios, "histology"),
    "## Histology and stage together",
    gl.interaction(joint, "histology", "stage"),
    "## Checks of the logistic model",
    gl.compare(straight, risks),
    gl.hosmer_lemeshow(risks),
    gl.influence(risks),
    gl.validate(risks, resamples=100),
]
print(gl.Report(tables))

output = Path("output")
output.mkdir(exist_ok=True)
by_age = gl.plot.dose_response(ratios, "age", reference=2)
figure = (by_age, "Adjusted risk ratio for relapse by age, against 2 years")
gl.Report([*tables, figure], title="Histology and relapse of Wilms tumour").save(
    output / "cohort.docx"
)
