"""The log-rank test, and Harrington and Fleming's weighted forms of it."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.descriptive.cohort import TIMED, Cohort, Levels, cohort_spec
from glmlite.analysis.descriptive.histories import Histories, read_histories
from glmlite.base.arrays import Floats
from glmlite.base.errors import DataError, ModelError
from glmlite.design.spec import Reference
from glmlite.likelihoods.risk_sets import RiskSets
from glmlite.output.building import Field, Record, build, label, statistic_fields
from glmlite.output.documents import Table
from glmlite.output.items import Style
from glmlite.results.estimate import Test, critical_value


def log_rank(
    formula: str,
    data: Any,
    *,
    strata: str | Sequence[str] | None = None,
    rho: float = 0,
    event: Any = None,
    censored: Any = None,
    freq: str | None = None,
    levels: Levels | None = None,
    reference: Reference = "first",
    labels: Mapping[str, str] | None = None,
    alpha: float = 0.05,
) -> Table:
    """The log-rank test of whether groups have the same hazard.

    Each group has a row with its `observed` and `expected` events, the `reference` first. There is
    no interval, so `alpha` changes nothing.

    Parameters
    ----------
    formula : str
        `Surv(time, status) ~ group`.
    data : frame
        The rows to describe.
    strata : str or list of str
        Columns within whose levels the groups are compared, as `strata(x)` in the formula.
    rho : float
        Each event is weighted by the survival until then, raised to this power. 0 gives the
        log-rank test, and 1 gives Peto and Peto's, in which early events count more.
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
        It has no effect here.

    Returns
    -------
    Table
        Its frame has the `measure` `events` for each group, and `log_rank` for the test.

    Examples
    --------
    >>> table = gl.log_rank("Surv(time, status) ~ sex", lung).to_frame()
    >>> table.query("measure == 'log_rank'")["statistic"].round(2).item()
    10.33
    """
    critical_value(alpha)
    if isinstance(rho, bool) or not isinstance(rho, Real) or not 0 <= float(rho) < np.inf:
        raise ModelError(f"⟦rho⟧ must be a number from 0, not {rho!r}. The log-rank test has 0.")
    coding = {"event": event, "censored": censored, "levels": levels, "reference": reference}
    spec = cohort_spec(formula, data, TIMED, {"freq": freq}, labels, strata=strata, **coding)
    cohort, rows = read_histories(spec, data)
    if len(cohort.levels) < 2:
        raise DataError(
            "The log-rank test compares groups, and there is only one. Put a column with two or "
            "more values on the right of the formula."
        )
    observed, expected, variance = _scores(cohort, rows, rho)
    test = score_test(observed - expected, variance)
    if not test.df:
        raise DataError(
            "The groups are never at risk together when an event occurs, so they cannot be "
            "compared. Check that the strata do not determine the groups."
        )
    counts = {"n": cohort.totals(rows.copies), "events": cohort.totals(rows.copies * rows.ended)}
    counts |= {"observed": observed, "expected": expected}
    records: list[Record] = [
        cohort.key(place)
        | {"measure": "events", "_label": cohort.labels[place]}
        | {name: values[place] for name, values in counts.items()}
        for place in cohort.order
    ]
    whole = cohort.key() | {"measure": "log_rank", "_label": "Test"}
    fields = [
        label(cohort.heading),
        Field("N", "n", "count"),
        Field("Observed", "observed", "count", digits=1),
        Field("Expected", "expected", digits=1),
        *statistic_fields(test.record()),
    ]
    records.append(whole | test.record())
    return build("Log-Rank Test", records, fields, _notes(cohort, rho, test), Style())


def _scores(cohort: Cohort, rows: Histories, rho: float) -> tuple[Floats, Floats, Floats]:
    """Observed and expected events, and the covariance of their differences. At each time the d
    events fall among the n at risk as draws without replacement would."""
    groups = range(len(cohort.levels))
    sets = RiskSets.of(rows.followed.follow_up, rows.ended, cohort.stratum)
    n, d = sets.at_risk(rows.copies), sets.of_events(rows.copies)
    shares = np.array([sets.at_risk(rows.copies * (cohort.group == k)) for k in groups]) / n
    survival = pd.Series(1 - d / n).groupby(sets.strata).cumprod()
    weight = survival.groupby(sets.strata).shift(fill_value=1).to_numpy() ** rho
    spread = weight**2 * d * (n - d) / np.maximum(n - 1, 1)
    together = (shares * spread) @ shares.T
    variance = np.diag(together.sum(axis=1)) - together
    return cohort.totals(rows.copies * sets.at_event(weight)), shares @ (weight * d), variance


def score_test(score: Floats, variance: Floats) -> Test:
    """U'V^-U, on the rank of V. A group that is never at risk with another adds nothing to it."""
    sizes, directions = np.linalg.eigh(variance)
    kept = sizes > 1e-10 * max(sizes.max(), 1)
    return Test(float(np.sum((score @ directions[:, kept]) ** 2 / sizes[kept])), int(kept.sum()))


def _notes(cohort: Cohort, rho: float, test: Test) -> Iterator[str]:
    yield cohort.event_sentence()
    if rho:
        yield f"Events are weighted by survival until then, to the power {rho:g}."
    if cohort.info.outcome.competing:
        yield "This compares the hazards of one cause. For its risks, use cumulative_incidence()."
    if test.df < len(cohort.levels) - 1:
        yield "Some groups are never at risk with the others at an event, so the df are fewer."
    yield from cohort.footnotes()
