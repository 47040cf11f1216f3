"""Covariances: from the information, or a sandwich around the rows' scores."""

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.inference.recipe import FitOptions
from glmlite.inference.sampling import GroupTotals, SurveyDesign, cluster_variance
from glmlite.likelihoods.likelihood import Derivatives, as_matrices, as_pairs
from glmlite.solvers.dispersion import theta_sums
from glmlite.solvers.optimum import Optimum
from glmlite.solvers.problem import Problem


def information_root(optimum: Optimum, observed: bool) -> tuple[Floats, Floats]:
    """A root of the inverse information, and any directions in which there is none."""
    information, problem = optimum.information(observed), optimum.problem
    if observed and (problem.likelihood.theta or np.inf) < np.inf:
        # In the observed information theta and the slopes are not quite orthogonal.
        _, own, shared = theta_sums(problem, optimum.point)
        information = information - np.outer(shared, shared) / own
    return optimum.inverse_root(information)


def sandwich_root(
    recipe: FitOptions,
    problem: Problem,
    point: Floats,
    bread: Floats,
    rows: float,
    survey: SurveyDesign | None,
) -> tuple[Floats, int]:
    """A root of V M V, where V = bread bread' and M is the variance of the total score; and the
    number of independent units behind it."""
    if recipe.sampling == "independent" and recipe.kind != "conditional":
        meat, units = _rowwise_meat(problem, point, bread, recipe.vcov), int(rows)
    else:
        groups = problem.total(point, lambda *block: _group_scores(problem, *block))
        units = len(groups.labels)
        if survey is not None:
            meat = survey.variance(groups)
        elif recipe.sampling == "cluster":
            meat = cluster_variance(groups)
        else:  # matched sets are the independent units
            meat, rows = groups.totals.T @ groups.totals, units
    if recipe.vcov == "HC1":
        residual_df = rows - len(point)
        meat = meat * (
            (rows - (recipe.sampling == "cluster")) / residual_df if residual_df > 0 else np.nan
        )
    return around(bread, meat), units


def around(bread: Floats, meat: Floats) -> Floats:
    """A root of V M V."""
    if not np.isfinite(meat).all():
        return bread * np.nan
    values, vectors = np.linalg.eigh(bread.T @ meat @ bread)
    values[values < 1e-13 * values.max(initial=0)] = 0
    root: Floats = bread @ vectors * np.sqrt(values)
    return root


def row_scores(problem: Problem, eta: Floats, z: Compressed, rows: ModelData) -> Floats:
    """Each row's part of the score, over the solver's parameters."""
    score = problem.likelihood.derivatives(eta, rows, observed=False).score
    return problem.layout.gradients(problem.matrix.rows(z), score)


def _group_scores(problem: Problem, eta: Floats, z: Compressed, rows: ModelData) -> GroupTotals:
    assert rows.cluster is not None
    return GroupTotals.of(rows.cluster, row_scores(problem, eta, z, rows))


def _rowwise_meat(problem: Problem, point: Floats, bread: Floats, kind: str) -> Floats:
    deleted = Deletion(problem, bread) if kind in ("HC2", "HC3") else None

    def block(eta: Floats, z: Compressed, rows: ModelData) -> object:
        found = problem.likelihood.derivatives(eta, rows, observed=False)
        score = found.score / rows.copies
        if deleted is not None:
            score = deleted.adjusted(found, z, rows, 1.0 if kind == "HC3" else 0.5)[0]
        return problem.moments(z, as_pairs(score[:, None] * score * rows.copies))

    return problem.gram(problem.total(point, block))


class Deletion:
    """What leaving out one observation would do, to first order."""

    def __init__(self, problem: Problem, bread: Floats) -> None:
        self._variances = problem.variances(bread @ bread.T)
        self._size = problem.layout.n_predictors

    def adjusted(
        self, found: Derivatives, z: Compressed, rows: ModelData, power: float
    ) -> tuple[Floats, Floats]:
        """(I - H)^-power times the score of one copy of each row, and the trace of H, its
        leverage. H = WV is the row's block of the hat matrix; with one predictor, a number."""
        score = found.score / rows.copies
        weights = as_matrices(found.weights, self._size) / rows.copies[:, None, None]
        hat = weights @ as_matrices(self._variances(z), self._size)
        leverage = np.trace(hat, axis1=1, axis2=2)
        if self._size == 1:
            return score * _inverse_power(1 - leverage, power), leverage
        values, vectors = np.linalg.eig(hat)
        along = np.linalg.solve(vectors, score.T[:, :, None])
        scaled = vectors @ (along * _inverse_power(1 - values.real, power)[:, :, None])
        return scaled[:, :, 0].real.T, leverage


def _inverse_power(remainder: Floats, power: float) -> Floats:
    """A row with a leverage of 1 is fitted exactly, and leaves no residual to scale."""
    return np.where(remainder > 1e-10, np.maximum(remainder, 1e-10) ** -power, 0.0)
