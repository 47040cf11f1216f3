"""The results section of a paper, from one fit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from glmlite.analysis.blocks import Block, estimate_blocks
from glmlite.analysis.checks.auc import auc
from glmlite.analysis.checks.hosmer_lemeshow import hosmer_lemeshow
from glmlite.analysis.checks.linearity import linearity_table
from glmlite.analysis.checks.proportional_hazards import proportional_hazards
from glmlite.analysis.checks.vif import vif, vif_obstacle
from glmlite.analysis.effects.variance_components import components_table
from glmlite.analysis.needs import Fit, analysis, sampled_of, supports
from glmlite.analysis.tests.parallel_lines import parallel_lines
from glmlite.analysis.wording import fit_title
from glmlite.base.extras import MissingExtraError
from glmlite.fitting.result import Sampled
from glmlite.output.building import confidence, paper_style
from glmlite.output.documents import Report, Table
from glmlite.output.items import Heading, Item, Paragraph, Picture, Style
from glmlite.plot.estimates import draw_forest, forest_inches
from glmlite.reporting.methods import flow_table, methods_paragraph, versions
from glmlite.reporting.regression_table import blocks_table
from glmlite.reporting.sample import sample_table
from glmlite.reporting.spss.common import Summary
from glmlite.reporting.spss.genlin import goodness_of_fit
from glmlite.reporting.spss.summary import summary_tables
from glmlite.results.capabilities import (
    COMPONENTS,
    DATA,
    FIT_STATISTICS,
    MAXIMUM,
    PROBABILITIES,
)

# A taller forest plot is shrunk to fit a page; beyond the second height, its type falls under 5 pt.
_PAGE_INCHES, _MOST_INCHES = 9, 14
_SEE_WARNINGS = "See the warnings about this fit."


@analysis(DATA)
def report(
    fit: Fit,
    *,
    title: str | None = None,
    ci: str | None = None,
    alpha: float = 0.05,
    digits: int = 2,
    decimal: str = ".",
) -> Report:
    """Methods, the flow of rows, Table 1, crude and adjusted estimates, a forest plot, checks and
    notes, with the SPSS tables as an appendix. Save it as docx, html, xlsx, tex, md or txt.

    Examples
    --------
    >>> gl.report(gl.glm("low ~ lwt + C(race) + smoke", birthwt)).save("results.docx")
    """
    fitted, style = sampled_of(fit), paper_style(digits, decimal)
    estimates = list(_estimates(fitted, ci, alpha, digits, style))
    appendix = summary_tables(Summary(fitted, alpha=alpha, ci=ci))
    paragraph = methods_paragraph(fitted, alpha, ci, style, _has_crude(fitted))
    notes = fitted.notes
    sections: dict[str, list[Item]] = {
        "Methods": [Paragraph(paragraph)],
        "Warnings": [Paragraph(note.text) for note in notes if note.warning is not None],
        "Sample": [flow_table(fitted, style), *sample_table(fitted, decimal)],
        "Estimates": estimates,
        "Checks": list(_checks(fit, fitted, alpha, style)),
        "Notes": [Paragraph(note.text) for note in notes if note.warning is None],
        "Appendix: the model in full": [
            Paragraph(f"Formula: {fitted.info.formula}"),
            *(replace(table, style=replace(table.style, decimal=decimal)) for table in appendix),
        ],
        "Versions": [Paragraph(versions())],
    }
    items = [item for name, own in sections.items() if own for item in (Heading(name), *own)]
    return Report(items, title=fit_title(fitted) if title is None else title)


def _has_crude(fitted: Sampled) -> bool:
    """Whether any estimate is adjusted. Least squares on other groups would use other rows."""
    info = fitted.info
    mains = [term for term in info.effects if len(term.variables) == 1]
    several = len({variable.expression.columns for variable in info.variables}) > 1
    return bool(mains) and several and fitted.has(MAXIMUM)


def _estimates(
    fitted: Sampled, ci: str | None, alpha: float, digits: int, style: Style
) -> Iterator[Item]:
    if not fitted.info.effects:
        return
    blocks = estimate_blocks([fitted], None, _has_crude(fitted), alpha, ci)
    title = f"Table 2. {fit_title(fitted)}"
    yield blocks_table(blocks, alpha, ci, digits, style.decimal, title)
    if fitted.has(COMPONENTS):
        table = components_table(fitted, alpha, "Table 3. Variation between clusters")
        yield replace(table, style=style)
    if any(np.isfinite(line.get("estimate", np.nan)) for line in blocks[-1].lines.values()):
        yield _forest(blocks, alpha, digits, style)


def _forest(blocks: Sequence[Block], alpha: float, digits: int, style: Style) -> Item:
    which = "Crude and adjusted estimates" if len(blocks) > 1 else "Estimates"
    if len(blocks) > 1 and forest_inches(blocks) > _PAGE_INCHES:
        which, blocks = "Adjusted estimates", blocks[1:]
    if forest_inches(blocks) > _MOST_INCHES:
        return Paragraph("There are too many estimates for a forest plot on one page.")
    try:
        axes = draw_forest(blocks, alpha, style, digits, None, managed=False)
    except MissingExtraError as error:
        return Paragraph(f"The forest plot is left out. {error}")
    effect = blocks[0].result.model.effect.name
    caption = f"Figure 1. {which} of the {effect}, with {confidence(alpha)} confidence intervals"
    return Picture(axes.figure, caption)


def _checks(fit: Fit, fitted: Sampled, alpha: float, style: Style) -> Iterator[Item]:
    """Every check that has a meaning for this fit."""
    tables: list[Table | None] = []
    if fitted.has(FIT_STATISTICS) and "goodness_of_fit" in fitted.model.procedure.tables:
        tables += [] if fitted.has(PROBABILITIES) else goodness_of_fit(Summary(fitted))
    if fitted.info.effects:
        checks: dict[Any, Any] = {
            hosmer_lemeshow: {},
            auc: {"alpha": alpha},
            parallel_lines: {},
            proportional_hazards: {},
        }
        tables += [f(fit, **options) for f, options in checks.items() if supports(fitted, f)]
        tables.append(linearity_table(fitted))
    if len(fitted.info.effects) > 1 and not vif_obstacle(fitted):
        tables.append(vif(fit))
    caveats = {note.text: note for note in fitted.caveats}
    for table in filter(None, tables):
        notes = [text for text in table.footnotes if text not in caveats]
        notes += (_SEE_WARNINGS if note.warning else note.cause for note in caveats.values())
        yield replace(table, footnotes=tuple(dict.fromkeys(notes)), style=style)
