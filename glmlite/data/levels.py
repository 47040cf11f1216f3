"""The levels of a categorical variable: their natural order, and finding one by name."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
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
    rf"(?P<bound>{_BOUND})?\s*[$€£]?"
    r"(?P<number>(?:(?<![\w.])(?<!\d )-)?(?:(?:\d*\.\d+|\d+)(?:e[-+]\d+)?|\binf\b))"
)
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?")
_THOUSANDS = re.compile(r"(?<=\d)(?<!\b0)[,'\u2019\s](?=\d{3}(?!\d))")
_DECIMAL_POINT = re.compile(r"(?<!\d)0?\.\d|\d\.(?!\d{3}(?!\d))\d")
_UPWARD = {"+", "more", "over", "above", "older", "plus"}
_DOWNWARD = {"less", "under", "below", "fewer", "younger"}
_RANGE_WORDS = {word.rstrip("s") for word in ("to", "and", "or", *_UPWARD, *_DOWNWARD)}

_Pieces = list[tuple[str, float, int]]


def natural_order(levels: Iterable[Level]) -> list[Level]:
    """Sort levels as a reader would, reading numbers and ranges.

    >>> natural_order([">30", "25-30", "<25"])
    ['<25', '25-30', '>30']
    >>> natural_order(["10-14", "5-9"])
    ['5-9', '10-14']
    """
    levels = list(levels)
    if not any(isinstance(level, str) for level in levels):  # such as the numbers of many pairs
        return sorted(levels)
    readings = _readings(levels)
    return list(max(readings, key=_is_scale) if readings[1:] else readings[0])


def reads_as_scale(levels: Sequence[Level]) -> bool:
    """Whether the levels are numbers or ranges that make sense together in just one order."""
    return len({tuple(reading) for reading in _readings(levels) if _is_scale(reading)}) == 1


def _readings(levels: Sequence[Level]) -> list[dict[Level, _Pieces]]:
    """The levels in order; and again, if every point in them could be that of 1.000 for 1,000."""
    text = " ".join(level for level in levels if isinstance(level, str))
    points = ["."] if "." not in text or _DECIMAL_POINT.search(text) else [".", ""]
    readings = [{level: _pieces(level, point) for level in levels} for point in points]
    return [dict(sorted(r.items(), key=lambda item: (item[1], str(item[0])))) for r in readings]


def _is_scale(reading: dict[Level, _Pieces]) -> bool:
    """Whether the levels have one unit, and each range ends before the next begins."""
    if not reading or any(len(pieces) < 2 for pieces in reading.values()):
        return False
    shared = set.intersection(*map(set, reading.values()))  # such as the 2 of kg/m2
    ranges = []
    for first, *others, last in reading.values():
        words = set(re.findall(r"[^\W\d]+|\+", " ".join(p[0] for p in (first, *others, last))))
        ends = [first[1], *(piece[1] for piece in others if piece not in shared)]
        if others and others[0][0].startswith(("(", "[", ":")):  # Q2 (5-9) goes by its rank
            ends = ends[:1]
        side = first[2] or bool(words & _UPWARD) - bool(words & _DOWNWARD)
        unit = frozenset(word.rstrip("s") for word in words) - _RANGE_WORDS
        ranges.append((ends, 0 if ends[1:] else side, unit))
    return len({unit for *_, unit in ranges if unit}) <= 1 and all(
        low + high == sorted(low + high)
        and (low_side <= 0 or high_side > 0)  # an open end is outermost, but for "0" before "<5"
        and (high_side >= 0 or low_side < 0 or low == [0])
        and (low_unit == high_unit or high[0] - low[-1] <= 1 or low == [0])
        for (low, low_side, low_unit), (high, high_side, high_unit) in pairwise(ranges)
    )


def _pieces(level: Level, point: str) -> _Pieces:
    """A level as (text before a number, the number, its bound), then the text that is left."""
    if not isinstance(level, str):
        return [("", level, 0), ("", -float("inf"), 0)]
    text = level.casefold().replace("−", "-").strip().replace(".", point)
    if text.startswith(("(", "[")):
        text = text[1:]
    else:
        text = re.sub(r"(?<=\d),(?=\d)", ".", _THOUSANDS.sub("", text))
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
    for place, level in enumerate(levels):  # a saved model may hold 5.7 as 5.699999809265137
        if isinstance(level, float) and abs(level) < 1e7 and float(np.float32(level)) == level:
            spelt.setdefault(str(np.float32(level)), place)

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
