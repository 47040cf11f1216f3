"""A model: a likelihood, and how its parameters meet the columns of a `DesignInfo`."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.design.info import DesignInfo, Heading, Term
from glmlite.likelihoods.conditional import Conditional
from glmlite.likelihoods.glm import BinomialGlm, Glm
from glmlite.likelihoods.layout import Layout
from glmlite.likelihoods.likelihood import Likelihood

ALL_OUTCOMES = "all"
RISK_RATIO = ("risk ratio", "RR")


@dataclass(frozen=True)
class Parameter:
    """A parameter's `name`, its column of X, and the `outcome` whose equation it is in."""

    name: str
    outcome: str
    heading: Heading

    @property
    def is_constant(self) -> bool:
        return not self.heading.term.variables


@dataclass(frozen=True, eq=False)
class Model:
    """`parallel` names the terms that share one slope across the linear predictors.

    `baseline` is a multinomial model's reference category, and `sign` an ordinal convention.
    """

    info: DesignInfo
    likelihood: Likelihood
    parallel: frozenset[str] = frozenset()
    baseline: int = 0
    sign: str = "minus"

    @property
    def kind(self) -> str:
        """`glm`, `multinomial`, `ordinal` or `conditional`: the function that fits it."""
        if isinstance(self.likelihood, Glm):
            return "glm"
        name = self.likelihood.name
        return "ordinal" if name in ("cumulative", "adjacent") else name

    @property
    def is_binomial(self) -> bool:
        return isinstance(self.likelihood, BinomialGlm)

    @property
    def has_categories(self) -> bool:
        return self.kind in ("multinomial", "ordinal")

    @property
    def has_binary_outcome(self) -> bool:
        """Also true of a Poisson or Gaussian model whose outcome is 0 or 1."""
        return self.kind == "glm" and len(self.info.outcome.levels) == 2

    @property
    def slope_sign(self) -> float:
        """-1 where the linear predictor is a threshold minus x'b."""
        return -1.0 if self.likelihood.name == "cumulative" and self.sign == "minus" else 1.0

    @cached_property
    def columns(self) -> Integers:
        """The columns of X that have parameters. Matched sets absorb the intercept."""
        absorbed = isinstance(self.likelihood, Conditional) and self.info.has_intercept
        return np.arange(int(absorbed), self.info.width)

    @cached_property
    def headings(self) -> list[Heading]:
        return [self.info.headings[column] for column in self.columns]

    @cached_property
    def signs(self) -> Floats:
        return np.array([self.slope_sign if h.term.variables else 1.0 for h in self.headings])

    @cached_property
    def layout(self) -> Layout:
        free = [heading.term.name not in self.parallel for heading in self.headings]
        return Layout(self.likelihood.n_predictors, np.array(free, dtype=bool))

    @cached_property
    def equations(self) -> list[str]:
        """The name of each linear predictor."""
        levels = [str(level) for level in self.info.outcome.levels]
        if self.kind == "multinomial":
            return [level for place, level in enumerate(levels) if place != self.baseline]
        if self.kind == "ordinal":
            return [f"{low}|{high}" for low, high in pairwise(levels)]
        return [self.info.outcome.name]

    @property
    def slopes_differ(self) -> bool:
        """Whether the parameters are keyed by outcome as well as by term."""
        return self.kind == "multinomial" or (
            self.kind == "ordinal" and bool(self.layout.free[1:].any())
        )

    @cached_property
    def parameters(self) -> list[Parameter]:
        parameters = []
        for column, predictor in zip(self.layout.columns, self.layout.predictors, strict=True):
            heading = self.headings[column]
            outcome = ALL_OUTCOMES if predictor < 0 else self.equations[predictor]
            threshold = self.kind == "ordinal" and not heading.term.variables
            parameters.append(Parameter(outcome if threshold else heading.name, outcome, heading))
        return parameters

    def places_of(self, *terms: Term) -> Integers:
        """The parameters that belong to these terms."""
        names = {term.name if term.variables else None for term in terms}
        belongs = [
            (None if p.is_constant else p.heading.term.name) in names for p in self.parameters
        ]
        return np.flatnonzero(belongs)

    @property
    def slopes(self) -> Integers:
        """The parameters other than intercepts and thresholds."""
        return self.places_of(*self.info.effects)

    @property
    def ratio_name(self) -> tuple[str, str] | None:
        """What exp(b) is, in full and as initials, if it means anything."""
        link = self.likelihood.link.name
        if link == "logit":
            return ("odds ratio", "OR")
        if link == "cloglog" and self.kind == "glm":
            return ("hazard ratio", "HR")
        if link != "log":
            return None
        counts = "poisson" in self.likelihood.name or self.likelihood.name == "negative_binomial"
        if self.has_binary_outcome and not (counts and self.info.offsets):
            return RISK_RATIO
        return ("incidence rate ratio", "IRR") if counts else ("ratio of means", "MR")
