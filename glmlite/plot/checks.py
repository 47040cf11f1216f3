"""Figures that check a fit."""

from collections.abc import Sequence, Sized
from typing import Any

import numpy as np

from glmlite.analysis.checks.delong import placements
from glmlite.analysis.checks.influence import case_diagnostics
from glmlite.analysis.checks.net_benefit import decision_curves
from glmlite.analysis.evaluation import EvaluationData, key_label
from glmlite.analysis.imputations import as_one_model
from glmlite.analysis.needs import Fit, analysis, fitted_of, result_of
from glmlite.analysis.wording import outcome_label
from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.fitting.result import Result
from glmlite.output.building import Record
from glmlite.output.items import Number, Style
from glmlite.output.numbers import number_text
from glmlite.plot import style
from glmlite.plot.overlay import Layer
from glmlite.plot.style import Axes
from glmlite.results.capabilities import (
    CALIBRATION,
    EVENTS,
    IN_MEMORY,
    LEVERAGE,
    PEOPLE,
    RANKING,
    RISKS,
)
from glmlite.results.estimate import critical_value

_EACH_SET = "Each imputed set is drawn by itself."
_LABELLED = 3
_MOST_DOTS = 20_000


@analysis(RISKS, RANKING, PEOPLE)
def roc(
    fit: Fit, data: Any = None, *, times: Any = None, name: str | None = None, ax: Axes = None
) -> Axes:
    """The ROC curve, on the fit's rows or on new `data`; for each category, or each of `times`.

    Parameters
    ----------
    fit : Fit
        A model that gives each person a risk.
    data : frame, optional
        New rows to judge the model on.
    times : list of float
        For a Cox model, the times by which the event is predicted.
    name : str
        What the legend calls this curve. Without names, several are Model 1, Model 2 and so on.
    ax : Axes, optional
        Where to draw. A curve that joins another gets its own colour and dashes.

    Returns
    -------
    Axes
        The Matplotlib axes that were drawn on.

    Examples
    --------
    >>> ax = gl.plot.roc(gl.glm("low ~ lwt", birthwt))
    >>> ax = gl.plot.roc(gl.glm("low ~ smoke", birthwt), ax=ax)
    >>> ax.get_legend_handles_labels()[1]
    ['Model 1: AUC 0.613', 'Model 2: AUC 0.585']
    """
    return draw_roc(result_of(fit), Style(), data, times=times, name=name, ax=ax)


def draw_roc(
    result: Result,
    numbers: Style,
    data: Any = None,
    *,
    times: Any = None,
    name: str | None = None,
    ax: Axes = None,
    managed: bool = True,
) -> Axes:
    """The figure of `roc`, with its `numbers` in this style."""
    sets = [EvaluationData.of(*pair, times) for pair in as_one_model(result, data)]
    categories = list(zip(*(each.categories() for each in sets), strict=True))
    ax = style.axes(ax, 4.4 + 2.4 * (len(categories) > 1), 4.4, managed)
    layer = Layer.on(ax, result, data, name)
    for alike in categories:
        (key, place, _), lines = alike[0], []
        for _, _, risks in alike:
            events = np.cumsum(np.r_[0, risks.totals[1][::-1]])
            others = np.cumsum(np.r_[0, risks.weights[::-1]]) - events
            look = style.line(layer.first + place) | _faint(sets) | {"clip_on": False}
            lines += ax.plot(others / others[-1], events / events[-1], **look)
        area = Number(float(np.mean([placements(risks)[0] for _, _, risks in alike])))
        series = f"{_series(key, numbers)}\n" * bool(key)
        layer.enter(lines[0], f"{series}AUC {number_text(area, numbers)}")
    if not layer.first:
        ax.plot([0, 1], [0, 1], **style.GUIDE)
    ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
    _plain_axes(ax, numbers)
    layer.finish(result, _EACH_SET * (len(sets) > 1))
    legend = _key(result) or {"loc": "lower right"}
    return style.finish(ax, "1 − specificity", "Sensitivity", **legend)


def _faint(sets: Sized) -> dict[str, Any]:
    """The look of a series that is drawn once for each imputed set."""
    return {"alpha": max(1 / len(sets), 0.25)} if len(sets) > 1 else {}


def _series(key: Record, numbers: Style) -> str:
    """The name of a category or a time in a legend."""
    name = key_label(key)
    return style.entry(name.replace(".", numbers.decimal) if "time" in key else name)


def _when(result: Result, times: Any, numbers: Style) -> str:
    """What an axis says of the time, if there is only one."""
    keys = result.predictors(times)(0).keys
    return f" {_series(keys[0], numbers).lower()}" if len(keys) == 1 and keys[0] else ""


def _key(result: Result) -> dict[str, Any]:
    """The legend of a figure with a series for each category."""
    return {"key": outcome_label(result), **style.BESIDE} if result.model.categories else {}


def _plain_axes(ax: Axes, numbers: Style) -> None:
    for axis in (ax.xaxis, ax.yaxis) if numbers.decimal != "." else ():
        style.plain_numbers(axis, numbers.decimal)


@analysis(CALIBRATION, PEOPLE)
def calibration(
    fit: Fit,
    data: Any = None,
    *,
    groups: int = 10,
    times: Any = None,
    alpha: float = 0.05,
    name: str | None = None,
    ax: Axes = None,
) -> Axes:
    """Observed against predicted risk in groups, with Wilson's intervals for the observed.

    Parameters
    ----------
    fit : Fit
        A model that gives each person a risk.
    data : frame, optional
        New rows to judge the model on.
    groups : int
        The number of groups by predicted risk.
    times : list of float
        For a Cox model, the times by which the event is predicted.
    alpha : float
        One minus the confidence level, so 0.05 gives 95% intervals.
    name : str
        What the legend calls these points. Without names, several are Model 1, Model 2 and so on.
    ax : Axes, optional
        Where to draw. Points that join others get their own colour and marker.

    Returns
    -------
    Axes
        The Matplotlib axes that were drawn on.

    Examples
    --------
    >>> gl.plot.calibration(gl.glm("low ~ lwt + smoke", birthwt)).get_xlabel()
    'Predicted risk'
    """
    options = {"groups": groups, "times": times, "alpha": alpha, "name": name, "ax": ax}
    return draw_calibration(result_of(fit), Style(), data, **options)


def draw_calibration(
    result: Result,
    numbers: Style,
    data: Any = None,
    *,
    groups: int = 10,
    times: Any = None,
    alpha: float = 0.05,
    name: str | None = None,
    ax: Axes = None,
    managed: bool = True,
) -> Axes:
    """The figure of `calibration`, with its `numbers` in this style."""
    sets = [EvaluationData.of(*pair, times) for pair in as_one_model(result, data)]
    judged, z = sets[0], critical_value(alpha)
    tables = [(s, key, k, s.groups(k, own, groups)) for s in sets for key, k, own in s.categories()]
    ax = style.axes(ax, 4.4 + 2.4 * bool(result.model.categories), 4.4, managed)
    layer = Layer.on(ax, result, data, name)
    top, when = ax.get_xlim()[1] if layer.first else 0.0, _when(result, times, numbers)
    # Wilson's interval is for independent, unweighted cases.
    sampling, by_row = judged.population.sampling, judged.result.rows_are_units
    plain = judged.result.has(EVENTS) and not (sampling.grouped or judged.weighted or by_row)
    for each, key, place, table in tables:
        n, colour = table["n"], style.colour(layer.first + place)
        share, predicted = table["observed"] / n, table["expected"] / n
        middle = (share + z**2 / (2 * n)) / (1 + z**2 / n)
        reach = z * np.sqrt(share * (1 - share) / n + z**2 / (4 * n**2)) / (1 + z**2 / n)
        if plain and len(sets) == 1:
            ax.vlines(predicted, middle - reach, middle + reach, color=colour, linewidth=0.9)
        look = {"color": colour, "markersize": 5, "clip_on": False} | _faint(sets)
        (points,) = ax.plot(predicted, share, style.marker(layer.first + place), **look)
        if each is judged:
            layer.enter(points, _series(key, numbers) * (not when))
        top = max(top, 1.05 * predicted.max(), 1.05 * (middle + reach if plain else share).max())
    if not layer.first:
        ax.plot([0, 1], [0, 1], **style.GUIDE)
    ax.set(xlim=(0, min(top, 1)), ylim=(0, min(top, 1)), aspect="equal")
    _plain_axes(ax, numbers)
    layer.finish(result, _EACH_SET * (len(sets) > 1))
    return style.finish(ax, f"Predicted risk{when}", f"Observed risk{when}", **_key(result))


@analysis(RISKS, EVENTS, PEOPLE)
def net_benefit(
    fit: Fit,
    data: Any = None,
    *,
    thresholds: Sequence[float] | None = None,
    times: Any = None,
    name: str | None = None,
    ax: Axes = None,
) -> Axes:
    """The decision curve: the net benefit of the model, of treating all and of treating none.

    Parameters
    ----------
    fit : Fit
        A model that gives each person a risk.
    data : frame, optional
        New rows to judge the model on.
    thresholds : list of float
        The risks, between 0 and 1, to draw the curve at. By default it runs in steps of 0.01, until
        the model treats no one.
    times : list of float
        For a Cox model, the times by which the event is predicted.
    name : str
        What the legend calls this curve. Without names, several are Model 1, Model 2 and so on.
    ax : Axes, optional
        Where to draw. A curve that joins another gets its own colour and dashes.

    Returns
    -------
    Axes
        The Matplotlib axes that were drawn on.

    Examples
    --------
    >>> gl.plot.net_benefit(gl.glm("low ~ lwt + smoke", birthwt)).get_legend_handles_labels()[1]
    ['Model', 'Treat all', 'Treat none']
    """
    result, cuts = result_of(fit), np.arange(1, 100) / 100 if thresholds is None else thresholds
    curves = decision_curves(result, data, cuts, times)[0]
    if curves["threshold"].nunique() < 2:
        raise ModelError("A curve needs two thresholds or more. Give more, or leave them out.")
    reach = curves["threshold"].max()
    if thresholds is None:
        reach = min(curves["threshold"].where(curves["treated"] > 0, 0.01).max() + 0.02, reach)
    keys = [column for column in ("outcome", "time") if column in curves]
    parts = [part for _, part in curves.groupby(keys, sort=False)] if keys else [curves]
    ax = style.axes(ax, 5.5 + 2 * (len(parts) > 1))
    layer, top = Layer.on(ax, result, data, name), 1.1 * curves[["model", "treat_all"]].max().max()
    if layer.first:
        reach, top = max(reach, ax.get_xlim()[1]), max(top, ax.get_ylim()[1])
    for number, part in enumerate(parts, start=layer.first):
        (line,) = ax.plot(part["threshold"], part["model"], zorder=3, **style.line(number))
        layer.enter(line, _series(part[keys].iloc[0], Style()) * (len(parts) > 1), "Model")
    for part in parts:
        _draw_treat_all(ax, part[["threshold", "treat_all"]].to_numpy())
    if not layer.first:
        ax.axhline(0, label="Treat none", **style.GUIDE | {"color": "black"})
    top = max(top, 1e-3)  # harm is cut off, since treating all falls without limit
    ax.set(xlim=(0, reach), ylim=(-0.15 * top, top))
    layer.finish(result)
    handles, names = ax.get_legend_handles_labels()
    order = sorted(range(len(names)), key=lambda k: handles[k].get_zorder() < 3)
    legend = _key(result) or (style.BESIDE if len(parts) > 1 else {"loc": "upper right"})
    title = f"Threshold of risk{_when(result, times, Style())}"
    return style.finish(ax, title, "Net benefit", handles=[handles[k] for k in order], **legend)


def _draw_treat_all(ax: Axes, points: Floats) -> None:
    """Models that are judged on the same rows share this line, and all such lines one name."""
    drawn = [line.get_xydata() for line in ax.lines if line.get_gid() == "treat_all"]
    if not any(each.shape == points.shape and np.allclose(each, points) for each in drawn):
        look = {"color": "0.65", "linewidth": 1.0, "gid": "treat_all"}
        ax.plot(*points.T, label="Treat all" * (not drawn), **look)


@analysis(LEVERAGE, IN_MEMORY)
def influence(fit: Fit, *, ax: Axes = None) -> Axes:
    """Draw standardised residuals against leverage, to find influential rows.

    The size of a point shows its Cook's distance, and the largest points are labelled.

    Parameters
    ----------
    fit : Fit
        A model in which each row has a leverage.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The Matplotlib axes that were drawn on.

    Examples
    --------
    >>> gl.plot.influence(gl.glm("low ~ lwt + smoke", birthwt)).get_xlabel()
    'Leverage'
    """
    table = case_diagnostics(fitted_of(fit)).dropna()
    if not (table["cooks_distance"] > 0).any():
        raise ModelError(
            "The model fits every row exactly, so no row has a residual. Use fewer terms."
        )
    table = table.sort_values("cooks_distance", ascending=False, kind="stable")
    ax, shown = style.axes(ax), table.head(_MOST_DOTS)
    x, y = shown["leverage"], shown["std_deviance_residual"]
    area = 5 + 250 * shown["cooks_distance"] / shown["cooks_distance"].max()
    ax.scatter(x, y, s=area, facecolors="none", edgecolors=style.colour(0), linewidths=0.8)
    # From the top down, each name stands lower than the last, so that close ones do not overlap.
    named = shown.head(_LABELLED).sort_values(y.name, ascending=False)
    leader = {"arrowstyle": "-", "color": "0.2", "linewidth": 0.6, "shrinkB": 0}
    look = {"textcoords": "offset points", "va": "center", "fontsize": "small"}
    for place, (name, *point) in enumerate(named[[x.name, y.name]].itertuples()):
        offset = (22, 11 * (1 - place))
        style.as_text(ax.annotate(str(name), point, offset, arrowprops=leader, **look))
    for guide in (-2, 0, 2) if (y < 0).any() else (2,):
        ax.axhline(guide, **style.GUIDE)
    largest = f"; the {_MOST_DOTS:,} largest are shown" * (len(table) > len(shown))
    style.note(ax, f"Area shows Cook's distance{largest}")
    ax.margins(0.12)
    style.caution(ax, result_of(fit))
    return style.finish(ax, "Leverage", "Standardised deviance residual")
