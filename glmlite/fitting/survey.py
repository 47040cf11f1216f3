"""A survey's design, and the variance of a total under it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats, Integers
from glmlite.base.errors import DataError, listing
from glmlite.data.columns import as_categories
from glmlite.design.model_frame import ModelFrame
from glmlite.design.spec import ModelFrameSpec
from glmlite.formula.evaluation import Scope
from glmlite.results.estimation import GroupTotals


@dataclass(frozen=True, kw_only=True)
class Survey:
    """A survey's design, by the names of its columns.

    Parameters
    ----------
    weights, strata, psu : str
        PSUs are nested in strata, and taken as sampled with replacement.
    subset : str
        A column of true and false, or a condition such as `"age >= 18"`. The other rows still
        count in the design.

    Examples
    --------
    >>> design = gl.Survey(weights="lwt", strata="race", subset="age >= 18")
    >>> gl.glm("low ~ smoke", birthwt, survey=design).df_resid
    160.0
    """

    weights: str | None = None
    strata: str | None = None
    psu: str | None = None
    subset: str | None = None


@dataclass(frozen=True, eq=False)
class SurveyDesign:
    """The PSU of each analysed row, the stratum of each PSU, and each stratum's number of PSUs in
    the whole sample, with those that hold no analysed row."""

    psu: Integers
    stratum: Integers
    sampled: Integers

    @property
    def n_psus(self) -> int:
        return len(np.unique(self.psu))

    @property
    def n_strata(self) -> int:
        return len(np.unique(self.stratum[self.psu]))

    def variance(self, psus: GroupTotals) -> Floats:
        """Within each stratum, n / (n - 1) times the sum of squares of its n PSUs' totals about
        their mean. A PSU with no analysed row has a total of 0."""
        sampled = self.sampled[self.stratum[psus.labels]]
        strata = GroupTotals.of(self.stratum[psus.labels], psus.totals)
        squares = (psus.totals.T * (sampled / (sampled - 1))) @ psus.totals
        variance: Floats = (
            squares - (strata.totals.T / (self.sampled[strata.labels] - 1)) @ strata.totals
        )
        return variance


def survey_design(spec: ModelFrameSpec, frame: ModelFrame) -> SurveyDesign:
    """Number the strata and PSUs over all the rows that were read."""
    size, left_out = len(frame), len(frame.index) - len(frame)

    def numbered(role: str, otherwise: Integers) -> tuple[Integers, list[Any]]:
        if role not in spec.roles:
            return otherwise, ["the whole sample"]
        parts = [frame.scope({}), Scope(frame.left_out, left_out, frame.context, {})]
        labels = []
        for scope in parts[: 1 + bool(left_out)]:
            value: Any = scope.value(spec.roles[role].tree)
            found = as_categories(value)
            labels.append(np.array([*found.levels, None], dtype=object)[found.codes])
        codes, distinct = pd.factorize(np.concatenate(labels))
        return codes, list(distinct)

    strata, names = numbered("strata", np.zeros(size + left_out, dtype=np.int64))
    units = numbered("psu", np.arange(size + left_out))[0]
    known = (strata >= 0) & (units >= 0)
    psu, pairs = pd.factorize(units[known] * len(names) + strata[known])
    stratum = pairs % len(names)
    sampled = np.bincount(stratum)
    if lonely := [names[h] for h in np.unique(strata[:size]) if sampled[h] == 1]:
        raise DataError(
            f"There is only one PSU in stratum {listing(lonely)}, so its variance cannot be "
            "estimated. Merge it with a similar stratum. If you filtered the rows, pass them all, "
            "and name the subpopulation with ⟦Survey(subset=...)‖--survey-subset⟧."
        )
    return SurveyDesign(psu[:size], stratum, sampled)
