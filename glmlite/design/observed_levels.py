"""Which levels a variable has over all the rows, in what order, and whether they look right."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from glmlite.base import limits
from glmlite.base.errors import DataError, DataWarning, listing
from glmlite.base.notes import Note
from glmlite.data.columns import Categories, not_numbers, spells_number
from glmlite.data.levels import Level, natural_order
from glmlite.formula.functions import Factor

_MEANS_MISSING = re.compile(r"\s*(n[/.]?a\.?|#n/a|nan|null|missing|[.?*-]+|#\w+[!?])\s*", re.I)
# More distinct numbers than this in a text column are a measurement, not codes.
_MOST_CODES = 12


@dataclass(frozen=True)
class ObservedLevels:
    """The levels present, and the orders declared for them. Adds across partitions."""

    present: frozenset[Level]
    orders: tuple[tuple[Level, ...], ...]
    origin: str
    requested: bool
    contrasts: Any

    @classmethod
    def of(cls, column: Categories) -> "ObservedLevels":
        declared = column.origin in ("categorical", "ordered")
        return cls(
            frozenset(column.present()),
            (column.levels,) if declared else (),
            column.origin,
            isinstance(column, Factor),
            column.contrasts if isinstance(column, Factor) else None,
        )

    def __add__(self, other: "ObservedLevels") -> "ObservedLevels":
        orders = tuple(dict.fromkeys(self.orders + other.orders))
        present = self.present | other.present
        return ObservedLevels(present, orders, self.origin, self.requested, self.contrasts)

    @property
    def declared(self) -> tuple[Level, ...]:
        """The declared order, if one of them covers every level."""
        return next((order for order in self.orders if self.present <= set(order)), ())

    @property
    def levels(self) -> tuple[Level, ...]:
        ordered = self.declared or natural_order(self.present)
        return tuple(level for level in ordered if level in self.present)

    def notes(self, name: str) -> Iterator[Note]:
        """Levels that were declared but are empty, and levels that may be one."""
        if empty := [level for level in self.declared if level not in self.present]:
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
        if count > limits.COEFFICIENTS or count > 0.5 * cases + 20 or count == cases >= 10:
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
    measurement = numbers > _MOST_CODES and numbers >= 2 * len(words)
    only_gaps = numbers >= 2 and words and all(map(_MEANS_MISSING.fullmatch, words))
    if measurement or only_gaps:
        raise DataError(f"{not_numbers(name, levels, 'text')} For categories write C({name}).")
    if numbers > 2 and not any(re.search(r"\d", word) for word in words):
        yield Note(
            "numbers_as_text",
            f"{name} holds numbers as text ({listing(natural_order(levels))}), and each is treated "
            "as a category.",
            f"Write C({name}) if that is meant⟦, or convert it with pd.to_numeric‖⟧.",
            DataWarning,
        )
