"""Which rows a fit leans on."""

from dataclasses import replace

import numpy as np
import pandas as pd

from glmlite.analysis.needs import Fit, analysis, fitted_of
from glmlite.analysis.prediction import on_input_index
from glmlite.base.arrays import Floats
from glmlite.base.errors import counted
from glmlite.base.matrices import row_lengths
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.fitting.result import Fitted
from glmlite.output.building import Field, build, label
from glmlite.output.documents import Table
from glmlite.results.capabilities import FULL_MATRIX, IN_MEMORY, LEVERAGE

_MEASURES = {
    "leverage": "Leverage",
    "std_deviance_residual": "Std. Deviance Residual",
    "std_pearson_residual": "Std. Pearson Residual",
    "cooks_distance": "Cook's Distance",
}
_MOST_SHOWN = 10


@analysis(LEVERAGE, IN_MEMORY)
def influence(fit: Fit) -> Table:
    """Leverage, standardised residuals, Cook's distance and DFBETAs, on the input's index.

    Parameters
    ----------
    fit : Fit
        A model in which each row has a leverage.

    Returns
    -------
    Table
        It prints the most influential rows. Its frame has every row of the input.

    Examples
    --------
    >>> table = gl.influence(gl.glm("low ~ age + lwt", birthwt))
    >>> table.to_frame()["leverage"].sum().round(6).item()
    3.0
    """
    result = fitted_of(fit)
    frame = case_diagnostics(result, with_dfbetas=True)
    distances = frame["cooks_distance"].reset_index(drop=True)
    top = frame.iloc[distances.dropna().nlargest(_MOST_SHOWN).index]
    fields = [label("Row"), *map(Field, _MEASURES.values(), _MEASURES)]
    notes = [
        f"The {len(top)} rows of {result.flow.analysed:,} with the largest Cook's distance. "
        "to_frame() has every row, with DFBETAs."
    ]
    if exact := result.flow.analysed - int(distances.count()):
        notes.append(
            f"The model fits {counted(exact, 'row')} exactly (leverage 1). Such a row decides a "
            "coefficient by itself, and has no distance."
        )
    if "freq" in result.spec.roles:
        notes.append("The figures are for one of the cases that a row stands for.")
    if result.sampling.robust:
        notes.append("The scale is that of the information, not of the robust standard errors.")
    table = build("Influence", top.assign(_label=[str(name) for name in top.index]), fields, notes)
    return replace(table, frame=frame)


def case_diagnostics(fitted: Fitted, with_dfbetas: bool = False) -> pd.DataFrame:
    """Diagnostics for one copy of each row.

    DFBETA is the one-step change in a coefficient that the row causes, V x (y - mu) / (1 - h)
    for a canonical link, and Cook's distance is its length in the metric of the information.
    """
    problem, estimate, bread = fitted.rowwise, fitted.estimate, fitted.estimation.bread()[0]
    dispersion = estimate.dispersion
    if fitted.sampling.robust and not problem.likelihood.estimates_dispersion:
        dispersion = fitted.counts.weight / fitted.counts.cases  # sampling weights have no unit
    places = np.arange(len(estimate.values) * with_dfbetas)
    if (factor := fitted.info.large_factor) and not fitted.has(FULL_MATRIX):
        places = np.setdiff1d(places, factor.columns)
    deletions = fitted.estimation.deletions(bread)
    to_model = fitted.optimum.coordinates.to_model[places] @ bread

    def block(eta: Floats, z: Compressed, rows: ModelData) -> Floats:
        scores, leverage = deletions(eta, z, rows)
        change = scores @ bread
        remainder = 1 - leverage / problem.layout.n_predictors
        scale = np.sqrt(dispersion * np.where(remainder > 1e-10, remainder, np.nan))
        deviance = fitted.model.residuals("deviance", eta, rows)[0]
        pearson = np.sqrt(problem.likelihood.pearson(eta, rows) / rows.copies) * np.sign(deviance)
        cook = row_lengths(change) ** 2 / (dispersion * estimate.rank)
        measures = [
            leverage,
            deviance / scale,
            pearson / scale,
            np.where(np.isnan(scale), np.nan, cook),
        ]
        return np.vstack([measures, to_model @ change.T]) if with_dfbetas else np.array(measures)

    values = fitted.joined(block)
    names = list(_MEASURES)
    values[len(_MEASURES) :][~np.isfinite(estimate.values[places])] = np.nan
    for parameter in (fitted.model.parameters[place] for place in places):
        keyed = fitted.model.slopes_differ and parameter.outcome != parameter.name
        names.append(f"dfbeta_{f'{parameter.outcome}:' * keyed}{parameter.name}")
    return on_input_index(fitted.whole()[0], values.T).set_axis(names, axis="columns")
