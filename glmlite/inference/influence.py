"""Which rows and which columns a fit leans on: case diagnostics and variance inflation."""

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.inference.covariance import Deletion
from glmlite.inference.prediction import on_input_index, residual_values
from glmlite.inference.result import Result

MEASURES = ("leverage", "std_deviance_residual", "std_pearson_residual", "cooks_distance")


def influence(result: Result, with_dfbetas: bool = True) -> pd.DataFrame:
    """Diagnostics for one copy of each row, on the input's index.

    DFBETA is the one-step change in a coefficient that the row causes, V x (y - mu) / (1 - h)
    for a canonical link, and Cook's distance is its length in the metric of the information.
    """
    fitted = result.with_rows("influence()")
    if fitted.model.kind == "conditional" or fitted.recipe.method == "empirical":
        raise ModelError(
            "influence() leaves out one row at a time, which has no meaning for matched sets or "
            'method="empirical". Look at fit.residuals().'
        )
    sample, problem, estimate = fitted.samples.whole("influence()"), fitted.rowwise, fitted.estimate
    bread = fitted.optimum.inverse_root(fitted.optimum.information())[0]
    deletion, to_model = Deletion(problem, bread), fitted.optimum.coordinates.to_model @ bread

    def block(eta: Floats, z: Compressed, rows: ModelData) -> Floats:
        found = problem.likelihood.derivatives(eta, rows, observed=False)
        score, leverage = deletion.adjusted(found, z, rows, power=1.0)
        change = problem.layout.gradients(problem.matrix.rows(z), score) @ bread
        remainder = 1 - leverage / len(eta)
        scale = np.sqrt(estimate.dispersion * np.where(remainder > 1e-10, remainder, np.nan))
        deviance = residual_values(fitted, "deviance", eta, rows)[0]
        pearson = np.sqrt(problem.likelihood.pearson(eta, rows) / rows.copies) * np.sign(deviance)
        cook = (change**2).sum(axis=1) / (estimate.dispersion * estimate.rank)
        measures = [
            leverage,
            deviance / scale,
            pearson / scale,
            np.where(np.isnan(scale), np.nan, cook),
        ]
        return np.vstack([measures, to_model @ change.T]) if with_dfbetas else np.array(measures)

    values = fitted.joined(block)
    names = list(MEASURES)
    if with_dfbetas:
        values[len(MEASURES) :][~np.isfinite(estimate.values)] = np.nan
        for parameter in fitted.model.parameters:
            keyed = fitted.model.slopes_differ and parameter.outcome != parameter.name
            names.append(f"dfbeta_{f'{parameter.outcome}:' * keyed}{parameter.name}")
    return on_input_index(sample, values.T).set_axis(names, axis="columns")


def variance_inflation(result: Result) -> pd.DataFrame:
    """Fox and Monette's generalised VIF: det(R_term) det(R_rest) / det(R), where R holds the
    correlations of the slopes' estimates."""
    model, estimate = result.model, result.estimate
    slopes = model.slopes
    if not len(slopes):
        raise ModelError("vif() needs a model with predictors. Add some to the formula.")
    if not (estimate.errors[slopes] > 0).all():
        raise ModelError(
            "Some coefficients are redundant or infinite, so their variances are not finite. "
            "Remove the terms that fit.notes names, and call vif() again."
        )
    spread = estimate.root / estimate.errors[:, None].clip(min=1e-300)

    def log_determinant(places: np.ndarray) -> float:
        sizes = np.linalg.svd(spread[places], compute_uv=False) if len(places) else np.ones(1)
        singular = len(sizes) < len(places) or sizes.min() < 1e-14
        return np.nan if singular else float(2 * np.log(sizes).sum())

    records, whole = [], log_determinant(slopes)
    if np.isnan(whole):
        raise ModelError(
            "The slopes' covariance is singular, as it is with fewer clusters than slopes. Call "
            "vif() on the fit without cluster= or survey=."
        )
    for term in model.info.effects:
        own = model.places_of(term)
        gvif = np.exp(log_determinant(own) + log_determinant(np.setdiff1d(slopes, own)) - whole)
        adjusted = gvif ** (1 / (2 * len(own)))
        records.append({"term": term.name, "estimate": gvif, "df": len(own), "adjusted": adjusted})
    return pd.DataFrame(records)
