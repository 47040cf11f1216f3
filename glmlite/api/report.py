"""The results section of a paper, from one fit."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from glmlite.api import checks, tests
from glmlite.api.fit import Fit
from glmlite.base.errors import GlmliteError, ModelError
from glmlite.base.extras import MissingExtraError
from glmlite.inference.description import analysed_cases
from glmlite.inference.result import Fitted, result_of
from glmlite.output.documents import Report
from glmlite.output.items import Heading, Item, Paragraph, Picture, Style, TableData
from glmlite.plot.estimates import draw_forest, forest_inches
from glmlite.tables import methods, wording
from glmlite.tables.blocks import Block, estimate_blocks
from glmlite.tables.building import confidence, paper_style
from glmlite.tables.characteristics import Choices, characteristics
from glmlite.tables.regression import regression_table
from glmlite.tables.spss.genlin import goodness_of_fit
from glmlite.tables.spss.summary import all_notes, summary_tables
from glmlite.tables.terms import with_paper_labels

# A taller forest plot is shrunk to fit a page; beyond the second height, its type falls under 5 pt.
_PAGE_INCHES, _MOST_INCHES = 9, 14
_SEE_WARNINGS = "See the warnings about this fit."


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

    >>> gl.report(gl.glm("low ~ lwt + C(race) + smoke", birthwt)).save("results.docx")
    """
    fitted, style = result_of(fit).with_rows("report()"), paper_style(digits, decimal)
    estimates = list(_estimates(fitted, ci, alpha, digits, style))
    appendix = summary_tables(fitted, False, alpha, 0.5, ci)
    paragraph = methods.methods_paragraph(fitted, alpha, ci, style, _has_crude(fitted))
    notes = all_notes(fitted)
    sections: dict[str, list[Item]] = {
        "Methods": [Paragraph(paragraph)],
        "Warnings": [Paragraph(note.text) for note in notes if note.warning is not None],
        "Sample": [methods.flow_table(fitted, style), *_table1(fitted, decimal)],
        "Estimates": estimates,
        "Checks": list(_checks(fit, fitted, alpha, style)),
        "Notes": [Paragraph(note.text) for note in notes if note.warning is None],
        "Appendix: the model in full": [
            Paragraph(f"Formula: {fitted.info.formula}"),
            *(replace(table, style=replace(table.style, decimal=decimal)) for table in appendix),
        ],
        "Versions": [Paragraph(methods.versions())],
    }
    items = [item for name, own in sections.items() if own for item in (Heading(name), *own)]
    return Report(items, title=wording.title(fitted) if title is None else title)


def _table1(fitted: Fitted, decimal: str) -> Iterator[Item]:
    try:
        columns, groups = analysed_cases(fitted)
    except GlmliteError as error:  # the rows are partitioned
        yield Paragraph(str(error))
        return
    if columns:
        notes = ["These figures are unweighted."] * methods.is_weighted(fitted)
        by, labels = wording.outcome_label(fitted), with_paper_labels(fitted.info).labels
        table = characteristics(columns, groups, by, labels, Choices(decimal=decimal), notes)
        yield replace(table, title=f"Table 1. {table.title}")


def _has_crude(fitted: Fitted) -> bool:
    """Whether any estimate is adjusted. Least squares on other groups would use other rows."""
    info = fitted.info
    mains = [term for term in info.effects if len(term.variables) == 1]
    several = len({variable.expression.columns for variable in info.variables}) > 1
    return bool(mains) and several and fitted.recipe.method != "empirical"


def _estimates(
    fitted: Fitted, ci: str | None, alpha: float, digits: int, style: Style
) -> Iterator[Item]:
    if not fitted.info.effects:
        return
    blocks = estimate_blocks([fitted], None, _has_crude(fitted), alpha, ci)
    title = f"Table 2. {wording.title(fitted)}"
    yield regression_table(
        blocks, alpha=alpha, ci=ci, digits=digits, decimal=style.decimal, title=title
    )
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
    effect = wording.effect_names(blocks[0].result)[0]
    caption = f"Figure 1. {which} of the {effect}, with {confidence(alpha)} confidence intervals"
    return Picture(axes.figure, caption)


def _checks(fit: Fit, fitted: Fitted, alpha: float, style: Style) -> Iterator[Item]:
    """Every check that has a meaning for this model. Each refuses where it has none."""
    wanted: list[Callable[[Fit], TableData]] = []
    if fitted.model.kind == "glm" and not fitted.model.is_binomial and fitted.survey is None:
        wanted += [lambda _: goodness_of_fit(fitted)]
    if fitted.info.effects:
        wanted += [checks.hosmer_lemeshow, partial(checks.auc, alpha=alpha)]
        wanted += [tests.parallel_lines, checks.linearity]
    if len(fitted.info.effects) > 1:
        wanted += [checks.vif]
    warned = {note.text for note in fitted.notes if note.warning is not None}
    for check in wanted:
        try:
            table = check(fit)
        except ModelError:
            continue
        except GlmliteError as error:
            yield Paragraph(f"One check could not be made. {error}")
        else:
            notes = (_SEE_WARNINGS if note in warned else note for note in table.footnotes)
            yield replace(table, footnotes=tuple(dict.fromkeys(notes)), style=style)
