"""The steps that a table's estimates are for: a number's unit, and two points on a curve."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from glmlite.analysis.exposures import distribution_of
from glmlite.analysis.terms import reading_of, sharing_columns, terms_named
from glmlite.base.arrays import Floats
from glmlite.base.errors import FormulaError, ModelError
from glmlite.design.info import DesignInfo, Term, Variable
from glmlite.design.labels import Unit
from glmlite.design.model_frame import ModelFrame
from glmlite.design.spec import as_mapping
from glmlite.design.terms import squeezed
from glmlite.fitting.result import Result, Sampled
from glmlite.results.estimate import with_ratios

Shown = Sequence[tuple[Result, Sequence[Term]]]
"""Each fit of a table, with the terms that are listed."""

_RATIOS = {"ratio": "estimate", "ratio_low": "ci_low", "ratio_high": "ci_high"}
_LINEAR = ("estimate", "std_error", "ci_low", "ci_high")
# The quartiles; or, if so many values are tied that those are equal, points further apart.
_POINTS = {
    "upper and lower quartiles": [0.25, 0.75],
    "90th and 10th percentiles": [0.1, 0.9],
    "greatest and least values": [0.0, 1.0],
}


class Points(NamedTuple):
    """Two `values` of a column, the lower first, and what they are."""

    values: Floats
    name: str


def given_units(results: Sequence[Result], per: object) -> dict[str, Unit]:
    """The option `per`, by variable. An SD is that in the first fit to have the variable."""
    units = {}
    for name, size in as_mapping("per", per).items():
        result, variable = _stepped(results, name)
        if isinstance(size, str) and size.lower() == "sd":
            fitted = result.with_data('per="sd"')
            spread = distribution_of(fitted, variable.expression).standard_deviation()
            if not spread > 0:
                raise ModelError(f"{name} has one value, so it has no SD. Remove it from ⟦per=⟧.")
            units[variable.name] = Unit(spread, is_sd=True)
        elif _is_step(size):
            units[variable.name] = Unit(float(size))
        else:
            raise ModelError(f'⟦per⟧ for {name} must be a number above 0, or "sd", not {size!r}.')
    return units


def _is_step(size: Any) -> bool:
    return (
        not isinstance(size, bool) and isinstance(size, numbers.Real) and 0 < float(size) < math.inf
    )


def _stepped(results: Sequence[Result], name: str) -> tuple[Result, Variable]:
    """The number that `name` means. A column's name does not stand for a transform of it."""
    terms_named(results, name, "⟦per⟧")
    variables = [(result, variable) for result in results for variable in result.info.variables]
    named = [(result, v) for result, v in variables if squeezed(v.name) == squeezed(name)]
    if named and is_number(named[0][1]):
        return named[0]
    users = [v for _, v in named] or [v for _, v in variables if name in v.expression.columns]
    if not users:
        raise ModelError(f"{name} is an interaction. Name each of its variables in ⟦per=⟧.")
    if users[0].levels:
        raise ModelError(f"{name} is categorical, so it has no unit. Remove it from ⟦per=⟧.")
    itself = f", or name {users[0].name} itself in ⟦per=⟧" * is_number(users[0])
    raise ModelError(
        f"{name} enters the model as {users[0].name}, so a step in it need not have one effect. "
        f"Compare two values with contrast(){itself}."
    )


def is_number(variable: Variable) -> bool:
    """Whether it is one numeric column, and so neither a factor nor a curve."""
    return not variable.levels and len(variable.fields) == 1


def round_units(shown: Shown, digits: int) -> dict[str, Unit]:
    """A power of ten for each number whose effect for one unit would be lost in rounding."""
    units: dict[str, Unit] = {}
    least = 0.5 * 10.0 ** -max(digits, 2)
    for result, terms in shown:
        for term in (each for each in terms if reading_of(result.model, each) == "effect"):
            places, variables = result.model.places_of(term), result.info.variables
            sizes = np.abs(result.comparisons.values[places])
            reach = 2 * result.comparisons.errors[places]
            # Either the estimate is lost, or the difference between its limits.
            if not ((sizes < least) | (reach < least)).any():
                continue
            for variable in filter(is_number, (variables[place] for place in term.variables)):
                if variable.name in units:
                    continue
                if isinstance(result, Sampled):
                    step = _typical_step(result, variable)
                else:  # with no values to go by, only where the whole interval is lost
                    furthest = float(np.max(sizes + reach))
                    step = 0.5 / furthest if 0 < furthest < least and not term.variables[1:] else 1
                if step >= 10:
                    units[variable.name] = Unit(10.0 ** math.floor(math.log10(step)))
    return units


def _typical_step(fitted: Sampled, variable: Variable) -> float:
    """Two SDs; but no less than 10 if the values span that much, as an indicator's do not."""
    found = distribution_of(fitted, variable.expression)
    return max(2 * found.standard_deviation(), 10) if np.ptp(found.values) >= 10 else 1


def step_of(info: DesignInfo, term: Term, units: Mapping[str, Unit]) -> float:
    """What multiplies a term's coefficients: the product of its variables' units."""
    names = (info.variables[place].name for place in term.variables)
    return math.prod(units[name].size for name in names if name in units)


def scaled(record: Mapping[str, Any], size: float) -> dict[str, float]:
    """Those of a coefficient's numbers that change with the size of the step."""
    linear = {name: record[name] * size for name in _LINEAR}
    with np.errstate(over="ignore"):
        ratios = {new: np.exp(linear[old]) for new, old in _RATIOS.items() if new in record}
    return linear | ratios


def curve_points(shown: Shown) -> dict[str, Points]:
    """For the column of each curve, the two values to compare. All the fits use the first's."""
    points: dict[str, Points] = {}
    for result, terms in shown:
        for column in filter(None, (curve_column(result, term) for term in terms)):
            if column not in points and isinstance(result, Sampled):
                points[column] = spread_points(result, column)
    return points


def spread_points(fitted: Sampled, column: str) -> Points:
    """The first pair of them that differ."""
    found = distribution_of(fitted, column)
    pairs = [Points(found.quantiles(shares), name) for name, shares in _POINTS.items()]
    return next((pair for pair in pairs if np.ptp(pair.values)), pairs[-1])


def curve_column(result: Result, term: Term) -> str | None:
    """The column of a main effect that is a curve, if that curve is all of the column's effect."""
    variable = result.info.variables[term.variables[0]]
    columns = variable.expression.columns
    curved = not (term.variables[1:] or variable.levels or is_number(variable) or columns[1:])
    return columns[0] if curved and not sharing_columns(result.info, term) else None


def curve_contrast(
    result: Result, term: Term, places: Sequence[int], points: Floats, alpha: float
) -> dict[str, float] | None:
    """The second of two points on a curve against the first; `None` if it does not reach them."""
    info = result.info
    variable = info.variables[term.variables[0]]
    frame = ModelFrame({variable.expression.columns[0]: points}, pd.RangeIndex(2), info.context)
    try:
        low, high = np.array(variable.code(frame, info.states)).T
    except FormulaError:
        return None
    gradient = np.zeros(len(result.model.parameters))
    gradient[list(places)] = high - low
    found = result.estimate.delta([result.estimate.linear(gradient)], alpha)[list(_LINEAR)]
    return dict((with_ratios(found) if result.model.effect.is_ratio else found).iloc[0])
