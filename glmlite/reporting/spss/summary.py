"""A fit's summary: the tables of the SPSS procedure that matches it, and its notes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from glmlite.analysis.prediction import check_cut
from glmlite.base.errors import ConvergenceWarning
from glmlite.output.documents import Report, Table
from glmlite.output.items import Heading, Paragraph
from glmlite.reporting.spss import categories, common, estimates, genlin, logistic
from glmlite.reporting.spss.common import Summary
from glmlite.results.capabilities import (
    EVENTS,
    FIT_STATISTICS,
    IN_MEMORY,
    INDEPENDENCE,
    LEVERAGE,
    LIKELIHOOD,
    MAXIMUM,
    PARALLEL_SLOPES,
    PROBABILITIES,
    ROWS,
    TWO_OUTCOMES,
    Capability,
)

_UNCONVERGED = "The fit did not converge, so its figures are not reliable."
_OF_PEOPLE = (ROWS, MAXIMUM, PROBABILITIES, EVENTS)
# Each table that a procedure may name, and what it needs.
_NEEDS: dict[Callable[[Summary], Iterable[Table]], tuple[Capability, ...]] = {
    estimates.estimates: (),
    common.case_processing: (),
    common.iteration_history: (ROWS, MAXIMUM),
    common.classification: _OF_PEOPLE,
    common.correlation_matrix: (ROWS,),
    genlin.model_information: (ROWS,),
    genlin.goodness_of_fit: (ROWS, FIT_STATISTICS),
    genlin.omnibus: (ROWS,),
    genlin.model_effects: (ROWS,),
    logistic.encoding: (),
    logistic.codings: (ROWS,),
    logistic.block_zero: (ROWS, MAXIMUM, PROBABILITIES),
    logistic.coefficient_tests: (ROWS, MAXIMUM),
    logistic.model_summary: (ROWS, FIT_STATISTICS),
    logistic.hosmer_lemeshow: (*_OF_PEOPLE, TWO_OUTCOMES, INDEPENDENCE),
    logistic.casewise: (IN_MEMORY, LEVERAGE, PROBABILITIES),
    categories.marginal_counts: (),
    categories.model_fitting: (ROWS,),
    categories.pattern_tests: (ROWS, INDEPENDENCE),
    categories.pseudo_r_square: (ROWS, FIT_STATISTICS),
    categories.effect_tests: (ROWS,),
    categories.parallel_lines: (PARALLEL_SLOPES, LIKELIHOOD),
}


def summary_tables(summary: Summary) -> Iterator[Table]:
    """The tables in SPSS's order, less those that have no meaning for this fit."""
    check_cut(summary.cut)
    result, by_name = summary.result, {function.__name__: function for function in _NEEDS}
    stopped = not result.converged and any(n.warning is ConvergenceWarning for n in result.found)
    for name in result.model.procedure.tables.split():
        function = by_name[name.strip("[]")]
        if (summary.full or name in by_name) and result.has(*_NEEDS[function]):
            doubt = [_UNCONVERGED] * (stopped and function is not estimates.estimates)
            yield from (replace(t, footnotes=(*t.footnotes, *doubt)) for t in function(summary))


def summary_report(summary: Summary) -> Report:
    """The tables, then the notes that are not already footnotes."""
    result = summary.result
    notes: list[str] = [note.text for note in result.notes if note.scope != "caveat"]
    if not result.has(ROWS):
        notes.append("This is a saved model. The other tables need the rows of data: fit it again.")
    items = [*summary_tables(summary), *[Heading("Notes")] * bool(notes), *map(Paragraph, notes)]
    return Report(items, title=f"{result.model.title}: {result.info.formula}")
