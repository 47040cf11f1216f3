"""Time to event: the curves of survival or incidence, and the standardised risks at set times."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.descriptive.cumulative_incidence import cumulative_incidence
from glmlite.analysis.descriptive.event_curves import time_text
from glmlite.analysis.descriptive.kaplan_meier import kaplan_meier
from glmlite.analysis.descriptive.log_rank import log_rank
from glmlite.analysis.effects.standardize import standardize
from glmlite.analysis.exposures import chosen_exposure
from glmlite.analysis.wording import outcome_label
from glmlite.base.distribution import Distribution
from glmlite.base.errors import listed
from glmlite.data.levels import Level
from glmlite.design.ranges import figures as rounded
from glmlite.output.building import Record, confidence
from glmlite.output.documents import Table
from glmlite.output.items import Item, Number, Paragraph, Picture, Style
from glmlite.output.numbers import number_text, p_phrase
from glmlite.plot.event_curves import draw_survival
from glmlite.plot.style import Axes
from glmlite.reporting.paper.groups import ExposureGroups, exposure_groups
from glmlite.reporting.paper.plan import Plan, cited, named
from glmlite.results.capabilities import IN_MEMORY, PEOPLE, RISK_SETS, RISKS

_MOST_RISKS = 4
_MEASURES = ("risk", "risk_difference", "risk_ratio")
_NONE, _OTHER = "(censored)", "(competing)"


def survival_section(plan: Plan) -> list[Item]:
    """Nothing, unless the outcome is a time."""
    if not plan.fitted.has(RISK_SETS):
        return []
    figures, sentences = list[Picture](), list[str]()
    if plan.fitted.has(IN_MEMORY):
        figures, sentences = _curves(plan)
        sentences = [*_follow_up(plan), *sentences]
    if not (plan.exposure and plan.risk_times is not None):
        return [Paragraph(" ".join(sentences)), *figures] if sentences else []
    values = plan.values_of(plan.exposure)
    risks = standardize(plan.fit, plan.exposure, values=values, times=plan.times, alpha=plan.alpha)
    name = plan.fitted.info.column_label(plan.exposure)
    table = plan.table(_only(risks, _MEASURES), f"Standardised risks by {name}")
    chosen = chosen_exposure(plan.fitted, plan.exposure, values)
    names = {label: chosen.shown(plan.fitted.info, k) for k, label in enumerate(chosen.labels)}
    if chosen.indicator:
        names = {False: "the unexposed", True: "the exposed"}
    sentences.append(_risk_sentence(plan, table.to_frame(), names, cited(table)))
    return [Paragraph(" ".join(sentences)), *figures, table]


def _follow_up(plan: Plan) -> list[str]:
    """It is stated only where a row is a person's whole time."""
    rows = plan.fitted.each[0].whole()[1]
    if rows.follow_up is None or rows.follow_up.start is not None:
        return []
    quartiles = Distribution.of(rows.follow_up.stop, rows.copies).quantiles([0.25, 0.5, 0.75])
    low, median, high = rounded(quartiles.tolist())
    subject = f"The time to the event or censoring{_unit(plan)}"
    return [f"{subject} had a median of {median} (interquartile range {low}–{high})."]


def _unit(plan: Plan) -> str:
    """The time's label, which is all that is known of its unit."""
    label = plan.fitted.info.labels.get(plan.fitted.spec.formula.times[-1].text)
    return f" ({label})" * bool(label)


def _only(table: Table, measures: Sequence[str]) -> Table:
    """The table without its other measures. Each row but a heading is a row of the frame."""
    wanted = table.frame["measure"].isin(measures)
    each = iter(wanted)
    rows = tuple(row for row in table.rows if row.kind == "group" or next(each))
    return replace(table, rows=rows, frame=table.frame[wanted].reset_index(drop=True))


def _curves(plan: Plan) -> tuple[list[Picture], list[str]]:
    """The observed curves and their sentences. They cannot be had if the groups were imputed, or
    for weighted competing events: the model's standardised curves then stand for them."""
    fitted, column = plan.fitted, plan.exposure
    groups = exposure_groups(fitted, column, plan.style.decimal) if column else None
    rows = [_rows(plan, groups, number) for number in range(len(fitted.each))]
    competing, weighted = bool(fitted.info.outcome.competing), fitted.sampling.weighted
    if all(each.equals(rows[0]) for each in rows) and not (competing and weighted):
        return _observed(plan, rows[0], groups)
    if lack := fitted.lack(RISKS, PEOPLE):
        plan.advice.append(str(lack.error("A figure of survival")))
        return [], []
    values, by = (plan.values_of(column), column) if column and groups else (None, None)
    draw = partial(draw_survival, plan.fit, by, values=values, alpha=plan.alpha)
    caption = "Standardised curves from the model" + (f", by {groups.heading}" if groups else "")
    return _shown(plan, draw, caption)


def _shown(plan: Plan, draw: Callable[..., Axes], caption: str) -> tuple[list[Picture], list[str]]:
    figures = plan.figure(partial(draw, numbers=plan.style, managed=False), caption)
    return figures, [f"{named(*figures)} shows the outcome over time."] * bool(figures)


def _rows(plan: Plan, groups: ExposureGroups | None, number: int) -> pd.DataFrame:
    """One set's analysed rows, as the descriptive functions take them."""
    rows = plan.fitted.each[number].whole()[1]
    follow_up, event = rows.follow_up, str(plan.fitted.info.outcome.levels[1])
    assert follow_up is not None
    others = _NONE if follow_up.competing is None else np.where(follow_up.competing, _OTHER, _NONE)
    columns: dict[str, Any] = {
        "start": follow_up.start,
        "stop": follow_up.stop,
        "status": np.where(rows.y > 0, event, others),
        "copies": rows.copies,
        "weight": rows.prior,
        "group": groups and pd.Categorical.from_codes(groups.codes[number], groups.names, True),
    }
    return pd.DataFrame({name: values for name, values in columns.items() if values is not None})


def _observed(
    plan: Plan, rows: pd.DataFrame, groups: ExposureGroups | None
) -> tuple[list[Picture], list[str]]:
    fitted, sampling = plan.fitted, plan.fitted.sampling
    event = str(fitted.info.outcome.levels[1])
    formula = f"Surv({'start, ' * ('start' in rows)}stop, status) ~ {'group' if groups else 1}"
    labels = {
        "stop": fitted.spec.time_label(fitted.each[0].whole()[0].durations),
        "status": outcome_label(fitted),
        "group": groups.heading if groups else "",
    }
    options: dict[str, Any] = {"freq": "copies", "labels": labels, "alpha": plan.alpha}
    options |= {"censored": _NONE} if (rows["status"] == _NONE).any() else {}
    timed = options | {"times": plan.times}
    if competing := (rows["status"] == _OTHER).any():
        table, name = cumulative_incidence(formula, rows, **timed), "Cumulative incidence"
        tests, test = table.to_frame().query("measure == 'gray' and outcome == @event"), "Gray's"
    else:
        timed |= {"event": event, "weights": "weight" if sampling.weighted else None}
        table, name = kaplan_meier(formula, rows, **timed), "Kaplan-Meier curves"
        tests, test = None, "the log-rank"
    # The bands take the rows as independent, and the tests take them as unweighted too.
    band, found = not sampling.grouped, []
    if groups and band and not sampling.weighted:
        tests = (
            log_rank(formula, rows, event=event, **options).to_frame() if tests is None else tests
        )
        phrases = [p_phrase(p_value, Style()) for p_value in tests["p_value"].dropna()]
        found = [f"Without adjustment, {test} test gave {phrase}." for phrase in phrases]
    elif band and not groups and plan.times is not None:
        found = _overall(plan, table.to_frame(), event)
    draw = partial(draw_survival, table, outcome=event if competing else None, band=band)
    caption = name + (f" by {groups.heading}" if groups else "") + ", weighted" * sampling.weighted
    caption += f", with {confidence(plan.alpha)} confidence bands" * band
    figures, sentences = _shown(plan, draw, caption)
    return figures, sentences + found


def _overall(plan: Plan, frame: pd.DataFrame, event: str) -> list[str]:
    """Everyone's survival, or risk of the event, at each of the times within follow-up."""
    own = frame["outcome"] == event if "outcome" in frame else frame["measure"] == "survival"
    level = confidence(plan.alpha)
    return [
        f"The {row['measure']} at time {time_text(row['time'])} was {_percent(row)}% "
        f"({level} CI {_percent(row, 'ci_low')} to {_percent(row, 'ci_high')})."
        for row in frame[own].dropna(subset="ci_low").to_dict("records")
    ]


def _percent(record: Record, key: str = "estimate") -> str:
    return number_text(Number(100 * record[key], 1), Style())


def _risk_sentence(plan: Plan, frame: pd.DataFrame, names: Mapping[Level, str], where: str) -> str:
    """At the last of the times."""
    last = frame[frame["time"] == frame["time"].max()]
    risks, differences = (
        last[last["measure"] == m].to_dict("records") for m in ("risk", "risk_difference")
    )
    start = f"By time {time_text(last['time'].iloc[0])}{_unit(plan)}, the standardised risk"
    if len(risks) > _MOST_RISKS or last.query("measure == 'risk'")["estimate"].isna().any():
        return f"The risks were also standardised to the sample{where}."

    each = [f"{_percent(risk)}% for {names[risk['level']]}" for risk in risks]
    text = f"{start} was {listed(each)}{where}."
    if len(differences) == 1:
        limits = " to ".join(_percent(differences[0], key) for key in ("ci_low", "ci_high"))
        text += f" The difference was {_percent(differences[0])} percentage points"
        text += f" ({confidence(plan.alpha)} CI {limits})."
    return text
