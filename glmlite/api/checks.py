"""Checks of a fit."""

from typing import Any

from glmlite.api.fit import Fit, table_of
from glmlite.inference import influence as diagnostics
from glmlite.inference import performance, shape, validation
from glmlite.inference.performance import EvaluationData
from glmlite.inference.result import result_of
from glmlite.output.documents import Table
from glmlite.tables import analyses
from glmlite.tables.spss import common, logistic


def hosmer_lemeshow(fit: Fit, groups: int = 10) -> Table:
    """The Hosmer-Lemeshow test of a binomial model, with SPSS's grouping of the cases.

    >>> gl.hosmer_lemeshow(gl.glm("low ~ age + lwt", birthwt)).to_frame()["df"].item()
    8
    """
    result = result_of(fit)
    return table_of(logistic.hosmer_lemeshow_tables(result, groups)[0], fit)


def classification(fit: Fit, cut: float = 0.5) -> Table:
    """Observed by predicted category. A binary event is predicted where p is at least `cut`.

    >>> table = gl.classification(gl.glm("low ~ smoke", birthwt), cut=0.3)
    >>> table.to_frame()["predicted_1"][1].item()
    30.0
    """
    return table_of(common.classification(result_of(fit), cut), fit)


def auc(fit: Fit, data: Any = None, *, alpha: float = 0.05) -> Table:
    """The area under the ROC curve with DeLong's interval, on the fit's rows or on new `data`.

    >>> gl.auc(gl.glm("low ~ smoke", birthwt)).to_frame()["estimate"].round(3).item()
    0.585
    """
    found = performance.auc(EvaluationData.of(result_of(fit), data, "auc()"), alpha)
    return table_of(analyses.auc_table(found, alpha), fit)


def calibration(fit: Fit, data: Any = None, *, groups: int = 10, alpha: float = 0.05) -> Table:
    """The Brier score, the calibration intercept and slope, and observed risk by predicted.

    >>> table = gl.calibration(gl.glm("low ~ age + lwt", birthwt[::2]), birthwt[1::2])
    >>> table.to_frame()["measure"].tolist()[:4]
    ['brier', 'intercept', 'slope', 'group']
    """
    found = performance.calibration(
        EvaluationData.of(result_of(fit), data, "calibration()"), groups, alpha
    )
    return table_of(analyses.calibration_table(found, alpha), fit)


def influence(fit: Fit) -> Table:
    """Leverage, standardised residuals, Cook's distance and DFBETAs, on the input's index.

    >>> table = gl.influence(gl.glm("low ~ age + lwt", birthwt))
    >>> table.to_frame()["leverage"].sum().round(6).item()
    3.0
    """
    result = result_of(fit)
    return table_of(analyses.influence_table(result, diagnostics.influence(result)), fit)


def vif(fit: Fit) -> Table:
    """Variance inflation factors, generalised for terms with several columns.

    >>> gl.vif(gl.glm("low ~ lwt + C(race)", birthwt)).to_frame()["df"].tolist()
    [1, 2]
    """
    result = result_of(fit)
    return table_of(analyses.vif_table(result, diagnostics.variance_inflation(result)), fit)


def linearity(fit: Fit, *, knots: int = 4) -> Table:
    """Test each numeric term against a restricted cubic spline.

    >>> gl.linearity(gl.glm("low ~ age + lwt + smoke", birthwt)).to_frame()["term"].tolist()
    ['age', 'lwt']
    """
    result = result_of(fit)
    return table_of(analyses.linearity_table(result, shape.linearity(result, knots)), fit)


def validate(
    fit: Fit, resamples: int = 200, *, seed: int = 0, progress: bool | None = None
) -> Table:
    """The AUC, Brier score and calibration, corrected for optimism by the bootstrap.

    >>> table = gl.validate(gl.glm("low ~ age + lwt + smoke", birthwt), resamples=20).to_frame()
    >>> table["measure"].tolist()
    ['auc', 'brier', 'intercept', 'slope']
    """
    found = validation.validate(result_of(fit), resamples, seed, progress)
    return table_of(analyses.validation_table(found), fit)
