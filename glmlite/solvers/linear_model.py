"""What the solver needs of a model: a likelihood, and how its parameters meet the columns of X."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.design.info import DesignInfo, Term
from glmlite.likelihoods.layout import Layout
from glmlite.likelihoods.likelihood import JointLikelihood, Likelihood


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearModel(ABC):
    """`info` is given once it has been learnt from the data."""

    info: DesignInfo = None  # type: ignore[assignment]

    @property
    @abstractmethod
    def likelihood(self) -> Likelihood:
        """The model for the outcome, given its linear predictors."""

    @property
    def shared(self) -> frozenset[str]:
        """The terms that have one slope for all the linear predictors."""
        return frozenset()

    @property
    def slope_sign(self) -> float:
        """-1 where the linear predictor is a constant less x'b."""
        return 1.0

    @property
    def absorbs_intercept(self) -> bool:
        return isinstance(self.likelihood, JointLikelihood)

    @property
    def eliminates(self) -> bool:
        """Whether it can take the optimum of a large factor without its matrices being formed."""
        return False

    @property
    def has_constant(self) -> bool:
        return self.info.has_intercept and not self.absorbs_intercept

    @cached_property
    def columns(self) -> Integers:
        """The columns of X that have parameters."""
        return np.arange(self.info.has_intercept - self.has_constant, self.info.width)

    @cached_property
    def terms(self) -> list[Term]:
        """The term of each of those columns."""
        return [self.info.headings[column].term for column in self.columns]

    @cached_property
    def signs(self) -> Floats:
        return np.array([self.slope_sign if term.variables else 1.0 for term in self.terms])

    @cached_property
    def layout(self) -> Layout:
        free = [term.name not in self.shared for term in self.terms]
        return Layout(self.likelihood.n_predictors, np.array(free, dtype=bool))

    def places_of(self, *terms: Term) -> Integers:
        """The parameters that belong to these terms."""
        wanted = {term.columns for term in terms}
        return np.flatnonzero([self.terms[c].columns in wanted for c in self.layout.columns])

    @cached_property
    def slopes(self) -> Integers:
        """The parameters other than intercepts and thresholds."""
        return self.places_of(*self.info.effects)
