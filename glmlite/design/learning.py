"""Learning a `Spec` from the rows. Every step is a sum, so Dask partitions take the same road."""

import ast
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from formulaic.transforms import contrasts as coding

from glmlite.base import limits
from glmlite.base.distribution import Distribution
from glmlite.base.errors import DataError, FormulaError, counted
from glmlite.base.notes import Note
from glmlite.data.partitions import Parts
from glmlite.design.algebra import full_rank_products
from glmlite.design.bases import State
from glmlite.design.census import LevelCensus
from glmlite.design.columns import Categories
from glmlite.design.evaluation import Scope
from glmlite.design.expression import Expression, Names
from glmlite.design.formula import Formula
from glmlite.design.holdings import Holdings
from glmlite.design.levels import Level, find_level
from glmlite.design.outcome import outcome_census, settle_outcome
from glmlite.design.request import Request
from glmlite.design.sample import Flow, Sample
from glmlite.design.spec import INTERCEPT, Spec, Term, Variable, product_width

_PREFIXES = {coding.SumContrasts: "S.", coding.HelmertContrasts: "H.", coding.DiffContrasts: "D."}


def learn_spec(request: Request, samples: Parts[Sample]) -> tuple[Spec, Flow, list[Note]]:
    """The specification, the flow of rows, and notes on what was assumed or left out."""
    formula = request.formula
    states, notes = _learn_states(request, samples)
    flow, found = samples.total(partial(_census, request, states))
    if found is None:
        causes = "; ".join(f"{rows:,} for {reason}" for reason, rows in flow.reasons())
        raise DataError(
            f"No rows are left to analyse of the {flow.read:,} given"
            + (f": {causes}. Remove the empty column from the model." if causes else ".")
        )
    _, cases, outcome_found, variables_found = found
    outcome, outcome_notes = settle_outcome(request, outcome_found)
    notes = [*formula.notes, *_flow_notes(flow), *outcome_notes, *notes]
    variables = []
    for expression in formula.variables:
        census = variables_found[expression.code]
        if isinstance(census, LevelCensus):
            name = expression.column or expression.text
            notes += [*census.check_predictor(name, cases), *census.notes(name)]
            variables.append(_factor(expression, census, request))
        else:
            variables.append(Variable(expression, tuple(census)))
    _check_references(request, variables)
    terms = _terms(formula, variables)
    spec = Spec(
        formula.text,
        outcome,
        tuple(variables),
        terms,
        formula.offsets,
        states,
        request.labels,
        request.context,
    )
    return spec, flow, notes


def _learn_states(request: Request, samples: Parts[Sample]) -> tuple[dict[str, State], list[Note]]:
    formula = request.formula
    names = Names(request.columns, request.context)
    states: dict[str, State] = {}
    notes = []
    for expression in [*formula.outcomes, *formula.variables, *formula.offsets]:
        for call in expression.learning_calls(request.context):
            text = ast.unparse(call)
            if not call.args:
                raise FormulaError(f"{text} needs a column as its first argument.")
            argument = names.checked(call.args[0])
            distribution = samples.total(partial(_distribution, request, argument, states))
            if distribution is None:
                return states, []
            states[text] = Scope({}, 0, request.context, {}).learn(call, distribution)
            if not distribution.exact:
                notes.append(
                    Note(f"The knots or centre of {text} are approximate: the values were binned.")
                )
    return states, notes


def _distribution(
    request: Request, argument: Expression, states: Mapping[str, State], sample: Sample
) -> Distribution | None:
    if not len(sample):
        return None
    values, freq = sample.numbers(argument, states), request.roles.get("freq")
    return Distribution.of(values, None if freq is None else sample.numbers(freq))


def _census(request: Request, states: Mapping[str, State], sample: Sample) -> tuple[Flow, Any]:
    if not len(sample):
        return sample.flow, None
    found: dict[str, Any] = {}
    for expression in request.formula.variables:
        value = sample.value(expression, states)
        if isinstance(value, Categories):
            found[expression.code] = LevelCensus.of(value)
        else:
            found[expression.code] = dict.fromkeys(value if isinstance(value, dict) else [""])
    # A grouped row may well have a level of its own, which in a row for each case marks an ID.
    grouped = {"freq", "trials"} & request.roles.keys() or len(request.formula.outcomes) > 1
    cases = np.inf if grouped or request.formula.offsets else len(sample)
    # The holdings are added first, and so checked before anything that depends on them.
    return sample.flow, (Holdings.of(sample), cases, outcome_census(request, sample, states), found)


def _flow_notes(flow: Flow) -> Iterator[Note]:
    for reason, rows in flow.reasons():
        verb = "was" if rows == 1 else "were"
        yield Note(f"{counted(rows, 'row')} of {flow.read:,} {verb} left out for {reason}.")


def _factor(expression: Expression, census: LevelCensus, request: Request) -> Variable:
    levels, contrasts = census.levels, census.contrasts
    owner = expression.column or expression.text
    chosen = _chosen_reference(expression, request)
    if contrasts is not None and not isinstance(contrasts, coding.TreatmentContrasts):
        if chosen is not None:
            raise FormulaError(
                f"{expression.text} has no reference level. Remove it from reference=, or remove "
                "its contrasts."
            )
        return _contrasted(expression, levels, contrasts)
    last = request.reference == "last" or isinstance(contrasts, coding.SASContrasts)
    named = [] if chosen is None else [chosen]
    if contrasts is not None and contrasts.base is not coding.UNSET:
        named.append(contrasts.base)
    places = {find_level(level, levels, "reference", owner) for level in named}
    if len(places) > 1:
        raise FormulaError(f"{expression.text} and reference= name different levels. Keep one.")
    reference = places.pop() if places else len(levels) - 1 if last else 0
    fields = tuple(f"T.{level}" for place, level in enumerate(levels) if place != reference)
    return Variable(expression, fields, levels, reference)


def _chosen_reference(expression: Expression, request: Request) -> object:
    given = {} if isinstance(request.reference, str) else request.reference
    names = [expression.text, *(expression.columns if len(expression.columns) == 1 else ())]
    return next((given[name] for name in names if name in given), None)


def _contrasted(expression: Expression, levels: Sequence[Level], contrasts: Any) -> Variable:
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


def _check_references(request: Request, variables: Sequence[Variable]) -> None:
    """A reference for a column that the model uses, but not as a factor, would be ignored."""
    factors = [variable.expression for variable in variables if variable.levels]
    honoured = {name for factor in factors for name in (factor.text, *factor.columns)}
    for name in () if isinstance(request.reference, str) else request.reference:
        if name not in honoured and name in request.formula.columns:
            outcome = any(name in part.columns for part in request.formula.outcomes)
            remedy = "Use event= or baseline=." if outcome else f"Write C({name}) in the formula."
            raise FormulaError(
                f"reference names {name}, which is not a categorical predictor here. {remedy}"
            )


def _terms(formula: Formula, variables: Sequence[Variable]) -> tuple[Term, ...]:
    places = {variable.expression: place for place, variable in enumerate(variables)}
    members = tuple(tuple(places[expression] for expression in term) for term in formula.terms)
    categorical = tuple(bool(variable.levels) for variable in variables)
    terms, start = [], 0
    for term, products in zip(members, full_rank_products(members, categorical), strict=True):
        name = ":".join(variables[place].name for place in term) or INTERCEPT
        stop = start + sum(product_width(product, variables) for product in products)
        check_coefficients(stop, f"With {name}, the model")
        terms.append(Term(name, term, products, range(start, stop)))
        start = stop
    return tuple(terms)


def check_coefficients(count: int, subject: str = "The model") -> None:
    """Refuse a model that is too large, before its matrices are made."""
    if count > limits.COEFFICIENTS:
        raise FormulaError(
            f"{subject} has {count:,} coefficients, and the limit is {limits.COEFFICIENTS:,}. "
            "Merge levels, or remove interactions."
        )


def with_terms(request: Request, terms: Sequence[tuple[Expression, ...]]) -> Request:
    """The request for the same rows and outcome with other terms."""
    formula = request.formula.with_terms(terms)
    reference = request.reference
    if not isinstance(reference, str):
        # A factor may have been replaced by its scores, which have no reference level.
        unchanged = [v for v in formula.variables if v in request.formula.variables]
        names = {name for variable in unchanged for name in (variable.text, *variable.columns)}
        reference = {name: level for name, level in reference.items() if name in names}
    return replace(request, formula=formula, reference=reference)
