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
from glmlite.results.capabilities import FULL_MATRIX


class Fit:
    """A fitted model, as `glm` and the other fitting functions return it.

    You do not make one yourself, and it cannot be changed.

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
        """The formula that was fitted."""
        return self._result.info.formula

    @property
    def params(self) -> pd.Series:
        """The coefficients, as a Series by term, or by `(outcome, term)` if slopes differ.

        A redundant coefficient is NaN. Under separation, some are infinite.
        """
        return self._series(self._result.estimate.values, "estimate")

    @property
    def bse(self) -> pd.Series:
        """The standard errors of the coefficients."""
        return self._series(self._result.estimate.errors, "std_error")

    @property
    def pvalues(self) -> pd.Series:
        """The p-values of Wald's test of each coefficient."""
        return self._series(self.tidy()["p_value"].to_numpy(), "p_value")

    @property
    def llf(self) -> float:
        """The log-likelihood, as R's `logLik`. It is NaN where there is no likelihood.

        It includes the binomial or multinomial coefficient of grouped rows, and leaves out Firth's
        penalty. Quasi families, surveys and `method="empirical"` have none.
        """
        return self._result.statistics.llf

    @property
    def deviance(self) -> float:
        """Twice the log-likelihood ratio against a model that fits every row exactly.

        For a Cox or mixed model it is -2 times the log-likelihood.
        """
        return self._result.statistics.deviance

    @property
    def null_deviance(self) -> float:
        """The deviance of a model with only the intercept or thresholds, and any offset."""
        return self._result.null_deviance

    @property
    def aic(self) -> float:
        """Akaike's information criterion, -2 `llf` + 2k.

        k counts the coefficients, and any dispersion or theta that was estimated.
        """
        return self._result.aic

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, -2 `llf` + k log(`nobs`), with k as in `aic`.

        As in R, a Cox or conditional model uses the number of events in place of `nobs`.
        """
        return self._result.bic

    @property
    def nobs(self) -> int:
        """The number of rows analysed, each counted as often as `freq` says."""
        return round(self._result.counts.rows)

    @property
    def df_resid(self) -> float:
        """The residual degrees of freedom: `nobs` less the number of estimated coefficients.

        With a nominal or ordinal outcome, `nobs` is first multiplied by one less than the number of
        categories. A survey's degrees of freedom come from its design.
        """
        return float(self._result.df_resid)

    @property
    def dispersion(self) -> float:
        """Pearson's chi-square over its degrees of freedom, if the family has a dispersion.

        It is 1 / theta for the negative binomial, and 1 for the other families.
        """
        return self._result.estimate.dispersion if self.theta is None else 1 / self.theta

    @property
    def theta(self) -> float | None:
        """The negative binomial's theta, in the variance mu + mu^2 / theta; otherwise None."""
        return self._result.model.theta

    @property
    def converged(self) -> bool:
        """Whether the fit reached a finite maximum. Under separation there is none."""
        return bool(self._result.converged)

    @property
    def history(self) -> pd.DataFrame:
        """A frame of the log-likelihood (`llf`) and the coefficients at each iteration.

        Iteration 0 is the start.
        """
        with np.errstate(all="ignore"):
            return history(self._result.with_rows("The iteration history"))

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences that say what the fit left out, assumed or found."""
        return tuple(note.text for note in self._result.notes)

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the coefficients.

        Returns
        -------
        pandas.DataFrame
            Its rows and columns are indexed as `params` is.

        Examples
        --------
        >>> gl.glm("low ~ smoke", birthwt).cov_params().round(4).loc["smoke", "smoke"].item()
        0.1022
        """
        self._result.require("cov_params()", FULL_MATRIX, remedy="Use bse, or contrast().")
        index = parameter_index(self._result.model)
        return pd.DataFrame(self._result.estimate.covariance, index, index, copy=True)

    def conf_int(self, alpha: float = 0.05, method: str = "wald") -> pd.DataFrame:
        """Confidence limits for the coefficients.

        Parameters
        ----------
        alpha : float
            One minus the confidence level, so 0.05 gives 95% intervals.
        method : {"wald", "profile"}
            Profile likelihood intervals are slower, and more accurate in small samples.

        Returns
        -------
        pandas.DataFrame
            The columns `ci_low` and `ci_high`, indexed as `params` is.

        Examples
        --------
        >>> gl.glm("low ~ smoke", birthwt).conf_int(method="profile").round(2).loc["smoke"].tolist()
        [0.08, 1.34]
        """
        limits = coefficients(self._result, alpha, method, raw=True)[["ci_low", "ci_high"]]
        return limits.set_axis(parameter_index(self._result.model))

    def tidy(self, alpha: float = 0.05, ci: str = "wald") -> pd.DataFrame:
        """The coefficients with their errors, tests and intervals, as a frame.

        Parameters
        ----------
        alpha : float
            One minus the confidence level, so 0.05 gives 95% intervals.
        ci : {"wald", "profile"}
            The kind of interval. With `"profile"`, the tests are likelihood ratio tests.

        Returns
        -------
        pandas.DataFrame
            A row for each coefficient, in the :doc:`standard columns </reference>`.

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
        """Predict the outcome for new rows, or for those that were fitted.

        A mixed model uses the effect of a cluster that was in the fit, and 0 for any other.

        Parameters
        ----------
        data : frame, optional
            Rows that hold the predictors. By default they are those of the fitted frame.
        kind : str
            `"response"` is the risk or the mean, `"link"` the linear predictor, and `"class"` the
            predicted category. A Cox model also has `"survival"` and `"cumulative_hazard"`.
        interval : bool
            Whether to give `estimate`, `std_error`, `ci_low` and `ci_high` as columns.
        alpha : float
            One minus the confidence level, so 0.05 gives 95% intervals.
        cut : float
            For `kind="class"`, the risk from which a binary outcome is predicted as the event.
        times : list of float, optional
            For a Cox model, the times by which to predict.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            The predictions, on the index of the rows, with a column for each category or time if
            there are several. A row with a missing predictor gets NaN. A Dask frame gives a lazy
            result.

        Examples
        --------
        >>> fit = gl.glm("low ~ smoke", birthwt)
        >>> fit.predict(pd.DataFrame({"smoke": [0, 1]})).round(3).tolist()
        [0.252, 0.405]
        """
        return predict_for(self._result, data, kind, alpha if interval else None, cut, times)

    def residuals(self, kind: str = "deviance") -> pd.Series | pd.DataFrame:
        """The residuals of the fitted rows, as R defines them.

        Parameters
        ----------
        kind : str
            `"deviance"`, `"pearson"`, `"response"` or `"working"`. A Cox model has `"deviance"`,
            `"martingale"`, `"score"` and `"schoenfeld"`.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            The residuals, on the index of the fitted frame.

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
        """The tables that SPSS prints for this kind of model.

        Parameters
        ----------
        full : bool
            Whether to add the tables that are optional in SPSS.
        alpha : float
            One minus the confidence level, so 0.05 gives 95% intervals.
        cut : float
            The risk from which the classification table predicts the event.
        ci : {"wald", "profile"}, optional
            The kind of interval. By default it is Wald's, but most Firth fits use the profile.

        Returns
        -------
        Report
            The tables, which you can print, save, or look up by title.

        Examples
        --------
        >>> [table.title for table in gl.glm("low ~ smoke", birthwt).summary().tables][-2:]
        ['Classification Table', 'Variables in the Equation']
        """
        return summary_report(Summary(self._result, full, alpha, cut, ci))

    def save(self, path: PathLike) -> None:
        """Write the model to a JSON file, with no row of data. `gl.load` reads it.

        A Cox model's baseline hazard, and the sums that CR2 keeps for each cluster, can reveal
        single people's values. Protect such a file as you would the data.

        Parameters
        ----------
        path : str or path-like
            The file to write.

        Examples
        --------
        >>> gl.glm("low ~ smoke", birthwt).save("model.json")
        """
        write_file(path, to_json(self._result).encode())


def load(path: PathLike, *, context: Mapping[str, Any] | None = None) -> Fit:
    """Read a model that `Fit.save` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or path-like
        The JSON file.
    context : dict, optional
        Any function or link of your own that the model uses, by name. The file holds no code.

    Returns
    -------
    Fit
        The model. It predicts and gives its estimates, but refuses analyses that need the rows.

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
