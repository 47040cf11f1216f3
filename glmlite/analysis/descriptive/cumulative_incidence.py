"""The risk of each cause where events compete, after Aalen and Johansen, and Gray's test."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.descriptive.cohort import Cohort, Levels, cohort_spec
from glmlite.analysis.descriptive.event_curves import (
    Curve,
    Curves,
    Followed,
    curve_table,
    emptied,
    log_log_limits,
    time_text,
)
from glmlite.analysis.descriptive.histories import Histories, read_histories
from glmlite.analysis.descriptive.log_rank import score_test
from glmlite.base.arrays import Floats, Integers
from glmlite.design.spec import OutcomeType, Reference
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
    cohort, everyone = read_histories(spec, data)
    outcome = cohort.info.outcome
    causes = [str(cause) for cause in (outcome.levels[1], *outcome.competing)]
    groups = {place: everyone[cohort.group == place] for place in cohort.order}
    counts = {(c, k): _Counts.of(each, c) for c in range(len(causes)) for k, each in groups.items()}
    lines = {
        (c, k): _curve(groups[k], each, cohort.labels[k], causes[c], z)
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
    tested = len(groups) > 1 and not np.any(everyone.followed.follow_up.start)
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

    @classmethod
    def of(cls, people: Histories, cause: int) -> "_Counts":
        n, ended = people.sets.sums(people.copies)
        own = people.sets.of_events(people.copies * (people.status == cause))
        return cls(n, own, ended - own)

    @classmethod
    def by_group(cls, people: Histories, cause: int, group: Integers) -> "_Counts":
        """Of people who are all followed from time 0."""
        stop, status = people.followed.follow_up.stop, people.status
        times = np.unique(stop[people.ended])
        shape = group.max() + 1, len(times) + 1
        last = group * shape[1] + np.searchsorted(times, stop, side="right")
        leaving, own, ended = (
            np.bincount(last, people.copies * rows, shape[0] * shape[1]).reshape(shape)[:, 1:]
            for rows in (1.0, status == cause, people.ended)
        )
        counts: list[Any] = [np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1], own, ended - own]
        return cls(*counts)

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


def _curve(people: Histories, counts: _Counts, group: str, cause: str, z: float) -> Curve:
    risk, errors = np.r_[0, counts.risk.clip(max=1)], np.sqrt(np.r_[0, counts.variances()])
    low, high = log_log_limits(risk, z * np.where(np.isclose(risk, 1), np.nan, errors))
    steps = {"time": np.r_[0, people.sets.times], "estimate": risk, "std_error": errors}
    frame = pd.DataFrame(steps | {"ci_low": low, "ci_high": high})
    end, censored = people.followed.follow_up.stop.max(), people.followed.censored(people.ended)
    return Curve(group, frame, end, censored, bool((counts.after == 0).any()), cause)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """With 0 where there is no one to divide by."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.asarray(np.divide(top, bottom, out=np.zeros(top.shape), where=bottom != 0))


def _lagged(values: Floats, first: float) -> Floats:
    """The value just before each time."""
    lagged = np.full(values.shape, first, dtype=float)
    lagged[..., 1:] = values[..., :-1]
    return lagged


def _gray_test(cohort: Cohort, everyone: Histories, cause: int) -> Test:
    """Scores and covariances add up over the strata, each for the groups that it has."""
    size, order = len(cohort.levels), np.argsort(cohort.stratum, kind="stable")
    score, variance = np.zeros(size), np.zeros((size, size))
    for rows in np.split(order, np.flatnonzero(np.diff(cohort.stratum[order])) + 1):
        if (everyone.status[rows] == cause).any():
            present, group = np.unique(cohort.group[rows], return_inverse=True)
            more, spread = _gray_scores(_Counts.by_group(everyone[rows], cause, group))
            score[present] += more
            variance[np.ix_(present, present)] += spread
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
    shares = _ratio(followed, total)
    for k, unit in enumerate(np.eye(len(score))):
        # A jump in group k moves the scores at once, and through its risk at every later time.
        now = followed[k] * (unit[:, None] - shares)
        later = (now @ hazard)[:, None] - np.cumsum(now * hazard, axis=1)
        for moves, noise in zip(
            (now + (1 - left[k]) * later, left[k] * later), noises, strict=True
        ):
            variance += (moves * noise[k]) @ moves.T
    return score, variance


def _risks(
    curve: Curve, counts: _Counts, followed: Followed, times: Floats, name: str
) -> Iterator[Record]:
    for record in curve.records(times, np.r_[0, np.cumsum(counts.own)], followed):
        named = {"measure": "risk", "time": record["time"], "n": followed.copies.sum()}
        yield named | record | {"_label": f"{name}, risk by {time_text(record['time'])}"}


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
