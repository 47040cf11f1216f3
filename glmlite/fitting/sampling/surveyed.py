"""Errors that follow a survey's design."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from glmlite.base.arrays import Floats
from glmlite.base.errors import listed
from glmlite.base.notes import Note
from glmlite.data.columns import Column
from glmlite.data.partitions import Parts
from glmlite.design.model_data import ModelData
from glmlite.design.model_frame import ModelFrame
from glmlite.design.outcome import Outcome
from glmlite.design.spec import ModelFrameSpec
from glmlite.fitting.sampling.sandwich import Clustered
from glmlite.fitting.sampling.survey_design import StratifiedDesign, SurveyDesign
from glmlite.formula.expression import Expression
from glmlite.models.protocol import Model
from glmlite.results.capabilities import (
    FIT_STATISTICS,
    LIKELIHOOD,
    RESAMPLING,
    Lack,
    Lacks,
)
from glmlite.results.estimation import Estimation, GroupTotals

_WORDS = {
    "weights": "weights",
    "strata": "strata",
    "psu": "primary sampling units",
    "fpc": "a finite population correction from",
    "subset": "the subpopulation",
}


@dataclass(frozen=True, eq=False)
class Surveyed(Clustered):
    """PSUs within strata. The `settings` are the spec's. A saved model has no `design`."""

    design: SurveyDesign = None  # type: ignore[assignment]
    settings: Mapping[str, Any] = field(default_factory=dict)

    key = "survey"
    estimator = "weighted pseudo-likelihood"
    allowance = ", under the survey design"

    def bind(self, spec: ModelFrameSpec, outcome: Outcome, frames: Parts[ModelFrame]) -> Self:
        design = self.design_of(spec, frames.whole("A survey design"))
        return replace(super().bind(spec, outcome, frames), design=design)

    def design_of(self, spec: ModelFrameSpec, frame: ModelFrame) -> SurveyDesign:
        return StratifiedDesign.of(spec, frame)

    def removes(self) -> Lacks:
        lack = Lack("a survey fit has no likelihood", "Use Wald tests.")
        resampling = Lack(
            "it resamples cases or clusters, not a survey's design",
            "Judge the model on new data with auc(fit, data) and calibration(fit, data).",
        )
        return {**super().removes(), LIKELIHOOD: lack, FIT_STATISTICS: lack, RESAMPLING: resampling}

    def mark(self, data: ModelData) -> ModelData:
        """Its units as clusters, and the weights scaled to a mean of 1, as in R's svyglm."""
        prior = None if data.prior is None else data.prior / data.prior.mean()
        return replace(data, cluster=self.design.units, prior=prior)

    def clusters(self, spec: ModelFrameSpec, frame: ModelFrame) -> Column:
        return self.design.units

    def variance(self, totals: GroupTotals) -> Floats:
        return self.design.variance(totals)

    def _df(self, fit: Estimation) -> float:
        return self.design.df(spent=fit.problem.matrix.width - 1)

    def _most_directions(self, units: int) -> int:
        return self.design.degrees()

    def _notes(self, model: Model, units: int, df: float) -> Iterator[Note]:
        left = "with the stated" if "df" in self.settings else "which leave this model"
        text = f"Standard errors follow the survey design: {self.design.size()}, {left} "
        yield Note("survey", f"{text}{max(df, 0):,.10g} degrees of freedom.")

    def _safer(self, model: Model) -> str:
        return ""

    def option(self) -> str:
        return "A survey design"

    def errors(self, spec: ModelFrameSpec, model: Model) -> str:
        corrected = " with a finite population correction" * ("fpc" in spec.roles)
        return f"from the survey design, by linearisation{corrected}"

    def sentences(self, roles: Mapping[str, Expression]) -> list[str]:
        parts = [f"{word} {roles[role].text}" for role, word in _WORDS.items() if role in roles]
        stated = [f"Tests had {self.settings.get('df', 0):,.10g} degrees of freedom, as specified."]
        return [
            f"The survey design had {listed(parts or ['equal weights'])}.",
            *stated * ("df" in self.settings),
        ]
