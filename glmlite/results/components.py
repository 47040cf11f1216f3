"""The parameters of the dependence within clusters, and the clusters' own effects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.results.pooling import pool_values


@dataclass(frozen=True)
class Component:
    """A `measure` of the grouping in `variable`, for the effects or visits that `term` names. The
    `error` is its standard error, if it has one."""

    measure: str
    variable: str
    term: str
    value: float
    error: float = np.nan


def pool_components(sets: Sequence[Sequence[Component]]) -> tuple[Component, ...]:
    """By Rubin's rules on each one's own scale, since a variance may be 0 in some sets."""
    pooled = []
    for alike in zip(*sets, strict=False):
        values, errors = np.array([(each.value, each.error) for each in alike]).T
        known = errors[np.isfinite(errors)]  # one at the end of its range has none of its own
        errors[np.isnan(errors)] = np.sqrt(np.mean(known**2)) if len(known) else np.nan
        found = pool_values(values, errors, np.inf, 0.05)
        pooled.append(
            replace(alike[0], value=float(values.mean()), error=float(found["std_error"]))
        )
    return tuple(pooled)


@dataclass(frozen=True, eq=False)
class GroupEffects:
    """For each of the `levels` of a grouping and each of its `terms`: the most probable effect
    given the data, and its conditional standard deviation."""

    variable: str
    terms: Sequence[str]
    levels: Sequence[object]
    modes: Floats
    errors: Floats
