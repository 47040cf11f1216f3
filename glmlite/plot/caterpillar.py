"""The clusters' effects, in order of size."""

import numpy as np

from glmlite.analysis.effects.random_effects import effects_frame
from glmlite.analysis.needs import Fit, analysis, result_of
from glmlite.base.errors import check_choice
from glmlite.design.info import INTERCEPT
from glmlite.output.building import confidence
from glmlite.plot import style
from glmlite.plot.style import Axes
from glmlite.results.capabilities import RANDOM_EFFECTS, ROWS

_MOST_NAMED, _MOST_DRAWN = 40, 2000


@analysis(RANDOM_EFFECTS, ROWS)
def random_effects(
    fit: Fit,
    group: str | None = None,
    term: str | None = None,
    *,
    alpha: float = 0.05,
    ax: Axes = None,
) -> Axes:
    """A caterpillar plot: each cluster's effect with its interval, against a typical cluster.

    Parameters
    ----------
    fit : Fit
        A mixed model.
    group : str, optional
        A grouping, as `gl.random_effects` names it. By default it is the first.
    term : str, optional
        One of that grouping's effects. By default it is the first.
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
    >>> fit = gl.mixed("resp ~ age + (1 | id)", ohio, quadrature=15)
    >>> gl.plot.random_effects(fit).get_ylabel()
    'id (537, in order of their effects)'
    """
    result = result_of(fit)
    frame, chosen = effects_frame(result, alpha), []
    for option, column, name in (("group", "variable", group), ("term", "term", term)):
        chosen.append(frame[column].iloc[0] if name is None else name)
        check_choice(option, chosen[-1], list(frame[column].unique()))
        frame = frame[frame[column] == chosen[-1]]
    count, effect = len(frame), result.model.effect
    frame = frame.sort_values("estimate", kind="stable").assign(rank=np.arange(1, count + 1))
    frame = frame.iloc[np.unique(np.linspace(0, count - 1, _MOST_DRAWN).astype(int))]
    names = (
        ["ratio", "ratio_low", "ratio_high"]
        if effect.is_ratio
        else ["estimate", "ci_low", "ci_high"]
    )
    (centre, low, high), named = frame[names].to_numpy().T, count <= _MOST_NAMED
    ax = style.axes(ax, 5.0, max(1.6 + 0.17 * count, 3.0) if named else 4.5)
    look = {"linewidth": 1.0} if named else {"linewidth": 0.5, "alpha": 0.3}
    ax.hlines(frame["rank"], low, high, color=style.colour(0), **look)
    ax.plot(centre, frame["rank"], "o", color=style.colour(0), markersize=4 if named else 1.5)
    ax.axvline(int(effect.is_ratio), **style.GUIDE)
    if effect.is_ratio:
        ax.set_xscale("log")
        style.ratio_axis(ax.xaxis)
    label = result.info.column_label(chosen[0])
    if named:
        ax.set_yticks(frame["rank"], list(map(str, frame["level"])), fontsize="small")
        style.as_text(*ax.get_yticklabels())
    else:
        label += f" ({count:,}, in order of their effects)"
    what = effect.name.capitalize() if effect.is_ratio else "Difference"
    slope = f" in the slope of {result.info.column_label(chosen[1])}" * (chosen[1] != INTERCEPT)
    against = "against" if effect.is_ratio else "from"
    x = f"{what}{slope} {against} a typical cluster ({confidence(alpha)} interval)"
    style.caution(ax, result, readings=False)
    return style.finish(ax, x, label)
