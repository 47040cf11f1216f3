"""A record for each number of a cross-tabulation."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from glmlite.analysis.descriptive.contingency import mantel_haenszel as mh
from glmlite.analysis.descriptive.contingency.exact import (
    exact_odds_ratio,
    exact_p,
    freeman_halton,
    informative,
)
from glmlite.analysis.descriptive.contingency.reading import Crossing
from glmlite.analysis.descriptive.contingency.two_by_two import Numbers, comparisons, risk, wald
from glmlite.analysis.descriptive.design_tests import rao_scott
from glmlite.base.arrays import Floats
from glmlite.base.deferred import special
from glmlite.design.model_data import code_rows
from glmlite.fitting.result import shares
from glmlite.fitting.sampling import Surveyed, choose_sampling
from glmlite.fitting.sampling.survey_design import SurveyDesign
from glmlite.results.estimate import Test

MOST_STRATA = 50


def records(crossing: Crossing, ci: str, alpha: float) -> Iterator[Numbers]:
    """The crude figures, then those over the strata, and then each stratum's."""
    yield from _estimates(crossing, None, ci, alpha)
    if len(crossing.table) < 2:
        return
    yield from _tests(crossing, ci, alpha)
    if not crossing.cohort.info.strata:
        return
    yield from _adjusted(crossing, ci, alpha)
    for stratum in range(len(crossing.strata)) if lists_strata(crossing) else ():
        yield from _estimates(crossing, stratum, ci, alpha)


def lists_strata(crossing: Crossing) -> bool:
    """Whether each stratum gets figures of its own."""
    return len(crossing.strata) <= MOST_STRATA and not crossing.paired


def _key(
    crossing: Crossing, measure: str, place: int | None = None, stratum: int | None = None
) -> Numbers:
    """What a record is of. Its `n` and `events` are those of its level, or else of them all."""
    cohort, table = crossing.cohort, crossing.table if stratum is None else crossing.counts[stratum]
    counts = table.sum(axis=0) if place is None else table[place]
    compared = place is not None and measure != "risk"
    key = cohort.key(place) | {"measure": measure, "stratum": "", "n": counts.sum()}
    key |= {"events": counts[1] if crossing.binary else np.nan}
    key |= {"_place": place, "reference": cohort.levels[cohort.reference] if compared else ""}
    if stratum is None:
        return key
    number, strata = crossing.strata[stratum], cohort.info.strata
    places = np.unravel_index(number, [len(variable.levels) for variable in strata])
    levels = [variable.levels[k] for variable, k in zip(strata, places, strict=True)]
    name = levels[0] if len(levels) == 1 else ", ".join(map(str, levels))
    return key | {"stratum": name, "_stratum": cohort.info.stratum_name(number)}


def _risk_keys(crossing: Crossing, stratum: int | None) -> Iterator[tuple[int, int, Numbers]]:
    """The level, the outcome and the key of each risk: the event's, or else every category's."""
    table = crossing.table if stratum is None else crossing.counts[stratum]
    names = crossing.cohort.info.outcome.levels
    for place in crossing.cohort.order:
        for outcome in [1] if crossing.binary else range(len(names)):
            named = {} if crossing.binary else {"outcome": names[outcome]}
            key = _key(crossing, "risk", place, stratum) | {"events": table[place, outcome]}
            yield place, outcome, key | named


def _estimates(crossing: Crossing, stratum: int | None, ci: str, alpha: float) -> Iterator[Numbers]:
    for _, _, key in _risk_keys(crossing, stratum):
        yield key | risk(key["events"], key["n"], ci, alpha)
    for place in crossing.cohort.order[1:] if crossing.binary else ():
        cells = crossing.cells(place)
        own = cells.sum(axis=1) if stratum is None else cells[:, stratum]
        for measure, found in comparisons(own, ci, alpha):
            yield _key(crossing, measure, place, stratum) | found | {"_zero": not own.all()}


def _tests(crossing: Crossing, ci: str, alpha: float) -> Iterator[Numbers]:
    table = crossing.table
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    df = (len(table) - 1) * (table.shape[1] - 1)
    test = Test(float(np.sum((table - expected) ** 2 / expected)), df)
    yield _key(crossing, "chi_square") | test.record() | {"_expected": expected.min()}
    if df == 1 and crossing.binary:
        cells = crossing.cells(place := crossing.cohort.order[1]).sum(axis=1, keepdims=True)
        yield _key(crossing, "fisher", place) | exact_odds_ratio(cells, alpha)
    elif not np.isnan(p_value := freeman_halton(table)):
        yield _key(crossing, "fisher") | {"p_value": p_value}


def _adjusted(crossing: Crossing, ci: str, alpha: float) -> Iterator[Numbers]:
    for place in crossing.cohort.order[1:] if crossing.binary else ():
        cells = crossing.cells(place)
        odds_ratio = mh.mh_odds_ratio(cells, alpha)
        found = {"mh_risk_ratio": mh.mh_risk_ratio(cells, alpha), "mh_odds_ratio": odds_ratio}
        if ci != "wald":
            found["conditional_odds_ratio"] = exact_odds_ratio(cells, alpha, ci == "mid-p")
        if not crossing.paired:
            found["breslow_day"] = mh.breslow_day(cells, odds_ratio["estimate"])
        yield from (_key(crossing, measure, place) | each for measure, each in found.items())
    test = mh.mh_chi_square(crossing.counts).record()
    yield _key(crossing, "mh_chi_square") | test
    if crossing.paired:
        # Only a pair that differs in both exposure and outcome informs. Over those, Mantel and
        # Haenszel's statistic is (b - c)^2 / (b + c), and the exact test is the binomial one.
        cells = informative(crossing.cells(crossing.cohort.order[1]))
        pairs: dict[str, Any] = {"n": cells.shape[1], "events": cells[0].sum()}
        yield _key(crossing, "mcnemar") | test | pairs
        yield _key(crossing, "mcnemar_exact") | {"p_value": exact_p(cells)} | pairs


def design_of(crossing: Crossing) -> SurveyDesign:
    """That of a survey, in which the rows that this term leaves out still count."""
    spec, frame = crossing.cohort.spec, crossing.cohort.frames.whole("A survey")
    return cast(Surveyed, choose_sampling(spec, None)).design_of(spec, frame)


def survey_records(crossing: Crossing, design: SurveyDesign, alpha: float) -> Iterator[Numbers]:
    """Weighted risks, compared by the delta method, and Rao and Scott's test."""
    cohort, count = crossing.cohort, len(crossing.table)
    frame = cohort.frames.whole("A survey")
    rows, group = code_rows(cohort.spec, cohort.info, frame), cohort.group_of(frame)
    assert rows is not None
    outcomes, members = shares(rows), group[:, None] == np.arange(count)
    bottoms = members * rows.weight[:, None]
    risks = (outcomes @ bottoms) / (outcomes @ bottoms).sum(axis=0)
    covariances = [design.variance_of_ratios(bottoms * y[:, None], bottoms) for y in outcomes]
    dfs = [design.df(each) for each in members.T]
    for place, outcome, key in _risk_keys(crossing, None):
        p, variance = risks[outcome, place], covariances[outcome][place, place]
        logit = wald(special.logit(p), variance / (p * (1 - p)) ** 2, alpha, dfs[place])
        limits = {end: special.expit(logit[end]) for end in ("ci_low", "ci_high") if end in logit}
        error = {"std_error": np.sqrt(variance), "df": dfs[place]} if limits else {}
        yield key | {"estimate": p} | error | limits
    if count < 2:
        return
    df = design.df(spent=count - 1)  # as a regression on the levels has
    for place in cohort.order[1:] if crossing.binary else ():
        pair = [place, cohort.reference]
        p, covariance = risks[1, pair], covariances[1][np.ix_(pair, pair)]
        # A level within one PSU has a risk whose error the design cannot measure, and gives as 0.
        measured = ((np.diag(covariance) > 1e-16 * p**2) | (p * (1 - p) == 0)).all()
        for measure, values, slopes in _scales(p):
            gradient = slopes * [1, -1]
            variance = float(gradient @ covariance @ gradient) if measured else np.nan
            found = wald(values[0] - values[1], variance, alpha, df)
            yield _key(crossing, measure, place) | found | {"df": df}
    test = rao_scott(group, outcomes.argmax(axis=0), rows.weight, design)
    yield _key(crossing, "chi_square") | test.record()


def _scales(p: Floats) -> Iterator[tuple[str, Floats, Floats]]:
    """Each measure is a difference of a function of the risks, which has these slopes."""
    yield "risk_difference", p, np.ones(2)
    yield "risk_ratio", np.log(p), 1 / p
    yield "odds_ratio", special.logit(p), 1 / (p * (1 - p))
