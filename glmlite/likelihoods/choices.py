"""Which people of a matched set are its cases, given that m of them are.

The chance of a choice is the product of its odds, over the sum of that product for all choices of
m. Arrays have a row for each of some sets of one shape, and the people who were chosen come first.
"""

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.deferred import special

# A term below exp(-45) is under a thousandth of the rounding error in a sum near 1.
_NEGLIGIBLE = 45.0
_TINY = 1e-300


class _OneOf:
    """A single case, whose chances are in proportion to the odds."""

    def __init__(self, logits: Floats) -> None:
        logits = logits - logits.max(axis=1, keepdims=True)
        odds = np.exp(logits)
        total = odds.sum(axis=1)
        self.log_likelihoods: Floats = logits[:, 0] - np.log(total)
        self.chances: Floats = odds / total[:, None]

    def covariance(self, x: Floats) -> Floats:
        """That of the chosen people's total of x, added over the sets."""
        return _square(self.chances, _centred(x, self.chances))

    def trace_slopes(self, x: Floats) -> Floats:
        """With Q the total's squared distance from its mean, cov(Q, whether each is chosen)."""
        parts = self.chances * (_centred(x, self.chances) ** 2).sum(axis=2)
        return np.asarray(parts - self.chances * parts.sum(axis=1, keepdims=True))


class _SeveralOf:
    """The same for any m, by Fourier's inversion. The usual recursion costs m steps a person.

    Let people be chosen independently, with chances p, and let S count them. The mean of
    exp(iw(S - m)) over N evenly spaced angles w is 1 if S = m, and 0 unless S is N or more from m.
    Under that factor people are still independent, with the complex chances
    q = p exp(iw) / (1 - p + p exp(iw)). So given S = m, they are a mixture of such independent
    people, and about twenty angles carry all of its weight, however large the set.
    """

    def __init__(self, logits: Floats, chosen: int) -> None:
        logits = _tilted(logits, chosen)
        p, rest = special.expit(logits), special.expit(-logits)
        self._variances = p * rest
        angles, weights = _angles(self._variances.sum(axis=1), logits.shape[1] - chosen)
        turned = p[:, None] * np.exp(1j * angles)[:, None]  # by set, angle and person
        factors = rest[:, None] + turned
        terms = factors.prod(axis=2) * (weights * np.exp(-1j * chosen * angles))
        total = terms.real.sum(axis=1)  # P(S = m)
        self._weights, self._q = terms / total[:, None], turned / factors
        self._spreads = self._q * (rest[:, None] / factors)  # q (1 - q)
        signs = np.where(np.arange(logits.shape[1]) < chosen, 1, -1)
        self.log_likelihoods: Floats = special.log_expit(signs * logits).sum(axis=1) - np.log(total)
        self.chances: Floats = self._mixed(self._q).clip(0, 1)

    def _mixed(self, values: Floats) -> Floats:
        return np.asarray((self._weights[:, None] @ values)[:, 0].real)

    def covariance(self, x: Floats) -> Floats:
        """The covariance within the angles, and that of the means between them."""
        x = _centred(x, self._variances)
        means = (self._q - self.chances[:, None]) @ x
        return _square(self._mixed(self._spreads), x) + _square(self._weights, means).real

    def trace_slopes(self, x: Floats) -> Floats:
        x, gaps = _centred(x, self._variances), self._q - self.chances[:, None]
        means, lengths = gaps @ x, (x**2).sum(axis=2)[:, None]
        within = self._spreads * ((1 - 2 * self._q) * lengths + 2 * means @ x.swapaxes(1, 2))
        squares = (self._spreads * lengths).sum(axis=2) + (means**2).sum(axis=2)
        return self._mixed(within + squares[:, :, None] * gaps)


Choice = _OneOf | _SeveralOf


def choice(logits: Floats, chosen: int) -> Choice:
    """The distribution of the `chosen`, who are at most half of each set."""
    return _OneOf(logits) if chosen == 1 else _SeveralOf(logits, chosen)


def _tilted(logits: Floats, chosen: int) -> Floats:
    """Add to each set's logits what makes the mean of S about m. No conditional chance changes,
    but S = m becomes the likeliest count, so that its chance is found without cancellation."""
    ranked = -np.partition(-logits, [chosen - 1, chosen], axis=1)
    middle = ranked[:, chosen - 1 : chosen + 1].mean(axis=1, keepdims=True)
    ranked, shift = ranked - middle, np.zeros_like(middle)
    while True:
        # The mean is m when as many of the likeliest m are missed as there are others chosen.
        missed = special.expit(-ranked[:, :chosen] - shift).sum(axis=1, keepdims=True)
        extra = special.expit(ranked[:, chosen:] + shift).sum(axis=1, keepdims=True)
        if not (np.abs(missed - extra) > 0.25).any():
            return np.asarray(logits - middle + shift)
        # The slope of this log ratio in the shift is from 1/2 to 2, so every step comes closer.
        shift += 0.8 * np.log((missed + _TINY) / (extra + _TINY))


def _angles(variances: Floats, farthest: int) -> tuple[Floats, Floats]:
    """The angles that matter where S has these variances, and their weights in the mean."""
    # Beyond this distance from m, Bernstein's inequality makes S negligible.
    third = _NEGLIGIBLE / 3
    reach = 3 + third + np.sqrt(third**2 + 2 * _NEGLIGIBLE * variances.max())
    half = int(np.fmin(reach, farthest) + 1) // 2
    count = 2 * half + 1  # odd, since at the angle pi a factor can be 0
    angles = 2 * np.pi / count * np.arange(half + 1)
    # The term of an angle is at most exp(-variance (1 - cos w)), and that of -w is its conjugate.
    angles = angles[~(variances.min() * (1 - np.cos(angles)) > _NEGLIGIBLE)]
    return angles, np.where(angles > 0, 2, 1) / count


def _centred(x: Floats, weights: Floats) -> Floats:
    """Less its weighted mean in each set."""
    total = weights.sum(axis=1)[:, None, None] + _TINY
    return np.asarray(x - weights[:, None] @ x / total)


def _square(weights: Floats, x: Floats) -> Floats:
    """The weighted sum of xx' over the first two axes."""
    x = x.reshape(weights.size, x.shape[2])
    return np.asarray((x.T * weights.ravel()) @ x)
