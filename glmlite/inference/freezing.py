"""From the solver's point to the `Estimate`: its covariance, and which values are numbers."""

from dataclasses import replace

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.errors import ConvergenceWarning, DataWarning
from glmlite.base.notes import Note
from glmlite.data.partitions import Parts
from glmlite.design.model_data import ModelData
from glmlite.inference.covariance import information_root, sandwich_root
from glmlite.inference.estimate import Estimate
from glmlite.inference.recipe import FitOptions
from glmlite.inference.result import count_cases
from glmlite.inference.sampling import SurveyDesign
from glmlite.models.model import Model
from glmlite.solvers.optimum import Optimum

_FEW_CLUSTERS = 30


def build_estimate(
    model: Model,
    recipe: FitOptions,
    optimum: Optimum,
    designs: Parts[ModelData],
    survey: SurveyDesign | None,
) -> tuple[Estimate, list[Note]]:
    """The estimate in the model's own parameters, with notes on its standard errors."""
    coordinates, notes = optimum.coordinates, []
    # As R's sandwich package does for glm, and for polr and clm.
    observed = recipe.vcov == "observed" or (recipe.is_robust and recipe.kind == "cumulative")
    root, flat = information_root(optimum, observed)
    if recipe.method == "empirical":
        designs = optimum.problem.parts
    problem, dispersion, df = optimum.problem.on(designs), 1.0, np.inf
    needs_rows = recipe.is_robust or problem.likelihood.estimates_dispersion
    rows = count_cases(designs, model).rows if needs_rows else np.inf
    if problem.likelihood.estimates_dispersion:
        pearson = problem.likelihood.pearson
        df = rows - problem.layout.size
        squares = problem.total(optimum.point, lambda eta, _, block: pearson(eta, block).sum())
        dispersion = float(squares / df) if df > 0 else np.nan
    if recipe.is_robust:
        root, units = sandwich_root(recipe, problem, optimum.point, root, rows, survey)
        if survey is not None:
            df = survey.n_psus - survey.n_strata + 1 - problem.matrix.width
            notes.append(Note("fit", _describe_survey(survey, df)))
        elif recipe.sampling == "cluster":
            caution = ", too few to be sure that they are not too small" * (units < _FEW_CLUSTERS)
            notes.append(Note("fit", f"Standard errors allow for {units:,} clusters{caution}."))
    else:
        root = root * np.sqrt(dispersion)
    if df <= 0:
        text = (
            "No degrees of freedom are left, so there are no tests or intervals. Use fewer terms."
        )
        notes.append(Note("fit", text, warning=DataWarning))
    if flat.size and optimum.separation is None and optimum.run.converged:
        text = (
            "The likelihood is flat in some direction at the estimate, so some coefficients are "
            "not determined. Simplify the model."
        )
        notes.append(Note("fit", text, warning=ConvergenceWarning))

    to_model = coordinates.to_model
    span = flat if optimum.separation is None else np.c_[optimum.separation.span, flat]
    estimate = Estimate(
        model,
        to_model @ optimum.point,
        to_model @ optimum.point,
        to_model @ root,
        np.c_[coordinates.aliases, to_model @ span],
        coordinates.redundant,
        dispersion=dispersion,
        df=float(df),
    )
    return _with_limits(estimate, optimum, span), notes


def _with_limits(estimate: Estimate, optimum: Optimum, span: Floats) -> Estimate:
    """Mark the values that are redundant, infinite, or left undetermined by separation."""
    to_model, values, direction = optimum.coordinates.to_model, estimate.values.copy(), None
    lengths = np.linalg.norm(to_model, axis=1)
    undetermined = np.linalg.norm(to_model @ span, axis=1) > 1e-7 * lengths
    if optimum.separation is not None:
        direction = to_model @ optimum.separation.direction
        running = np.abs(direction) > 1e-9 * lengths * np.linalg.norm(optimum.separation.direction)
        values[undetermined] = np.where(running, np.sign(direction) * np.inf, np.nan)[undetermined]
    elif optimum.run.converged:
        values[undetermined] = np.nan
    values[estimate.redundant] = np.nan
    root = estimate.root
    if optimum.separation is None and not optimum.run.converged and span.size:
        return replace(
            estimate, values=values, root=root * np.nan, unidentified=optimum.coordinates.aliases
        )
    if (
        optimum.on_bounds and optimum.free is not None
    ):  # what a wall holds fixed has no variance, apart from rounding error
        fixed = np.linalg.norm(to_model @ optimum.free, axis=1) < 1e-9 * lengths
        root = root * ~fixed[:, None]
    return replace(estimate, values=values, root=root, direction=direction)


def _describe_survey(survey: SurveyDesign, df: float) -> str:
    strata = "1 stratum" if survey.n_strata == 1 else f"{survey.n_strata:,} strata"
    return (
        f"Standard errors follow the survey design: {survey.n_psus:,} PSUs in {strata}, which "
        f"leave {max(df, 0):,.0f} degrees of freedom."
    )
