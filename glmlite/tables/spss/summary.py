"""A fit's summary: the tables of the SPSS procedure that matches it, and its notes."""

from collections.abc import Iterable
from dataclasses import replace

from glmlite.base.errors import ConvergenceWarning
from glmlite.base.notes import Note
from glmlite.inference.coefficients import default_interval
from glmlite.inference.goodness import events_per_coefficient
from glmlite.inference.prediction import check_cut
from glmlite.inference.result import Fitted, Result
from glmlite.output.items import Heading, Item, Paragraph, TableData
from glmlite.tables.spss import common
from glmlite.tables.spss.categories import category_tables
from glmlite.tables.spss.estimates import estimates_table, is_logistic_layout
from glmlite.tables.spss.genlin import genlin_tables
from glmlite.tables.spss.logistic import encoding, logistic_tables

_FEW_EVENTS = 10
_UNCONVERGED = "The fit did not converge, so its figures are not reliable."


def all_notes(result: Result) -> list[Note]:
    """The fit's notes, and one on few events for each coefficient."""
    events = events_per_coefficient(result)
    if events is None or events >= _FEW_EVENTS:
        return list(result.notes)
    text = (
        f"Few events: there are {events:.1f} for each coefficient, where {_FEW_EVENTS} is the "
        "usual minimum, so the estimates may be unstable and too far from 0. Consider fewer terms"
    )
    firth = result.recipe.method == "irls" and result.model.likelihood.name in (
        "binomial",
        "multinomial",
    )
    return [*result.notes, Note("fit", text + ', or method="firth"' * firth + ".")]


def summary_tables(
    result: Result, full: bool, alpha: float, cut: float, ci: str | None
) -> list[TableData]:
    """The tables alone. A saved model has those that need no rows."""
    check_cut(cut)
    estimates = estimates_table(result, alpha, ci or default_interval(result))
    tables: Iterable[TableData]
    if not isinstance(result, Fitted):
        tables = [
            common.case_processing(result),
            *([encoding(result)] if is_logistic_layout(result) else []),
            estimates,
        ]
    elif is_logistic_layout(result):
        tables = logistic_tables(result, estimates, full, alpha, cut)
    elif result.model.has_categories:
        tables = category_tables(result, estimates, full)
    else:
        tables = genlin_tables(result, estimates, full)
    if result.converged or not any(note.warning is ConvergenceWarning for note in result.notes):
        return list(tables)
    return [
        table if table is estimates else replace(table, footnotes=(*table.footnotes, _UNCONVERGED))
        for table in tables
    ]


def summary_items(
    result: Result, full: bool, alpha: float, cut: float, ci: str | None
) -> list[Item]:
    """The tables, then the notes that are not already footnotes."""
    notes: list[str] = [note.text for note in all_notes(result) if not note.concerns_estimates]
    if not isinstance(result, Fitted):
        notes.append("This is a saved model. The other tables need the rows of data: fit it again.")
    ending: list[Item] = [Heading("Notes"), *map(Paragraph, notes)] if notes else []
    return [*summary_tables(result, full, alpha, cut, ci), *ending]
