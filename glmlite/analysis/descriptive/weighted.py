"""The rows of a frame that a survey or some weights describe, with their weights and design."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.errors import DataError, ModelError
from glmlite.data.frames import column_names, select
from glmlite.data.sets import sets_of
from glmlite.design.model_frame import ModelFrame, model_frame
from glmlite.design.spec import ModelFrameSpec, OutcomeType, read_role
from glmlite.fitting.sampling import Surveyed, choose_sampling
from glmlite.fitting.sampling.survey_design import IndependentRows, SurveyDesign
from glmlite.fitting.survey import Survey
from glmlite.fitting.weights import Weights
from glmlite.formula.expression import Expression, Names
from glmlite.formula.parsing import Formula

# What stands for the column of estimated weights, in a footnote too.
_ESTIMATED = "the inverse probability weight"


@dataclass(frozen=True, eq=False)
class WeightedRows:
    """The `frame` of the design's own columns says which rows count. Each of those has one of the
    `weights`, for each of its copies."""

    frame: ModelFrame
    weights: Floats
    design: SurveyDesign


def design_spec(
    columns: Sequence[str], survey: Any, weights: Any, freq: str | None
) -> ModelFrameSpec | None:
    """The roles of the columns that weight the rows; `None` if they are not weighted."""
    if survey is None and weights is None:
        return None
    given: Mapping[str, Any] = {"weights": weights, "freq": freq}
    if survey is not None:
        if not isinstance(survey, Survey):
            raise ModelError('survey= takes a Survey, as in survey=gl.Survey(weights="w").')
        for role in (role for role, value in given.items() if value is not None):
            raise ModelError(f"⟦{role}=⟧ cannot go with a survey. Name the columns in its design.")
        given = survey._roles(columns)
    names = Names(dict.fromkeys(columns), {})
    roles = {
        role: Expression.of_column(_ESTIMATED)
        if role == "weights" and isinstance(weights, Weights)
        else read_role(role, value, names)
        for role, value in given.items()
        if value is not None
    }
    spec = ModelFrameSpec(Formula("", (), ()), OutcomeType(), roles)
    if survey is None:
        return spec
    return replace(spec, surveyed=True, survey_settings=survey._settings())


def weighted_rows(spec: ModelFrameSpec, data: Any, weights: Any) -> list[WeightedRows]:
    """Those of the frame, or of each imputed set."""
    sets, own = sets_of(data), [name for name in spec.columns if name != _ESTIMATED]
    frames = [select(each, own or column_names(each)[:1]).whole("Weighting") for each in sets]
    if not isinstance(weights, Weights):
        return [_rows(spec, frame) for frame in frames]
    found = []
    for frame, estimated in zip(frames, weights._weighting.matched(data), strict=True):
        found.append(rows := _rows(spec, frame.assign(**{_ESTIMATED: estimated.values})))
        kept = slice(None) if rows.frame.kept is None else rows.frame.kept
        if (estimated.copies[kept] != _amounts(spec, rows.frame, "freq")).any():
            raise ModelError(
                "The weights and the table count rows differently. Give both one ⟦freq=⟧."
            )
    return found


def _rows(spec: ModelFrameSpec, data: pd.DataFrame) -> WeightedRows:
    frame = model_frame(spec, data)
    if not len(frame):
        raise DataError("No row has a weight above 0. Check the weights, and any subset.")
    sampling = choose_sampling(spec, None)
    design = (
        sampling.design_of(spec, frame)
        if isinstance(sampling, Surveyed)
        else IndependentRows(np.arange(len(frame)), None, _amounts(spec, frame, "freq"))
    )
    return WeightedRows(frame, _amounts(spec, frame, "weights"), design)


def _amounts(spec: ModelFrameSpec, frame: ModelFrame, role: str) -> Floats:
    return frame.numbers(spec.roles[role]) if role in spec.roles else np.ones(len(frame))


def weighting_notes(spec: ModelFrameSpec, rows: WeightedRows, tested: bool) -> list[str]:
    """What a table's footnotes say of the weights, and of how its tests allow for them."""
    sampling, weights = choose_sampling(spec, None), spec.roles.get("weights")
    if isinstance(sampling, Surveyed):
        design = f"Tests follow the design, which has {rows.design.size()}."
        return [*sampling.sentences(spec.roles), *[design] * tested]
    assert weights is not None
    name = "inverse probability weights" if weights.text == _ESTIMATED else weights.text
    known = " The tests are robust, and take the weights as known." * tested
    return [f"Rows are weighted by {name}.{known}"]
