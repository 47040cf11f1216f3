"""The protocol of a kind of sampling, whose defaults are those of independent rows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.matrices import Matrix
from glmlite.base.notes import Note
from glmlite.data.columns import Column
from glmlite.data.partitions import Parts
from glmlite.design.model_data import ModelData
from glmlite.design.model_frame import ModelFrame
from glmlite.design.outcome import Outcome
from glmlite.design.spec import ModelFrameSpec
from glmlite.formula.expression import Expression
from glmlite.models.protocol import Model
from glmlite.results.capabilities import (
    INFORMATION,
    MAXIMUM,
    Capability,
    Lacks,
)
from glmlite.results.degrees_of_freedom import DegreesOfFreedom
from glmlite.results.estimation import Estimation, GroupTotals


@dataclass(frozen=True)
class Covariance:
    """The fields of an `Estimate` that sampling decides, in the solver's parameters."""

    root: Matrix
    unmeasured: Matrix
    df: float
    notes: tuple[Note, ...] = ()
    degrees: DegreesOfFreedom | None = None


@dataclass(frozen=True, eq=False)
class Sampling:
    """Independent rows that vary as the model says. If `weighted`, weights are not trials."""

    vcov: str = "expected"
    weighted: bool = False

    key: ClassVar[str] = "independent"
    robust: ClassVar[bool] = False
    estimator: ClassVar[str] = ""
    grouped: ClassVar[bool] = False
    # To follow the name of an interval.
    allowance: ClassVar[str] = ""

    def bind(self, spec: ModelFrameSpec, outcome: Outcome, frames: Parts[ModelFrame]) -> Self:
        """The sampling of these rows."""
        return replace(self, weighted=is_weighted(spec, outcome))

    @property
    def eliminates(self) -> bool:
        """Whether its covariance can be found without forming a large factor's matrices."""
        return True

    def needs(self, model: Model) -> tuple[Capability, ...]:
        return (MAXIMUM, INFORMATION) * (self.vcov == "observed")

    def removes(self) -> Lacks:
        return {}

    def mark(self, data: ModelData) -> ModelData:
        """The rows, with whatever the covariance needs to know of them."""
        return data

    def clusters(self, spec: ModelFrameSpec, frame: ModelFrame) -> Column | None:
        """Each row's cluster or PSU."""
        return frame.column(spec.roles["cluster"]) if "cluster" in spec.roles else None

    def variance(self, totals: GroupTotals) -> Floats:
        """The variance of a total, from its parts in each unit."""
        return totals.totals.T @ totals.totals

    def covariance(self, model: Model, fit: Estimation, bread: Matrix) -> Covariance:
        return Covariance(bread * np.sqrt(fit.dispersion), bread[:, :0], fit.df, (), fit.degrees)

    def unmeasured(self) -> tuple[str, str]:
        """Why a coefficient may have no standard error, and the remedy."""
        units = "clusters" if self.grouped else "rows"
        other = "give each level to several clusters" if self.grouped else "use model-based errors"
        reason = f"{units} that are fitted exactly leave the sandwich no residual to measure it by"
        return reason, f"Merge sparse levels, or {other}."

    def option(self) -> str:
        """How the user asked for it."""
        return f'⟦vcov="{self.vcov}"⟧'

    def errors(self, spec: ModelFrameSpec, model: Model) -> str:
        """Where the standard errors come from, to follow the words `standard errors`."""
        scaled = ", scaled by the Pearson dispersion" * model.likelihood.estimates_dispersion
        return model.modelled_errors or f"from the {self.vcov} information{scaled}"

    def sentences(self, roles: Mapping[str, Expression]) -> list[str]:
        """What a paper's methods say of it."""
        if "weights" not in roles:
            return []
        how = "Rows were weighted by" if self.weighted else "Each proportion was out of"
        return [f"{how} {roles['weights'].text}."]


def is_weighted(spec: ModelFrameSpec, outcome: Outcome) -> bool:
    """Whether there are weights other than a proportion's numbers of trials."""
    return "weights" in spec.roles and outcome.form != "proportion"
