"""Table 1: the characteristics of the sample, overall and by group."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from glmlite.analysis.descriptive.summaries import (
    Counted,
    Groups,
    Measured,
    standardised_difference,
)
from glmlite.base.arrays import Floats
from glmlite.base.distribution import Distribution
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
MOST_LEVELS = 50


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
    columns: Mapping[str, Column],
    groups: Groups,
    by: str,
    labels: Mapping[str, str],
    choices: Choices,
    notes: Collection[str] = (),
) -> Table:
    """Table 1. Its frame has a row for each statistic of each group."""
    style = paper_style(choices.digits, choices.decimal)
    names = [OVERALL, *(f"{by} = {n}" if n == OVERALL else str(n) for n in groups.names)]
    records: list[dict[str, Any]] = []
    numbers: list[dict[str, Any]] = []
    tests: dict[str, list[str]] = {}
    for name, column in columns.items():
        shown, by_median = labels.get(name, name), name in choices.median
        with np.errstate(all="ignore"):  # a statistic of an empty group is NaN, and shows blank
            summary = _summary(name, column, groups, choices)
            lines = list(_lines(shown, summary, len(names), by_median, choices.digits))
            compared = {"smd": standardised_difference(summary)} if choices.smd else {}
            if choices.tests:
                test, compared["p_value"] = _test(summary, by_median)
                tests.setdefault(test, []).append(shown)
        records += [{"_label": lines[0].label, "_strong": True, "_line": lines[0]} | compared]
        records += [{"_label": line.label, "_indent": 1, "_line": line} for line in lines[1:]]
        numbers += [
            {"variable": name, "level": line.level, "measure": measure, "group": group}
            | {"estimate": float(value), **compared}
            for line in lines
            for group, statistics in zip(names, line.statistics, strict=False)
            for measure, value in statistics.items()
        ]
    sizes = _with_total(groups.cases.sum(axis=1))
    fields = [label("Characteristic")]
    fields += [
        Field(f"{name} (N={count_text(sizes[k], style)})", partial(_cell, k), span=by * (k > 0))
        for k, name in enumerate(names)
    ]
    fields += [Field("SMD", "smd", digits=2)] * choices.smd
    fields += [Field("p", "p_value", "p")] * choices.tests
    measures = {number["measure"] for number in numbers}
    footnotes = [*_explanations(measures, choices.smd, len(groups.names)), *notes]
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


def _summary(name: str, column: Column, groups: Groups, choices: Choices) -> Counted | Measured:
    if _is_categorical(name, column, choices):
        return Counted.of(column, groups)
    return Measured.of(column, name, groups)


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


def _test(summary: Counted | Measured, by_ranks: bool) -> tuple[str, float]:
    if isinstance(summary, Counted):
        return summary.test()
    return summary.test_of_ranks() if by_ranks else summary.test_of_means()


def _with_total(by_group: Floats) -> Floats:
    """Counts whose last axis is the groups, with their total put first."""
    return np.concatenate([by_group.sum(axis=-1, keepdims=True), by_group], axis=-1)


def _lines(
    shown: str, summary: Counted | Measured, width: int, by_median: bool, digits: int
) -> Iterator[_Line]:
    """The lines of one column, for everyone and then the groups: `width` in all."""
    if isinstance(summary, Counted):
        yield _Line(f"{shown}, n (%)", [])
        counts = _with_total(summary.counts)[:, :width]
        levels = list(map(str, summary.levels))
        if len(levels) > MOST_LEVELS:
            common = np.sort(np.argsort(-counts[:, 0], kind="stable")[:MOST_LEVELS])
            rest = f"{len(levels) - MOST_LEVELS:,} other values (only {MOST_LEVELS} are listed)"
            levels = [*(levels[place] for place in common), rest]
            counts = np.vstack([counts[common], np.delete(counts, common, axis=0).sum(axis=0)])
        for level, row in zip(levels, counts, strict=True):
            shares = zip(row, 100 * row / counts.sum(axis=0), strict=True)
            yield _Line(level, [{"n": n, "percent": share} for n, share in shares], level, digits)
    else:
        groups = [summary.group(place) for place in [None, *range(width - 1)]]
        # Values on a small scale would otherwise read 0.0 (0.0).
        spread = groups[0].standard_deviation()
        if 0 < spread < 10.0**-digits:
            digits = min(1 - int(np.floor(np.log10(spread))), 10)
        name, describe = ("median (IQR)", _quartiles) if by_median else ("mean (SD)", _moments)
        yield _Line(f"{shown}, {name}", list(map(describe, groups)), digits=digits)
    if summary.missing.any():
        yield _Line("Missing", [{"missing": n} for n in _with_total(summary.missing)[:width]])


def _quartiles(values: Distribution) -> dict[str, float]:
    found = values.quantiles([0.5, 0.25, 0.75]) if values.size else np.full(3, np.nan)
    return dict(zip(("median", "q1", "q3"), found, strict=True))


def _moments(values: Distribution) -> dict[str, float]:
    return {"mean": values.mean(), "sd": values.standard_deviation()}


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
