"""Running an analysis on each imputed set, and pooling its numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.errors import DataError
from glmlite.data.sets import sets_of
from glmlite.fitting.result import Result
from glmlite.likelihoods.links import LINKS, Link
from glmlite.results.estimate import two_sided
from glmlite.results.pooling import pool_values

POOLED = "Pooled over {} imputed sets by Rubin's rules."


def by_set(result: Result, data: Any) -> list[tuple[Result, Any]]:
    """Each set's fit with its own `data`. Either may be one for all the sets."""
    fits, frames = result.sets or [result], sets_of(data)
    count = max(len(fits), len(frames))
    if {len(fits), len(frames)} - {1, count}:
        raise DataError(
            f"The fit is to {len(fits)} imputed sets, and data= has {len(frames)}. Give as many, "
            "or one frame."
        )
    return [(fits[k % len(fits)], frames[k % len(frames)]) for k in range(count)]


def as_one_model(result: Result, data: Any) -> list[tuple[Result, Any]]:
    """The same, but other data meet the pooled model, which is the one that would be published."""
    paired = data is None or len(sets_of(data)) == len(result.sets)
    return by_set(result, data) if paired else [(result, frame) for frame in sets_of(data)]


def pool_frames(
    result: Result, frames: Sequence[pd.DataFrame], alpha: float, scale: Link = LINKS["identity"]
) -> pd.DataFrame:
    """One frame of estimates from those of each set, which have the same rows."""
    if len(frames) == 1:
        return frames[0]
    if len({len(frame) for frame in frames}) > 1:
        raise DataError("A group is empty in some of the imputed sets. Merge it with another.")
    values, errors = (
        np.array([f[name] for f in frames], float) for name in ("estimate", "std_error")
    )
    complete = (
        np.mean([f["df"] for f in frames], axis=0) if "df" in frames[0] else result.estimate.df
    )
    pooled = frames[0].assign(**pool_values(values, errors, complete, alpha, scale))
    if "statistic" in pooled:
        pooled["statistic"] = pooled["estimate"] / pooled["std_error"]
        pooled["p_value"] = two_sided(pooled["statistic"].to_numpy(), pooled["df"].to_numpy())
    return pooled
