"""The estimates: their sentences and tables, and the forest plot or the dose-response curves."""

from dataclasses import replace
from functools import partial

import numpy as np

from glmlite.analysis.effects.contrast import contrast
from glmlite.analysis.effects.variance_components import components_table
from glmlite.output.building import confidence
from glmlite.output.documents import Table
from glmlite.output.items import Item, Paragraph, Picture, Style
from glmlite.output.prose import in_style
from glmlite.plot.curves import draw_dose_response
from glmlite.plot.estimates import draw_forest, forest_inches
from glmlite.reporting.methods import design_sentences
from glmlite.reporting.paper.findings import contrast_sentence, findings
from glmlite.reporting.paper.plan import Plan, named
from glmlite.reporting.regression_table import blocks_table
from glmlite.results.capabilities import COMPONENTS, IN_MEMORY

# A taller forest plot is shrunk to fit a page; beyond the second height, its type falls under 5 pt.
_PAGE_INCHES, _MOST_INCHES = 9, 14
_MOST_CURVES = 4


def estimates_section(plan: Plan) -> list[Item]:
    """With an exposure, the estimates of the other predictors are left to the appendix."""
    if not plan.blocks:
        return []
    table = blocks_table(plan.blocks, plan.alpha, plan.ci, plan.digits, plan.style.decimal, None)
    former = tuple(f"Table 2. {title}" for title in table.former_titles)
    design = " ".join(design_sentences(plan.fitted))  # the methods have it, and it is long
    notes = tuple(n for n in table.footnotes if n != in_style(design, plan.style, plan.user_text))
    tables = [
        replace(table, title=f"Table 2. {table.title}", former_titles=former, footnotes=notes)
    ]
    tables += _contrasts(plan)
    forest = [] if plan.exposure else _forest(plan)
    sentences = [findings(plan, named(*tables, *forest))]
    sentences += (contrast_sentence(plan, each.to_frame()) for each in tables[1:])
    if curves := _curves(plan):
        sentences.append(
            f"{named(*curves)} show{'s' * (len(curves) == 1)} the shape of the association."
        )
    for block in (b for b in plan.blocks if not b.crude and b.result.has(COMPONENTS)):
        components = replace(components_table(block.result, plan.alpha, ""), style=Style())
        which = f" in {block.name}" * (len(plan.fits) > 1)
        tables.append(plan.table(components, f"Variation between clusters{which}"))
        sentences.append(f"{named(tables[-1])} shows the dependence within clusters{which}.")
    return [Paragraph(" ".join(filter(None, sentences))), *tables, *forest, *curves]


def _contrasts(plan: Plan) -> list[Table]:
    """Where several terms hold the exposure, no row of Table 2 is its effect."""
    if not (column := plan.exposure) or len(plan.terms_of(column)) == 1:
        return []
    values = plan.values_of(column)
    table = contrast(plan.fit, column, values, at=plan.modifiers_of(column), alpha=plan.alpha)
    name, effect = plan.fitted.info.column_label(column), plan.fitted.model.effect.name
    return [plan.table(table, f"The {effect} for {name}, through all its terms")]


def _forest(plan: Plan) -> list[Picture]:
    blocks, effect = plan.blocks, plan.fitted.model.effect
    drawn = [line.get("estimate", np.nan) for block in blocks for line in block.lines.values()]
    if np.isfinite(drawn).sum() < 2:
        return []
    alike = all(block.result.model.effect == effect for block in blocks)
    if not alike or forest_inches(blocks) > _PAGE_INCHES:
        blocks = [plan.block]
    if forest_inches(blocks) > _MOST_INCHES:
        plan.advice.append("There are too many estimates for a forest plot on one page.")
        return []
    which = "Estimates"
    if plan.has_crude:
        which = "Crude and adjusted estimates" if len(blocks) > 1 else "Adjusted estimates"
    model = f" in {plan.block.name}" * (len(blocks) == 1 < len(plan.fits))
    caption = (
        f"{which} of the {effect.name}{model}, with {confidence(plan.alpha)} confidence intervals"
    )
    draw = partial(draw_forest, blocks, plan.alpha, plan.style, plan.digits, None, managed=False)
    return plan.figure(draw, caption)


def _curves(plan: Plan) -> list[Picture]:
    fitted, figures = plan.fitted, []
    used = dict.fromkeys(c for v in fitted.info.variables for c in v.expression.columns)
    columns = [c for c in ([plan.exposure] if plan.exposure else used) if _is_curved(plan, c)]
    for column in columns[:_MOST_CURVES] if fitted.has(IN_MEMORY) else ():
        at = plan.modifiers_of(column)
        draw = partial(
            draw_dose_response, fitted, column, None, at, plan.alpha, plan.style, managed=False
        )
        caption = f"The {fitted.model.effect.name} by {fitted.info.column_label(column)}, "
        caption += (
            f"from its 1st to its 99th percentile, with a {confidence(plan.alpha)} confidence band"
        )
        figures += plan.figure(draw, caption)
    return figures


def _is_curved(plan: Plan, column: str) -> bool:
    """Whether a measurement has several columns of X to itself, as a spline or x + I(x^2) has, and
    they could all be estimated."""
    fitted = plan.fitted
    own = [v for v in fitted.info.variables if v.expression.columns == (column,) and not v.levels]
    places = fitted.model.places_of(*plan.terms_of(column))
    several = sum(len(variable.fields) for variable in own) > 1
    return (
        several
        and plan.is_measurement(column)
        and bool(np.isfinite(fitted.estimate.errors[places]).all())
    )
