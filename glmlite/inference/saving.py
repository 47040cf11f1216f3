"""A fit as versioned JSON, and back. The file holds no row of data, and reading it runs no code."""

import ast
import hashlib
import json
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from glmlite.base import errors, limits
from glmlite.base.errors import DataError, GlmliteError, ModelError, listing
from glmlite.base.notes import Note
from glmlite.base.version import __version__
from glmlite.design.expression import Expression, Names, parse
from glmlite.design.formula import Formula
from glmlite.design.learning import check_coefficients
from glmlite.design.outcome import Outcome
from glmlite.design.request import Request
from glmlite.design.sample import Flow
from glmlite.design.spec import Spec, Term, Variable, product_width
from glmlite.inference.estimate import Estimate
from glmlite.inference.recipe import Recipe
from glmlite.inference.result import Counts, Figures, Result, Saved
from glmlite.models.families import FAMILIES, Family, NegativeBinomial
from glmlite.models.links import LINKS, Link

FORMAT = "glmlite-model"
VERSION = 1

_WARNINGS = {
    kind.__name__: kind
    for kind in (errors.SeparationWarning, errors.ConvergenceWarning, errors.DataWarning)
}


def to_json(result: Result) -> str:
    """The file's text."""
    content = {
        "design": _write_design(result.request, result.spec),
        "model": _write_model(result),
        "estimate": _write_estimate(result.estimate),
        "fit": {
            "converged": bool(result.converged),
            "iterations": result.iterations,
            "on_boundary": result.on_boundary,
            "notes": [[note.text, note.warning and note.warning.__name__] for note in result.notes],
            "flow": vars(result.flow),
            "counts": asdict(result.counts),
            "figures": {name: _numbers(value) for name, value in asdict(result.figures).items()},
            "null_deviance": _numbers(result.null_deviance),
        },
    }
    head = {"format": FORMAT, "version": VERSION, "glmlite": __version__}
    content = json.loads(json.dumps(content, allow_nan=False))
    return json.dumps(head | content | {"sha256": _checksum(content)}, indent=1) + "\n"


def from_json(text: bytes, name: str, context: Mapping[str, Any]) -> Saved:
    """Read a saved model. `context` supplies the functions, link or family that were the user's."""
    damaged = f"{name} is damaged or was edited. Save the model again from the original fit."
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DataError(damaged if FORMAT.encode() in text else _not_a_model(name)) from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise DataError(_not_a_model(name))
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise DataError(
            f"{name} is in format version {version}, from a newer glmlite; this one reads up to "
            f"version {VERSION}. Upgrade glmlite."
        )
    content = {key: document.get(key) for key in ("design", "model", "estimate", "fit")}
    if version != VERSION or document.get("sha256") != _checksum(content):
        raise DataError(damaged)
    try:
        return _read(content, context)
    except GlmliteError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        raise DataError(damaged) from error


def _not_a_model(name: str) -> str:
    return f"{name} is not a saved glmlite model. Make one with fit.save() or glmlite fit --save."


def _checksum(content: Mapping[str, Any]) -> str:
    return hashlib.sha256(
        json.dumps(content, sort_keys=True, separators=(",", ":")).encode()
    ).hexdigest()


def _numbers(values: Any) -> Any:
    """Numbers as strict JSON has them: `nan`, `inf` and `-inf` become text, as `float` reads it."""
    if np.ndim(values):
        return [_numbers(value) for value in values]
    return (
        None if values is None else float(values) if math.isfinite(values) else str(float(values))
    )


def _write_expression(expression: Expression) -> dict[str, Any]:
    bare = isinstance(expression.tree, ast.Name) and expression.columns
    return {"name": expression.text, "code": None if bare else ast.unparse(expression.tree)}


def _write_design(request: Request, spec: Spec) -> dict[str, Any]:
    constants = {name: _constant(value) for name, value in spec.context.items()}
    return {
        "formula": spec.formula,
        "columns": request.columns,
        "outcome": asdict(spec.outcome),
        "outcomes": [_write_expression(part) for part in request.formula.outcomes],
        "variables": [
            _write_expression(v.expression)
            | {"fields": v.fields, "levels": v.levels, "reference": v.reference}
            | {"contrasts": _numbers(v.contrasts)}
            for v in spec.variables
        ],
        "terms": [
            {"name": t.name, "variables": t.variables, "products": t.products} for t in spec.terms
        ],
        "offsets": [_write_expression(offset) for offset in spec.offsets],
        "roles": {role: _write_expression(column) for role, column in request.roles.items()},
        "states": spec.states,
        "labels": spec.labels,
        "context": constants,
    }


def _constant(value: Any) -> Any:
    """A context value as JSON, or `None` if `load` must be given it again."""
    plain = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    try:
        return json.loads(json.dumps(plain, allow_nan=False))
    except (TypeError, ValueError):
        return None


def _write_model(result: Result) -> dict[str, Any]:
    recipe, model = result.recipe, result.model
    built_in = {type(each) for each in (*FAMILIES.values(), *LINKS.values())}
    return {
        **{name: getattr(recipe, name) for name in ("kind", "sign", "vcov", "sampling", "method")},
        "family": recipe.family.name,
        "link": recipe.link.name,
        "own": [role for role in ("family", "link") if type(getattr(recipe, role)) not in built_in],
        "theta": _numbers(model.likelihood.theta),
        "baseline": model.spec.outcome.levels[model.baseline]
        if recipe.kind == "multinomial"
        else None,
        "parallel": [term.name for term in model.spec.terms if term.name in model.parallel],
    }


def _write_estimate(estimate: Estimate) -> dict[str, Any]:
    arrays = ("values", "point", "root", "unidentified", "drift", "dispersion", "df")
    return {
        "names": [[p.outcome, p.name] for p in estimate.model.parameters],
        **{name: _numbers(getattr(estimate, name)) for name in arrays},
        "redundant": estimate.redundant.tolist(),
    }


def _read(content: Mapping[str, Any], context: Mapping[str, Any]) -> Saved:
    recipe = _read_recipe(content["model"], context)
    request, spec = _read_design(content["design"], recipe, context)
    model, stored, fit = recipe.model(spec), content["estimate"], content["fit"]
    size = model.layout.size

    def array(name: str, *shape: int) -> Any:
        values = np.array(stored[name], dtype=float)
        return values.reshape(shape if values.size or len(shape) == 1 else (size, 0))

    estimate = Estimate(
        model,
        array("values", size),
        array("point", size),
        array("root", size, -1),
        array("unidentified", size, -1),
        np.arange(size)[np.array(stored["redundant"], dtype=np.int64)],
        None if stored["drift"] is None else array("drift", size),
        float(stored["dispersion"]),
        float(stored["df"]),
    )
    flow = fit["flow"]
    counts = Counts(**fit["counts"] | {"outcomes": tuple(fit["counts"]["outcomes"])})
    return Saved(
        request,
        recipe,
        estimate,
        Flow(
            flow["read"],
            Counter(flow["excluded"]),
            Counter(flow["missing_by_column"]),
            flow["missing_cases"],
        ),
        tuple(Note(text, warning and _WARNINGS[warning]) for text, warning in fit["notes"]),
        fit["converged"],
        fit["iterations"],
        fit["on_boundary"],
        (
            counts,
            Figures(**{k: float(v) for k, v in fit["figures"].items()}),
            float(fit["null_deviance"]),
        ),
    )


def _read_recipe(stored: Mapping[str, Any], context: Mapping[str, Any]) -> Recipe:
    parts: dict[str, Any] = {}
    for role, known, kind in (("family", FAMILIES, Family), ("link", LINKS, Link)):
        name = stored[role]
        parts[role] = context.get(name) if role in stored["own"] else known[name]
        if not isinstance(parts[role], kind):
            raise ModelError(
                f"The model has a {role} of your own, and a saved file holds no code. Pass it "
                f"again: gl.load(path, context={{{name!r}: your_{role}}})."
            )
    if stored["theta"] is not None:
        parts["family"] = NegativeBinomial(float(stored["theta"]))
    options = {
        name: stored[name] for name in ("kind", "sign", "vcov", "sampling", "method", "baseline")
    }
    return Recipe(**options, **parts, parallel=tuple(stored["parallel"]))


def _read_design(
    stored: Mapping[str, Any], recipe: Recipe, given: Mapping[str, Any]
) -> tuple[Request, Spec]:
    context = {
        name: given.get(name) if value is None else value
        for name, value in stored["context"].items()
    }
    if absent := [name for name, value in context.items() if value is None]:
        raise ModelError(
            f"The formula uses {listing(absent)} from context=, and a saved file holds no code. "
            f"Pass it again: gl.load(path, context={{{absent[0]!r}: ...}})."
        )
    names = Names(stored["columns"], context)

    def expression(entry: Mapping[str, Any]) -> Expression:
        if entry["code"] is None:
            return Expression.of_column(entry["name"])
        return replace(names.expression(entry["code"]), text=entry["name"])

    variables = tuple(
        Variable(
            expression(v),
            tuple(v["fields"]),
            tuple(v["levels"]),
            v["reference"],
            None if v["contrasts"] is None else np.array(v["contrasts"], dtype=float),
        )
        for v in stored["variables"]
    )
    terms, start = [], 0
    for term in stored["terms"]:
        products = tuple(tuple((v, reduced) for v, reduced in each) for each in term["products"])
        stop = start + sum(product_width(product, variables) for product in products)
        check_coefficients(stop)
        terms.append(Term(term["name"], tuple(term["variables"]), products, range(start, stop)))
        start = stop
    states = {ast.unparse(parse(call)): state for call, state in stored["states"].items()}
    if any(state.get("degree", 0) > limits.DEGREE for state in states.values()):
        raise ValueError("degree")
    offsets = tuple(map(expression, stored["offsets"]))
    outcome = Outcome(**stored["outcome"] | {"levels": tuple(stored["outcome"]["levels"])})
    formula = Formula(
        stored["formula"],
        tuple(map(expression, stored["outcomes"])),
        tuple(tuple(variables[v].expression for v in term.variables) for term in terms),
        offsets,
    )
    roles = {role: expression(entry) for role, entry in stored["roles"].items()}
    request = Request(formula, recipe.outcome_kind, roles, labels=stored["labels"], context=context)
    return request, Spec(
        formula.text, outcome, variables, tuple(terms), offsets, states, stored["labels"], context
    )
