"""Curves of survival or risk, with the numbers at risk beneath."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.descriptive.event_curves import Curve, Curves, CurveTable, round_times
from glmlite.analysis.effects.standardized_curves import standardized_curves
from glmlite.analysis.needs import result_of
from glmlite.analysis.user_text import user_text
from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError, check_choice
from glmlite.data.columns import spells_number
from glmlite.data.levels import find_level
from glmlite.fitting.result import Result
from glmlite.output.building import confidence
from glmlite.output.items import POINTS, Style
from glmlite.plot import style
from glmlite.plot.style import Axes
from glmlite.results.capabilities import RISK_SETS, RISKS

_MOST_MARKS = 300  # on a curve: more would only thicken it
_MOST_INSIDE = 4  # lines of a legend that fit among the curves
_NAME_WIDTH = 22  # in characters
_LINE_SPACING = 1.35


def survival(
    x: Any,
    by: str | None = None,
    *,
    kind: str | None = None,
    outcome: Any = None,
    times: Any = None,
    values: Any = None,
    data: Any = None,
    band: bool = True,
    alpha: float | None = None,
    ax: Axes = None,
) -> Axes:
    """Step curves with their bands, a mark at each censoring, and the numbers at risk.

    Parameters
    ----------
    x : Table or Fit
        A table from `kaplan_meier` or `cumulative_incidence`; or a Cox model, whose curves are
        standardised: everyone is given each value of the column `by`.
    by : str, optional
        For a fit, the predictor that has a curve for each of its values.
    kind : {"survival", "risk"}
        By default survival; but risk for cumulative incidence and Fine and Gray's model.
    outcome : optional
        The one cause to draw from a table of cumulative incidence.
    times : list of float
        The ticks, at which the numbers at risk stand. The axis ends at the last.
    values : list, optional
        For a fit, the values of `by` to draw.
    data : frame, optional
        For a fit, the people to standardise to, if not its own.
    band : bool
        Whether to draw the confidence bands.
    alpha : float, optional
        For a fit, one minus the confidence level. A table has its own intervals.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The Matplotlib axes that were drawn on.

    Examples
    --------
    >>> gl.plot.survival(gl.kaplan_meier("Surv(time, status) ~ sex", lung)).get_ylabel()
    'Survival (95% CI)'
    """
    options = {"kind": kind, "outcome": outcome, "times": times, "values": values, "data": data}
    return draw_survival(x, by, **options, band=band, alpha=alpha, ax=ax)


def draw_survival(
    x: Any,
    by: str | None = None,
    *,
    kind: str | None = None,
    outcome: Any = None,
    times: Any = None,
    values: Any = None,
    data: Any = None,
    band: bool = True,
    alpha: float | None = None,
    numbers: Style = POINTS,
    ax: Axes = None,
    managed: bool = True,
) -> Axes:
    """The figure of `survival`, with its `numbers` in this style."""
    check_choice("kind", kind, (None, "survival", "risk"))
    curves, results = _curves_of(x, by, values, data, alpha)
    curves = curves if outcome is None else _of_cause(curves, outcome)
    kind = kind or ("risk" if curves.competing or curves.outcome_label else "survival")
    if kind == "survival" and curves.competing:
        raise ModelError(
            'Where events compete, 1 less the risk of a cause is not survival. Use kind="risk", '
            "or kaplan_meier() of any event."
        )
    ticks = round_times(*curves.span) if times is None else curves.times(times)
    left = min(ticks[0], round_times(*curves.span)[0])
    ticks, right = np.union1d(left, ticks), curves.span[1] if times is None else ticks[-1]
    width = 6 + 1.6 * (len(curves.lines) > _MOST_INSIDE)
    ax = style.axes(ax, width, 4.1 + 0.17 * len(curves.followed), managed)
    highest = max(_draw(ax, curves, line, kind, band, left, right) for line in curves.lines)
    ax.set_xticks(ticks)
    style.plain_numbers(ax.xaxis, ".")
    ax.set_xlim(left, right + 0.01 * (right - left or 1))
    ax.set_ylim(0, 1.02 if kind == "survival" else min(1.02, 1.15 * highest or 1))
    _finish(ax, curves, kind, band, bool(results))
    depth = _numbers_at_risk(ax, curves, ticks)
    drawn = len(ax.texts)
    style.caution(ax, *results, also=curves.caution)
    for text in ax.texts[drawn:]:
        text.xyann = (0, -depth)
    names = [
        curves.heading,
        curves.time_label,
        curves.outcome_label,
        *curves.groups,
        *curves.causes,
    ]
    return style.in_marks(ax, numbers, [*names, *user_text(*results)])


def _curves_of(
    x: Any, by: str | None, values: Any, data: Any, alpha: float | None
) -> tuple[Curves, list[Result]]:
    if isinstance(x, CurveTable):
        if any(option is not None for option in (by, values, data, alpha)):
            raise ModelError(
                "by=, values=, data= and alpha= are for a fit. A table has the groups of its "
                "formula, and its own alpha."
            )
        return x.curves, []
    try:
        result = result_of(x)
    except ModelError:
        raise ModelError(
            "survival() needs a fit from cox(), or a table from kaplan_meier() or "
            f"cumulative_incidence(), not this {type(x).__name__}. Make one of those first."
        ) from None
    result.require("survival()", RISK_SETS, RISKS)
    if by is None and values is not None:
        raise ModelError("values= are those of a column. Name it with by=.")
    fitted, alpha = result.with_data("survival()"), 0.05 if alpha is None else alpha
    return standardized_curves(fitted, by, values, data, alpha), [result]


def _of_cause(curves: Curves, outcome: Any) -> Curves:
    if not curves.causes[0]:
        raise ModelError("outcome= picks a cause of cumulative_incidence(). Leave it out here.")
    cause = curves.causes[find_level(outcome, curves.causes, "outcome", curves.outcome_label)]
    return replace(curves, lines=[line for line in curves.lines if line.outcome == cause])


def _draw(
    ax: Axes, curves: Curves, line: Curve, kind: str, band: bool, left: float, right: float
) -> float:
    """One curve up to the end of its follow-up or of the axis; and how high it reaches."""
    # A group keeps its colour, which its numbers at risk share. Each line has its own dashes.
    colour = style.colour(curves.groups.index(line.group))
    look = style.line(curves.lines.index(line)) | {"color": colour}
    end = min(line.end, right)
    steps = line.steps[line.steps["time"] <= end]
    steps = pd.concat([steps, steps[-1:].assign(time=end)])
    time, heights = steps["time"].clip(lower=left), steps[["estimate", "ci_low", "ci_high"]]
    estimate, low, high = (heights if kind == curves.kind else 1 - heights).to_numpy().T
    names = [line.group] * (len(curves.groups) > 1) + [line.outcome] * (len(curves.causes) > 1)
    name = style.entry("; ".join(names))
    ax.step(time, estimate, where="post", label=name, linewidth=1.4, gid="curve", **look)
    if band:
        # A step ends where the next begins, even if that one has no interval.
        edges, limits = np.repeat(time, 2)[1:], np.repeat([low, high], 2, axis=1)[:, :-1]
        ax.fill_between(edges, *limits, color=colour, alpha=0.14, linewidth=0)
    marks = line.censored[line.censored <= end][:: 1 + len(line.censored) // _MOST_MARKS]
    at = estimate[np.searchsorted(time, marks, side="right") - 1]
    ax.plot(marks, at, "|", color=colour, markersize=5, markeredgewidth=0.7, gid="censored")
    return float(np.nanmax([estimate, low, high] if band else estimate))


def _finish(ax: Axes, curves: Curves, kind: str, band: bool, standardised: bool) -> None:
    measure = "cumulative incidence" if curves.competing else kind
    name = ("standardised " * standardised + measure).capitalize()
    if len(curves.causes) == 1 and curves.causes[0]:
        name += f" of {curves.outcome_label} = {curves.causes[0]}"
    keys = [curves.heading] * (len(curves.groups) > 1)
    keys += [curves.outcome_label] * (len(curves.causes) > 1)
    name += f" ({confidence(curves.alpha)} CI)" * band
    place = style.BESIDE if len(curves.lines) > _MOST_INSIDE else {"loc": "best"}
    style.finish(ax, curves.time_label, name, "; ".join(keys), **place)


def _numbers_at_risk(ax: Axes, curves: Curves, ticks: Floats) -> float:
    """A line for each group under the axis's label. Gives their depth, in points."""
    size = style.matplotlib("font_manager").FontProperties(size="small").get_size_in_points()
    look = {"textcoords": "offset points", "va": "top", "fontsize": size, "annotation_clip": False}

    def write(text: str, x: float, depth: float, shift: float = 0, **more: Any) -> None:
        anchor = ("data", ax.xaxis.label)
        style.as_text(ax.annotate(text, (x, 0), (shift, -depth), anchor, **look, **more))

    counts = {name: [f"{n:,.0f}" for n in f.at_risk(ticks)] for name, f in curves.followed.items()}
    margin = size * (1.2 + 0.32 * max(len(texts[0]) for texts in counts.values()))
    write("Number at risk", ticks[0], 2, 1.2 * size - margin, ha="left", fontweight="bold")
    depth = 2 + size * _LINE_SPACING
    for group, texts in counts.items():
        colour = style.colour(curves.groups.index(group)) if group in curves.groups else "black"
        name = style.wrapped(f"{curves.heading} = " * spells_number(group) + group, _NAME_WIDTH)
        write(name, ticks[0], depth, -margin, ha="right", color=colour)
        for tick, text in zip(ticks, texts, strict=True):
            write(text, tick, depth, ha="center", gid="at_risk")
        depth += size * _LINE_SPACING * len(name.splitlines())
    return float(depth + 4)
