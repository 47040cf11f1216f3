"""The levels of a categorical variable: their natural order, and finding one by name."""

import re
from collections.abc import Iterable, Sequence
from numbers import Number

import numpy as np

from glmlite.base.errors import DataError, listing

Level = str | int | float | bool

# Where a bound sorts among the levels that mention the same number.
_BOUNDS = {
    **dict.fromkeys(["<", "under", "below", "less than", "fewer than", "younger than"], -2),
    **dict.fromkeys(["<=", "=<", "≤", "up to"], -1),
    **dict.fromkeys([">=", "=>", "≥", "at least"], 1),
    **dict.fromkeys([">", "over", "above", "more than", "greater than", "older than"], 2),
}
_BOUND = "|".join(sorted(_BOUNDS, key=len, reverse=True))
_NUMBER = re.compile(
    rf"(?P<bound>{_BOUND})?\s*[$€£]?(?P<number>(?:(?<![\w.])(?<!\d )-)?(?:\d*\.\d+|\d+|\binf\b))"
)
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?")
_THOUSANDS = re.compile(r"(?<=\d),(?=\d{3}(?!\d))")
_RANGE_WORDS = {"to", "and", "or", "more", "less", "over", "under", "above", "older", "plus"}


def natural_order(levels: Iterable[Level]) -> list[Level]:
    """Sort levels as a reader would, reading numbers and ranges.

    >>> natural_order([">30", "25-30", "<25"])
    ['<25', '25-30', '>30']
    >>> natural_order(["10-14", "5-9"])
    ['5-9', '10-14']
    """
    return sorted(levels, key=lambda level: (_pieces(level), str(level)))


def reads_as_scale(levels: Sequence[Level]) -> bool:
    """Whether the levels are numbers or ranges in one unit, so that their order is not a guess."""
    pieces = [_pieces(level) for level in levels]
    units = {
        frozenset(word.rstrip("s") for word in re.findall(r"[^\W\d]+", text))
        - {word.rstrip("s") for word in _RANGE_WORDS}
        for text in (" ".join(piece[0] for piece in level) for level in pieces)
    }
    return all(len(level) > 1 for level in pieces) and len(units - {frozenset()}) <= 1


def _pieces(level: Level) -> list[tuple[str, float, int]]:
    """A level as (text before a number, the number, its bound), then the text that is left."""
    if not isinstance(level, str):
        return [("", float(level), 0), ("", -float("inf"), 0)]
    text = level.casefold().replace("−", "-").strip()
    text = text[1:] if text.startswith(("(", "[")) else _THOUSANDS.sub("", text)
    pieces, end = [], 0
    for match in _NUMBER.finditer(text):
        before = text[end : match.start()].strip()
        pieces.append((before, float(match["number"]), _BOUNDS.get(match["bound"], 0)))
        end = match.end()
    return [*pieces, (text[end:].strip(), -float("inf"), 0)]


def positions(wanted: Iterable[object], levels: Sequence[Level]) -> list[int]:
    """Where each value stands in `levels`, or -1. The number 2 and the text "2" find each other."""
    exact: dict[object, int] = {level: place for place, level in enumerate(levels)}
    spelt = {str(level): place for place, level in enumerate(levels)}

    def place_of(value: object) -> int:
        if isinstance(value, str | Number | np.generic) and value in exact:
            return exact[value]
        return spelt.get(_spelling(value), exact.get(_meaning(value), -1))

    return list(map(place_of, wanted))


def _meaning(value: object) -> float | None:
    """The number or truth value that a text such as "0.50" or "TRUE" spells."""
    if not isinstance(value, str):
        return None
    if _PLAIN_NUMBER.fullmatch(value):
        return float(value)
    return {"true": True, "false": False}.get(value.lower())


def _spelling(value: object) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def find_level(value: object, levels: Sequence[Level], option: str, owner: str) -> int:
    """The place of the level that an option names."""
    place = positions([value], levels)[0]
    if place < 0:
        raise DataError(
            f"{option} names {listing([value])}, but no analysed row of {owner} has that value. "
            f"Choose from {listing(levels, 12)}."
        )
    return place
