"""The protocol of a model. docs/contributing.md adds one, step by step.

A model is a frozen dataclass of its options. It must give its `key`, `title`, `likelihood` and
`capabilities`. Everything else has a default that suits one linear predictor and independent rows.
"""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.errors import DataWarning, ModelError, counted
from glmlite.base.notes import Note
from glmlite.data.levels import Level
from glmlite.data.partitions import Parts
from glmlite.design.info import INTERCEPT, DesignInfo, Term, Variable
from glmlite.design.model_data import ModelData
from glmlite.design.model_frame import Flow, ModelFrame
from glmlite.design.spec import ModelFrameSpec, OutcomeType
from glmlite.formula.expression import Expression
from glmlite.formula.parsing import columns_of
from glmlite.models.prediction import Predictor
from glmlite.models.procedures import GENLIN, Procedure
from glmlite.results.capabilities import EVENTS, Capability, Lacks
from glmlite.results.components import Component, GroupEffects, pool_components
from glmlite.results.estimate import Counts, Estimate
from glmlite.results.estimation import Estimation
from glmlite.solvers.control import Control
from glmlite.solvers.linear_model import LinearModel
from glmlite.solvers.optimum import solve

ALL_OUTCOMES = "all"


@dataclass(frozen=True)
class Option:
    """A keyword argument of the model, and its flag. A `column` is one of the data's, with a part
    outside the formula. One for `coding` goes to `make_spec`, and any other to the model.
    `parse` reads the values of a flag that may be repeated."""

    help: str
    choices: Sequence[str] = ()
    column: bool = False
    coding: bool = False
    required: bool = False
    parse: Callable[[list[str]], object] | None = None


def switch(values: list[str]) -> object:
    """The `parse` of an option that is true or false."""
    return {"true": True, "false": False}.get(values[-1].lower(), values[-1])


EVENT = Option("the value of the outcome that is the event", coding=True)


@dataclass(frozen=True)
class Effect:
    """What a coefficient is, or for a ratio its exponential: in full, and in a table's header."""

    name: str
    short: str
    is_ratio: bool = True


ODDS_RATIO, RISK_RATIO = Effect("odds ratio", "OR"), Effect("risk ratio", "RR")
RATE_RATIO, HAZARD_RATIO = Effect("incidence rate ratio", "IRR"), Effect("hazard ratio", "HR")


@dataclass(frozen=True)
class Parameter:
    """A parameter's `name`, and the `outcome` whose equation it is in. A slope has a `term`, and
    the level of each variable in it; an intercept, a threshold or a variance has none."""

    name: str
    outcome: str
    term: Term | None = None
    parts: tuple[tuple[Variable, str], ...] = ()


def missing_clusters(flow: Flow, clusters: Sequence[Expression]) -> list[Note]:
    """Warn of rows that were left out because they are in no cluster."""
    missing, remedy = flow.missing_by_column, "If they are unrelated, give each its own value."
    counts = {name: counted(missing[name], "row") for name in columns_of(clusters) if missing[name]}
    causes = (f"The cluster {name} is missing in {n}, left out." for name, n in counts.items())
    return [Note("missing_cluster", cause, remedy, DataWarning) for cause in causes]


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(LinearModel):
    """Whatever differs from one model to another. Any `components` are found in fitting."""

    components: tuple[Component, ...] = ()

    key: ClassVar[str]
    options: ClassVar[Mapping[str, Option]] = {}
    shared_options: ClassVar[tuple[str, ...]] = ("weights", "freq", "cluster", "survey")
    # What its independent units are called, if they are groups of rows. `prepare` marks them.
    units: ClassVar[str] = ""
    # Whether people were chosen by their outcome, so that its share among them means nothing.
    case_control: ClassVar[bool] = False
    # Whether clustered errors have the factor G / (G - 1). Each model follows its own custom in R.
    corrects_clusters: ClassVar[bool] = True
    residual_kinds: ClassVar[tuple[str, ...]] = ("deviance", "pearson", "response")
    parameter_residual_kinds: ClassVar[tuple[str, ...]] = ()
    # A parameter outside the linear predictors, which tests and profiles hold at its estimate.
    held_fixed: ClassVar[str] = ""
    # If it models the dependence within clusters, where its own standard errors come from.
    modelled_errors: ClassVar[str] = ""
    proper_names: ClassVar[tuple[str, ...]] = ("Wald", "Poisson", "Cauchit", "Gaussian")
    takes_random_terms: ClassVar[bool] = False

    @classmethod
    def from_options(cls, **options: Any) -> "Model":
        """The model, from the user's options or from `saved_options`."""
        return cls(**{name: value for name, value in options.items() if name in cls.options})

    def saved_options(self) -> dict[str, Any]:
        """What a saved file must hold: JSON's types, families and links."""
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name in self.options}

    # What it takes, and what it has been shown to support.

    @property
    def outcome_type(self) -> OutcomeType:
        return OutcomeType()

    @property
    def methods(self) -> tuple[str, ...]:
        return ("irls",)

    @property
    @abstractmethod
    def capabilities(self) -> Collection[Capability]:
        """Those of `results.capabilities` that it has."""

    def removes(self) -> Lacks:
        """What this fit lacks though the model may have it, with the reason."""
        return {}

    @property
    def needs_sandwich(self) -> bool:
        """Whether the information alone gives no valid errors."""
        return False

    # Fitting.

    def bind(self, info: DesignInfo) -> Self:
        """The model of this design, or an error if the design does not suit it."""
        return replace(self, info=info)

    def for_terms(self, origins: Mapping[str, str]) -> Self:
        """The model for a refit, whose terms each stand for one of these by name."""
        return self

    def freed(self, terms: Sequence[Term], separate_cuts: bool = False) -> Self:
        """The model in which these terms no longer share one slope."""
        return self

    def check_rows(self, frame: ModelFrame, data: ModelData) -> None:
        """Refuse rows that the model cannot have."""

    def prepare(
        self, spec: ModelFrameSpec, frames: Parts[ModelFrame], data: Parts[ModelData]
    ) -> tuple[Self, Parts[ModelData], list[Note]]:
        """The model and its rows, after any work on all the rows together."""
        return self, data, []

    def estimate(
        self, data: Parts[ModelData], rows: int, control: Control, penalised: bool
    ) -> tuple["Model", Estimation]:
        """The model as fitted, and its maximum."""
        optimum = solve(self, data, rows, control, penalised)
        return self, Estimation(optimum, optimum.problem.on(data))

    @property
    def observed_bread(self) -> bool:
        """Whether a sandwich is made with the observed information."""
        return False

    def checks(self, estimation: Estimation, robust: bool) -> Iterator[Note]:
        """Notes on the fit. They are found when first read, so they may take a pass of the rows."""
        return iter(())

    def pooled(self, models: Sequence[Self]) -> Self:
        """This model as a summary of those fitted to some imputed sets."""
        return replace(self, components=pool_components([each.components for each in models]))

    # Parameters.

    @property
    def equations(self) -> list[str]:
        """The name of each linear predictor."""
        return [self.info.outcome.name]

    @property
    def slopes_differ(self) -> bool:
        """Whether the parameters are keyed by outcome as well as by term."""
        return False

    @cached_property
    def parameters(self) -> list[Parameter]:
        parameters, equations = [], [*self.equations, ALL_OUTCOMES]
        for column, predictor in zip(self.layout.columns, self.layout.predictors, strict=True):
            heading, outcome = self.info.headings[self.columns[column]], equations[predictor]
            if heading.term.variables:
                parameters.append(Parameter(heading.name, outcome, heading.term, heading.parts))
            else:
                parameters.append(Parameter(outcome if self.has_thresholds else INTERCEPT, outcome))
        return parameters

    @cached_property
    def keys(self) -> list[Any]:
        """The keys of `Fit.params`."""
        return [(p.outcome, p.name) if self.slopes_differ else p.name for p in self.parameters]

    @property
    def has_thresholds(self) -> bool:
        return False

    @property
    def zero_start(self) -> Floats:
        return np.zeros(self.layout.size)

    @property
    def theta(self) -> float | None:
        """The shape of a mixing distribution, where there is one."""
        return None

    @property
    def other_parameters(self) -> int:
        """How many it has that are no coefficients, such as a dispersion."""
        return int(bool(self.held_fixed or self.likelihood.estimates_dispersion))

    @property
    def restricted(self) -> bool:
        """Whether the likelihood is that of the residuals, and so depends on the fixed effects."""
        return False

    @property
    def approximation(self) -> int:
        """The points with which the likelihood is integrated; 0 if it is exact."""
        return 0

    def sample_size(self, counts: Counts) -> float:
        """The n of the BIC."""
        return counts.rows

    def informative_cases(self, cases: Floats) -> float:
        """The events that the slopes have to share, from the cases with each outcome."""
        return float(cases.min()) * self.likelihood.n_predictors

    def generalises(self, other: "Model") -> bool:
        """Whether, with the same terms, this model can reproduce every fit of the other."""
        mine, theirs = self.info.outcome.levels, other.info.outcome.levels
        link = self.likelihood.link.name
        symmetric = link in ("logit", "probit", "cauchit", "identity") and mine == theirs[::-1]
        same = link == other.likelihood.link.name and other.likelihood.name in self.special_cases
        random = self.info.covariances >= other.info.covariances
        return same and random and (mine == theirs or symmetric)

    @property
    def special_cases(self) -> Mapping[str, str]:
        """The likelihoods that it holds, by name, with what is 0 at the edge of its range there."""
        return {self.likelihood.name: ""}

    def on_edge(self, other: "Model") -> list[str]:
        """What is at the edge of its range in a model that this one generalises."""
        variances = [
            f"the variance of {'' if name == INTERCEPT else f'{name} in '}{term.name}"
            for term in self.info.random
            for name in term.names
            if (term.key, frozenset([name])) not in other.info.covariances
        ]
        return list(filter(None, [*variances, self.special_cases[other.likelihood.name]]))

    # Predictions.

    @property
    def categories(self) -> tuple[Level, ...]:
        """The outcomes that have a prediction each; none, if there is one prediction."""
        return self.info.outcome.levels if self.outcome_type.categories else ()

    def predictor(self, estimate: Estimate, rows: int, times: Any = None) -> Predictor:
        """Predictions and their gradients, for data of about this many rows."""
        if times is not None:
            raise ModelError("⟦times=⟧ is for a model of times to an event. Leave it out.")
        return Predictor(self, estimate, rows, "outcome" * bool(self.categories), self.categories)

    def parameter_residuals(self, kind: str, x: Floats, rows: ModelData) -> Floats:
        """Of the `parameter_residual_kinds`, which are linear in the solver's columns `x`."""
        raise ModelError(f"This model has no {kind} residuals. Use another kind.")

    def residuals(self, kind: str, eta: Floats, rows: ModelData) -> Floats:
        """For one copy of each row. Several categories give a deviance residual no sign."""
        likelihood, mean = self.likelihood, self.likelihood.mean(eta)
        raw = rows.y - mean
        if kind == "response":
            return raw
        if kind == "working":
            return np.asarray(raw / likelihood.mean_gradient(eta)[0])
        if self.categories and kind == "pearson":
            return np.where(raw == 0, 0, raw * np.sqrt(rows.weight / rows.copies / mean))
        squares = (likelihood.pearson if kind == "pearson" else likelihood.deviances)(eta, rows)
        sizes = np.sqrt(squares / rows.copies)[None]
        return sizes if self.categories else np.sign(raw) * sizes

    def group_effects(self) -> list[GroupEffects]:
        """Of each grouping, where there are random effects."""
        return []

    # Wording.

    @property
    @abstractmethod
    def title(self) -> str:
        """Such as `Logistic regression`."""

    @property
    def procedure(self) -> Procedure:
        return GENLIN

    @property
    def estimator(self) -> str:
        return "maximum likelihood"

    @property
    def distribution(self) -> str:
        """The outcome's, as a sentence would begin with it."""
        return self.likelihood.name[:1].upper() + self.likelihood.name[1:]

    @property
    def effect(self) -> Effect:
        link = self.likelihood.link.name
        plain = Effect(f"coefficient on the {link} scale", "Coefficient", is_ratio=False)
        return ODDS_RATIO if link == "logit" else plain

    @property
    def counts_events(self) -> bool:
        """Whether the total of the outcome is a number of events."""
        return not self.categories and EVENTS in self.capabilities

    @property
    def against(self) -> Level | None:
        """The category that each of the others is compared with, if there is one."""
        return None

    def outcome_phrase(self, label: str, roles: Mapping[str, Expression]) -> str:
        """What is modelled, such as `low = 1 (against 0)`."""
        outcome = self.info.outcome
        if outcome.form == "counts":
            return f"{outcome.levels[1]} against {outcome.levels[0]}"
        if outcome.form == "events":
            return f"{label} out of {roles['trials'].text}"
        if outcome.form in ("category", "number") and outcome.levels:
            return f"{label} = {outcome.levels[1]} (against {outcome.levels[0]})"
        return label

    def parameter_label(self, place: int) -> str:
        """A parameter as a reader knows it, such as `Race = Other`."""
        parameter, label = self.parameters[place], self.info.label
        parts = [label(v) + f" = {level}" * bool(v.levels) for v, level in parameter.parts]
        return " × ".join(parts) or parameter.name

    def within_sentence(self, text: str) -> str:
        """Its title, or the like, with a capital only if that belongs to a name."""
        return text if text.startswith(self.proper_names) else text[0].lower() + text[1:]

    def reading(self, how: str) -> str:
        """A sentence on what the effects are, where they might be taken for something else."""
        return f"Each {self.effect.name} is {how}."

    def group_title(self, outcome: str) -> str:
        """The heading of one equation's rows."""
        return outcome

    @property
    def equation(self) -> str:
        """The model written out, where its name leaves the signs in doubt."""
        return ""

    @property
    def free_terms(self) -> list[Term]:
        """The terms whose slopes differ between the equations, where they need not."""
        return []

    def design_sentences(self, roles: Mapping[str, Expression]) -> list[str]:
        """What a paper's methods say of the model's own columns."""
        return []

    @property
    def component_notes(self) -> list[str]:
        """How to read the `components`."""
        return []

    @property
    def boundary(self) -> tuple[str, str]:
        """What it means for the maximum to lie on a bound of the likelihood, and the remedy."""
        return "some rows have a fitted mean of 0", "Use the log link."

    @property
    def beyond_bounds(self) -> str:
        """Why rows beyond such a bound have no prediction."""
        return "the model gives them an impossible mean, such as a risk above 1"
