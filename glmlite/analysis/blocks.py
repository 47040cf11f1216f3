"""The estimates that a paper shows: a block of lines for each model, and for its crude models.

The regression table, the forest plot and the phrase for running text all start from these lines.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from glmlite.analysis.coefficients import coefficients, default_interval
from glmlite.analysis.counts import has_events, level_counts, total_counts
from glmlite.analysis.joint_tests import joint_test
from glmlite.analysis.lines import (
    Line,
    group_title,
    is_comparable,
    line_names,
    outcome_groups,
    term_lines,
)
from glmlite.analysis.terms import TIMES, curve_name, reading_of, with_paper_labels
from glmlite.analysis.wording import fit_title
from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError, listing
from glmlite.base.notes import Note
from glmlite.design.info import Term, Variable
from glmlite.fitting.pipeline import refit
from glmlite.fitting.result import Result, Sampled
from glmlite.formula.expression import Expression
from glmlite.models.protocol import ALL_OUTCOMES, Model
from glmlite.output.building import Record, with_interval
from glmlite.output.items import Cell

_FINEST_DIGITS = 6


class Key(NamedTuple):
    """What joins a line across models. `a:b` meets `b:a`, and `C(a)` meets a text column `a`."""

    group: str
    variables: frozenset[tuple[str, bool]]
    levels: frozenset[tuple[str, str]]


Lines = dict[Key, dict[str, Any]]


@dataclass(frozen=True)
class Block:
    """A model's lines; or, if `crude`, those of its crude models, with their `warnings`."""

    name: str
    result: Result
    lines: Lines
    crude: bool = False
    warnings: tuple[Note, ...] = ()


def estimate_blocks(
    results: Sequence[Result],
    names: Sequence[str] | None,
    crude: bool,
    alpha: float,
    ci: str | None,
) -> list[Block]:
    """The blocks of a table or forest plot, from left to right."""
    if not results or not all(result.info.effects for result in results):
        raise ModelError(
            "Give one or more fits, each with a predictor. For an intercept alone use summary()."
        )
    named = zip(model_names(names, len(results), "Adjusted" if crude else ""), results, strict=True)
    blocks = [Block(name, result, model_lines(result, alpha, ci)) for name, result in named]
    if not crude:
        return blocks
    singles = [_crude_block(block, alpha, ci) for block in blocks]
    if (merged := _merged(singles)) is not None:
        blocks = [merged, *blocks]
    else:
        blocks = [block for pair in zip(singles, blocks, strict=True) for block in pair]
    if len({block.name for block in blocks}) < len(blocks):
        raise ModelError("One of names is the heading of the crude estimates. Choose another.")
    return blocks


def model_names(names: Sequence[str] | None, count: int, alone: str = "") -> list[str]:
    """The user's names for the fits, or else numbers."""
    if names is None:
        return [alone] if count == 1 else [f"Model {k + 1}" for k in range(count)]
    given = [] if isinstance(names, str) or not np.iterable(names) else list(map(str, names))
    if not len(given) == len(set(given)) == count:
        raise ModelError(
            f"names must be a list with a different name for each fit, such as "
            f"[{listing(f'Model {k + 1}' for k in range(count))}], not {names!r}."
        )
    return given


def model_lines(
    result: Result, alpha: float, ci: str | None, terms: Sequence[Term] | None = None
) -> Lines:
    """A record for each line of a model, with one p-value for each term.

    `_kind` is that of a `Line`, or `no estimate`, and then `_word` stands in its place.
    """
    model = replace(result.model, info=with_paper_labels(result.info))
    method = default_interval(result) if ci is None else ci
    readings = {term: reading_of(model, term) for term in terms or model.info.effects}
    shown = [term for term, reading in readings.items() if reading not in ("curve", "varies")]
    places = model.places_of(*shown).tolist()
    rows = coefficients(result, alpha, method, places).set_axis(places).to_dict("index")
    counts = _counts(result)
    records = {}
    for outcome in outcome_groups(model):
        for term, reading in readings.items():
            for line in term_lines(model, term, outcome, TIMES):
                if reading == "curve" and line.indented:
                    continue
                record = _named(model, line, outcome)
                record |= _cases(model, line, outcome, counts)
                if reading == "curve":
                    record |= {"_kind": "no estimate", "_word": curve_name(model.info, term)}
                elif line.kind == "coefficient":
                    record |= rows.get(line.places[0], {"_kind": "no estimate", "_word": "Varies"})
                if line.kind == "heading" and reading == "levels":
                    record["_label"] += " (no reference level)"
                elif line.kind == "heading" and reading != "varies" and is_comparable(result, line):
                    test = "wald" if method == "wald" else "lr"
                    record |= joint_test(result, np.array(line.places), test).record()
                records[_key(model, line, record["_group"])] = record
    return records


def _named(model: Model, line: Line, outcome: str | None) -> dict[str, Any]:
    return {
        **line_names(model, line, outcome),
        "_label": line.label,
        "_indent": line.indented,
        "_strong": not line.indented,
        "_group": group_title(model, outcome),
        "_kind": line.kind,
        "_word": "Reference" if line.kind == "reference" else "",
    }


def _key(model: Model, line: Line, group: str) -> Key:
    def name(variable: Variable) -> str:
        return variable.expression.column or variable.name

    variables = [model.info.variables[place] for place in line.term.variables]
    parts: Sequence[tuple[Variable, str]] = ()
    if line.level is not None:
        parts = [(variables[0], line.label)]
    elif line.indented:
        parts = model.parameters[line.places[0]].parts
    return Key(
        group,
        frozenset((name(variable), bool(variable.levels)) for variable in variables),
        frozenset((name(variable), level) for variable, level in parts),
    )


def _counts(result: Result) -> dict[int, Floats]:
    """For each variable, its counts at each level; for a numeric one, in all."""
    if not isinstance(result, Sampled):
        return {}
    everyone = dict.fromkeys(range(len(result.info.variables)), total_counts(result)[:, None])
    shown = None if result.model.against is not None or has_events(result) else 1
    return {place: each[:shown] for place, each in (everyone | level_counts(result)).items()}


def _cases(
    model: Model, line: Line, outcome: str | None, counts: Mapping[int, Floats]
) -> dict[str, float]:
    """The N and events of a main effect's line."""
    place, *partners = line.term.variables
    if not counts or partners or (model.info.variables[place].levels and line.level is None):
        return {}
    n, *events = np.round(counts[place][:, line.level or 0], 6).tolist()
    if model.outcome_type.timed:
        return dict(zip(("n", "events", "person_time"), (n, *events), strict=True))
    which = list(map(str, model.categories)).index(str(outcome)) if len(events) > 1 else 0
    return {"n": n, "events": events[which]} if events else {"n": n}


def crude_models(result: Result) -> Iterator[Sampled]:
    """A model for each predictor by itself, on the same rows. `x` and `I(x^2)` stay together."""
    fitted = result.with_data("crude=True")
    model, info = fitted.model, fitted.info
    by_columns: dict[tuple[str, ...], list[tuple[Expression, ...]]] = {}
    for product in fitted.spec.formula.terms:
        if len(product) == 1:
            by_columns.setdefault(product[0].columns, []).append(product)
    # In `0 + g + x` the levels of g are the intercept, which the model of x alone still needs.
    constants = [
        tuple(info.variables[place].expression for place in term.variables)
        for term in info.terms
        if not term.variables or reading_of(model, term) == "levels"
    ]
    for products in by_columns.values():
        needs_intercept = constants and not set(constants) & set(products)
        yield refit(fitted, [(), *products] if needs_intercept else products)


def _crude_block(adjusted: Block, alpha: float, ci: str | None) -> Block:
    model, lines, singles = adjusted.result.model, {}, []
    for single in crude_models(adjusted.result):
        singles.append([note for note in single.found if note.warning and note.scope == "caveat"])
        for key, line in model_lines(single, alpha, ci).items():
            # By itself, a parallel term of a partly parallel model has no group of cuts.
            group = key.group or group_title(model, ALL_OUTCOMES if model.slopes_differ else None)
            outcome = {} if group == key.group else {"outcome": ALL_OUTCOMES}
            lines[key._replace(group=group)] = line | outcome | {"_group": group}
    if not singles:
        raise ModelError("crude=True needs a main effect, and this model has only interactions.")
    return Block(
        f"{adjusted.name}, crude", adjusted.result, lines, True, tuple(itertools.chain(*singles))
    )


def _merged(singles: Sequence[Block]) -> Block | None:
    """One block of crude estimates for all the fits, if they have the same ones."""
    lines: Lines = {}
    for block in singles:
        for key, line in block.lines.items():
            if not pd.Series(lines.setdefault(key, line)).equals(pd.Series(line)):
                return None
    if len({(fit_title(block.result), block.result.counts) for block in singles}) > 1:
        return None
    warnings = tuple(note for block in singles for note in block.warnings)
    return Block("Crude", singles[0].result, lines, True, warnings)


def joined_keys(blocks: Sequence[Block]) -> list[Key]:
    """Every line of any block, with the lines of an outcome, and of a term, kept together."""
    keys = list(dict.fromkeys(key for block in blocks if not block.crude for key in block.lines))
    groups = {group: k for k, group in enumerate(dict.fromkeys(["", *(key.group for key in keys)]))}
    by_order = sorted(dict.fromkeys(key.variables for key in keys), key=len)
    terms = {variables: k for k, variables in enumerate(by_order)}
    return sorted(keys, key=lambda key: (groups[key.group], terms[key.variables], bool(key.levels)))


def effect_cell(line: Record, digits: int) -> Cell:
    """The estimate with its interval, or the word that stands for it."""
    if line.get("_kind") != "coefficient":
        return str(line.get("_word", ""))
    low, high = (line.get(f"ratio_{end}", line[f"ci_{end}"]) for end in ("low", "high"))
    # An effect for each gram or day would otherwise read 1.00 (1.00–1.00).
    while digits < _FINEST_DIGITS and 0 < high - low < 10.0**-digits:
        digits += 1
    cell = with_interval(line, digits)
    if "ratio" in line or not isinstance(cell, tuple):
        return cell
    return tuple(" to " if part == "–" else part for part in cell)  # limits may be negative
