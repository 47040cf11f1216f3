"""Whether two models are judged on the same people, and which row of one is which of the other."""

import numpy as np

from glmlite.analysis.evaluation import EvaluationData
from glmlite.base.arrays import Rows
from glmlite.base.errors import ModelError
from glmlite.data.columns import Column, as_categories, clean_column, same_values
from glmlite.data.frames import select
from glmlite.design.model_data import ModelData
from glmlite.design.model_frame import ModelFrame
from glmlite.fitting.result import Fitted

_PURPOSE = "Comparing two AUCs"


def paired_rows(first: EvaluationData, second: EvaluationData) -> tuple[ModelData, ModelData]:
    """Each model's coding of the rows, in one order. Any other two sets of rows are refused."""
    frames = [each.population.frames.whole(_PURPOSE) for each in (first, second)]
    if (order := _order(*frames)) is None:
        raise ModelError(
            f"The models are judged on different rows ({len(frames[0]):,} and {len(frames[1]):,} "
            "of them), so their AUCs cannot be paired. Missing values are the usual cause: give "
            "both data.dropna(subset=[...]) with the columns of both models."
        )
    if name := _differing_column(first, second, order):
        raise ModelError(
            f"The two fits' rows differ in {name}, so they are not the same people in the same "
            "order. Fit both models to one frame, or give that frame as data=."
        )
    mine, theirs = first.data.whole(_PURPOSE)[:], second.data.whole(_PURPOSE)[order]
    if not _same_outcome(mine, theirs):
        raise ModelError(
            "The models have different outcomes or events, so their AUCs are of different things. "
            "Fit both to the same outcome."
        )
    alike = np.allclose(mine.weight, theirs.weight, rtol=1e-9) and _same(mine.cases, theirs.cases)
    if not (alike and _same(mine.cluster, theirs.cluster)):
        raise ModelError(
            "The models weight or cluster their rows differently, so their AUCs cannot be paired. "
            "Fit both with the same ⟦weights=⟧, ⟦cluster=⟧ or survey."
        )
    return mine, theirs


def _order(first: ModelFrame, second: ModelFrame) -> Rows | None:
    """Rows are the same if they agree in the columns that both models use, and have the same
    index. If one model uses every column of the other, the values alone settle it."""
    if len(first) != len(second):
        return None
    mine, theirs = (f.index if f.kept is None else f.index[f.kept] for f in (first, second))
    shared = first.columns.keys() & second.columns.keys()
    orders: list[Rows] = []
    if mine.equals(theirs) or len(shared) == min(len(first.columns), len(second.columns)):
        orders.append(slice(None))
    if not mine.equals(theirs) and mine.is_unique and theirs.is_unique:
        orders += [places] if (places := theirs.get_indexer(mine)).min() >= 0 else []
    for order in orders:
        if all(_same(first.columns[name], second.columns[name][order]) for name in shared):
            return order
    return None


def _differing_column(first: EvaluationData, second: EvaluationData, order: Rows) -> str | None:
    """Models that share only their outcome can agree in it by sorting. So each model's predictors
    are also looked up in the frame that the other was fitted to."""
    for mine, other in ((first, second), (second, first)):
        frame, theirs = (each.population.frames.whole(_PURPOSE) for each in (mine, other))
        fitted = other.result
        if not isinstance(fitted, Fitted) or fitted.frames is not other.population.frames:
            continue  # these are new data, which both models read from one frame
        names = [n for n in fitted.kept.columns if n in frame.columns.keys() - theirs.columns]
        for name in names:
            found = clean_column(select(fitted.kept.frames[0], [name]).whole(_PURPOSE)[name])
            a, b = frame.columns[name], found[slice(None) if theirs.kept is None else theirs.kept]
            a, b = (a, b[order]) if mine is first else (a[order], b)
            # The same values in another order are a sign of that, and a recoding is not.
            if not _same(a, b) and _same(_sorted(a), _sorted(b)):
                return name
    return None


def _sorted(column: Column) -> Column:
    found = as_categories(column)
    return found[np.argsort(found.recoded(sorted(found.levels, key=str)), kind="stable")]


def _same(first: Column | None, second: Column | None) -> bool:
    if first is None or second is None:
        return first is second
    return same_values(second, first)


def _same_outcome(first: ModelData, second: ModelData) -> bool:
    times = [
        [getattr(rows.follow_up, name, None) for name in ("start", "stop", "competing")]
        for rows in (first, second)
    ]
    return _same(first.y, second.y) and all(map(_same, *times))
