"""Seeded hard problems for mixed models, and a judge that shares no code with the package.

The judge forms every matrix, and maximises by a general optimiser from several starts.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import glmlite as gl

STRUCTURES = {"intercept": "(1 | g)", "slope": "(1 + x | g)", "crossed": "(1 | g) + (1 | h)"}
FAMILIES = ("binomial", "binomial", "poisson", "negative_binomial", "gaussian")


@dataclass
class Problem:
    frame: pd.DataFrame
    family: str
    structure: str
    quadrature: int
    reml: bool

    def fit(self):
        options = {"family": self.family, "quadrature": self.quadrature, "reml": self.reml}
        return gl.mixed(f"y ~ x + e + {STRUCTURES[self.structure]}", self.frame, **options)


def problem(seed):
    """Tiny or few clusters, an SD from 0 to huge, and outcomes that may be rare."""
    rng = np.random.default_rng([14, seed])
    family, structure = rng.choice(FAMILIES), rng.choice(list(STRUCTURES), p=[0.6, 0.2, 0.2])
    count = rng.choice([3, 6, 12, 25])
    g = np.repeat(np.arange(count), rng.integers(1, rng.choice([3, 5, 12]), count) + (count < 12))
    x, e, h = (
        rng.normal(size=len(g)),
        rng.permutation(np.arange(count) % 2)[g],
        np.arange(len(g)) % 3,
    )
    sd = rng.choice([0, 0.05, 0.7, 2, {"gaussian": 300, "binomial": 8}.get(family, 3)])
    eta = rng.choice([-3.5, -1, 1]) + 0.5 * x + 0.5 * e + sd * rng.normal(size=count)[g]
    eta += (structure == "slope") * rng.choice([0, 0.5]) * rng.normal(size=count)[g] * x
    eta += (structure == "crossed") * rng.choice([0, 1]) * rng.normal(size=3)[h]
    if family == "gaussian":
        y = eta + rng.normal(size=len(g))
    elif family == "binomial":
        y = 1 * (eta + rng.logistic(size=len(g)) > 0)
    else:
        frailty = rng.gamma(2, 0.5, len(g)) if family == "negative_binomial" else 1
        y = rng.poisson(np.exp(np.minimum(eta, 9)) * frailty)
    points = rng.choice([1, 9]) if structure == "intercept" and family != "gaussian" else 1
    frame = pd.DataFrame({"y": y, "x": x, "e": e, "g": g, "h": h})
    return Problem(frame, str(family), str(structure), int(points), bool(rng.integers(2)))


def rows_of(family, y, eta, shape):
    """Each row's log density, its slope, and minus its curvature."""
    if family == "binomial":
        p = special.expit(eta)
        return y * eta - np.logaddexp(0, eta), y - p, p * (1 - p)
    mu = np.exp(eta)
    if family == "poisson" or shape**2 < 1e-7:
        return y * eta - mu - special.gammaln(y + 1), y - mu, mu
    size = shape**-2
    value = special.gammaln(y + size) - special.gammaln(size) - special.gammaln(y + 1)
    value = value + y * (eta - np.log(size + mu)) - size * np.log1p(mu / size)
    return value, size * (y - mu) / (size + mu), size * mu * (y + size) / (size + mu) ** 2


def likelihood(case, point):
    """At the coefficients, then the entries of the effects' Cholesky factors, then any shape."""
    frame, (b, rest) = case.frame, np.split(np.asarray(point, float), [3])
    x, y = np.c_[np.ones(len(frame)), frame["x"], frame["e"]], frame["y"].to_numpy(float)
    g, h = (np.equal.outer(frame[n].to_numpy(), np.unique(frame[n])) for n in "gh")
    a = g * rest[0]
    if case.structure == "slope":
        a = np.c_[a + g * x[:, 1:2] * rest[1], g * x[:, 1:2] * rest[2]]
    elif case.structure == "crossed":
        a = np.c_[a, h * rest[1]]
    if case.family == "gaussian":
        v = a @ a.T + rest[-1] ** 2 * np.eye(len(y))
        e, gram = y - x @ b, x.T @ np.linalg.solve(v, x)
        loss = np.linalg.slogdet(2 * np.pi * v)[1] + e @ np.linalg.solve(v, e)
        return -(loss + case.reml * np.linalg.slogdet(gram / 2 / np.pi)[1]) / 2
    u = np.zeros(a.shape[1])
    for _ in range(2000):
        value, slope, weight = rows_of(case.family, y, x @ b + a @ u, rest[-1])
        precision = np.eye(len(u)) + (a.T * weight) @ a
        step = np.linalg.solve(precision, a.T @ slope - u)
        if not (longest := np.abs(a @ step).max()) > 1e-11:
            break
        u = u + step / max(longest / 1.5, 1)
    else:
        return -np.inf
    if case.quadrature == 1:
        return value.sum() - u @ u / 2 - np.linalg.slogdet(precision)[1] / 2
    nodes, weights = np.polynomial.hermite.hermgauss(case.quadrature)
    spread = np.sqrt(2 / np.diag(precision))
    at = u + nodes[:, None] * spread
    logs = rows_of(case.family, y, x @ b + at @ a.T, rest[-1])[0] @ g + stats.norm.logpdf(at)
    return np.sum(special.logsumexp(logs.T + nodes**2, b=weights, axis=1) + np.log(spread))


def point_of(case, fit):
    table = gl.variance_components(fit).to_frame()
    sds = table.query("measure == 'sd'")["estimate"].tolist()
    if case.structure == "slope":
        r = np.nan_to_num(table.query("measure == 'correlation'")["estimate"].item())
        sds = [sds[0], r * sds[1], np.sqrt(1 - r**2) * sds[1]]
    shape = [np.sqrt(fit.dispersion)] * (case.family in ("gaussian", "negative_binomial"))
    return np.r_[fit.params, sds, shape]


def best_likelihood(case, starts):
    def loss(point):
        try:
            value = likelihood(case, point)
        except np.linalg.LinAlgError:
            value = np.nan
        return -value if np.isfinite(value) else 1e10

    with np.errstate(all="ignore"):
        found = [optimize.minimize(loss, s, method="BFGS", options={"maxiter": 60}) for s in starts]
    return -min(each.fun for each in found)


def separated(case):
    """Whether some direction of the coefficients lowers no row's likelihood, and raises one's."""
    frame = case.frame
    x, y = np.c_[np.ones(len(frame)), frame["x"], frame["e"]], frame["y"].to_numpy()
    rows = np.r_[-x[y == 0], x[y > 0], -x[y > 0] * (case.family != "binomial")]
    found = optimize.linprog(-rows.sum(axis=0), -rows, np.zeros(len(rows)), bounds=(-1, 1))
    return case.family != "gaussian" and -found.fun > 1e-7


def verdict(case):
    """`optimum`, a true diagnosis, or something that begins with `wrong`."""
    frame = case.frame
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            fit = case.fit()
        except gl.GlmliteError as error:
            constant = [frame.groupby(n)["y"].nunique().max() == 1 for n in "gh"]
            truths = {
                "Complete separation": separated(case),
                "never varies": constant[0] or (constant[1] and case.structure == "crossed"),
                "cluster of its own": frame["g"].is_unique,
                "random effects for": 2 * frame["g"].nunique() >= len(frame),
                "only one value": frame["y"].nunique() == 1,
                "is always": frame["y"].nunique() == 1,
            }
            true = [cause for cause, holds in truths.items() if holds and cause in str(error)]
            return f"refused: {true[0]}" if true else f"wrong: {error}"
    if any(not issubclass(each.category, gl.GlmliteWarning) for each in caught):
        return f"wrong: {caught[0].message}"
    if any(each.category is gl.SeparationWarning for each in caught) != separated(case):
        return "wrong: separation"
    if separated(case):
        return "separation"
    if not fit.converged:
        return "said that it did not converge"
    point = point_of(case, fit)
    if abs(likelihood(case, point) - fit.llf) > 1e-5:
        return "wrong: another likelihood"
    starts = [point + 0.05, *(np.r_[0, 0, 0, np.full(len(point) - 3, s)] for s in (0.3, 2))]
    if best_likelihood(case, starts) > fit.llf + 1e-5:
        told = any("approximation" in note or "quadrature is biased" in note for note in fit.notes)
        return (
            "a lower peak of an approximation that it called biased"
            if told
            else "wrong: not the optimum"
        )
    return "optimum"
