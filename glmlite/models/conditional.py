"""Conditional logistic regression, for matched sets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.deferred import special
from glmlite.base.errors import DataError, ModelError, counted
from glmlite.base.notes import Note
from glmlite.data.columns import as_categories
from glmlite.data.partitions import InMemory, Parts
from glmlite.design.info import DesignInfo
from glmlite.design.model_data import ModelData
from glmlite.design.model_frame import ModelFrame
from glmlite.design.spec import ModelFrameSpec, OutcomeType
from glmlite.formula.expression import Expression
from glmlite.likelihoods.conditional import Conditional, Sets, informative_sets
from glmlite.models.procedures import LOGISTIC
from glmlite.models.protocol import EVENT, Model, Option
from glmlite.results.capabilities import (
    EVENTS,
    FIT_STATISTICS,
    LIKELIHOOD,
    RATIOS,
    RELATIVE_RISKS,
    RESIDUALS,
    UNIT_SCORES,
)
from glmlite.results.estimate import Counts


@dataclass(frozen=True, eq=False, kw_only=True)
class ConditionalModel(Model):
    """`sets` are found among the rows, and are not saved."""

    sets: Sequence[Sets] = ()

    key = "conditional"
    options: ClassVar = {
        "strata": Option("the column that identifies each matched set", column=True, required=True),
        "event": EVENT,
    }
    shared_options = ("freq", "cluster")
    units = "matched sets"
    case_control = True
    outcome_type = OutcomeType(binary=True)
    methods = ("irls", "firth")
    capabilities = (
        LIKELIHOOD,
        FIT_STATISTICS,
        UNIT_SCORES,
        RESIDUALS,
        RATIOS,
        RELATIVE_RISKS,
        EVENTS,
    )
    title = "Conditional logistic regression"
    procedure = LOGISTIC
    estimator = "exact conditional likelihood"

    @cached_property
    def likelihood(self) -> Conditional:
        return Conditional(self.sets)

    def bind(self, info: DesignInfo) -> Self:
        if not info.effects:
            raise ModelError("Matched sets absorb the intercept. Add a predictor to the formula.")
        if info.outcome.form != "category":
            raise DataError("⟦conditional()⟧ needs a row for each person. Give one outcome column.")
        return super().bind(info)

    def prepare(
        self, spec: ModelFrameSpec, frames: Parts[ModelFrame], data: Parts[ModelData]
    ) -> tuple[Self, Parts[ModelData], list[Note]]:
        frame, rows = frames.whole("⟦conditional()⟧"), data.whole("⟦conditional()⟧")
        strata = frame.categories(spec.roles["strata"]).codes.astype(np.int64)
        sets = informative_sets(strata, rows.y, rows.copies)
        used, total = sum(len(shape.members) for shape in sets), len(np.unique(strata))
        if not used:
            raise DataError(
                f"None of the {counted(total, 'matched set')} has both a case and a control. Check "
                "that ⟦strata=⟧ names the column that identifies the set, not the person."
            )
        if rows.cluster is None:
            rows = replace(rows, cluster=strata)
        elif len(np.unique(np.c_[strata, as_categories(rows.cluster).codes], axis=0)) > total:
            raise DataError(
                "A matched set lies in more than one cluster. Each must lie within one."
            )
        text = f"The model conditions on {counted(used, 'matched set')}."
        if used < total:
            text += f" {counted(total - used, 'uninformative set')}, with no case or no control, "
            text += "contributed nothing."
        return replace(self, sets=sets), InMemory(rows), [Note("matched", text, scope="method")]

    def sample_size(self, counts: Counts) -> float:
        return counts.outcomes[1]  # the cases, as R's survival package counts

    def residuals(self, kind: str, eta: Floats, rows: ModelData) -> Floats:
        chance = self.likelihood.chances(eta, rows)
        raw = (rows.y - chance)[None]
        if kind == "response":
            return raw
        if kind == "pearson":
            return np.sign(raw) * np.sqrt(self.likelihood.pearson(eta, rows) / rows.copies)
        return np.asarray(np.sign(raw) * np.sqrt(2 * special.kl_div(rows.y, chance)))  # as clogit

    def design_sentences(self, roles: Mapping[str, Expression]) -> list[str]:
        return [f"Matched sets were defined by {roles['strata'].text}."]
