"""Errors and warnings, and the phrases their messages share."""

import difflib
import math
import sys
import warnings
from collections.abc import Iterable, Sequence
from numbers import Integral
from pathlib import Path
from types import FrameType

from glmlite.base.wording import Message

_PACKAGE = str(Path(__file__).parent.parent)


class GlmliteError(ValueError):
    """Bad input. The message names the cause and the remedy.

    It is a `ValueError`, and the base of `FormulaError`, `DataError` and `ModelError`.
    """

    def __init__(self, *messages: object) -> None:
        super().__init__(*map(Message, messages))


class FormulaError(GlmliteError):
    """The formula cannot be read, or names something that does not exist."""


class DataError(GlmliteError):
    """The data or file cannot be used as it is."""


class ModelError(GlmliteError):
    """The model, or the analysis asked of it, does not make sense."""


class GlmliteWarning(UserWarning):
    """The result stands, but something about it needs attention.

    It is a `UserWarning`, and the base of `SeparationWarning`, `ConvergenceWarning` and
    `DataWarning`.
    """


class SeparationWarning(GlmliteWarning):
    """Some estimates are infinite."""


class ConvergenceWarning(GlmliteWarning):
    """The fit stopped short of the maximum, or on the edge of the model."""


class DataWarning(GlmliteWarning):
    """The data were read or coded in a way that may not be what was meant."""


def warn(message: str, category: type[GlmliteWarning] = DataWarning) -> None:
    """Issue a warning that points at the user's line, however deep the call."""
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(category(Message(message)), stacklevel=depth)


def listing(values: Iterable[object], most: int = 8) -> str:
    """Values for a message, text in quotes: `'a', 'b', 3 and 12 more`."""
    items = list(values)
    shown = ", ".join(repr(str(v)) if isinstance(v, str) else str(v) for v in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def listed(items: Sequence[str]) -> str:
    """`a, b and c`; with semicolons, if an item has a comma of its own."""
    if len(items) < 3:
        return " and ".join(items)
    if any("," in item for item in items):
        return f"{'; '.join(items[:-1])}; and {items[-1]}"
    return f"{', '.join(items[:-1])} and {items[-1]}"


def counted(number: float, noun: str) -> str:
    """A count with its noun: `1 row`, `1,200 rows`."""
    return f"{number:,.10g} {noun}{'' if number == 1 else 's'}"


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = list(known)
    by_lower_case = {str(item).lower(): item for item in names}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {listing([by_lower_case[nearest[0]]])}?"
    return f"Choose from {listing(names, 12)}." if names else ""


def check_choice(option: str, value: object, choices: Sequence[object]) -> None:
    """Refuse a value that is not among an option's choices."""
    if not isinstance(value, str | int | None) or value not in choices:
        raise ModelError(f"⟦{option}={value!r}⟧ is not available. Use {listing(choices, 12)}.")


def check_whole(option: str, value: object, least: int, most: float = math.inf) -> None:
    """Refuse a value that is not a whole number in an option's range."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        to = f" to {most}" * (most < math.inf)
        raise ModelError(f"⟦{option}⟧ must be a whole number from {least}{to}, not {value!r}.")
