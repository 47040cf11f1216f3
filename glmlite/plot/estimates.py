"""The forest plot."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from glmlite.analysis.blocks import Block, effect_cell, estimate_blocks, joined_keys
from glmlite.analysis.needs import Fit, results_of
from glmlite.analysis.terms import reading_caveat
from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.output.building import Record, confidence, paper_style
from glmlite.output.items import Style
from glmlite.output.numbers import cell_text, p_phrase
from glmlite.plot import style
from glmlite.plot.style import Axes

_ROW_INCHES = 0.2
_LABEL_WIDTH = 34
_FONT_SIZE = 9
# An interval that reaches further than this factor beyond every estimate ends in an arrow.
_FURTHEST = np.log(30)
# The log of the largest ratio that an axis can take.
_LARGEST = 200


class _Label(NamedTuple):
    y: float
    text: str
    kind: str


class _Mark(NamedTuple):
    y: float
    series: int
    line: Record


def forest(
    *fits: Fit,
    crude: bool = False,
    names: Sequence[str] | None = None,
    ci: str | None = None,
    alpha: float = 0.05,
    digits: int = 2,
    decimal: str = ".",
    ax: Axes = None,
) -> Axes:
    """The rows of `regression_table` as points and intervals, with the numbers beside them.

    Examples
    --------
    >>> ax = gl.plot.forest(gl.glm("low ~ C(race) + smoke", birthwt), crude=True)
    >>> ax.get_xscale()
    'log'
    """
    blocks = estimate_blocks(results_of(fits), names, crude, alpha, ci)
    return draw_forest(blocks, alpha, paper_style(digits, decimal), digits, ax)


def forest_inches(blocks: Sequence[Block]) -> float:
    """The height of the figure."""
    return 0.8 + 0.2 * (len(blocks) > 1) + _ROW_INCHES * _arrange(blocks)[2]


def draw_forest(
    blocks: Sequence[Block],
    alpha: float,
    numbers: Style,
    digits: int,
    ax: Axes,
    managed: bool = True,
) -> Axes:
    """Draw blocks of estimates."""
    effects = {b.result.model.effect.name: b.result.model.effect.short for b in blocks}
    on_log = all(block.result.model.effect.is_ratio for block in blocks)
    if len(effects) > 1 and not on_log:
        raise ModelError(f"The {' and the '.join(effects)} cannot share an axis. Plot them apart.")
    labels, marks, height = _arrange(blocks)
    ax = style.axes(ax, 7, forest_inches(blocks), managed)
    scale: Callable[[Any], Any] = np.exp if on_log else np.asarray
    ends = _ends([mark.line for mark in marks], on_log)
    ax.set(xscale="log" if on_log else "linear", xlim=scale(ends), ylim=(height, 0))
    (style.ratio_axis if on_log else style.plain_numbers)(ax.xaxis, numbers.decimal)
    ax.axvline(scale(0), **style.GUIDE)
    for mark in marks:
        _draw(ax, mark, ends, scale)
    for series, block in enumerate(blocks if len(blocks) > 1 else ()):
        name = block.name + f" ({block.result.model.effect.short})" * (len(effects) > 1)
        ax.plot([], [], label=style.entry(name), **_look(series))
    _write_labels(ax, labels)
    interval = f"({confidence(alpha, numbers.decimal)} CI)"
    _write_numbers(ax, marks, f"{' or '.join(effects.values())} {interval}", digits, numbers)
    title = f"{' or '.join(effects).capitalize()} {interval}"
    above: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
    ncols = 2 if max(len(block.name) for block in blocks) <= 14 else 1
    results = [block.result for block in blocks]
    style.caution(ax, *results, also=reading_caveat(*results))
    return style.finish(ax, title, "", ncols=ncols, **above)


def _arrange(blocks: Sequence[Block]) -> tuple[list[_Label], list[_Mark], float]:
    """From the top down, in rows: the labels, each block's marks, and the total height."""
    labels, marks, top, group = [], [], 0.1, ""
    for key in joined_keys(blocks):
        if key.group != group:
            group, text = key.group, style.wrapped(key.group, _LABEL_WIDTH)
            size = _height(text)
            labels.append(_Label(top + 0.5 + size / 2, text, "group"))
            top += 0.5 + size
        lines = [(k, block.lines[key]) for k, block in enumerate(blocks) if key in block.lines]
        shown = [(series, line) for series, line in lines if line["_kind"] != "heading"]
        if all(line["_kind"] == "reference" for _, line in shown):
            shown = shown[:1]
        first = lines[0][1]
        indent = "    " * first["_indent"]
        text = textwrap.indent(style.wrapped(first["_label"], _LABEL_WIDTH - len(indent)), indent)
        top += 0 if indent else 0.25
        size = max(0.8 * len(shown) + 0.3 * (len(shown) > 1), _height(text))
        labels.append(_Label(top + size / 2, text, "level" if indent else "variable"))
        for place, (series, line) in enumerate(shown):
            marks.append(_Mark(top + size / 2 + 0.8 * (place - (len(shown) - 1) / 2), series, line))
        top += size
    return labels, marks, top + 0.2


def _height(text: str) -> float:
    return 1 + 0.8 * text.count("\n")


def _ends(lines: Sequence[Record], on_log: bool) -> Floats:
    """The limits of the axis, on the scale of the coefficients."""
    points = np.array([0, *(line.get("estimate", 0) for line in lines)])
    limits = np.array([line.get(end, 0) for line in lines for end in ("ci_low", "ci_high")])
    points, limits = points[np.isfinite(points)], limits[np.isfinite(limits)]
    if on_log:
        limits = limits.clip(points.min() - _FURTHEST, points.max() + _FURTHEST)
    low, high = np.r_[points, limits].min(), np.r_[points, limits].max()
    margin = 0.06 * (high - low) or 1
    ends = np.array([low - margin, high + margin])
    return ends.clip(-_LARGEST, _LARGEST) if on_log else ends


def _look(series: int) -> dict[str, Any]:
    return {"color": style.colour(series), "marker": style.marker(series), "markersize": 4.5}


def _draw(ax: Axes, mark: _Mark, ends: Floats, scale: Callable[[Any], Any]) -> None:
    y, series, line = mark
    if line["_kind"] == "reference":
        ax.plot(scale(0), y, "o", color="0.35", markerfacecolor="white", markersize=4.5)
    if line["_kind"] != "coefficient":
        return
    colour, limits = style.colour(series), np.array([line["ci_low"], line["ci_high"]])
    if not np.isnan(limits).any():
        shown = limits.clip(*ends)
        ax.plot(scale(shown), [y, y], color=colour, linewidth=1.3, solid_capstyle="butt")
        for end, limit, arrow in zip(shown, limits, "<>", strict=True):
            if end != limit:
                ax.plot(scale(end), y, arrow, color=colour, markersize=4, clip_on=False)
    if ends[0] <= line["estimate"] <= ends[1]:
        ax.plot(scale(line["estimate"]), y, linestyle="", **_look(series))


def _write_labels(ax: Axes, labels: Sequence[_Label]) -> None:
    """Names flush left. As tick labels, they get room in the layout."""
    places, texts, kinds = zip(*labels, strict=True)
    ax.set_yticks(places, texts, ha="left", va="center", fontsize=_FONT_SIZE)
    written = ax.get_yticklabels()
    for text, kind in zip(written, kinds, strict=True):
        text.set_fontweight("normal" if kind == "level" else "bold")
        text.set_fontstyle("italic" if kind == "group" else "normal")
    style.as_text(*written)
    widest = max(text.get_window_extent().width for text in written)
    ax.tick_params(axis="y", length=0, pad=widest * 72 / ax.figure.dpi + 8)
    ax.tick_params(axis="x", labelsize=_FONT_SIZE)
    ax.spines["left"].set_visible(False)


def _write_numbers(
    ax: Axes, marks: Sequence[_Mark], header: str, digits: int, numbers: Style
) -> None:
    """The column on the right. A curve has its joint test in place of an estimate."""
    texts = []
    for _, _, line in marks:
        text = cell_text(effect_cell(line, digits), numbers)
        tested = line["_kind"] == "no estimate" and np.isfinite(line.get("p_value", np.nan))
        texts.append(f"{text}, {p_phrase(line['p_value'], numbers)}" if tested else text)
    right = ax.secondary_yaxis("right", (np.positive, np.positive))  # the default does not pickle
    right.set_yticks([mark.y for mark in marks], texts, va="center", fontsize=_FONT_SIZE)
    right.tick_params(length=0, pad=8)
    right.spines["right"].set_visible(False)
    corner = {"xycoords": "axes fraction", "xytext": (8, 4), "textcoords": "offset points"}
    ax.annotate(header, (1, 1), fontsize=_FONT_SIZE, fontweight="bold", **corner)
