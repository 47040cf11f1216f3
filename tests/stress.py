"""Small random binary problems, and a verdict on any fit that uses none of glmlite's own code."""

import warnings

import numpy as np
import pandas as pd
from scipy import optimize, stats

import glmlite as gl

DISTRIBUTIONS = {
    "logit": stats.logistic,
    "probit": stats.norm,
    "cloglog": stats.gumbel_l,
    "loglog": stats.gumbel_r,
    "cauchit": stats.cauchy,
}
LINKS = [*DISTRIBUTIONS, "log", "identity"]


def problem(seed):
    """A simulated frame of full rank with sparse cells or a rare outcome, and a link."""
    rng = np.random.default_rng(seed)
    while True:
        rows = int(rng.integers(8, 80))
        levels = rng.choice(4, size=rows, p=rng.dirichlet(np.ones(4)))
        columns = {f"g{k}": (levels == k) * 1.0 for k in np.unique(levels)[1:]}
        columns |= {
            f"x{k}": rng.normal(size=rows).round(rng.integers(3)) for k in range(rng.integers(3))
        }
        x = np.column_stack([np.ones(rows), *columns.values()])
        eta = x @ rng.normal(scale=rng.choice([0.3, 1, 3]), size=x.shape[1]) + rng.choice([0, -2.5])
        y = (rng.logistic(size=rows) < eta).astype(int)
        if columns and 0 < y.sum() < rows and np.linalg.matrix_rank(x) == x.shape[1]:
            return pd.DataFrame(columns | {"y": y}), LINKS[seed % len(LINKS)]


def matrices(frame):
    return np.c_[np.ones(len(frame)), frame.drop(columns="y")], frame["y"].to_numpy() == 1


def log_likelihood(eta, y, link):
    with np.errstate(all="ignore"):
        if link in DISTRIBUTIONS:
            return np.where(
                y, DISTRIBUTIONS[link].logcdf(eta), DISTRIBUTIONS[link].logsf(eta)
            ).sum()
        mu = np.clip(np.exp(eta) if link == "log" else eta, 1e-300, 1 - 1e-16)
        return np.where(y, np.log(mu), np.log1p(-mu)).sum()


def separated_rows(x, y, link):
    """By one dense linear programme: the rows that some direction makes certain, harming none."""
    if link == "identity":
        return np.zeros(len(y), dtype=bool)
    signed, still = x * np.where(y, 1, -1)[:, None], y & (link == "log")
    found = optimize.linprog(
        np.r_[np.zeros(x.shape[1]), -np.ones(len(y))],
        A_ub=np.c_[-signed, np.eye(len(y))],
        b_ub=np.zeros(len(y)),
        A_eq=np.c_[x[still], np.zeros((still.sum(), len(y)))],
        b_eq=np.zeros(still.sum()),
        bounds=[(None, None)] * x.shape[1] + [(0, 1)] * len(y),
    )
    return found.x[x.shape[1] :] > 0.5


def is_maximum(x, y, link, eta):
    """Whether eta is valid and in the model, and an optimiser started there gains nothing."""
    if not len(y):
        return True
    start = np.linalg.lstsq(x, eta, rcond=None)[0]
    edges = {"log": [lambda b: -x @ b], "identity": [lambda b: x @ b, lambda b: 1 - x @ b]}.get(
        link, []
    )
    if not np.allclose(x @ start, eta, atol=1e-7) or any(
        edge(start).min() < -1e-8 for edge in edges
    ):
        return False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        best = optimize.minimize(
            lambda b: -log_likelihood(x @ b, y, link),
            start,
            method="SLSQP",
            constraints=[{"type": "ineq", "fun": edge} for edge in edges],
            options={"ftol": 1e-12},
        )
    valid = all(edge(best.x).min() > -1e-9 for edge in edges)
    return not (valid and -best.fun > log_likelihood(eta, y, link) + 1e-6)


def verdict(frame, link, as_factor=False):
    """What glmlite says of a problem, if the checks here confirm it; otherwise `wrong`."""
    dummies, given = frame.filter(like="g"), frame
    if as_factor and dummies.size:
        levels = dummies @ np.arange(1, dummies.shape[1] + 1)
        given = frame.drop(columns=dummies).assign(g=levels.astype("category"))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = gl.glm("y ~ .", given, link=link)
        eta = fit.predict(kind="link").to_numpy()
    (x, y), kinds = matrices(frame), {warning.category for warning in caught}
    certain = separated_rows(x, y, link)
    on_edge = (
        link not in DISTRIBUTIONS
        and np.isclose(eta[:, None], [0, 1][: 1 + (link == "identity")], atol=1e-9).any()
    )
    confirmed = (
        kinds
        == {
            kind
            for kind, due in [
                (gl.SeparationWarning, certain.any()),
                (gl.ConvergenceWarning, on_edge),
            ]
            if due
        }
        and not any("did not converge" in note for note in fit.notes)
        and np.array_equal(np.isinf(eta), certain)
        and np.isinf(fit.params).any() == certain.any() != fit.converged
        and is_maximum(x[~certain], y[~certain], link, eta[~certain])
    )
    return (
        "wrong"
        if not confirmed
        else "separation"
        if certain.any()
        else "boundary"
        if on_edge
        else "maximum"
    )
