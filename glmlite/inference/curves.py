"""Fitted and observed values along one predictor: the numbers behind the curves."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.distribution import Distribution
from glmlite.base.errors import ModelError
from glmlite.design.columns import Categories, as_categories, as_numbers
from glmlite.design.levels import Level
from glmlite.inference.exposures import find_column, natural_exposure
from glmlite.inference.result import Fitted

_MOST_POINTS = 50
_BINS = 12


def numeric_predictor(fitted: Fitted, name: str | None) -> str:
    """The named column, or else the first predictor that is a measurement."""
    columns = fitted.samples.whole("A curve").columns
    candidates = fitted.spec.predictors if name is None else [find_column(fitted.spec, name)]
    factors = {variable.expression.column for variable in fitted.spec.variables if variable.levels}
    numeric = [c for c in candidates if not isinstance(columns[c], Categories) and c not in factors]
    if not numeric:
        raise ModelError(
            "A curve needs a numeric predictor. For categories use gl.plot.forest(fit)."
        )
    return next((c for c in numeric if natural_exposure(fitted, c) is None), numeric[0])


def typical_values(fitted: Fitted, but: str, at: Mapping[str, Level]) -> dict[str, Level]:
    """The other predictors as in `at`, or else at their median or most common level."""
    sample, weight = fitted.samples.whole("A curve"), fitted.designs.whole("A curve")[:].weight
    typical: dict[str, Level] = {}
    for name in fitted.spec.predictors:
        column = sample.columns[name]
        if isinstance(column, Categories) or _has_levels(fitted, name):
            found = as_categories(column)
            typical[name] = found.levels[np.bincount(found.codes, weight).argmax()]
        else:
            typical[name] = float(
                Distribution.of(as_numbers(column, name), weight / weight.min()).quantiles(0.5)
            )
    typical |= {find_column(fitted.spec, name): value for name, value in at.items()}
    return {name: value for name, value in typical.items() if name != but}


def _has_levels(fitted: Fitted, name: str) -> bool:
    """Whether a column is a predictor with levels of its own."""
    in_terms = any(name in variable.expression.columns for variable in fitted.spec.variables)
    return in_terms and natural_exposure(fitted, name) is not None


def observed_means(fitted: Fitted, column: str) -> pd.DataFrame:
    """The mean outcome, or each category's share, with `x` and `n`: at each value of the column,
    or in bins of equal weight if it has many."""
    rows = fitted.designs.whole("A curve")[:]
    x: Floats = as_numbers(fitted.samples.whole("A curve").columns[column], column)
    found = Distribution.of(x, rows.weight, rows.weight * x, *np.atleast_2d(rows.weight * rows.y))
    totals = found.totals
    if len(found.values) > _MOST_POINTS:
        bins = ((np.cumsum(found.weights) - found.weights) * _BINS / found.size).astype(int)
        totals = np.add.reduceat(totals, np.flatnonzero(np.diff(bins, prepend=-1)), axis=1)
    return pd.DataFrame((totals[2:] / totals[0]).T).assign(x=totals[1] / totals[0], n=totals[0])
