"""Curves along a numeric predictor."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis import curves
from glmlite.analysis.blocks import model_names
from glmlite.analysis.lines import group_title
from glmlite.analysis.needs import Fit, analysis, results_of, sampled_of
from glmlite.analysis.user_text import user_text
from glmlite.analysis.wording import outcome_label
from glmlite.base.errors import ModelError
from glmlite.data.levels import Level
from glmlite.design.spec import as_mapping
from glmlite.fitting.result import Sampled
from glmlite.output.building import confidence
from glmlite.output.items import POINTS, Style
from glmlite.plot import style
from glmlite.plot.style import Axes
from glmlite.results.capabilities import IN_MEMORY, MEANS, TIMELESS

_LARGEST_DOT = 220


def curve(
    *fits: Any,
    x: str | None = None,
    at: Mapping[str, Any] | None = None,
    names: Sequence[str] | None = None,
    band: bool = True,
    alpha: float = 0.05,
    ax: Axes = None,
) -> Axes:
    """The fitted probability or mean along `x`, with its band, over what was observed.

    A dot's area shows its number of cases. Other predictors are as in `at`, or else at their
    median or most common level. Several fits, or several categories, get a line each.

    Parameters
    ----------
    *fits : Fit
        One or more models that predict a probability or a mean.
    x : str, optional
        The numeric predictor. It may be left out if the model has only one.
    at : dict, optional
        Values of the other predictors.
    names : list of str, optional
        What the legend calls each fit.
    band : bool
        Whether to draw the confidence band.
    alpha : float
        One minus the confidence level of the band.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The Matplotlib axes that were drawn on.

    Examples
    --------
    >>> gl.plot.curve(gl.glm("low ~ lwt", birthwt), x="lwt").get_xlabel()
    'lwt'
    """
    if fits and isinstance(fits[-1], str):
        *rest, x = fits
        fits = tuple(rest)
    models = [result.with_data("curve()") for result in results_of(fits)]
    if not models:
        raise ModelError("curve() needs a fit. Give one or more, and then x=.")
    for fitted in models:
        fitted.require("curve()", TIMELESS, MEANS, IN_MEMORY)
    column = curves.numeric_predictor(models[0], x)
    for other in models[1:]:
        curves.numeric_predictor(other, column)
    held = curves.held_values(models, column, as_mapping("at", at))
    lines = [curves.fitted_curve(fitted, column, held, alpha) for fitted in models]
    observed = [curves.observed_means(fitted, column, held) for fitted in models]
    titles, several = model_names(names, len(models)), any(len(each) > 1 for each in lines)
    ax = style.axes(ax, 5.5 + 1.2 * several)
    largest, series = max(each["n"].max() for each in observed), _series_drawn(ax)
    for place, title in enumerate(titles):
        sharing = [k for k, each in enumerate(observed) if each.equals(observed[place])]
        for category, (level, values) in enumerate(lines[place].items()):
            line = _line_and_band(ax, values, series, ": ".join(filter(None, [title, level])), band)
            if several:  # the legend then shows which dots are whose
                line.set(marker=style.marker(series), markevery=[], markerfacecolor="none")
            if sharing[0] == place:  # dots that several fits share belong to none of them
                colour = "0.3" if len(sharing) > 1 and not several else style.colour(series)
                _dots(ax, observed[place], category, largest, colour, style.marker(series))
            series += 1
    if held:
        style.note(ax, f"Curve at {_settings(models, held)}. Dots are unadjusted.")
    y_labels = " or ".join(dict.fromkeys(map(_y_label, models)))
    legend = {"key": outcome_label(models[0]), **style.BESIDE} if several else {}
    style.caution(ax, *models)
    return style.finish(ax, models[0].info.column_label(column), y_labels, **legend)


def _series_drawn(ax: Axes) -> int:
    """The curves that are on these axes already, so that the next has a look of its own."""
    return sum(line.get_gid() == "curve" for line in ax.lines)


def _line_and_band(ax: Axes, values: pd.DataFrame, series: int, name: str, band: bool) -> Any:
    x, look = values["x"], style.line(series)
    (line,) = ax.plot(x, values["estimate"], label=style.entry(name), gid="curve", **look)
    if band:
        limits = values["ci_low"], values["ci_high"]
        ax.fill_between(x, *limits, color=look["color"], alpha=0.14, linewidth=0)
    return line


def _dots(
    ax: Axes, observed: pd.DataFrame, category: int, largest: float, colour: str, marker: str
) -> None:
    # Areas are in proportion to n, and small when no point stands for many more than another.
    area = observed["n"] / largest * min(_LARGEST_DOT, 30 * largest / observed["n"].min())
    look = {"facecolors": "none", "edgecolors": colour, "marker": marker, "linewidths": 0.9}
    ax.scatter(observed["x"], observed[category], s=area.clip(lower=6), **look)


def _settings(models: Sequence[Sampled], held: Mapping[str, Level]) -> str:
    labels = {name: text for fitted in models for name, text in fitted.info.labels.items()}
    values = [f"{labels.get(name, name)} = {_short(value)}" for name, value in held.items()]
    return "; ".join([*values, *["random effects of 0"] * any(m.info.random for m in models)])


def _short(value: Level) -> str:
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def _y_label(fitted: Sampled) -> str:
    outcome, name = fitted.info.outcome, outcome_label(fitted)
    if fitted.model.categories:
        return "Probability"
    if outcome.form == "counts":
        return f"Probability of {outcome.levels[1]}"
    if outcome.form in ("events", "proportion", "fraction"):
        return f"Probability ({name})"
    return f"Probability that {name} = {outcome.levels[1]}" if outcome.levels else f"Mean {name}"


@analysis(IN_MEMORY)
def dose_response(
    fit: Fit,
    variable: str,
    reference: float | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    alpha: float = 0.05,
    ax: Axes = None,
) -> Axes:
    """Draw the ratio at each value of a numeric variable, compared with a reference value.

    A factor that interacts with it gets a line for each level; `at` gives a numeric one its value.

    Parameters
    ----------
    fit : Fit
        A model with the variable as a straight line or a curve.
    variable : str
        The name of a numeric column.
    reference : float, optional
        The value that the others are compared with. By default it is the median, rounded.
    at : dict, optional
        Values of the variables that modify the effect.
    alpha : float
        One minus the confidence level of the band.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The Matplotlib axes that were drawn on.

    Examples
    --------
    >>> gl.plot.dose_response(gl.glm("low ~ rcs(lwt, 3)", birthwt), "lwt", 120).get_yscale()
    'log'
    """
    return draw_dose_response(sampled_of(fit), variable, reference, at, alpha, ax=ax)


def draw_dose_response(
    fitted: Sampled,
    variable: str,
    reference: float | None = None,
    at: Mapping[str, Any] | None = None,
    alpha: float = 0.05,
    numbers: Style = POINTS,
    ax: Axes = None,
    managed: bool = True,
) -> Axes:
    """The figure of `dose_response`, with its `numbers` in this style."""
    column, is_ratio = curves.numeric_predictor(fitted, variable), fitted.model.effect.is_ratio
    reference, lines = curves.effect_curves(fitted, column, reference, as_mapping("at", at), alpha)
    named = any(any(key) for key in lines)
    ax = style.axes(ax, 5.5 + 1.4 * named, managed=managed)
    for series, ((outcome, setting), values) in enumerate(lines.items(), _series_drawn(ax)):
        if is_ratio:
            with np.errstate(over="ignore"):
                values = np.exp(values.drop(columns="x")).assign(x=values["x"])
        name = "; ".join(filter(None, [group_title(fitted.model, outcome or None), setting]))
        _line_and_band(ax, values, series, name, band=True)
    ax.axhline(float(is_ratio), **style.GUIDE)
    ax.plot(reference, float(is_ratio), "o", color="0.2", markerfacecolor="white", markersize=5)
    if is_ratio:
        ax.set_yscale("log")
        style.ratio_axis(ax.yaxis)
    effect = fitted.model.effect.name.capitalize()
    y_label = f"{effect} against {_short(reference)} ({confidence(alpha)} CI)"
    style.caution(ax, fitted)
    style.finish(ax, fitted.info.column_label(column), y_label, **style.BESIDE)
    return style.in_marks(ax, numbers, user_text(fitted))
