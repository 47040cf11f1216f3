"""One fit from those to several imputed data sets."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from glmlite.base.errors import DataWarning
from glmlite.base.notes import Note
from glmlite.data.partitions import InMemory
from glmlite.data.sets import Sets
from glmlite.design.model_frame import Flow
from glmlite.fitting.result import FitStatistics, Fitted, Result, Sampled
from glmlite.results.capabilities import EVENTS, RISK_SETS
from glmlite.results.estimate import Estimate
from glmlite.results.pooling import pool_estimates

# With fewer than this to spare, rows of counts are a table's cells, which say nothing of its size.
_FEWEST_ROWS = 30


@dataclass(frozen=True, eq=False, kw_only=True)
class PooledFit(Sampled):
    """Its counts are the means over the sets."""

    @property
    def statistics(self) -> FitStatistics:
        return FitStatistics()

    @property
    def null_deviance(self) -> float:
        return np.nan

    @cached_property
    def recorded(self) -> tuple[Note, ...]:
        return (*self.found, *_merged([each.recorded[len(each.found) :] for each in self.sets]))


def pool_fits(sets: Sequence[Fitted], flow: Flow, notes: Sequence[Note]) -> PooledFit:
    """The fits share one design, of which the `flow` and the `notes` are."""
    first, df = sets[0], float(np.mean(list(map(complete_df, sets))))
    found = [*notes, *_merged([each.found for each in sets])]
    if len(sizes := sorted({each.flow.analysed for each in sets})) > 1:
        cause = f"The sets have different N ({sizes[0]:,} to {sizes[-1]:,}), so their fits are not "
        remedy = "Impute every missing value in every set."
        found.append(
            Note("unequal_sets", f"{cause}of the same people.", remedy, DataWarning, "caveat")
        )
    return PooledFit(
        spec=first.spec,
        options=replace(first.options, model=first.model.pooled([each.model for each in sets])),
        estimate=pool_estimates(_comparable(sets), df),
        flow=flow,
        found=tuple(found),
        converged=all(each.converged for each in sets),
        iterations=max(each.iterations for each in sets),
        on_boundary=any(each.on_boundary for each in sets),
        sets=sets,
        frames=Sets([InMemory(each.frames.whole("Pooling")) for each in sets]),
        data=Sets([InMemory(each.data.whole("Pooling")) for each in sets]),
    )


def _comparable(sets: Sequence[Fitted]) -> list[Estimate]:
    """Where the sets differ in what is redundant, a coefficient that takes up a redundant column's
    effect is not the same comparison in all of them."""
    if len({tuple(each.estimate.redundant) for each in sets}) == 1:
        return [each.estimate for each in sets]
    return [replace(each.comparisons, redundant=np.zeros(0, np.int64)) for each in sets]


def complete_df(result: Result) -> float:
    """The degrees of freedom with complete data: those of its t tests; or else, as mice has it, of
    its people or for times of its events."""
    if np.isfinite(result.estimate.df):
        return result.estimate.df
    counts = result.counts
    size = counts.outcomes[1] if result.has(RISK_SETS) else counts.cases
    df = size * result.model.likelihood.n_predictors - result.estimate.rank
    return max(df, 1) if result.has(EVENTS) or df >= _FEWEST_ROWS else np.inf


def _merged(sets: Sequence[Sequence[Note]]) -> Iterator[Note]:
    """Each kind of note as the first set to have it words it, saying so if some have none."""
    counts = Counter(code for notes in sets for code in {note.code for note in notes})
    for code, count in sorted(counts.items()):
        first = next(notes for notes in sets if any(note.code == code for note in notes))
        some = f"In {count} of the {len(sets)} imputed sets: " * (count < len(sets))
        yield from (replace(n, cause=some + n.cause) for n in first if n.code == code)
