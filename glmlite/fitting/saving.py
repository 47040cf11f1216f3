"""A fit as versioned JSON, and back. The file holds no row of data, and reading it runs no code.

Every later release must read what this writes, so each key is spelt out here, where renaming a
field of a class cannot change it. docs/saved-models.md describes the format.
"""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
from scipy import sparse

from glmlite.base.arrays import Floats
from glmlite.base.errors import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    GlmliteWarning,
    ModelError,
    SeparationWarning,
)
from glmlite.base.matrices import Matrix, SparsePlusLowRank
from glmlite.base.notes import Note
from glmlite.base.version import __version__
from glmlite.design.model_frame import Flow
from glmlite.fitting.methods import METHODS
from glmlite.fitting.result import FitOptions, FitStatistics, Result
from glmlite.fitting.sampling import Stacked, Surveyed, choose_sampling, is_weighted
from glmlite.fitting.saved_design import Section, read_design, write_design
from glmlite.likelihoods.families import FAMILIES, Family
from glmlite.likelihoods.links import LINKS, Link
from glmlite.models.protocol import Model
from glmlite.models.registry import MODELS
from glmlite.results.degrees_of_freedom import KINDS, DegreesOfFreedom
from glmlite.results.estimate import Counts, Estimate
from glmlite.results.pooling import pool_estimates

FORMAT = "glmlite-model"
VERSION = 2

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
        "estimate": _write_estimate(result.model, result.estimate),
        "fit": _write_fit(result),
    }
    sections["fit"] = {**sections["fit"], "sets": list(map(_write_set, result.sets))}
    document = {"format": FORMAT, "version": VERSION, "glmlite": __version__, **sections}
    return _laid_out(document | {"sha256": checksum(document)}) + "\n"


def _write_set(result: Result) -> Section:
    return {
        "model": _write_model(result),
        "estimate": _write_estimate(result.model, result.estimate),
    }


def from_json(text: bytes, name: str, context: Mapping[str, Any]) -> Result:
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
        if version not in range(1, VERSION + 1) or document["sha256"] != checksum(document):
            raise ValueError("the checksum differs")
        return _read(_from_version_1(document) if version == 1 else document, context)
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


def _from_version_1(document: dict[str, Any]) -> Section:
    """Version 1 named a model by its kind, held a note as one text, took the weights of a survey
    for numbers of trials, and made fewer checks of its standard errors."""
    model, fit, design = document["model"], document["fit"], document["design"]
    model["key"] = "ordinal" if "sign" in model else model.pop("kind")
    for note in fit["notes"]:
        note |= {"code": "", "remedy": "", "scope": "caveat" if note["warning"] else "method"}
    surveyed = model["sampling"] == "survey"
    if design["outcome"]["form"] == "proportion" and (surveyed or "weights" not in design["roles"]):
        design["outcome"]["form"], fit["counts"]["cases"] = "fraction", fit["counts"]["rows"]
    document["estimate"]["unmeasured"] = []
    root, doubts = np.array(document["estimate"]["covariance_root"], dtype=float), []
    if model["vcov"].startswith("HC") or model["sampling"] != "independent":
        void = root.size and (not root.any(axis=0).all() or np.abs(root).max() < 1e-7)
        doubts += ["The sandwich had no information in some direction."] * bool(void)
    elif "weights" in design["roles"] and design["outcome"]["form"] != "proportion":
        doubts += ["The weights were not taken as sampling weights."]
    for doubt in doubts:
        note = {"code": "", "text": f"{doubt} Some standard errors may be wrong.", "warning": None}
        fit["notes"].append(note | {"remedy": "Fit the model again.", "scope": "caveat"})
    return document


def _read(document: Section, context: Mapping[str, Any]) -> Result:
    result = _read_one(document, context)
    if not (
        sets := [_read_one({**document, **s}, context) for s in document["fit"].get("sets", ())]
    ):
        return result
    degrees = pool_estimates([each.estimate for each in sets], result.estimate.df).degrees
    return replace(result, estimate=replace(result.estimate, degrees=degrees), sets=sets)


def _read_one(document: Section, context: Mapping[str, Any]) -> Result:
    own, fit = dict(document["model"]), document["fit"]
    key, method, vcov, sampled = map(own.pop, ("key", "method", "vcov", "sampling"))
    model = MODELS[key].from_options(**{k: _read_option(k, v, context) for k, v in own.items()})
    spec, info = read_design(document["design"], model.outcome_type, context)
    spec = replace(spec, surveyed=sampled == Surveyed.key)
    sampling = choose_sampling(spec, vcov, model, estimated=sampled == Stacked.key)
    sampling = replace(sampling, weighted=is_weighted(spec, info.outcome))
    options = FitOptions(model.bind(info), METHODS[method], sampling, pooled=bool(fit.get("sets")))
    notes = [
        Note(n["code"], n["text"], n["remedy"], _WARNINGS[n["warning"]], n["scope"])
        for n in fit["notes"]
    ]
    # An earlier release may have fitted what is now refused. The numbers stay, with the reason.
    for lack in filter(None, map(options.lack, sampling.needs(options.model))):
        cause = f"This fit would now be refused, because {lack.cause}."
        notes.append(Note("refused", cause, lack.remedy, DataWarning, "caveat"))
    flow, counts = fit["flow"], fit["counts"]
    figures = (float(fit[name]) for name in ("llf", "case_llf", "deviance", "pearson"))
    tallies = (Counter(flow[name]) for name in ("excluded", "missing_by_column"))
    return Result(
        spec=spec,
        options=options,
        estimate=_read_estimate(document["estimate"], options.model),
        flow=Flow(flow["read"], next(tallies), next(tallies), flow["missing_cases"]),
        found=tuple(notes),
        converged=fit["converged"],
        iterations=fit["iterations"],
        on_boundary=fit["on_boundary"],
        stored=(
            Counts(counts["rows"], counts["cases"], counts["weight"], tuple(counts["outcomes"])),
            FitStatistics(*figures),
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
        "notes": [
            {"code": n.code, "text": n.cause, "remedy": n.remedy, "scope": n.scope}
            | {"warning": warning_names[n.warning]}
            for n in result.recorded
        ],
    }


def _write_model(result: Result) -> Section:
    own = result.model.saved_options()
    return {
        "key": result.model.key,
        **{name: _write_option(value) for name, value in own.items()},
        "method": result.options.method.name,
        "vcov": result.sampling.vcov,
        "sampling": result.sampling.key,
    }


def _write_option(value: object) -> object:
    if isinstance(value, Family | Link):
        return {"name": value.name, "own": type(value) not in _BUILT_IN}
    if isinstance(value, list | tuple):
        return list(map(_write_option, value))
    return _numbers(value) if isinstance(value, float | np.ndarray) else value


def _read_option(role: str, stored: Any, context: Mapping[str, Any]) -> object:
    """A family or link of the user's own is known by its `name`, under whichever key."""
    if role not in ("family", "link"):
        return stored
    kind, known = (Family, FAMILIES) if role == "family" else (Link, LINKS)
    if not stored["own"]:
        return known[stored["name"]]
    for value in context.values():
        if isinstance(value, kind) and value.name == stored["name"]:
            return value
    raise ModelError(
        f"The model has a {role} of your own, named {stored['name']!r}, and a saved file holds no "
        f'code. Pass it again: gl.load(path, context={{"{role}": your_{role}}}).'
    )


def _write_estimate(model: Model, estimate: Estimate) -> Section:
    return {
        "names": _parameter_names(model),
        "values": _numbers(estimate.values),
        "point": _numbers(estimate.point),
        "covariance_root": _write_matrix(estimate.root),
        "unmeasured": _write_matrix(estimate.unmeasured.T),
        "unidentified": _write_matrix(estimate.unidentified.T),
        "drift": _numbers(estimate.direction),
        "redundant": estimate.redundant.tolist(),
        "dispersion": _numbers(estimate.dispersion),
        "df": _numbers(estimate.df),
        "degrees": _write_degrees(found) if (found := estimate.degrees) and found.key else None,
    }


def _write_matrix(matrix: Matrix) -> object:
    """As a list of rows; or with a large factor, as some entries plus `left` times `right`."""
    if not isinstance(matrix, SparsePlusLowRank):
        return _numbers(matrix)
    entries = matrix.entries.tocoo()
    return {
        "shape": matrix.shape,
        "rows": entries.row.tolist(),
        "columns": entries.col.tolist(),
        "entries": _numbers(entries.data),
        "left": _numbers(matrix.left.T),
        "right": _numbers(matrix.right.T),
    }


def _read_matrix(stored: Any, rows: int | None, columns: int | None) -> Matrix:
    """Of the two dimensions, one is known."""
    if isinstance(stored, list):
        shape = (
            len(stored) if rows is None else rows,
            len(stored[0]) if columns is None else columns,
        )
        return np.array(stored, dtype=float).reshape(shape)
    height, width = stored["shape"]
    if rows not in (None, height) or columns not in (None, width):
        raise ValueError("the matrix is not that of the parameters")
    places = np.array([stored["rows"], stored["columns"]], dtype=np.int64)
    entries = sparse.csr_array((np.array(stored["entries"], dtype=float), places), (height, width))
    left, right = (
        _read_matrix(stored["left"], None, height),
        _read_matrix(stored["right"], None, width),
    )
    return SparsePlusLowRank(entries, left.T, right.T)


def _write_degrees(degrees: DegreesOfFreedom) -> Section:
    arrays = {field.name: _numbers(getattr(degrees, field.name)) for field in fields(degrees)}
    return {"key": degrees.key, **arrays}


def _read_degrees(stored: Section) -> DegreesOfFreedom:
    arrays = {name: np.array(value, dtype=float) for name, value in stored.items() if name != "key"}
    return KINDS[stored["key"]](**arrays)


def _read_estimate(stored: Section, model: Model) -> Estimate:
    # A number under another parameter's name would give wrong predictions in silence.
    if stored["names"] != _parameter_names(model):
        raise ValueError("the parameters are not those of the design")
    size = len(stored["names"])

    def array(name: str, *shape: int) -> Floats:
        return np.array(stored[name], dtype=float).reshape(shape)

    return Estimate(
        values=array("values", size),
        point=array("point", size),
        root=_read_matrix(stored["covariance_root"], size, None),
        unmeasured=_read_matrix(stored["unmeasured"], None, size).T,
        unidentified=_read_matrix(stored["unidentified"], None, size).T,
        redundant=np.arange(size)[np.array(stored["redundant"], dtype=np.int64)],
        direction=None if stored["drift"] is None else array("drift", size),
        dispersion=float(stored["dispersion"]),
        df=float(stored["df"]),
        degrees=_read_degrees(stored["degrees"]) if stored.get("degrees") else None,
    )


def _parameter_names(model: Model) -> list[list[str]]:
    return [[parameter.outcome, parameter.name] for parameter in model.parameters]
