"""Cox's proportional hazards model, and Fine and Gray's for the subdistribution."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self, cast

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.deferred import special
from glmlite.base.errors import DataWarning, ModelError, check_choice, listed, listing
from glmlite.base.notes import Note
from glmlite.data.partitions import Partitioned, Parts
from glmlite.design.follow_up import checked_times
from glmlite.design.info import DesignInfo
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.design.model_frame import ModelFrame
from glmlite.design.spec import ModelFrameSpec, OutcomeType
from glmlite.formula.expression import Expression
from glmlite.likelihoods.partial import PartialLikelihood, at_risk, spreads
from glmlite.models.baseline import Baseline, RiskPredictor, baselines
from glmlite.models.partitioned_times import with_common_times
from glmlite.models.prediction import Predictor
from glmlite.models.procedures import Procedure
from glmlite.models.protocol import EVENT, HAZARD_RATIO, Effect, Model, Option
from glmlite.results.capabilities import (
    CALIBRATION,
    EVENTS,
    FIT_STATISTICS,
    LEVERAGE,
    LIKELIHOOD,
    MEANS,
    PEOPLE,
    RANKING,
    RATIOS,
    RELATIVE_RISKS,
    RESIDUALS,
    RISK_SETS,
    RISKS,
    TIMELESS,
    UNIT_SCORES,
    Lack,
    Lacks,
)
from glmlite.results.estimate import Counts, Estimate
from glmlite.results.estimation import Estimation
from glmlite.solvers.control import Control
from glmlite.solvers.optimum import solve
from glmlite.solvers.partial import PartialProblem

_TIES, _KINDS = ("efron", "breslow"), ("hazard", "subdistribution")
_COXREG = Procedure(
    "coxreg",
    "case_processing stratum_status [codings] null_model [iteration_history] coefficient_tests "
    "estimates [correlation_matrix] covariate_means",
    title="Variables in the Equation",
    error="SE",
    exponentials=("HR",),
    by_term=True,
)


class _CoxEstimation(Estimation):
    """A row's score is not x times a residual, since it moves the means of its risk sets too."""

    def row_scores(self, eta: Floats, z: Compressed, rows: ModelData) -> Floats:
        scores = at_risk(rows).scores(self.problem.matrix.rows(z))
        return np.multiply(scores, rows.weight[:, None], out=scores)

    def row_meat(self, bread: Floats, power: float) -> Floats:
        def block(eta: Floats, z: Compressed, rows: ModelData) -> Floats:
            scores = self.row_scores(eta, z, rows)
            return np.asarray((scores.T / rows.copies) @ scores)

        return self.total(block)

    def deletions(self, bread: Floats) -> Callable[..., tuple[Floats, Floats]]:
        """Leverage is a row's share of the information, so it adds up to the number of slopes."""
        problem = cast(PartialProblem, self.problem)
        shares = spreads(problem.means(self.optimum.point).times(bread))

        def block(eta: Floats, z: Compressed, rows: ModelData) -> tuple[Floats, Floats]:
            leverage = shares(at_risk(rows), problem.matrix.rows(z) @ bread)
            return self.row_scores(eta, z, rows) / rows.copies[:, None], leverage / rows.copies

        return block

    @cached_property
    def rows(self) -> int:
        return round(float(self.problem.parts.total(lambda data: data.copies.sum())))


@dataclass(frozen=True, eq=False, kw_only=True)
class CoxModel(Model):
    """The hazard is h0(t) exp(x'b). `delayed` says that the rows have start times. There is no
    `baseline` under a monotone likelihood."""

    ties: str = "efron"
    kind: str = "hazard"
    delayed: bool = False
    baseline: Mapping[int, Baseline] | None = None

    key = "cox"
    options: ClassVar = {
        "ties": Option("default: efron", _TIES),
        "kind": Option("default: the first of the model's own", _KINDS),
        "strata": Option("the matched set, or a column with its own baselines", coding=True),
        "event": EVENT,
        "censored": Option("the status that means no event; default: 0", coding=True),
    }
    corrects_clusters = False
    proper_names = (*Model.proper_names, "Cox", "Fine")
    residual_kinds = ("deviance", "martingale")
    parameter_residual_kinds = ("score", "schoenfeld")
    outcome_type = OutcomeType(timed=True)
    procedure = _COXREG
    beyond_bounds = "the time is beyond the follow-up of their stratum, and is not extrapolated"

    @classmethod
    def from_options(cls, **options: Any) -> Model:
        model = cast(CoxModel, super().from_options(**options))
        check_choice("ties", model.ties, _TIES)
        check_choice("kind", model.kind, _KINDS)
        if not (stored := options.get("baseline")):
            return replace(model, delayed=options.get("delayed", False))
        size = max(len(each["drift"][0]) for each in stored if each["drift"])
        baseline = {each["stratum"]: Baseline.restored(each, size) for each in stored}
        return replace(model, delayed=options["delayed"], baseline=baseline)

    def saved_options(self) -> dict[str, Any]:
        curves = [{"stratum": key} | each.saved() for key, each in (self.baseline or {}).items()]
        return super().saved_options() | {"delayed": self.delayed, "baseline": curves}

    @property
    def _subdistribution(self) -> bool:
        return self.kind == "subdistribution"

    @cached_property
    def likelihood(self) -> PartialLikelihood:
        return PartialLikelihood(self.ties == "efron", self._subdistribution)

    @property
    def methods(self) -> tuple[str, ...]:
        return ("irls",) if self._subdistribution else ("irls", "firth")

    capabilities = (
        *(LIKELIHOOD, FIT_STATISTICS, UNIT_SCORES, RESIDUALS, LEVERAGE, RATIOS, RELATIVE_RISKS),
        *(EVENTS, RISK_SETS, RANKING, MEANS, RISKS, CALIBRATION),
    )

    def removes(self) -> Lacks:
        lacks = {TIMELESS: Lack("its risks depend on time", "Use plot.survival(fit, by=...).")}
        absolute = (MEANS, RISKS, CALIBRATION)
        if self.delayed:
            cause = "a person may have several start-stop rows, or have entered late"
            remedy = (
                "For standardize(), give data= with a row for each person. To judge the model, "
            )
            lacks[PEOPLE] = Lack(cause, remedy + "use auc() without times.")
        if self.baseline is None:
            cause = "a monotone likelihood leaves the baseline hazard undetermined"
            lacks |= dict.fromkeys(absolute, Lack(cause, 'Refit with ⟦method="firth"⟧.'))
        if self.info.outcome.competing and not self._subdistribution:
            cause = "the hazard of one cause does not give its risk where other events compete"
            remedy = 'Use ⟦kind="subdistribution"⟧, or cumulative_incidence().'
            lacks |= dict.fromkeys(absolute, Lack(cause, remedy))
        return lacks

    @property
    def needs_sandwich(self) -> bool:
        return self._subdistribution  # a row that stays on is in many risk sets, but has no events

    def bind(self, info: DesignInfo) -> Self:
        if not info.effects:
            raise ModelError(
                "A Cox model has no intercept. Add a predictor, or use kaplan_meier()."
            )
        return super().bind(info)

    def prepare(
        self, spec: ModelFrameSpec, frames: Parts[ModelFrame], data: Parts[ModelData]
    ) -> tuple[Self, Parts[ModelData], list[Note]]:
        delayed, notes = len(spec.formula.times) > 1, []
        if delayed and self._subdistribution:
            raise ModelError(
                "Fine and Gray's model needs each person's whole follow-up from time 0. Write "
                'Surv(time, status), or use ⟦kind="hazard"⟧.'
            )
        if isinstance(data, Partitioned):
            data = with_common_times(data, self.layout.size, self._subdistribution)
        every, eventful = data.total(_strata) if self.info.strata else ((), ())
        if idle := sorted(set(every) - set(eventful)):
            names = listing(map(self.info.stratum_name, idle), 3)
            cause = f"There are no events in the stratum {names}, which adds nothing to the fit."
            notes.append(Note("idle_strata", cause, "Merge it with another.", DataWarning))
        return replace(self, delayed=delayed), data, notes

    def estimate(
        self, data: Parts[ModelData], rows: int, control: Control, penalised: bool
    ) -> tuple[Model, Estimation]:
        model = replace(self, baseline=None)
        optimum = solve(model, data, rows, control, penalised)
        if optimum.separation is None:
            model = replace(model, baseline=baselines(model, optimum))
        return model, _CoxEstimation(optimum, optimum.problem)

    def checks(self, estimation: Estimation, robust: bool) -> Iterator[Note]:
        if robust and self.delayed and estimation.problem.parts.total(lambda d: d.cluster is None):
            cause = "The robust errors take each start-stop row as a different person."
            yield Note(
                "rows_as_people", cause, "If not, name the person with ⟦cluster=⟧.", scope="caveat"
            )

    def sample_size(self, counts: Counts) -> float:
        return counts.outcomes[1]  # the events, as R's survival package counts

    def informative_cases(self, cases: Floats) -> float:
        return float(cases[1])

    def predictor(self, estimate: Estimate, rows: int, times: Any = None) -> Predictor:
        levels = () if times is None else checked_times(times)
        return RiskPredictor(self, estimate, rows, "time", levels, baselines=self.baseline or {})

    def residuals(self, kind: str, eta: Floats, rows: ModelData) -> Floats:
        expected = at_risk(rows).expected
        raw = (rows.y - expected)[None]
        if kind == "martingale":
            return raw
        return np.asarray(np.sign(raw) * np.sqrt(2 * special.kl_div(rows.y, expected)))

    def parameter_residuals(self, kind: str, x: Floats, rows: ModelData) -> Floats:
        if kind == "schoenfeld":
            return np.where(rows.y[:, None] > 0, at_risk(rows).schoenfeld(x), np.nan)
        return at_risk(rows).scores(x)

    @property
    def title(self) -> str:
        if self._subdistribution:
            return "Fine-Gray regression"
        return "Cause-specific Cox regression" if self.info.outcome.competing else "Cox regression"

    @property
    def estimator(self) -> str:
        return f"partial likelihood with {self.ties.title()}'s rule for ties"

    @property
    def effect(self) -> Effect:
        return (
            Effect("subdistribution hazard ratio", "SHR") if self._subdistribution else HAZARD_RATIO
        )

    def outcome_phrase(self, label: str, roles: Mapping[str, Expression]) -> str:
        return f"the time to {label} = {self.info.outcome.levels[1]}"

    def design_sentences(self, roles: Mapping[str, Expression]) -> list[str]:
        strata, others = list(map(self.info.label, self.info.strata)), self.info.outcome.competing
        fate = "stayed in the risk sets" if self._subdistribution else "were censored then"
        sentences = {
            f"The baseline hazard was stratified by {listed(strata)}.": strata,
            f"People with a competing event ({listing(others)}) {fate}.": others,
            "Each row was at risk only after its start time, and N counts rows.": self.delayed,
        }
        return [text for text, applies in sentences.items() if applies]


def _strata(rows: ModelData) -> tuple[Counter[int], Counter[int]]:
    """The strata, and those with an event."""
    assert rows.stratum is not None
    every, eventful = (
        pd.unique(each).tolist() for each in (rows.stratum, rows.stratum[rows.y > 0])
    )
    return Counter(every), Counter(eventful)
