"""A fit as versioned JSON, and back. The file holds no row of data, and reading it runs no code.

Every later release must read what this writes, so each key is spelt out here, where renaming a
field of a class cannot change it. docs/saved-models.md describes the format.
"""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.errors import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    GlmliteWarning,
    ModelError,
    SeparationWarning,
)
from glmlite.base.notes import Note
from glmlite.base.version import __version__
from glmlite.design.model_frame import Flow
from glmlite.inference.estimate import Estimate
from glmlite.inference.recipe import FitOptions
from glmlite.inference.result import Counts, FitStatistics, Result, Saved
from glmlite.inference.saved_design import Section, read_design, write_design
from glmlite.likelihoods.families import FAMILIES, Family, NegativeBinomial
from glmlite.likelihoods.links import LINKS, Link
from glmlite.models.model import Model

FORMAT = "glmlite-model"
VERSION = 1

_SECTIONS = ("design", "model", "estimate", "fit")
_WARNINGS: dict[str | None, type[GlmliteWarning] | None] = {
    None: None,
    "separation": SeparationWarning,
    "convergence": ConvergenceWarning,
    "data": DataWarning,
}
_BUILT_IN = {type(each) for each in (*FAMILIES.values(), *LINKS.values())}


def to_json(result: Result) -> str:
    """The file's text."""
    sections = {
        "design": write_design(result.spec, result.info),
        "model": _write_model(result),
        "estimate": _write_estimate(result.estimate),
        "fit": _write_fit(result),
    }
    document = {"format": FORMAT, "version": VERSION, "glmlite": __version__, **sections}
    return _laid_out(document | {"sha256": checksum(document)}) + "\n"


def from_json(text: bytes, name: str, context: Mapping[str, Any]) -> Saved:
    """Read a saved model. `context` supplies the functions, link or family that were the user's."""
    damaged = f"{name} is damaged or was edited. Save the model again from the original fit."
    foreign = (
        f"{name} is not a saved glmlite model. Make one with fit.save() or glmlite fit --save."
    )
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DataError(damaged if FORMAT.encode() in text else foreign) from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise DataError(foreign)
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise DataError(
            f"{name} is in format version {version}, from a newer glmlite; this one reads up to "
            f"version {VERSION}. Upgrade glmlite."
        )
    try:
        if version != VERSION or document["sha256"] != checksum(document):
            raise ValueError("the checksum differs")
        return _read(document, context)
    except ModelError:  # asks for what is missing from the context
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise DataError(damaged) from error


def checksum(document: Section) -> str:
    """Of the content and not the bytes, so that other line ends or indentation do no harm."""
    sections = {name: document[name] for name in _SECTIONS}
    text = json.dumps(sections, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode()).hexdigest()


def _laid_out(value: Any, depth: int = 0) -> str:
    """JSON with a line for each key of a section, and for each entry or row under such a key."""
    if isinstance(value, Mapping) and value and depth < 3:
        lines = [f"{json.dumps(key)}: {_laid_out(v, depth + 1)}" for key, v in value.items()]
    elif isinstance(value, list) and depth < 3 and any(isinstance(v, list | dict) for v in value):
        lines = [json.dumps(item) for item in value]
    else:
        return json.dumps(value)
    opening, closing = "{}" if isinstance(value, Mapping) else "[]"
    body = ",\n".join("  " * (depth + 1) + line for line in lines)
    return f"{opening}\n{body}\n{'  ' * depth}{closing}"


def _numbers(values: Any) -> Any:
    """Numbers as strict JSON has them: `nan`, `inf` and `-inf` become text, as `float` reads it."""
    if isinstance(values, np.ndarray) and values.ndim:
        return values.tolist() if np.isfinite(values).all() else list(map(_numbers, values))
    if values is None:
        return None
    return float(values) if math.isfinite(values) else str(float(values))


def _read(document: Section, context: Mapping[str, Any]) -> Saved:
    recipe, fit = _read_recipe(document["model"], context), document["fit"]
    spec, info = read_design(document["design"], recipe.outcome_kind, context)
    flow, counts = fit["flow"], fit["counts"]
    return Saved(
        spec=spec,
        recipe=recipe,
        estimate=_read_estimate(document["estimate"], recipe.model(info)),
        flow=Flow(
            flow["read"],
            Counter(flow["excluded"]),
            Counter(flow["missing_by_column"]),
            flow["missing_cases"],
        ),
        notes=tuple(
            Note("fit", note["text"], warning=_WARNINGS[note["warning"]]) for note in fit["notes"]
        ),
        converged=fit["converged"],
        iterations=fit["iterations"],
        on_boundary=fit["on_boundary"],
        stored=(
            Counts(counts["rows"], counts["cases"], counts["weight"], tuple(counts["outcomes"])),
            FitStatistics(
                *(float(fit[name]) for name in ("llf", "case_llf", "deviance", "pearson"))
            ),
            float(fit["null_deviance"]),
        ),
    )


def _write_fit(result: Result) -> Section:
    flow, counts, statistics = result.flow, result.counts, result.statistics
    warning_names = {warning: name for name, warning in _WARNINGS.items()}
    return {
        "converged": bool(result.converged),
        "iterations": result.iterations,
        "on_boundary": result.on_boundary,
        "llf": _numbers(statistics.llf),
        "case_llf": _numbers(statistics.case_llf),
        "deviance": _numbers(statistics.deviance),
        "pearson": _numbers(statistics.pearson),
        "null_deviance": _numbers(result.null_deviance),
        "counts": {
            "rows": counts.rows,
            "cases": counts.cases,
            "weight": counts.weight,
            "outcomes": counts.outcomes,
        },
        "flow": {
            "read": flow.read,
            "excluded": flow.excluded,
            "missing_by_column": flow.missing_by_column,
            "missing_cases": flow.missing_cases,
        },
        "notes": [{"text": n.text, "warning": warning_names[n.warning]} for n in result.notes],
    }


def _write_model(result: Result) -> Section:
    recipe, model = result.recipe, result.model
    section: dict[str, Any] = {"kind": recipe.kind}
    if model.kind == "glm":
        section["family"] = _write_named(recipe.family)
    if recipe.kind in ("glm", "cumulative"):
        section["link"] = _write_named(recipe.link)
    if model.likelihood.theta is not None:
        section["theta"] = _numbers(model.likelihood.theta)
    if model.kind == "multinomial":
        section["baseline"] = str(model.info.outcome.levels[model.baseline])
    if model.kind == "ordinal":
        section["sign"] = recipe.sign
        section["parallel"] = [t.name for t in model.info.terms if t.name in model.parallel]
    return section | {"method": recipe.method, "vcov": recipe.vcov, "sampling": recipe.sampling}


def _write_named(part: Family | Link) -> Section:
    return {"name": part.name, "own": type(part) not in _BUILT_IN}


def _read_recipe(stored: Section, context: Mapping[str, Any]) -> FitOptions:
    plain = ("kind", "baseline", "sign", "method", "vcov", "sampling")
    options = {name: stored[name] for name in plain if name in stored}
    for role, known, kind in (("family", FAMILIES, Family), ("link", LINKS, Link)):
        if part := stored.get(role):
            options[role] = (
                _own(part["name"], kind, context) if part["own"] else known[part["name"]]
            )
    if "theta" in stored:
        options["family"] = NegativeBinomial(float(stored["theta"]))
    if "parallel" in stored:
        options["parallel"] = tuple(stored["parallel"])
    return FitOptions(**options)


def _own(name: str, kind: type[Family] | type[Link], context: Mapping[str, Any]) -> Family | Link:
    """The user's own family or link, known by its `name` under whichever key."""
    for value in context.values():
        if isinstance(value, kind) and value.name == name:
            return value
    role = kind.__name__.lower()
    raise ModelError(
        f"The model has a {role} of your own, named {name!r}, and a saved file holds no code. "
        f'Pass it again: gl.load(path, context={{"{role}": your_{role}}}).'
    )


def _write_estimate(estimate: Estimate) -> Section:
    return {
        "names": _parameter_names(estimate.model),
        "values": _numbers(estimate.values),
        "point": _numbers(estimate.point),
        "covariance_root": _numbers(estimate.root),
        "unidentified": _numbers(estimate.unidentified.T),
        "drift": _numbers(estimate.direction),
        "redundant": estimate.redundant.tolist(),
        "dispersion": _numbers(estimate.dispersion),
        "df": _numbers(estimate.df),
    }


def _read_estimate(stored: Section, model: Model) -> Estimate:
    # A number under another parameter's name would give wrong predictions in silence.
    if stored["names"] != _parameter_names(model):
        raise ValueError("the parameters are not those of the design")
    size = len(stored["names"])

    def array(name: str, *shape: int) -> Floats:
        return np.array(stored[name], dtype=float).reshape(shape)

    return Estimate(
        model,
        values=array("values", size),
        point=array("point", size),
        root=array("covariance_root", size, len(stored["covariance_root"][0])),
        unidentified=array("unidentified", len(stored["unidentified"]), size).T,
        redundant=np.arange(size)[np.array(stored["redundant"], dtype=np.int64)],
        direction=None if stored["drift"] is None else array("drift", size),
        dispersion=float(stored["dispersion"]),
        df=float(stored["df"]),
    )


def _parameter_names(model: Model) -> list[list[str]]:
    return [[parameter.outcome, parameter.name] for parameter in model.parameters]
