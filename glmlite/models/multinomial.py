"""Baseline-category logits, for an outcome whose categories have no order."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from glmlite.base.errors import ModelError
from glmlite.data.levels import Level, find_level
from glmlite.design.info import DesignInfo
from glmlite.design.spec import OutcomeType
from glmlite.formula.expression import Expression
from glmlite.likelihoods.softmax import Softmax
from glmlite.models.procedures import NOMREG
from glmlite.models.protocol import Model, Option
from glmlite.results.capabilities import (
    CALIBRATION,
    EVENTS,
    FIT_STATISTICS,
    HAT_MATRIX,
    LEVERAGE,
    LIKELIHOOD,
    MEANS,
    PROBABILITIES,
    RANKING,
    RATIOS,
    RELATIVE_RISKS,
    RESIDUALS,
    RISKS,
    UNIT_SCORES,
)

OF_CATEGORIES = (
    *(LIKELIHOOD, FIT_STATISTICS, UNIT_SCORES, RESIDUALS, LEVERAGE, HAT_MATRIX),
    *(MEANS, RISKS, RANKING, CALIBRATION, PROBABILITIES, EVENTS),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class MultinomialModel(Model):
    """log(P_j / P_baseline) = x'b_j."""

    baseline: object = None

    key = "multinomial"
    options: ClassVar = {"baseline": Option("the reference category; default: the first")}
    outcome_type = OutcomeType(categories=True)
    methods = ("irls", "firth", "gradient", "sgd")
    capabilities = (*OF_CATEGORIES, RATIOS, RELATIVE_RISKS)
    slopes_differ = True
    title = "Multinomial logistic regression"
    procedure = NOMREG

    def saved_options(self) -> dict[str, Any]:
        return {"baseline": str(self.against)}

    def bind(self, info: DesignInfo) -> Self:
        if info.offsets:
            raise ModelError("A multinomial model takes no offset. Make it a predictor.")
        return super().bind(info)

    @cached_property
    def against(self) -> Level:
        levels, name = self.categories, self.info.outcome.name
        given = self.baseline
        return levels[0 if given is None else find_level(given, levels, "⟦baseline⟧", name)]

    @cached_property
    def likelihood(self) -> Softmax:
        return Softmax.baseline(len(self.categories), self.categories.index(self.against))

    @property
    def equations(self) -> list[str]:
        return [str(level) for level in self.categories if level != self.against]

    def generalises(self, other: Model) -> bool:
        return isinstance(other.likelihood, Softmax)

    def outcome_phrase(self, label: str, roles: Mapping[str, Expression]) -> str:
        return f"{label}, each category against {self.against}"

    def group_title(self, outcome: str) -> str:
        return f"{outcome} vs {self.against}"
