"""Errors that follow a survey's design."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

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
from glmlite.fitting.survey import SurveyDesign, survey_design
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


@dataclass(frozen=True, eq=False)
class Surveyed(Clustered):
    """PSUs within strata. A saved model has no `design`."""

    design: SurveyDesign = None  # type: ignore[assignment]

    key = "survey"
    estimator = "weighted pseudo-likelihood"
    allowance = ", under the survey design"

    def bind(self, spec: ModelFrameSpec, outcome: Outcome, frames: Parts[ModelFrame]) -> Self:
        design = survey_design(spec, frames.whole("A survey design"))
        return replace(super().bind(spec, outcome, frames), design=design)

    def removes(self) -> Lacks:
        lack = Lack("a survey fit has no likelihood", "Use Wald tests.")
        resampling = Lack(
            "it resamples cases or clusters, not a survey's design",
            "Judge the model on new data with auc(fit, data) and calibration(fit, data).",
        )
        return {**super().removes(), LIKELIHOOD: lack, FIT_STATISTICS: lack, RESAMPLING: resampling}

    def mark(self, data: ModelData) -> ModelData:
        """The PSUs as clusters, and the weights scaled to a mean of 1, as in R's svyglm."""
        prior = None if data.prior is None else data.prior / data.prior.mean()
        return replace(data, cluster=self.design.psu, prior=prior)

    def clusters(self, spec: ModelFrameSpec, frame: ModelFrame) -> Column:
        return self.design.psu

    def variance(self, totals: GroupTotals) -> Floats:
        return self.design.variance(totals)

    def _df(self, fit: Estimation) -> float:
        return self.design.n_psus - self.design.n_strata + 1 - fit.problem.matrix.width

    def _most_directions(self, units: int) -> int:
        return units - self.design.n_strata

    def _notes(self, model: Model, units: int, df: float) -> Iterator[Note]:
        count = self.design.n_strata
        text = f"Standard errors follow the survey design: {units:,} PSUs in {count:,} "
        text += f"{'stratum' if count == 1 else 'strata'}, which leave {max(df, 0):,.0f} degrees "
        yield Note("survey", f"{text}of freedom.")

    def _safer(self, model: Model) -> str:
        return ""

    def option(self) -> str:
        return "A survey design"

    def errors(self, spec: ModelFrameSpec, model: Model) -> str:
        return "from the survey design, by linearisation"

    def sentences(self, roles: Mapping[str, Expression]) -> list[str]:
        words = {"weights": "weights", "strata": "strata", "psu": "primary sampling units"}
        words["subset"] = "the subpopulation"
        parts = [f"{word} {roles[role].text}" for role, word in words.items() if role in roles]
        return [f"The survey design had {listed(parts or ['equal weights'])}."]
