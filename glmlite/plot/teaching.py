"""Figures that show how the fitting works."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pandas.api.types import is_list_like

from glmlite.base.errors import ModelError, suggestion
from glmlite.inference.coefficients import likelihood_surface, parameter_index
from glmlite.inference.recipe import choose_link
from glmlite.inference.result import Fitted, result_of
from glmlite.likelihoods.links import CUMULATIVE_LINKS, LINKS, Link
from glmlite.plot import style
from glmlite.plot.style import Axes

_GRID = 61


def likelihood(fit: Any, terms: Sequence[Any] | None = None, *, ax: Axes = None) -> Axes:
    """Contours of the log-likelihood over two coefficients, with the path of the iterates.

    `terms` are two keys of `params`, by default the first two. Others stay at their estimates.

    >>> fit = gl.glm("low ~ smoke", birthwt, control=gl.Control(start="zeros"))
    >>> gl.plot.likelihood(fit).get_ylabel()
    'smoke'
    """
    fitted = result_of(fit).with_rows("A likelihood plot")
    keys, estimate = list(parameter_index(fitted.model)), fitted.estimate
    terms = keys[:2] if terms is None else list(terms) if is_list_like(terms) else [terms]
    for unknown in (term for term in terms if term not in keys):
        raise ModelError(f"{unknown!r} is not a coefficient. {suggestion(unknown, keys)}")
    places = [keys.index(term) for term in terms]
    if (
        not len(places) == len(set(places)) == 2
        or not (estimate.errors[places] > 0).all()
        or fitted.recipe.method == "empirical"
    ):
        raise ModelError(
            "A likelihood plot needs two different, finite coefficients of a fit by likelihood. "
            "Name them with terms=, as fit.params does."
        )
    path = np.array(fitted.optimum.run.path) @ fitted.optimum.coordinates.to_model[places].T
    reach = 3 * estimate.errors[places]
    corners = np.vstack([path, path[-1] - reach, path[-1] + reach])
    margin = 0.08 * np.ptp(corners, axis=0)
    x, y = np.linspace(corners.min(axis=0) - margin, corners.max(axis=0) + margin, _GRID).T
    surface = np.ma.masked_invalid(likelihood_surface(fitted, places, x, y))
    ax, peak = style.axes(ax, 6), surface.max()
    drops = np.geomspace(1, max(float(peak - surface.min()), 4) / 2, 8)[::-1]
    contours = ax.contour(
        x,
        y,
        surface,
        np.unique(np.round(peak - drops)),
        colors="0.55",
        linewidths=0.8,
        linestyles="-",
    )
    ax.clabel(contours, fmt="%.0f", fontsize="x-small")
    ax.plot(
        *path.T,
        marker="o" if len(path) < 50 else "",
        markersize=4,
        label="Iterates",
        **style.line(0),
    )
    ax.plot(*path[-1], "*", color=style.colour(1), markersize=11, label="Estimate")
    style.note(
        ax, _height_name(fitted) + "; other coefficients at their estimates" * (len(keys) > 2)
    )
    names = [": ".join(term) if isinstance(term, tuple) else term for term in terms]
    return style.finish(ax, *names, **style.BESIDE)


def _height_name(fitted: Fitted) -> str:
    if np.isnan(fitted.statistics.llf):
        kind = "pseudo" if fitted.recipe.sampling == "survey" else "quasi"
        return f"Log {kind}-likelihood, less its maximum"
    return "Log-likelihood" + ", without Firth's penalty" * (fitted.recipe.method == "firth")


def links(*names: str | Link, ax: Axes = None) -> Axes:
    """The probability that each link gives for a linear predictor.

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
