"""The rows that predictions are judged on, and the distribution of their risks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from glmlite.analysis.effect_tables import shown
from glmlite.analysis.populations import Population
from glmlite.analysis.prediction import check_timed
from glmlite.base.arrays import Floats, Integers
from glmlite.base.distribution import Distribution
from glmlite.base.errors import DataError, check_whole, listing
from glmlite.data.partitions import InMemory, Parts
from glmlite.design.model_data import ModelData, code_rows
from glmlite.fitting.result import Result
from glmlite.models.prediction import Predictor
from glmlite.output.building import Record
from glmlite.results.capabilities import PEOPLE, RISKS, TIMELESS

APPARENT = "These are the rows that the model was fitted to, so the figures are optimistic."
BINNED = "On partitioned data the fitted probabilities are binned, so this is approximate."
_CENSORING = "Inverse probability weights allow for those who were censored before the time."
Reader = Callable[[ModelData], tuple[Floats, ModelData]]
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
    times: Any = None

    @classmethod
    def of(cls, result: Result, data: Any, times: Any = None) -> Self:
        """The fit's own rows, or new `data` with whichever of the fit's weights they have."""
        if data is None:
            fitted = result.with_rows("Judging the model without data=")
            population, coded = Population.of_fit(fitted), fitted.data
        else:
            population = Population.of_data(result, result.spec, data, required="trials")
            coded = population.frames.map(partial(code_rows, population.spec, result.info))
            coded = coded.map(population.sampling.mark)
        if not result.has(TIMELESS):  # censoring is estimated from all the rows together
            coded = InMemory(coded.whole("Judging times to an event"))
        if population.sampling.weighted:  # so that groups of risk do not depend on their unit
            cases, weight = coded.total(lambda rows: (rows.cases.sum(), rows[:].weight.sum()))
            coded = coded.map(lambda rows: replace(rows, prior=rows.prior * (cases / weight)))
        notes = (*(population.notes or [APPARENT]), *[_CENSORING] * (times is not None))
        return cls(result, population, coded, notes, times)

    @property
    def weighted(self) -> bool:
        return self.population.sampling.weighted or self.times is not None

    def reader(self, place: int) -> Reader:
        return risk_reader(self.result.predictors(self.times), place)

    def categories(self) -> Iterator[tuple[dict[str, object], int, Distribution]]:
        """Each prediction, of the event, a category or a time: its key, its place and its risks."""
        result = self.result
        check_timed(result, self.times, "A risk")
        result.require("Judging risks", RISKS, PEOPLE)
        for place, key in enumerate(result.predictors(self.times)(0).keys):
            risks = risk_distribution(self.reader(place), self.data)
            if np.isnan(risks.values).any():
                raise DataError(
                    "The model has no valid prediction for some rows. Leave them out, or ask for "
                    "no time beyond follow-up."
                )
            if not 1e-12 < risks.totals[1].sum() / risks.size < 1 - 1e-12:
                by = f" by time {key['time']}" if "time" in key else ""
                raise DataError(
                    "The data must have cases of every category of the outcome "
                    f"({listing(result.info.outcome.levels)}){by}. Give more rows."
                )
            yield key, place, risks

    def groups(self, place: int, risks: Distribution, count: int) -> pd.DataFrame:
        """Groups by predicted risk. Censoring may depend on the risk, so each has its own weights,
        which makes its observed risk that of Kaplan and Meier, or of Aalen and Johansen."""
        if self.times is None:
            return risk_groups(risks, count)
        rows, read = self.data.whole("Calibration")[:], self.reader(place)
        predicted = read(rows)[0]
        everyone = Distribution.of(predicted, rows.weight, 0 * rows.weight)
        table = risk_groups(everyone, count)
        ends = everyone.at_rank(table["n"].cumsum() - 1e-6)
        members = np.searchsorted(ends, predicted)
        followed = (read(rows[members == k])[1] for k in range(len(table)))
        found = np.array([(each.y @ each.weight, each.weight.sum()) for each in followed])
        complete = np.isclose(found[:, 1], table["n"])  # not if none was followed until the time
        return table.assign(observed=np.where(complete, found[:, 0], np.nan))


def risk_reader(predictors: Callable[[int], Predictor], place: int) -> Reader:
    """A function of some rows: their prediction at `place`, and the rows with the binary outcome
    that it is about."""

    def read(rows: ModelData) -> tuple[Floats, ModelData]:
        predictor = predictors(len(rows))
        risks = predictor.over(rows, lambda block: predictor.means(block)[place])
        return risks, predictor.observed(rows, place)

    return read


def risk_distribution(read: Reader, data: Parts[ModelData]) -> Distribution:
    """The distinct fitted probabilities, with the weight and the weighted events at each."""

    def tally(data: ModelData) -> Distribution:
        risks, rows = read(data[:])
        return Distribution.of(risks, rows.weight, rows.weight * rows.y)

    found = data.total(tally)
    # Equal rows can differ in the last digit of their fitted value, and must stay tied.
    upper = found.values[1:]
    rounding = 1e-11 * np.minimum(np.abs(upper), np.abs(1 - upper)) + 2e-16
    return found.merged(upper - found.values[:-1] <= rounding)


def risk_groups(risks: Distribution, groups: int) -> pd.DataFrame:
    """SPSS's deciles of risk: each group's cases, and its observed and expected events."""
    check_whole("groups", groups, 3)
    starts = _group_starts(risks.weights, groups)
    sums = [np.add.reduceat(each, starts) for each in (*risks.totals, risks.weights * risks.values)]
    columns = dict(zip(("n", "observed", "expected"), sums, strict=True))
    return pd.DataFrame({"group": np.arange(1, len(starts) + 1), **columns})


def _group_starts(sizes: Floats, groups: int) -> Integers:
    """Tied cases are never split. A block of m joins a group of c if c < M and c + m // 2 <= M."""
    target = max(np.floor(sizes.sum() / groups + 0.5), 1)
    before = np.cumsum(sizes) - sizes
    starts = [0]
    while len(starts) < groups:
        first = starts[-1] + 1
        # No group goes on beyond the first block that finds it full.
        open_to = slice(first, np.searchsorted(before, before[first - 1] + 1.001 * target) + 1)
        held = np.round(before[open_to] - before[first - 1], 9)
        refused = np.flatnonzero((held >= target) | (held + sizes[open_to] // 2 > target))
        if not len(refused):
            break
        starts.append(first + int(refused[0]))
    if len(starts) > 1 and sizes[starts[-1] :].sum() < target / 2:
        starts.pop()
    return np.array(starts)


def key_label(key: Record) -> str:
    """The category or the time of a prediction, if it has one."""
    return f"By time {shown(key['time'])}" if "time" in key else str(key.get("outcome", ""))


def by_category(frame: pd.DataFrame) -> pd.DataFrame:
    """Head each prediction's rows, where there are several."""
    against = " against the rest" * ("outcome" in frame)
    return frame.assign(_group=[key_label(row) + against for row in frame.to_dict("records")])
