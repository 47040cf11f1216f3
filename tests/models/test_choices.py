"""The conditional likelihood of a matched set, against its definition."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import glmlite as gl
from glmlite.likelihoods.choices import choice
from tests.analysis.catalogue import close


def agree(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize("spread", [0, 1, 30, 1e4])
@pytest.mark.parametrize(("size", "chosen"), [(2, 1), (6, 1), (4, 2), (9, 4), (14, 7), (60, 2)])
def test_every_choice_is_counted(size, chosen, spread):
    rng = np.random.default_rng(size)
    logits, x = spread * rng.normal(size=size), rng.normal(size=(size, 3))
    ways = np.array([np.isin(range(size), each) for each in combinations(range(size), chosen)])
    logs = special.log_softmax(ways @ logits)
    chances = np.exp(logs) @ ways
    gaps = (ways - chances) @ x
    found = choice(logits[None], chosen)
    agree(found.log_likelihoods[0], logs[0])
    agree(found.chances[0], chances)
    agree(found.covariance(x[None]), (gaps.T * np.exp(logs)) @ gaps)
    agree(found.trace_slopes(x[None])[0], np.exp(logs) * (gaps**2).sum(axis=1) @ (ways - chances))


@pytest.mark.parametrize(("size", "chosen"), [(300, 150), (5000, 1500), (5000, 3)])
def test_large_sets_with_one_exposure_are_noncentral_hypergeometric(size, chosen):
    """The sets differ in their odds ratios, and so in the angles that they need."""
    exposed, slopes = 1.0 * (np.arange(size) % 2), np.array([0, 0.7, -9])
    counts = np.arange(chosen + 1)
    central = stats.hypergeom.logpmf(counts, size, size // 2, chosen)
    chances = special.softmax(central + slopes[:, None] * counts, axis=1)
    means = chances @ counts
    variances = (chances * (counts - means[:, None]) ** 2).sum(axis=1)
    found = choice(slopes[:, None] * exposed, chosen)
    agree(found.chances @ exposed, means)
    agree(found.covariance(np.tile(exposed[:, None], (3, 1, 1))), variances.sum())


def test_separation_in_large_sets():
    """In the limit the controls of a level without cases drop out. There are 2,000,000 pairs."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"y": rng.integers(2, size=4000), "x": rng.normal(size=4000)})
    frame = frame.assign(site=frame.index % 2, odd=1 * (frame.index % 9 == 0) * (1 - frame["y"]))
    with pytest.warns(gl.SeparationWarning, match="by odd"):
        fit = gl.conditional("y ~ x + odd", frame, strata="site")
    rest = gl.conditional("y ~ x", frame.query("odd == 0"), strata="site")
    assert fit.params["odd"] == -np.inf
    close([fit.params["x"], fit.bse["x"], fit.llf], [*rest.params, *rest.bse, rest.llf])
