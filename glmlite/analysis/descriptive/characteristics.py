"""Table 1: the characteristics of the sample, overall and by group."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from glmlite.analysis.descriptive.comparisons import Comparison, pooled
from glmlite.analysis.descriptive.kinds import MOST_LEVELS, Choices, Seen, levels_in
from glmlite.analysis.descriptive.summaries import (
    Counted,
    Groups,
    Measured,
    standardised_difference,
)
from glmlite.base.arrays import Floats
from glmlite.base.errors import listed
from glmlite.data.columns import Column
from glmlite.data.levels import Level
from glmlite.data.partitions import Parts, add
from glmlite.output.building import Field, Record, build, label, paper_style, public
from glmlite.output.documents import Table
from glmlite.output.items import Cell, Number
from glmlite.output.numbers import count_text

TITLE = "Characteristics of the sample"
OVERALL = "Overall"
_UNTESTED = "Too sparse or too uniform to test"


@dataclass(frozen=True)
class Sample:
    """Some rows: the columns to describe, and the groups."""

    columns: Mapping[str, Column]
    groups: Groups

    def seen(self, choices: Choices) -> dict[str, Seen]:
        counted = self.groups.cases.sum(axis=0) > 0
        return {name: Seen.of(name, each, counted, choices) for name, each in self.columns.items()}


@dataclass(frozen=True)
class _Sums:
    """Those of a sample: its groups' `names` and `sizes`, and the summary of each column."""

    names: tuple[Level, ...]
    sizes: Floats
    summaries: dict[str, Counted | Measured]
    weighted: bool
    designed: bool

    @classmethod
    def of(cls, levels: Mapping[str, Any], median: Collection[str], sample: Sample) -> "_Sums":
        """The columns with `levels` are categories."""
        groups = sample.groups
        summaries: dict[str, Counted | Measured] = {
            name: Counted.of(column, levels[name], groups)
            if name in levels
            else Measured.of(column, name, groups, name in median)
            for name, column in sample.columns.items()
        }
        weighted, designed = groups.weights is not None, groups.design is not None
        return cls(groups.names, groups.cases.sum(axis=1), summaries, weighted, designed)

    def __add__(self, other: "_Sums") -> "_Sums":
        summaries = add(self.summaries, other.summaries)
        return replace(self, sizes=self.sizes + other.sizes, summaries=summaries)


class _Line(NamedTuple):
    """A line of the table: its label, its level if it has one, and each group's statistics."""

    label: str
    statistics: Sequence[Mapping[str, float]]
    level: str = ""
    digits: int = 1


def characteristics(
    samples: Sequence[Parts[Sample]],
    by: str,
    labels: Mapping[str, str],
    choices: Choices,
    notes: Collection[str] = (),
    level_labels: Mapping[str, Mapping[str, str]] | None = None,
    seen: Sequence[Mapping[str, Seen]] = (),
) -> Table:
    """Table 1 of one data set, or of each imputed set. Its frame has a row for each statistic of
    each group. `level_labels` are by column and then by level. What has been `seen` of each set
    already saves a pass."""
    seen = seen or [each.total(lambda sample: sample.seen(choices)) for each in samples]
    levels = {
        name: levels_in([each[name] for each in seen])
        for name in seen[0]
        if all(each[name].is_categorical(choices) for each in seen)
    }
    sums = [each.total(partial(_Sums.of, levels, choices.median)) for each in samples]
    style, first = paper_style(choices.digits, choices.decimal), sums[0]
    names = [OVERALL, *(f"{by} = {n}" if n == OVERALL else str(n) for n in first.names)]
    records: list[dict[str, Any]] = []
    numbers: list[dict[str, Any]] = []
    tests: dict[str, list[str]] = {}
    for name in first.summaries:
        shown, by_median = labels.get(name, name), name in choices.median
        with np.errstate(all="ignore"):  # a statistic of an empty group is NaN, and shows blank
            sets = [each.summaries[name] for each in sums]
            lines = list(_lines(shown, sets, len(names), by_median, choices.digits))
            compared = {}
            if choices.smd:
                compared["smd"] = float(np.mean(list(map(standardised_difference, sets))))
            if choices.tests:
                test = pooled([_test(name, *pair) for pair in zip(sums, samples, strict=True)])
                compared["p_value"] = test.p_value
                compared |= {} if test.statistic is None else {"statistic": test.statistic}
                untested = np.isnan(test.p_value) and (first.designed or len(sets) > 1)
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
    sizes = _with_total(np.mean([each.sizes for each in sums], axis=0))
    fields = [label("Characteristic")]
    fields += [
        Field(f"{name} (N={count_text(sizes[k], style)})", partial(_cell, k), span=by * (k > 0))
        for k, name in enumerate(names)
    ]
    fields += [Field("SMD", "smd", digits=2)] * choices.smd
    fields += [Field("p", "p_value", "p")] * choices.tests
    measures = {number["measure"] for number in numbers}
    footnotes = [*_explanations(measures, choices.smd, len(first.names)), *_basis(sums), *notes]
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


def _basis(sets: Sequence[_Sums]) -> Iterator[str]:
    if sets[0].weighted:
        yield "N and n are unweighted counts. Every other figure is weighted."
    if len(sets) > 1:
        yield f"Each figure is the mean of those in {len(sets):,} imputed data sets."


def _test(name: str, sums: _Sums, samples: Parts[Sample]) -> Comparison:
    if not sums.designed:
        return sums.summaries[name].test()
    sample = samples.whole("A weighted test")
    return sums.summaries[name].test((sample.columns[name], sample.groups))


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
    spread = sets[0].mean_and_sd(0)[1]
    if 0 < spread < 10.0**-digits:
        digits = min(1 - int(np.floor(np.log10(spread))), 10)
    name, measures, describe = (
        ("median (IQR)", ("median", "q1", "q3"), Measured.quartiles)
        if by_median
        else ("mean (SD)", ("mean", "sd"), Measured.mean_and_sd)
    )
    found = np.mean([[describe(each, place) for place in range(width)] for each in sets], axis=0)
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
