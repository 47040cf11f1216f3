"""From a fitting function's arguments to its `Fit`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np

from glmlite.api.fit import Fit
from glmlite.base.errors import ModelError
from glmlite.base.notes import Note
from glmlite.base.wording import marked
from glmlite.data.frames import attached, column_names, select
from glmlite.data.imputed import Imputed
from glmlite.data.kept import KeptData
from glmlite.data.partitions import InMemory, Parts
from glmlite.data.sets import Sets, sets_of
from glmlite.design.estimated_weights import EstimatedWeights
from glmlite.design.model_frame import ModelFrame, model_frame
from glmlite.design.spec import ModelFrameSpec, as_mapping, make_spec
from glmlite.fitting.methods import choose_method
from glmlite.fitting.pipeline import fit_frames
from glmlite.fitting.result import FitOptions, Sampled
from glmlite.fitting.sampling import Stacked, choose_sampling
from glmlite.fitting.survey import Survey
from glmlite.fitting.weights import Weights, free_name
from glmlite.imputation.provenance import imputation_notes
from glmlite.models.protocol import Model
from glmlite.models.registry import MODELS
from glmlite.solvers.control import Control

_ALWAYS = ("reference", "levels", "vcov", "method", "control", "labels", "context")


def fit_model(key: str, formula: str, data: Any, **options: Any) -> Fit:
    """Fit the registered model of this key, with its own options and the shared ones."""
    fitted = fit_quietly(key, formula, data, options)
    for note in fitted.found:
        note.issue()
    return Fit(fitted)


def fit_quietly(key: str, formula: str, data: Any, options: Mapping[str, Any]) -> Sampled:
    """The same, with no warnings."""
    kind, given = MODELS[key], {name: v for name, v in options.items() if v is not None}
    for name in sorted(given.keys() - {*kind.options, *kind.shared_options, *_ALWAYS}):
        raise ModelError(
            f"⟦{name}⟧ does not apply to ⟦{key}()⟧. Leave it out, or change the model."
        )
    for name, option in kind.options.items():
        if option.required and name not in given:
            raise ModelError(f"⟦{key}()⟧ needs ⟦{name}=⟧, {option.help}. Name it.")
    if not isinstance(control := given.get("control", Control()), Control):
        raise ModelError("control= takes a Control, as in control=gl.Control(max_iter=200).")
    model = model_of(kind, options)
    method = choose_method(options.get("method", "irls"), model, control)
    first, weights = sets_of(data)[0], given.get("weights")
    labels = {**attached(first, "labels"), **as_mapping("labels", given.get("labels"))}
    columns, coding = column_names(first) if isinstance(formula, str) else [], {"labels": labels}
    if estimated := isinstance(weights, Weights):
        name = free_name(columns)
        columns, options = [*columns, name], {**options, "weights": name}
    spec = spec_of(model, formula, columns, {**options, **coding})
    sampling = choose_sampling(spec, options.get("vcov"), model, estimated)
    frames = _frames(
        spec, data, weights._weighting.matched(data) if weights and estimated else [], control
    )
    fitted = fit_frames(spec, FitOptions(model, method, sampling, control), frames)
    if not np.isfinite(fitted.estimate.errors).any():
        for note in (note for note in fitted.found if note.code == "unmeasured"):
            raise ModelError(marked(note.text))
    made = (
        list(imputation_notes(data, replace(spec, labels=labels)))
        if isinstance(data, Imputed)
        else []
    )
    if isinstance(weights, Weights):
        known = {**weights._weighting.labels, **{k: str(text) for k, text in labels.items()}}
        fitted = replace(fitted, weighting=replace(weights._weighting, labels=known))
        made += [replace(note, warning=None) for note in weights._weighting.notes]
        cause = "The standard errors take the weights as known, not as estimated."
        made += [Note("known_weights", cause, scope="caveat")] * (not isinstance(sampling, Stacked))
    texts = attached(first, "notes")
    read = [Note("file", text) for name in ("", *spec.columns) for text in texts.get(name, ())]
    kept = KeptData.of(data, labels, as_mapping("context", given.get("context")))
    return replace(fitted, found=(*read, *fitted.found, *made), provenance=tuple(made), kept=kept)


def _frames(
    spec: ModelFrameSpec, data: Any, weights: Sequence[EstimatedWeights], control: Control
) -> Parts[ModelFrame]:
    """The rows to analyse of the frame, or of each imputed set, with any estimated weights."""
    found: list[Any] = []
    for frame, own in zip_longest(sets_of(data), weights):
        added = {spec.roles["weights"].text: own.values} if own else {}
        pieces = select(frame, [name for name in spec.columns if name not in added])
        if own:
            whole = pieces.whole("Estimated weights").filter(spec.columns).assign(**added)
            found.append(InMemory(_weighted(spec, model_frame(spec, whole), own)))
        else:
            found.append(
                pieces.map(partial(model_frame, spec, threads=pieces.threads(control.threads)))
            )
    return Sets(found) if isinstance(data, Imputed) else found[0]


def _weighted(spec: ModelFrameSpec, frame: ModelFrame, weights: EstimatedWeights) -> ModelFrame:
    """The rows with their weights, if both count the same people."""
    if "trials" in spec.roles or len(spec.formula.outcomes) > 1:
        raise ModelError(
            "Weights from ipw() are for people, and these rows count several outcomes each. Give "
            "each outcome a row of its own, with its count as ⟦freq=⟧ here and in ipw()."
        )
    copies = frame.numbers(spec.roles["freq"]) if "freq" in spec.roles else 1
    if (weights.copies[slice(None) if frame.kept is None else frame.kept] != copies).any():
        raise ModelError("The weights and the fit count rows differently. Give both one ⟦freq=⟧.")
    return replace(frame, weights=weights)


def model_of(kind: type[Model], options: Mapping[str, Any]) -> Model:
    """The model, from those of the options that are its own."""
    own = [name for name, option in kind.options.items() if not (option.column or option.coding)]
    return kind.from_options(**{name: options[name] for name in own if name in options})


def spec_of(
    model: Model, formula: str, columns: Sequence[str], options: Mapping[str, Any]
) -> ModelFrameSpec:
    """The formula, with the options that decide which rows are used and how they are coded."""
    own = [name for name, option in model.options.items() if option.column]
    roles = {name: options.get(name) for name in (*own, "weights", "freq", "cluster")}
    if (survey := options.get("survey")) is not None:
        if not isinstance(survey, Survey):
            raise ModelError('survey= takes a Survey, as in survey=gl.Survey(weights="w").')
        for role in (role for role in ("weights", "freq", "cluster") if roles[role] is not None):
            raise ModelError(f"⟦{role}=⟧ cannot go with a survey. Name the columns in its design.")
        roles |= survey._roles(columns)
    names = [name for name, option in model.options.items() if option.coding]
    names += ["reference", "levels", "labels", "context"]
    coding = {name: options[name] for name in names if name in options}
    spec = make_spec(
        formula, columns, model.outcome_type, roles=roles, random=model.takes_random_terms, **coding
    )
    return (
        spec if survey is None else replace(spec, surveyed=True, survey_settings=survey._settings())
    )
