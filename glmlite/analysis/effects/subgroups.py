"""An exposure's effect within subgroups, and the test of whether it differs between them."""

import itertools
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from glmlite.analysis.counts import has_events, total_counts
from glmlite.analysis.effects.contrast import gradients
from glmlite.analysis.effects.subgroup_comparisons import Comparison, choose_comparisons
from glmlite.analysis.effects.subgroup_rows import (
    Grouping,
    as_parts,
    frames_of,
    narrowed,
    read_grouping,
    with_factor,
)
from glmlite.analysis.effects.subgroup_table import Heterogeneity, Subgroup, subgroup_table
from glmlite.analysis.exposures import (
    users_of,
)
from glmlite.analysis.joint_tests import joint_test, rows_after_others, usual_test
from glmlite.analysis.needs import Fit, analysis, sampled_of
from glmlite.base.arrays import Floats, Mask
from glmlite.base.errors import GlmliteError, ModelError
from glmlite.base.notes import Note
from glmlite.base.wording import marked
from glmlite.data.partitions import Parts
from glmlite.design.learning import learn_design, with_terms
from glmlite.design.model_data import code_rows
from glmlite.design.model_frame import ModelFrame
from glmlite.fitting.pipeline import afresh, each_refit, fit_design
from glmlite.fitting.result import Sampled
from glmlite.formula.expression import Expression
from glmlite.formula.parsing import columns_of
from glmlite.output.building import paper_style
from glmlite.output.documents import Table
from glmlite.results.capabilities import DATA, EVENTS, IN_MEMORY, MAXIMUM
from glmlite.results.estimate import Estimate, with_ratios

# With fewer degrees of freedom, t makes a 95% interval over 30% wider than z does.
_FEW_DF = 6


@analysis(DATA, IN_MEMORY, MAXIMUM)
def subgroups(
    fit: Fit,
    exposure: str,
    by: str | Sequence[str],
    *,
    values: Any = None,
    at: Mapping[str, Any] | None = None,
    alpha: float = 0.05,
    digits: int = 2,
    decimal: str = ".",
    title: str | None = None,
) -> Table:
    """The effect of an exposure within subgroups, with a p-value for each interaction.

    The model is fitted again in each subgroup, with the knots, cuts and reference levels of the
    whole fit. A survey's subgroup is analysed as a domain. `plot.forest` draws the table.

    Parameters
    ----------
    fit : Fit
        A model that has the exposure as a predictor.
    exposure : str
        The name of the exposure's column.
    by : str or list of str
        The variables that make the subgroups, each by itself. One may be any column of the data
        that were fitted, or an expression such as ``"age >= 65"`` or ``"cut(age, [40, 60])"``.
    values : pair, number or "iqr", optional
        What to compare, as in `contrast`. By default each level is set against the reference, a
        number has the step that `regression_table` gives it, and a curve has its upper quartile
        against its lower.
    at : dict, optional
        Values of any variables that modify the effect in the model.
    alpha : float
        One minus the confidence level.
    digits : int
        The decimal places of the estimates.
    decimal : {".", ",", "·"}
        The decimal mark.
    title : str, optional
        The table's title.

    Returns
    -------
    Table
        Its frame starts with the whole sample, whose `variable` is ``"Overall"``. Then each `level`
        of each `variable` has a row for each `comparison`, with `n`, `events` and `p_interaction`.
        Where there is no estimate, `reason` says why. A round unit that the table chose, such as
        per 10, leaves the frame's numbers per 1.

    Examples
    --------
    >>> fit = gl.glm("low ~ smoke + lwt", birthwt)
    >>> table = gl.subgroups(fit, "smoke", by=["ui", "age >= 25"]).to_frame()
    >>> table["n"].tolist()
    [189, 161, 28, 120, 69]
    """
    fitted, style = sampled_of(fit), paper_style(digits, decimal)
    chosen = choose_comparisons(fitted, exposure, values, at, digits)
    comparisons = chosen.comparisons
    groupings = [_grouping(fitted, text, chosen.column) for text in _names(by)]
    overall = _subgroup(fitted, fitted.frames, comparisons, alpha, fitted)

    def within(job: tuple[Grouping, int]) -> Subgroup:
        grouping, level = job
        frames = _rows(fitted, frames_of(fitted), [each == level for each in grouping.codes])
        own = [each for each in comparisons if grouping.allows(level, each.setting)]
        return _subgroup(fitted, frames, own or comparisons, alpha)

    jobs = [(each, level) for each in groupings for level in range(len(each.variable.levels))]
    subgroups = iter(list(each_refit(fitted, within, jobs)))
    tests = each_refit(fitted, lambda each: _interaction(fitted, each, chosen.column), groupings)
    found = []
    for grouping, test in zip(groupings, tests, strict=True):
        levels = list(itertools.islice(subgroups, len(grouping.variable.levels)))
        lacking = np.mean([(each < 0).sum() for each in grouping.codes])
        found.append(Heterogeneity(grouping, levels, test, float(lacking)))
    return subgroup_table(fitted, chosen, overall, found, alpha, digits, style, title)


def _names(by: Any) -> list[str]:
    names = [by] if isinstance(by, str) else list(by) if np.iterable(by) else []
    if not names or not all(isinstance(name, str) for name in names):
        raise ModelError(
            'by= takes the names of columns, or expressions of them. Write by=["sex", "age >= 65"].'
        )
    return list(dict.fromkeys(names))


def _grouping(fitted: Sampled, text: str, exposure: str) -> Grouping:
    grouping, formula = read_grouping(fitted, text), fitted.spec.formula
    roles = {"exposure": [exposure], "outcome": columns_of([*formula.outcomes, *formula.times])}
    for role, columns in roles.items():
        if grouping.columns & set(columns):
            raise ModelError(
                f"{text} is made from the {role}, so it cannot define subgroups. Name a "
                "characteristic that was known before the exposure."
            )
    return grouping


def _rows(fitted: Sampled, frames: Sequence[ModelFrame], rows: Sequence[Mask]) -> Parts[ModelFrame]:
    return as_parts(fitted, map(narrowed, frames, rows))


def _subgroup(
    fitted: Sampled,
    frames: Parts[ModelFrame],
    comparisons: Sequence[Comparison],
    alpha: float,
    own: Sampled | None = None,
) -> Subgroup:
    """The comparisons in the fit to these rows, which is made here unless it is their `own`."""
    data = frames.map(partial(code_rows, fitted.spec, fitted.info))
    n, *events = np.round(total_counts(replace(fitted, data=data)), 6).tolist()
    reason = _lack_of_outcomes(fitted, n, events)
    if own is None and not reason:
        try:
            own = _fit(fitted, frames, events)
        except GlmliteError as error:
            reason = f"The model cannot be fitted. ⟪{marked(error)}⟫"
    if own is not None and _stopped_short(own):
        reason = "The fit did not converge."
    model, estimate = (own or fitted).model, (own or fitted).estimate
    pairs = [(c.keys | key, g) for c in comparisons for key, g in gradients(model, c.change)]
    numbers = estimate.delta([estimate.linear(gradient) for _, gradient in pairs], alpha)
    reasons = [reason or _lack_of_estimate(estimate, gradient) for _, gradient in pairs]
    numbers.loc[list(map(bool, reasons))] = np.nan
    numbers = with_ratios(numbers) if fitted.model.effect.is_ratio else numbers
    records = [
        keys | row | _counts(fitted, n, events, keys.get("outcome")) | {"reason": why}
        for (keys, _), row, why in zip(pairs, numbers.to_dict("records"), reasons, strict=True)
    ]
    if own is None or all(reasons):
        return Subgroup(records, [])
    cause = f"The interval is wide because t has only {estimate.df:,.0f} df."
    return Subgroup(records, own.caveats + [Note("few_df", cause)] * (estimate.df < _FEW_DF))


def _fit(fitted: Sampled, frames: Parts[ModelFrame], outcomes: Sequence[float]) -> Sampled:
    """The fit to some rows with the design of the whole. A column that is constant in them, as
    those of the subgroup's own variable are, is redundant there, and so is left out."""
    model, info = fitted.model, fitted.info
    fit = partial(fit_design, fitted.spec, afresh(fitted, model), frames)
    if not model.categories or all(outcomes):
        return fit(info)
    with suppress(GlmliteError):
        if not _stopped_short(own := fit(info)):
            return own
    if model.slopes_differ or fitted.sets or info.outcome.form != "category":
        raise ModelError("A category of the outcome does not occur. Merge it with another.")
    # The thresholds on either side of an empty category meet, and the slopes need only one.
    levels = tuple(itertools.compress(model.categories, outcomes))
    return fit(replace(info, outcome=replace(info.outcome, levels=levels)))


def _counts(fitted: Sampled, n: float, events: Sequence[float], outcome: Any) -> dict[str, float]:
    """The people, and those with the event or with the outcome that a row is about."""
    if fitted.model.against is not None:
        return {"n": n, "events": events[list(map(str, fitted.model.categories)).index(outcome)]}
    return {"n": n, "events": events[0]} if has_events(fitted) else {"n": n}


def _lack_of_outcomes(fitted: Sampled, n: float, events: Sequence[float]) -> str:
    if fitted.model.categories:
        return "Everyone has the same outcome." * (sum(map(bool, events)) < 2)
    if has_events(fitted) and not events[0]:
        return "There are no events."
    binary = fitted.has(EVENTS) and not fitted.model.outcome_type.timed
    return "Everyone has the event." * (binary and events[0] == n)


def _stopped_short(own: Sampled) -> bool:
    return any(note.code == "not_converged" for note in own.found)


def _lack_of_estimate(estimate: Estimate, gradient: Floats) -> str:
    if estimate.estimable(gradient):
        return ""
    aliases = estimate.unidentified[:, : len(estimate.redundant)]
    if estimate.direction is None or not replace(estimate, unidentified=aliases).estimable(
        gradient
    ):
        return "A level of the exposure does not occur, or the other predictors determine it."
    return "The outcome is separated, as when a level of the exposure has no events."


def _constant_within(fitted: Sampled, grouping: Grouping) -> set[str]:
    """The model's variables that have one value in each subgroup."""
    codes, rows = grouping.codes[0], fitted.each[0].whole()[1]
    known, example = np.flatnonzero(codes >= 0), np.zeros(len(grouping.variable.levels), np.intp)
    example[codes[known]] = known
    alike = example[codes[known]]
    return {
        variable.name
        for variable, coded in zip(fitted.info.variables, rows.values, strict=True)
        if all(np.array_equal(each[known], each[alike]) for each in np.atleast_2d(coded))
    }


def _interaction(fitted: Sampled, grouping: Grouping, exposure: str) -> float:
    """The p-value of exposure x subgroup, added to the model of the rows that have a subgroup."""
    name = "subgroup"
    while name in fitted.spec.columns:
        name += "_"
    group, columns = Expression.of_column(name), grouping.columns
    mains = [v.expression for v in users_of(fitted.info, exposure)]
    mains = [main for main in mains if columns.isdisjoint(main.columns)]
    if not mains:
        return np.nan
    # A product of the model's that the subgroups determine gives way to the one that is tested.
    absorbed = _constant_within(fitted, grouping)
    terms = [
        term
        for term in fitted.spec.formula.terms
        if exposure not in columns_of(term) or absorbed.isdisjoint(each.text for each in term)
    ]
    terms += [*((main,) for main in mains), (group,), *((main, group) for main in mains)]
    origins = {":".join(each.text for each in term): term for term in terms}
    own = next((t[0] for t in terms if len(t) == 1 and set(t[0].columns) == columns), mains[0])
    renamed = {name: own.text} | {f"{main.text}:{name}": main.text for main in mains}
    model = fitted.model.for_terms({text: renamed.get(text, text) for text in origins})
    spec, count = with_terms(fitted.spec, terms), len(grouping.variable.levels)
    frames = [
        with_factor(frame, name, codes.clip(0), count)
        for frame, codes in zip(frames_of(fitted), grouping.codes, strict=True)
    ]
    try:
        # Learned from all the rows, so that knots and cuts stay those of the whole fit.
        info = learn_design(spec, as_parts(fitted, frames))[0]
        known = _rows(fitted, frames, [codes >= 0 for codes in grouping.codes])
        larger = fit_design(spec, afresh(fitted, model), known, info)
    except GlmliteError:
        return np.nan
    products = [term for term in info.effects if term.name in renamed.keys() - {name}]
    places = larger.model.places_of(*products)
    if _stopped_short(larger):
        return np.nan
    if usual_test(larger) == "wald":
        return larger.estimate.wald(rows_after_others(larger.estimate, places)).p_value
    return joint_test(larger, places, "lr").p_value
