"""Generalised linear models: a family and a link."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np

from glmlite.base.errors import ConvergenceWarning, check_choice
from glmlite.base.notes import Note
from glmlite.data.partitions import Parts
from glmlite.design.model_data import ModelData
from glmlite.design.model_frame import ModelFrame
from glmlite.design.spec import OutcomeType
from glmlite.likelihoods.families import (
    FAMILIES,
    Binomial,
    Family,
    NegativeBinomial,
    Poisson,
    QuasiPoisson,
)
from glmlite.likelihoods.glm import Glm, glm_likelihood
from glmlite.likelihoods.links import CUMULATIVE_LINKS, LINKS, Link, choose_link
from glmlite.models.procedures import GENLIN, LOGISTIC, Procedure
from glmlite.models.protocol import (
    EVENT,
    HAZARD_RATIO,
    ODDS_RATIO,
    RATE_RATIO,
    RISK_RATIO,
    Effect,
    Model,
    Option,
)
from glmlite.models.theta import ThetaEstimation, excess_variance, family_of, with_theta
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
    TWO_OUTCOMES,
    UNIT_SCORES,
    WORKING_MODEL,
    Capability,
)
from glmlite.results.estimation import Estimation
from glmlite.solvers.control import Control
from glmlite.solvers.optimum import can_eliminate, solve

_BINOMIAL_TITLES = {
    "logit": "Logistic",
    "probit": "Probit",
    "cloglog": "Complementary log-log",
    "loglog": "Log-log",
    "cauchit": "Cauchit",
    "log": "Log-binomial",
    "identity": "Linear binomial",
}
_DISTRIBUTIONS = {
    "quasibinomial": "Quasi-binomial",
    "quasipoisson": "Quasi-Poisson",
    "negative_binomial": "Negative binomial",
}
_OVERDISPERSED = 1.5


@dataclass(frozen=True, eq=False, kw_only=True)
class GlmModel(Model):
    """With the defaults, logistic regression."""

    family: Family = FAMILIES["binomial"]
    link: Link = LINKS["logit"]

    key = "glm"
    options: ClassVar = {
        "family": Option("default: binomial", list(FAMILIES)),
        "link": Option("default: the model's usual one", list(LINKS)),
        "event": EVENT,
        "trials": Option("the denominators, when the outcome counts events", column=True),
    }
    residual_kinds = (*Model.residual_kinds, "working")

    @classmethod
    def from_options(cls, **options: Any) -> Model:
        family, link = options.get("family", "binomial"), options.get("link")
        if not isinstance(family, Family):
            check_choice("family", family, list(FAMILIES))
            family = FAMILIES[family]
        link = choose_link(family.links[0] if link is None else link, family.links)
        if isinstance(family, NegativeBinomial):
            theta = float(options.get("theta", np.inf))
            return NegativeBinomialModel(family=NegativeBinomial(theta), link=link)
        return cls(family=family, link=link)

    def saved_options(self) -> dict[str, Any]:
        return super().saved_options() | ({} if self.theta is None else {"theta": self.theta})

    @property
    def theta(self) -> float | None:
        return float(self.family.theta) if isinstance(self.family, NegativeBinomial) else None

    @property
    def special_cases(self) -> Mapping[str, str]:
        return {**super().special_cases, **({Poisson.name: "overdispersion"} if self.theta else {})}

    @cached_property
    def likelihood(self) -> Glm:
        return glm_likelihood(self.family, self.link)

    @property
    def eliminates(self) -> bool:
        return self.key == GlmModel.key and can_eliminate(self)

    @property
    def outcome_type(self) -> OutcomeType:
        kind = self.family.outcome_kind
        return OutcomeType(binary=kind != "number", fractions=kind == "proportion")

    @property
    def methods(self) -> tuple[str, ...]:
        if type(self.family) is Binomial:
            ascents = ("gradient", "sgd") * (self.link.name in CUMULATIVE_LINKS)
            return ("irls", "firth", *ascents, "empirical")
        return ("irls", "firth") if type(self.family) is Poisson else ("irls",)

    @cached_property
    def capabilities(self) -> Collection[Capability]:
        binary, effect = bool(self.info.outcome.levels), self.effect
        has = {
            RATIOS: effect.is_ratio,
            RELATIVE_RISKS: effect in (ODDS_RATIO, RISK_RATIO, RATE_RATIO, HAZARD_RATIO),
            RISKS: binary and effect != RATE_RATIO,
            RANKING: binary and effect != RATE_RATIO,
            CALIBRATION: self.outcome_type.binary,
            PROBABILITIES: self.outcome_type.binary,
            TWO_OUTCOMES: binary,
            EVENTS: binary and self.info.outcome.form != "fraction",
        }
        always = [LIKELIHOOD, FIT_STATISTICS, UNIT_SCORES, RESIDUALS, LEVERAGE, HAT_MATRIX, MEANS]
        return [*always, WORKING_MODEL] + [
            capability for capability, present in has.items() if present
        ]

    def pooled(self, models: Sequence[Self]) -> Self:
        model = super().pooled(models)
        if self.theta is None:
            return model
        dispersion = np.mean([1 / (each.theta or np.inf) for each in models])
        return replace(model, family=NegativeBinomial(1 / dispersion if dispersion else np.inf))

    def check_rows(self, frame: ModelFrame, data: ModelData) -> None:
        if not self.outcome_type.binary:
            y = data[:].y
            impossible, described = self.family.impossible(y)
            problem = f"For the {self.family.name} family the outcome {self.info.outcome.name} "
            remedy = "Correct those rows, or choose another family: quasipoisson takes fractions "
            remedy += "and zeros, and gaussian any number."
            frame.refuse(impossible, f"{problem}cannot be {described}, but it is", remedy, y)

    def checks(self, estimation: Estimation, robust: bool) -> Iterator[Note]:
        binary_rates = self.effect == RATE_RATIO and self.info.outcome.levels
        if binary_rates and self.family.estimates_dispersion and not robust:
            cause = "Pearson's dispersion means nothing for a 0/1 outcome with an offset of time, "
            cause += "so the standard errors are not reliable."
            yield Note("binary_rates", cause, 'Use ⟦family="poisson"⟧.', scope="caveat")
        if robust or type(self.family) is not Poisson:
            return
        if self.effect == RISK_RATIO:
            cause = "A binary outcome varies less than a count, so Poisson's standard errors for "
            cause += "these risk ratios are too large."
            yield Note("binary_poisson", cause, 'For valid ones add ⟦vcov="HC0"⟧.', scope="caveat")
        elif not self.info.outcome.levels and estimation.pearson_dispersion > _OVERDISPERSED:
            # Small means make Pearson's ratio erratic, so Dean's score test must agree.
            excess, squares = excess_variance(estimation.problem, estimation.optimum.point)
            if excess > 2 * np.sqrt(2 * squares):
                cause = "The counts vary more than Poisson counts do, so the standard errors are "
                remedy = 'Consider ⟦family="negative_binomial"⟧ or "quasipoisson", or ⟦vcov="HC0"⟧.'
                yield Note("overdispersion", f"{cause}too small.", remedy, scope="caveat")

    @property
    def title(self) -> str:
        family, link = self.family.name, self.link.name
        if family == "binomial" and link in _BINOMIAL_TITLES:
            return f"{_BINOMIAL_TITLES[link]} regression"
        if (family, link) == ("gaussian", "identity"):
            return "Linear regression"
        return f"{self.distribution} regression ({link} link)"

    @property
    def procedure(self) -> Procedure:
        return LOGISTIC if self.family.name == "binomial" else GENLIN

    @property
    def estimator(self) -> str:
        quasi = self.family.estimates_dispersion and not self.likelihood.continuous
        return "quasi-likelihood" if quasi else super().estimator

    @property
    def distribution(self) -> str:
        return _DISTRIBUTIONS.get(self.family.name, super().distribution)

    @property
    def effect(self) -> Effect:
        binary, counts = bool(self.info.outcome.levels), isinstance(self.family, QuasiPoisson)
        if self.link.name == "identity":
            names = ("risk difference", "RD") if binary else ("difference in means", "Difference")
            return Effect(*names, is_ratio=False)
        if self.link.name != "log":
            return HAZARD_RATIO if self.link.name == "cloglog" else super().effect
        if binary and not (counts and self.info.offsets):
            return RISK_RATIO
        return RATE_RATIO if counts else Effect("ratio of means", "MR")

    @property
    def counts_events(self) -> bool:
        return super().counts_events or isinstance(self.family, QuasiPoisson)

    @property
    def boundary(self) -> tuple[str, str]:
        if not self.outcome_type.binary:
            return super().boundary
        remedy, log = "Use a logistic model with standardize()", self.link.name == "log"
        remedy += ', or ⟦family="poisson"⟧ with ⟦vcov="HC0"⟧.' if log else "."
        return f"some rows have a fitted risk of {'1' if log else '0 or 1'}", remedy


class NegativeBinomialModel(GlmModel):
    """Theta is estimated in turn with the coefficients."""

    family: NegativeBinomial
    held_fixed = "theta"

    def estimate(
        self, data: Parts[ModelData], rows: int, control: Control, penalised: bool
    ) -> tuple[Model, Estimation]:
        poisson = replace(self, family=NegativeBinomial())
        optimum = solve(poisson, data, rows, control, refine=partial(with_theta, control))
        fitted = replace(self, family=family_of(optimum.problem))
        cause = "The counts vary no more than Poisson counts do, so the dispersion is 0 (theta is "
        cause += "infinite) and this is the Poisson fit."
        note = Note(
            "no_overdispersion", cause, 'Use ⟦family="poisson"⟧.', ConvergenceWarning, "caveat"
        )
        return fitted, ThetaEstimation(optimum, optimum.problem, (note,) * (fitted.theta == np.inf))
