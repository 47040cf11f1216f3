"""The parameters of the dependence within clusters, and the clusters' own effects."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from glmlite.base.arrays import Floats


@dataclass(frozen=True)
class Component:
    """A `measure` of the grouping in `variable`, for the effects or visits that `term` names. The
    `error` is its standard error, if it has one."""

    measure: str
    variable: str
    term: str
    value: float
    error: float = np.nan


@dataclass(frozen=True, eq=False)
class GroupEffects:
    """For each of the `levels` of a grouping and each of its `terms`: the most probable effect
    given the data, and its conditional standard deviation."""

    variable: str
    terms: Sequence[str]
    levels: Sequence[object]
    modes: Floats
    errors: Floats
