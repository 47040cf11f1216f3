"""Blocks of whole clusters, over which estimating equations are sums."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats, Integers
from glmlite.data.columns import as_categories
from glmlite.data.levels import Level
from glmlite.design.clusters import Clusters
from glmlite.design.matrix import Compressed, DesignMatrix
from glmlite.design.model_data import ModelData


@dataclass(frozen=True, eq=False)
class Panel:
    """The `rows` of each of the `clusters` stand together, in the order of any `visits`."""

    rows: ModelData
    z: Compressed
    clusters: Clusters
    visits: Integers

    @cached_property
    def copies(self) -> Floats:
        return self.rows.copies

    @cached_property
    def sizes(self) -> Floats:
        """The observations in each cluster."""
        return self.clusters.sums(self.copies)

    @cached_property
    def lags(self) -> Integers:
        """The visits from each row to the next, or 0 if that is in another cluster."""
        return np.asarray(np.diff(self.visits) * (np.diff(self.clusters.codes) == 0))

    @cached_property
    def schedules(self) -> list[tuple[Integers, Integers, Integers]]:
        """For clusters of one size: a line of rows for each, the distinct lines of their visits,
        and which of those each has. A line is known by its bits, so the visits must be under 64."""
        found = []
        for members in self.clusters.by_size():
            which, keys = pd.factorize((1 << self.visits[members]).sum(axis=1))
            lines = np.empty((len(keys), members.shape[1]), np.int64)
            lines[which] = self.visits[members]
            found.append((members, lines, which))
        return found


def places_of(data: ModelData, visits: Sequence[Level]) -> Integers:
    """The place of each row's visit among the `visits`; 0 if there are none."""
    if not visits or data.visit is None:
        return np.zeros(len(data), np.int64)
    return as_categories(data.visit).recoded(visits).astype(np.int64)


def divide(data: ModelData, visits: Sequence[Level], rows: int) -> list[tuple[ModelData, Integers]]:
    """For each block of about so many `rows`: the data, with their subjects and visits numbered,
    and the block's places in them."""
    assert data.subject is not None
    clusters, places = Clusters.of(data.subject), places_of(data, visits)
    if visits:
        by_visit = Clusters(places, len(visits)).order
        order = by_visit[Clusters(clusters.codes[by_visit], clusters.count).order]
    else:
        order = clusters.order
    numbered = replace(data, subject=clusters.codes, visit=places if visits else None)
    even = np.linspace(0, len(data), math.ceil(len(data) / rows) + 1)
    edges = np.unique(clusters.starts[np.searchsorted(clusters.starts, even)])
    return [(numbered, own) for own in np.split(order, edges[1:-1])]


def panel(matrix: DesignMatrix, block: tuple[ModelData, Integers]) -> Panel:
    """From one of the blocks of `divide`. The predictors are kept only as Z."""
    data, own = block
    rows = data[own]
    subjects = np.asarray(rows.subject)
    clusters = Clusters(subjects - subjects[0], int(subjects[-1] - subjects[0]) + 1)
    kept = replace(rows, values=(), subject=None, visit=None)
    return Panel(kept, matrix.compress(rows), clusters, cast(Integers, rows.visit))
