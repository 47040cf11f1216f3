"""The one road from rows to a `Fitted`, which every refit takes too."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from glmlite.base import limits
from glmlite.base.arrays import Floats
from glmlite.base.errors import DataError, ModelError, listing, suggestion
from glmlite.base.notes import Note
from glmlite.base.progress import progress
from glmlite.base.threads import one_blas_thread, side_by_side
from glmlite.data.partitions import InMemory, Parts
from glmlite.data.sets import Sets, repeats
from glmlite.design.info import DesignInfo
from glmlite.design.learning import check_coefficients, learn_design, with_terms
from glmlite.design.model_data import ModelData, code_rows
from glmlite.design.model_frame import Flow, ModelFrame
from glmlite.design.spec import ModelFrameSpec
from glmlite.fitting.diagnosis import diagnose
from glmlite.fitting.estimates import build_estimate
from glmlite.fitting.methods import METHODS
from glmlite.fitting.pooled import pool_fits
from glmlite.fitting.result import FitOptions, Fitted, Sampled
from glmlite.formula.expression import Expression
from glmlite.models.protocol import Model
from glmlite.solvers.control import Control

Like = TypeVar("Like", bound=Sampled)
T = TypeVar("T")
R = TypeVar("R")

_ONLY_GLM = (
    f"One factor may have up to {limits.LEVELS:,} levels in ⟦glm()⟧, fitted by IRLS to one data "
    "set, with a link that needs no bounds, and with model-based, HC or plain clustered errors."
)


@one_blas_thread()
def fit_frames(spec: ModelFrameSpec, options: FitOptions, frames: Parts[ModelFrame]) -> Sampled:
    """Learn the design, code the rows and fit them. Imputed sets share one design."""
    return fit_design(spec, options, frames, *learn_design(spec, frames))


@one_blas_thread()
def fit_design(
    spec: ModelFrameSpec,
    options: FitOptions,
    frames: Parts[ModelFrame],
    info: DesignInfo,
    flow: Flow | None = None,
    notes: Sequence[Note] = (),
) -> Sampled:
    """Fit rows with a design that is already learned, perhaps from more rows than these."""
    flow = flow or frames.total(lambda frame: frame.flow).per_set(repeats(frames))
    if not isinstance(frames, Sets):
        return _fit_set(spec, options, frames, info, flow, list(notes))
    frames.total(partial(_check_outcomes, spec, info))
    quiet = replace(options, control=replace(options.control, progress=False), pooled=True)

    def fit(each: InMemory[ModelFrame]) -> Fitted:
        return _fit_set(spec, quiet, each, info, each.piece.flow, [])

    sets = side_by_side(fit, frames.pieces, flow.analysed, options.control.threads)
    shown = progress(sets, "Fitting the sets", options.control.progress, len(frames.pieces))
    return pool_fits(list(shown), flow, notes)


def _check_outcomes(spec: ModelFrameSpec, info: DesignInfo, frame: ModelFrame) -> None:
    """A category that only some of the sets have would have no finite estimate in the others."""
    if (rows := code_rows(spec, info, frame)) is None:
        raise DataError("An imputed set has no complete row. Impute every column of the model.")
    if rows.categories and len(absent := np.flatnonzero(~rows.y.any(axis=1))):
        raise DataError(
            f"{info.outcome.name} is never {listing(info.outcome.levels[k] for k in absent)} in "
            "some of the imputed sets. Merge that category with another."
        )


def _fit_set(
    spec: ModelFrameSpec,
    options: FitOptions,
    frames: Parts[ModelFrame],
    info: DesignInfo,
    flow: Flow,
    notes: list[Note],
) -> Fitted:
    model, sampling = options.model.bind(info), options.sampling
    only = _ONLY_GLM * (info.large_factor is not None)
    check_coefficients(model.layout.size - replace(options, model=model).eliminated, remedy=only)
    for need in sampling.needs(model):
        if lack := replace(options, model=model).lack(need):
            raise lack.error(sampling.option())
    sampling = sampling.bind(spec, info.outcome, frames)
    data = frames.map(partial(_checked_rows, spec, model)).map(sampling.mark)
    model, data, more = model.prepare(spec, frames, data)
    options = replace(options, model=model, sampling=sampling)
    return fit_data(spec, options, frames, data, flow, notes + more)


def fit_data(
    spec: ModelFrameSpec,
    options: FitOptions,
    frames: Parts[ModelFrame],
    data: Parts[ModelData],
    flow: Flow,
    notes: Sequence[Note] = (),
) -> Fitted:
    """Fit rows that are already coded."""
    model, control = options.model, options.control
    if control.start is not None:
        control = replace(control, start=_given_start(model, control.start).tolist())
    with np.errstate(all="ignore"):  # results are tested instead, and reported in words
        model, estimation = options.method.estimate(model, data, flow.analysed, control)
        options, optimum = replace(options, model=model), estimation.optimum
        estimate, on_errors = build_estimate(options, estimation)
        found = (*notes, *estimation.notes, *diagnose(options, estimate, estimation), *on_errors)
    return Fitted(
        spec=spec,
        options=options,
        estimate=estimate,
        flow=flow,
        found=found,
        converged=optimum.run.converged and (optimum.newton or optimum).separation is None,
        iterations=len(optimum.run.path) - 1,
        on_boundary=bool(optimum.on_bounds),
        frames=frames,
        data=data,
        estimation=estimation,
    )


def refit(
    fitted: Like,
    terms: Sequence[tuple[Expression, ...]],
    renamed: Mapping[str, str] | None = None,
    frames: Parts[ModelFrame] | None = None,
    as_asked: bool = False,
) -> Like:
    """The same model and rows with other terms. `renamed` gives a new term's old name."""
    names = [":".join(variable.text for variable in term) for term in terms]
    model = fitted.model.for_terms({name: (renamed or {}).get(name, name) for name in names})
    spec = with_terms(fitted.spec, terms)
    found = fit_frames(spec, afresh(fitted, model, as_asked), frames or fitted.frames)
    notes = (*found.found, *fitted.provenance)
    return cast(Like, replace(found, found=notes, provenance=fitted.provenance, kept=fitted.kept))


def afresh(fitted: Sampled, model: Model, as_asked: bool = False) -> FitOptions:
    """The fit's options for another model or other rows, which the user's start would not suit.

    Nor would the rate of an ascent, which at best stops near the maximum that Newton's method
    reaches. So that takes over, unless the refit is to be the user's own and is made `as_asked`.
    """
    options, control = replace(fitted.options, model=model), fitted.options.control
    if as_asked or fitted.each[0].optimum.newton is None:
        return replace(options, control=replace(control, start=None))
    plain = Control(threads=control.threads, progress=control.progress)
    return replace(options, method=METHODS["irls"], control=plain)


def each_refit(fitted: Sampled, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """`function` of each item, in order, where that is a refit. Large ones run side by side."""
    threads = fitted.data.threads(fitted.options.control.threads)
    return side_by_side(function, items, fitted.flow.analysed, threads)


def _checked_rows(spec: ModelFrameSpec, model: Model, frame: ModelFrame) -> ModelData | None:
    if (data := code_rows(spec, model.info, frame)) is not None:
        model.check_rows(frame, data)
    return data


def _given_start(model: Model, start: Any) -> Floats:
    """The user's start values, in the order of the model's parameters."""
    if isinstance(start, str):
        return model.zero_start
    keys = model.keys
    if isinstance(start, Mapping | pd.Series):
        for key in (key for key in dict(start) if key not in keys):
            raise ModelError(
                f"start names {key!r}, which is not a coefficient. {suggestion(key, keys)}"
            )
        start = [start.get(key, 0) for key in keys]
    try:
        values = np.array(start, dtype=float).reshape(len(keys))
    except (TypeError, ValueError) as error:
        raise ModelError(
            f"⟦start⟧ must hold {len(keys)} numbers, one for each coefficient, or be a dict of "
            "some of them by name."
        ) from error
    return np.where(np.isfinite(values), values, 0)
