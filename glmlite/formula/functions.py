"""The allow-list: every function and constant that a formula may use without `context`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import contrasts as coding

from glmlite.base.arrays import Floats
from glmlite.base.errors import listing
from glmlite.data.columns import (
    Categories,
    Column,
    as_categories,
    as_numbers,
    as_series,
    clean_column,
    code_type,
    plain_level,
)
from glmlite.data.levels import positions


@dataclass(frozen=True)
class Factor(Categories):
    """Categories that the formula asked for, with the contrasts it named."""

    contrasts: Any = None
    spans_intercept: bool = True


def numbers(value: Any, name: str = "The argument") -> Any:
    """A column or a constant as floats. Lists and text have no arithmetic."""
    if isinstance(value, np.ndarray | Categories):
        return as_numbers(value, name)
    if not isinstance(value, int | float | np.number | np.bool_):
        shown = "a transform of several columns" if isinstance(value, dict) else f"{value!r:.40}"
        raise TypeError(f"{shown} is not a number or a single column")
    return np.float64(value)


def put_in_order(column: Column, order: Sequence[object], option: str) -> Categories:
    """Give a column the levels in `order`, which must cover its values."""
    if isinstance(order, str | set) or not hasattr(order, "__iter__"):
        raise ValueError(f"{option} must be a list of the values, in order")
    found, wanted = as_categories(column), [plain_level(level) for level in order]
    places = positions(wanted, found.levels)
    levels = tuple(w if p < 0 else found.levels[p] for w, p in zip(wanted, places, strict=True))
    if len(set(levels)) < len(levels):
        raise ValueError(f"{option} names a level twice")
    if unlisted := [level for level in found.present() if level not in set(levels)]:
        raise ValueError(
            f"{option} leaves out {listing(unlisted)}. Add to the list, or drop those rows"
        )
    return Categories(found.recoded(levels), levels, "ordered")


def _factor(
    x: Column, contrasts: Any = None, *, levels: Any = None, spans_intercept: bool = True
) -> Factor:
    if not isinstance(x, np.ndarray | Categories):
        raise TypeError("the first argument must be a column")
    found = as_categories(x) if levels is None else put_in_order(x, levels, "levels")
    if isinstance(contrasts, type):
        contrasts = contrasts()
    elif isinstance(contrasts, dict) or (isinstance(contrasts, list) and np.ndim(contrasts) == 2):
        contrasts = coding.CustomContrasts(contrasts)
    if contrasts is not None and not isinstance(contrasts, coding.Contrasts):
        raise TypeError(
            "the second argument must be contrasts, such as Sum or Treatment('a'); give an order "
            "as levels=[...]"
        )
    _check_numbers(contrasts)
    return Factor(found.codes, found.levels, found.origin, contrasts, bool(spans_intercept))


def _check_numbers(contrasts: Any) -> None:
    """formulaic would turn these into columns of NaN."""
    if isinstance(contrasts, coding.CustomContrasts):
        matrix = np.array(contrasts.contrasts, dtype=float)
        if matrix.ndim != 2 or not matrix.size or not (np.abs(matrix) < 1e100).all():
            raise ValueError("contrasts must be finite numbers, with a row for each level")
    elif isinstance(contrasts, coding.PolyContrasts) and contrasts.scores is not None:
        scores = np.array(contrasts.scores, dtype=float)
        if len(np.unique(scores[np.abs(scores) < 1e15])) < len(scores):
            raise ValueError("the scores must be different finite numbers")


def _relevel(x: Column, ref: object) -> Factor:
    return replace(_factor(x), contrasts=coding.TreatmentContrasts(ref))


def _treatment(reference: Any = coding.UNSET, base: Any = coding.UNSET) -> Any:
    return coding.TreatmentContrasts(base if reference is coding.UNSET else reference)


def _cut(
    x: Column, breaks: Sequence[float], labels: Sequence[str] | None = None, right: bool = False
) -> Factor:
    """Bands that cover the whole line, so that no value is lost beyond the end breaks."""
    if not isinstance(breaks, list) or not np.isfinite(breaks).any():
        raise TypeError("give the cut points as a list, as in cut(bmi, [25, 30])")
    if any(low >= high for low, high in pairwise(breaks)):
        raise ValueError("the cut points must increase")
    points = [float(point) for point in breaks if np.isfinite(point)]
    shown = [f"{point:.12g}" for point in points]
    first, band, last = ("<={}", ">{}-{}", ">{}") if right else ("<{}", "{}-<{}", ">={}")
    bands = [band.format(low, high) for low, high in pairwise(shown)]
    names = [first.format(shown[0]), *bands, last.format(shown[-1])]
    if labels is not None and not len(set(labels)) == len(labels) == len(names):
        raise ValueError(f"give {len(names)} different labels, for {listing(names)}")
    values = numbers(x)
    codes = np.searchsorted(points, values, side="left" if right else "right")
    codes = np.where(np.isnan(values), -1, codes).astype(code_type(len(names)))
    return Factor(codes, tuple(map(plain_level, labels or names)), "ordered")


def _log(x: Column, base: float | None = None) -> Floats:
    logs: Floats = np.log(numbers(x))
    return logs if base is None else logs / np.log(numbers(base))


def _ifelse(test: Column, yes: Any, no: Any) -> Column:
    holds, failed = numbers(test) != 0, np.isnan(numbers(test))
    if not any(isinstance(each, str | Categories) for each in (yes, no)):
        return np.where(failed, np.nan, np.where(holds, numbers(yes), numbers(no)))
    yes, no = (
        np.array(as_series(each) if isinstance(each, Categories) else each, dtype=object)
        for each in (yes, no)
    )
    return clean_column(pd.Series(np.where(holds, yes, no)).mask(failed))


def _is_missing(x: Column) -> Any:
    return x.codes < 0 if isinstance(x, Categories) else np.isnan(numbers(x))


def _ufunc(function: np.ufunc, *arguments: Any) -> Any:
    # One argument more would be the ufunc's `out`, and would overwrite a column.
    if len(arguments) != function.nin:
        raise TypeError(f"it takes {function.nin} argument(s)")
    return function(*map(numbers, arguments))


def _identity(x: Any) -> Any:
    return x


def _vector(*values: Any) -> list[Any]:
    return list(values)


_UFUNCS = {
    name: partial(_ufunc, value)
    for name, value in vars(np).items()
    if isinstance(value, np.ufunc) and value.nout == 1 and value.signature is None
}
_BARE_UFUNCS = "abs ceil cos exp exp2 expm1 floor log10 log1p log2 sign sin sqrt tan".split()
_CONTRASTS = {
    name: kind
    for kind, names in [
        (coding.SumContrasts, "Sum contr.sum"),
        (coding.HelmertContrasts, "Helmert contr.helmert"),
        (coding.DiffContrasts, "Diff contr.diff contr.sdif"),
        (coding.PolyContrasts, "Poly contr.poly"),
        (coding.SASContrasts, "contr.SAS"),
        (coding.TreatmentContrasts, "Treatment contr.treatment"),
    ]
    for name in names.split()
}

CHOICE_FUNCTIONS = {"ifelse", "np.where"}
GAP_FUNCTIONS = {"is.na", "np.isnan", "np.isfinite"}  # these have an answer for a missing value
FACTOR_FUNCTIONS = ("C", "factor", "as.factor", "relevel")

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{f"{module}.{name}": ufunc for module in ("np", "numpy") for name, ufunc in _UFUNCS.items()},
    **{name: _UFUNCS[name] for name in _BARE_UFUNCS},
    **_CONTRASTS,
    **dict.fromkeys(["Treatment", "contr.treatment"], _treatment),
    **dict.fromkeys(["C", "factor", "as.factor"], _factor),
    **dict.fromkeys(CHOICE_FUNCTIONS, _ifelse),
    "contr.custom": coding.CustomContrasts,
    "relevel": _relevel,
    "cut": _cut,
    "is.na": _is_missing,
    "I": _identity,
    "c": _vector,
    "log": _log,
    "pmin": _UFUNCS["minimum"],
    "pmax": _UFUNCS["maximum"],
}

CONSTANTS: dict[str, Any] = {
    **_CONTRASTS,
    **dict.fromkeys(["TRUE", "T"], True),
    **dict.fromkeys(["FALSE", "F"], False),
    **dict.fromkeys(["Inf", "np.inf"], np.inf),
    **dict.fromkeys(["pi", "np.pi"], np.pi),
    "np.e": np.e,
}
