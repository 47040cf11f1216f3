"""The rows of a frame that a survey or some weights describe, with their weights and design."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.data.frames import column_names, select
from glmlite.data.partitions import InMemory, Parts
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

    spec: ModelFrameSpec
    frame: ModelFrame

    @classmethod
    def of(cls, spec: ModelFrameSpec, data: pd.DataFrame) -> "WeightedRows":
        return cls(spec, model_frame(spec, data))

    @property
    def weights(self) -> Floats:
        return self._amounts("weights")

    @property
    def copies(self) -> Floats:
        return self._amounts("freq")

    @cached_property
    def design(self) -> SurveyDesign:
        """It holds only if these are all the rows."""
        if isinstance(sampling := choose_sampling(self.spec, None), Surveyed):
            return sampling.design_of(self.spec, self.frame)
        return IndependentRows(np.arange(len(self.frame)), None, self.copies)

    def _amounts(self, role: str) -> Floats:
        roles = self.spec.roles
        return self.frame.numbers(roles[role]) if role in roles else np.ones(len(self.frame))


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


def with_weights(
    spec: ModelFrameSpec | None, data: Any, names: Sequence[str], weights: Any
) -> list[Parts[pd.DataFrame]]:
    """The named columns and the design's, with any estimated weights, in each imputed set."""
    own = [name for name in spec.columns if name != _ESTIMATED] if spec else []
    names = list(dict.fromkeys([*names, *own])) or column_names(sets_of(data)[0])[:1]
    sets = [select(each, names) for each in sets_of(data)]
    if not spec or not isinstance(weights, Weights):
        return sets
    for place, estimated in enumerate(weights._weighting.matched(data)):
        frame = sets[place].whole("Estimated weights").assign(**{_ESTIMATED: estimated.values})
        rows, sets[place] = WeightedRows.of(spec, frame), InMemory(frame)
        kept = slice(None) if rows.frame.kept is None else rows.frame.kept
        if (estimated.copies[kept] != rows.copies).any():
            raise ModelError(
                "The weights and the table count rows differently. Give both one ⟦freq=⟧."
            )
    return sets


def weighting_notes(spec: ModelFrameSpec, design: SurveyDesign | None, tested: bool) -> list[str]:
    """What a table's footnotes say of the weights, and of how its tests allow for them."""
    sampling, weights = choose_sampling(spec, None), spec.roles.get("weights")
    if isinstance(sampling, Surveyed):
        assert design is not None
        tests = f"Tests follow the design, which has {design.size()}."
        return [*sampling.sentences(spec.roles), *[tests] * tested]
    assert weights is not None
    name = "inverse probability weights" if weights.text == _ESTIMATED else weights.text
    known = " The tests are robust, and take the weights as known." * tested
    return [f"Rows are weighted by {name}.{known}"]
