"""Figures that check a fit."""

from collections.abc import Sized
from typing import Any

import numpy as np

from glmlite.analysis.checks.auc import placements
from glmlite.analysis.checks.influence import case_diagnostics
from glmlite.analysis.evaluation import EvaluationData, key_label
from glmlite.analysis.imputations import as_one_model
from glmlite.analysis.needs import Fit, analysis, fitted_of, result_of
from glmlite.analysis.wording import outcome_label
from glmlite.base.errors import ModelError
from glmlite.plot import style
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
def roc(fit: Fit, data: Any = None, *, times: Any = None, ax: Axes = None) -> Axes:
    """The ROC curve, on the fit's rows or on new `data`; for each category, or each of `times`.

    Examples
    --------
    >>> gl.plot.roc(gl.glm("low ~ lwt + smoke", birthwt)).get_ylabel()
    'Sensitivity'
    """
    sets = [EvaluationData.of(*pair, times) for pair in as_one_model(result_of(fit), data)]
    judged, categories = sets[0], list(zip(*(each.categories() for each in sets), strict=True))
    ax = style.axes(ax, 4.4 + 2.4 * (len(categories) > 1), 4.4)
    for alike in categories:
        (key, place, _), area = alike[0], np.mean([placements(each[2])[0] for each in alike])
        name = style.entry(key_label(key)) + "\n" if key else ""
        for number, (_, _, risks) in enumerate(alike):
            events = np.cumsum(np.r_[0, risks.totals[1][::-1]])
            others = np.cumsum(np.r_[0, risks.weights[::-1]]) - events
            look = style.line(place) | _faint(sets) | {"clip_on": False}
            label = f"{name}AUC {area:.3f}" * (number == 0)
            ax.plot(others / others[-1], events / events[-1], label=label, **look)
    ax.plot([0, 1], [0, 1], **style.GUIDE)
    ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
    legend = _key(judged) or {"loc": "lower right"}
    style.caution(ax, result_of(fit), also=_EACH_SET * (len(sets) > 1), readings=False)
    return style.finish(ax, "1 − specificity", "Sensitivity", **legend)


def _faint(sets: Sized) -> dict[str, Any]:
    """The look of a series that is drawn once for each imputed set."""
    return {"alpha": max(1 / len(sets), 0.25)} if len(sets) > 1 else {}


def _key(judged: EvaluationData) -> dict[str, Any]:
    """The legend of a figure with a series for each category."""
    if not judged.result.model.categories:
        return {}
    return {"key": outcome_label(judged.result), **style.BESIDE}


@analysis(CALIBRATION, PEOPLE)
def calibration(
    fit: Fit,
    data: Any = None,
    *,
    groups: int = 10,
    times: Any = None,
    alpha: float = 0.05,
    ax: Axes = None,
) -> Axes:
    """Observed against predicted risk in groups, with Wilson's intervals for the observed.

    Examples
    --------
    >>> gl.plot.calibration(gl.glm("low ~ lwt + smoke", birthwt)).get_xlabel()
    'Predicted risk'
    """
    sets = [EvaluationData.of(*pair, times) for pair in as_one_model(result_of(fit), data)]
    judged, z, top = sets[0], critical_value(alpha), 0.0
    ax = style.axes(ax, 4.4 + 2.4 * bool(judged.result.model.categories), 4.4)
    # Wilson's interval is for independent, unweighted cases.
    sampling, by_row = judged.population.sampling, judged.result.rows_are_units
    plain = judged.result.has(EVENTS) and not (sampling.grouped or judged.weighted or by_row)
    for each, (key, place, risks) in ((s, c) for s in sets for c in s.categories()):
        table = each.groups(place, risks, groups)
        n = table["n"]
        share, predicted = table["observed"] / n, table["expected"] / n
        middle = (share + z**2 / (2 * n)) / (1 + z**2 / n)
        reach = z * np.sqrt(share * (1 - share) / n + z**2 / (4 * n**2)) / (1 + z**2 / n)
        if plain and len(sets) == 1:
            ax.vlines(
                predicted, middle - reach, middle + reach, color=style.colour(place), linewidth=0.9
            )
        look = {"color": style.colour(place), "markersize": 5, "clip_on": False}
        name = style.entry(key_label(key)) * (each is judged)
        ax.plot(predicted, share, style.marker(place), label=name, **look, **_faint(sets))
        top = max(top, predicted.max(), (middle + reach if plain else share).max())
    top = min(1.05 * top, 1)
    ax.plot([0, top], [0, top], **style.GUIDE)
    ax.set(xlim=(0, top), ylim=(0, top), aspect="equal")
    style.caution(ax, result_of(fit), also=_EACH_SET * (len(sets) > 1), readings=False)
    return style.finish(ax, "Predicted risk", "Observed risk", **_key(judged))


@analysis(LEVERAGE, IN_MEMORY)
def influence(fit: Fit, *, ax: Axes = None) -> Axes:
    """Standardised residuals against leverage, sized by Cook's distance, the largest named.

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
