"""A finished fit: what survives saving (`Result`), and the same with its rows (`Fitted`)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from glmlite.base import limits
from glmlite.base.arrays import Floats
from glmlite.base.matrices import row_lengths, unit_columns
from glmlite.base.notes import Note
from glmlite.data.kept import KeptData
from glmlite.data.partitions import Partitioned, Parts
from glmlite.data.sets import repeats
from glmlite.design.info import DesignInfo
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.design.model_frame import Flow, ModelFrame
from glmlite.design.spec import ModelFrameSpec
from glmlite.fitting.methods import METHODS, Method
from glmlite.fitting.sampling import Sampling
from glmlite.fitting.weights import Weighting
from glmlite.likelihoods.likelihood import STILL
from glmlite.models.prediction import Predictor, pooled_predictor
from glmlite.models.protocol import Model
from glmlite.results.capabilities import (
    DATA,
    EVENTS,
    FIT_STATISTICS,
    FULL_MATRIX,
    IN_MEMORY,
    LEVERAGE,
    LIKELIHOOD,
    MAXIMUM,
    PROBABILITIES,
    RESAMPLING,
    RESIDUALS,
    ROWS,
    UNPENALISED,
    Capability,
    Lack,
    Lacks,
)
from glmlite.results.estimate import Counts, Estimate
from glmlite.results.estimation import Estimation
from glmlite.solvers.control import Control
from glmlite.solvers.optimum import Optimum
from glmlite.solvers.problem import Problem
from glmlite.solvers.restricted import Submodels

_FEW_EVENTS = 10
_SAVED = Lack(
    "it needs the rows of data, which a saved model does not hold",
    "Fit the model to the data again.",
)
_PARTITIONED = Lack(
    "it needs all the rows in one place, so it cannot run on a Dask frame",
    "⟦Use a pandas frame: data.compute(), or a sample of it‖Leave out --engine dask⟧.",
)
_TOO_WIDE = Lack(
    f"it needs a matrix of all the coefficients, and there are more than {limits.COEFFICIENTS:,}",
    "Merge levels of the largest factor.",
)
_POOLED = Lack(
    "it has no rule for pooling over imputed data sets",
    "Fit the model to each set by itself, such as imputed[0], and run it on those fits.",
)
_POOLED_LIKELIHOOD = Lack(
    "a fit pooled over imputed data sets has no likelihood", "Use Wald tests."
)


@dataclass(frozen=True)
class FitOptions:
    """Which model to fit, and how. It is `pooled` if the data are several imputed sets."""

    model: Model
    method: Method = METHODS["irls"]
    sampling: Sampling = field(default_factory=Sampling)
    control: Control = field(default_factory=Control)
    pooled: bool = False

    @property
    def eliminated(self) -> int:
        """How many coefficients belong to a large factor whose matrices are never formed."""
        factor, plain = self.model.info.large_factor, self.method == METHODS["irls"]
        able = self.model.eliminates and self.sampling.eliminates and plain and not self.pooled
        return len(factor.columns) if factor and able else 0

    def lack(self, need: Capability) -> Lack | None:
        """Why the model, its sampling or its method rules something out, if one of them does."""
        if lack := self.model.removes().get(need):
            return lack
        if self.pooled and need in (LIKELIHOOD, FIT_STATISTICS):
            return _POOLED_LIKELIHOOD
        if need is FULL_MATRIX and self.model.layout.size > limits.COEFFICIENTS:
            return _TOO_WIDE
        if need.absence is not None and need not in self.model.capabilities:
            return need.absence
        return self.sampling.removes().get(need) or self.method.removes(self.model).get(need)


@dataclass(frozen=True)
class FitStatistics:
    """Likelihood figures as R defines them. `case_llf` is that of one row for each case."""

    llf: float = np.nan
    case_llf: float = np.nan
    deviance: float = np.nan
    pearson: float = np.nan


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A fit without its rows. It has `stored` the counts, statistics and null deviance. One that is
    pooled has the fits to its imputed `sets`."""

    spec: ModelFrameSpec
    options: FitOptions
    estimate: Estimate
    flow: Flow
    found: tuple[Note, ...]
    converged: bool
    iterations: int
    on_boundary: bool
    stored: tuple[Counts, FitStatistics, float] = None  # type: ignore[assignment]
    sets: Sequence["Result"] = ()

    @property
    def model(self) -> Model:
        return self.options.model

    @property
    def sampling(self) -> Sampling:
        return self.options.sampling

    @property
    def info(self) -> DesignInfo:
        return self.options.model.info

    def lack(self, *needs: Capability) -> Lack | None:
        """The reason for the first of these that the fit lacks."""
        lacks = (self.options.lack(need) or self._removed.get(need) for need in needs)
        return next(filter(None, lacks), None)

    def has(self, *needs: Capability) -> bool:
        return self.lack(*needs) is None

    def require(self, purpose: str, *needs: Capability, remedy: str = "") -> None:
        """The one check: refuse unless the fit has all that the purpose needs."""
        if lack := self.lack(*needs):
            raise lack.error(purpose, "" if lack in (_SAVED, _POOLED) else remedy)

    def with_rows(self, purpose: str) -> "Fitted":
        """This fit, if it still has its rows."""
        self.require(purpose, ROWS)
        return cast(Fitted, self)

    def with_data(self, purpose: str) -> "Sampled":
        """This fit, if it still has its rows, though they may be in several imputed sets."""
        self.require(purpose, DATA)
        return cast(Sampled, self)

    @cached_property
    def _removed(self) -> Lacks:
        lacks = dict(self._lacks_of_rows())
        if self.sets:
            lacks |= dict.fromkeys([ROWS, RESIDUALS, LEVERAGE, RESAMPLING], _POOLED)
            for need in {need for each in self.sets for need in each.model.removes()}:
                lacks.setdefault(need, next(filter(None, (s.lack(need) for s in self.sets))))
        return lacks

    def _lacks_of_rows(self) -> Lacks:
        return dict.fromkeys([ROWS, DATA, IN_MEMORY, LIKELIHOOD], _SAVED)

    @property
    def counts(self) -> Counts:
        return self.stored[0]

    @property
    def statistics(self) -> FitStatistics:
        return self.stored[1]

    @property
    def null_deviance(self) -> float:
        return self.stored[2]

    @property
    def recorded(self) -> tuple[Note, ...]:
        """The notes that a saved file must hold."""
        return self.found

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        slopes = len(np.setdiff1d(self.model.slopes, self.estimate.redundant))
        if not slopes or not self.has(EVENTS):
            return self.recorded
        events = self.model.informative_cases(np.array(self.counts.outcomes)) / slopes
        cause = f"Few events: there are {events:.1f} for each coefficient, where {_FEW_EVENTS} is "
        cause += "the usual minimum, so the estimates may be unstable and too far from 0."
        remedy = "Consider fewer terms" + ', or ⟦method="firth"⟧' * may_penalise(self.options)
        note = Note("few_events", cause, f"{remedy}.", scope="caveat")
        return self.recorded + (note,) * (events < _FEW_EVENTS)

    @property
    def caveats(self) -> list[Note]:
        return [note for note in self.notes if note.scope in ("caveat", "reading")]

    @cached_property
    def comparisons(self) -> Estimate:
        return as_comparisons(self.model, self.estimate)

    @property
    def df_resid(self) -> float:
        if np.isfinite(self.estimate.df):
            return self.estimate.df
        return self.counts.rows * self.model.likelihood.n_predictors - self.estimate.rank

    @property
    def criteria(self) -> Mapping[str, float]:
        """What compares fits that have no AIC."""
        return {}

    @property
    def n_parameters(self) -> int:
        """As counted by AIC: the coefficients, and any dispersion or variances."""
        return self.estimate.rank + self.model.other_parameters

    @property
    def aic(self) -> float:
        return -2 * self.statistics.llf + 2 * self.n_parameters

    @property
    def bic(self) -> float:
        size = self.model.sample_size(self.counts)
        return float(-2 * self.statistics.llf + np.log(size) * self.n_parameters)

    @property
    def rows_are_units(self) -> bool:
        """Whether rows hold several people, whom the errors do not take as independent."""
        doubted = self.sampling.robust or self.model.likelihood.estimates_dispersion
        return doubted and self.info.outcome.form in ("counts", "events", "proportion")

    @property
    def overdispersion(self) -> float:
        """How much more than independent people the outcomes vary, where the fit allows for it."""
        scaled = self.sampling.weighted and self.model.likelihood.estimates_dispersion
        if not (self.rows_are_units or scaled):
            return 1.0
        df = self.counts.rows * self.model.likelihood.n_predictors - self.estimate.rank
        return self.statistics.pearson / df if df > 0 else np.nan

    def predictors(self, times: Any = None) -> Callable[[int], Predictor]:
        """The predictor for any number of rows. It is small enough to send to a worker."""
        own = partial(self.model.predictor, self.estimate, times=times)
        if not self.sets or type(own(0)) is Predictor:  # x'b of the pooled b is itself pooled
            return own
        return partial(pooled_predictor, own, [each.predictors(times) for each in self.sets])


@dataclass(frozen=True, eq=False, kw_only=True)
class Sampled(Result):
    """A fit with its rows. Whatever needs a pass over them is computed when first asked for.

    `provenance` are those of the notes that say how the rows were imputed or weighted, and
    `weighting` is what `ipw` did.
    """

    frames: Parts[ModelFrame]
    data: Parts[ModelData]
    provenance: tuple[Note, ...] = ()
    kept: KeptData = field(default_factory=KeptData)
    weighting: Weighting | None = None

    def _lacks_of_rows(self) -> Lacks:
        return {IN_MEMORY: _PARTITIONED} if isinstance(self.data, Partitioned) else {}

    @property
    def each(self) -> Sequence["Fitted"]:
        """The fit to each imputed set, or this one."""
        return cast(Sequence[Fitted], self.sets or [self])

    @cached_property
    def counts(self) -> Counts:
        totals = self.data.total(_count) / repeats(self.data)
        rows, cases, weight, *outcomes = np.round(totals, 9).tolist()
        return Counts(rows, cases, weight, tuple(outcomes) if self.info.outcome.levels else ())


@dataclass(frozen=True, eq=False, kw_only=True)
class Fitted(Sampled):
    """A fit to one data set."""

    estimation: Estimation

    @property
    def criteria(self) -> Mapping[str, float]:
        return self.estimation.criteria

    @property
    def optimum(self) -> Optimum:
        return self.estimation.optimum

    @property
    def maximum(self) -> Optimum:
        """The solution that likelihood tests and profiles start from."""
        return self.optimum.newton or self.optimum

    @cached_property
    def rowwise(self) -> Problem:
        """The model's problem on the rows themselves."""
        return replace(self.optimum.problem, parts=self.data, likelihood=self.model.likelihood)

    @property
    def compact(self) -> Parts[ModelData]:
        """The rows, or their covariate patterns if the solver collapsed them."""
        return self.optimum.problem.parts if self.has(MAXIMUM) else self.data

    def whole(self) -> tuple[ModelFrame, ModelData]:
        """The rows of a fit that has them in memory."""
        return self.frames.whole("This"), self.data.whole("This")[:]

    def joined(self, function: Callable[[Floats, Compressed, ModelData], Floats]) -> Floats:
        """The arrays that `function(eta, z, rows)` gives for the blocks, along their last axis."""
        blocks = self.rowwise.total(self.optimum.point, lambda *block: [function(*block)])
        return np.concatenate(blocks, axis=-1)

    @cached_property
    def submodels(self) -> Submodels:
        return Submodels(self.model, self.maximum)

    @cached_property
    def recorded(self) -> tuple[Note, ...]:
        return (*self.found, *self.model.checks(self.estimation, self.sampling.robust))

    @cached_property
    def statistics(self) -> FitStatistics:
        return self.statistics_at(self.rowwise, self.optimum.point)

    @cached_property
    def _value(self) -> float:
        """What the solver maximised, without any penalty."""
        if self.has(LIKELIHOOD, UNPENALISED):
            return self.optimum.run.sums.value
        return self.optimum.problem.sums(self.optimum.point).value

    @property
    def case_llf(self) -> float:
        """That of the `statistics`. For probabilities the solver has found it already."""
        known = self.has(PROBABILITIES, FIT_STATISTICS)
        known &= not self.model.likelihood.estimates_dispersion
        return self._value if known else self.statistics.case_llf

    @cached_property
    def explained_deviance(self) -> float:
        """Against intercepts or thresholds and any offset, at the same theta."""
        if not self.has(MAXIMUM) or self.model.restricted:
            return np.nan
        with np.errstate(all="ignore"):
            return 2 * (self._value - self.submodels.null.value)

    @property
    def null_deviance(self) -> float:
        return self.statistics.deviance + self.explained_deviance

    def statistics_at(self, problem: Problem, point: Floats) -> FitStatistics:
        """The likelihood figures at any point."""
        likelihood = problem.likelihood
        if not self.has(MAXIMUM):
            return FitStatistics()
        if (whole := problem.integrated(point)) is not None:
            return FitStatistics(whole, whole, -2 * whole)

        def sums(dispersion: float) -> list[float]:
            def block(eta: Floats, _: Compressed, rows: ModelData) -> Floats:
                llf = likelihood.log_likelihoods(eta, rows, dispersion).sum()
                by_case = llf - likelihood.log_arrangements(rows).sum()
                deviance, pearson = likelihood.deviances(eta, rows), likelihood.pearson(eta, rows)
                return np.array([llf, by_case, deviance.sum(), pearson.sum()])

            return list(map(float, problem.total(point, block)))

        llf, case_llf, deviance, pearson = sums(1.0)
        if not self.has(FIT_STATISTICS):  # a weighted pseudo-likelihood is not a likelihood
            llf = case_llf = np.nan
        if likelihood.estimates_dispersion and np.isfinite(llf):
            scale = likelihood.likelihood_dispersion(deviance, self.counts.rows, self.counts.weight)
            llf = case_llf = sums(scale)[0] if scale > 0 else np.inf
        return FitStatistics(llf, case_llf, deviance, pearson)


def _count(data: ModelData) -> Floats:
    total: Floats = np.zeros(1)
    for rows in data.blocks(2**16):
        sizes = [rows.copies.sum(), rows.cases.sum(), rows.weight.sum()]
        total = total + np.r_[sizes, shares(rows) @ rows.cases]
    return total


def shares(rows: ModelData) -> Floats:
    """The observed proportion in each category; for a binary outcome, non-event then event."""
    return rows.y if rows.categories else np.array([1 - rows.y, rows.y])


def may_penalise(options: FitOptions) -> bool:
    """Whether Firth's method is a remedy that is still open."""
    offered = any(METHODS[name].penalised for name in options.model.methods)
    offered &= options.lack(FULL_MATRIX) is None
    return offered and not options.method.penalised and not options.sampling.robust


def as_comparisons(model: Model, estimate: Estimate) -> Estimate:
    """The estimate without the coefficients that do not compare what their names say.

    When a redundant column is dropped, those that it depends on take up its effect. That is
    harmless only if a whole main effect goes: the fit is then that of the model without it.
    """
    if not len(redundant := estimate.redundant):
        return estimate
    unidentified, alone = estimate.unidentified, np.zeros(estimate.unidentified.shape[1], bool)
    for term in model.info.effects:
        if len(term.variables) == 1 and np.isin(places := model.places_of(term), redundant).all():
            alone[np.searchsorted(redundant, places)] = True
    own = unit_columns(len(unidentified), np.resize(redundant, len(alone)), alone)
    unidentified = unidentified * ~alone + own
    mixed = row_lengths(unidentified[:, : len(redundant)]) >= STILL
    return replace(
        estimate, values=np.where(mixed, np.nan, estimate.values), unidentified=unidentified
    )
