"""`Fit`: the result of every model."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from glmlite.analysis.coefficients import coefficients, history, parameter_index
from glmlite.analysis.prediction import predict_for, residuals
from glmlite.base.errors import DataError
from glmlite.base.writing import PathLike, write_file
from glmlite.design.spec import as_mapping
from glmlite.fitting.result import Result
from glmlite.fitting.saving import from_json, to_json
from glmlite.output.documents import Report
from glmlite.reporting.spss.common import Summary
from glmlite.reporting.spss.summary import summary_report


class Fit:
    """A fitted model, from `glm` or one of its like. It cannot be changed.

    Examples
    --------
    >>> fit = gl.glm("low ~ smoke", birthwt)
    >>> fit.params.round(3).to_dict()
    {'Intercept': -1.087, 'smoke': 0.704}
    """

    __slots__ = ("_result",)
    _result: Result

    def __init__(self, result: Result) -> None:
        object.__setattr__(self, "_result", result)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("A Fit cannot be changed. Fit the model again with other options.")

    def __reduce__(self) -> tuple[type, tuple[Result]]:
        return Fit, (self._result,)

    def __repr__(self) -> str:
        return f"<Fit: {self._result.model.title}, {self.formula}. See .summary()>"

    def _series(self, values: Any, name: str) -> pd.Series:
        return pd.Series(values, parameter_index(self._result.model), name=name, copy=True)

    @property
    def formula(self) -> str:
        """The formula."""
        return self._result.info.formula

    @property
    def params(self) -> pd.Series:
        """The coefficients: NaN where redundant, and infinite under separation."""
        return self._series(self._result.estimate.values, "estimate")

    @property
    def bse(self) -> pd.Series:
        """Their standard errors."""
        return self._series(self._result.estimate.errors, "std_error")

    @property
    def pvalues(self) -> pd.Series:
        """Their Wald p-values."""
        return self._series(self.tidy()["p_value"].to_numpy(), "p_value")

    @property
    def llf(self) -> float:
        """The log-likelihood, as R's `logLik`. NaN where there is no likelihood."""
        return self._result.statistics.llf

    @property
    def deviance(self) -> float:
        """The residual deviance."""
        return self._result.statistics.deviance

    @property
    def null_deviance(self) -> float:
        """The deviance with only the intercept or thresholds, and any offset."""
        return self._result.null_deviance

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return self._result.aic

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return self._result.bic

    @property
    def nobs(self) -> int:
        """The rows analysed, each counted as often as `freq` says."""
        return round(self._result.counts.rows)

    @property
    def df_resid(self) -> float:
        """The residual degrees of freedom; for a survey, those of the design."""
        return float(self._result.df_resid)

    @property
    def dispersion(self) -> float:
        """The Pearson dispersion where it is estimated, 1 / theta for the negative binomial, and
        otherwise 1."""
        return self._result.estimate.dispersion if self.theta is None else 1 / self.theta

    @property
    def theta(self) -> float | None:
        """The negative binomial's theta, in the variance mu + mu^2 / theta."""
        return self._result.model.theta

    @property
    def converged(self) -> bool:
        """Whether the fit reached a finite maximum. Under separation there is none."""
        return bool(self._result.converged)

    @property
    def history(self) -> pd.DataFrame:
        """The log-likelihood (`llf`) and coefficients at the start, 0, and each iteration."""
        with np.errstate(all="ignore"):
            return history(self._result.with_rows("The iteration history"))

    @property
    def notes(self) -> tuple[str, ...]:
        """What was dropped, assumed or found."""
        return tuple(note.text for note in self._result.notes)

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the coefficients.

        Examples
        --------
        >>> gl.glm("low ~ smoke", birthwt).cov_params().round(4).loc["smoke", "smoke"].item()
        0.1022
        """
        index = parameter_index(self._result.model)
        return pd.DataFrame(self._result.estimate.covariance, index, index, copy=True)

    def conf_int(self, alpha: float = 0.05, method: str = "wald") -> pd.DataFrame:
        """Lower and upper limits for the coefficients, by `"wald"` or `"profile"` likelihood.

        Examples
        --------
        >>> gl.glm("low ~ smoke", birthwt).conf_int(method="profile").round(2).loc["smoke"].tolist()
        [0.08, 1.34]
        """
        limits = coefficients(self._result, alpha, method, raw=True)[["ci_low", "ci_high"]]
        return limits.set_axis(parameter_index(self._result.model))

    def tidy(self, alpha: float = 0.05, ci: str = "wald") -> pd.DataFrame:
        """A row for each coefficient. With `ci="profile"` the tests are likelihood ratio tests.

        Examples
        --------
        >>> gl.glm("low ~ smoke", birthwt).tidy()["ratio"].round(2).tolist()
        [0.34, 2.02]
        """
        return coefficients(self._result, alpha, ci, raw=True)

    def predict(
        self,
        data: Any = None,
        kind: str = "response",
        interval: bool = False,
        *,
        alpha: float = 0.05,
        cut: float = 0.5,
        times: Any = None,
    ) -> Any:
        """Predictions on the index of `data`, or of the fitted frame; NaN where a predictor is.

        `kind` is `"response"`, `"link"` or `"class"`. With `interval`, the columns are `estimate`,
        `std_error`, `ci_low` and `ci_high`. For a Dask frame the result is lazy.
        A Cox model gives the risk, `"survival"` or `"cumulative_hazard"` at each of the `times`.
        A mixed model uses the effect of a cluster that it knows, and 0 for any other.

        Examples
        --------
        >>> fit = gl.glm("low ~ smoke", birthwt)
        >>> fit.predict(pd.DataFrame({"smoke": [0, 1]})).round(3).tolist()
        [0.252, 0.405]
        """
        return predict_for(self._result, data, kind, alpha if interval else None, cut, times)

    def residuals(self, kind: str = "deviance") -> pd.Series | pd.DataFrame:
        """`"deviance"`, `"pearson"`, `"response"` or `"working"` residuals on the input's index.

        A Cox model has `"deviance"`, `"martingale"`, `"score"` and `"schoenfeld"`.

        Examples
        --------
        >>> fit = gl.glm("low ~ smoke", birthwt)
        >>> bool(np.isclose((fit.residuals() ** 2).sum(), fit.deviance))
        True
        """
        return residuals(self._result, kind)

    def summary(
        self, full: bool = False, alpha: float = 0.05, cut: float = 0.5, *, ci: str | None = None
    ) -> Report:
        """The tables that SPSS prints; with `full`, its optional ones too.

        Examples
        --------
        >>> [table.title for table in gl.glm("low ~ smoke", birthwt).summary().tables][-2:]
        ['Classification Table', 'Variables in the Equation']
        """
        return summary_report(Summary(self._result, full, alpha, cut, ci))

    def save(self, path: PathLike) -> None:
        """Write the model as JSON, with no row of data. `gl.load` reads it.

        A Cox model's baseline hazard, and the sums that CR2 keeps for each cluster, can reveal
        single people's values. Protect such a file as you would the data.

        Examples
        --------
        >>> gl.glm("low ~ smoke", birthwt).save("model.json")
        """
        write_file(path, to_json(self._result).encode())


def load(path: PathLike, *, context: Mapping[str, Any] | None = None) -> Fit:
    """Read a model that `Fit.save` wrote. `context` gives back any function or link of your own.

    Examples
    --------
    >>> gl.glm("low ~ smoke", birthwt).save("model.json")
    >>> gl.load("model.json").predict(pd.DataFrame({"smoke": [1]})).round(3).tolist()
    [0.405]
    """
    try:
        text = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise DataError(
            f"Cannot read {os.fspath(path)}: {error.strerror}. Check the path."
        ) from error
    return Fit(from_json(text, os.fspath(path), as_mapping("context", context)))
