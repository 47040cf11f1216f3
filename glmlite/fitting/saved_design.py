"""The `design` section of a saved model: how a row of data becomes a row of X."""

import ast
import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from glmlite.base import limits
from glmlite.base.errors import ModelError, listing
from glmlite.data.levels import Level
from glmlite.design.info import DesignInfo, Term, Variable, product_width
from glmlite.design.outcome import Outcome
from glmlite.design.random_terms import RandomDesign
from glmlite.design.spec import ModelFrameSpec, OutcomeType
from glmlite.formula.expression import Expression, Names, parse
from glmlite.formula.parsing import Formula, RandomTerm

Section = Mapping[str, Any]


def write_design(spec: ModelFrameSpec, info: DesignInfo) -> Section:
    """The section, as JSON's types."""
    # A column hides a constant of its name, which is then unused, and may well be rows of data.
    used = {n: v for n, v in info.context.items() if callable(v) or n not in spec.columns}
    constants = {n: plain for n, v in used.items() if (plain := _as_constant(v)) is not None}
    return {
        "formula": info.formula,
        "columns": spec.columns,
        "outcome": {
            "name": info.outcome.name,
            "form": info.outcome.form,
            "levels": _write_levels(info.outcome.levels),
            "parts": [_write_expression(part) for part in spec.formula.outcomes],
            "times": [_write_expression(time) for time in spec.formula.times],
            "censored": _write_levels(info.outcome.censored),
            "competing": _write_levels(info.outcome.competing),
        },
        **_write_terms(info),
        "random": [
            _write_terms(term.effects) | {"groups": list(map(_write_expression, term.groups))}
            for term in info.random
        ],
        "offsets": [_write_expression(offset) for offset in info.offsets],
        "strata": [_write_variable(variable) for variable in info.strata],
        "roles": {role: _write_expression(column) for role, column in spec.roles.items()},
        "survey": spec.survey_settings,
        "states": info.states,
        "labels": info.labels,
        "constants": constants,
        "context": [name for name in used if name not in constants],
    }


def _write_terms(info: DesignInfo) -> dict[str, Any]:
    terms = [{"name": t.name, "variables": t.variables, "products": t.products} for t in info.terms]
    return {"variables": list(map(_write_variable, info.variables)), "terms": terms}


def _write_expression(expression: Expression) -> dict[str, Any]:
    is_column = isinstance(expression.tree, ast.Name) and expression.columns
    return {"name": expression.text, "code": None if is_column else ast.unparse(expression.tree)}


def _write_variable(variable: Variable) -> Section:
    return _write_expression(variable.expression) | {
        "fields": variable.fields,
        "levels": _write_levels(variable.levels),
        "reference": variable.reference,
        "contrasts": None if variable.contrasts is None else variable.contrasts.tolist(),
    }


def _write_levels(levels: Sequence[Level]) -> list[Level]:
    """JSON has no infinity. A level is found by its spelling too, so text serves as well."""
    return [str(v) if isinstance(v, float) and math.isinf(v) else v for v in levels]


def _as_constant(value: Any) -> Any:
    """A context value as JSON, or `None` if JSON would change it, as it does numeric keys."""
    plain = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    plain = list(plain) if isinstance(plain, tuple) else plain
    try:
        return plain if json.loads(json.dumps(plain, allow_nan=False)) == plain else None
    except (TypeError, ValueError):
        return None


def read_design(
    stored: Section, kind: OutcomeType, given: Mapping[str, Any]
) -> tuple[ModelFrameSpec, DesignInfo]:
    """The section's content. Each expression passes the checker again, as if it had been typed."""
    if absent := [name for name in stored["context"] if name not in given]:
        raise ModelError(
            f"The formula uses {listing(absent)} from its context, and a saved file holds no code. "
            f"Pass it again: gl.load(path, context={{{absent[0]!r}: ...}})."
        )
    context = stored["constants"] | {name: given[name] for name in stored["context"]}
    names = Names(stored["columns"], context)

    def expression(entry: Section) -> Expression:
        if entry["code"] is None:
            return Expression.of_column(entry["name"])
        return replace(names.expression(entry["code"]), text=entry["name"])

    def design(entry: Section) -> DesignInfo:
        variables = tuple(_read_variable(each, expression) for each in entry["variables"])
        terms = _read_terms(entry["terms"], variables)
        return DesignInfo(stored["formula"], outcome, variables, terms, (), states, labels, context)

    offsets = tuple(map(expression, stored["offsets"]))
    # Python's releases may spell a call differently, and its spelling is its key.
    states = {ast.unparse(parse(call)): state for call, state in stored["states"].items()}
    if any(state.get("degree", 0) > limits.DEGREE for state in states.values()):
        raise ValueError("a degree is above the limit")
    found, labels = stored["outcome"], stored["labels"]
    levels = (tuple(found.get(key, ())) for key in ("levels", "censored", "competing"))
    outcome = Outcome(found["name"], found["form"], *levels)
    strata = tuple(_read_variable(entry, expression) for entry in stored.get("strata", ()))
    random = tuple(
        RandomDesign(design(entry), tuple(map(expression, entry["groups"])))
        for entry in stored.get("random", ())
    )
    info = replace(design(stored), offsets=offsets, strata=strata, random=random)
    formula = Formula(
        stored["formula"],
        tuple(map(expression, found["parts"])),
        _products(info),
        offsets,
        times=tuple(map(expression, found.get("times", ()))),
        strata=tuple(variable.expression for variable in strata),
        random=tuple(RandomTerm(_products(term.effects), term.groups) for term in random),
    )
    roles = {role: expression(entry) for role, entry in stored["roles"].items()}
    spec = ModelFrameSpec(formula, kind, roles, labels=labels, context=context)
    return replace(spec, survey_settings=stored.get("survey", {})), info


def _products(info: DesignInfo) -> tuple[tuple[Expression, ...], ...]:
    return tuple(tuple(info.variables[v].expression for v in term.variables) for term in info.terms)


def _read_variable(entry: Section, expression: Callable[[Section], Expression]) -> Variable:
    return Variable(
        expression(entry),
        tuple(entry["fields"]),
        tuple(entry["levels"]),
        entry["reference"],
        None if entry["contrasts"] is None else np.array(entry["contrasts"], dtype=float),
    )


def _read_terms(entries: Sequence[Section], variables: Sequence[Variable]) -> tuple[Term, ...]:
    terms, start = [], 0
    for entry in entries:
        products = tuple(tuple((v, reduced) for v, reduced in each) for each in entry["products"])
        stop = start + sum(product_width(product, variables) for product in products)
        if stop > limits.COEFFICIENTS + limits.LEVELS:
            raise ValueError("the coefficients are above the limit")
        terms.append(Term(entry["name"], tuple(entry["variables"]), products, range(start, stop)))
        start = stop
    return tuple(terms)
