"""Fitted and observed values along one predictor: the numbers behind the curves."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import reduce
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.effects.contrast import contrasts
from glmlite.analysis.exposures import distribution_of, find_column, natural_exposure
from glmlite.analysis.prediction import predict
from glmlite.base.arrays import Floats
from glmlite.base.distribution import Distribution
from glmlite.base.errors import ModelError, listing, suggestion
from glmlite.data.columns import (
    Categories,
    as_categories,
    as_numbers,
    clean_column,
    missing_rows,
    plain_level,
)
from glmlite.data.levels import Level
from glmlite.data.partitions import add
from glmlite.fitting.result import Fitted, Sampled

Curves = dict[str, pd.DataFrame]
"""By name, frames of `x`, `estimate`, `ci_low` and `ci_high`."""

_POINTS = 101
_KEYS = ["outcome", "at"]
_MOST_POINTS = 50
_BINS = 12


def numeric_predictor(fitted: Sampled, name: str | None) -> str:
    """The named column, or else the first predictor that is a measurement."""
    info, columns = fitted.info, fitted.each[0].whole()[0].columns
    in_terms = [column for variable in info.variables for column in variable.expression.columns]
    factors = {variable.expression.column for variable in info.variables if variable.levels}
    candidates = in_terms if name is None else [find_column(info, name)]
    numeric = [c for c in candidates if not isinstance(columns[c], Categories) and c not in factors]
    if not numeric:
        raise ModelError(
            "A curve needs a numeric predictor. For categories use gl.plot.forest(fit)."
        )
    return next((c for c in numeric if natural_exposure(fitted, c) is None), numeric[0])


def held_values(fits: Sequence[Sampled], along: str, at: Mapping[str, Any]) -> dict[str, Level]:
    """The fits' other columns as in `at`, or else at their median or most common level."""
    held: dict[str, Level] = {}
    for fitted in fits:
        for name in fitted.info.predictors:
            if name != along and name not in held:
                held[name] = typical_value(fitted, name)
    for name, value in at.items():
        if name not in held:
            raise ModelError(
                f"at names {listing([name])}, which is not one of the other predictors. "
                f"{suggestion(name, held) or 'Leave out at=.'}"
            )
        if np.ndim(value) or pd.isna(value):
            raise ModelError(
                f"at takes one value for {name}, not {value!r}. For several curves, call again "
                "with the same ax=."
            )
        held[name] = plain_level(value)
    return held


def typical_value(fitted: Sampled, name: str) -> Level:
    """A column's median, or its most common level."""
    known = []
    for frame, rows in (each.whole() for each in fitted.each):
        missing = missing_rows(column := frame.columns[name])  # where an ifelse() passes over it
        own = slice(None) if missing is None else ~missing
        known.append((column[own], rows.weight[own] / len(fitted.each)))
    in_terms = any(name in variable.expression.columns for variable in fitted.info.variables)
    if isinstance(column, Categories) or (in_terms and natural_exposure(fitted, name) is not None):
        totals: Counter[Level] = Counter()
        for found, weight in ((as_categories(column), weight) for column, weight in known):
            totals.update(dict(zip(found.levels, np.bincount(found.codes, weight), strict=False)))
        return totals.most_common(1)[0][0]
    tallies = (Distribution.of(as_numbers(column, name), weight) for column, weight in known)
    return _quantiles(reduce(add, tallies), [0.5])[0]


def _quantiles(values: Distribution, probabilities: Sequence[float]) -> list[float]:
    # Ranks count cases, so weights that are fractions are first scaled up.
    scaled = Distribution(values.values, values.totals / min(values.weights.min(), 1))
    return list(map(float, scaled.quantiles(probabilities)))


def fitted_curve(fitted: Sampled, column: str, held: Mapping[str, Level], alpha: float) -> Curves:
    """The mean, or each category's probability, over the range of a column."""
    values = distribution_of(fitted, column).values
    x = np.linspace(values[0], values[-1], _POINTS)
    predicted = predict(
        fitted.model,
        fitted.predictors(),
        pd.DataFrame({column: x, **held}),
        alpha=alpha,
        remarks=False,
    )
    if not fitted.model.categories:
        return {"": predicted.assign(x=x)}
    return {
        str(level): predicted.xs(level, axis="columns", level=1).assign(x=x)
        for level in fitted.info.outcome.levels
    }


def effect_curves(
    fitted: Sampled, column: str, reference: float | None, at: Mapping[str, Any], alpha: float
) -> tuple[float, dict[tuple[str, str], pd.DataFrame]]:
    """The reference, and x'b less its value there: a curve for each outcome and each setting of
    the effect modifiers. They span the 1st to the 99th percentile, and the reference."""
    low, median, high = _quantiles(distribution_of(fitted, column), [0.01, 0.5, 0.99])
    if reference is None:
        # Rounded to within a twentieth of the range, for the axis to state it exactly.
        reference = round(median, 1 - int(np.floor(np.log10(high - low or 1))))
    elif not isinstance(reference, Real) or not np.isfinite(reference):
        raise ModelError(f"reference must be a value of {column}, not {reference!r}.")
    grid = np.linspace(min(low, reference), max(high, reference), _POINTS)
    frame = contrasts(fitted, column, [reference, *grid[grid != reference]], at, alpha)
    if not np.isfinite(frame["estimate"]).any():
        raise ModelError(
            f"The effect of {column} is not estimable, so there is no curve. fit.notes says why."
        )
    frame = frame.assign(x=frame["level"].astype(float), **{k: "" for k in _KEYS if k not in frame})
    origin = pd.DataFrame({"x": [reference], "estimate": 0.0, "ci_low": 0.0, "ci_high": 0.0})
    return float(reference), {
        key: pd.concat([own[list(origin)], origin]).sort_values("x")
        for key, own in frame.groupby(_KEYS, sort=False)
    }


def observed_means(fitted: Sampled, column: str, held: Mapping[str, Level]) -> pd.DataFrame:
    """The mean outcome, or each category's share, with `x` and `n`: at each value of the column,
    or in bins of equal weight if it has many."""

    def tally(each: Fitted) -> Distribution:
        frame, rows = each.whole()
        x, weight = as_numbers(frame.columns[column], column), rows.weight / len(fitted.each)
        summed = [x, _exposure(each, held), *np.atleast_2d(rows.y)]
        return Distribution.of(x, weight, *(weight * values for values in summed))

    found = reduce(add, map(tally, fitted.each))
    totals = found.totals
    if len(found.values) > _MOST_POINTS:
        bins = ((np.cumsum(found.weights) - found.weights) * _BINS / found.size).astype(int)
        totals = np.add.reduceat(totals, np.flatnonzero(np.diff(bins, prepend=-1)), axis=1)
    return pd.DataFrame((totals[3:] / totals[2]).T).assign(x=totals[1] / totals[0], n=totals[0])


def _exposure(fitted: Fitted, held: Mapping[str, Level]) -> Floats | float:
    """Under the log link, each row's exposure as a multiple of the curve's: its dots are rates."""
    info, frame = fitted.info, fitted.whole()[0]
    if fitted.model.likelihood.link.name != "log" or not info.offsets:
        return 1.0
    names = {name for offset in info.offsets for name in offset.columns} & held.keys()
    fixed = {name: clean_column(pd.Series(held[name], index=range(len(frame)))) for name in names}
    own, shown = info.offset(frame), info.offset(frame.with_columns(fixed))
    assert own is not None
    assert shown is not None
    return np.exp(own - shown)
