"""Which columns enter the imputation model, and whether as numbers or as categories."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from glmlite.base import limits
from glmlite.base.arrays import Floats, Integers
from glmlite.base.errors import DataError, DataWarning, ModelError, check_choice, listing
from glmlite.base.notes import Note
from glmlite.data.columns import Categories, Column, as_categories, as_numbers, clean_column
from glmlite.design.observed_levels import ObservedLevels
from glmlite.formula.functions import Factor

METHODS = ("pmm", "logistic", "nominal", "ordinal")
# As in Table 1, a numeric column with no more whole values than this is taken to hold codes.
_MOST_CODES = 5
_NAMES_AN_ID = re.compile(r"(?i:(^|[\W_])id($|[\W_]))|[a-z]I[Dd]$")
# Whole numbers that are all different, where chance would give this many ties, were handed out.
_TELLING_TIES = 10


@dataclass(frozen=True, eq=False)
class Variable:
    """A column of the imputation model: floats, or a factor whose levels all occur."""

    column: Column
    method: str

    @property
    def values(self) -> Floats | Integers:
        """The numbers, or the codes of the levels."""
        return self.column.codes if isinstance(self.column, Categories) else self.column

    @property
    def rows(self) -> tuple[Integers, Integers]:
        """The rows in which it is observed, and those in which it is missing."""
        gaps = self.values < 0 if isinstance(self.column, Categories) else np.isnan(self.values)
        return np.flatnonzero(~gaps), np.flatnonzero(gaps)


class _UnusableError(Exception):
    """Why a column cannot be in the model, and what would let it in."""


def choose_variables(
    frame: pd.DataFrame, names: Sequence[str], asked: Collection[str], methods: Mapping[str, str]
) -> tuple[dict[str, Variable], list[Note]]:
    """Those of `names` that can be used. Any other is an error if it was `asked` for by name."""
    variables, notes = {}, []
    left_out: dict[tuple[str, str], list[str]] = {}
    for name in names:
        try:
            variables[name] = _variable(frame[name], name in asked, methods.get(name))
        except _UnusableError as error:
            reason, remedy = error.args
            if name in asked and remedy:
                raise DataError(f"{name} cannot be used to impute: {reason}. {remedy}") from None
            left_out.setdefault((reason, remedy), []).append(name)
    for (reason, remedy), columns in left_out.items():
        cause = f"Left out of the imputation ({reason}): {listing(columns, 20)}."
        notes.append(Note("not_in_imputation", cause, remedy, DataWarning))
    for name, variable in variables.items():
        if isinstance(variable.column, Categories):
            notes += ObservedLevels.of(variable.column).notes(name)
    return variables, notes


def _variable(series: pd.Series, asked: bool, method: str | None) -> Variable:
    name = str(series.name)
    if method is not None:
        check_choice(f"methods[{name!r}]", method, METHODS)
    try:
        column = clean_column(series)
    except DataError:
        raise _UnusableError("neither numbers nor words", "Recode it, or leave it out.") from None
    values = column.codes if isinstance(column, Categories) else column.astype(float)
    known = values[values >= 0 if isinstance(column, Categories) else ~np.isnan(values)]
    distinct = pd.unique(known)
    if not len(distinct):
        raise _UnusableError("no observed value", "Check how it was read, or leave it out.")
    if len(distinct) == 1:  # gaps beside a lone "yes" more often mean no than unknown
        remedy = "If a gap stands for another value, fill it in first."
        raise _UnusableError("only one value", remedy * (len(known) < len(values)))
    if isinstance(column, Categories):
        _check_categories(column, name, len(known), asked, method)
        return _categorical(column, name, method)
    if not np.abs(distinct).max() < 1e150:
        raise DataError(f"{name} has infinite values. Correct them, or set them to missing.")
    whole = bool((distinct % 1 == 0).all())
    if whole and not asked and _is_identifier(name, distinct, len(known)):
        remedy = 'If it is needed, give it "pmm" (a number) or "nominal" (groups) in ⟦methods=⟧.'
        raise _UnusableError("an identifier", remedy)
    codes = len(distinct) == 2 or (whole and len(distinct) <= min(_MOST_CODES, len(known) / 2))
    if method == "pmm" or (method is None and not codes):
        return Variable(as_numbers(column, name), "pmm")
    return _categorical(as_categories(column), name, method)


def _is_identifier(name: str, distinct: Floats, known: int) -> bool:
    if _NAMES_AN_ID.search(name):
        return len(distinct) > _MOST_CODES
    # n draws from r whole numbers have at least n (n - 1) / 2r tied pairs, on average.
    ties = known * (known - 1) / 2 / (np.ptp(distinct) + 1)
    return len(distinct) == known and bool(ties > _TELLING_TIES)


def _check_categories(
    column: Categories, name: str, known: int, asked: bool, method: str | None
) -> None:
    observed = ObservedLevels.of(column)
    count = len(observed.present)
    if column.origin == "dates":
        raise _UnusableError("dates", "To use one, make it a number, such as years since a start.")
    if count > known / 2 + 10 or count == known > _MOST_CODES:
        remedy = "If it is a measurement, make it numeric; otherwise leave it out."
        raise _UnusableError("an identifier or free text", remedy)
    if _NAMES_AN_ID.search(name) and count > _MOST_CODES and not asked:
        raise _UnusableError("an identifier", 'If it is needed, give it "nominal" in ⟦methods=⟧.')
    if count > limits.OUTCOME_CATEGORIES and not asked:
        remedy = "Group its values, make it numeric, or name it in ⟦columns=⟧."
        raise _UnusableError(f"over {limits.OUTCOME_CATEGORIES} categories", remedy)
    try:
        list(replace(observed, requested=method is not None).check_predictor(name, np.inf))
    except DataError:
        remedy = 'Make it numeric; or, for categories, give it "nominal" in ⟦methods=⟧.'
        raise _UnusableError("numbers or dates held as text", remedy) from None


def _categorical(column: Categories, name: str, method: str | None) -> Variable:
    observed = ObservedLevels.of(column)
    levels = observed.levels
    if method == "logistic" and len(levels) > 2:
        raise ModelError(
            f'"logistic" is for two values, but {name} has {len(levels):,}. Use "nominal".'
        )
    if method in ("ordinal", "pmm") and len(levels) > 2 and not observed.order_is_known:
        raise DataError(
            f'"{method}" needs an order, and that of {name} is not known: {listing(levels)}. Use '
            '"nominal"⟦, or state it: pd.Categorical(column, [low, ..., high], ordered=True)‖⟧.'
        )
    if method != "pmm" and len(levels) > limits.OUTCOME_CATEGORIES and column.codes.min() < 0:
        raise DataError(
            f"{name} has {len(levels):,} categories, and the most that can be imputed is "
            f"{limits.OUTCOME_CATEGORIES}. Group them, or leave out the rows that lack one."
        )
    if len(levels) == 2 and method != "pmm":
        method = "logistic"
    usual = "ordinal" if _is_ranked(observed) else "nominal"
    return Variable(Factor(column.recoded(levels), levels, "ordered"), method or usual)


def _is_ranked(observed: ObservedLevels) -> bool:
    """Whether an order was stated, and surely as a ranking. `read` marks alphabetical value labels
    as ordered only to keep their sequence. In doubt the nominal model is safe: it assumes less."""
    return observed.origin == "ordered" and replace(observed, origin="categorical").order_is_known
