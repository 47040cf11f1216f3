"""What the caller asked of a reader."""

import codecs
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from numbers import Integral, Real

from glmlite.base.errors import DataError, listing, suggestion

Chooser = Callable[[list[str]], list[str]]
MissingValues = str | float | Iterable[str | float]


@dataclass(frozen=True)
class Options:
    """The options of `read`. None leaves the choice to the reader.

    `identifiers` are columns whose codes keep their leading zeros.
    """

    sheet: str | int | None = None
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: int | None = None
    na_values: frozenset[str] | None = None
    identifiers: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        if not (self.sheet is None or isinstance(self.sheet, str) or _is_position(self.sheet)):
            raise DataError(f"⟦sheet={self.sheet!r}⟧ must be a name, or a position counted from 0.")
        if not (self.sep is None or _is_separator(self.sep)):
            raise DataError(f"⟦sep={self.sep!r}⟧ must be one character, such as ';', '\\t' or ' '.")
        if self.decimal not in (None, ".", ","):
            raise DataError(f"⟦decimal={self.decimal!r}⟧ must be '.' or ','.")
        if not (self.encoding is None or _is_encoding(self.encoding)):
            raise DataError(
                f"⟦encoding={self.encoding!r}⟧ is not known. Use one such as 'utf-8' or 'cp1252'."
            )
        if not (self.header is None or _is_position(self.header)):
            raise DataError(f"⟦header={self.header!r}⟧ must be a row number counted from 0.")

    def allow_only(self, allowed: Iterable[str], kind: str) -> None:
        """Refuse an option that would have no effect on this kind of file."""
        for name in (option.name for option in fields(self) if option.default is None):
            if name not in allowed and getattr(self, name) is not None:
                raise DataError(f"⟦The option ‖⟧⟦{name}⟧ does not apply to {kind}. Leave it out.")


def make_options(
    sheet: str | int | None,
    sep: str | None,
    decimal: str | None,
    encoding: str | None,
    header: int | None,
    na_values: MissingValues | None,
) -> Options:
    """The options as the caller spelt them, checked."""
    if sep in (r"\t", r"\s+"):  # as typed in a shell, and as pandas spells runs of spaces
        sep = "\t" if sep == r"\t" else " "
    return Options(sheet, sep, decimal, encoding, header, _spellings(na_values))


def _spellings(na_values: MissingValues | None) -> frozenset[str] | None:
    if na_values is None:
        return None
    several = isinstance(na_values, Iterable) and not isinstance(na_values, str | bytes | dict)
    values = list(na_values) if several else [na_values]  # type: ignore[arg-type]
    if not all(isinstance(value, str | Real) for value in values):
        raise DataError("⟦na_values⟧ must be a list of texts or numbers, such as ['NA', 999].")
    return frozenset(str(value).strip() for value in values)


def choose(names: dict[int, str], wanted: Chooser) -> dict[int, str]:
    """The wanted columns, in the order asked for, out of the names at each position."""
    chosen = list(dict.fromkeys(wanted(list(names.values()))))
    asked = set(chosen)
    found = [(name, position) for position, name in names.items() if name in asked]
    positions, uses = dict(found), Counter(name for name, _ in found)
    for name in chosen:
        if name not in uses:
            hint = suggestion(name, dict.fromkeys(names.values()))
            raise DataError(f"There is no column {name!r}. {hint}")
    if repeated := [name for name in chosen if uses[name] > 1]:
        raise DataError(
            f"More than one column is named {listing(repeated)}. Rename them in the file, or "
            "leave them out with ⟦the option columns‖--columns⟧."
        )
    if not chosen:
        raise DataError("There is no column to read. Name at least one.")
    return {positions[name]: name for name in chosen}


def _is_position(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0


def _is_separator(value: object) -> bool:
    return isinstance(value, str) and len(value) == 1 and value not in '"\r\n\0'


def _is_encoding(name: str) -> bool:
    try:
        "".encode(codecs.lookup(name).name)  # also refuses codecs that are not for text
    except (LookupError, TypeError, ValueError):
        return False
    return True
