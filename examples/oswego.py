"""An outbreak of gastroenteritis after a church supper in Oswego County, New York, in 1940."""

from pathlib import Path

import glmlite as gl

supper = gl.read(Path(__file__).parent / "data" / "oswego.csv")
supper.columns = supper.columns.str.replace(".", "_")
supper = supper.replace({"Y": "Yes", "N": "No", "F": "Female", "M": "Male"})
foods = list(supper.loc[:, "baked_ham":"fruit_salad"])
labels = {food: food.replace("_", " ").capitalize() for food in foods}
supper.attrs["labels"] = labels | {"ill": "Illness", "sex": "Sex", "age": "Age (years)"}

# The attack rates among those who did and did not have each food.
attack_rates = gl.crosstab(f"ill ~ {' + '.join(foods)}", supper)

# Women fell ill more often than men. Does that explain the ice cream's association?
by_sex = gl.crosstab("ill ~ vanilla_ice_cream", supper, strata="sex")

# Most guests fell ill, so an odds ratio would be far above the risk ratio. Poisson regression
# with robust errors estimates the risk ratio itself.
risk_ratios = {"family": "poisson", "vcov": "HC0"}
crude = gl.glm("ill ~ vanilla_ice_cream", supper, **risk_ratios)
adjusted = gl.glm("ill ~ vanilla_ice_cream + sex + age", supper, **risk_ratios)

results = gl.report(crude, adjusted, exposure="vanilla_ice_cream")
further = ["## Appendix: attack rates", attack_rates, by_sex]
paper = gl.Report([results, *further], title="Gastroenteritis after a church supper")
print(paper)
Path("output").mkdir(exist_ok=True)
paper.save("output/oswego.docx")
