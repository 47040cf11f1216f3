"""Whether weights can make the groups alike, and whether they did."""

from typing import Any

import numpy as np

from glmlite.analysis.checks.balance import MEASURES, differences, weighting_of
from glmlite.data.levels import find_level
from glmlite.fitting.weights import Weights
from glmlite.plot import style
from glmlite.plot.style import Axes

_BALANCED, _BINS = 0.1, 40


def balance(weights: Weights, *, ax: Axes = None) -> Axes:
    """Each confounder's absolute standardised difference, before and after weighting.

    Parameters
    ----------
    weights : Weights
        Weights from `ipw`.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The Matplotlib axes that were drawn on.

    Examples
    --------
    >>> gl.plot.balance(gl.ipw("smoke ~ age + C(race)", birthwt)).get_xlabel()
    'Absolute standardised mean difference'
    """
    frame = differences(weighting_of(weights)).sort_values("smd_before", key=np.abs)
    ax, places = style.axes(ax, 5.5, max(1.3 + 0.24 * len(frame), 2.6)), np.arange(len(frame))
    sizes = frame[list(MEASURES)].abs().replace(np.inf, np.nan).to_numpy().T
    ax.hlines(places, *sizes, color="0.8", linewidth=0.8, zorder=1)
    for number, name in enumerate(MEASURES.values()):
        look = {"color": style.colour(1 - number), "clip_on": False, "markersize": 5}
        fill = "white" if number == 0 else look["color"]
        ax.plot(sizes[number], places, "o", markerfacecolor=fill, label=f"{name} weighting", **look)
    ax.axvline(_BALANCED, **style.GUIDE)
    ax.set_yticks(places, [style.wrapped(name, 34) for name in frame["_label"]])
    style.as_text(*ax.get_yticklabels())
    ax.set(xlim=(0, None), ylim=(-0.7, len(frame) - 0.3))
    above: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 2}
    return style.finish(ax, "Absolute standardised mean difference", "", **above)


def overlap(weights: Weights, level: object = None, *, ax: Axes = None) -> Axes:
    """The distribution of the propensity in each treatment group.

    Parameters
    ----------
    weights : Weights
        Weights from `ipw`.
    level : optional
        The treatment whose probability is shown. By default it is the treated, or the last level.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The Matplotlib axes that were drawn on.

    Examples
    --------
    >>> gl.plot.overlap(gl.ipw("smoke ~ age + C(race)", birthwt)).get_xlabel()
    'Probability of smoke = 1'
    """
    made = weighting_of(weights)
    place = len(made.levels) - 1 if made.target is None else made.target
    place = place if level is None else find_level(level, made.levels, "level", made.treatment)
    scores = np.concatenate([each.propensities[place] for each in made.sets])
    people = np.hstack([each.by_level(weighted=False) for each in made.sets])
    ax, edges = style.axes(ax), np.linspace(0, min(1, 1.02 * scores.max()), _BINS + 1)
    for number, (name, own) in enumerate(zip(made.levels, people, strict=True)):
        shares = 100 * np.histogram(scores, edges, weights=own)[0] / own.sum()
        ax.stairs(shares, edges, fill=True, alpha=0.15, color=style.colour(number))
        ax.stairs(shares, edges, linewidth=1.3, label=style.entry(str(name)), **style.line(number))
    ax.set_xlim(edges[[0, -1]])
    x = f"Probability of {made.treatment} = {made.levels[place]}"
    return style.finish(ax, x, "Per cent of the group", made.treatment)
