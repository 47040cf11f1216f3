"""`Weights`: inverse probability weights, tied to the rows that they were estimated on."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats, Integers
from glmlite.base.errors import DataError, counted, listing
from glmlite.base.notes import Note
from glmlite.data.columns import Column, clean_column, same_values
from glmlite.data.frames import column_names, select
from glmlite.data.imputed import NUMBER
from glmlite.data.levels import Level
from glmlite.data.sets import sets_of
from glmlite.design.estimated_weights import EstimatedWeights

NAME = "ipw"


@dataclass(frozen=True, eq=False)
class WeightedSet:
    """One frame's `weights`, and the `columns` behind them. For the rows that the treatment model
    `used`: the `treatment`'s codes, each level's `propensities`, and the `covariates` by variable
    and level."""

    weights: EstimatedWeights
    columns: Mapping[str, Column]
    used: Integers
    treatment: Integers
    propensities: Floats
    covariates: Mapping[tuple[str, str], Floats]

    def by_level(self, weighted: bool) -> Floats:
        """Each of those rows' weight in each level of the treatment."""
        each = self.weights.copies * (np.nan_to_num(self.weights.values) if weighted else 1)
        return np.asarray(
            np.equal.outer(range(len(self.propensities)), self.treatment) * each[self.used]
        )

    def effective_sizes(self) -> Floats:
        """Kish's, (sum of w)^2 / sum of w^2, for each level."""
        totals = self.by_level(weighted=True)
        return np.asarray(
            totals.sum(axis=1) ** 2 / (totals**2 / self.weights.copies[self.used]).sum(axis=1)
        )


@dataclass(frozen=True, eq=False)
class Weighting:
    """What `ipw` did. `target` is the place among the `levels` of the treated, if the weights are
    for them alone. There is one of the `sets` for each imputed set."""

    treatment: str
    levels: tuple[Level, ...]
    target: int | None
    index: pd.Index
    sets: Sequence[WeightedSet]
    labels: Mapping[str, str]
    notes: tuple[Note, ...]
    confounders: Sequence[str]

    def label(self, name: str) -> str:
        return self.labels.get(name, name)

    def matched(self, data: Any) -> list[EstimatedWeights]:
        """The weights of each frame of `data`; or an error if its rows are not their own."""
        frames = sets_of(data)
        if len(self.sets) not in (1, len(frames)):
            raise DataError(
                f"The weights are for {len(self.sets)} imputed sets, and the data have "
                f"{len(frames)}. Give ipw() and this function the same imputed data."
            )
        sets = [*self.sets] * (len(frames) // len(self.sets))
        for frame, own in zip(frames, sets, strict=True):
            if difference := self._difference(frame, own):
                raise DataError(
                    f"These are not the rows that the weights were estimated on: {difference}. "
                    "Call ipw() on these rows. Or, to take the weights as known, make to_series() "
                    'a column before you change the frame, and name it, with ⟦vcov="HC0"⟧.'
                )
        return [own.weights for own in sets]

    def as_column(self, data: Any) -> tuple[pd.DataFrame, str]:
        """A copy of one frame with the weights in it, and the name of their column."""
        frame = select(data, names := column_names(data)).whole("Estimated weights")
        return frame.assign(**{free_name(names): self.matched(data)[0].values}), free_name(names)

    def _difference(self, data: Any, own: WeightedSet) -> str:
        shared = [name for name in own.columns if name in column_names(data)]
        frame = select(data, shared).whole("Estimated weights")
        if len(frame) != len(self.index):
            return f"there are {len(frame):,} and not {len(self.index):,}"
        if not frame.index.equals(self.index):
            return "their index or their order differs"
        changed = [n for n in shared if not same_values(clean_column(frame[n]), own.columns[n])]
        return f"the values of {listing(changed)} differ" * bool(changed)


def free_name(columns: Sequence[str]) -> str:
    """A name for the weights that no column has."""
    return next(name for k in itertools.count() if (name := NAME + "_" * k) not in columns)


class Weights:
    """Inverse probability weights, as `ipw` returns them.

    Give them as `weights=` to a fit, `table1` or `kaplan_meier`, with the data that they were made
    from. Printing them describes how they were made.

    Examples
    --------
    >>> weights = gl.ipw("smoke ~ age + C(race)", birthwt)
    >>> gl.glm("low ~ smoke", birthwt, weights=weights).params.index.tolist()
    ['Intercept', 'smoke']
    """

    def __init__(self, weighting: Weighting) -> None:
        self._weighting = weighting

    def to_series(self) -> pd.Series:
        """The weights as numbers.

        Returns
        -------
        pandas.Series
            The weights, on the data's index. A row with a missing predictor gets NaN, and a person
            who was lost gets 0. For imputed data, the index has a first level that numbers the sets
            from 1.

        Examples
        --------
        >>> gl.ipw("smoke ~ C(race)", birthwt).to_series().mean().round(6).item()
        1.0
        """
        made = self._weighting
        each = [pd.Series(s.weights.values, made.index, name=NAME, copy=True) for s in made.sets]
        return each[0] if len(each) == 1 else pd.concat(dict(enumerate(each, 1)), names=[NUMBER])

    def __repr__(self) -> str:
        made = self._weighting
        sets = f", in each of {len(made.sets)} imputed sets" * (len(made.sets) > 1)
        title = f"Weights for {counted(len(made.index), 'row')}{sets}"
        return "\n".join([title, *(note.text for note in made.notes)])
