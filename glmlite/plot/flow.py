"""The flow diagram of a paper: the rows read, those left out, and those analysed."""

from collections.abc import Sequence

from glmlite.plot import style
from glmlite.plot.style import Axes

_WIDTH, _LINE, _GAP = 6.0, 0.16, 0.3  # in inches, which are also the units of the axes
_STEM, _BRANCH = 1.3, 2.5
_STEM_CHARACTERS, _BRANCH_CHARACTERS = 32, 46


def draw_flow(
    read: str, left_out: Sequence[Sequence[str]], analysed: str, groups: Sequence[str]
) -> Axes:
    """Boxes down a stem. Each reason `left_out` branches off it, as a heading and its details, and
    the `groups` are listed in the last box. With no branch, the two boxes stand side by side."""
    branches = [_lines(lines, _BRANCH_CHARACTERS) for lines in left_out]
    first, last = _lines([read], _STEM_CHARACTERS), _lines([analysed, *groups], _STEM_CHARACTERS)
    stacked = [first, *branches, last] if branches else [last]
    height = sum(_LINE * len(box) + _GAP for box in stacked)
    ax = style.axes(None, _WIDTH, height, managed=False)
    ax.figure.set_layout_engine("none")
    ax.set(position=(0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(height, 0))
    ax.set_axis_off()
    if not branches:
        x, middle = _box(ax, first, _STEM, (height - _LINE * len(first)) / 2, "center")
        _box(ax, last, _BRANCH + 0.5, _GAP / 2, "left")
        _arrow(ax, (x, middle), (_BRANCH + 0.44, middle))
        return ax
    top, depth = _box(ax, first, _STEM, _GAP / 2, "center"), _LINE * len(first) + 1.5 * _GAP
    for lines in branches:
        _box(ax, lines, _BRANCH, depth, "left")
        middle = depth + _LINE * len(lines) / 2
        _arrow(ax, (_STEM, middle), (_BRANCH - 0.06, middle))
        depth += _LINE * len(lines) + _GAP
    _box(ax, last, _STEM, depth, "center")
    _arrow(ax, top, (_STEM, depth - 0.06))
    return ax


def _lines(texts: Sequence[str], width: int) -> list[str]:
    return [line for text in texts for line in style.wrapped(text, width).splitlines()]


def _box(ax: Axes, lines: Sequence[str], x: float, top: float, align: str) -> tuple[float, float]:
    """Gives the middle of the text, from which an arrow can start behind the box."""
    frame = {"boxstyle": "square,pad=0.45", "facecolor": "white", "linewidth": 0.8}
    look = {"ha": align, "va": "top", "fontsize": 9, "linespacing": 1.3, "bbox": frame}
    style.as_text(ax.text(x, top, "\n".join(lines), **look))
    return x, top + _LINE * len(lines) / 2


def _arrow(ax: Axes, start: tuple[float, float], end: tuple[float, float]) -> None:
    look = {"arrowstyle": "-|>", "color": "black", "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", end, start, arrowprops=look, zorder=1)
