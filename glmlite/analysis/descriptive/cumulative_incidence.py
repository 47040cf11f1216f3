"""The risk of each cause where events compete, after Aalen and Johansen, and Gray's test."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from glmlite.analysis.descriptive.cohort import Cohort, Levels, cohort_spec, read_cohort
from glmlite.analysis.descriptive.event_curves import (
    Curve,
    Curves,
    Followed,
    curve_table,
    emptied,
    log_log_limits,
    time_text,
)
from glmlite.analysis.descriptive.log_rank import score_test
from glmlite.base.arrays import Floats, Integers, Mask
from glmlite.design.spec import OutcomeType, Reference
from glmlite.likelihoods.risk_sets import RiskSets
from glmlite.output.building import Record
from glmlite.output.documents import Table
from glmlite.results.estimate import Test, critical_value

_EVERY_CAUSE = OutcomeType(timed=True, categories=True)


def cumulative_incidence(
    formula: str,
    data: Any,
    *,
    times: Any = None,
    censored: Any = None,
    freq: str | None = None,
    levels: Levels | None = None,
    reference: Reference = "first",
    labels: Mapping[str, str] | None = None,
    alpha: float = 0.05,
) -> Table:
    """The risk of each competing event over time, with Gray's test between groups.

    `plot.survival` draws the whole curves from the table. The `reference` group comes first.
    `strata(x)` in the formula stratifies the test, and leaves the curves as they are.

    Parameters
    ----------
    formula : str
        `Surv(time, status) ~ group`.
    data : frame
        The rows to describe.
    times : list of float
        The times that the table shows. By default they are round numbers.
    censored
        The value of the status that means no event: by default 0. Every other value is a cause.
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
        Its frame has the `measure` `risk` and `gray`, with the causes in `outcome`.

    Examples
    --------
    >>> people = pd.DataFrame({"years": [1, 2, 3, 4], "cause": [1, 2, 0, 1]})
    >>> table = gl.cumulative_incidence("Surv(years, cause) ~ 1", people, times=[4]).to_frame()
    >>> table.set_index("outcome")["estimate"].to_dict()
    {'1': 0.75, '2': 0.25}
    """
    z = float(critical_value(alpha))
    coding = {"censored": censored, "levels": levels, "reference": reference}
    spec = cohort_spec(formula, data, _EVERY_CAUSE, {"freq": freq}, labels, **coding)
    cohort = read_cohort(spec, data, "cumulative_incidence()")
    outcome = cohort.info.outcome
    causes = [str(cause) for cause in (outcome.levels[1], *outcome.competing)]
    status = outcome.places(spec, cohort.frame, cohort.info.states, outcome.statuses)
    everyone = _People(Followed(cohort.follow_up, cohort.rows.copies), status, status < len(causes))
    groups = {place: everyone[cohort.group == place] for place in cohort.order}
    counts = {(c, k): each.counts(c) for c in range(len(causes)) for k, each in groups.items()}
    lines = {
        (c, k): groups[k].curve(each, cohort.labels[k], causes[c], z)
        for (c, k), each in counts.items()
    }
    cautions = [
        note
        for k, each in groups.items()
        for note in emptied(cohort.name(k), each.sets.times, counts[0, k].after, each.followed)
    ]
    for note in cautions:
        note.issue()
    name = cohort.info.column_label(outcome.name)
    followed = {cohort.labels[place]: each.followed for place, each in groups.items()}
    curves = Curves(
        "risk",
        list(lines.values()),
        followed,
        cohort.heading,
        cohort.time_label,
        alpha,
        competing=len(causes) > 1,
        outcome_label=name,
        caution=" ".join(note.cause for note in cautions),
    )
    shown, records = curves.times(times), list[Record]()
    tested = len(groups) > 1 and not np.any(cohort.follow_up.start)
    for c, cause in enumerate(causes):
        head = {"outcome": cause, "_group": f"{name} = {cause}"}
        for k, each in groups.items():
            risks = _risks(lines[c, k], counts[c, k], each.followed, shown, cohort.name(k))
            records += [{**head, **cohort.key(k), **record} for record in risks]
        if tested:
            key = cohort.key() | {"measure": "gray", "_label": "Gray's test"}
            records.append(head | key | _gray_test(cohort, everyone, c).record())
    notes = [*_notes(cohort, records), *(note.text for note in cautions)]
    return curve_table("Cumulative Incidence", records, curves, notes)


@dataclass(frozen=True, eq=False)
class _Counts:
    """At each time of any event: the `n` at risk, and the events of this cause and of `others`.
    The times run along the last axis, and any axis before it is of groups."""

    n: Floats
    own: Floats
    others: Floats

    @cached_property
    def after(self) -> Floats:
        """S, the chance of no event of any kind."""
        return np.cumprod(1 - _ratio(self.own + self.others, self.n), axis=-1, dtype=np.float64)

    @cached_property
    def before(self) -> Floats:
        return _lagged(self.after, 1)

    @cached_property
    def risk(self) -> Floats:
        """F, the sum of S(t-) d / n."""
        return np.cumsum(self.before * _ratio(self.own, self.n), axis=-1)

    def noise(self, events: Floats, n: Floats) -> Floats:
        """The variance of S(t-) d / n, where `events` out of `n` give the hazard."""
        untied = np.where(events > 1, _ratio(n - events, n - 1), 1)
        return untied * self.before**2 * _ratio(events, n * self.n)

    def variances(self) -> Floats:
        """Aalen's. A jump at s moves F(t) by a - F(t) b, where b = 1 / S(s) and a = F(s) b, or 1
        more for the cause's own jump. The square is expanded, so that the sums can run."""
        b, total = _ratio(np.ones(len(self.n)), self.after), np.zeros(len(self.n))
        for events, a in ((self.own, 1 + self.risk * b), (self.others, self.risk * b)):
            aa, ab, bb = np.cumsum(self.noise(events, self.n) * [a * a, a * b, b * b], axis=1)
            total += aa - 2 * self.risk * ab + self.risk**2 * bb
        return total.clip(min=0)


@dataclass(frozen=True, eq=False)
class _People:
    """Some rows, with the place of each one's `status`, and whether it `ended` in any event."""

    followed: Followed
    status: Integers
    ended: Mask

    def __getitem__(self, rows: Mask) -> Self:
        return type(self)(self.followed[rows], self.status[rows], self.ended[rows])

    @cached_property
    def sets(self) -> RiskSets:
        return RiskSets.of(self.followed.follow_up, self.ended)

    def counts(self, cause: int, members: Mask | bool = True) -> _Counts:
        sets, copies = self.sets, self.followed.copies * members
        own = sets.of_events(copies * (self.status == cause))
        return _Counts(sets.at_risk(copies), own, sets.of_events(copies) - own)

    def curve(self, counts: _Counts, group: str, cause: str, z: float) -> Curve:
        risk, errors = np.r_[0, counts.risk.clip(max=1)], np.sqrt(np.r_[0, counts.variances()])
        low, high = log_log_limits(risk, z * np.where(np.isclose(risk, 1), np.nan, errors))
        steps = {"time": np.r_[0, self.sets.times], "estimate": risk, "std_error": errors}
        frame = pd.DataFrame(steps | {"ci_low": low, "ci_high": high})
        end, censored = self.followed.follow_up.stop.max(), self.followed.censored(self.ended)
        return Curve(group, frame, end, censored, bool((counts.after == 0).any()), cause)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """With 0 where there is no one to divide by."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.asarray(np.divide(top, bottom, out=np.zeros(top.shape), where=bottom != 0))


def _lagged(values: Floats, first: float) -> Floats:
    """The value just before each time."""
    return np.insert(values, 0, first, axis=-1)[..., :-1]


def _gray_test(cohort: Cohort, everyone: _People, cause: int) -> Test:
    """Scores and covariances add up over the strata."""
    size, stratum = len(cohort.levels), cohort.rows.stratum
    stratum = np.zeros(len(cohort.rows), int) if stratum is None else stratum
    score, variance = np.zeros(size), np.zeros((size, size))
    for number in np.unique(stratum[everyone.status == cause]):
        people, group = everyone[stratum == number], cohort.group[stratum == number]
        each = [people.counts(cause, group == k) for k in range(size)]
        stacked = np.array([[counts.n, counts.own, counts.others] for counts in each])
        more, spread = _gray_scores(_Counts(*stacked.transpose(1, 0, 2)))
        score, variance = score + more, variance + spread
    return score_test(score, variance)


def _gray_scores(counts: _Counts) -> tuple[Floats, Floats]:
    """Each group's events less those expected of a shared subdistribution hazard, and their
    covariance under it (Gray 1988, Annals of Statistics 16, section 2)."""
    # n / S(t-) is how many would still be followed, had no event removed anyone.
    followed, events = _ratio(counts.n, counts.before), counts.own.sum(axis=0)
    total, exposed = followed.sum(axis=0), followed * (1 - _lagged(counts.risk, 0))
    score = (counts.own - events * _ratio(exposed, exposed.sum(axis=0))).sum(axis=1)
    pooled = np.cumsum(_ratio(events, total))
    hazard = _ratio(events, total * (1 - _lagged(pooled, 0)))
    left = _ratio(1 - pooled, counts.after)
    noises = counts.noise(events, total * counts.before), counts.noise(counts.others, counts.n)
    variance = np.zeros((len(score), len(score)))
    for k, unit in enumerate(np.eye(len(score))):
        # A jump in group k moves the scores at once, and through its risk at every later time.
        now = followed[k] * (unit[:, None] - _ratio(followed, total))
        later = (now @ hazard)[:, None] - np.cumsum(now * hazard, axis=1)
        for moves, noise in zip(
            (now + (1 - left[k]) * later, left[k] * later), noises, strict=True
        ):
            variance += (moves * noise[k]) @ moves.T
    return score, variance


def _risks(
    curve: Curve, counts: _Counts, followed: Followed, times: Floats, name: str
) -> Iterator[Record]:
    so_far = np.r_[0, np.cumsum(counts.own)][curve.places(times)]
    frame = curve.at(times).assign(measure="risk", time=times, n=followed.copies.sum())
    for record in frame.assign(events=so_far, at_risk=followed.at_risk(times)).to_dict("records"):
        yield record | {"_label": f"{name}, risk by {time_text(record['time'])}"}


def _notes(cohort: Cohort, records: list[Record]) -> Iterator[str]:
    outcome = cohort.info.outcome
    if outcome.censored:
        name = cohort.info.column_label(outcome.name)
        yield f"Censored: {name} = {outcome.censored[0]}."
    if not outcome.competing:
        yield "There is one cause. If the other value is a cause too, give ⟦censored=0⟧."
    yield "Aalen-Johansen estimates, with Aalen's errors and intervals on the log-log scale."
    tests = [record["p_value"] for record in records if record["measure"] == "gray"]
    if len(cohort.levels) > 1 and not tests:
        yield "There is no Gray's test, which needs everyone to be followed from time 0."
    if np.isnan(tests).any():
        yield "There is no Gray's test where the groups are never at risk together at an event."
    yield from cohort.footnotes()
