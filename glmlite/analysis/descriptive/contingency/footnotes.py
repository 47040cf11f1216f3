"""What a cross-tabulation says of its methods, of its weak points and of its rows."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from glmlite.analysis.descriptive.cohort import Cohort
from glmlite.analysis.descriptive.contingency.layout import SMALL_EXPECTED, Block
from glmlite.analysis.descriptive.contingency.records import MOST_STRATA, lists_strata
from glmlite.base.errors import counted, listed
from glmlite.base.wording import marked
from glmlite.output.building import Record

_RISKS = {"wald": "Wilson's", "exact": "Clopper and Pearson's exact", "mid-p": "mid-p"}
_COMPARISONS = {
    "wald": "Differences and ratios have Wald intervals, on the log scale for ratios.",
    "exact": "Odds ratios are conditional maximum likelihood estimates with exact intervals. Risk "
    "ratios have Koopman's score intervals, and differences Newcombe's.",
    "mid-p": "Odds ratios are median-unbiased estimates with mid-p intervals. Risk ratios have "
    "Koopman's score intervals, and differences Newcombe's.",
}
_SURVEY = (
    "Counts are unweighted, and every other figure is weighted. Intervals follow the design: on "
    "the logit scale for risks, and by the delta method for comparisons. The test is Pearson's "
    "with Rao and Scott's second-order correction, as an F."
)


def footnotes(
    blocks: Sequence[Block], ci: str, compact: bool, design: Sequence[str]
) -> Iterator[str]:
    """A `compact` table has a line for each exposure. `design` describes a survey's, if any."""

    def where(found: Callable[[Block], object], sentence: str) -> str:
        """The sentence, if it is true of any block; after their names if there are several."""
        names = [block.name for block in blocks if found(block)]
        which = "" if len(blocks) == 1 else f"{listed(names)}: "
        return (which + (sentence if which else sentence[0].upper() + sentence[1:])) * bool(names)

    def having(test: Callable[[Record], object]) -> Callable[[Block], bool]:
        return lambda block: any(map(test, block.in_brief if compact else block.records))

    yield _outcome(blocks[0])
    if design:
        yield from (*design, _SURVEY)
        yield where(
            having(lambda r: "estimate" in r and "ci_low" not in r),
            "a figure has no interval where a cell is 0, or a level lies within too few PSUs.",
        )
    else:
        yield from _methods(blocks[0], ci, compact)
        yield where(
            having(lambda r: r.get("_zero")), "a cell is 0, and nothing was added to the counts."
        )
        yield where(
            having(lambda r: r.get("_replaced")),
            "where a zero leaves no Wald interval, an odds ratio has its exact interval, a risk "
            "ratio Koopman's and a difference Newcombe's.",
        )
        small = f"an expected count is under {SMALL_EXPECTED}, so "
        fisher = "p is Fisher's." if compact else "prefer Fisher's test to the chi-square."
        crude = not (compact and blocks[0].stratified)
        yield where(lambda b: crude and b.sparse and b.find("fisher"), small + fisher)
        yield where(
            lambda b: crude and b.sparse and not b.find("fisher"),
            f"{small}the chi-square is doubtful, and the table is too large for Fisher's test. "
            "⟪Merge levels.⟫",
        )
    yield where(lambda b: b.name and len(b.crossing.table) < 2, "only one level has any rows.")
    yield from _strata(blocks, compact, where) if blocks[0].stratified else ()
    yield from _rows(blocks)


def _outcome(block: Block) -> str:
    info = block.crossing.cohort.info
    name = info.column_label(info.outcome.name)
    if not block.crossing.binary:
        return (
            f"{name} has more than two categories, so there are percentages of each level and "
            "tests, but no ratios."
        )
    event = info.outcome.levels[1]
    return f"Event: {name} = {event}." * (info.outcome.form == "category")


def _methods(block: Block, ci: str, compact: bool) -> Iterator[str]:
    compared = _COMPARISONS[ci] * (block.crossing.binary and len(block.crossing.table) > 1)
    if not compact:
        yield f"Risks have {_RISKS[ci]} intervals. {compared}".rstrip()
        if ci != "exact" and "estimate" in block.find("fisher"):
            yield "An exact odds ratio is by conditional maximum likelihood, as in Fisher's test."
        yield "No chi-square has a continuity correction." * (len(block.crossing.table) > 1)
    elif not block.stratified:
        yield "Ratios have Wald intervals, on the log scale." if ci == "wald" else _COMPARISONS[ci]
        yield "p is from Pearson's chi-square test, with no continuity correction."


def _strata(
    blocks: Sequence[Block], compact: bool, where: Callable[[Callable[[Block], object], str], str]
) -> Iterator[str]:
    info = blocks[0].crossing.cohort.info
    crude = "Counts and percentages are crude." if compact else "Crude figures ignore the strata."
    yield f"Adjusted for {listed(list(map(info.label, info.strata)))}. {crude}"
    if blocks[0].crossing.binary:
        yield (
            "Mantel-Haenszel odds ratios have Robins, Breslow and Greenland's intervals, and risk "
            "ratios Greenland and Robins's."
        )
    if compact:
        yield "p is from Mantel and Haenszel's test, with no continuity correction."
        yield where(lambda b: b.crossing.paired, "the strata are pairs, so p is McNemar's, exact.")
    elif pairs := blocks[0].find("mcnemar"):
        yield (
            f"The strata are pairs, of which {pairs['n']:,.0f} differ in both exposure and "
            f"outcome. In {pairs['events']:,.0f} of those, the one with the event has "
            f"{blocks[0].crossing.cohort.name(blocks[0].crossing.cohort.order[1])}."
        )
    else:
        yield where(
            lambda b: not lists_strata(b.crossing), f"over {MOST_STRATA} strata are not listed."
        )
        yield where(
            lambda b: any(
                r["measure"] == "breslow_day" and r.get("_expected", np.inf) < SMALL_EXPECTED
                for r in b.records
            ),
            f"the Breslow-Day test is doubtful, as half or more of the strata have an expected "
            f"count under {SMALL_EXPECTED}.",
        )
    yield where(
        lambda b: any(r["measure"].startswith("mh_") and _has_no_interval(r) for r in b.records),
        "a Mantel-Haenszel ratio has no interval if too few strata hold both levels and an event.",
    )
    yield where(
        lambda b: (
            b.crossing.binary
            and len(b.crossing.strata) > 1
            and b.crossing.counts[..., 1].sum(axis=1).max() == 1
            and b.crossing.counts[..., 1].sum(axis=1).mean() > 0.7
        ),
        "the strata look like sets of one case and its controls. If people were chosen by their "
        "outcome, only the adjusted odds ratio and tests have a meaning.",
    )


def _has_no_interval(record: Record) -> bool:
    return "estimate" in record and "ci_low" not in record


def _causes(cohort: Cohort) -> Iterator[str]:
    """The notes of the reading, with labels in place of the names of incomplete columns."""
    flow, label = cohort.flow, cohort.info.column_label
    gaps = Counter({label(name): rows for name, rows in flow.missing_by_column.items()})
    for reason, rows in replace(flow, missing_by_column=gaps).reasons():
        yield f"{counted(rows, 'row')} of {flow.read:,} left out for {reason}."
    yield from (marked(note.cause) for note in cohort.notes if note.code != "rows_left_out")


def _rows(blocks: Sequence[Block]) -> Iterator[str]:
    """What was left out or assumed. Terms that lost the same rows are named together."""
    cohorts = [block.crossing.cohort for block in blocks]
    causes: dict[str, list[str]] = {}
    for cohort in cohorts:
        for cause in _causes(cohort):
            causes.setdefault(cause, []).append(cohort.heading)
    if len(blocks) > 1:
        total = counted(cohorts[0].flow.read, "row")
        yield f"Each exposure is analysed by itself, on whichever of the {total} are complete."
    for cause, names in causes.items():
        yield f"{listed(names)}: " * (len(names) < len(blocks)) + cause
