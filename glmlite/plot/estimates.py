"""The forest plot."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from glmlite.base.errors import ModelError
from glmlite.inference.result import results_of
from glmlite.plot import style
from glmlite.plot.style import Axes
from glmlite.tables.building import confidence, paper_style
from glmlite.tables.model import Style
from glmlite.tables.numbers import cell_text
from glmlite.tables.regression import Estimates, effect_cell, estimate_blocks, joined_keys
from glmlite.tables.wording import effect_names

_ROW_INCHES = 0.21
_LABEL_WIDTH = 34
_FONT_SIZE = 9
# An interval that reaches further than this factor beyond every estimate ends in an arrow.
_FURTHEST = np.log(30)


def forest(
    *fits: Any,
    crude: bool = False,
    names: Sequence[str] | None = None,
    ci: str | None = None,
    alpha: float = 0.05,
    digits: int = 2,
    decimal: str = ".",
    ax: Axes = None,
) -> Axes:
    """The rows of `regression_table` as points and intervals, with the numbers beside them.

    >>> ax = gl.plot.forest(gl.glm("low ~ C(race) + smoke", birthwt), crude=True)
    >>> ax.get_xscale()
    'log'
    """
    blocks = estimate_blocks(results_of(fits), names, crude, alpha, ci)
    return draw_forest(blocks, alpha, paper_style(digits, decimal), digits, ax)


def draw_forest(
    blocks: Sequence[Estimates],
    alpha: float,
    numbers: Style,
    digits: int,
    ax: Axes,
    managed: bool = True,
) -> Axes:
    """Draw blocks of estimates."""
    effects = list(dict.fromkeys(effect_names(block.result)[0] for block in blocks))
    on_log = {block.result.model.ratio_name is not None for block in blocks}
    if len(on_log) > 1:
        raise ModelError(
            f"A {effects[0]} and a {effects[1]} cannot share an axis. Plot them apart."
        )
    labels, marks, height = _arrange(blocks)
    ax = ax or style.new_axes(7.2, 0.9 + 0.3 * (len(blocks) > 1) + _ROW_INCHES * height, managed)
    scale = np.exp if True in on_log else np.asarray
    ends = _ends([line for _, _, line in marks], True in on_log)
    ax.set(xscale="log" if True in on_log else "linear", xlim=scale(ends), ylim=(height, 0))
    ax.axvline(scale(0), **style.GUIDE)
    for y, number, line in marks:
        _mark(ax, y, number, line, ends, scale)
    for number, block in enumerate(blocks if len(blocks) > 1 else ()):
        ax.plot(
            [],
            [],
            color=style.colour(number),
            marker=style.marker(number),
            markersize=4.5,
            label=block.name,
        )
    if True in on_log:
        style.ratio_axis(ax.xaxis)
    beside = [cell_text(effect_cell(line, digits), numbers) for _, _, line in marks]
    _label_rows(ax, labels, [y for y, _, _ in marks], beside)
    title = f"{' or '.join(effects).capitalize()} ({confidence(alpha)} CI)"
    return style.finish(
        ax, title, "", loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, borderaxespad=0
    )


def _arrange(blocks: Sequence[Estimates]) -> tuple[list[Any], list[Any], float]:
    """From the top down: each label and each block's mark with its place, and the total height."""
    labels, marks, top, group = [], [], 0.2, ""
    for key in joined_keys(blocks):
        lines = [
            (number, block.lines[key]) for number, block in enumerate(blocks) if key in block.lines
        ]
        first = lines[0][1]
        if key[0] != group:
            group, top = key[0], top + 0.4
            labels.append((top + 0.5, textwrap.shorten(group, 48, placeholder="..."), "group"))
            top += 1.1
        shown = [(number, line) for number, line in lines if line["_kind"] != "heading"]
        if all(line["_kind"] != "coefficient" for _, line in shown):
            shown = shown[:1]
        indent = "    " * first["_indent"]
        text = textwrap.fill(
            first["_label"], _LABEL_WIDTH, initial_indent=indent, subsequent_indent=indent
        )
        top += 0 if indent else 0.25
        size = max(0.8 * len(shown), 0.8 * (text.count("\n") + 1)) + 0.2
        labels.append((top + size / 2, text, "level" if indent else "variable"))
        marks += [
            (top + size / 2 + 0.8 * (k - (len(shown) - 1) / 2), *each)
            for k, each in enumerate(shown)
        ]
        top += size
    return labels, marks, top + 0.2


def _ends(lines: Sequence[dict[str, Any]], on_log: bool) -> Any:
    points = np.array([0, *(line.get("estimate", 0) for line in lines)])
    limits = np.array([line.get(end, 0) for line in lines for end in ("ci_low", "ci_high")])
    points, limits = points[np.isfinite(points)], limits[np.isfinite(limits)]
    if on_log:
        limits = limits.clip(points.min() - _FURTHEST, points.max() + _FURTHEST)
    low, high = np.r_[points, limits].min(), np.r_[points, limits].max()
    return np.clip(
        np.array([low, high]) + np.array([-1, 1]) * (0.05 * (high - low) or 1),
        -600 if on_log else -np.inf,
        600 if on_log else np.inf,
    )


def _mark(ax: Axes, y: float, number: int, line: dict[str, Any], ends: Any, scale: Any) -> None:
    colour = style.colour(number)
    if line["_kind"] == "reference":
        ax.plot(scale(0), y, "o", color="0.35", markerfacecolor="white", markersize=4.5)
    if line["_kind"] != "coefficient":
        return
    limits = np.array([line["ci_low"], line["ci_high"]])
    if not np.isnan(limits).any():
        shown = limits.clip(*ends)
        ax.plot(scale(shown), [y, y], color=colour, linewidth=1.3, solid_capstyle="butt")
        for end, arrow in zip(
            shown[shown != limits], np.array(["<", ">"])[shown != limits], strict=True
        ):
            ax.plot(scale(end), y, str(arrow), color=colour, markersize=4, clip_on=False)
    if np.isfinite(line["estimate"]):
        ax.plot(scale(line["estimate"]), y, style.marker(number), color=colour, markersize=4.5)


def _label_rows(
    ax: Axes, labels: Sequence[Any], places: Sequence[float], beside: Sequence[str]
) -> None:
    """Names flush left, and numbers on the right. As tick labels, both get room in the layout."""
    ax.set_yticks(
        [y for y, _, _ in labels], [text for _, text, _ in labels], ha="left", fontsize=_FONT_SIZE
    )
    for text, (_, _, kind) in zip(ax.get_yticklabels(), labels, strict=True):
        text.set(
            fontweight="normal" if kind == "level" else "bold",
            fontstyle="italic" if kind == "group" else "normal",
        )
    style.as_text(*ax.get_yticklabels())
    widest = max(text.get_window_extent().width for text in ax.get_yticklabels())
    ax.tick_params(axis="y", length=0, pad=widest * 72 / ax.figure.dpi + 6)
    right = ax.secondary_yaxis("right")
    right.set_yticks(places, beside, fontsize=_FONT_SIZE)
    right.tick_params(length=0, pad=8)
    right.spines["right"].set_visible(False)
    ax.spines["left"].set_visible(False)
