"""Who was analysed: the flow of rows, and Table 1."""

from dataclasses import replace
from functools import partial

import numpy as np

from glmlite.analysis.counts import has_events, total_counts
from glmlite.analysis.descriptive.characteristics import Choices, characteristics
from glmlite.analysis.descriptive.summaries import Groups
from glmlite.analysis.terms import with_paper_labels
from glmlite.analysis.wording import outcome_label
from glmlite.base.arrays import Floats
from glmlite.base.errors import listed
from glmlite.data.columns import Categories, Column
from glmlite.design.model_frame import MISSING
from glmlite.fitting.result import Fitted, Sampled, shares
from glmlite.output.documents import Table
from glmlite.output.items import Item, Number, Paragraph, Style
from glmlite.output.numbers import count_text, number_text
from glmlite.plot.flow import draw_flow
from glmlite.plot.style import Axes
from glmlite.reporting.paper.groups import ExposureGroups, exposure_groups
from glmlite.reporting.paper.plan import Plan, cited
from glmlite.results.capabilities import EVENTS, IN_MEMORY, PEOPLE

_count = partial(count_text, style=Style())


def sample_section(plan: Plan) -> list[Item]:
    """A paragraph, the flow diagram and Table 1, all of the main model's rows."""
    fitted, groups, tables = plan.fitted, None, []
    if lack := fitted.lack(IN_MEMORY):
        plan.advice.append(str(lack.error("Table 1")))
    else:
        if plan.exposure:
            groups = exposure_groups(fitted, plan.exposure, plan.style.decimal)
        tables = _table_1(plan, groups)
    figures = plan.figure(partial(_flow, plan, groups), "Flow of records through the analysis")
    sentences = [f"{_size(fitted)}{cited(*figures)}.", _outcomes(fitted, plan.outcome)]
    sentences += [_events_by(fitted, groups)] if groups else []
    sentences += ["Table 1 describes the sample."] * bool(tables)
    return [Paragraph(" ".join(filter(None, sentences))), *figures, *tables]


def _size(fitted: Sampled) -> str:
    flow, cases = fitted.flow, _count(fitted.counts.cases, noun="observation")
    if not (left := flow.excluded.total()):
        return f"The analysis included all {cases}"
    reasons = listed([f"{_count(rows)} for {reason}" for reason, rows in flow.excluded.items()])
    others = f"other {_count(flow.read - left)}"
    held = f", which held {cases}" * (fitted.counts.cases != flow.analysed)
    return f"Of {_count(flow.read)} records, we left out {reasons}, and analysed the {others}{held}"


def _outcomes(fitted: Sampled, name: str) -> str:
    """A share is left out where it would mislead: under weights, censoring or matching."""
    model, counts = fitted.model, fitted.counts
    plain = not (fitted.sampling.weighted or model.outcome_type.timed or model.case_control)

    def counted(cases: float) -> str:
        share = number_text(Number(100 * cases / counts.cases, 1, "percent"), Style())
        return _count(cases) + f" ({share})" * (plain and fitted.has(EVENTS))

    if model.categories and fitted.has(EVENTS):
        pairs = zip(model.categories, counts.outcomes, strict=True)
        return f"The outcome, {name}, was {listed([f'{v} in {counted(n)}' for v, n in pairs])}."
    if not has_events(fitted):
        return ""
    events = total_counts(fitted)[1]
    if fitted.has(EVENTS):
        return f"The event ({name}) occurred in {counted(events)} of them."
    return f"The outcome, {name}, added up to {_count(events)}."


def _events_by(fitted: Sampled, groups: ExposureGroups) -> str:
    """The events in each of two groups, which Table 2 lacks for a column of 0s and 1s."""
    if (
        len(groups.names) != 2
        or not (fitted.has(EVENTS, PEOPLE) and has_events(fitted))
        or fitted.sets
    ):
        return ""
    cases = _by_exposure(fitted, groups)[0].cases
    events, sizes = cases @ fitted.each[0].whole()[1].y, cases.sum(axis=1)
    parts = map("{} of {} for {}".format, map(_count, events), map(_count, sizes), groups.names)
    return f"By {groups.heading}, that was {listed(list(parts))}."


def _flow(plan: Plan, groups: ExposureGroups | None) -> Axes:
    fitted, count = plan.fitted, partial(count_text, style=plan.style)
    flow, info = fitted.flow, fitted.info
    columns = [
        f"{info.column_label(c)}: {count(n)}" for c, n in flow.missing_by_column.most_common()
    ]
    left_out = [
        [f"{count(rows)} left out for {reason}", *[f"• {c}" for c in columns] * (reason == MISSING)]
        for reason, rows in flow.excluded.items()
    ]
    cases = fitted.counts.cases
    details = [count(cases, noun="observation")] * (cases != flow.analysed)
    if groups:
        sizes = np.mean([each.cases.sum(axis=1) for each in _by_exposure(fitted, groups)], axis=0)
        details += [f"{groups.heading}:", *map("{}: {}".format, groups.names, map(count, sizes))]
    read, analysed = (count(rows, noun="record") for rows in (flow.read, flow.analysed))
    return draw_flow(f"{read} in the data", left_out, f"{analysed} analysed", details)


def _table_1(plan: Plan, groups: ExposureGroups | None) -> list[Table]:
    """By exposure; or else by outcome, where it has categories."""
    fitted, decimal = plan.fitted, plan.style.decimal
    info, sampling = with_paper_labels(fitted.info, decimal), fitted.sampling
    columns = [
        _columns(fitted, k, plan.exposure if groups else None) for k in range(len(fitted.each))
    ]
    if groups and list(columns[0]) == [plan.exposure]:  # there is nothing else to describe by it
        return _table_1(plan, None)
    if groups:  # the exposure heads the columns, so it needs no row
        columns = [{k: v for k, v in each.items() if k != plan.exposure} for each in columns]
    if not columns[0]:
        return []
    notes = ["These figures are unweighted."] * (sampling.weighted and not sampling.robust)
    if "cluster" in fitted.spec.roles or info.random:
        notes.append("N counts observations, and not the clusters that they belong to.")
    notes += ["N counts periods of follow-up, and not people."] * (not fitted.has(PEOPLE))
    by = groups.heading if groups else outcome_label(fitted)
    sets = _by_exposure(fitted, groups) if groups else list(map(_by_outcome, fitted.each))
    labels = {**(fitted.weighting.labels if fitted.weighting else {}), **info.labels}
    levels = {
        v.expression.column or v.name: {str(k): info.level_label(v, k, decimal) for k in v.levels}
        for v in info.variables
    }
    choices = Choices(smd=bool(groups), decimal=decimal)
    table = characteristics(columns, sets, by, labels, choices, notes, level_labels=levels)
    return [replace(table, title=f"Table 1. {table.title}")]


def _columns(sampled: Sampled, number: int, exposure: str | None) -> dict[str, Column]:
    """In one set: a measured outcome, the predictors, and the confounders of any weights. The
    exposure's levels head the table, so it has its own values here."""
    fitted = sampled.each[number]
    (frame, data), info = fitted.whole(), fitted.info
    columns: dict[str, Column] = {}
    for variable, coded in zip(info.variables, data.values, strict=True):
        if isinstance(coded, tuple) or exposure in variable.expression.columns:
            for name in variable.expression.columns:
                columns.setdefault(name, frame.columns[name])
        else:
            name = variable.expression.column or variable.name
            columns[name] = Categories(coded, variable.levels, "ordered")
    if weighting := sampled.weighting:
        own = weighting.sets[number % len(weighting.sets)]
        for name in weighting.confounders:
            columns.setdefault(
                name, own.columns[name][slice(None) if frame.kept is None else frame.kept]
            )
    outcome = {} if fitted.has(EVENTS) else {info.outcome.name: data.y}
    return columns | outcome if exposure else outcome | columns


def _weights(fitted: Fitted) -> Floats | None:
    """Sampling weights apply to a description, and precisions do not."""
    return fitted.whole()[1].prior if fitted.sampling.weighted and fitted.sampling.robust else None


def _by_exposure(fitted: Sampled, groups: ExposureGroups) -> list[Groups]:
    places = np.arange(len(groups.names))[:, None]
    return [
        Groups(groups.names, (codes == places) * each.whole()[1].cases, _weights(each))
        for each, codes in zip(fitted.each, groups.codes, strict=True)
    ]


def _by_outcome(fitted: Fitted) -> Groups:
    data = fitted.whole()[1]
    if fitted.has(EVENTS):
        return Groups(fitted.info.outcome.levels, shares(data) * data.cases, _weights(fitted))
    return Groups((), data.cases[None], _weights(fitted))
