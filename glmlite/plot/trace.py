"""Whether the chains of an imputation have settled."""

from collections.abc import Iterable, Sequence

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError, listing, suggestion
from glmlite.data.frames import attached
from glmlite.data.imputed import Imputed
from glmlite.plot import style
from glmlite.plot.style import Axes

_PANEL_WIDTH, _PANEL_HEIGHT = 3.6, 1.7
_MOST_COLUMNS = 30
_TITLE_WIDTH = 44


def trace(imputed: Imputed, columns: Sequence[str] | None = None, *, ax: Axes = None) -> Axes:
    """Draw the imputed values at each iteration, to check that the imputation has settled.

    Each set has a thin line, and their average has a thick one. The thin lines should mingle, and
    the thick one should have become level.

    Each column has a row of panels: the mean and SD of a number, or the shares of the commonest
    categories. The first panel is returned, and its `figure` holds them all.

    Parameters
    ----------
    imputed : Imputed
        Data from `impute`.
    columns : str or list of str
        By default, all that were imputed. With `ax`, name one: its first panel is drawn.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The first panel.

    Examples
    --------
    >>> gl.plot.trace(gl.impute(lung, m=5, seed=1), "wt.loss").get_title(loc="left")
    'wt.loss: mean'
    """
    if not isinstance(imputed, Imputed) or imputed._provenance is None:
        raise ModelError(
            "trace() takes the result of gl.impute(). For sets that were imputed elsewhere, draw "
            "the trace in the program that made them."
        )
    traces, labels = imputed._provenance.trace, attached(imputed._frames[0], "labels")
    names = _chosen(columns, list(traces), 1 if ax is not None else _MOST_COLUMNS)
    across = 1 if ax is not None else max(len(traces[name]) for name in names)
    first = style.axes(ax, _PANEL_WIDTH * max(across, 1.4), _PANEL_HEIGHT * len(names) + 0.8)
    if ax is None:
        grid = first.figure.add_gridspec(len(names), across)
        first.set_subplotspec(grid[0, 0])
    for row, name in enumerate(names):
        for place, (statistic, values) in enumerate(list(traces[name].items())[:across]):
            panel = first.figure.add_subplot(grid[row, place]) if row or place else first
            _draw(panel, values, f"{labels.get(name, name)}: {statistic}")
            style.finish(panel, "Iteration" * (row == len(names) - 1), "")
    return first


def _chosen(columns: Sequence[str] | None, imputed: list[str], most: int) -> list[str]:
    single = isinstance(columns, str) or not isinstance(columns, Iterable)
    names = imputed if columns is None else [str(columns)] if single else list(map(str, columns))
    for name in names:
        if name not in imputed:
            raise ModelError(f"No value of {name!r} was imputed. {suggestion(name, imputed)}")
    if not names:
        raise ModelError("There is no imputed column to draw. Print the imputed data to see why.")
    if len(names) > most:
        room = "ax= has room for one column" if most == 1 else f"A figure has room for {most}"
        raise ModelError(f"{room}. Choose with columns=, from {listing(names)}.")
    return names


def _draw(ax: Axes, values: Floats, title: str) -> None:
    steps = np.arange(1, values.shape[1] + 1)
    dots = {"marker": "o", "markersize": 3} if len(steps) == 1 else {}
    for number, chain in enumerate(values):
        ax.plot(steps, chain, color=style.colour(number % 6), linewidth=0.7, alpha=0.6, **dots)
    ax.plot(steps, values.mean(axis=0), color="black", linewidth=2, **dots)
    ax.xaxis.set_major_locator(style.matplotlib("ticker").MaxNLocator(integer=True, min_n_ticks=1))
    style.plain_numbers(ax.yaxis, ".")
    style.as_text(ax.set_title(style.wrapped(title, _TITLE_WIDTH), loc="left", fontsize="medium"))
