"""The results section of a paper, from one fit."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from glmlite.api import checks, tests
from glmlite.api.fit import Fit
from glmlite.api.output import Report
from glmlite.base.errors import ModelError
from glmlite.base.extras import MissingExtraError
from glmlite.inference.description import analysed_cases
from glmlite.inference.result import Fitted, result_of
from glmlite.plot.estimates import draw_forest
from glmlite.tables import methods, regression, wording
from glmlite.tables.building import confidence, paper_style
from glmlite.tables.characteristics import Choices, characteristics
from glmlite.tables.model import Heading, Item, Paragraph, Picture, TableData
from glmlite.tables.spss.genlin import goodness_of_fit
from glmlite.tables.spss.summary import all_notes, summary_tables

# A forest plot of more lines than this does not fit on a page.
_MOST_FOREST_LINES = 90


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
    fitted = result_of(fit).with_rows("report()")
    items: list[Item] = [
        Heading("Methods"),
        Paragraph(methods.methods_paragraph(fitted, alpha, ci)),
    ]
    if warnings := [note.text for note in fitted.notes if note.warning is not None]:
        items += [Heading("Warnings"), *map(Paragraph, warnings)]
    items += [Heading("Cases"), methods.flow_table(fitted), _table1(fitted, decimal)]
    if fitted.spec.effects:
        items += [Heading("Estimates"), *_estimates(fitted, ci, alpha, digits, decimal)]
    if found := list(_checks(fit, fitted, alpha)):
        items += [Heading("Checks"), *found]
    if notes := [note.text for note in all_notes(fitted) if note.warning is None]:
        items += [Heading("Notes"), *map(Paragraph, notes)]
    items += [Heading("Appendix: the model in full"), Paragraph(f"Formula: {fitted.spec.formula}")]
    items += [
        *summary_tables(fitted, False, alpha, 0.5, ci),
        Heading("Versions"),
        Paragraph(methods.versions()),
    ]
    styled = [
        replace(item, style=replace(item.style, decimal=decimal))
        if isinstance(item, TableData)
        else item
        for item in items
    ]
    return Report(
        styled, title=title or f"{wording.model_name(fitted)} of {wording.outcome_label(fitted)}"
    )


def _table1(fitted: Fitted, decimal: str) -> Item:
    try:
        columns, groups = analysed_cases(fitted)
    except ModelError as error:
        return Paragraph(str(error))
    weighted = "weights" in fitted.request.roles and fitted.spec.outcome.form != "proportion"
    notes = ["The analysed cases" + ", without their weights" * weighted + "."]
    by, labels = wording.outcome_label(fitted), fitted.spec.labels
    return characteristics(columns, groups, by, labels, Choices(decimal=decimal), notes)


def _estimates(
    fitted: Fitted, ci: str | None, alpha: float, digits: int, decimal: str
) -> Iterator[Item]:
    crude = (
        len(fitted.spec.predictors) > 1
        and len(fitted.spec.effects) > 1
        and fitted.recipe.method != "empirical"
    )
    blocks = regression.estimate_blocks([fitted], None, crude, alpha, ci)
    yield regression.regression_table(blocks, alpha, ci, digits, decimal, False, None)
    if len(blocks[-1].lines) > _MOST_FOREST_LINES:
        yield Paragraph("There are too many estimates for a forest plot on one page.")
        return
    shown = (
        blocks if len(blocks[-1].lines) * len(blocks) <= _MOST_FOREST_LINES // 2 else blocks[-1:]
    )
    try:
        axes = draw_forest(shown, alpha, paper_style(digits, decimal), digits, None, managed=False)
    except MissingExtraError as error:
        yield Paragraph(f"The forest plot is left out. {error}")
        return
    which = (
        "Crude and adjusted estimates"
        if len(shown) > 1
        else "Adjusted estimates"
        if crude
        else "Estimates"
    )
    effect = wording.effect_names(fitted)[0]
    yield Picture(
        axes.figure, f"{which} of the {effect}, with {confidence(alpha)} confidence intervals."
    )


def _checks(fit: Fit, fitted: Fitted, alpha: float) -> Iterator[TableData]:
    """Every check that has a meaning for this model. Each refuses where it has none."""
    wanted: list[Callable[[Fit], TableData]] = [
        checks.hosmer_lemeshow,
        lambda fit: checks.auc(fit, alpha=alpha),
    ]
    wanted += [tests.parallel_lines, checks.linearity]
    wanted += [checks.vif] * (len(fitted.spec.effects) > 1)
    if fitted.model.kind == "glm" and not fitted.model.is_binomial and fitted.survey is None:
        yield goodness_of_fit(fitted)
    for check in wanted:
        with suppress(ModelError):
            yield check(fit)
