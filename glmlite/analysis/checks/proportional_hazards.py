"""Grambsch and Therneau's test that hazard ratios do not change with time."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from glmlite.analysis.descriptive.comparisons import d2
from glmlite.analysis.joint_tests import tests_table
from glmlite.analysis.needs import Fit, analysis, sampled_of
from glmlite.base.arrays import Floats
from glmlite.base.errors import DataError, check_choice
from glmlite.data.partitions import Parts
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.fitting.pooled import complete_df
from glmlite.fitting.result import Fitted
from glmlite.likelihoods.partial import at_risk, weighted_scores
from glmlite.likelihoods.timeline import Tally
from glmlite.output.documents import Table
from glmlite.results.capabilities import DATA, RISK_SETS
from glmlite.results.estimate import Test
from glmlite.results.estimation import GroupTotals
from glmlite.solvers.linear import inverse_root
from glmlite.solvers.partial import PartialProblem

TRANSFORMS = {
    "km": "1 - the Kaplan-Meier curve",
    "rank": "the rank of time",
    "identity": "time",
    "log": "log time",
}
_STALLED = (
    "With late entry the Kaplan-Meier curve reaches 0 before the last event, so it cannot show a "
    'change after that. Use ⟦transform="rank"⟧.'
)


@analysis(RISK_SETS, DATA)
def proportional_hazards(fit: Fit, transform: str = "km") -> Table:
    """Test whether a Cox model's hazard ratios are constant over time.

    Each term gets the score test for adding its product with time. A global test adds all those
    products together.

    Parameters
    ----------
    fit : Fit
        A Cox model. Over imputed sets, their tests are pooled by D2.
    transform : {"km", "rank", "identity", "log"}
        The function of time that a log hazard ratio may follow. The default resists outliers.

    Returns
    -------
    Table
        A test for each `term`, and then the global test.

    Examples
    --------
    >>> table = gl.proportional_hazards(gl.cox("Surv(time, status) ~ age + sex", lung)).to_frame()
    >>> table.set_index("term")["p_value"].round(2).to_dict()
    {'age': 0.65, 'sex': 0.11, 'Global': 0.25}
    """
    sampled = sampled_of(fit)
    sets, robust, stalled = zip(*(_tests(each, transform) for each in sampled.each), strict=True)
    df = complete_df(sampled.each[0])
    records = [
        {"term": name} | _pooled([own[name] for own in sets], df).record() for name in sets[0]
    ]
    note = (
        f"{'Robust score' if any(robust) else 'Score'} tests for a log hazard ratio that changes "
        f"with {TRANSFORMS[transform]}. ⟪After a small p-value, look at "
        "plot.proportional_hazards(), and stratify by the term or let its effect differ between "
        "periods.⟫"
    )
    notes = [note, *[_STALLED] * any(stalled)]
    notes += [f"Pooled over {len(sets)} imputed sets by D2, which is rough."] * (len(sets) > 1)
    return tests_table(sampled, "Test of Proportional Hazards", "Term", records, notes)


def _pooled(tests: Sequence[Test], complete: float) -> Test:
    """Imputation can only take degrees of freedom away from those of complete data."""
    if len(tests) == 1 or not tests[0].df:
        return tests[0]
    found = d2(np.array([each.chi_square for each in tests]), int(tests[0].df))
    return Test(found.chi_square, found.df, min(found.df_resid, complete))


def _tests(fitted: Fitted, transform: str) -> tuple[dict[str, Test], bool, bool]:
    """One set's test of each term; whether they are robust; and whether the curve stalled."""
    problem, point = cast(PartialProblem, fitted.estimation.problem), fitted.optimum.point
    found, sampling = problem.at(point), fitted.sampling
    g = transformed(fitted.data, found.cohort.line.times, transform)
    stalled = transform == "km" and bool(g.max() == 1)
    g -= np.average(g, weights=found.cohort.ties.copies)
    bread = fitted.estimation.bread()[0]
    # The products' scores and information, less what the model's own slopes account for.
    score, crossed = found.weighted(g)
    crossed = crossed @ bread
    robust = (
        sampling.grouped or (sampling.robust and sampling.weighted) or fitted.model.needs_sandwich
    )
    if robust:
        variance = _robust_variance(fitted, problem, g, bread @ crossed.T)
    else:
        variance = found.weighted(g**2)[1] - crossed @ crossed.T
    if fitted.options.method.penalised:  # the slopes' own score is then not 0
        score = score - crossed @ (found.sums.score @ bread)
    model, tests = fitted.model, {}
    terms = {term.name: model.places_of(term) for term in fitted.info.effects}
    for name, places in (terms | {"Global": model.slopes}).items():
        kept = places[np.isfinite(fitted.estimate.values[places])]
        columns = fitted.optimum.coordinates.from_model[:, kept]
        root, flat = inverse_root(columns.T @ variance @ columns)
        statistic = np.nan if flat.size else float(np.sum((score @ columns @ root) ** 2))
        df = len(np.setdiff1d(places, fitted.estimate.redundant))
        tests[name] = Test(statistic if len(kept) == df else np.nan, df, fitted.estimate.df)
    return tests, robust, stalled


def _robust_variance(fitted: Fitted, problem: PartialProblem, g: Floats, shared: Floats) -> Floats:
    """That of the products' scores, less the model's own scores times `shared`."""
    scores = weighted_scores(problem.means(fitted.optimum.point), g)

    def block(eta: Floats, z: Compressed, rows: ModelData) -> GroupTotals | Floats:
        x, rows = problem.matrix.rows(z), at_risk(rows)
        parts = rows.weight[:, None] * (scores(rows, x) - rows.scores(x) @ shared)
        if rows.cluster is None:
            return np.asarray((parts.T / rows.copies) @ parts)
        return GroupTotals.of(rows.cluster, parts)

    found = problem.total(fitted.optimum.point, block)
    return fitted.sampling.variance(found) if isinstance(found, GroupTotals) else found


def transformed(data: Parts[ModelData], times: Floats, transform: str) -> Floats:
    """The function of time, which is the same in all strata, at these event times."""
    check_choice("transform", transform, list(TRANSFORMS))
    if transform in ("km", "rank"):
        tally = data.total(_comings_and_goings)
        (entering, stopping, events), places = tally.totals, tally.count_up_to(times, None) - 1
        if transform == "rank":
            return np.asarray((np.cumsum(stopping) - stopping / 2)[places])
        exposed = tally.running(stopping - entering, backwards=True)
        hazards = np.divide(events, exposed, out=np.zeros_like(events), where=events > 0)
        return np.asarray(1 - np.r_[1, np.cumprod(1 - hazards)][places])  # just before each time
    if transform == "log" and not times.min() > 0:
        raise DataError('An event is at time 0, which has no logarithm. Use ⟦transform="km"⟧.')
    return np.log(times) if transform == "log" else times.copy()


def _comings_and_goings(rows: ModelData) -> Tally:
    """At each time, the people who enter late, who stop, and who have the event."""
    assert rows.follow_up is not None
    start, copies, none = rows.follow_up.start, rows.copies, np.zeros(len(rows))
    stops = Tally.of(rows.follow_up.stop, None, none, copies, copies * rows.y)
    return stops if start is None else stops + Tally.of(start, None, copies, none, none)
