"""The exposure's estimate within subgroups."""

from functools import partial

from glmlite.analysis.effects.subgroups import subgroups
from glmlite.base.errors import listed
from glmlite.output.building import confidence
from glmlite.output.items import Item, Number, Paragraph, Style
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
    tests = [
        (r.cells[0], last.value) for r in found.rows if isinstance(last := r.cells[-1], Number)
    ]
    sentences = [f"We repeated the model within subgroups{cited(table, *figures)}."]
    clear = [_tested(*test) for test in tests if test[1] < plan.alpha]
    unclear = [_tested(*test) for test in tests if test[1] >= plan.alpha]
    sentences += [f"The {effect} differed by {listed(clear)}."] * bool(clear)
    sentences += [f"The {effect} did not clearly differ by {' or by '.join(unclear)}."] * bool(
        unclear
    )
    return [Paragraph(" ".join(sentences)), table, *figures]


def _tested(variable: object, p_value: float) -> str:
    return f"{variable} (interaction, {p_phrase(p_value, Style())})"
