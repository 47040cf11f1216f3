"""Learning a `DesignInfo` from the rows. Every step is a sum, which serves Dask partitions too."""

import ast
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from formulaic.transforms import contrasts as coding

from glmlite.base import limits
from glmlite.base.distribution import Distribution, ExactDistribution
from glmlite.base.errors import DataError, DataWarning, FormulaError, counted, listed
from glmlite.base.notes import Note
from glmlite.base.wording import marked
from glmlite.data.columns import EXACT_IN_A_FLOAT, Categories
from glmlite.data.levels import Level, find_level
from glmlite.data.partitions import Parts
from glmlite.data.sets import repeats
from glmlite.design.column_types import ColumnTypes
from glmlite.design.info import INTERCEPT, DesignInfo, Term, Variable, large_factor, product_width
from glmlite.design.model_frame import Flow, ModelFrame, checked_amounts
from glmlite.design.named_levels import absent_levels, named_levels
from glmlite.design.observed_levels import ObservedLevels
from glmlite.design.outcome import observe_outcome, settle_outcome
from glmlite.design.random_terms import RandomDesign
from glmlite.design.ranges import groups_name, quantile_ranges
from glmlite.design.spec import ModelFrameSpec
from glmlite.formula.algebra import full_rank_products
from glmlite.formula.evaluation import Scope
from glmlite.formula.expression import Expression, Names, called
from glmlite.formula.functions import Factor
from glmlite.formula.parsing import Formula
from glmlite.formula.transforms import LEARNED, State, quantile_names

_PREFIXES = {coding.SumContrasts: "S.", coding.HelmertContrasts: "H.", coding.DiffContrasts: "D."}


def learn_design(
    spec: ModelFrameSpec, frames: Parts[ModelFrame]
) -> tuple[DesignInfo, Flow, list[Note]]:
    """The specification, the flow of rows, and notes on what was assumed or left out."""
    states, notes = learn_states(spec, frames)
    flow, named, on_columns, found = frames.total(partial(_observe, spec, states))
    absent, flow = list(absent_levels(named)), flow.per_set(repeats(frames))
    found = found and (found[0], found[1] / repeats(frames), *found[2:])
    try:
        info, notes = _settle(
            spec, states, flow, found, [*dict.fromkeys(on_columns), *absent, *notes]
        )
    except DataError as error:  # a misspelt level may be why nothing varies, or no row is left
        raise DataError(" ".join([*(note.text for note in absent), marked(error)])) from None
    plain = replace(spec, formula=replace(spec.formula, offsets=(), random=()))
    random = tuple(
        RandomDesign(learn_design(with_terms(plain, term.terms), frames)[0], term.groups)
        for term in spec.formula.random
    )
    return replace(info, random=random), flow, notes


def _settle(
    spec: ModelFrameSpec, states: dict[str, State], flow: Flow, found: Any, notes: list[Note]
) -> tuple[DesignInfo, list[Note]]:
    formula = spec.formula
    if found is None:
        causes = "; ".join(f"{rows:,} for {reason}" for reason, rows in flow.reasons())
        empty = len(flow.excluded) == 1 and flow.missing_by_column
        remedy = "Remove the empty column from the model." if empty else "Check those columns."
        raise DataError(
            f"No rows are left to analyse of the {flow.read:,} given"
            + (f": {causes}. {remedy}" if causes else ".")
        )
    _, cases, outcome_found, variables_found, strata_found = found
    for stratum, seen in zip(formula.strata, strata_found, strict=True):
        notes += seen.notes(stratum.text)
    outcome, outcome_notes = settle_outcome(spec, outcome_found)
    notes = [*formula.notes, *_flow_notes(flow), *outcome_notes, *notes]
    variables = []
    for expression in formula.variables:
        observed = variables_found[expression.code]
        if isinstance(observed, ObservedLevels):
            name = expression.column or expression.text
            notes += [*observed.check_predictor(name, cases), *observed.notes(name)]
            notes += _check_counting(expression, len(observed.present))
            variables.append(_factor(expression, observed, spec))
        else:
            variables.append(Variable(expression, tuple(observed)))
    _check_references(spec, variables)
    terms = _terms(formula, variables, variables_found)
    info = DesignInfo(
        formula.text,
        outcome,
        tuple(variables),
        terms,
        formula.offsets,
        states,
        spec.labels,
        spec.context,
        tuple(
            Variable(each, (), seen.levels)
            for each, seen in zip(formula.strata, strata_found, strict=True)
        ),
    )
    return info, notes


def learn_states(
    spec: ModelFrameSpec, frames: Parts[ModelFrame]
) -> tuple[dict[str, State], list[Note]]:
    """What each transform learns from the rows, by its call."""
    names = Names(spec.columns, spec.context)
    states: dict[str, State] = {}
    notes = []
    for expression in spec.formula.expressions:
        for call in expression.learning_calls(spec.context):
            text = ast.unparse(call)
            if not call.args:
                raise FormulaError(f"{text} needs a column as its first argument.")
            argument = names.checked(call.args[0])
            groups = LEARNED[called(call)].groups
            kind = ExactDistribution if groups else Distribution
            source = frames.map(partial(_all_rows, spec)) if _of_all(spec, call) else frames
            found = source.total(partial(_distribution, kind, spec, argument, states))
            if found is None:
                return states, []
            found = replace(found, totals=found.totals / repeats(frames))
            states[text] = Scope({}, 0, spec.context, {}).learn(call, found)
            cause = f"The knots or centre of {text} are approximate: the values were binned."
            notes += [Note("binned", cause)] * (not found.exact)
            if groups:
                notes += _quantile_notes(
                    spec.labels.get(argument.text, argument.text), states[text]
                )
    return states, list(dict.fromkeys(notes))


def _of_all(spec: ModelFrameSpec, call: ast.Call) -> bool:
    scope = Scope({}, 0, spec.context, {})
    return any(k.arg == "rows" and scope.constants(k.value) == ["all"] for k in call.keywords)


def _all_rows(spec: ModelFrameSpec, frame: ModelFrame) -> ModelFrame:
    """With the rows that were left out for missing values, if they are in any subpopulation."""
    every = frame.with_left_out()
    absent = np.zeros(len(every), dtype=bool)
    for role in spec.roles.keys() & {"subset", "freq", "weights"}:
        amounts = checked_amounts(every, spec.roles[role], f"The {role} column", whole=False)
        absent |= amounts == 0 if role == "weights" else ~(amounts > 0)
    return every.without(absent)


def _quantile_notes(name: str, state: State) -> Iterator[Note]:
    ranges = "; ".join(f"{level}, {text}" for level, text in quantile_ranges(state).items())
    yield Note("quantile_ranges", f"The {groups_name(state)} of {name} are {ranges}.")
    if state["tied"]:
        empty = quantile_names(
            [k + 1 for k in range(state["groups"]) if k + 1 not in state["ranks"]]
        )
        cause = f"{name} has tied values, so its {groups_name(state)} are unequal in size"
        cause += f", and no row is in {listed(empty)}" * bool(empty)
        remedy = "Ask for fewer groups, or choose the cuts with cut()."
        yield Note("tied_cuts", f"{cause}.", remedy, DataWarning, "caveat")


def _distribution(
    kind: type[Distribution],
    spec: ModelFrameSpec,
    argument: Expression,
    states: Mapping[str, State],
    frame: ModelFrame,
) -> Distribution | None:
    frame = frame.without(frame.incomplete([argument]))  # rows that an ifelse() passes over
    if not len(frame):
        return None
    values, freq = frame.numbers(argument, states), spec.roles.get("freq")
    return kind.of(values, None if freq is None else frame.numbers(freq))


def _observe(spec: ModelFrameSpec, states: Mapping[str, State], frame: ModelFrame) -> Any:
    read = frame.flow, named_levels(spec, frame), list(_column_notes(spec, frame))
    if not len(frame):
        return *read, None
    found: dict[str, Any] = {}
    for expression in spec.formula.variables:
        value = frame.value(expression, states)
        asked = isinstance(value, Factor)
        if isinstance(value, Categories) and (asked or value.origin != "numbers"):
            found[expression.code] = ObservedLevels.of(value)
        else:
            found[expression.code] = dict.fromkeys(value if isinstance(value, dict) else [""])
    # A grouped row may well have a level of its own, which in a row for each case marks an ID.
    grouped = {"freq", "trials"} & spec.roles.keys() or len(spec.formula.outcomes) > 1
    cases = np.inf if grouped or spec.formula.offsets else len(frame)
    strata = tuple(ObservedLevels.of(frame.categories(s, states)) for s in spec.formula.strata)
    # The column types are added first, and so checked before anything that depends on them.
    return *read, (
        ColumnTypes.of(frame),
        cases,
        observe_outcome(spec, frame, states),
        found,
        strata,
    )


def _column_notes(spec: ModelFrameSpec, frame: ModelFrame) -> Iterator[Note]:
    yield from (Note("duration", f"{name} is a duration, in days.") for name in frame.durations)
    groups = [column for role, column in spec.roles.items() if role in ("cluster", "strata", "psu")]
    groups += [group for term in spec.formula.random for group in term.groups]
    for group in groups if len(frame) else ():
        ids: Any = frame.column(group)
        if getattr(ids, "dtype", None) == np.float64 and np.abs(ids).max() >= EXACT_IN_A_FLOAT:
            cause = f"{group.text} is too long for a float, so groups may have merged."
            yield Note("rounded_ids", cause, "Load the identifiers as text.", DataWarning)


def _flow_notes(flow: Flow) -> Iterator[Note]:
    for reason, rows in flow.reasons():
        verb = "was" if rows == 1 else "were"
        cause = f"{counted(rows, 'row')} of {flow.read:,} {verb} left out for {reason}."
        yield Note("rows_left_out", cause)


def _factor(expression: Expression, observed: ObservedLevels, spec: ModelFrameSpec) -> Variable:
    levels, contrasts = observed.levels, observed.contrasts
    owner = expression.column or expression.text
    chosen = _chosen_reference(expression, spec)
    if contrasts is not None and not isinstance(contrasts, coding.TreatmentContrasts):
        if chosen is not None:
            raise FormulaError(
                f"{expression.text} has no reference level. Remove it from ⟦reference=⟧, or remove "
                "its contrasts."
            )
        return _contrasted(expression, levels, contrasts)
    last = spec.reference == "last" or isinstance(contrasts, coding.SASContrasts)
    named = [] if chosen is None else [chosen]
    if contrasts is not None and contrasts.base is not coding.UNSET:
        named.append(contrasts.base)
    places = {find_level(level, levels, "⟦reference⟧", owner) for level in named}
    if len(places) > 1:
        raise FormulaError(f"{expression.text} and ⟦reference=⟧ name different levels. Keep one.")
    reference = places.pop() if places else len(levels) - 1 if last else 0
    fields = tuple(f"T.{level}" for place, level in enumerate(levels) if place != reference)
    return Variable(expression, fields, levels, reference)


def _check_counting(expression: Expression, count: int) -> Iterator[Note]:
    """R's `contr.treatment(3, base=2)` counts levels, where formulaic's names one."""
    cause = f"In R {expression.text} counts levels, but here a reference is a value of the column."
    remedy = "Name the level alone, as in Treatment('low') or Treatment(2)."
    for call in (node for node in ast.walk(expression.tree) if isinstance(node, ast.Call)):
        if called(call) in ("contr.treatment", "Treatment") and [*call.args, *call.keywords][1:]:
            raise FormulaError(f"{cause} {remedy}")
        if ast.unparse(call) in (f"contr.treatment({count})", f"contr.SAS({count})"):
            yield Note("reference_assumed", cause, remedy, DataWarning)


def _chosen_reference(expression: Expression, spec: ModelFrameSpec) -> object:
    given = {} if isinstance(spec.reference, str) else spec.reference
    names = [expression.text, *(expression.columns if len(expression.columns) == 1 else ())]
    return next((given[name] for name in names if name in given), None)


def _contrasted(expression: Expression, levels: Sequence[Level], contrasts: Any) -> Variable:
    check_coefficients(len(levels) - 1, expression.text)
    try:
        matrix = contrasts.get_coding_matrix(list(levels))
        values = matrix.to_numpy(dtype=float)
    except (ValueError, TypeError, IndexError) as error:
        raise FormulaError(
            f"The contrasts of {expression.text} do not suit its {len(levels)} levels: {error}"
        ) from error
    prefix = _PREFIXES.get(type(contrasts), "")
    fields = tuple(f"{prefix}{name}" for name in matrix.columns)
    return Variable(expression, fields, tuple(levels), contrasts=values)


def _check_references(spec: ModelFrameSpec, variables: Sequence[Variable]) -> None:
    """A reference for a column that the model uses, but not as a factor, would be ignored."""
    factors = [variable.expression for variable in variables if variable.levels]
    honoured = {name for factor in factors for name in (factor.text, *factor.columns)}
    for name in () if isinstance(spec.reference, str) else spec.reference:
        if name not in honoured and name in spec.formula.columns:
            outcome = any(name in part.columns for part in spec.formula.outcomes)
            remedy = (
                "Use ⟦event=⟧ or ⟦baseline=⟧." if outcome else f"Write C({name}) in the formula."
            )
            raise FormulaError(
                f"⟦reference⟧ names {name}, which is not a categorical predictor here. {remedy}"
            )


def _terms(formula: Formula, variables: Sequence[Variable], found: Any) -> tuple[Term, ...]:
    places = {variable.expression: place for place, variable in enumerate(variables)}
    members = tuple(tuple(places[expression] for expression in term) for term in formula.terms)
    spanning = tuple(getattr(found[v.code], "spans_intercept", False) for v in formula.variables)
    terms, start = [], 0
    for term, products in zip(members, full_rank_products(members, spanning), strict=True):
        name = ":".join(variables[place].name for place in term) or INTERCEPT
        stop = start + sum(product_width(product, variables) for product in products)
        terms.append(Term(name, term, products, range(start, stop)))
        start = stop
    count, large = 0, large_factor(terms, variables)
    for each in terms:
        count += 0 if each is large else len(each.columns)
        check_coefficients(count, f"With {each.name}, the model")
    if large is not None:
        _check_levels(large.name, len(variables[large.variables[0]].levels), count)
    return tuple(terms)


def _check_levels(name: str, levels: int, others: int) -> None:
    most = min(limits.LEVELS, limits.LEVELS_BY_COEFFICIENTS // max(others, 1))
    if levels > most:
        beside = f" beside {others:,} other coefficients" * (most < limits.LEVELS)
        raise FormulaError(
            f"{name} has {levels:,} levels, and the limit{beside} is {most:,}. Merge levels, or "
            "give them a random effect with ⟦mixed()⟧."
        )


def check_coefficients(count: int, subject: str = "The model", remedy: str = "") -> None:
    """Refuse a model that is too large, before its matrices are made."""
    if count > limits.COEFFICIENTS:
        raise FormulaError(
            f"{subject} has {count:,} coefficients, and the limit is {limits.COEFFICIENTS:,}. "
            f"Merge levels, or remove interactions. {remedy}".rstrip()
        )


def with_terms(spec: ModelFrameSpec, terms: Sequence[tuple[Expression, ...]]) -> ModelFrameSpec:
    """The specification of the same rows and outcome with other terms."""
    formula = spec.formula.with_terms(terms)
    reference = spec.reference
    if not isinstance(reference, str):
        # A factor may have been replaced by its scores, which have no reference level.
        unchanged = [v for v in formula.variables if v in spec.formula.variables]
        names = {name for variable in unchanged for name in (variable.text, *variable.columns)}
        reference = {name: level for name, level in reference.items() if name in names}
    return replace(spec, formula=formula, reference=reference)
