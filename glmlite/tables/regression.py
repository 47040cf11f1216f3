"""The regression table of a paper: one or more models, crude and adjusted, joined by level."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.errors import ModelError, counted
from glmlite.inference.coefficients import coefficients, default_interval
from glmlite.inference.description import level_counts
from glmlite.inference.fitting import refit
from glmlite.inference.result import Fitted, Result
from glmlite.inference.tests import joint_test
from glmlite.tables import wording
from glmlite.tables.building import (
    Field,
    Record,
    build,
    confidence,
    label,
    paper_style,
    public,
    with_interval,
)
from glmlite.tables.lines import Line, group_title, line_names, outcome_groups, term_lines
from glmlite.tables.model import Cell, TableData

Key = tuple[str, frozenset[str], frozenset[str]]
"""What joins a line across models: its outcome, its variables and its levels."""


@dataclass(frozen=True)
class Estimates:
    """One block of columns: a model's lines, or those of its one-variable models."""

    name: str
    result: Result
    lines: dict[Key, dict[str, Any]]
    notes: tuple[str, ...] = ()


def model_lines(result: Result, alpha: float, ci: str | None) -> dict[Key, dict[str, Any]]:
    """A record for each line of a model, with one p-value for each term."""
    model, method = result.model, ci or default_interval(result)
    splines = [term for term in model.spec.effects if _is_curve(result, term.variables)]
    places = np.setdiff1d(model.slopes, model.places_of(*splines)).tolist()
    rows = dict(
        zip(places, coefficients(result, alpha, method, places).to_dict("records"), strict=True)
    )
    counts = level_counts(result) if isinstance(result, Fitted) else None
    records = {}
    for outcome in outcome_groups(model):
        for term in model.spec.effects:
            for line in term_lines(model, term, outcome, " × "):
                if term in splines and line.kind != "heading":
                    continue
                record: dict[str, Any] = line_names(model, line, outcome)
                record |= {
                    "_label": line.label,
                    "_indent": line.indented,
                    "_strong": not line.indented,
                }
                record |= {
                    "_group": group_title(model, outcome),
                    "_kind": "curve" if term in splines else line.kind,
                }
                if line.kind == "coefficient":
                    record |= rows[line.places[0]]
                elif line.kind == "heading":
                    record |= joint_test(
                        result, np.array(line.places), "wald" if method == "wald" else "lr"
                    ).record()
                if counts is not None:
                    record |= _cases(result, line, outcome, counts)
                names = frozenset(record["variable"].split(":"))
                records[
                    record["_group"],
                    names,
                    frozenset(line.label.split(" × ") if line.indented else ()),
                ] = record
    return records


def _is_curve(result: Result, places: Sequence[int]) -> bool:
    variables = [result.spec.variables[place] for place in places]
    return any(not variable.levels and len(variable.fields) > 1 for variable in variables)


def _cases(
    result: Result, line: Line, outcome: str | None, counts: dict[int, Any]
) -> dict[str, float]:
    """The cases and events at a level, or in all for a numeric variable."""
    model, levels = result.model, [str(level) for level in result.spec.outcome.levels]
    factor = line.term.variables[0] in counts
    if len(line.term.variables) > 1 or (factor and line.level is None):
        return {}
    overall = [result.counts.cases, *result.counts.outcomes[not model.has_categories :]]
    totals = counts[line.term.variables[0]][:, line.level] if factor else overall
    if model.kind == "multinomial":
        return {"n": totals[0], "events": totals[1 + levels.index(str(outcome))]}
    return {"n": totals[0]} | (
        {"events": totals[1]} if len(levels) == 2 and model.kind != "ordinal" else {}
    )


def crude_models(result: Result) -> Iterator[Fitted]:
    """A model for each predictor by itself, on the same rows. `x` and `I(x^2)` stay together."""
    fitted = result.with_rows("crude=True")
    by_columns: dict[tuple[str, ...], list[Any]] = {}
    for term in fitted.request.formula.terms:
        if len(term) == 1:
            by_columns.setdefault(term[0].columns, []).append(term)
    constant = [()] if fitted.spec.has_intercept else []
    return (refit(fitted, [*constant, *terms]) for terms in by_columns.values())


def estimate_blocks(
    results: Sequence[Result],
    names: Sequence[str] | None,
    crude: bool,
    alpha: float,
    ci: str | None,
) -> list[Estimates]:
    """The blocks of a table or forest plot."""
    if not results or not all(result.spec.effects for result in results):
        raise ModelError("Give one or more fits, each with at least one predictor.")
    if names is None:
        names = (
            [f"Model {k + 1}" for k in range(len(results))]
            if len(results) > 1
            else ["Adjusted" * crude]
        )
    if isinstance(names, str) or len(set(names)) != len(results):
        raise ModelError(
            f"names must be a list of {len(results)} different names, one for each fit."
        )
    blocks: list[Estimates] = []
    for name, result in zip(names, results, strict=True):
        if crude:
            singles = list(crude_models(result))
            lines = {
                key: line
                for single in singles
                for key, line in model_lines(single, alpha, ci).items()
            }
            notes = tuple(
                f"Crude: {n.text}"
                for single in singles
                for n in single.notes
                if n.concerns_estimates
            )
            block = Estimates(
                "Crude" if len(results) == 1 else f"{name}, crude", result, lines, notes
            )
            if not (blocks and _same_numbers(blocks[0].lines, lines)):
                blocks.append(block)
        blocks.append(Estimates(name, result, model_lines(result, alpha, ci)))
    return blocks


def _same_numbers(first: dict[Key, dict[str, Any]], second: dict[Key, dict[str, Any]]) -> bool:
    return first.keys() == second.keys() and pd.DataFrame(first.values()).equals(
        pd.DataFrame(second.values())
    )


def joined_keys(blocks: Sequence[Estimates]) -> list[Key]:
    """Every line of any block, with the lines of an outcome, and of a term, kept together."""
    keys = list(dict.fromkeys(key for block in blocks for key in block.lines))
    groups = list(dict.fromkeys(key[0] for key in keys))
    terms = sorted(dict.fromkeys(key[1] for key in keys), key=len)
    return sorted(keys, key=lambda key: (groups.index(key[0]), terms.index(key[1]), bool(key[2])))


def regression_table(
    blocks: Sequence[Estimates],
    alpha: float,
    ci: str | None,
    digits: int,
    decimal: str,
    with_b: bool,
    title: str | None,
) -> TableData:
    """The blocks side by side."""
    style, keys = paper_style(digits, decimal), joined_keys(blocks)
    records: list[dict[str, Any]] = []
    for key in keys:
        lines = [block.lines.get(key, {}) for block in blocks]
        records.append(
            {k: v for line in reversed(lines) for k, v in line.items()} | {"_lines": lines}
        )
    # The counts stand once if they are the same in every model.
    shared = all(
        len({line.get(k) for line in r["_lines"] if line}) == 1
        for r in records
        for k in ("n", "events")
    )
    fields = [label("Characteristic")]
    fields += [Field(h, k, "count", 1) for h, k in _count_columns(records)] if shared else []
    for place, block in enumerate(blocks):
        own = [Field(h, k, "count", 1) for h, k in _count_columns(records)] if not shared else []
        own += [Field("b", "estimate", digits=2), Field("SE", "std_error", digits=2)] * with_b
        header = f"{wording.effect_names(block.result)[1]} ({confidence(alpha)} CI)"
        own += [Field(header, partial(effect_cell, digits=digits)), Field("p", _p_cell)]
        fields += [replace(f, source=partial(_in_block, f, place), span=block.name) for f in own]
    first = blocks[0].result
    default = f"{wording.model_name(first)} of {wording.outcome_label(first)}"
    same = len({(wording.model_name(b.result), b.result.spec.outcome.name) for b in blocks}) == 1
    table = build(
        title or (default if same else "Regression models"),
        records,
        fields,
        _footnotes(blocks, alpha, ci),
        style,
    )
    long = [{"model": b.name} | b.lines[key] for b in blocks for key in keys if key in b.lines]
    frame = public(pd.DataFrame(long))
    return replace(table, frame=frame if len(blocks) > 1 else frame.drop(columns="model"))


def _count_columns(records: Sequence[Record]) -> list[tuple[str, str]]:
    return [
        (header, key)
        for header, key in (("N", "n"), ("Events", "events"))
        if any(key in r for r in records)
    ]


def _in_block(field: Field, place: int, record: Record) -> Cell:
    return field.cell(record["_lines"][place])


def effect_cell(line: Record, digits: int) -> Cell:
    """The estimate with its interval, or the word that stands for it."""
    words = {"reference": "Reference", "curve": "Non-linear"}
    return (
        with_interval(line, digits)
        if line.get("_kind") == "coefficient"
        else words.get(line.get("_kind", ""), "")
    )


def _p_cell(line: Record) -> Cell:
    return "" if line.get("_indent") else Field("", "p_value", "p").cell(line)


def _footnotes(blocks: Sequence[Estimates], alpha: float, ci: str | None) -> Iterator[str]:
    models = {id(block.result): block for block in blocks}.values()  # the adjusted block of each
    effects = {short: name for name, short in (wording.effect_names(b.result) for b in blocks)}
    yield "; ".join(
        [*(f"{short}, {name}" for short, name in effects.items()), "CI, confidence interval."]
    )
    described = [list(_describe(block.result, alpha, ci)) for block in models]
    for place in range(len(described[0])):
        sentences = [each[place] for each in described]
        if len(set(sentences)) == 1:
            yield from filter(None, sentences[:1])
        else:
            yield from (
                f"{block.name}: {text}"
                for block, text in zip(models, sentences, strict=True)
                if text
            )
    if len(models) < len(blocks):
        yield "Crude estimates are from a model of each variable alone, on the same rows."
    if any(line["_kind"] == "curve" for block in blocks for line in block.lines.values()):
        yield "A non-linear term is shown by its joint test."
    yield from (note for block in blocks for note in block.notes)


def _describe(result: Result, alpha: float, ci: str | None) -> Iterator[str]:
    """A model in a fixed number of sentences, some of them empty."""
    spec, flow = result.spec, result.flow
    yield (
        f"{wording.model_name(result)} of {wording.outcome_phrase(result)}, by "
        f"{wording.estimator(result)}."
    )
    yield wording.equation(result) or ""
    yield (
        f"{wording.inference_sentence(result, ci or default_interval(result), alpha)} A "
        "factor has one joint p-value."
    )
    terms = ", ".join(spec.term_label(term, " × ") for term in spec.effects)
    yield f"Each estimate is adjusted for the other terms: {terms}." * (len(spec.effects) > 1)
    interacting = any(len(term.variables) > 1 for term in spec.effects)
    yield (
        "A variable that is in an interaction has the effect shown where its "
        "partners are at their reference level or 0." * interacting
    )
    left_out = "; ".join(
        f"{counted(rows, 'row')} left out for {reason}" for reason, rows in flow.reasons()
    )
    yield f"{counted(result.counts.cases, 'case')} analysed; {left_out or 'none missing'}."
    yield " ".join(
        note.text for note in result.notes if note.concerns_estimates or "stepwise" in note.text
    )
