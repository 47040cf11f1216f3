"""Transforms that learn from the data: centres, orthogonal polynomials, splines and quantiles.

Each learns a small state from the `Distribution` of its first argument, and is from then on a
function of one row. So frequency weights, Dask partitions and new data all get the same columns.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from formulaic import transforms

from glmlite.base import limits
from glmlite.base.arrays import Floats
from glmlite.base.distribution import Distribution
from glmlite.data.columns import code_type
from glmlite.formula.functions import Factor

State = dict[str, Any]
Basis = dict[str, Floats]
"""Several numeric columns that make one variable, by their suffixes."""


@dataclass(frozen=True)
class Learned:
    """`learn(distribution, *options)` gives the state; `apply(x, **state)` gives the columns.

    One that makes `groups` needs the exact distribution.
    """

    learn: Callable[..., State]
    apply: Callable[..., Floats | Basis | Factor]
    groups: bool = False


def _whole(name: str, value: Any, low: int, high: int) -> int:
    if not isinstance(value, int | float) or not low <= value <= high or value != int(value):
        raise ValueError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def _knot_list(knots: float | Sequence[float]) -> list[float]:
    knots = [knots] if isinstance(knots, int | float) else knots
    if not np.isfinite(np.array(knots, dtype=float)).all():
        raise ValueError("the knots must be finite numbers")
    _whole("the number of knots", len(knots), 0, limits.SPLINE_COLUMNS)
    return sorted(map(float, knots))


def _learn_scale(
    x: Distribution, center: bool | float = True, scale: bool | float = True, ddof: float = 1
) -> State:
    middle = x.mean() if center is True else float(center)
    if scale is True:
        scale = float(np.sqrt((x.values - middle) ** 2 @ x.weights / (x.size - ddof)))
        if not scale > 0:
            raise ValueError("a column with one value cannot be scaled")
    return {"center": middle, "scale": float(scale or 1)}


def _learn_standardize(
    x: Distribution, center: float = True, rescale: float = True, ddof: float = 0, **scale: float
) -> State:
    return _learn_scale(x, center, ddof=ddof, **{"scale": rescale} | scale)


def _scale(x: Floats, center: float, scale: float) -> Floats:
    return (x - center) / scale


def _learn_poly(x: Distribution, degree: int = 1, raw: bool = False) -> State:
    degree = _whole("the degree", degree, 1, limits.DEGREE)
    if raw:
        return {"degree": degree}
    if degree >= len(x.values):
        raise ValueError(f"the degree must be less than the {len(x.values)} distinct values")
    # Three-term recurrence: P[k+1] = (x - alpha[k]) P[k] - norms[k] / norms[k-1] P[k-1].
    alpha: list[float] = []
    norms: list[float] = []
    before, current = np.zeros_like(x.values), np.ones_like(x.values)
    for k in range(degree + 1):
        norms.append(float(current**2 @ x.weights))
        alpha.append(float(x.values * current**2 @ x.weights) / norms[k])
        before, current = (
            current,
            (x.values - alpha[k]) * current - norms[k] / norms[k - 1] * before,
        )
    return {"degree": degree, "alpha": alpha, "norms": norms}


def _poly(
    x: Floats, degree: int, alpha: list[float] | None = None, norms: list[float] | None = None
) -> Basis:
    if alpha is None or norms is None:
        return {str(k): x ** (k + 1) for k in range(degree)}
    columns = [np.zeros_like(x), np.ones_like(x)]
    for k in range(degree):
        columns.append((x - alpha[k]) * columns[-1] - norms[k] / norms[k - 1] * columns[-2])
    return {str(k): columns[k + 1] / np.sqrt(norms[k]) for k in range(1, degree + 1)}


def _learn_bs(
    x: Distribution,
    df: int | None = None,
    knots: Sequence[float] | None = None,
    degree: int = 3,
    include_intercept: bool = False,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    extrapolation: str = "raise",
) -> State:
    degree = _whole("the degree", degree, 0, limits.DEGREE)
    state = _ends(x, df, knots, lower_bound, upper_bound, extrapolation)
    inner = [] if knots is None else _knot_list(knots)
    if any(not state["lower_bound"] <= knot <= state["upper_bound"] for knot in inner):
        raise ValueError(
            "the knots must lie within {lower_bound:g} to {upper_bound:g}".format(**state)
        )
    if df is not None:
        fewest = degree + bool(include_intercept)
        count = _whole("df", df, max(fewest, 1), limits.SPLINE_COLUMNS) - fewest
        inside = x.between(state["lower_bound"], state["upper_bound"])
        inner = inside.quantiles(np.linspace(0, 1, count + 2)[1:-1]).tolist()
    return state | {"knots": inner, "degree": degree, "include_intercept": include_intercept}


def _learn_cubic(
    x: Distribution,
    df: int | None = None,
    knots: Sequence[float] | None = None,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    constraints: Any = None,
    extrapolation: str = "extend",
    *,
    cyclic: bool,
) -> State:
    state = _ends(x, df, knots, lower_bound, upper_bound, extrapolation) | {"cyclic": bool(cyclic)}
    if isinstance(constraints, str) and constraints != "center":
        raise ValueError('constraints must be "center", a matrix, or left out')
    if knots is None:  # at even quantiles of the distinct values
        free = (0 if constraints is None else len(np.atleast_2d(constraints))) + bool(cyclic)
        count = _whole("df", df, max(2 - free, 1), limits.SPLINE_COLUMNS) + free
        inside = x.between(state["lower_bound"], state["upper_bound"]).values
        knots = np.quantile(inside, np.linspace(0, 1, count)[1:-1]).tolist()
    state["knots"] = sorted(set(_knot_list(knots)))
    if constraints == "center":
        columns = _spline(transforms.natural_cubic_spline, x.values, **state).values()
        constraints = [float(column @ x.weights / x.size) for column in columns]
    if constraints is not None:
        state["constraints"] = np.atleast_2d(np.array(constraints, dtype=float)).tolist()
    return state


def _ends(
    x: Distribution, df: object, knots: object, low: float | None, high: float | None, beyond: str
) -> State:
    if df is not None and knots is not None:
        raise ValueError("give df or knots, not both")
    return {
        "lower_bound": float(x.values[0] if low is None else low),
        "upper_bound": float(x.values[-1] if high is None else high),
        "extrapolation": beyond,
    }


def _spline(spline: Callable[..., Any], x: Floats, **state: Any) -> Basis:
    low, high = state["lower_bound"], state["upper_bound"]
    if state["extrapolation"] == "raise":
        x, given = x.clip(low, high), x  # an end may have been saved in single precision
        if (beyond := given[np.abs(given - x) > 1.2e-7 * np.abs(x)]).size:
            raise ValueError(
                f"{beyond[0]:g} is outside the spline's range, {low:g} to {high:g}. Use rcs(), "
                'which is linear beyond its knots, or fit with extrapolation="extend"'
            )
    if "constraints" in state:
        state["constraints"] = np.array(state["constraints"])
    return {str(key): np.asarray(column) for key, column in spline(x, **state).items()}


def _learn_rcs(x: Distribution, knots: int | Sequence[float] = 5) -> State:
    if isinstance(knots, int | float):
        knots = _harrell_knots(x, _whole("the number of knots", knots, 3, limits.SPLINE_COLUMNS))
    distinct = sorted(set(_knot_list(knots)))
    if len(distinct) < 3:
        raise ValueError(
            "a restricted cubic spline needs 3 distinct knots. List them, as in "
            "rcs(x, [1, 2, 4]), or treat a column with few values as categories with C()"
        )
    return {"knots": distinct}


def _harrell_knots(x: Distribution, count: int) -> list[float]:
    """Evenly spaced quantiles, with the rules of R's rms for small samples and tied ends."""
    if len(x.values) - 2 <= count:
        return list(x.values[1:-1])
    outer = 0.1 if count == 3 else 0.05 if count <= 6 else 0.025
    # An end value that alone holds 5% of the cases gets a knot at its neighbour.
    heavy = x.weights / x.size >= 0.05
    tied_low, tied_high = (False, False) if heavy[1:-1].any() else (heavy[0], heavy[-1])
    fixed = [x.values[1]] * int(tied_low) + [x.values[-2]] * int(tied_high)
    rest = x.between(x.values[2 if tied_low else 0], x.values[-3 if tied_high else -1])
    count -= len(fixed)
    knots = rest.quantiles(np.linspace(outer if count > 2 else 0.5, 1 - outer, count))
    if count > 1 and rest.size < 100:
        fifth_lowest, fifth_highest = rest.at_rank([4, rest.size - 5])
        knots[0] = knots[0] if tied_low else fifth_lowest
        knots[-1] = knots[-1] if tied_high else fifth_highest
    return [*fixed, *knots]


def _rcs(x: Floats, knots: list[float]) -> Basis:
    """x itself, then Harrell's cubic terms, scaled by the squared range of the knots."""
    *inner, penultimate, last = knots

    def cube(knot: float) -> Floats:
        return np.asarray(np.maximum(x - knot, 0) ** 3 / (last - knots[0]) ** 2)

    near, far = (cube(knot) / (last - penultimate) for knot in (penultimate, last))
    curved = [cube(knot) - near * (last - knot) + far * (penultimate - knot) for knot in inner]
    return {str(k): column for k, column in enumerate([x, *curved], start=1)}


def _learn_quantiles(x: Distribution, groups: int = 4, *, rows: str = "analysed") -> State:
    """Each group runs up to and includes its cut. One that is empty is left out of `ranks`, and
    its range goes to the next, so that every new value has a group."""
    groups = _whole("the number of groups", groups, 2, limits.QUANTILE_GROUPS)
    if rows not in ("analysed", "all"):
        raise ValueError(f'rows must be "analysed" or "all", not {rows!r}')
    breaks = x.quantiles(np.arange(groups + 1) / groups)
    places = np.searchsorted(breaks[1:-1], x.values, side="left")
    filled = np.unique(places)
    if len(filled) < 2:
        raise ValueError(
            f"so many values are {x.values[-1]:g} that all the rows fall in one group. Choose the "
            "cuts yourself with cut(), or treat a column with few values as categories with C()"
        )
    members = (Distribution(x.values[places == k], x.totals[:, places == k]) for k in filled)
    return {
        "groups": groups,
        "rows": rows,
        "ranks": (filled + 1).tolist(),
        "cuts": breaks[filled[:-1] + 1].tolist(),
        "medians": [float(each.quantiles([0.5])[0]) for each in members],
        "tied": bool(len(filled) < groups or (np.diff(breaks) == 0).any()),
    }


def quantile_names(ranks: Sequence[int]) -> tuple[str, ...]:
    """The levels of `quantiles()`."""
    return tuple(f"Q{rank}" for rank in ranks)


def _quantiles(x: Floats, ranks: list[int], cuts: list[float], **_: Any) -> Factor:
    codes = np.where(np.isfinite(x), np.searchsorted(cuts, x, side="left"), -1)
    return Factor(codes.astype(code_type(len(ranks))), quantile_names(ranks), "ordered")


def _cubic(spline: Callable[..., Any], cyclic: bool = False) -> Learned:
    return Learned(partial(_learn_cubic, cyclic=cyclic), partial(_spline, spline))


LEARNED = {
    "center": Learned(partial(_learn_scale, scale=False), _scale),
    "scale": Learned(_learn_scale, _scale),
    "standardize": Learned(_learn_standardize, _scale),
    "poly": Learned(_learn_poly, _poly),
    "bs": Learned(_learn_bs, partial(_spline, transforms.basis_spline)),
    "cr": _cubic(transforms.natural_cubic_spline),
    "cs": _cubic(transforms.natural_cubic_spline),
    "cc": _cubic(transforms.cyclic_cubic_spline, cyclic=True),
    "rcs": Learned(_learn_rcs, _rcs),
    "quantiles": Learned(_learn_quantiles, _quantiles, groups=True),
}
