"""Table 1: the characteristics of the cases, overall and by group."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.errors import DataError
from glmlite.design.columns import Categories, Column
from glmlite.inference.description import Counted, Groups, Measured, standardised_difference
from glmlite.tables.building import Field, build, label, paper_style, public
from glmlite.tables.model import Cell, Number, TableData
from glmlite.tables.numbers import number_text

OVERALL = "Overall"
# A numeric column with no more whole values than this is taken to hold codes.
_MOST_CODES = 5
_MOST_GROUPS = 20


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


def characteristics(
    columns: Mapping[str, Column],
    groups: Groups,
    by: str,
    labels: Mapping[str, str],
    choices: Choices,
    notes: Collection[str] = (),
) -> TableData:
    """Table 1. Its frame has a row for each statistic of each group."""
    style = paper_style(choices.digits, choices.decimal)
    if len(groups.names) > _MOST_GROUPS:
        raise DataError(
            f"{by} has {len(groups.names):,} values, too many for columns. Group them first."
        )
    if (choices.smd or choices.tests) and len(groups.names) < 2:
        raise DataError(
            "Tests and standardised differences compare groups. Give by= a column with two or more."
        )
    places: dict[str, int | None] = {OVERALL: None} | {
        f"{n}": k for k, n in enumerate(groups.names) if f"{n}" != OVERALL
    }
    places |= {f"{OVERALL} ": k for k, name in enumerate(groups.names) if name == OVERALL}
    lines: list[dict[str, Any]] = []
    numbers: list[dict[str, Any]] = []
    tests: dict[str, list[str]] = {}
    for name, column in columns.items():
        with np.errstate(all="ignore"):
            summary = (
                Counted.of(column, groups)
                if _is_categorical(name, column, choices)
                else Measured.of(column, name, groups)
            )
            own = list(_lines(name, labels.get(name, name), summary, places, choices))
            compared: dict[str, float] = (
                {"smd": standardised_difference(summary)} if choices.smd else {}
            )
            if choices.tests:
                test, compared["p_value"] = _test(summary, name in choices.median)
                tests.setdefault(test, []).append(labels.get(name, name))
        lines += [own[0][0] | compared, *(line for line, _ in own[1:])]
        numbers += [record | compared for _, records in own for record in records]

    sizes = groups.cases.sum(axis=1)
    fields = [label("Characteristic")]
    for group, place in places.items():
        size = number_text(
            Number(sizes.sum() if place is None else sizes[place], 1, "count"), style
        )
        fields.append(
            Field(f"{group} (N = {size})", _cell_of(group), span="" if place is None else by)
        )
    fields += [Field("SMD", "smd", digits=2)] * choices.smd + [
        Field("p", "p_value", "p")
    ] * choices.tests
    footnotes = ["Percentages are of the cases with a known value.", *notes]
    footnotes += [f"{test}: {', '.join(names)}." for test, names in tests.items() if test]
    pairs = ", averaged over all pairs of groups" * (len(groups.names) > 2)
    footnotes += [f"SMD, absolute standardised mean difference{pairs}."] * choices.smd
    table = build("Characteristics of the cases", lines, fields, footnotes, style)
    return replace(table, frame=public(pd.DataFrame(numbers)))


def _cell_of(group: str) -> Any:
    return lambda line: line["_cells"].get(group, "")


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


def _lines(
    name: str,
    shown: str,
    summary: Counted | Measured,
    places: Mapping[str, int | None],
    choices: Choices,
) -> Iterator[tuple[dict[str, Any], list[dict[str, Any]]]]:
    """Each line of one column: its cells, and its numbers for the frame."""

    def line(text: str, level: str, statistics: Mapping[str, Mapping[str, float]]) -> Any:
        cells = {group: _cell(values, choices.digits) for group, values in statistics.items()}
        records = [
            {
                "variable": name,
                "level": level,
                "measure": measure,
                "group": group,
                "estimate": value,
            }
            for group, values in statistics.items()
            for measure, value in values.items()
        ]
        heading = text.startswith(f"{shown}, ") and not level
        return {
            "_label": text,
            "_indent": not heading,
            "_strong": heading,
            "_cells": cells,
        }, records

    def total(counts: Any, place: int | None) -> float:
        return float(counts.sum() if place is None else counts[..., place].sum())

    if isinstance(summary, Counted):
        yield line(f"{shown}, n (%)", "", {})
        for level, counts in zip(summary.levels, summary.counts, strict=True):
            shares = {
                g: (total(counts, k), np.float64(total(summary.counts, k)))
                for g, k in places.items()
            }
            yield line(
                str(level),
                str(level),
                {g: {"n": n, "percent": 100 * n / of} for g, (n, of) in shares.items()},
            )
    elif name in choices.median:
        quartiles = {
            g: summary.group(k).quantiles([0.5, 0.25, 0.75])
            if summary.group(k).size
            else [np.nan] * 3
            for g, k in places.items()
        }
        yield line(
            f"{shown}, median (IQR)",
            "",
            {g: dict(zip(("median", "q1", "q3"), q, strict=True)) for g, q in quartiles.items()},
        )
    else:
        moments = {
            g: {"mean": summary.group(k).mean(), "sd": summary.group(k).standard_deviation()}
            for g, k in places.items()
        }
        yield line(f"{shown}, mean (SD)", "", moments)
    if summary.missing.any():
        yield line(
            "Missing",
            "",
            {group: {"missing": total(summary.missing, k)} for group, k in places.items()},
        )


def _cell(values: Mapping[str, float], digits: int) -> Cell:
    first, *rest = (
        Number(v, 1, "count") if k in ("n", "missing") else Number(v, digits)
        for k, v in values.items()
    )
    if not rest or np.isnan(rest[0].value):
        return first
    return (
        (first, " (", rest[0], ")") if len(rest) == 1 else (first, " (", rest[0], "–", rest[1], ")")
    )
