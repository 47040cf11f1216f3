"""The exposure's estimate within subgroups."""

from functools import partial

from glmlite.analysis.effects.subgroups import subgroups
from glmlite.base.errors import listed
from glmlite.output.building import confidence
from glmlite.output.items import Item, Paragraph, Style
from glmlite.output.numbers import p_phrase
from glmlite.plot.table_forest import draw_table
from glmlite.reporting.paper.plan import Plan, cited


def subgroups_section(plan: Plan) -> list[Item]:
    """The sentences rest on the tests of interaction, never on each subgroup's own p-value."""
    if plan.subgroups is None or not plan.exposure:
        return []
    info, effect = plan.fitted.info, plan.fitted.model.effect.name
    name, at = info.column_label(plan.exposure), plan.modifiers_of(plan.exposure)
    found = subgroups(
        plan.fit,
        plan.exposure,
        plan.subgroups,
        at=at,
        alpha=plan.alpha,
        digits=plan.digits,
        decimal=plan.style.decimal,
    )
    title = f"The {effect} for {name} in subgroups"
    caption = f"{title}, with {confidence(plan.alpha)} confidence intervals"
    table = plan.table(found, title)
    figures = plan.figure(partial(draw_table, found, managed=False), caption)
    tests = found.to_frame().drop_duplicates("variable")
    tests["name"] = [row.cells[0] for row in found.rows if row.kind == "strong"]
    tests = tests.dropna(subset="p_interaction")
    claims = {True: "differed by", False: "did not clearly differ by"}
    sentences = [f"We repeated the model within subgroups{cited(table, *figures)}."]
    for clear, own in tests.groupby(tests["p_interaction"] < plan.alpha, sort=False):
        each = [
            f"{variable} (interaction, {p_phrase(p_value, Style())})"
            for variable, p_value in zip(own["name"], own["p_interaction"], strict=True)
        ]
        joined = listed(each) if clear else " or by ".join(each)
        sentences.append(f"The {effect} {claims[clear]} {joined}.")
    return [Paragraph(" ".join(sentences)), table, *figures]
