"""The effect of each cluster."""

from dataclasses import replace

import numpy as np
import pandas as pd

from glmlite.analysis.needs import Fit, analysis, result_of
from glmlite.fitting.result import Result
from glmlite.output.building import Field, build, interval_fields, label
from glmlite.output.documents import Table
from glmlite.results.capabilities import RANDOM_EFFECTS, ROWS
from glmlite.results.estimate import wald_columns, with_ratios

_MOST_SHOWN = 50


@analysis(RANDOM_EFFECTS, ROWS, readings=False)
def random_effects(fit: Fit, *, alpha: float = 0.05) -> Table:
    """Each cluster's most probable effect given its data, on the scale of the linear predictor.

    Parameters
    ----------
    fit : Fit
        A mixed model.
    alpha : float
        One minus the confidence level.

    Returns
    -------
    Table
        A row for each `term` at each `level` of each grouping, which is in `variable`.

    Examples
    --------
    >>> fit = gl.mixed("resp ~ age + smoke + (1 | id)", ohio, quadrature=15)
    >>> len(gl.random_effects(fit).to_frame())
    537
    """
    result = result_of(fit)
    frame = effects_frame(result, alpha)
    heads = frame["variable"].map(result.info.column_label) + ": " + frame["term"]
    shown = frame.assign(_group=heads, _label=frame["level"].astype(str))
    shown = shown.groupby(heads, sort=False).head(_MOST_SHOWN)
    fields = [label("Level"), Field("Estimate", "estimate"), Field("SD", "std_error")]
    notes = [
        "Conditional modes, which are shrunk towards 0. The SDs and intervals take the model's "
        "parameters as known, and are no tests of whether two clusters differ.",
        f"The first {_MOST_SHOWN} levels are shown. ⟪to_frame() has all.⟫"
        * (len(shown) < len(frame)),
    ]
    table = build("Random Effects", shown, [*fields, *interval_fields(alpha)], notes)
    return replace(table, frame=frame)


def effects_frame(result: Result, alpha: float) -> pd.DataFrame:
    """A row for each term and level of each grouping."""
    frames = []
    for each in result.model.group_effects():
        numbers = wald_columns(each.modes.T.ravel(), each.errors.T.ravel(), np.inf, alpha)
        names = {"term": np.repeat(each.terms, len(each.levels)), "variable": each.variable}
        names["level"] = pd.Series(list(each.levels) * len(each.terms), dtype=object)
        frames.append(pd.DataFrame(names).join(numbers.drop(columns=["statistic", "p_value"])))
    frame = pd.concat(frames, ignore_index=True)
    return with_ratios(frame) if result.model.effect.is_ratio else frame
