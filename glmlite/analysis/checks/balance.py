"""How alike the treatment groups are, before and after weighting."""

from dataclasses import replace

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.fitting.weights import WeightedSet, Weighting, Weights
from glmlite.output.building import Field, build, label, public
from glmlite.output.documents import Table
from glmlite.output.items import Style

MEASURES = {"smd_before": "Before", "smd_after": "After"}


def balance(weights: Weights) -> Table:
    """The standardised mean difference of each confounder, before and after weighting.

    Parameters
    ----------
    weights : Weights
        Those that `ipw` gave.

    Returns
    -------
    Table
        Its frame has the `measure` `smd_before` and `smd_after` for each confounder.

    Examples
    --------
    >>> weights = gl.ipw("smoke ~ lwt", birthwt, estimand="overlap")
    >>> gl.balance(weights).to_frame()["estimate"].round(3).abs().tolist()
    [0.088, 0.0]
    """
    made = weighting_of(weights)
    frame, (first, second, *more) = differences(made), made.levels
    between = "the largest difference between two levels of {0}" if more else "{0} = {2} less {1}"
    unit = "of the treated" if made.target is not None else "pooled over the groups"
    notes = [
        f"SMD, standardised mean difference: {between.format(made.treatment, first, second)}, over "
        f"the unweighted SD {unit}. Within 0.1 of 0 is usually taken as balanced.",
        f"The figures are means over {len(made.sets)} imputed sets." * (len(made.sets) > 1),
        *(note.text for note in made.notes),
    ]
    fields = [label("Characteristic"), *(Field(h, key, span="SMD") for key, h in MEASURES.items())]
    long = frame.melt(
        ["variable", "level"], list(MEASURES), "measure", "estimate", ignore_index=False
    )
    table = build("Covariate Balance", frame, fields, notes, Style())
    return replace(table, frame=public(long.sort_index(kind="stable").reset_index(drop=True)))


def weighting_of(weights: object) -> Weighting:
    """What lies behind the user's `Weights`."""
    if not isinstance(weights, Weights):
        raise ModelError(
            f"This needs the weights of ipw(), not a {type(weights).__name__}. Call it first."
        )
    return weights._weighting


def differences(made: Weighting) -> pd.DataFrame:
    """A row for each confounder, or each of its levels."""
    keys = [key for key in made.sets[0].covariates if all(key in s.covariates for s in made.sets)]
    if not keys:
        raise ModelError("The weights' model has no confounders. Add some to its formula.")
    found = [[_smds(each, each.covariates[key], made.target) for key in keys] for each in made.sets]
    frame = pd.DataFrame(keys, columns=["variable", "level"])
    frame[list(MEASURES)] = np.mean(found, axis=0)
    return frame.assign(_label=[made.label(name) + f": {v}" * bool(v) for name, v in keys])


def _smds(own: WeightedSet, values: Floats, target: int | None) -> Floats:
    """Both have one denominator, so that only the means can change the figure."""
    known = np.isfinite(values)
    x, (plain, weighted) = values[known], (own.by_level(w)[:, known] for w in (False, True))
    with np.errstate(all="ignore"):
        means = np.array([w @ x / w.sum(axis=1) for w in (plain, weighted)])
        # An indicator has the variance p (1 - p), and a measurement the usual n - 1 below it.
        sizes = plain.sum(axis=1) - (not np.isin(x, (0, 1)).all())
        variances = (plain * (x - means[0][:, None]) ** 2).sum(axis=1) / sizes
        gaps = means[:, 1] - means[:, 0] if len(plain) == 2 else np.ptp(means, axis=1)
        return np.asarray(gaps / np.sqrt(variances.mean() if target is None else variances[target]))
