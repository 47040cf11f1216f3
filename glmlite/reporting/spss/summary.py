"""A fit's summary: the tables of the SPSS procedure that matches it, and its notes."""

import importlib
from collections.abc import Iterator
from dataclasses import replace

from glmlite.analysis.prediction import check_cut
from glmlite.base.errors import ConvergenceWarning
from glmlite.output.documents import Report, Table
from glmlite.output.items import Heading, Paragraph
from glmlite.reporting.spss import common, estimates
from glmlite.reporting.spss.common import Summary
from glmlite.results.capabilities import DATA

_UNCONVERGED = "The fit did not converge, so its figures are not reliable."


def summary_tables(summary: Summary) -> Iterator[Table]:
    """The tables in SPSS's order, less those that have no meaning for this fit."""
    check_cut(summary.cut)
    result, procedure = summary.result, summary.result.model.procedure
    own = importlib.import_module(f"{__package__}.{procedure.module}")
    functions = vars(common) | vars(estimates) | vars(own)
    stopped = not result.converged and any(n.warning is ConvergenceWarning for n in result.found)
    for name in procedure.tables.split():
        function = functions[name.strip("[]")]
        if (summary.full or name in functions) and result.has(*getattr(function, "needs", ())):
            doubt = [_UNCONVERGED] * (stopped and name != "estimates")
            yield from (replace(t, footnotes=(*t.footnotes, *doubt)) for t in function(summary))


def summary_report(summary: Summary) -> Report:
    """The tables, then the notes that are not already footnotes."""
    result = summary.result
    notes: list[str] = [note.text for note in result.notes if note not in result.caveats]
    if not result.has(DATA):
        notes.append("This is a saved model. The other tables need the rows of data: fit it again.")
    items = [*summary_tables(summary), *[Heading("Notes")] * bool(notes), *map(Paragraph, notes)]
    return Report(items, title=f"{result.model.title}: {result.info.formula}")
