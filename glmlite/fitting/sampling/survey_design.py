"""The variance of a total under a survey's design, and the design of PSUs within strata."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats, Integers, Mask, Rows
from glmlite.base.errors import DataError, counted, listing
from glmlite.data.columns import as_categories
from glmlite.design.model_frame import ModelFrame, checked_amounts
from glmlite.design.spec import ModelFrameSpec
from glmlite.results.estimation import GroupTotals

EVERY_ROW = slice(None)


@dataclass(frozen=True, eq=False)
class SurveyDesign(ABC):
    """Each analysed row's place among the `units`, and any degrees of freedom that were stated."""

    units: Integers
    stated_df: float | None

    @abstractmethod
    def variance(self, totals: GroupTotals) -> Floats:
        """The variance of a weighted total, from its parts in each unit."""

    @abstractmethod
    def degrees(self, rows: Rows = EVERY_ROW) -> int:
        """The independent comparisons that the design makes among these rows."""

    @abstractmethod
    def size(self) -> str:
        """Such as `31 PSUs in 15 strata`."""

    def df(self, rows: Rows = EVERY_ROW, spent: int = 0) -> float:
        """Those of a test, in a model that has `spent` some on its slopes."""
        return self.stated_df or self.degrees(rows) - spent

    def variance_of_totals(self, parts: Floats) -> Floats:
        """Of the sum of each column of `parts`, which has a line for each analysed row."""
        return self.variance(GroupTotals.of(self.units, parts))

    def variance_of_ratios(self, tops: Floats, bottoms: Floats) -> Floats:
        """Of such sums over others. A row moves R = T / B by (t - R b) / B."""
        sizes = bottoms.sum(axis=0)
        return self.variance_of_totals((tops - bottoms * (tops.sum(axis=0) / sizes)) / sizes)


@dataclass(frozen=True, eq=False)
class IndependentRows(SurveyDesign):
    """Each row stands for some `copies`, each of which was sampled by itself."""

    copies: Floats

    def variance(self, totals: GroupTotals) -> Floats:
        count, whole = self.copies.sum(), totals.totals.sum(axis=0)
        squares = (totals.totals.T / self.copies[totals.labels].clip(1)) @ totals.totals
        return np.asarray((count * squares - np.outer(whole, whole)) / (count - 1))

    def degrees(self, rows: Rows = EVERY_ROW) -> int:
        return round(float(self.copies[rows].sum())) - 1

    def size(self) -> str:
        return counted(self.degrees() + 1, "independent row")


@dataclass(frozen=True, eq=False)
class StratifiedDesign(SurveyDesign):
    """The units are PSUs, each in a `stratum`. A stratum has a number `sampled`, with those that
    hold no analysed row, and they are a `fraction` of all that it has."""

    stratum: Integers
    sampled: Integers
    fraction: Floats

    @classmethod
    def of(cls, spec: ModelFrameSpec, frame: ModelFrame) -> Self:
        """Number the strata and PSUs over all the rows that were read."""
        rows = AllRows.of(spec, frame)
        strata, names = rows.numbered("strata", np.zeros(len(frame.index), dtype=np.int64))
        units = rows.numbered("psu", np.arange(len(frame.index)))[0]
        known = (strata >= 0) & (units >= 0)
        psu = np.full(len(known), -1)
        psu[known], pairs = pd.factorize(units[known] * len(names) + strata[known])
        stratum = pairs % len(names)
        sampled, fraction = np.bincount(stratum, minlength=len(names)), np.zeros(len(names))
        if "fpc" in spec.roles:
            values = pd.Series(rows.amounts("fpc")[known]).groupby(strata[known])
            fraction = _fractions(values, sampled, names, spec.roles["fpc"].text)
        uncertain = [h for h in np.unique(strata[rows.analysed]) if fraction[h] < 1]
        if lonely := [names[h] for h in uncertain if sampled[h] == 1]:
            raise DataError(
                f"There is only one PSU in stratum {listing(lonely)}, so its variance cannot be "
                "estimated. Merge it with a similar stratum. If you filtered the rows, pass them "
                "all, and name the subpopulation with ⟦Survey(subset=...)‖--survey-subset⟧."
            )
        if len(frame) and not uncertain:
            raise DataError(
                "The finite population correction says that every PSU was sampled, which leaves "
                "no sampling error. Check ⟦Survey(fpc=...)‖--survey-fpc⟧, or leave it out."
            )
        return cls(psu[rows.analysed], spec.survey_settings.get("df"), stratum, sampled, fraction)

    def variance(self, totals: GroupTotals) -> Floats:
        """Within each stratum, (1 - f) n / (n - 1) times the sum of squares of its n PSUs' totals
        about their mean. A PSU with no analysed row has a total of 0."""
        factors = (1 - self.fraction) / (self.sampled - 1).clip(1)
        strata = GroupTotals.of(own := self.stratum[totals.labels], totals.totals)
        squares = (totals.totals.T * (factors * self.sampled)[own]) @ totals.totals
        return np.asarray(squares - (strata.totals.T * factors[strata.labels]) @ strata.totals)

    def _counts(self, rows: Rows) -> tuple[int, int]:
        psus = np.unique(self.units[rows])
        return len(psus), len(np.unique(self.stratum[psus]))

    def degrees(self, rows: Rows = EVERY_ROW) -> int:
        psus, strata = self._counts(rows)
        return psus - strata

    def size(self) -> str:
        psus, strata = self._counts(EVERY_ROW)
        return f"{psus:,} PSUs in {strata:,} {'stratum' if strata == 1 else 'strata'}"


def _fractions(by_stratum: Any, sampled: Integers, names: list[Any], column: str) -> Floats:
    """Each stratum's sampling fraction. If any value is above 1, all are sizes of populations."""
    low, high = by_stratum.agg(["min", "max"]).reindex(range(len(names))).to_numpy().T
    meaning = "Give each stratum's number of PSUs in the population, or the fraction sampled."
    if varying := [names[h] for h in np.flatnonzero(high - low > 1e-9 * high)]:
        raise DataError(f"The fpc column {column} varies in stratum {listing(varying)}. {meaning}")
    if not (high > 1).any():
        return np.asarray(np.nan_to_num(high))
    if small := [names[h] for h in np.flatnonzero(high < sampled * (1 - 1e-9))]:
        raise DataError(
            f"The fpc column {column} is below the number of PSUs sampled in stratum "
            f"{listing(small)}. {meaning}"
        )
    fraction = np.nan_to_num(sampled / high)
    return np.where(fraction > 1 - 1e-9, 1, fraction)


@dataclass(frozen=True, eq=False)
class AllRows:
    """A design's columns in all the rows that were read: the `analysed` ones, and the others."""

    spec: ModelFrameSpec
    analysed: Mask
    parts: tuple[tuple[Mask, ModelFrame], ...]

    @classmethod
    def of(cls, spec: ModelFrameSpec, frame: ModelFrame) -> Self:
        if frame.kept is None:
            return cls(spec, every := np.ones(len(frame), dtype=bool), ((every, frame),))
        others = ModelFrame(frame.left_out, frame.index, frame.context, kept=~frame.kept)
        return cls(spec, frame.kept, ((frame.kept, frame), (~frame.kept, others)))

    def numbered(self, role: str, otherwise: Integers) -> tuple[Integers, list[Any]]:
        """Each row's place among the distinct values, or -1 if it has none; and those values."""
        if role not in self.spec.roles:
            return otherwise, ["the whole sample"]
        labels = np.empty(len(self.analysed), dtype=object)
        for rows, frame in self.parts:
            value: Any = frame.scope({}).value(self.spec.roles[role].tree)
            found = as_categories(value)
            labels[rows] = np.array([*found.levels, None], dtype=object)[found.codes]
        codes, distinct = pd.factorize(labels)
        return codes, list(distinct)

    def _numbers(self, role: str) -> Floats:
        values = np.ones(len(self.analysed))
        for rows, frame in self.parts if role in self.spec.roles else ():
            what = f"The {role.split()[0]} column"
            values[rows] = checked_amounts(frame, self.spec.roles[role], what, whole=False)
        return values

    @cached_property
    def weights(self) -> Floats:
        return self._numbers("weights")

    @cached_property
    def members(self) -> Mask:
        """The rows of the subpopulation."""
        return self._numbers("subset") > 0

    def amounts(self, role: str) -> Floats:
        """A column that only rows which count for nothing may lack: to leave out others for it
        would change the estimates, which do not depend on it."""
        values = self._numbers(role)
        self.refuse(
            np.isnan(values) & (self.weights > 0) & self.members,
            f"The {role.split()[0]} column {self.spec.roles[role].text} is missing",
            "Give it a value in every row that has a weight.",
        )
        return values

    def refuse(self, rows: Mask, problem: str, remedy: str) -> None:
        for own, frame in self.parts:
            frame.refuse(rows[own], problem, remedy)
