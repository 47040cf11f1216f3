"""Curves along a numeric predictor."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.errors import ModelError
from glmlite.inference.contrasts import contrast
from glmlite.inference.curves import numeric_predictor, observed_means, typical_values
from glmlite.inference.exposures import distribution_of
from glmlite.inference.prediction import predict
from glmlite.inference.result import Fitted, result_of, results_of
from glmlite.plot import style
from glmlite.plot.style import Axes
from glmlite.tables.building import confidence
from glmlite.tables.wording import effect_names, outcome_label

_POINTS = 101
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

    >>> gl.plot.curve(gl.glm("low ~ lwt", birthwt), x="lwt").get_xlabel()
    'lwt'
    """
    if fits and isinstance(fits[-1], str):
        *rest, x = fits
        fits = tuple(rest)
    models = [result.with_rows("A curve") for result in results_of(fits)]
    if not models or any(fitted.model.kind == "conditional" for fitted in models):
        raise ModelError(
            "curve() needs fits that predict risks or means. For matched sets use dose_response()."
        )
    names = names or [f"Model {k + 1}" * (len(models) > 1) for k in range(len(models))]
    if len(names) != len(models):
        raise ModelError(f"names must be a list of {len(models)} names, one for each fit.")
    ax, column = ax or style.new_axes(), numeric_predictor(models[0], x)
    observed = [observed_means(fitted, numeric_predictor(fitted, column)) for fitted in models]
    largest, series = max(each["n"].max() for each in observed), 0
    for place, (fitted, name) in enumerate(zip(models, names, strict=True)):
        values, held = (
            distribution_of(fitted, column).values,
            typical_values(fitted, column, at or {}),
        )
        grid = pd.DataFrame({column: np.linspace(values[0], values[-1], _POINTS)}).assign(**held)
        predicted = predict(fitted, grid, "response", alpha, 0.5)
        shown = any(observed[place].equals(earlier) for earlier in observed[:place])
        for k, level in enumerate(
            fitted.spec.outcome.levels if fitted.model.has_categories else [""]
        ):
            own = (
                predicted.xs(level, axis="columns", level=1)
                if fitted.model.has_categories
                else predicted
            )
            _line_and_band(ax, grid[column], own, series, f"{name} {level}".strip(), band)
            if not shown:
                _dots(ax, observed[place], k, largest, series)
            series += 1
    _caption(ax, models[0], typical_values(models[0], column, at or {}))
    return style.finish(ax, models[0].spec.column_label(column), _y_label(models[0]))


def _line_and_band(
    ax: Axes, x: Any, values: pd.DataFrame, series: int, name: str, band: bool
) -> None:
    ax.plot(x, values["estimate"], label=name, **style.line(series))
    if band:
        ax.fill_between(
            x,
            values["ci_low"],
            values["ci_high"],
            color=style.colour(series),
            alpha=0.14,
            linewidth=0,
        )


def _dots(ax: Axes, observed: pd.DataFrame, outcome: int, largest: float, series: int) -> None:
    # Areas are in proportion to n, and small when no point stands for many more than another.
    area = observed["n"] / largest * min(_LARGEST_DOT, 30 * largest / observed["n"].min())
    look = {
        "facecolors": "none",
        "edgecolors": style.colour(series),
        "marker": style.marker(series),
    }
    ax.scatter(
        observed["x"],
        observed[outcome],
        s=area.clip(lower=3),
        linewidths=0.9,
        clip_on=False,
        **look,
    )


def _caption(ax: Axes, fitted: Fitted, held: Mapping[str, Any]) -> None:
    if held:
        shown = {
            fitted.spec.column_label(k): f"{v:.4g}" if isinstance(v, float) else v
            for k, v in held.items()
        }
        settings = ", ".join(f"{name} = {value}" for name, value in shown.items())
        text = f"Curve at {settings}; dots are unadjusted"
        ax.set_title(textwrap.fill(text, 70), fontsize="small")


def _y_label(fitted: Fitted) -> str:
    outcome, name = fitted.spec.outcome, outcome_label(fitted)
    if fitted.model.has_categories:
        return "Probability"
    if outcome.form == "counts":
        return f"Probability of {outcome.levels[1]}"
    if outcome.form in ("events", "proportion"):
        return f"Probability ({name})"
    return f"Probability that {name} = {outcome.levels[1]}" if outcome.levels else f"Mean {name}"


def dose_response(
    fit: Any,
    variable: str,
    reference: float | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    alpha: float = 0.05,
    ax: Axes = None,
) -> Axes:
    """The ratio at each value of a numeric variable against `reference`, by default its median.

    >>> gl.plot.dose_response(gl.glm("low ~ rcs(lwt, 3)", birthwt), "lwt", 120).get_yscale()
    'log'
    """
    fitted = result_of(fit).with_rows("A dose-response curve")
    column = numeric_predictor(fitted, variable)
    values = distribution_of(fitted, column)
    reference = float(values.quantiles(0.5)) if reference is None else reference
    low, high = values.quantiles([0.01, 0.99])
    grid = np.union1d(np.linspace(low, high, _POINTS), [reference])
    frame = contrast(fitted, column, [reference, *grid], at or {}, alpha).frame
    ax, is_ratio = ax or style.new_axes(), fitted.model.ratio_name is not None
    if is_ratio:
        frame[["estimate", "ci_low", "ci_high"]] = frame[["ratio", "ratio_low", "ratio_high"]]
    names = (
        frame.reindex(columns=["outcome", "at"])
        .fillna("")
        .agg(" ".join, axis="columns")
        .str.strip()
    )
    for series, (name, own) in enumerate(frame.groupby(names, sort=False)):
        _line_and_band(ax, own["level"].astype(float), own, series, name, band=True)
    ax.axhline(float(is_ratio), **style.GUIDE)
    ax.plot(reference, float(is_ratio), "o", color="0.2", markerfacecolor="white", markersize=5)
    if is_ratio:
        ax.set_yscale("log")
        style.ratio_axis(ax.yaxis)
    effect = (
        f"{effect_names(fitted)[0].capitalize()} against {reference:.4g} ({confidence(alpha)} CI)"
    )
    return style.finish(ax, fitted.spec.column_label(column), effect)
