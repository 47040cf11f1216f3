"""Cumulative link models: link P(Y <= j) = eta_j."""

import numpy as np

from glmlite.base.arrays import Floats, Mask
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.likelihood import (
    EDGE,
    Bounds,
    Derivatives,
    Pairs,
    Probabilities,
    as_pairs,
    finite,
    sum_of_logs,
)
from glmlite.likelihoods.links import Link, Logit


class Cumulative(Probabilities):
    """With free slopes the curves `may_cross`, and bounds keep them in order."""

    name = "cumulative"

    def __init__(self, categories: int, link: Link, may_cross: bool) -> None:
        self.link, self.n_predictors = link, categories - 1
        self._gaps = np.diff(np.eye(categories - 1), axis=0)
        if may_cross and categories > 2:
            self.bounds = Bounds(-self._gaps, np.zeros(categories - 2))

    def _logs(self, eta: Floats) -> tuple[Floats, Floats]:
        """The logs of the categories' probabilities and of the density at each threshold."""
        below, above, density = self.link.logs(eta)
        # F(b) - F(a) = F(b) (1 - F(a) / F(b)). Far up, where log F is 0 for both, the same is
        # done with the upper tails.
        middle = below[1:] + np.log(-np.expm1(below[:-1] - below[1:]))
        if (far := above[:-1] < -500).any():
            middle[far] = (above[:-1] + np.log(-np.expm1(above[1:] - above[:-1])))[far]
        if self.bounds is not None or not np.isfinite(middle.sum()):
            middle[np.abs(self._gaps @ eta) < EDGE] = -np.inf
        return np.vstack([below[:1], middle, above[-1:]]), density

    def log_probabilities(self, eta: Floats) -> Floats:
        logs = self._logs(eta)[0]
        logs[:, np.isnan(logs).any(axis=0)] = np.nan  # curves that cross give no probabilities
        return logs

    def derivatives(self, eta: Floats, rows: ModelData, observed: bool) -> Derivatives:
        logs, density = self._logs(eta)
        counts = rows.y * rows.weight
        value = sum_of_logs(counts, logs)
        if not np.isfinite(value) or np.isnan(logs.sum()):
            value = -np.inf
        # Raising eta_k moves probability into category k from k + 1: f_k / p_k and f_k / p_(k+1).
        gain, loss = finite(np.exp(density - logs[:-1])), finite(np.exp(density - logs[1:]))
        score = counts[:-1] * gain - counts[1:] * loss
        if not observed:
            counts = np.exp(logs) * rows.weight
        diagonal = counts[:-1] * gain * gain + counts[1:] * loss * loss
        if observed:
            diagonal -= score * self.link.bend(eta)
        beside = -counts[1:-1] * loss[:-1] * gain[1:]
        weights = {(k, k): each for k, each in enumerate(finite(diagonal))}
        weights |= {(k, k + 1): each for k, each in enumerate(finite(beside))}
        return Derivatives(value, score, weights)

    def score(self, eta: Floats, rows: ModelData) -> Floats:
        below = self.link.inverse(eta)
        density = below * (1 - below) if type(self.link) is Logit else self.link.derivative(eta)
        ratios = rows.y / np.diff(below, axis=0, prepend=0, append=1)
        return np.asarray((ratios[:-1] - ratios[1:]) * density * rows.weight)

    def start(self, mean: Floats) -> Floats:
        return self.link.link(np.cumsum(mean)[:-1])

    def mean_gradient(self, eta: Floats) -> Floats:
        size = self.n_predictors
        signs = np.eye(size + 1, size) - np.eye(size + 1, size, k=-1)
        return signs[:, :, None] * self.link.derivative(eta)

    def recession(self, rows: ModelData) -> tuple[Floats, Mask]:
        # An observed category's upper threshold may not fall, nor its lower one rise.
        each, seen = np.eye(self.n_predictors), rows.y > 0
        if self.bounds is None:
            return np.vstack([each, -each]), np.vstack([seen[:-1], seen[1:]])
        always = np.ones((len(self._gaps), len(rows)), dtype=bool)
        return np.vstack([each, -each, self._gaps]), np.vstack([seen[:-1], seen[1:], always])


class SeparateCuts(Cumulative):
    """A binary model of Y <= j for each j, as if they were independent: Brant's starting point."""

    def __init__(self, categories: int, link: Link) -> None:
        super().__init__(categories, link, may_cross=False)

    def derivatives(self, eta: Floats, rows: ModelData, observed: bool) -> Derivatives:
        below, above, density = self.link.logs(eta)
        events = np.cumsum(rows.y, axis=0)[:-1] * rows.weight
        others = np.cumsum(rows.y[::-1], axis=0)[-2::-1] * rows.weight
        value = sum_of_logs(events, below) + sum_of_logs(others, above)
        up, down = finite(np.exp(density - below)), finite(np.exp(density - above))
        weights = {(k, k): each for k, each in enumerate(rows.weight * up * down)}
        return Derivatives(value, events * up - others * down, weights)

    score = Probabilities.score

    def score_covariances(self, eta: Floats, rows: ModelData) -> Pairs:
        """For k <= j the two indicators have covariance F_k (1 - F_j), which leaves this."""
        below, above, density = self.link.logs(eta)
        up, down = finite(np.exp(density - below)), finite(np.exp(density - above))
        return as_pairs(rows.weight * down[:, None] * up[None])

    def recession(self, rows: ModelData) -> tuple[Floats, Mask]:
        each, seen = np.eye(self.n_predictors), rows.y > 0
        lower, higher = np.cumsum(seen, axis=0)[:-1], np.cumsum(seen[::-1], axis=0)[-2::-1]
        return np.vstack([each, -each]), np.vstack([lower, higher]) > 0
