"""Which levels a variable has over all the rows, in what order, and whether they look right."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from glmlite.base.errors import DataError, DataWarning, listing
from glmlite.base.notes import Note
from glmlite.data.columns import Categories, not_numbers, spells_number
from glmlite.data.levels import Level, natural_order, reads_as_scale
from glmlite.formula.functions import Factor

_MEANS_MISSING = re.compile(r"\s*(n[/.]?a\.?|#n/a|nan|null|missing|[.?*-]+|#\w+[!?])\s*", re.I)
# A number with a sign, a unit or separators: $1,200, 15% or 70 kg. The groups are its dress.
# The "20s" of an age has no unit.
_DRESSED = re.compile(r"[-+−]?([$€£¥]?) ?-?\.?\d[\d.,'\s]*(?:(?!s$)((?:[%‰°$€£]|[^\W\d])\S*?)s?)?")
# A date in any order of its parts, perhaps with a time; or a time alone.
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*"
_DATE = re.compile(
    rf"(\d{{1,4}}([-/.])\d\d?\2(\d\d){{1,2}}|(\d+\W*{_MONTH}|{_MONTH}\d\d?\W+)\d+)([T :]\d.*)?"
    r"|\d\d?(:\d\d)+",
    re.IGNORECASE,
)
# More distinct numbers than this in a text column are a measurement, not codes.
MOST_CODES = 12


@dataclass(frozen=True)
class ObservedLevels:
    """The levels present, and the orders declared for them. Adds across partitions."""

    present: frozenset[Level]
    orders: tuple[tuple[Level, ...], ...]
    origin: str
    requested: bool
    contrasts: Any
    spans_intercept: bool = True

    @classmethod
    def of(cls, column: Categories) -> "ObservedLevels":
        declared = column.origin in ("categorical", "ordered")
        return cls(
            frozenset(column.present()),
            (column.levels,) if declared else (),
            column.origin,
            isinstance(column, Factor),
            getattr(column, "contrasts", None),
            getattr(column, "spans_intercept", True),
        )

    def __add__(self, other: "ObservedLevels") -> "ObservedLevels":
        orders = tuple(dict.fromkeys(self.orders + other.orders))
        return replace(self, present=self.present | other.present, orders=orders)

    @property
    def declared(self) -> tuple[Level, ...]:
        """The order that the user stated, if any. It is not one on which partitions differ, nor
        that of categories which are merely sorted, as `astype("category")` leaves them."""
        order = self.orders[0] if len(self.orders) == 1 else ()
        if self.origin != "ordered" and all(isinstance(level, str) for level in order):
            words = list(map(str, order))
            return () if words in (sorted(words), sorted(words, key=str.casefold)) else order
        return order

    @property
    def order_is_known(self) -> bool:
        """Whether the order of `levels` was stated or can be read from them, and is no accident."""
        return bool(self.declared) or reads_as_scale(list(self.present))

    @property
    def levels(self) -> tuple[Level, ...]:
        ordered = self.declared or natural_order(self.present)
        return tuple(level for level in ordered if level in self.present)

    def notes(self, name: str) -> Iterator[Note]:
        """Levels that were declared but are empty, and levels that may be one."""
        listed = dict.fromkeys(level for order in self.orders for level in order)
        if empty := [level for level in listed if level not in self.present]:
            yield Note(
                "empty_level", f"{name}: no analysed row has {listing(empty)}, so it was left out."
            )
        for alike in self.look_alikes():
            yield Note(
                "similar_levels",
                f"{name} has levels that differ only in letter case or spaces, and are treated as "
                f"different: {listing(alike)}.",
                "If they are the same, recode them⟦: column.str.strip().str.capitalize()‖⟧.",
                DataWarning,
            )

    def look_alikes(self) -> list[list[str]]:
        """Groups of levels that differ only in letter case or spaces."""
        groups = defaultdict(list)
        for level in self.present:
            if isinstance(level, str):
                groups["".join(level.split()).casefold()].append(level)
        return sorted(sorted(group) for group in groups.values() if len(group) > 1)

    def check_predictor(self, name: str, cases: float) -> Iterator[Note]:
        """Refuse what is very likely not meant as a categorical predictor."""
        count = len(self.present)
        if not self.requested and self.origin == "dates":
            raise DataError(not_numbers(name, [], self.origin))
        if not self.requested and self.origin == "text":
            yield from _check_text(name, sorted(map(str, self.present)))
        if count > 0.5 * cases + 20 or count == cases >= 10:
            raise DataError(
                f"{name} has {count:,} different values in {cases:,.0f} rows, so it looks like an "
                "ID or a measurement, and each value would get a coefficient. Remove it, use it "
                "as a number, or name it in ⟦cluster=⟧ or as the strata of ⟦conditional()⟧."
            )
        if count == 1:
            raise DataError(
                f"{name} has only one level, {listing(self.present)}, in the analysed rows, so "
                "its effect cannot be estimated. Remove it from the formula."
            )


def _check_text(name: str, levels: Sequence[str]) -> Iterator[Note]:
    words = [level for level in levels if not spells_number(level)]
    numbers = len(levels) - len(words)
    measurement = numbers > MOST_CODES and numbers >= 2 * len(words)
    only_gaps = numbers >= 2 and words and all(map(_MEANS_MISSING.fullmatch, words))
    if measurement or only_gaps:
        raise DataError(f"{not_numbers(name, levels, 'text')} For categories write C({name}).")
    figures = [word.strip() for word in words if re.search(r"\d", word)]
    dressed = [found.groups() for found in map(_DRESSED.fullmatch, figures) if found]
    if len(figures) > 1 and all(map(_DATE.fullmatch, figures)):
        kind, remedy = "dates or times", "turn it into a number, such as the years since a start"
    elif len(dressed) > max(2, 2 * (len(figures) - len(dressed))) and len(set(dressed)) == 1:
        kind, remedy = "numbers", "remove the unit or sign to make it numeric"
    elif numbers > 2 and not figures:
        kind, remedy = "numbers", "make it numeric⟦ with pd.to_numeric‖⟧"
    else:
        return
    cause = f"{name} holds {kind} as text ({listing(natural_order(levels))})"
    remedy = f"Write C({name}) if categories are meant, or {remedy}."
    if len(figures) > MOST_CODES:
        raise DataError(f"{cause}. {remedy}")
    yield Note(
        "numbers_as_text", f"{cause}, and each is treated as a category.", remedy, DataWarning
    )
