"""Two clustered outcomes: wheezing in Ohio's children, and pleuropneumonia in Ethiopian herds."""

from pathlib import Path

import glmlite as gl

data = Path(__file__).parent / "data"

# 537 children were each seen at ages 7 to 10. The file counts age from 9.
children = gl.read(data / "ohio.csv")
children["age"] += 9
for column in ("resp", "smoke"):
    children[column] = children[column].map({0: "No", 1: "Yes"})
labels = {"resp": "Wheeze", "smoke": "Maternal smoking", "age": "Age (years)", "id": "Child"}
children.attrs["labels"] = labels
wheeze = "resp ~ smoke + age"

# GEE compares populations, and a random intercept compares children of the same susceptibility.
# Four binary outcomes say little of a child, so the second needs quadrature.
averaged = gl.gee(wheeze, children, cluster="id", correlation="exchangeable")
within = gl.mixed(f"{wheeze} + (1 | id)", children, quadrature=25)
both = gl.regression_table(averaged, within, names=["GEE", "Random intercept"])
between_children = gl.variance_components(within)

# 15 herds were each followed for up to four periods.
herds = gl.read(data / "cbpp.csv")
herds["period"] = herds["period"].astype("category")
labels = {"incidence": "New cases", "size": "Animals at risk", "period": "Period", "herd": "Herd"}
herds.attrs["labels"] = labels
cases = gl.mixed("incidence ~ period + (1 | herd)", herds, trials="size")
periods = gl.regression_table(cases, coefficients=True)
between_herds = gl.variance_components(cases)
caterpillar = gl.plot.random_effects(cases)

results = gl.report(averaged, exposure="smoke")
further = ["## Appendix: a random intercept for each child", both, between_children]
further += ["## Appendix: pleuropneumonia in 15 herds", periods, between_herds]
further += [(caterpillar, "Each herd's odds ratio against a typical herd")]
paper = gl.Report([results, *further], title="Maternal smoking and wheezing in children")
print(paper)
Path("output").mkdir(exist_ok=True)
paper.save("output/clustered.docx")
