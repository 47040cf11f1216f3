"""The rows that an analysis averages over: the fit's own, or others sampled in the same way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.errors import DataError, counted, listing
from glmlite.data.columns import Column
from glmlite.data.frames import column_names, select
from glmlite.data.partitions import Parts
from glmlite.design.column_types import ColumnTypes
from glmlite.design.model_frame import ModelFrame, model_frame
from glmlite.design.spec import ModelFrameSpec
from glmlite.inference.prediction import check_columns
from glmlite.inference.result import Fitted
from glmlite.inference.sampling import GroupTotals, SurveyDesign, cluster_variance, survey_design

GROUPING_ROLES = ("cluster", "strata", "psu")


@dataclass(frozen=True, eq=False)
class Population:
    """How some rows were sampled: the `spec` names their weights and clusters."""

    spec: ModelFrameSpec
    survey: SurveyDesign | None
    notes: tuple[str, ...] = ()

    @classmethod
    def of_fit(cls, fitted: Fitted) -> "Population":
        return cls(fitted.spec, fitted.survey)

    @classmethod
    def of_data(
        cls, spec: ModelFrameSpec, data: Any, surveyed: bool, required: Sequence[str]
    ) -> tuple["Population", Parts[ModelFrame]]:
        """The complete rows of `data`. It may lack the column of any role not `required`."""
        available, notes = set(column_names(data)), []
        lacking = {
            role: column.text
            for role, column in spec.roles.items()
            if role not in required and not set(column.columns) <= available
        }
        if lacking:
            notes.append(
                f"The data lack {listing(lacking.values())}, so the fit's "
                f"{' and '.join(lacking)} could not be applied to them."
            )
        broken = bool({"strata", "psu"} & lacking.keys())
        dropped = [*lacking, *GROUPING_ROLES * broken]
        spec = replace(spec, roles={r: c for r, c in spec.roles.items() if r not in dropped})
        check_columns(spec.columns, data)
        samples = select(data, spec.columns).map(partial(model_frame, spec))
        flow, _ = samples.total(lambda sample: (sample.flow, ColumnTypes.of(sample)))
        if not flow.analysed:
            raise DataError("data= has no complete row. Check it for missing values.")
        used = f"data= has {counted(flow.read, 'row')}"
        used += "".join(f"; {rows:,} left out for {reason}" for reason, rows in flow.reasons())
        survey = None
        if surveyed and not broken:
            survey = survey_design(spec, samples.whole("A survey design"))
        return cls(spec, survey, (f"{used}.", *notes)), samples

    @property
    def sampling(self) -> str:
        """`independent`, `cluster` or `survey`."""
        if self.survey is not None:
            return "survey"
        return "cluster" if "cluster" in self.spec.roles else "independent"

    def clusters(self, sample: ModelFrame) -> Column | None:
        """Each row's cluster or PSU."""
        if self.survey is not None:
            return self.survey.psu
        cluster = self.spec.roles.get("cluster")
        return None if cluster is None else sample.column(cluster)

    def variance(self, totals: GroupTotals) -> Floats:
        """The variance of a total, from its parts in each cluster or PSU."""
        return self.survey.variance(totals) if self.survey else cluster_variance(totals)

    def sizes(self, sample: ModelFrame, weights_are_trials: bool) -> tuple[Floats, Floats]:
        """The number of people in each row, and the weight of each."""
        roles, counts = self.spec.roles, self.spec.formula.outcomes
        cases, each = np.ones(len(sample)), np.ones(len(sample))
        for role in sorted({"freq", "trials", "weights"} & roles.keys()):
            product = each if role == "weights" and not weights_are_trials else cases
            product *= sample.numbers(roles[role])
        if len(counts) > 1:
            cases *= np.sum([sample.numbers(part) for part in counts], axis=0)
        return cases, each
