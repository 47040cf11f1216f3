"""How a hazard ratio changes with time."""

import numpy as np

from glmlite.analysis.checks.proportional_hazards import transformed
from glmlite.analysis.needs import Fit, analysis, fitted_of
from glmlite.analysis.terms import TIMES
from glmlite.base.arrays import Floats
from glmlite.base.deferred import interpolate
from glmlite.base.errors import ModelError, listing
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.design.terms import find_term
from glmlite.fitting.result import Fitted
from glmlite.likelihoods.partial import at_risk
from glmlite.plot import style
from glmlite.plot.style import Axes
from glmlite.results.capabilities import IN_MEMORY, RISK_SETS, ROWS
from glmlite.results.estimate import critical_value
from glmlite.solvers.linear import inverse_root

_MOST_DOTS = 5000
_SPLINE_KNOTS = 4


@analysis(RISK_SETS, ROWS, IN_MEMORY)
def proportional_hazards(
    fit: Fit,
    term: str | None = None,
    *,
    transform: str = "km",
    alpha: float = 0.05,
    ax: Axes = None,
) -> Axes:
    """Draw how a log hazard ratio changes over time, from its scaled Schoenfeld residuals.

    A flat curve speaks for proportional hazards, and the dotted line is the fit's estimate.

    Parameters
    ----------
    fit : Fit
        A Cox model.
    term : str
        A key of `params`, or a term that has one coefficient; by default the first.
    transform : {"km", "rank", "identity", "log"}
        The spacing of the time axis, as in `gl.proportional_hazards`.
    alpha : float
        One minus the confidence level.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The Matplotlib axes that were drawn on.

    Examples
    --------
    >>> gl.plot.proportional_hazards(gl.cox("Surv(time, status) ~ sex", lung)).get_xlabel()
    'time'
    """
    fitted = fitted_of(fit)
    place, bread = _place(fitted, term), fitted.estimation.bread()[0]
    influence = bread @ (fitted.optimum.coordinates.to_model @ bread)[place]

    def of_events(eta: Floats, z: Compressed, rows: ModelData) -> Floats:
        assert rows.follow_up is not None
        residuals = at_risk(rows).schoenfeld(fitted.rowwise.matrix.rows(z)) @ influence
        return np.array([rows.follow_up.stop, rows.weight, residuals])[:, rows.y > 0]

    times, weights, residuals = fitted.joined(of_events)
    scaled = residuals * weights.sum() + (estimate := fitted.estimate.values[place])
    g, ax = transformed(fitted.data, times, transform), style.axes(ax)
    some = slice(None, None, 1 + len(g) // _MOST_DOTS)
    ax.scatter(g[some], scaled[some], s=9, facecolors="none", edgecolors="0.55", linewidths=0.6)
    if len(knots := np.unique(np.quantile(g, np.linspace(0, 1, _SPLINE_KNOTS)))) > 1:
        grid = np.linspace(g.min(), g.max(), 101)
        basis = interpolate.CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
        root = inverse_root((basis(g).T * weights) @ basis(g))[0]
        curve = basis(grid) @ root @ root.T @ (basis(g).T @ (weights * scaled))
        error = np.linalg.norm(basis(grid) @ root, axis=1) * fitted.estimate.errors[place]
        reach = critical_value(alpha) * error * np.sqrt(weights.sum())
        ax.plot(grid, curve, **style.line(0))
        ax.fill_between(
            grid, curve - reach, curve + reach, color=style.colour(0), alpha=0.14, linewidth=0
        )
    ax.axhline(estimate, **style.GUIDE)
    if transform != "identity":  # times of events, at even steps along the axis
        times, first = np.unique(times, return_index=True)
        ticks = np.unique(np.searchsorted(g[first], np.linspace(g.min(), g.max(), 6)))
        ax.set_xticks(g[first[ticks]], [f"{float(f'{time:.3g}'):g}" for time in times[ticks]])
    style.caution(ax, fitted)
    parts = fitted.model.parameters[place].parts
    name = TIMES.join(fitted.info.label(v) + f" = {level}" * bool(level) for v, level in parts)
    time = fitted.info.column_label(fitted.spec.formula.times[-1].text)
    return style.finish(ax, time, f"Log {fitted.model.effect.name} for {name}")


def _place(fitted: Fitted, term: str | None) -> int:
    keys = fitted.model.keys
    if term is None or term in keys:
        places = [0 if term is None else keys.index(term)]
    else:
        places = list(fitted.model.places_of(find_term(fitted.info, term, "term")))
    if len(places) > 1:
        raise ModelError(
            f"{term} has several coefficients. Name one: {listing(keys[p] for p in places)}."
        )
    if not fitted.estimate.errors[places[0]] > 0:
        raise ModelError(f"{keys[places[0]]} has no finite estimate. See fit.notes for the cause.")
    return int(places[0])
