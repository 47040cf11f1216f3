"""A cohort's follow-up as counts of the people with each history: the same times and status."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from glmlite.analysis.descriptive.cohort import Amounts, Cohort, copies_in, read_cohort
from glmlite.analysis.descriptive.event_curves import Followed
from glmlite.base.arrays import Floats, Integers, Mask, Rows
from glmlite.base.errors import DataError
from glmlite.data.frames import select
from glmlite.design.follow_up import FollowUp, tied
from glmlite.design.info import DesignInfo
from glmlite.design.model_frame import ModelFrame
from glmlite.design.spec import ModelFrameSpec
from glmlite.likelihoods.risk_sets import RiskSets


@dataclass(frozen=True, eq=False)
class Histories:
    """Each has the place of its `status` among the outcome's, and may have `ended` in an event that
    is studied. Its people's weights add up to its `weight`, and their squares to its `squares`."""

    followed: Followed
    status: Integers
    ended: Mask
    weight: Floats
    squares: Floats | None = None

    def __getitem__(self, rows: Rows) -> Self:
        columns: list[Any] = [getattr(self, field.name) for field in fields(self)]
        parts: list[Any] = [None if column is None else column[rows] for column in columns]
        return type(self)(*parts)

    @property
    def copies(self) -> Floats:
        return self.followed.copies

    @cached_property
    def sets(self) -> RiskSets:
        return RiskSets.of(self.followed.follow_up, self.ended)


def read_histories(spec: ModelFrameSpec, data: Any) -> tuple[Cohort, Histories]:
    """There is a history for each line of the cohort's tally. Times that differ only by rounding
    are tied here, since the rule looks at all the distinct times."""
    cohort = read_cohort(spec, select(data, spec.columns), _amounts)
    (status, *times), (copies, *weights) = cohort.keys, cohort.sums
    *start, stop = tied(times)
    if start and (start[0] >= stop).any():
        raise DataError(
            "Some start and stop times differ only by rounding. Round the times, or leave out "
            "those rows."
        )
    causes = 1 + len(cohort.info.outcome.competing) * spec.outcome_type.categories
    followed = Followed(FollowUp(stop, start[0] if start else None), copies)
    return cohort, Histories(followed, status, status < causes, *(weights or [copies]))


def _amounts(spec: ModelFrameSpec, info: DesignInfo, frame: ModelFrame) -> Amounts:
    status = info.outcome.places(spec, frame, info.states, info.outcome.statuses)
    keys = [status, *(frame.numbers(time, info.states) for time in spec.formula.times)]
    amounts = [copies_in(spec, frame)]
    if "weights" in spec.roles:
        weights = frame.numbers(spec.roles["weights"])
        amounts += [amounts[0] * weights, amounts[0] * np.square(weights)]
    return keys, amounts
