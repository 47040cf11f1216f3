"""The look that all figures share. Nothing here changes Matplotlib's global settings."""

import sys
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from glmlite.analysis.needs import cautions
from glmlite.base.deferred import wcwidth
from glmlite.base.errors import ModelError
from glmlite.base.extras import require
from glmlite.fitting.result import Result
from glmlite.output.items import DOTS_PER_INCH, Style
from glmlite.output.prose import in_style

Axes = Any

# Okabe and Ito's colours. Lines and markers differ too, so that a figure survives black and white.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_LINES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "osD^vPX"
GUIDE = {"color": "0.45", "linewidth": 0.8, "linestyle": ":", "zorder": 1}
BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
# In characters.
_X_WIDTH, _Y_WIDTH, _NOTE_WIDTH, _LEGEND_WIDTH, _CAUTION_WIDTH = 56, 46, 68, 26, 60
_WIDE_FONTS = (
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "PingFang SC",
    "Hiragino Sans",
    "Malgun Gothic",
)
_LINE_INCHES = 0.14
# The label of axes that were not the user's, whose figure may be resized.
_OWN = "glmlite"


def matplotlib(module: str) -> Any:
    """One of Matplotlib's modules."""
    return require(f"matplotlib.{module}", "report", "A figure")


def axes(given: Axes, width: float = 5.5, height: float = 4.0, managed: bool = True) -> Axes:
    """The user's axes, or new ones: pyplot's where that is in use, and otherwise with no window.
    Those not `managed` are for a file, and are measured on the canvas that will draw them."""
    if given is not None:
        if not isinstance(given, matplotlib("axes").Axes):
            raise ModelError(
                f"ax= takes one Matplotlib Axes, not a {type(given).__name__}. Pick one, as in "
                "ax=axes[0], or leave it out."
            )
        return given
    interactive = managed and ("matplotlib.pyplot" in sys.modules or "ipykernel" in sys.modules)
    make = matplotlib("pyplot").figure if interactive else matplotlib("figure").Figure
    look = {} if managed else {"dpi": DOTS_PER_INCH, "facecolor": "white", "frameon": True}
    figure = make(figsize=(width, height), layout="compressed", **look)
    if not interactive:  # with no canvas, each text that is measured makes and keeps one
        matplotlib("backends.backend_agg").FigureCanvasAgg(figure)
    return figure.add_subplot(label=_OWN)


def line(number: int) -> dict[str, Any]:
    """The colour and dashes of a series."""
    return {"color": colour(number), "linestyle": _LINES[number % len(_LINES)]}


def colour(number: int) -> str:
    """The colour of a series."""
    return _COLOURS[number % len(_COLOURS)]


def marker(number: int) -> str:
    """The marker of a series."""
    return _MARKERS[number % len(_MARKERS)]


def ratio_axis(axis: Any, decimal: str = ".") -> None:
    """Plain numbers at round places on a log axis whose limits are set."""
    decades, ticker = np.ptp(np.log10(axis.get_view_interval())), matplotlib("ticker")
    if decades < 0.5:
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    elif decades < 2.5:
        steps = (1, 1.5, 2, 3, 5, 7) if decades < 1.1 else (1, 2, 5)
        axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=20))
    else:
        axis.set_major_locator(ticker.LogLocator(numticks=7))
    axis.set_minor_locator(ticker.NullLocator())
    plain_numbers(axis, decimal)


def plain_numbers(axis: Any, decimal: str) -> None:
    """Tick labels with no powers or offsets, and this decimal mark."""
    axis.set_major_formatter(partial(_tick_text, decimal))


def _tick_text(decimal: str, value: float, _: int) -> str:
    return f"{value:.10g}".replace(".", decimal)


def in_marks(ax: Axes, numbers: Style, keep: Iterable[str] = ()) -> Axes:
    """A figure that was drawn with decimal points, with the style's marks in its ticks and texts.
    Ticks that were given names stay as they are, and so do the user's words, to `keep`."""
    if numbers.decimal == ".":
        return ax
    for axis in (ax.xaxis, ax.yaxis):
        formatter = axis.get_major_formatter()
        plain = getattr(getattr(formatter, "func", None), "func", None) is _tick_text
        if plain or isinstance(formatter, matplotlib("ticker").ScalarFormatter):
            plain_numbers(axis, numbers.decimal)
    keep, legend = list(keep), ax.get_legend()
    entries = [] if legend is None else [legend.get_title(), *legend.get_texts()]
    for text in (ax.xaxis.label, ax.yaxis.label, *ax.texts, *entries):
        text.set_text(str(in_style(text.get_text(), numbers, keep)))
    return ax


def wrapped(text: str, width: int) -> str:
    """Text on lines of at most `width` characters, of which CJK ones count double."""
    return "\n".join(wcwidth.wrap(" ".join(text.split()), width, break_on_hyphens=False))


def entry(name: str) -> str:
    """A series' name in a legend, which would pass over one that starts with an underscore."""
    return "\N{ZERO WIDTH SPACE}" * name.startswith("_") + wrapped(name, _LEGEND_WIDTH)


def as_text(*texts: Any) -> None:
    """Keep names from the data as they are: `$` is not mathematics, and CJK finds a font."""
    installed = {font.name for font in matplotlib("font_manager").fontManager.ttflist}
    wide = [name for name in _WIDE_FONTS if name in installed]
    for text in texts:
        text.set_parse_math(False)
        text.set_usetex(False)
        if not text.get_text().isascii():
            text.set_fontfamily([*text.get_fontfamily(), *wide])


def note(ax: Axes, text: str) -> None:
    """Small print above the axes. It stands on the left, so the title stays the user's."""
    as_text(ax.set_title(wrapped(text, _NOTE_WIDTH), loc="left", fontsize="small"))


def caution(ax: Axes, *results: Result, also: str = "", readings: bool = True) -> None:
    """The fits' caveats, as small print under the axes, since a figure travels without notes."""
    small_print(ax, also, *cautions(*results, readings=readings))


def small_print(ax: Axes, *texts: str, width: int = _CAUTION_WIDTH) -> None:
    """Sentences under the axes."""
    if lines := [wrapped(text, width) for text in dict.fromkeys(texts) if text]:
        below = {"xycoords": ax.xaxis.label, "xytext": (0, -5), "textcoords": "offset points"}
        look = {"ha": "center", "va": "top", "fontsize": "small", "fontstyle": "italic"}
        text = "\n".join(lines)
        as_text(ax.annotate(text, (0.5, 0), annotation_clip=False, **below, **look))
        if ax.get_label() == _OWN:  # or else the small print would squeeze the axes
            grown = ax.figure.get_figheight() + _LINE_INCHES * len(text.splitlines())
            ax.figure.set_figheight(grown)


def finish(ax: Axes, x: str, y: str, key: str = "", **legend: Any) -> Axes:
    """Label the axes, drop the box, and add a legend, headed `key`, if any series has a name."""
    as_text(ax.set_xlabel(wrapped(x, _X_WIDTH)), ax.set_ylabel(wrapped(y, _Y_WIDTH)))
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        look = {"frameon": False, "fontsize": "small", "title_fontsize": "small"}
        box = ax.legend(title=wrapped(key, _LEGEND_WIDTH), alignment="left", **look, **legend)
        as_text(box.get_title(), *box.get_texts())
    return ax
