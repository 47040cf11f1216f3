"""Table 1: the characteristics of the sample, overall and by group."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from glmlite.analysis.descriptive.comparisons import Comparison, pooled
from glmlite.analysis.descriptive.summaries import (
    MOST_LEVELS,
    Counted,
    Groups,
    Measured,
    levels_in,
    standardised_difference,
)
from glmlite.base.arrays import Floats
from glmlite.base.errors import listed
from glmlite.data.columns import Categories, Column
from glmlite.output.building import Field, Record, build, label, paper_style, public
from glmlite.output.documents import Table
from glmlite.output.items import Cell, Number
from glmlite.output.numbers import count_text

TITLE = "Characteristics of the sample"
OVERALL = "Overall"
# A numeric column with no more whole values than this is taken to hold codes.
_MOST_CODES = 5
_UNTESTED = "Too sparse or too uniform to test"


@dataclass(frozen=True)
class Choices:
    """Which columns to show as categories, as numbers, and by their median; and what to add."""

    categorical: Collection[str] = ()
    continuous: Collection[str] = ()
    median: Collection[str] = ()
    smd: bool = False
    tests: bool = False
    digits: int = 1
    decimal: str = "."


class _Line(NamedTuple):
    """A line of the table: its label, its level if it has one, and each group's statistics."""

    label: str
    statistics: Sequence[Mapping[str, float]]
    level: str = ""
    digits: int = 1


def characteristics(
    columns: Sequence[Mapping[str, Column]],
    groups: Sequence[Groups],
    by: str,
    labels: Mapping[str, str],
    choices: Choices,
    notes: Collection[str] = (),
    level_labels: Mapping[str, Mapping[str, str]] | None = None,
) -> Table:
    """Table 1, from the `columns` and `groups` of one data set or of each imputed set. Its frame
    has a row for each statistic of each group. `level_labels` are by column and then by level."""
    style, first = paper_style(choices.digits, choices.decimal), groups[0]
    names = [OVERALL, *(f"{by} = {n}" if n == OVERALL else str(n) for n in first.names)]
    records: list[dict[str, Any]] = []
    numbers: list[dict[str, Any]] = []
    tests: dict[str, list[str]] = {}
    for name in columns[0]:
        shown, by_median = labels.get(name, name), name in choices.median
        with np.errstate(all="ignore"):  # a statistic of an empty group is NaN, and shows blank
            sets = _summaries(name, [each[name] for each in columns], groups, choices)
            lines = list(_lines(shown, sets, len(names), by_median, choices.digits))
            compared = {}
            if choices.smd:
                compared["smd"] = float(np.mean(list(map(standardised_difference, sets))))
            if choices.tests:
                test = pooled([_test(each, by_median) for each in sets])
                compared["p_value"] = test.p_value
                compared |= {} if test.statistic is None else {"statistic": test.statistic}
                untested = np.isnan(test.p_value) and (first.design or len(sets) > 1)
                tests.setdefault(_UNTESTED if untested else test.name, []).append(shown)
        records += [{"_label": lines[0].label, "_strong": True, "_line": lines[0]} | compared]
        worded = (level_labels or {}).get(name, {})
        records += [
            {"_label": worded.get(line.level, line.label), "_indent": 1, "_line": line}
            for line in lines[1:]
        ]
        numbers += [
            {"variable": name, "level": line.level, "measure": measure, "group": group}
            | {"estimate": float(value), **compared}
            for line in lines
            for group, statistics in zip(names, line.statistics, strict=False)
            for measure, value in statistics.items()
        ]
    sizes = _with_total(np.mean([each.cases.sum(axis=1) for each in groups], axis=0))
    fields = [label("Characteristic")]
    fields += [
        Field(f"{name} (N={count_text(sizes[k], style)})", partial(_cell, k), span=by * (k > 0))
        for k, name in enumerate(names)
    ]
    fields += [Field("SMD", "smd", digits=2)] * choices.smd
    fields += [Field("p", "p_value", "p")] * choices.tests
    measures = {number["measure"] for number in numbers}
    footnotes = [*_explanations(measures, choices.smd, len(first.names)), *_basis(groups), *notes]
    footnotes += [f"{test}: {listed(tested)}." for test, tested in tests.items() if test]
    table = build(TITLE, records, fields, footnotes, style)
    return replace(table, frame=public(pd.DataFrame(numbers)))


def _explanations(measures: Collection[str], smd: bool, groups: int) -> Iterator[str]:
    pairs = ", averaged over all pairs of groups" * (groups > 2)
    initials = ["SD, standard deviation"] * ("sd" in measures)
    initials += ["IQR, interquartile range"] * ("median" in measures)
    initials += [f"SMD, absolute standardised mean difference{pairs}"] * smd
    if initials:
        yield f"{'; '.join(initials)}."
    if "missing" in measures:
        yield "Percentages and other statistics are of the known values."


def _basis(groups: Sequence[Groups]) -> Iterator[str]:
    if groups[0].weights is not None:
        yield "N and n are unweighted counts. Every other figure is weighted."
    if len(groups) > 1:
        yield f"Each figure is the mean of those in {len(groups):,} imputed data sets."


def _summaries(
    name: str, columns: Sequence[Column], groups: Sequence[Groups], choices: Choices
) -> Sequence[Counted] | Sequence[Measured]:
    """A column's summary in each data set. They are of one kind, and have the same levels."""
    sets = list(zip(columns, groups, strict=True))
    if not all(_is_categorical(name, column, choices) for column in columns):
        return [Measured.of(column, name, own) for column, own in sets]
    levels = levels_in(columns, [own.cases.sum(axis=0) for own in groups])
    return [Counted.of(column, levels, own) for column, own in sets]


def _is_categorical(name: str, column: Column, choices: Choices) -> bool:
    if name in choices.categorical or name in choices.continuous:
        return name in choices.categorical
    if isinstance(column, Categories):
        return True
    known = column[~np.isnan(column)]
    few = (
        len(np.unique(known[:1000])) <= _MOST_CODES
        and len(distinct := np.unique(known)) <= _MOST_CODES
    )
    return bool(
        few and (distinct % 1 == 0).all() and (name not in choices.median or len(distinct) <= 2)
    )


def _test(summary: Counted | Measured, by_ranks: bool) -> Comparison:
    return summary.test() if isinstance(summary, Counted) else summary.test(by_ranks)


def _with_total(by_group: Floats) -> Floats:
    """Counts whose last axis is the groups, with their total put first."""
    return np.concatenate([by_group.sum(axis=-1, keepdims=True), by_group], axis=-1)


def _lines(
    shown: str, sets: Sequence[Any], width: int, by_median: bool, digits: int
) -> Iterator[_Line]:
    """The lines of one column, for everyone and then the groups: `width` in all."""
    if isinstance(sets[0], Counted):
        yield _Line(f"{shown}, n (%)", [])
        yield from _levels(sets, width, digits)
    else:
        yield _numbers(shown, sets, width, by_median, digits)
    if (missing := np.mean([each.missing for each in sets], axis=0)).any():
        yield _Line("Missing", [{"missing": n} for n in _with_total(missing)[:width]])


def _levels(sets: Sequence[Counted], width: int, digits: int) -> Iterator[_Line]:
    counts = _with_total(np.mean([each.counts for each in sets], axis=0))[:, :width]
    totals = _with_total(np.array([each.totals for each in sets]))[..., :width]
    shares = np.mean(100 * totals / totals.sum(axis=1, keepdims=True), axis=0)
    levels, both = list(map(str, sets[0].levels)), np.stack([counts, shares], axis=-1)
    if len(levels) > MOST_LEVELS:
        common = np.sort(np.argsort(-counts[:, 0], kind="stable")[:MOST_LEVELS])
        rest = f"{len(levels) - MOST_LEVELS:,} other values (only {MOST_LEVELS} are listed)"
        levels = [*(levels[place] for place in common), rest]
        both = np.vstack([both[common], np.delete(both, common, axis=0).sum(axis=0)[None]])
    for level, row in zip(levels, both, strict=True):
        yield _Line(level, [{"n": n, "percent": share} for n, share in row], level, digits)


def _numbers(
    shown: str, sets: Sequence[Measured], width: int, by_median: bool, digits: int
) -> _Line:
    # Values on a small scale would otherwise read 0.0 (0.0).
    spread = sets[0].group(None).standard_deviation()
    if 0 < spread < 10.0**-digits:
        digits = min(1 - int(np.floor(np.log10(spread))), 10)
    name, measures, describe = (
        ("median (IQR)", ("median", "q1", "q3"), Measured.quartiles)
        if by_median
        else ("mean (SD)", ("mean", "sd"), Measured.mean_and_sd)
    )
    places = [None, *range(width - 1)]
    found = np.mean([[describe(each, place) for place in places] for each in sets], axis=0)
    statistics = [dict(zip(measures, row, strict=True)) for row in found]
    return _Line(f"{shown}, {name}", statistics, digits=digits)


def _cell(place: int, record: Record) -> Cell:
    line: _Line = record["_line"]
    if not line.statistics:
        return ""
    first, *rest = (
        Number(value, 1, "count") if measure in ("n", "missing") else Number(value, line.digits)
        for measure, value in line.statistics[place].items()
    )
    if not rest or np.isnan(rest[0].value):
        return first
    spread = (rest[0],) if len(rest) == 1 else (rest[0], "–", rest[1])
    return (first, " (", *spread, ")")
