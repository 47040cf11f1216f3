"""Step curves in time, and the table that shows some of their points and carries them whole."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats, Integers, Mask, Rows
from glmlite.base.distribution import Distribution
from glmlite.base.errors import DataWarning
from glmlite.base.notes import Note
from glmlite.design.follow_up import FollowUp, checked_times
from glmlite.output.building import Field, Record, build, confidence, label
from glmlite.output.documents import Table
from glmlite.output.items import Cell, Number, Style
from glmlite.output.numbers import p_phrase

ROUNDING = np.sqrt(np.finfo(float).eps)
_ROUND_STEPS = (1, 2, 2.5, 5, 10)
_MOST_STEPS = 7


@dataclass(frozen=True, eq=False)
class Curve:
    """One group's curve for one `outcome`. `steps` has a row for time 0 and then for each jump,
    with the columns `time`, `estimate`, `std_error`, `ci_low` and `ci_high`. It is known up to the
    `end` of follow-up; and for ever, if it is `complete` because everyone has had an event."""

    group: str
    steps: pd.DataFrame
    end: float
    censored: Floats
    complete: bool = False
    outcome: str = ""

    def places(self, times: Floats) -> Integers:
        """The step in force at each of these times."""
        own = self.steps["time"].to_numpy()
        return np.searchsorted(own, _as_recorded(times, own), side="right") - 1

    def known(self, times: Floats) -> Mask:
        return (_as_recorded(times, np.array([self.end])) <= self.end) | self.complete

    def records(self, times: Floats, so_far: Floats, followed: "Followed") -> list[dict[str, Any]]:
        """The estimates at these times, with nothing beyond follow-up; and the counts, of which the
        events `so_far` are given for each step."""
        places = self.places(times)
        found = np.where(self.known(times)[:, None], self.steps.to_numpy()[places, 1:], np.nan)
        lines = np.c_[found, times, so_far[places], followed.at_risk(times)].tolist()
        names = [*self.steps.columns[1:], "time", "events", "at_risk"]
        return [dict(zip(names, line, strict=True)) for line in lines]


@dataclass(frozen=True, eq=False)
class Followed:
    """When the people of a group were under observation. A row stands for `copies` of them."""

    follow_up: FollowUp
    copies: Floats

    def __getitem__(self, rows: Rows) -> "Followed":
        return Followed(self.follow_up[rows], self.copies[rows])

    def at_risk(self, times: Floats) -> Floats:
        """Those followed until each time at least. Whoever starts at 0 is at risk at 0."""
        start, stop = self.follow_up.start, self.follow_up.stop
        times = _as_recorded(times, stop if start is None else np.r_[start, stop])
        ordered, places = np.unique(times, return_inverse=True)

        def not_before(own: Floats) -> Floats:
            passed = np.searchsorted(ordered, own, side="right")
            leaving = np.bincount(passed, self.copies, len(ordered) + 1)
            return np.cumsum(leaving[::-1], dtype=np.float64)[-2::-1]

        waiting = 0 if start is None else not_before(np.where(start > 0, start, -1))
        return np.asarray(not_before(stop) - waiting)[places]

    def censored(self, ended: Mask) -> Floats:
        """The times at which more people stop without an event than start, so that a row which
        merely continues in another leaves no mark."""
        start, stop = self.follow_up.start, self.follow_up.stop
        if start is None:
            return np.unique(stop[~ended])
        leaving = Distribution.of(np.r_[stop, start], np.r_[self.copies * ~ended, -self.copies])
        return leaving.values[leaving.weights > 0]


@dataclass(frozen=True, eq=False)
class Curves:
    """All that a figure needs: the curves, which are of one `kind`, and who was at risk.

    They are `competing` if each is the risk of one cause among several.
    """

    kind: Literal["survival", "risk"]
    lines: Sequence[Curve]
    followed: Mapping[str, Followed]
    heading: str
    time_label: str
    alpha: float
    competing: bool = False
    outcome_label: str = ""
    caution: str = ""

    @property
    def groups(self) -> list[str]:
        return list(dict.fromkeys(line.group for line in self.lines))

    @property
    def causes(self) -> list[str]:
        return list(dict.fromkeys(line.outcome for line in self.lines))

    @property
    def span(self) -> tuple[float, float]:
        """From the first entry to the last exit."""
        starts = (each.follow_up.start for each in self.followed.values())
        first = min(0.0 if start is None else float(start.min()) for start in starts)
        return first, max(line.end for line in self.lines)

    def times(self, given: Any) -> Floats:
        """The option `times` in order; without it, round times within follow-up."""
        if given is not None:
            return np.sort(np.array(checked_times(given), dtype=float))
        first, last = self.span
        times = round_times(first, last)
        return times[times > first] if times[-1] > first else np.array([last])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CurveTable(Table):
    """A table that `plot.survival` can draw."""

    curves: Curves


def _as_recorded(times: Floats, recorded: Floats) -> Floats:
    """The times, of which any that differs from a recorded one only by rounding has become it."""
    ordered = np.sort(recorded)
    nearest = ordered[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, times)]
    return np.where(np.isclose(times, nearest, rtol=ROUNDING, atol=0), nearest, times)


def emptied(name: str, times: Floats, survival: Floats, followed: Followed) -> Iterator[Note]:
    """With late entry, an event in a risk set of one ends the curve for all who enter later."""
    if (survival == 0).any() and (time := times[survival == 0][0]) < followed.follow_up.stop.max():
        cause = (
            f"Everyone at risk at time {time_text(time)} had an event ({name}), so the curve "
            "ignores those who entered later."
        )
        remedy = "Start follow-up at a later time, when more people are at risk."
        yield Note("risk_set_emptied", cause, remedy, DataWarning)


def round_times(first: float, last: float) -> Floats:
    """Evenly spaced round numbers, from one at or before `first` to one at or before `last`.

    >>> round_times(0, 1022).tolist()
    [0.0, 200.0, 400.0, 600.0, 800.0, 1000.0]
    """
    least = (last - first) / _MOST_STEPS or 1
    unit = 10.0 ** np.floor(np.log10(least))
    step = next(step * unit for step in _ROUND_STEPS if step * unit >= least)
    low, high = np.floor(np.array([first, last]) / step + 1e-9)
    return np.array([float(f"{k * step:.12g}") for k in np.arange(low, high + 1)])


def log_log_limits(chance: Floats, reach: Floats) -> tuple[Floats, Floats]:
    """Limits on the scale of log(-log p), where those of p itself would be p -+ `reach`."""
    with np.errstate(all="ignore"):
        power = np.where(reach == 0, 1, np.exp(-reach / (chance * np.log(chance))))
        return chance**power, chance ** (1 / power)


def time_text(time: float) -> str:
    """A time in a label."""
    return f"{time:,.10g}"


def curve_table(
    title: str, records: Sequence[Record], curves: Curves, notes: Iterable[str]
) -> CurveTable:
    """The counts, and the estimate with its interval or a test's p-value."""
    columns = [
        label(),
        Field("At risk", "at_risk", "count"),
        Field("Events so far", "events", "count"),
        Field(f"Estimate ({confidence(curves.alpha)} CI)", _estimate_cell),
    ]
    table = build(title, records, columns, notes, Style())
    return CurveTable(**{f.name: getattr(table, f.name) for f in fields(table)}, curves=curves)


def _estimate_cell(record: Record) -> Cell:
    """A median or one of its limits may not have been reached, which `_absent` then says."""
    if "p_value" in record:
        return "" if np.isnan(record["p_value"]) else p_phrase(record["p_value"], Style())
    absent, digits = record.get("_absent", "Beyond follow-up"), record.get("_digits", 3)
    value, low, high = (
        absent if np.isnan(record[name]) else Number(record[name], digits)
        for name in ("estimate", "ci_low", "ci_high")
    )
    return value if low == absent == high else (value, " (", low, "–", high, ")")
