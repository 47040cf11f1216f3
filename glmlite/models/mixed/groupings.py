"""From the random terms and their rows to the groupings that the solver takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import linalg

from glmlite.base import limits
from glmlite.base.arrays import Floats, Integers
from glmlite.base.errors import DataError, FormulaError, ModelError, listing
from glmlite.data.columns import Column, as_categories
from glmlite.data.levels import Level
from glmlite.design.clusters import Clusters
from glmlite.design.info import DesignInfo
from glmlite.design.model_data import ModelData
from glmlite.design.observed_levels import ObservedLevels
from glmlite.solvers.linear import independent_columns
from glmlite.solvers.mixed.precision import Grouping


@dataclass(frozen=True, eq=False)
class Levels:
    """The `values` of each column of a grouping, and the sorted `keys` of the combinations."""

    values: tuple[tuple[Level, ...], ...]
    keys: Integers

    @classmethod
    def of(cls, columns: Sequence[Column]) -> tuple[Self, Integers]:
        """With each row's level."""
        found = list(map(as_categories, columns))
        values = tuple(ObservedLevels.of(column).levels for column in found)
        places, keys = pd.factorize(_keys(found, values), sort=True)
        return cls(values, keys), places

    def places(self, columns: Sequence[Column]) -> Integers:
        """Each row's level, or -1 for one that is new or missing."""
        return np.asarray(pd.Index(self.keys).get_indexer(_keys(columns, self.values)))

    @property
    def names(self) -> list[Level]:
        codes = np.unravel_index(self.keys, [len(values) for values in self.values])
        parts = [
            [values[code] for code in each] for values, each in zip(self.values, codes, strict=True)
        ]
        return (
            parts[0]
            if len(parts) == 1
            else [":".join(map(str, p)) for p in zip(*parts, strict=True)]
        )


def _keys(columns: Sequence[Column], values: Sequence[Sequence[Level]]) -> Integers:
    keys = np.zeros(len(columns[0]), np.int64)
    for column, levels in zip(columns, values, strict=True):
        codes = as_categories(column).recoded(levels)
        keys = np.where((keys < 0) | (codes < 0), -1, keys * len(levels) + codes)
    return keys


@dataclass(frozen=True, eq=False)
class Group:
    """The places of the random `terms` that share a grouping, and the names of their `effects`."""

    name: str
    terms: tuple[int, ...]
    effects: tuple[str, ...]

    def z(self, rows: ModelData) -> Floats:
        return np.vstack([rows.random[place].z for place in self.terms])

    def columns(self, rows: ModelData) -> tuple[Column, ...]:
        return rows.random[self.terms[0]].groups


def groups_of(info: DesignInfo) -> list[Group]:
    """The groupings, in the order of the formula."""
    places: dict[frozenset[str], list[int]] = {}
    for place, term in enumerate(info.random):
        places.setdefault(term.key, []).append(place)
    return [
        Group(
            info.random[own[0]].name,
            tuple(own),
            tuple(n for p in own for n in info.random[p].names),
        )
        for own in places.values()
    ]


@dataclass(frozen=True, eq=False)
class Posed:
    """A `group` in the rows. The solver's effects are orthonormal within each term, and `to_model`
    takes them to the user's."""

    group: Group
    levels: Levels
    grouping: Grouping
    to_model: Floats

    @classmethod
    def of(cls, group: Group, rows: ModelData) -> Self:
        (levels, codes), z = Levels.of(group.columns(rows)), group.z(rows)
        if len(levels.keys) < 2:
            raise DataError(
                f"{group.name} has only one cluster, so it has no variance to estimate. Remove its "
                "term, or check that it names the right column."
            )
        kept = independent_columns(z.T, 1e-9 * np.linalg.norm(z, axis=1))
        if redundant := [name for place, name in enumerate(group.effects) if place not in kept]:
            raise FormulaError(
                f"The random effect {listing(redundant)} of {group.name} repeats the others, or is "
                "always 0. Write each once, as in (1 + t | g); a factor's slopes need one bar."
            )
        parts = [rows.random[place].z for place in group.terms]
        roots = [np.linalg.qr(part.T / np.sqrt(len(rows)), mode="r") for part in parts]
        to_model = np.linalg.inv(linalg.block_diag(*roots))
        free = linalg.block_diag(*(np.tri(len(part), dtype=bool) for part in parts))
        clusters = Clusters(codes, len(levels.keys))
        return cls(group, levels, Grouping(clusters, to_model.T @ z, free), to_model)


def pose_groupings(info: DesignInfo, rows: ModelData, continuous: bool) -> list[Posed]:
    """The groupings, largest first; or an error if the rows cannot tell their variances."""
    posed = sorted(
        (Posed.of(g, rows) for g in groups_of(info)), key=lambda each: -each.grouping.size
    )
    if (rest := sum(each.grouping.size for each in posed[1:])) > limits.RANDOM_EFFECTS:
        raise ModelError(
            f"Beside {posed[0].group.name}, the groupings have {rest:,} random effects, and the "
            f"limit is {limits.RANDOM_EFFECTS:,}. Remove a grouping or a slope, or use ⟦gee()⟧."
        )
    for each in posed:
        for cause in _obstacles(each, rows, continuous, bool(info.outcome.levels)):
            raise DataError(cause)
    return posed


def _obstacles(posed: Posed, rows: ModelData, continuous: bool, binary: bool) -> Iterator[str]:
    """Counts have a variance of their own, so that a level may have but one."""
    name, grouping, cases = posed.group.name, posed.grouping, rows.cases.sum()
    if not (continuous or binary):
        return
    if cases <= grouping.levels.count:
        yield (
            f"Every row is a cluster of its own in {name}, so the variance between clusters cannot "
            "be told from that between rows. Check the column, or use ⟦glm()⟧."
        )
    if continuous and cases <= grouping.size:
        yield (
            f"{name} has {grouping.size:,} random effects for {cases:,.0f} rows, so their "
            "variances cannot be told from the residual's. Remove a random slope."
        )
    first = np.zeros(grouping.levels.count)
    first[grouping.levels.codes] = rows.y if continuous else np.rint(rows.y)
    if (rows.y == first[grouping.levels.codes]).all():
        yield (
            f"The outcome never varies within a cluster of {name}, so its variance explains all "
            "and there is no maximum. Use ⟦glm()⟧, with a row for each cluster or ⟦cluster=⟧."
        )
