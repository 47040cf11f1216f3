"""Whether two fits are to the same rows, and one is a special case of the other."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.joint_tests import rows_after_others
from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.data.columns import Categories
from glmlite.design.info import Term
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.design.model_frame import ModelFrame
from glmlite.fitting.result import Sampled
from glmlite.results.capabilities import IN_MEMORY
from glmlite.results.estimate import Test
from glmlite.solvers.linear import complement

_ROWS_TO_CHECK_NESTING = 20_000


def check_same_rows(first: Sampled, second: Sampled) -> None:
    """Refuse fits whose rows, weights or outcomes differ."""
    one, other = first.info.outcome, second.info.outcome
    times, strata = (
        [getattr(fit.spec.formula, part) for fit in (first, second)] for part in ("times", "strata")
    )
    if set(strata[0]) != set(strata[1]):
        raise ModelError("The fits have different strata, so different risk sets. Use the same.")
    if (
        one.name != other.name
        or set(one.levels) != set(other.levels)
        or times[0] != times[1]
        or (times[0] and one != other)
    ):
        raise ModelError(
            f"The fits have different outcomes ({one.name} and {other.name}, or different "
            "categories), so their likelihoods cannot be compared. Fit both to the same outcome."
        )
    for role in sorted({*first.spec.roles, *second.spec.roles} - {"cluster", "time"}):
        if first.spec.roles.get(role) != second.spec.roles.get(role):
            raise ModelError(
                f"The fits differ in {role}=, so their likelihoods cannot be compared. Fit both "
                "with the same."
            )
    mine, theirs = set(first.spec.columns), set(second.spec.columns)
    shared = sorted(mine & theirs)
    values, index = zip(
        *(fit.frames.total(partial(_digest, shared)) for fit in (first, second)), strict=True
    )
    same_rows = mine <= theirs or theirs <= mine or index[0] % 2**64 == index[1] % 2**64
    same_weight = np.isclose(first.counts.weight, second.counts.weight, rtol=1e-10)
    if not (values[0] % 2**64 == values[1] % 2**64 and same_rows and same_weight):
        raise ModelError(
            f"The fits are to different rows or weights ({first.counts.rows:,.0f} and "
            f"{second.counts.rows:,.0f} rows), so their likelihoods cannot be compared. Missing "
            "values are the usual cause: fit both to data.dropna(subset=[...]) with the columns "
            "of both models."
        )


def _digest(names: Sequence[str], frame: ModelFrame) -> tuple[int, int]:
    """Hashes of the rows' values and of their index that do not depend on the rows' order."""
    rows = np.zeros(len(frame), dtype=np.uint64)
    for name in names:
        column = frame.columns[name]
        if not isinstance(column, Categories):
            hashed = pd.util.hash_array(column.astype(float))
        else:
            text = any(isinstance(level, str) for level in column.levels)
            levels = np.array(
                [str(v) if text else v for v in column.levels], object if text else float
            )
            hashed = pd.util.hash_array(levels)[column.codes]
        rows = pd.util.hash_array(rows + hashed)
    index = frame.index if frame.kept is None else frame.index[frame.kept]
    return int(rows.sum()), int(pd.util.hash_pandas_object(index).to_numpy().sum())


def nested(small: Sampled, large: Sampled) -> bool:
    """Whether the larger model can reproduce every fit of the smaller."""
    if not large.model.generalises(small.model):
        return False
    # Slopes that differ by outcome must do so in the larger model too.
    free = large.model.layout.free.all() or contains(large, small, free_only=True)
    return bool(free) and contains(large, small)


def contains(large: Sampled, small: Sampled, free_only: bool = False) -> bool:
    """Whether every linear predictor of the smaller model is one of the larger's."""
    if _by_name(large, small, free_only):
        return True
    if not small.has(IN_MEMORY):
        return False
    # Names do not show that x is in rcs(x, 4). A random linear predictor of the smaller model does.
    stride = 1 + small.flow.analysed // _ROWS_TO_CHECK_NESTING
    mine, theirs = (_columns(each, free_only)[::stride] for each in (small, large))
    target = mine @ np.r_[1, np.random.default_rng(0).normal(size=mine.shape[1] - 1)] - theirs[:, 0]
    fitted = theirs[:, 1:] @ np.linalg.lstsq(theirs[:, 1:], target, rcond=None)[0]
    return bool(np.linalg.norm(target - fitted) <= 1e-7 * np.linalg.norm(target))


def restriction_test(small: Sampled, large: Sampled) -> Test | None:
    """The Wald test, in the larger of two nested fits, of what makes it the smaller."""
    if not small.model.generalises(large.model) or set(small.info.offsets) != set(
        large.info.offsets
    ):
        return None
    kept = _terms(small)
    shared = {key for key, term in kept.items() if term.name in small.model.shared}
    extra = [term for key, term in _terms(large).items() if key not in kept]
    alike = all(
        _terms(large)[key].name in large.model.shared for key in shared & _terms(large).keys()
    )
    if _by_name(large, small, False) and alike:
        test = large.estimate.wald(rows_after_others(large.estimate, large.model.places_of(*extra)))
        if test.df == large.estimate.rank - small.estimate.rank:
            return test
    if not small.has(IN_MEMORY):
        return None
    mine, theirs = (_columns(each, False)[:, 1:] for each in (small, large))
    within: Any = np.linalg.lstsq(theirs, mine, rcond=None)[0]
    spanned = large.each[0].rowwise.layout.mapping(small.each[0].rowwise.layout, within)
    rows = complement(spanned).T @ large.each[0].optimum.coordinates.from_model
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    found = large.estimate.wald(rows)
    return found if large.estimate.estimable(rows) else replace(found, chi_square=np.nan)


def _by_name(large: Sampled, small: Sampled, free_only: bool) -> bool:
    within = _terms(small, free_only).keys() <= _terms(large, free_only).keys()
    return (
        within and set(small.info.offsets) == set(large.info.offsets) and large.info.has_intercept
    )


def _terms(fit: Sampled, free_only: bool = False) -> dict[frozenset[str], Term]:
    return {
        frozenset(fit.info.variables[place].name for place in term.variables): term
        for term in fit.info.terms
        if not (free_only and term.name in fit.model.shared)
    }


def _columns(sampled: Sampled, free_only: bool) -> Floats:
    """The offset, and then the solver's columns."""
    fit = sampled.each[0]  # imputed sets share one design

    def block(_: Floats, z: Compressed, rows: ModelData) -> Floats:
        x = fit.rowwise.matrix.rows(z).T
        offset = np.zeros(len(rows)) if rows.offset is None or free_only else rows.offset
        return np.vstack([offset, x[fit.rowwise.layout.free] if free_only else x])

    return fit.joined(block).T
