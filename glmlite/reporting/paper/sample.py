"""Who was analysed: the flow of rows, and Table 1."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from glmlite.analysis.counts import has_events, total_counts
from glmlite.analysis.descriptive.characteristics import Sample, characteristics
from glmlite.analysis.descriptive.kinds import Choices
from glmlite.analysis.descriptive.summaries import Groups
from glmlite.analysis.terms import with_paper_labels
from glmlite.analysis.wording import outcome_label
from glmlite.base.errors import listed
from glmlite.data.columns import Categories, Column
from glmlite.data.levels import Level
from glmlite.data.partitions import Parts
from glmlite.design.model_frame import MISSING
from glmlite.fitting.result import Sampled, shares
from glmlite.output.documents import Table
from glmlite.output.items import Item, Number, Paragraph, Style
from glmlite.output.numbers import count_text, number_text
from glmlite.plot.flow import draw_flow
from glmlite.plot.style import Axes
from glmlite.reporting.paper.groups import Analysed, ExposureGroups, analysed, exposure_groups
from glmlite.reporting.paper.plan import Plan, cited
from glmlite.results.capabilities import EVENTS, PEOPLE

_count = partial(count_text, style=Style())
_Reader = Callable[[Analysed], Column]


def sample_section(plan: Plan) -> list[Item]:
    """A paragraph, the flow diagram and Table 1, all of the main model's rows."""
    fitted, exposure = plan.fitted, plan.exposure
    groups = exposure_groups(fitted, exposure, plan.style.decimal) if exposure else None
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
    sizes = groups.sizes
    events = groups.sets[0].total(
        lambda rows: np.bincount(groups.code(rows), rows.data.cases * rows.data.y, 2)
    )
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
        sizes = groups.sizes
        details += [f"{groups.heading}:", *map("{}: {}".format, groups.names, map(count, sizes))]
    read, kept = (count(rows, noun="record") for rows in (flow.read, flow.analysed))
    return draw_flow(f"{read} in the data", left_out, f"{kept} analysed", details)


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
    labels = {**(fitted.weighting.labels if fitted.weighting else {}), **info.labels}
    levels = {
        v.expression.column or v.name: {str(k): info.level_label(v, k, decimal) for k in v.levels}
        for v in info.variables
    }
    choices = Choices(smd=bool(groups), decimal=decimal)
    samples = [_samples(fitted, k, each, groups) for k, each in enumerate(columns)]
    table = characteristics(samples, by, labels, choices, notes, level_labels=levels)
    return [replace(table, title=f"Table 1. {table.title}")]


def _columns(fitted: Sampled, number: int, exposure: str | None) -> dict[str, _Reader]:
    """In one set: a measured outcome, the predictors, and the confounders of any weights. The
    exposure's levels head the table, so it has its own values here."""
    info, columns = fitted.info, dict[str, _Reader]()
    for place, variable in enumerate(info.variables):
        if not variable.levels or exposure in variable.expression.columns:
            for name in variable.expression.columns:
                columns.setdefault(name, partial(_as_read, name))
        else:
            name = variable.expression.column or variable.name
            columns[name] = partial(_as_coded, place, variable.levels)
    if weighting := fitted.weighting:
        own = weighting.sets[number % len(weighting.sets)]
        for name in weighting.confounders:
            columns.setdefault(name, partial(_as_kept, own.columns[name]))
    outcome = {} if fitted.has(EVENTS) else {info.outcome.name: lambda rows: rows.data.y}
    return columns | outcome if exposure else outcome | columns


def _as_read(name: str, rows: Analysed) -> Column:
    return rows.frame.columns[name]


def _as_coded(place: int, levels: tuple[Level, ...], rows: Analysed) -> Column:
    return Categories(np.asarray(rows.data.values[place]), levels, "ordered")


def _as_kept(column: Column, rows: Analysed) -> Column:
    return column if rows.frame.kept is None else column[rows.frame.kept]


def _samples(
    fitted: Sampled, number: int, columns: dict[str, _Reader], groups: ExposureGroups | None
) -> Parts[Sample]:
    """Sampling weights apply to a description, and precisions do not."""
    weighted = fitted.sampling.weighted and fitted.sampling.robust
    names = groups.names if groups else fitted.info.outcome.levels if fitted.has(EVENTS) else ()

    def sample(rows: Analysed) -> Sample:
        data, members = rows.data, np.ones((1, 1))
        if names:
            members = (
                groups.code(rows) == np.arange(len(names))[:, None] if groups else shares(data)
            )
        own = Groups(names, members * data.cases, data.prior if weighted else None)
        return Sample({name: read(rows) for name, read in columns.items()}, own)

    return (groups.sets[number] if groups else analysed(fitted.each[number])).map(sample)
