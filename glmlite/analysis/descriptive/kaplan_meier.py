"""Kaplan and Meier's survival curves, with their medians and restricted means."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.descriptive.cohort import TIMED, Cohort, Levels, cohort_spec
from glmlite.analysis.descriptive.event_curves import (
    ROUNDING,
    Curve,
    Curves,
    curve_table,
    emptied,
    log_log_limits,
    time_text,
)
from glmlite.analysis.descriptive.histories import Histories, read_histories
from glmlite.base.arrays import Floats
from glmlite.base.errors import DataWarning, check_choice
from glmlite.base.notes import Note
from glmlite.design.spec import Reference
from glmlite.fitting.weights import Weights
from glmlite.likelihoods.risk_sets import RiskSets
from glmlite.output.building import Record
from glmlite.output.documents import Table
from glmlite.results.estimate import critical_value

_SCALES = {"log": "the log scale", "log-log": "the log-log scale", "plain": "the plain scale"}


def kaplan_meier(
    formula: str,
    data: Any,
    *,
    times: Any = None,
    weights: str | Weights | None = None,
    ci: str = "log",
    event: Any = None,
    censored: Any = None,
    freq: str | None = None,
    levels: Levels | None = None,
    reference: Reference = "first",
    labels: Mapping[str, str] | None = None,
    alpha: float = 0.05,
) -> Table:
    """Kaplan-Meier survival curves, with their medians and restricted means.

    The formula's right side makes the groups, and `~ 1` gives one curve for everyone.

    `plot.survival` draws the whole curves from the table. The `reference` group comes first.

    Parameters
    ----------
    formula : str
        `Surv(time, status) ~ group`.
    data : frame
        The rows to describe.
    times : list of float
        The times that the table shows. By default they are round numbers. The restricted mean runs
        to the last of them.
    weights : str or Weights
        A column of sampling weights, or those of `ipw`. The errors are then robust, and take the
        weights as known.
    ci : {"log", "log-log", "plain"}
        The scale on which the intervals are symmetric.
    event, censored
        The value of the status that is the event, and the one that means none, as in `cox`.
    freq : str
        A column that gives the number of people in each row.
    levels : dict
        The order of the levels, by column.
    reference : {"first", "last"} or dict
        The group that comes first, and that the others are compared with.
    labels : dict
        What the table calls each column.
    alpha : float
        One minus the confidence level, so 0.05 gives 95% intervals.

    Returns
    -------
    Table
        Its frame has the `measure` `survival`, `median` and `restricted_mean`, with the groups in
        `level`.

    Examples
    --------
    >>> table = gl.kaplan_meier("Surv(time, status) ~ sex", lung, times=[365]).to_frame()
    >>> table.query("measure == 'median'")["estimate"].tolist()
    [270.0, 426.0]
    """
    check_choice("ci", ci, list(_SCALES))
    made: tuple[Note, ...] = ()
    if isinstance(weights, Weights):
        made, (data, weights) = weights._weighting.notes, weights._weighting.as_column(data)
    z, roles = float(critical_value(alpha)), {"freq": freq, "weights": weights}
    coding = {"event": event, "censored": censored, "levels": levels, "reference": reference}
    spec = cohort_spec(formula, data, TIMED, roles, labels, **coding)
    terms = (*spec.formula.terms, *((stratum,) for stratum in spec.formula.strata))
    spec = replace(spec, formula=replace(spec.formula, terms=terms, strata=()))  # groups too
    cohort, everyone = read_histories(spec, data)
    groups = {k: ProductLimit(everyone[cohort.group == k]) for k in cohort.order}
    cautions = list(_cautions(cohort, groups))
    for note in cautions:
        note.issue()
    names = [cohort.labels[place] for place in groups]
    curves = Curves(
        "survival",
        [each.curve(name, ci, z) for name, each in zip(names, groups.values(), strict=True)],
        {name: each.rows.followed for name, each in zip(names, groups.values(), strict=True)},
        cohort.heading,
        cohort.time_label,
        alpha,
        caution=" ".join(note.cause for note in cautions),
    )
    shown = curves.times(times)
    horizon = shown[-1] if times is not None else _shared_horizon(curves, shown)
    records: list[Record] = []
    for (place, group), curve in zip(groups.items(), curves.lines, strict=True):
        key = cohort.key(place) | {"n": group.rows.copies.sum(), "_group": cohort.name(place)}
        records += [{**key, **record} for record in _records(group, curve, shown, horizon, z)]
    notes = [*_notes(cohort, ci, records), *(note.text for note in [*cautions, *made])]
    return curve_table("Kaplan-Meier Survival", records, curves, notes)


@dataclass(frozen=True, eq=False)
class ProductLimit:
    """S(t), the product of 1 - d / n over the event times up to t, in one group's `rows`."""

    rows: Histories

    @property
    def sets(self) -> RiskSets:
        return self.rows.sets

    @cached_property
    def hazard(self) -> Floats:
        """d / n. It is 1 where everyone at risk has the event, whatever the weights' rounding."""
        sets, copies, weight = self.sets, self.rows.copies, self.rows.weight
        everyone = sets.of_events(copies) > sets.at_risk(copies) - 0.5
        return np.where(everyone, 1, sets.of_events(weight) / sets.at_risk(weight))

    @cached_property
    def survival(self) -> Floats:
        return np.cumprod(1 - self.hazard, dtype=np.float64)

    @cached_property
    def _per_survivor(self) -> Floats:
        """1 / (n - d), or 0 where no one is left."""
        left = self.sets.at_risk(self.rows.weight) * (1 - self.hazard)
        return np.asarray(np.divide(1, left, out=np.zeros(len(left)), where=left > 0))

    def influences(self, multipliers: Floats) -> Floats:
        """How far a unit of each row's weight moves the sum of `multipliers` x log(1 - d / n)."""
        steps = multipliers * self._per_survivor
        return self.sets.while_at_risk(steps * self.hazard, less=steps)

    def variance(self, multipliers: Floats) -> float:
        """Of that sum: Greenwood's, or with weights the sum of the squared influences."""
        if self.rows.squares is None:
            return float(multipliers**2 @ (self.hazard * self._per_survivor))
        return float(self.rows.squares @ self.influences(multipliers) ** 2)

    def log_variances(self) -> Floats:
        """The `variance` of log S at every event time, in one pass."""
        sets, step = self.sets, self.hazard * self._per_survivor
        if self.rows.squares is None:
            return np.cumsum(step)
        # A row at risk has so far gathered the influence u, the sum of the steps since it entered.
        # At each time u grows by the step, less 1 / (n - d) if the row has its event.
        squares, gathered = self.rows.squares, np.r_[0, np.cumsum(step)]
        growth = np.zeros(len(step))
        for total, change in (
            (sets.at_risk(squares) - sets.of_events(squares), step),
            (sets.of_events(squares), step - self._per_survivor),
        ):
            growth += total * change * (2 * gathered[:-1] + change)
        missed = squares * gathered[sets.enter]
        growth -= 2 * (sets.at_risk(missed) * step - sets.of_events(missed) * self._per_survivor)
        return np.asarray(np.cumsum(growth).clip(min=0))

    def curve(self, name: str, ci: str, z: float) -> Curve:
        survival, stop = np.r_[1, self.survival], self.rows.followed.follow_up.stop
        relative = np.where(survival > 0, np.sqrt(np.r_[0, self.log_variances()]), np.nan)
        errors = survival * relative
        low, high = {
            "log": (survival * np.exp(-z * relative), survival * np.exp(z * relative)),
            "log-log": log_log_limits(survival, z * errors),
            "plain": (survival - z * errors, survival + z * errors),
        }[ci]
        steps = {"time": np.r_[0, self.sets.times], "estimate": survival, "std_error": errors}
        steps |= {"ci_low": low.clip(0, 1), "ci_high": high.clip(0, 1)}
        censored = self.rows.followed.censored(self.sets.event)
        return Curve(name, pd.DataFrame(steps), stop.max(), censored, survival[-1] == 0)

    def restricted_mean(self, horizon: float) -> tuple[float, float]:
        """The area under the curve, and its error. A step moves all the area that follows it."""
        edges = np.minimum(np.r_[0, self.sets.times, horizon], horizon)
        after = np.cumsum((np.diff(edges) * np.r_[1, self.survival])[::-1])[::-1]
        return after[0], np.sqrt(self.variance(after[1:]))


def _median(times: Floats, curve: Floats) -> float:
    """When a curve first reaches a half; the middle of that step, if it is just a half there."""
    reached, passed = (times[curve < 0.5 + margin] for margin in (ROUNDING, -ROUNDING))
    return (
        float(reached[0] + (passed if len(passed) else reached)[0]) / 2 if len(reached) else np.nan
    )


def _shared_horizon(curves: Curves, times: Floats) -> float:
    """The last of the times at which every curve is known."""
    end = min(np.inf if line.complete else line.end for line in curves.lines)
    return float(times[times <= end][-1]) if times[0] <= end else end


def _records(
    group: ProductLimit, curve: Curve, times: Floats, horizon: float, z: float
) -> Iterator[Record]:
    so_far = np.r_[0, np.cumsum(group.sets.of_events(group.rows.copies))]
    for record in curve.records(times, so_far, group.rows.followed):
        yield record | {"measure": "survival", "_label": f"Survival at {time_text(record['time'])}"}
    digits = {"_digits": int(np.clip(3 - np.floor(np.log10(curve.end or 1)), 1, 6))}
    jumps = curve.steps["time"].to_numpy()
    median = {
        n: _median(jumps, curve.steps[n].to_numpy()) for n in ("estimate", "ci_low", "ci_high")
    }
    yield (
        median
        | digits
        | {"measure": "median", "_label": "Median", "_absent": "NR"}
        | {"events": so_far[-1]}
    )
    known = curve.known(np.array([horizon])).item()
    mean, error = group.restricted_mean(horizon) if known else (np.nan, np.nan)
    limits = {"ci_low": max(mean - z * error, 0), "ci_high": min(mean + z * error, horizon)}
    name = {"measure": "restricted_mean", "_label": f"Mean up to {time_text(horizon)}"}
    yield name | digits | limits | {"estimate": mean, "std_error": error, "time": horizon}


def _cautions(cohort: Cohort, groups: Mapping[int, ProductLimit]) -> Iterator[Note]:
    if cohort.info.outcome.competing:
        cause = "Competing events are censored, so 1 - survival overstates the risk."
        yield Note(
            "competing_censored",
            cause,
            "⟦Use cumulative_incidence()‖Leave out --event⟧.",
            DataWarning,
        )
    for place, group in groups.items():
        followed = group.rows.followed
        yield from emptied(cohort.name(place), group.sets.times, group.survival, followed)


def _notes(cohort: Cohort, ci: str, records: list[Record]) -> Iterator[str]:
    yield cohort.event_sentence()
    if weights := cohort.spec.roles.get("weights"):
        yield (
            f"Weighted by {weights.text}, with robust errors that take the weights as known and "
            "the rows as independent. The counts are not weighted."
        )
    errors = "Intervals" if weights else "Greenwood's intervals"
    yield f"{errors} for survival are on {_SCALES[ci]}; a median's is where they reach a half."
    if any(record["measure"] == "median" and np.isnan(record["ci_high"]) for record in records):
        yield "NR: not reached."
    yield from cohort.footnotes()
