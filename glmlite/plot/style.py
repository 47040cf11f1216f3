"""The look that all figures share. Nothing here changes Matplotlib's global settings."""

import sys
from typing import Any

import numpy as np

from glmlite.base.extras import require

Axes = Any

# Okabe and Ito's colours. Lines and markers differ too, so that a figure survives black and white.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_LINES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "osD^vPX"
GUIDE = {"color": "0.45", "linewidth": 0.8, "linestyle": ":", "zorder": 1}
_WIDE_FONTS = (
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "PingFang SC",
    "Hiragino Sans",
    "Malgun Gothic",
)


def matplotlib(module: str) -> Any:
    """One of Matplotlib's modules."""
    return require(f"matplotlib.{module}", "report", "A figure")


def new_axes(width: float = 5.5, height: float = 4.0, managed: bool = True) -> Axes:
    """Axes on a new figure: pyplot's where that is in use, and otherwise one with no window."""
    interactive = managed and ("matplotlib.pyplot" in sys.modules or "ipykernel" in sys.modules)
    make = matplotlib("pyplot").figure if interactive else matplotlib("figure").Figure
    return make(figsize=(width, height), layout="constrained").add_subplot()


def line(number: int) -> dict[str, Any]:
    """The colour and dashes of a series."""
    return {"color": colour(number), "linestyle": _LINES[number % len(_LINES)]}


def colour(number: int) -> str:
    """The colour of a series."""
    return _COLOURS[number % len(_COLOURS)]


def marker(number: int) -> str:
    """The marker of a series."""
    return _MARKERS[number % len(_MARKERS)]


def ratio_axis(axis: Any) -> None:
    """Plain numbers at round places on a log axis whose limits are set."""
    low, high = np.log10(axis.get_view_interval())
    ticker = matplotlib("ticker")
    if high - low < 0.7:
        axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    else:
        axis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5) if high - low < 2.5 else (1,), numticks=8)
        )
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(ticker.NullLocator())


def as_text(*texts: Any) -> None:
    """Keep names from the data as they are: `$` is not mathematics, and CJK finds a font."""
    installed = {font.name for font in matplotlib("font_manager").fontManager.ttflist}
    wide = [name for name in _WIDE_FONTS if name in installed]
    for text in texts:
        text.set_parse_math(False)
        if not text.get_text().isascii():
            text.set_fontfamily([*text.get_fontfamily(), *wide])


def finish(ax: Axes, x: str, y: str, **legend: Any) -> Axes:
    """Label the axes, drop the box, and add a legend if any series has a name."""
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    texts = [ax.xaxis.label, ax.yaxis.label, ax.title, *ax.texts]
    if ax.get_legend_handles_labels()[0]:
        box = ax.legend(frameon=False, fontsize="small", title_fontsize="small", **legend)
        texts += [box.get_title(), *box.get_texts()]
    as_text(*texts)
    return ax
