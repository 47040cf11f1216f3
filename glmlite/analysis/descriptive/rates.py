"""Incidence rates: exact, compared, pooled over strata, and standardised to a population."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.descriptive.cohort import (
    TIMED,
    Amounts,
    Cohort,
    Levels,
    cohort_spec,
    copies_in,
    read_cohort,
)
from glmlite.base.arrays import Floats
from glmlite.base.deferred import Deferred, special
from glmlite.base.errors import DataError, FormulaError, ModelError, listing, warn
from glmlite.data.frames import column_names, select
from glmlite.data.levels import find_level
from glmlite.design.info import DesignInfo
from glmlite.design.model_frame import ModelFrame
from glmlite.design.spec import ModelFrameSpec, OutcomeType, Reference, read_role
from glmlite.formula.expression import Names
from glmlite.formula.parsing import parse_formula
from glmlite.output.building import Field, Record, build, confidence, label, with_interval
from glmlite.output.documents import Table
from glmlite.output.items import Style
from glmlite.results.estimate import critical_value, wald_columns, with_ratios

_stats = Deferred("scipy.stats")
_METHODS = {
    "rate": "Rates have exact Poisson intervals.",
    "rate_ratio": "Rate ratios have exact conditional intervals and p-values.",
    "rate_difference": "Rate differences have Wald intervals.",
    "mh_rate_ratio": "Mantel-Haenszel ratios have Greenland and Robins's intervals.",
    "standardized_rate": "Directly standardised rates have Fay and Feuer's gamma intervals.",
}


def rates(
    formula: str,
    data: Any,
    *,
    time: str | None = None,
    per: float = 1000,
    strata: str | Sequence[str] | None = None,
    standard: Any = None,
    event: Any = None,
    censored: Any = None,
    freq: str | None = None,
    levels: Levels | None = None,
    reference: Reference = "first",
    labels: Mapping[str, str] | None = None,
    alpha: float = 0.05,
) -> Table:
    """Events per unit of person-time in each group, with rate ratios and differences.

    The formula is `Surv(time, status) ~ group`, or `events ~ group` for counts.

    Parameters
    ----------
    formula : str
        `Surv(time, status) ~ group`, or `events ~ group` with `time`.
    data : frame
        The rows to describe.
    time : str
        The column of person-time that goes with counts of events.
    per : float
        The amount of person-time, in its own unit, that a rate refers to.
    strata : str or list of str
        Columns to adjust for by Mantel and Haenszel's ratio, as `strata(x)` in the formula.
    standard : dict or Series
        A population's size in each stratum, for direct standardisation. With several columns of
        strata, each key is a tuple.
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
        Its frame has the `measure` `rate`, `rate_ratio` and `rate_difference`. Strata add
        `mh_rate_ratio`, and a standard population adds `standardized_rate`.

    Examples
    --------
    >>> table = gl.rates("Surv(time / 365.25, status) ~ sex", lung, per=100).to_frame()
    >>> table.query("measure == 'rate'")["estimate"].round(1).tolist()
    [104.7, 63.5]
    """
    critical_value(alpha)
    if isinstance(per, bool) or not isinstance(per, Real) or not 0 < float(per) < np.inf:
        raise ModelError(f"⟦per⟧ must be a number above 0, such as 1000, not {per!r}.")
    coding = {"event": event, "censored": censored, "levels": levels, "reference": reference}
    formula = _with_time(formula, data, time)
    spec = cohort_spec(formula, data, TIMED, {"freq": freq}, labels, strata=strata, **coding)
    if time is not None and censored is not None:
        raise ModelError("⟦censored=⟧ is for the status of a Surv(). Leave it out for counts.")
    spec = spec if time is None else replace(spec, outcome_type=OutcomeType())
    cohort = read_cohort(spec, select(data, spec.columns), _amounts)
    if (cohort.keys[0].min(), cohort.keys[0].max()) == (1, 2):
        name = cohort.info.outcome.name
        warn(f"{name} is always 1 or 2, and is read as a count. If it is a status, give ⟦event=2⟧.")
    numbers, events, exposure = _cells(cohort)
    shares = None if standard is None else _standard_shares(cohort, numbers, standard)
    with np.errstate(divide="ignore", invalid="ignore"):
        frame = pd.DataFrame(_records(cohort, events, exposure, shares, per, alpha))
    frame = with_ratios(frame, frame["measure"].str.endswith("_ratio"))
    fields = [
        label(cohort.heading),
        Field("Events", "events", "count"),
        Field("Person-time", "person_time", "count", digits=1),
        Field(f"Estimate ({confidence(alpha)} CI)", lambda row: with_interval(row, row["_digits"])),
        *[Field("p", "p_value", "p")] * ("p_value" in frame),
    ]
    return build("Incidence Rates", frame, fields, _notes(cohort, frame), Style())


def _with_time(formula: str, data: Any, time: str | None) -> str:
    """Counts with their person-time are read as Surv(time, events), to share its checks."""
    names = Names(column_names(data) if isinstance(formula, str) else [], {})
    parsed = parse_formula(formula, names)
    if bool(parsed.times) == (time is not None) or len(parsed.outcomes) > 1 or parsed.offsets:
        raise FormulaError(
            "A rate needs its person-time once. Write Surv(time, status) ~ group; or, for counts, "
            "events ~ group with ⟦time=⟧."
        )
    if time is None:
        return formula
    return replace(parsed, times=(read_role("time", time, names),)).with_terms(parsed.terms).text


def _amounts(spec: ModelFrameSpec, info: DesignInfo, frame: ModelFrame) -> Amounts:
    """The people and their time, by their number of events, which is checked against it."""
    counts, name = info.outcome.code(spec, frame, info.states)[0], info.outcome.name
    *start, stop = (frame.numbers(time, info.states) for time in spec.formula.times)
    length, copies = stop - start[0] if start else stop, copies_in(spec, frame)
    if not spec.outcome_type.timed:
        remedy = "Correct those rows."
        uncountable = (counts < 0) | (np.abs(counts - counts.round()) > 1e-8)
        frame.refuse(uncountable, f"{name} is not a count of events", remedy, counts)
        frame.refuse((counts > 0) & (length == 0), "Events have no person-time", remedy)
    return [counts], [copies, copies * length]


def _cells(cohort: Cohort) -> tuple[list[int], Floats, Floats]:
    """The strata that occur; and the events and person-time, as groups by strata."""
    (counts,), (people, time) = cohort.keys, cohort.sums
    numbers, places = np.unique(cohort.stratum, return_inverse=True)
    shape, cell = (len(cohort.levels), len(numbers)), cohort.group * len(numbers) + places
    events, exposure = (
        np.bincount(cell, each, shape[0] * shape[1]).reshape(shape).astype(float)
        for each in (people * counts, time)
    )
    for place in np.flatnonzero(exposure.sum(axis=1) == 0).tolist():
        raise DataError(
            f"There is no person-time, and so no rate ({cohort.name(place)}). Check the times, or "
            "leave out those rows."
        )
    return numbers.tolist(), events.round(), exposure


def _standard_shares(cohort: Cohort, numbers: list[int], standard: Any) -> Floats:
    """The standard population's share in each of these strata."""
    strata, sizes = cohort.info.strata, dict[int, float]()
    if not strata or not isinstance(standard, Mapping | pd.Series):
        raise ModelError(
            "⟦standard=⟧ gives a population's size in each level of ⟦strata=⟧. Give both, as in "
            "strata='age', standard={'<65': 800, '65+': 200}."
        )
    for key, size in standard.items():
        parts = key if isinstance(key, tuple) else (key,)
        if len(parts) != len(strata) or not isinstance(size, Real) or not 0 <= float(size) < np.inf:
            raise ModelError(
                f"⟦standard⟧ has {size!r} for {key!r}. Give a number from 0 for a level of each of "
                f"{listing(v.name for v in strata)}."
            )
        pairs = zip(parts, strata, strict=True)
        places = [find_level(part, v.levels, "⟦standard⟧", v.name) for part, v in pairs]
        number = int(np.ravel_multi_index(places, [len(v.levels) for v in strata]))
        sizes[number] = sizes.get(number, 0.0) + float(size)
    if unmatched := sorted({n for n in sizes if sizes[n]} - {*numbers} | {*numbers} - {*sizes}):
        raise DataError(
            f"The stratum {listing(map(cohort.info.stratum_name, unmatched), 3)} is in only one of "
            "⟦standard⟧ and the data. Give them the same strata."
        )
    if not (total := sum(sizes.values())):
        raise ModelError("⟦standard⟧ is 0 in every stratum. Give the sizes of a population.")
    return np.array([sizes[number] / total for number in numbers])


def _records(
    cohort: Cohort,
    events: Floats,
    exposure: Floats,
    shares: Floats | None,
    per: float,
    alpha: float,
) -> Iterator[Record]:
    """`events` and `exposure` are groups by strata."""
    d, t, base = events.sum(axis=1), exposure.sum(axis=1) / per, cohort.reference
    digits = int(np.clip(2 - np.floor(np.log10(max(d.sum(), 1) / t.sum())), 1, 10))
    unit = f"per {per:,.10g}"

    def key(measure: str, title: str, place: int, compared: bool = False) -> dict[str, Any]:
        name = cohort.labels[place] + f" vs {cohort.labels[base]}" * compared
        shown = {"_group": title, "_label": name, "_digits": 2 if "ratio" in measure else digits}
        against = {"reference": cohort.levels[base] if compared else ""}
        return cohort.key(place) | {"measure": measure} | against | shown

    for k, n in enumerate(cohort.totals(cohort.sums[0])):
        counts = {"n": n, "events": d[k], "person_time": exposure[k].sum()}
        rate = _weighted_rate(d[[k]], 1 / t[[k]], alpha)
        yield key("rate", f"Rate {unit}", k) | counts | rate
    pairs = [[place, base] for place in cohort.order[1:]]
    for pair in pairs:
        yield key("rate_ratio", "Rate ratio", pair[0], True) | _exact_ratio(d[pair], t[pair], alpha)
    for pair in pairs:
        found = _wald(d[pair] / t[pair] @ [1, -1], np.sum(d[pair] / t[pair] ** 2), alpha)
        yield key("rate_difference", f"Rate difference {unit}", pair[0], True) | found
    for pair in pairs if cohort.info.strata else ():
        found = _mantel_haenszel(events[pair], exposure[pair], alpha)
        yield key("mh_rate_ratio", "Mantel-Haenszel rate ratio", pair[0], True) | found
    if shares is None:
        return
    for k in range(len(d)):
        weights = np.where(shares > 0, per * shares / exposure[k], 0)
        found = _weighted_rate(events[k], np.where(np.isinf(weights), np.nan, weights), alpha)
        yield key("standardized_rate", f"Standardised rate {unit}", k) | found


def _weighted_rate(events: Floats, weights: Floats, alpha: float) -> dict[str, float]:
    """A weighted sum of Poisson counts. Each limit is that of a gamma distribution with its mean
    and variance, the upper after one more event of the greatest weight. One count's are exact."""

    def limit(mean: float, variance: float, chance: float) -> float:
        return float(special.gammaincinv(mean**2 / variance, chance) * variance / mean)

    mean, variance, most = map(float, (weights @ events, weights**2 @ events, weights.max()))
    return {
        "estimate": mean,
        "std_error": np.sqrt(variance),
        "ci_low": limit(mean, variance, alpha / 2) if mean else 0.0,
        "ci_high": limit(mean + most, variance + most**2, 1 - alpha / 2),
    }


def _exact_ratio(events: Floats, exposure: Floats, alpha: float) -> dict[str, float]:
    """Given their sum, the first count is binomial, with odds of the ratio x that of the times."""
    (own, other), offset = events, np.log(exposure[0] / exposure[1])
    if not own + other:
        return dict.fromkeys(("estimate", "p_value"), np.nan)
    test = _stats.binomtest(int(own), int(own + other), exposure[0] / exposure.sum())
    low = special.betaincinv(own, other + 1, alpha / 2) if own else 0
    high = special.betaincinv(own + 1, other, 1 - alpha / 2) if other else 1
    return {
        "estimate": np.log(own / other) - offset,
        "std_error": np.sqrt(1 / own + 1 / other) if own and other else np.nan,
        "p_value": test.pvalue,
        "ci_low": special.logit(low) - offset,
        "ci_high": special.logit(high) - offset,
    }


def _mantel_haenszel(events: Floats, exposure: Floats, alpha: float) -> dict[str, float]:
    """R / S, where R is the sum of d1 t0 / t and S that of d0 t1 / t. The variance of its log is
    the sum of d t1 t0 / t^2, over R S."""
    shares = np.nan_to_num(exposure / exposure.sum(axis=0))
    r, s = np.sum(events * shares[::-1], axis=1)
    variance = events.sum(axis=0) @ shares.prod(axis=0) / (r * s) if r * s else np.nan
    return _wald(np.log(r / s), variance, alpha)


def _wald(estimate: float, variance: float, alpha: float) -> dict[str, float]:
    error = np.sqrt([variance or np.nan])  # no events give no interval, not one of no width
    return dict(wald_columns(np.array([estimate]), error, np.inf, alpha).iloc[0])


def _notes(cohort: Cohort, frame: pd.DataFrame) -> Iterator[str]:
    event = cohort.event_sentence() + " " if cohort.info.outcome.form == "status" else ""
    yield f"{event}Person-time is in the unit of {cohort.time_label}."
    yield " ".join(_METHODS[measure] for measure in frame["measure"].unique())
    if frame.loc[frame["measure"] == "standardized_rate", "estimate"].isna().any():
        yield "A group with no person-time in a stratum has no standardised rate. Merge strata."
    if cohort.info.strata:
        yield "Rates, rate ratios and rate differences are crude."
    yield from cohort.footnotes()
