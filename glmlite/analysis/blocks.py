"""The estimates that a paper shows: a block of lines for each model, and for its crude models.

The regression table, the forest plot and the phrase for running text all start from these lines.
"""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from glmlite.analysis.coefficients import default_interval
from glmlite.analysis.dose_response import dose_responses
from glmlite.analysis.lines import group_title
from glmlite.analysis.records import Key, Lines, Request, frame_record, model_lines
from glmlite.analysis.terms import reading_of, terms_named
from glmlite.analysis.units import curve_points, given_units, round_units
from glmlite.analysis.wording import fit_title
from glmlite.base.errors import ModelError, check_choice, listing
from glmlite.base.notes import Note
from glmlite.design.info import Term
from glmlite.design.ranges import quantile_state
from glmlite.fitting.pipeline import each_refit, refit
from glmlite.fitting.result import Result, Sampled
from glmlite.formula.expression import Expression
from glmlite.models.protocol import ALL_OUTCOMES
from glmlite.output.building import Record, paper_style, with_interval
from glmlite.output.items import Cell

_FINEST_DIGITS = 6


@dataclass(frozen=True)
class Block:
    """A model's lines; or, if `crude`, those of its crude models. `warnings` are those of refits.

    If only some `terms` were asked for, the others are what the model is adjusted for. `notes` say
    how the tests of trend and non-linearity were made.
    """

    name: str
    result: Result
    lines: Lines
    crude: bool = False
    warnings: tuple[Note, ...] = ()
    terms: tuple[Term, ...] = ()
    notes: tuple[str, ...] = ()
    request: Request = field(default_factory=Request)


def estimate_blocks(
    results: Sequence[Result],
    names: Sequence[str] | None,
    crude: bool,
    alpha: float,
    ci: str | None,
    *,
    show: str | Sequence[str] | None = None,
    trend: bool = False,
    per: Mapping[str, float | str] | None = None,
    digits: int = 2,
    decimal: str = ".",
) -> list[Block]:
    """The blocks of a table or forest plot, from left to right."""
    if not results or not all(result.info.effects for result in results):
        raise ModelError(
            "Give one or more fits, each with a predictor. For an intercept alone use summary()."
        )
    paper_style(digits, decimal)
    check_choice("trend", trend, (True, False))
    headings = model_names(names, len(results), "Adjusted" if crude else "")
    shown = list(zip(results, _shown_terms(results, show), strict=True))
    alone = [list(crude_models(result, terms)) for result, terms in shown if crude]
    every = [*shown, *((single, single.info.effects) for each in alone for single in each)]
    given = given_units(results, per)
    request = Request(
        show is not None,
        trend,
        given,
        round_units(every, digits) | given,
        curve_points(shown),
        _differently_cut(results),
        decimal,
    )
    blocks = [
        _block(name, result, terms, alpha, ci, request)
        for name, (result, terms) in zip(headings, shown, strict=True)
    ]
    if crude:
        singles = [_crude_block(b, own, alpha, ci) for b, own in zip(blocks, alone, strict=True)]
        if (merged := _merged(singles)) is not None:
            blocks = [merged, *blocks]
        else:
            blocks = [block for pair in zip(singles, blocks, strict=True) for block in pair]
    if len({block.name for block in blocks}) < len(blocks):
        raise ModelError("One of names is the heading of the crude estimates. Choose another.")
    lines = [line for block in blocks for line in block.lines.values()]
    finest = max(_digits_needed(line, digits) for line in lines)
    for line in lines:
        line["_digits"] = finest
    return blocks


def _shown_terms(results: Sequence[Result], show: object) -> list[Sequence[Term]]:
    """The terms of each fit that `show` asks for."""
    if show is None:
        return [result.info.effects for result in results]
    names = [show] if isinstance(show, str) else list(show) if isinstance(show, Iterable) else []
    if not names or not all(isinstance(name, str) for name in names):
        raise ModelError(
            f'⟦show⟧ must list the names of predictors, as in ["smoke"], not {show!r}.'
        )
    by_name = [terms_named(results, name, "⟦show⟧") for name in names]
    return [list(dict.fromkeys(itertools.chain(*each))) for each in zip(*by_name, strict=True)]


def _differently_cut(results: Sequence[Result]) -> frozenset[str]:
    """The quantiles whose groups have other ranges in one fit than in another."""
    cuts = {
        (variable.name, *state["cuts"])
        for result in results
        for variable in result.info.variables
        if (state := quantile_state(variable.expression, result.info.states))
    }
    return frozenset(name for name, count in Counter(c[0] for c in cuts).items() if count > 1)


def _block(
    name: str, result: Result, terms: Sequence[Term], alpha: float, ci: str | None, request: Request
) -> Block:
    lines, tests = model_lines(result, alpha, ci, terms, request), []
    if request.trend:
        fitted = result.with_data("trend=True")
        tests = list(dose_responses(fitted, terms, ci or default_interval(result)))
    for test in tests:
        for line in lines.values():
            if line["_term"] == test.term and not line["_indent"]:
                line |= test.p_values.get(line.get("outcome"), {})
    warnings = tuple(note for test in tests for note in test.warnings)
    notes = tuple(note for test in tests for note in test.notes)
    return Block(name, result, lines, False, warnings, tuple(terms), notes, request)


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


def crude_models(result: Result, terms: Sequence[Term]) -> Iterator[Sampled]:
    """A model for each main effect by itself, on the same rows. `x` and `I(x^2)` go together."""
    fitted = result.with_data("crude=True")
    model, info = fitted.model, fitted.info
    by_columns: dict[tuple[str, ...], list[tuple[Expression, ...]]] = {}
    for main in (info.variables[t.variables[0]].expression for t in terms if not t.variables[1:]):
        by_columns.setdefault(main.columns, []).append((main,))
    if terms and not by_columns:
        raise ModelError("crude=True needs a main effect, and only interactions are shown.")
    # In `0 + g + x` the levels of g are the intercept, which the model of x alone still needs.
    constants = [
        tuple(info.variables[place].expression for place in term.variables)
        for term in info.terms
        if not term.variables or reading_of(model, term) == "levels"
    ]
    models = [
        [(), *products] if constants and not set(constants) & set(products) else products
        for products in by_columns.values()
    ]
    yield from each_refit(fitted, partial(refit, fitted), models)


def _crude_block(
    adjusted: Block, singles: Sequence[Sampled], alpha: float, ci: str | None
) -> Block:
    model, lines = adjusted.result.model, {}
    warnings: list[Note] = []
    for single in singles:
        own = _block("", single, single.info.effects, alpha, ci, adjusted.request)
        warnings += [note for note in single.found if note.warning and note.scope == "caveat"]
        warnings += own.warnings
        for key, line in own.lines.items():
            # By itself, a parallel term of a partly parallel model has no group of cuts.
            group = key.group or group_title(model, ALL_OUTCOMES if model.slopes_differ else None)
            outcome = {} if group == key.group else {"outcome": ALL_OUTCOMES}
            lines[key._replace(group=group)] = line | outcome | {"_group": group}
    name = f"{adjusted.name}, crude"
    return replace(adjusted, name=name, lines=lines, crude=True, warnings=tuple(warnings), notes=())


def _merged(singles: Sequence[Block]) -> Block | None:
    """One block of crude estimates for all the fits, if they have the same ones."""
    lines: Lines = {}
    for block in singles:
        for key, line in block.lines.items():
            if not pd.Series(frame_record(lines.setdefault(key, line))).equals(
                pd.Series(frame_record(line))
            ):
                return None
    if len({(fit_title(block.result), block.result.counts) for block in singles}) > 1:
        return None
    warnings = tuple(note for block in singles for note in block.warnings)
    return replace(singles[0], name="Crude", lines=lines, warnings=warnings)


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
    cell = with_interval(line, max(line.get("_digits", 0), _digits_needed(line, digits)))
    if "ratio" in line or not isinstance(cell, tuple):
        return cell
    return tuple(" to " if part == "–" else part for part in cell)  # limits may be negative


def _digits_needed(line: Record, digits: int) -> int:
    """Enough to tell the limits apart."""
    if line["_kind"] == "coefficient":
        low, high = (line.get(f"ratio_{end}", line[f"ci_{end}"]) for end in ("low", "high"))
        while digits < _FINEST_DIGITS and 0 < high - low < 10.0**-digits:
            digits += 1
    return digits
