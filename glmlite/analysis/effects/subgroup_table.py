"""The table of subgroups: a row for each, and a column for each comparison."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from glmlite.analysis.blocks import effect_cell
from glmlite.analysis.effects.subgroup_comparisons import Comparisons
from glmlite.analysis.effects.subgroup_rows import Grouping
from glmlite.analysis.joint_tests import name_of_test, usual_test
from glmlite.analysis.units import scaled
from glmlite.analysis.user_text import user_text
from glmlite.analysis.wording import effect_definition, errors_name, outcome_label
from glmlite.base.errors import counted, listed
from glmlite.base.notes import Note
from glmlite.base.wording import Message
from glmlite.fitting.result import Sampled
from glmlite.fitting.sampling import Stacked, Surveyed
from glmlite.output.building import NOT_ESTIMABLE, Field, Record, build, confidence, label, public
from glmlite.output.documents import Table
from glmlite.output.items import Cell, Number, Style
from glmlite.output.numbers import numbers_of
from glmlite.output.prose import in_style

# These follow from fitting a part of the rows with the design of the whole.
_EXPECTED = ("redundant", "unequal_sets")
_IN_SHORT = {
    "few_events": "There are fewer than 10 events for each coefficient, so the estimates may be "
    "unstable.",
    "separation": "A level of another predictor has only one outcome, so its rows add nothing.",
}


@dataclass(frozen=True)
class Subgroup:
    """A record for each comparison, and the caveats of the subgroup's own fit."""

    records: Sequence[dict[str, Any]]
    caveats: Sequence[Note]


@dataclass(frozen=True)
class Heterogeneity:
    """The `levels` of one grouping, the p-value of their difference, and the rows in none."""

    grouping: Grouping
    levels: Sequence[Subgroup]
    p_interaction: float
    lacking: float


def subgroup_table(
    fitted: Sampled,
    exposure: Comparisons,
    overall: Subgroup,
    found: Sequence[Heterogeneity],
    alpha: float,
    digits: int,
    style: Style,
    title: str | None,
) -> Table:
    """The comparisons stand side by side. The frame has them one below another."""
    step = exposure.step
    lines: list[Record] = [_line(overall, step) | {"_label": "Overall", "_strong": True}]
    long = [{"variable": "Overall", "level": ""} | record for record in overall.records]
    for each in found:
        variable, tested = each.grouping.variable, {"p_interaction": each.p_interaction}
        lines.append({"_label": each.grouping.label(style.decimal), "_strong": True} | tested)
        named = zip(each.grouping.names(style.decimal), each.levels, strict=True)
        lines += [_line(own, step) | {"_label": name, "_indent": 1} for name, own in named]
        long += [
            {"variable": variable.expression.column or variable.name, "level": str(level)}
            | record
            | tested
            for level, own in zip(variable.levels, each.levels, strict=True)
            for record in own.records
        ]
    keep = user_text(fitted) + [str(line["_label"]) for line in lines]
    cells = [_effect_cell(key, digits, line) for line in lines for key in line.get("_records", ())]
    digits = max([digits, *(number.digits for cell in cells for number in numbers_of(cell))])
    fields = list(_fields(fitted, overall, alpha, digits, style, keep))
    notes = [in_style(note, style, keep) for note in _notes(fitted, exposure, found, alpha)]
    if title is None:
        name = fitted.info.column_label(exposure.column)
        title = f"Association of {name} with {outcome_label(fitted)}, by subgroup"
    frame = pd.DataFrame(long)
    frame["reason"] = [str(Message(reason)) for reason in frame.pop("reason")]
    counts = [name for name in ("n", "events") if name in frame and not (frame[name] % 1).any()]
    frame = public(frame.astype(dict.fromkeys(counts, int)))
    caveats = (n for each in found for own in each.levels for n in _caveats(fitted, own))
    told = {note.code for note in fitted.caveats}
    short = {
        code: f"In some subgroups, {fitted.model.within_sentence(text)}"
        for code, text in caveats
        if code not in told
    }
    table = build(str(title), lines, fields, notes, style)
    return replace(table, frame=frame, cautions=(f"{_subject(fitted, exposure)}.", *short.values()))


def _key(record: Record) -> tuple[Any, ...]:
    return record.get("outcome"), record.get("at"), record["comparison"]


def _line(subgroup: Subgroup, step: float) -> dict[str, Any]:
    first = subgroup.records[0]
    counts = {name: first[name] for name in ("n", "events") if name in first}
    return counts | {
        "_records": {_key(each): each | scaled(each, step) for each in subgroup.records}
    }


def _fields(
    fitted: Sampled, overall: Subgroup, alpha: float, digits: int, style: Style, keep: list[str]
) -> Iterator[Field]:
    yield label("Subgroup")
    if "events" in overall.records[0] and fitted.model.against is None:
        yield Field("Events/N", _events_cell)
    else:
        yield Field("N", "n", "count", 0)
    header = f"{fitted.model.effect.short} ({confidence(alpha, style.decimal)} CI)"
    several = len(overall.records) > 1
    for record in overall.records:
        span = in_style(_comparison_name(fitted, record), style, keep) if several else ""
        yield Field(header, partial(_effect_cell, _key(record), digits), span=span)
    if not several:
        yield Field("p", lambda line: _p_cell(next(iter(line.get("_records", {}).values()), {})))
    yield Field("p for interaction", "p_interaction", "p")


def _events_cell(line: Record) -> Cell:
    if "n" not in line:
        return ""
    return Number(line["events"], 0, "count"), "/", Number(line["n"], 0, "count")


def _effect_cell(key: tuple[Any, ...], digits: int, line: Record) -> Cell:
    if (record := line.get("_records", {}).get(key)) is None:
        return ""
    if record["reason"]:
        return NOT_ESTIMABLE
    return effect_cell(record | {"_kind": "coefficient"}, digits)


def _p_cell(record: Record) -> Cell:
    return Field("", "p_value", "p").cell(record)


def _comparison_name(fitted: Sampled, record: Record) -> str:
    outcome = fitted.model.group_title(record["outcome"]) if "outcome" in record else ""
    return "; ".join(filter(None, [outcome, record.get("at"), record["_name"]]))


def _subject(fitted: Sampled, exposure: Comparisons) -> str:
    return f"Each {fitted.model.effect.name} is for {exposure.words}"


def _notes(
    fitted: Sampled, exposure: Comparisons, found: Sequence[Heterogeneity], alpha: float
) -> Iterator[str]:
    info = fitted.info
    columns = (column for variable in info.variables for column in variable.expression.columns)
    rest = [info.column_label(c) for c in dict.fromkeys(columns) if c != exposure.column]
    adjusted = f", adjusted for {listed(rest)} (unless constant there)" * bool(rest)
    yield (
        f"{effect_definition(fitted)} {_subject(fitted, exposure)}. It is from the model fitted in "
        f"that subgroup{adjusted}."
    ).lstrip()
    shared = (
        " In that model the other predictors have the same effects in every subgroup, so its test "
        "can differ from a comparison of the rows."
    ) * bool(rest)
    on_t = " on t" * bool(np.isfinite(fitted.estimate.df) or fitted.estimate.degrees)
    test = fitted.model.within_sentence(name_of_test(fitted, usual_test(fitted)))
    yield (
        f"Wald tests and {confidence(alpha)} intervals{on_t}, with standard errors "
        f"{errors_name(fitted)}. p for interaction: {test} test of the products of the exposure's "
        f"terms with the subgroups, added to one model of them all.{shared} No p-value is adjusted "
        "for the number of tests."
    )
    yield fitted.model.equation
    yield from _on_sampling(fitted)
    for each in found:
        if each.lacking:
            rows = counted(round(each.lacking), "row")
            yield f"{each.grouping.label()} is missing in {rows}, left out of its subgroups."
    if untested := [each.grouping.label() for each in found if np.isnan(each.p_interaction)]:
        yield f"There is no test for {listed(untested)}, as the product term cannot be estimated."
    yield from _on_subgroups(fitted, found)


def _on_sampling(fitted: Sampled) -> Iterator[str]:
    if isinstance(fitted.sampling, Surveyed):
        yield "Each subgroup is a domain of the whole survey design. Counts are unweighted."
    if isinstance(fitted.sampling, Stacked):
        yield (
            "The weights are those of the whole sample, and need not balance the confounders "
            "within a subgroup. Counts are unweighted. ⟪Give the weights' model the products of "
            "the subgroups with the confounders.⟫"
        )
    if fitted.model.units:
        yield f"Any {fitted.model.units} that span several subgroups are divided between them."
    if fitted.sets:
        yield (
            "Counts are means over the imputed sets. Unless the imputation allowed for an "
            "interaction, it draws the subgroups' estimates together."
        )


def _caveats(fitted: Sampled, subgroup: Subgroup) -> Iterator[tuple[str, str]]:
    """The code and words of each caveat that neither the whole fit nor a reason has given."""
    known = {note.cause for note in fitted.caveats}
    explained = ["separation"] * any(record["reason"] for record in subgroup.records)
    for note in subgroup.caveats:
        if note.cause not in known and note.code not in (*_EXPECTED, *explained):
            yield note.code, _IN_SHORT.get(note.code, note.cause)


def _on_subgroups(fitted: Sampled, found: Sequence[Heterogeneity]) -> Iterator[str]:
    """Each reason and each kind of caveat once, with the subgroups that have it."""
    names: dict[tuple[str, str], dict[str, None]] = {}
    for each in found:
        for level, own in zip(each.grouping.names(), each.levels, strict=True):
            texts = [(NOT_ESTIMABLE + " in", r["reason"]) for r in own.records if r["reason"]]
            texts += [("In", text) for _, text in _caveats(fitted, own)]
            for said in texts:
                names.setdefault(said, {})[f"{each.grouping.label()} ({level})"] = None
    for (start, text), where in sorted(names.items(), key=lambda item: item[0][0], reverse=True):
        yield f"{start} {listed(list(where))}: {fitted.model.within_sentence(text)}"
