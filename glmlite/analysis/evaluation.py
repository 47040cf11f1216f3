"""The rows that predictions are judged on, and the distribution of their risks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from glmlite.analysis.populations import Population
from glmlite.base.arrays import Floats, Integers
from glmlite.base.distribution import Distribution
from glmlite.base.errors import DataError, check_whole, listing
from glmlite.data.partitions import Parts
from glmlite.design.model_data import ModelData, code_rows
from glmlite.fitting.result import Result

APPARENT = "These are the rows that the model was fitted to, so the figures are optimistic."
BINNED = "On partitioned data the fitted probabilities are binned, so this is approximate."
PERFORMANCE = {
    "auc": "Area under the ROC curve",
    "brier": "Brier score",
    "intercept": "Calibration intercept",
    "slope": "Calibration slope",
}


@dataclass(frozen=True, eq=False)
class EvaluationData:
    """Rows to judge a model on, coded, with any weights scaled to the number of cases."""

    result: Result
    population: Population
    data: Parts[ModelData]
    notes: tuple[str, ...]

    @classmethod
    def of(cls, result: Result, data: Any) -> Self:
        """The fit's own rows, or new `data` with whichever of the fit's weights they have."""
        if data is None:
            fitted = result.with_rows("Judging the model without data=")
            population, coded = Population.of_fit(fitted), fitted.data
        else:
            population = Population.of_data(result, result.spec, data, required="trials")
            coded = population.frames.map(partial(code_rows, population.spec, result.info))
            coded = coded.map(population.sampling.mark)
        if population.sampling.weighted:  # so that groups of risk do not depend on their unit
            cases, weight = coded.total(lambda rows: (rows.cases.sum(), rows[:].weight.sum()))
            coded = coded.map(lambda rows: replace(rows, prior=rows.prior * (cases / weight)))
        return cls(result, population, coded, population.notes or (APPARENT,))

    def categories(self) -> Iterator[tuple[dict[str, object], int, Distribution]]:
        """The event, or each category against the rest: its key, its place and its risks."""
        model = self.result.model
        for place, level in enumerate(model.categories or [None]):
            risks = risk_distribution(self.result, self.data, place)
            if np.isnan(risks.values).any():
                raise DataError("The model has no valid prediction for some rows. Leave them out.")
            if not 1e-12 < risks.totals[1].sum() / risks.size < 1 - 1e-12:
                raise DataError(
                    "The data must have cases of every category of the outcome "
                    f"({listing(model.info.outcome.levels)}). Give more rows."
                )
            yield {} if level is None else {"outcome": str(level)}, place, risks


def risk_reader(result: Result, place: int) -> Callable[[ModelData], tuple[Floats, Floats]]:
    """A function of some rows: their fitted and observed shares in the category at `place`.
    It holds none of the fit's rows, and so is small enough to send to a worker."""
    model, estimate = result.model, result.estimate

    def read(rows: ModelData) -> tuple[Floats, Floats]:
        predictor = model.predictor(estimate, len(rows))
        risks = predictor.over(rows, lambda block: predictor.means(block)[place])
        return risks, rows.y[place] if rows.categories else rows.y

    return read


def risk_distribution(result: Result, data: Parts[ModelData], place: int = 0) -> Distribution:
    """The distinct fitted probabilities, with the weight and the weighted events at each."""
    read = risk_reader(result, place)

    def tally(data: ModelData) -> Distribution:
        risks, y = read(rows := data[:])
        return Distribution.of(risks, rows.weight, rows.weight * y)

    found = data.total(tally)
    # Equal rows can differ in the last digit of their fitted value, and must stay tied.
    rounding = 1e-11 * np.minimum(np.abs(found.values), np.abs(1 - found.values)) + 2e-16
    starts = np.flatnonzero(~(np.diff(found.values, prepend=-np.inf) <= rounding))
    totals = np.add.reduceat(found.totals, starts, axis=1)
    return Distribution(found.values[starts], totals, found.exact)


def risk_groups(risks: Distribution, groups: int) -> pd.DataFrame:
    """SPSS's deciles of risk: each group's cases, and its observed and expected events."""
    check_whole("groups", groups, 3)
    starts = _group_starts(risks.weights, groups)
    sums = np.add.reduceat([*risks.totals, risks.weights * risks.values], starts, axis=1)
    columns = dict(zip(("n", "observed", "expected"), sums, strict=True))
    return pd.DataFrame({"group": np.arange(1, len(starts) + 1), **columns})


def _group_starts(sizes: Floats, groups: int) -> Integers:
    """Tied cases are never split. A block of m joins a group of c if c < M and c + m // 2 <= M."""
    target = max(np.floor(sizes.sum() / groups + 0.5), 1)
    before = np.cumsum(sizes) - sizes
    starts = [0]
    while len(starts) < groups:
        first = starts[-1] + 1
        held = np.round(before[first:] - before[first - 1], 9)
        refused = np.flatnonzero((held >= target) | (held + sizes[first:] // 2 > target))
        if not len(refused):
            break
        starts.append(first + int(refused[0]))
    if len(starts) > 1 and sizes[starts[-1] :].sum() < target / 2:
        starts.pop()
    return np.array(starts)


def by_category(frame: pd.DataFrame) -> pd.DataFrame:
    """Head each category's rows, where there are several."""
    return (
        frame.assign(_group=frame["outcome"] + " against the rest") if "outcome" in frame else frame
    )
