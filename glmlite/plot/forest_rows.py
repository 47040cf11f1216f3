"""Drawing the rows of a forest plot, whether they come from fits or from a table."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.plot import style
from glmlite.plot.style import Axes

_ROW_INCHES = 0.2
_LABEL_WIDTH, _CAUTION_WIDTH = 34, 88  # in characters
_FONT_SIZE = 9
_IN_ROW: dict[str, Any] = {"va": "center", "fontsize": _FONT_SIZE}
_ABOVE: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
_GAP = 10  # between columns, in points
# The log of the largest ratio that an axis can take.
_LARGEST = 200


class Mark(NamedTuple):
    """One series' estimate in a row, with its `text`. A ratio is given as its log."""

    series: int
    text: str
    estimate: float = np.nan
    low: float = np.nan
    high: float = np.nan
    is_reference: bool = False


class Entry(NamedTuple):
    """A row, with a text for each of the forest's `before` and `after` columns."""

    label: str
    kind: Literal["group", "variable", "level"]
    marks: Sequence[Mark] = ()
    texts: Sequence[str] = ()


@dataclass(frozen=True)
class Forest:
    """The `entries` from the top, the names of their `series`, and the headings of the estimates
    (`header`), of the axis (`title`), and of any columns `before` and `after`.

    An interval that reaches `furthest` times beyond every ratio ends in an arrow. If `overall`, the
    first entry is that of all the others together.
    """

    entries: Sequence[Entry]
    series: Sequence[str]
    on_log: bool
    header: str
    title: str
    before: Sequence[str] = ()
    after: Sequence[str] = ()
    furthest: float = 30
    overall: bool = False

    @property
    def inches(self) -> float:
        """The height of the figure."""
        headings = 0.2 * (len(self.series) > 1) + 0.15 * bool(self.after)
        return 0.8 + headings + _ROW_INCHES * _arrange(self.entries)[1]

    def draw(self, ax: Axes, managed: bool, decimal: str, cautions: Sequence[str]) -> Axes:
        """The figure, with the `cautions` as its small print."""
        middles, height = _arrange(self.entries)
        marks = [
            (middle + 0.8 * (place - (len(entry.marks) - 1) / 2), mark)
            for middle, entry in zip(middles, self.entries, strict=True)
            for place, mark in enumerate(entry.marks)
        ]
        wider = 0.4 * max(len(self.before) + len(self.after) - 2, 0)
        ax = style.axes(ax, 7 + wider, self.inches, managed)
        scale: Callable[[Any], Any] = np.exp if self.on_log else np.asarray
        ends = self._ends([mark for _, mark in marks])
        ax.set(xscale="log" if self.on_log else "linear", xlim=scale(ends), ylim=(height, 0))
        (style.ratio_axis if self.on_log else style.plain_numbers)(ax.xaxis, decimal)
        ax.axvline(scale(0), **style.GUIDE | ({"linestyle": "-"} if self.overall else {}))
        whole = len(self.entries[0].marks) * self.overall
        for place, (y, mark) in enumerate(marks):
            _draw(ax, y, mark, ends, scale, self._look(mark.series, place < whole))
        if whole == 1 and np.isfinite(marks[0][1].estimate):
            ax.axvline(scale(marks[0][1].estimate), **style.GUIDE | {"color": style.colour(0)})
        for series, name in enumerate(self.series if len(self.series) > 1 else ()):
            ax.plot([], [], label=style.entry(name), **self._look(series))
        self._write(ax, middles, marks, as_ticks=managed)
        style.small_print(ax, *cautions, width=_CAUTION_WIDTH)
        ncols = 2 if max(map(len, self.series)) <= (9 if self.after else 14) else 1
        return style.finish(ax, self.title, "", ncols=ncols, **_ABOVE)

    def _look(self, series: int, whole: bool = False) -> dict[str, Any]:
        marker = style.marker(series) if len(self.series) > 1 or not self.overall else "sD"[whole]
        return {"color": style.colour(series), "marker": marker, "markersize": 4.5 + 1.5 * whole}

    def _ends(self, marks: Sequence[Mark]) -> Floats:
        """The limits of the axis, on the scale of the coefficients."""
        points = np.array([0, *(mark.estimate for mark in marks)])
        limits = np.array([end for mark in marks for end in (mark.low, mark.high)])
        points, limits = points[np.isfinite(points)], limits[np.isfinite(limits)]
        if self.on_log:
            reach = np.log(self.furthest)
            limits = limits.clip(points.min() - reach, points.max() + reach)
        low, high = np.r_[points, limits].min(), np.r_[points, limits].max()
        margin = 0.06 * (high - low) or 1
        ends = np.array([low - margin, high + margin])
        return ends.clip(-_LARGEST, _LARGEST) if self.on_log else ends

    def _write(
        self,
        ax: Axes,
        middles: Sequence[float],
        marks: Sequence[tuple[float, Mark]],
        as_ticks: bool,
    ) -> None:
        """The columns of text, from the axes outwards. Names and estimates `as_ticks` are where a
        user would look to restyle them; as plain text, they take a third of the time."""
        columns = [
            (
                style.wrapped(header, 12),
                [(y, e.texts[k]) for y, e in zip(middles, self.entries, strict=True) if e.texts],
            )
            for k, header in enumerate([*self.before, *self.after])
        ]
        taken = 0.0
        for header, texts in reversed(columns[: len(self.before)]):
            taken += _GAP + _write_column(ax, header, texts, 0, -taken - _GAP, "right")
        _write_labels(ax, middles, self.entries, taken + 8, as_ticks)
        estimates = [(y, mark.text) for y, mark in marks]
        if as_ticks:
            taken = _GAP + _write_ticks(ax, self.header, estimates)
        else:
            taken = _GAP + _write_column(ax, self.header, estimates, 1, _GAP, "left")
        for header, texts in columns[len(self.before) :]:
            taken += _GAP + _write_column(ax, header, texts, 1, taken + _GAP, "left")


def _arrange(entries: Sequence[Entry]) -> tuple[list[float], float]:
    """From the top down, in rows: the middle of each entry, and the total height."""
    middles, top = [], 0.1
    for entry in entries:
        top += {"group": 0.5, "variable": 0.25, "level": 0}[entry.kind]
        count = len(entry.marks)
        size = max(0.8 * count + 0.3 * (count > 1), 1 + 0.8 * _label(entry).count("\n"))
        middles.append(top + size / 2)
        top += size
    return middles, top + 0.2


def _label(entry: Entry) -> str:
    indent = "    " * (entry.kind == "level")
    return textwrap.indent(style.wrapped(entry.label, _LABEL_WIDTH - len(indent)), indent)


def _draw(
    ax: Axes, y: float, mark: Mark, ends: Floats, scale: Callable[[Any], Any], look: dict[str, Any]
) -> None:
    if mark.is_reference:
        ax.plot(scale(0), y, "o", color="0.35", markerfacecolor="white", markersize=4.5)
    colour, limits = look["color"], np.array([mark.low, mark.high])
    if not np.isnan(limits).any():
        shown = limits.clip(*ends)
        ax.plot(scale(shown), [y, y], color=colour, linewidth=1.3, solid_capstyle="butt")
        for end, limit, arrow in zip(shown, limits, "<>", strict=True):
            if end != limit:
                ax.plot(scale(end), y, arrow, color=colour, markersize=4, clip_on=False)
    if ends[0] <= mark.estimate <= ends[1]:
        ax.plot(scale(mark.estimate), y, linestyle="", **look)


def _widest(ax: Axes, texts: Sequence[Any], as_ticks: bool = False) -> float:
    """In points. Of plain texts, the layout is left to measure this one alone."""
    widths = {text: text.get_window_extent().width for text in texts}
    widest = max(widths, key=widths.__getitem__, default=None)
    for text in texts:
        text.set_in_layout(as_ticks or text is widest)
    return float(widths.get(widest, 0) * 72 / ax.figure.dpi)


def _shifted(ax: Axes, points: float) -> Any:
    """The transform of a place beside the axes, at the height of a row."""
    offset = style.matplotlib("transforms").offset_copy
    return offset(ax.get_yaxis_transform(), ax.figure, points, units="points")


def _write_labels(
    ax: Axes, middles: Sequence[float], entries: Sequence[Entry], pad: float, as_ticks: bool
) -> None:
    """Names flush left, of which the longest ends `pad` points from the axes."""
    labels, look = list(map(_label, entries)), {"ha": "left", **_IN_ROW}
    if as_ticks:
        ax.set_yticks(middles, labels, **look)
        written = ax.get_yticklabels()
    else:
        ax.set_yticks([])
        written = [ax.text(0, y, label, **look) for y, label in zip(middles, labels, strict=True)]
    for text, entry in zip(written, entries, strict=True):
        text.set_fontweight("normal" if entry.kind == "level" else "bold")
        text.set_fontstyle("italic" if entry.kind == "group" else "normal")
    style.as_text(*written)
    pad += _widest(ax, written, as_ticks)
    place = _shifted(ax, -pad)
    for text in () if as_ticks else written:
        text.set_transform(place)
    ax.tick_params(axis="y", length=0, pad=pad)
    ax.tick_params(axis="x", labelsize=_FONT_SIZE)
    ax.spines["left"].set_visible(False)


def _write_ticks(ax: Axes, header: str, texts: Sequence[tuple[float, str]]) -> float:
    """The first column on the right, and its width."""
    right = ax.secondary_yaxis("right", (np.positive, np.positive))  # the default does not pickle
    right.set_yticks([y for y, _ in texts], [text for _, text in texts], **_IN_ROW)
    right.tick_params(length=0, pad=_GAP)
    right.spines["right"].set_visible(False)
    style.as_text(*(written := right.get_yticklabels()))
    return max(_write_header(ax, header, 1, _GAP, "left"), _widest(ax, written, as_ticks=True))


def _write_column(
    ax: Axes, header: str, texts: Sequence[tuple[float, str]], side: int, shift: float, align: str
) -> float:
    """A column `shift` points from one side of the axes, and its width."""
    look = {"ha": align, "transform": _shifted(ax, shift), **_IN_ROW}
    written = [ax.text(side, y, text, **look) for y, text in texts if text]
    style.as_text(*written)
    return max(_write_header(ax, header, side, shift, align), _widest(ax, written))


def _write_header(ax: Axes, header: str, side: int, shift: float, align: str) -> float:
    look = {"ha": align, "fontsize": _FONT_SIZE, "fontweight": "bold"}
    text = ax.annotate(header, (side, 1), (shift, 4), "axes fraction", "offset points", **look)
    return _widest(ax, [text])
