"""Baseline-category and adjacent-category logits: one softmax, with different linear predictors."""

import itertools
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from glmlite.base.arrays import Floats, Integers, Mask
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.likelihood import (
    STILL,
    Derivatives,
    Pairs,
    Probabilities,
    as_matrices,
)
from glmlite.likelihoods.links import Logit

# Added to a category's logit, this makes its probability exactly 0 and costs the rest no accuracy
# that matters.
_VANISHING = -1e4


class Softmax(Probabilities):
    """P is proportional to exp(`logits` @ eta), where `logits` is J x K."""

    canonical = True
    link = Logit()

    def __init__(self, name: str, logits: Floats) -> None:
        self.name, self.logits, self.n_predictors = name, logits, logits.shape[1]
        # Solves logits @ eta = z + constant for eta.
        self._inverse = np.linalg.inv(np.c_[logits, np.ones(len(logits))])[:-1]

    @classmethod
    def baseline(cls, categories: int, baseline: int) -> "Softmax":
        """eta_j = log(P_j / P_baseline)."""
        return cls("multinomial", np.delete(np.eye(categories), baseline, axis=1))

    @classmethod
    def adjacent(cls, categories: int, rising: bool) -> "Softmax":
        """eta_j = log(P_(j+1) / P_j) if `rising`, and otherwise its negative."""
        return cls("adjacent", np.tri(categories, categories - 1, k=-1) * (1 if rising else -1))

    def log_probabilities(self, eta: Floats) -> Floats:
        logits, _, total = self._shares(eta)
        return np.asarray(logits - np.log(total))

    def mean(self, eta: Floats) -> Floats:
        return self._shares(eta)[1]

    def _shares(self, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """The logits less the largest, the probabilities, and the sum that they were divided by."""
        logits = self.logits @ eta
        logits -= logits.max(axis=0)
        p = np.exp(logits)
        total = p.sum(axis=0)
        p /= total
        return logits, p, total

    def derivatives(self, eta: Floats, rows: ModelData, observed: bool) -> Derivatives:
        (logits, p, total), counts = self._shares(eta), rows.y * rows.weight
        # Over the pairs of categories i < j, with g = L_i - L_j, W = n sum of p_i p_j gg' and the
        # score is the sum of (n_i p_j - n_j p_i) g. So nothing cancels.
        one, other, gaps, squares = self._contests
        p_one, p_other = p[one], p[other]
        score = gaps @ (counts[one] * p_other - counts[other] * p_one)
        pairs = itertools.combinations_with_replacement(range(self.n_predictors), 2)
        weights = dict(zip(pairs, squares @ (p_one * p_other * rows.weight), strict=True))
        value = float(np.vdot(counts, logits - np.log(total)))
        return Derivatives(value if np.isfinite(value) else -np.inf, score, weights)

    @cached_property
    def _contests(self) -> tuple[Integers, Integers, Floats, Any]:
        """For each pair of categories: i, j, g, and the upper triangle of gg'."""
        one, other = np.triu_indices(len(self.logits), 1)
        gaps = (self.logits[one] - self.logits[other]).T
        first, second = np.triu_indices(self.n_predictors)
        return one, other, gaps, sparse.csr_array(gaps[first] * gaps[second])

    def score(self, eta: Floats, rows: ModelData) -> Floats:
        return self.logits.T @ (rows.y - self.mean(eta)) * rows.weight

    def _deviations(self, p: Floats) -> Floats:
        """d log(p_j) / d eta_k."""
        return self.logits[:, :, None] - self.logits.T @ p

    def start(self, mean: Floats) -> Floats:
        return self._inverse @ np.log(mean)

    def mean_gradient(self, eta: Floats) -> Floats:
        p = self.mean(eta)
        return p[:, None] * self._deviations(p)

    def recession(self, rows: ModelData) -> tuple[Floats, Mask]:
        # No category's logit may gain on that of one that was observed.
        seen, other = np.nonzero(~np.eye(len(self.logits), dtype=bool))
        return self.logits[seen] - self.logits[other], rows.y[seen] > 0

    def at_limit(self, eta: Floats, direction: Floats) -> Floats:
        speed = self.logits @ direction
        losing = speed < speed.max(axis=0) - STILL
        return np.asarray(eta + self._inverse @ (losing * _VANISHING))

    def bias_adjustment(self, eta: Floats, rows: ModelData, variances: Pairs) -> Floats:
        """The slope of half the log determinant of the information: tr(V dW/d eta) / 2."""
        p, size = self.mean(eta), self.n_predictors
        deviations = self._deviations(p)
        spread = np.einsum("jkm,mkl,jlm->jm", deviations, as_matrices(variances, size), deviations)
        adjustment: Floats = np.einsum("jm,jkm->km", rows.weight * p * spread / 2, deviations)
        return adjustment
