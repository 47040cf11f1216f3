"""Figures that show how the fitting works."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pandas.api.types import is_list_like

from glmlite.analysis.needs import Fit, analysis, fitted_of
from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError, suggestion
from glmlite.fitting.result import Fitted
from glmlite.likelihoods.links import CUMULATIVE_LINKS, LINKS, Link, choose_link
from glmlite.plot import style
from glmlite.plot.style import Axes
from glmlite.results.capabilities import FIT_STATISTICS, MAXIMUM, ROWS, UNPENALISED

_GRID = 61


@analysis(ROWS, MAXIMUM)
def likelihood(fit: Fit, terms: Sequence[Any] | None = None, *, ax: Axes = None) -> Axes:
    """Contours of the log-likelihood over two coefficients, with the path of the iterates.

    The other coefficients stay at their estimates.

    Parameters
    ----------
    fit : Fit
        A model with a likelihood and at least two coefficients.
    terms : list, optional
        Two keys of `params`. By default they are the first two.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The Matplotlib axes that were drawn on.

    Examples
    --------
    >>> fit = gl.glm("low ~ smoke", birthwt, control=gl.Control(start="zeros"))
    >>> gl.plot.likelihood(fit).get_ylabel()
    'smoke'
    """
    fitted = fitted_of(fit)
    keys, estimate = fitted.model.keys, fitted.estimate
    terms = keys[:2] if terms is None else list(terms) if is_list_like(terms) else [terms]
    for unknown in (term for term in terms if term not in keys):
        raise ModelError(f"{unknown!r} is not a coefficient. {suggestion(unknown, keys)}")
    places = [keys.index(term) for term in terms]
    if not len(places) == len(set(places)) == 2 or not (estimate.errors[places] > 0).all():
        raise ModelError(
            "A likelihood plot needs two different, finite coefficients. Name them with terms=."
        )
    path = np.array(fitted.optimum.run.path) @ fitted.optimum.coordinates.to_model[places].T
    reach = 3 * estimate.errors[places]
    corners = np.vstack([path, path[-1] - reach, path[-1] + reach])
    margin = 0.08 * np.ptp(corners, axis=0)
    x, y = np.linspace(corners.min(axis=0) - margin, corners.max(axis=0) + margin, _GRID).T
    surface = np.ma.masked_invalid(_surface(fitted, places, x, y))
    ax, peak = style.axes(ax, 6), surface.max()
    drops = np.geomspace(1, max(float(peak - surface.min()), 4) / 2, 8)[::-1]
    look = {"colors": "0.55", "linewidths": 0.8, "linestyles": "-"}
    contours = ax.contour(x, y, surface, np.unique(np.round(peak - drops)), **look)
    ax.clabel(contours, fmt="%.0f", fontsize="x-small")
    ax.plot(*path.T, marker="o" * (len(path) < 50), markersize=4, label="Iterates", **style.line(0))
    ax.plot(*path[-1], "*", color=style.colour(1), markersize=11, label="Estimate")
    style.note(
        ax, _height_name(fitted) + "; other coefficients at their estimates" * (len(keys) > 2)
    )
    names = [": ".join(term) if isinstance(term, tuple) else term for term in terms]
    return style.finish(ax, *names, **style.BESIDE)


def _surface(fitted: Fitted, places: Sequence[int], x: Floats, y: Floats) -> Floats:
    """The log-likelihood on a grid of two parameters, a row for each y; at a fixed dispersion."""
    optimum, point = fitted.optimum, fitted.estimate.point
    across, up = optimum.coordinates.from_model[:, places].T
    derivatives = optimum.problem.likelihood.derivatives

    def value(first: float, second: float) -> float:
        moved = (
            optimum.point + (first - point[places[0]]) * across + (second - point[places[1]]) * up
        )
        return optimum.problem.total(
            moved, lambda eta, _, rows: derivatives(eta, rows, False).value
        )

    values = np.array([[value(first, second) for first in x] for second in y])
    peak = np.nan_to_num(fitted.statistics.llf)  # a quasi-likelihood is known up to a constant
    return np.asarray(peak + (values - value(*point[places])) / fitted.estimate.dispersion)


def _height_name(fitted: Fitted) -> str:
    if np.isnan(fitted.statistics.llf):
        kind = "quasi" if fitted.has(FIT_STATISTICS) else "pseudo"
        return f"Log {kind}-likelihood, less its maximum"
    return "Log-likelihood" + ", without Firth's penalty" * (not fitted.has(UNPENALISED))


def links(*names: str | Link, ax: Axes = None) -> Axes:
    """The probability that each link gives for a linear predictor.

    Parameters
    ----------
    *names : str or Link
        The links to draw. By default the usual ones are drawn.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The Matplotlib axes that were drawn on.

    Examples
    --------
    >>> len(gl.plot.links("logit", "probit").get_legend().get_texts())
    2
    """
    chosen = [choose_link(name, tuple(LINKS)) for name in names or CUMULATIVE_LINKS]
    ax, eta = style.axes(ax), np.linspace(-5, 5, 200)
    for number, link in enumerate(chosen):
        with np.errstate(all="ignore"):
            ax.plot(eta, link.inverse(eta), label=style.entry(link.name), **style.line(number))
    ax.set(xlim=(-5, 5), ylim=(-0.02, 1.02))
    return style.finish(ax, "Linear predictor", "Probability")
