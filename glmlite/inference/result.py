"""A finished fit: what survives saving (`Result`), and the same with its rows (`Fitted`)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.base.notes import Note
from glmlite.data.partitions import Parts
from glmlite.design.info import DesignInfo
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData, code_rows
from glmlite.design.model_frame import Flow, ModelFrame
from glmlite.design.spec import ModelFrameSpec
from glmlite.inference.estimate import Estimate
from glmlite.inference.recipe import FitOptions
from glmlite.inference.sampling import SurveyDesign
from glmlite.likelihoods.glm import Glm
from glmlite.likelihoods.likelihood import Probabilities
from glmlite.models.model import Model
from glmlite.solvers.optimum import Optimum, plain_start
from glmlite.solvers.problem import Problem
from glmlite.solvers.restricted import maximise_within, span_of

R = TypeVar("R")


@dataclass(frozen=True)
class Counts:
    """`rows` is R's number of observations, `cases` the people, and `weight` their total weight.

    `outcomes` is the cases in each category of the outcome, where it has categories.
    """

    rows: float
    cases: float
    weight: float
    outcomes: tuple[float, ...]


@dataclass(frozen=True)
class FitStatistics:
    """Likelihood figures as R defines them. `case_llf` is that of one row for each case."""

    llf: float
    case_llf: float
    deviance: float
    pearson: float


@dataclass(frozen=True, eq=False)
class Result:
    """A fit without its rows."""

    spec: ModelFrameSpec
    recipe: FitOptions
    estimate: Estimate
    flow: Flow
    notes: tuple[Note, ...]
    converged: bool
    iterations: int
    on_boundary: bool

    @property
    def model(self) -> Model:
        return self.estimate.model

    @property
    def info(self) -> DesignInfo:
        return self.estimate.model.info

    @property
    def counts(self) -> Counts:
        raise self._no_rows("Counting the cases")

    @property
    def statistics(self) -> FitStatistics:
        raise self._no_rows("The likelihood")

    @property
    def null_deviance(self) -> float:
        raise self._no_rows("The null model")

    def with_rows(self, purpose: str) -> "Fitted":
        """This fit, if it still has its rows."""
        if not isinstance(self, Fitted):
            raise self._no_rows(purpose)
        return self

    def without_rows(self) -> "Result":
        """The fit alone, small enough to send to a worker."""
        return Result(*(getattr(self, field.name) for field in fields(Result)))

    def _no_rows(self, purpose: str) -> ModelError:
        return ModelError(
            f"{purpose} needs the rows of data, which a saved model does not hold. "
            "Fit the model to the data again."
        )

    @property
    def df_resid(self) -> float:
        if self.recipe.sampling == "survey" or self.recipe.method == "empirical":
            return self.estimate.df
        return self.counts.rows * self.model.likelihood.n_predictors - self.estimate.rank

    @property
    def n_parameters(self) -> int:
        """As counted by AIC: the coefficients, and any dispersion."""
        extra = (
            self.model.likelihood.theta is not None or self.model.likelihood.estimates_dispersion
        )
        return self.estimate.rank + extra

    @property
    def aic(self) -> float:
        return -2 * self.statistics.llf + 2 * self.n_parameters

    @property
    def bic(self) -> float:
        # Matched sets carry information by their cases, as R's survival package counts.
        size = self.counts.outcomes[1] if self.model.kind == "conditional" else self.counts.rows
        return float(-2 * self.statistics.llf + np.log(size) * self.n_parameters)


@dataclass(frozen=True, eq=False)
class Saved(Result):
    """A fit from a file, with the figures that were computed before it was saved."""

    stored: tuple[Counts, FitStatistics, float]

    @property
    def counts(self) -> Counts:
        return self.stored[0]

    @property
    def statistics(self) -> FitStatistics:
        return self.stored[1]

    @property
    def null_deviance(self) -> float:
        return self.stored[2]


@dataclass(frozen=True, eq=False)
class Fitted(Result):
    """A fit with its rows. Whatever needs a pass over them is computed when first asked for."""

    samples: Parts[ModelFrame]
    designs: Parts[ModelData]
    optimum: Optimum
    survey: SurveyDesign | None

    @property
    def maximum(self) -> Optimum:
        """The solution that likelihood tests and profiles start from."""
        return self.optimum.newton or self.optimum

    @cached_property
    def rowwise(self) -> Problem:
        """The solver's problem on the rows themselves, which it may have collapsed."""
        return replace(self.optimum.problem, parts=self.designs, likelihood=self.model.likelihood)

    @property
    def compact(self) -> Parts[ModelData]:
        """The rows, or their covariate patterns if the solver collapsed them."""
        return self.designs if self.recipe.method == "empirical" else self.optimum.problem.parts

    def code(self, sample: ModelFrame) -> ModelData | None:
        """A piece of `samples`, coded."""
        return code_rows(self.spec, self.info, sample)

    def total(self, function: Callable[[Floats, Compressed, ModelData], R]) -> R:
        """The sum of `function(eta, z, rows)` over the blocks, at the estimate."""
        return self.rowwise.total(self.optimum.point, function)

    def joined(self, function: Callable[[Floats, Compressed, ModelData], Floats]) -> Floats:
        """The arrays that `function` gives for the blocks, joined along their last axis."""
        return np.concatenate(self.total(lambda *block: [function(*block)]), axis=-1)

    @cached_property
    def neutral(self) -> Floats:
        """A start for refits that takes no account of the predictors."""
        return plain_start(self.model, self.maximum.problem.without_limit())

    @cached_property
    def counts(self) -> Counts:
        return count_cases(self.designs, self.model)

    @cached_property
    def statistics(self) -> FitStatistics:
        if self.recipe.method == "empirical":
            return FitStatistics(np.nan, np.nan, np.nan, np.nan)
        return statistics_at(self, self.rowwise, self.optimum.point)

    @cached_property
    def null_deviance(self) -> float:
        """The deviance with intercepts or thresholds and any offset, at the same theta."""
        if self.recipe.method == "empirical":
            return np.nan
        problem = self.optimum.problem
        constants = np.setdiff1d(np.arange(self.model.layout.size), self.model.slopes)
        basis, origin = span_of(self.optimum, constants), np.zeros(problem.layout.size)
        null = maximise_within(problem.without_limit(), basis, origin, [self.neutral])
        return self.statistics.deviance + 2 * (problem.sums(self.optimum.point).value - null.value)


def count_cases(designs: Parts[ModelData], model: Model) -> Counts:
    """Count the rows, the cases and each outcome."""

    def count(design: ModelData) -> Floats:
        total: Floats = np.zeros(1)
        for rows in design.blocks(2**16):
            shares = rows.y if model.has_categories else np.array([1 - rows.y, rows.y])
            sizes = [rows.copies.sum(), rows.cases.sum(), rows.weight.sum()]
            total = total + np.r_[sizes, shares @ rows.cases]
        return total

    rows, cases, weight, *outcomes = np.round(designs.total(count), 9).tolist()
    return Counts(rows, cases, weight, tuple(outcomes) if model.info.outcome.levels else ())


def statistics_at(fitted: Fitted, problem: Problem, point: Floats) -> FitStatistics:
    """The likelihood figures at any point."""
    likelihood = problem.likelihood

    def sums(dispersion: float) -> list[float]:
        def block(eta: Floats, _: Compressed, rows: ModelData) -> Floats:
            llf = likelihood.log_likelihoods(eta, rows, dispersion).sum()
            constant = 0.0
            if isinstance(likelihood, Probabilities):
                constant = likelihood.log_arrangements(rows).sum()
            deviance, pearson = likelihood.deviances(eta, rows), likelihood.pearson(eta, rows)
            return np.array([llf, llf - constant, deviance.sum(), pearson.sum()])

        return list(map(float, problem.total(point, block)))

    llf, case_llf, deviance, pearson = sums(1.0)
    if isinstance(likelihood, Glm) and likelihood.estimates_dispersion and np.isfinite(llf):
        counts = fitted.counts
        dispersion = likelihood.family.likelihood_dispersion(deviance, counts.rows, counts.weight)
        llf = case_llf = sums(dispersion)[0] if dispersion > 0 else np.inf
    if fitted.recipe.sampling == "survey":  # a weighted pseudo-likelihood is not a likelihood
        llf = case_llf = np.nan
    return FitStatistics(llf, case_llf, deviance, pearson)


def result_of(fit: object) -> Result:
    """What lies behind the user's `Fit`."""
    result = getattr(fit, "_result", None)
    if not isinstance(result, Result):
        raise ModelError(
            "This needs a fit from glm(), multinomial(), ordinal() or conditional(), not a "
            f"{type(fit).__name__}."
        )
    return result


def results_of(fits: object) -> list[Result]:
    """The same for one fit or several, in any nesting of lists."""
    if isinstance(fits, Iterable) and not isinstance(fits, str | pd.DataFrame):
        return [result for each in fits for result in results_of(each)]
    return [result_of(fits)]
