"""The estimate, and the one delta method that every Wald test and interval goes through."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats, Integers, Mask
from glmlite.base.deferred import special
from glmlite.base.errors import ModelError
from glmlite.base.matrices import Implicit, Matrix, row_lengths, unit_columns
from glmlite.likelihoods.likelihood import STILL
from glmlite.results.correlations import inverse_forms
from glmlite.results.degrees_of_freedom import DegreesOfFreedom

# A standard error is withheld if the sandwich has missed more than this share of its square.
_MOST_UNMEASURED = 0.05
_NEGLIGIBLE = 1e-14
_FEW_ROWS = 16


@dataclass(frozen=True, eq=False)
class Estimate:
    """The parameters as reported (`values`: NaN, or infinite, where there is no number), and a
    finite `point` from which the fitted values follow as it moves along `direction` for ever.

    The covariance is `root @ root.T`: variances computed through the root keep their digits when
    columns are nearly collinear. `unmeasured` is a like root for what a sandwich could not see.
    The data say nothing along the columns of `unidentified`, which start with one for each
    `redundant` parameter. `df` is that of t and F tests, and infinite for z and chi-square tests;
    with `degrees`, each quantity has its own.
    """

    values: Floats
    point: Floats
    root: Matrix
    unmeasured: Matrix
    unidentified: Matrix
    redundant: Integers
    direction: Floats | None = None
    dispersion: float = 1.0
    df: float = np.inf
    degrees: DegreesOfFreedom | None = None

    @property
    def rank(self) -> int:
        return len(self.values) - len(self.redundant)

    @cached_property
    def covariance(self) -> Floats:
        known, covariance = np.isfinite(self.errors), np.asarray(self.root @ self.root.T)
        return np.where(np.outer(known, known), covariance, np.nan)

    @cached_property
    def errors(self) -> Floats:
        return np.where(
            np.isfinite(self.values), standard_errors(self.root, self.unmeasured), np.nan
        )

    def errors_of(self, gradients: Matrix) -> Floats:
        """The standard error of f(b) is the root of g'Vg, for each gradient g."""
        return standard_errors(gradients @ self.root, gradients @ self.unmeasured)

    def df_of(self, gradients: Floats) -> float | Floats:
        """The degrees of freedom of each such quantity."""
        if self.degrees is None:
            return self.df
        with np.errstate(all="ignore"):
            return self.degrees.of(gradients, self.errors_of(gradients) ** 2)

    def reach_of(self, gradients: Floats, alpha: float) -> Floats:
        """How many standard errors each one's interval spans on either side."""
        return critical_value(alpha, self.df_of(gradients))

    def unit_rows(self, places: Integers) -> Matrix:
        """The gradients of the parameters at these places."""
        if isinstance(self.root, Implicit) and len(places) > _FEW_ROWS:
            return unit_columns(len(self.values), places).T
        return np.asarray(np.equal.outer(places, np.arange(len(self.values))), dtype=float)

    @cached_property
    def probes(self) -> Floats:
        """Directions, as rows, along one of which anything moves that is not estimable. In place of
        many, two arbitrary mixtures of them all will do."""
        count = self.unidentified.shape[1]
        mixtures = np.random.default_rng(0).normal(size=(count, 2))
        return np.asarray(
            self.unidentified @ mixtures if count > _FEW_ROWS else self.unidentified
        ).T

    def estimable(self, gradient: Matrix) -> bool:
        """Whether the data determine this linear function of the parameters."""
        return bool((np.abs(gradient @ self.probes.T) < STILL).all())

    def linear(self, gradient: Floats) -> "Quantity":
        """A linear function of the parameters. Under separation it may be infinite."""
        if self.estimable(gradient):
            return Quantity(np.float64(gradient @ self.point), gradient)
        speed = 0.0 if self.direction is None else float(gradient @ self.direction)
        limit = np.sign(speed) * np.inf if abs(speed) > STILL else np.nan
        return Quantity(np.float64(limit), gradient * np.nan)

    def delta(self, quantities: Sequence["Quantity"], alpha: float) -> pd.DataFrame:
        """Wald tests against 0, and intervals."""
        values = np.array([quantity.value for quantity in quantities], dtype=float)
        gradients = np.array([q.gradient for q in quantities]).reshape(len(values), -1)
        with np.errstate(all="ignore"):
            errors = np.where(np.isfinite(values), self.errors_of(gradients), np.nan)
        return self.columns(values, errors, gradients, alpha)

    def columns(
        self, values: Floats, errors: Floats, gradients: Floats, alpha: float
    ) -> pd.DataFrame:
        """The standard columns for some quantities."""
        if self.degrees is None:
            return wald_columns(values, errors, self.df, alpha)
        with np.errstate(all="ignore"):
            df = self.degrees.of(gradients, errors**2)
            more = self.degrees.columns(gradients, errors**2)
        return wald_columns(values, errors, df, alpha).assign(df=df, **more)

    def wald(self, rows: Matrix, targets: Floats | float = 0.0) -> "Test":
        """The test of `rows @ b = targets`; with no statistic if the data cannot support it."""
        spread = rows @ self.root
        missed, chi_square = rows @ self.unmeasured, np.nan if len(rows) else 0.0
        if len(rows) and ((lengths := standard_errors(spread, missed)[:, None]) > 0).all():
            missed = missed * (1 / lengths)
            missed = missed[:, np.flatnonzero(row_lengths(missed.T) > _NEGLIGIBLE)]
            gaps = np.c_[(rows @ self.point - targets) / lengths[:, 0], missed]
            forms = inverse_forms(spread * (1 / lengths), gaps)
            chi_square = float(forms[0]) if forms[1:].sum() <= _MOST_UNMEASURED else np.nan
        if self.degrees is None or not len(rows):
            return Test(chi_square, len(rows), self.df)
        if np.isnan(chi_square):
            return Test(np.nan, len(rows), np.nan)
        scaled, df = self.degrees.joint(rows, rows @ self.point - targets, spread @ spread.T)
        return Test(scaled, len(rows), df)


def standard_errors(spread: Matrix, missed: Matrix) -> Floats:
    """The length of each row of `spread`, unless too much of it was `missed`."""
    errors, missing = row_lengths(spread), row_lengths(missed)
    return np.where(missing**2 > _MOST_UNMEASURED * errors**2, np.nan, errors)


@dataclass(frozen=True)
class Quantity:
    """A function of the parameters, with its gradient, which arithmetic carries along."""

    value: np.float64
    gradient: Floats

    def _lift(self, other: "Quantity | float") -> "Quantity":
        if isinstance(other, Quantity):
            return other
        return Quantity(np.float64(other), np.zeros_like(self.gradient))

    def __add__(self, other: "Quantity | float") -> "Quantity":
        other = self._lift(other)
        return Quantity(self.value + other.value, self.gradient + other.gradient)

    def __sub__(self, other: "Quantity | float") -> "Quantity":
        other = self._lift(other)
        return Quantity(self.value - other.value, self.gradient - other.gradient)

    def __rsub__(self, other: float) -> "Quantity":
        return self._lift(other) - self

    def __truediv__(self, other: "Quantity | float") -> "Quantity":
        other = self._lift(other)
        ratio = self.value / other.value
        return Quantity(ratio, (self.gradient - ratio * other.gradient) / other.value)

    def log(self) -> Self:
        return type(self)(np.log(self.value), self.gradient / self.value)

    def exp(self) -> Self:
        return type(self)(np.exp(self.value), self.gradient * np.exp(self.value))


def critical_value(alpha: float, df: float | Floats = np.inf) -> Floats:
    """The multiple of a standard error that gives a two-sided interval."""
    if isinstance(alpha, bool) or not isinstance(alpha, float) or not 0 < alpha < 1:
        raise ModelError(
            f"⟦alpha⟧ must be between 0 and 1 (0.05 gives 95% intervals), not {alpha!r}."
        )
    # t^2 / df = B / (1 - B), for B of Beta(1/2, df/2). Older SciPy's t quantile has fewer digits.
    finite = np.isfinite(df)
    half = np.where(finite, df, 2) / 2
    with np.errstate(all="ignore"):
        odds = special.betainccinv(0.5, half, alpha) / special.betaincinv(half, 0.5, alpha)
        return np.asarray(np.where(finite, np.sqrt(2 * half * odds), -special.ndtri(alpha / 2)))


def two_sided(statistic: Floats, df: float | Floats) -> Floats:
    """The p-value of a z or t statistic."""
    finite, tail = np.isfinite(df), -np.abs(statistic)
    return np.asarray(
        2 * np.where(finite, special.stdtr(np.where(finite, df, 1), tail), special.ndtr(tail))
    )


def wald_columns(values: Floats, errors: Floats, df: float | Floats, alpha: float) -> pd.DataFrame:
    """The standard columns for estimates with these standard errors."""
    reach = critical_value(alpha, df) * errors
    with np.errstate(all="ignore"):
        statistic = np.where(errors > 0, values / errors, np.nan)
    columns = {"estimate": values, "std_error": errors, "statistic": statistic}
    if np.isfinite(df).any():
        columns["df"] = np.full(len(values), df)
    columns["p_value"] = two_sided(statistic, df)
    return pd.DataFrame(columns | {"ci_low": values - reach, "ci_high": values + reach})


def with_ratios(frame: pd.DataFrame, where: Mask | bool = True) -> pd.DataFrame:
    """Add the exponentials of the estimates and their limits, in the rows where they are logs."""
    names = {"ratio": "estimate", "ratio_low": "ci_low", "ratio_high": "ci_high"}
    with np.errstate(over="ignore"):
        ratios = {new: np.exp(np.where(where, frame[old], np.nan)) for new, old in names.items()}
    return frame.assign(**ratios)


@dataclass(frozen=True)
class Test:
    """A chi-square test; or, with a finite `df_resid`, the F test of chi-square / df."""

    chi_square: float
    df: float
    df_resid: float = np.inf

    @property
    def is_f(self) -> bool:
        return self.df_resid != np.inf

    @property
    def statistic(self) -> float:
        if not self.df > 0:
            return np.nan
        return self.chi_square / self.df if self.is_f else self.chi_square

    @property
    def p_value(self) -> float:
        if self.is_f:
            return float(special.fdtrc(self.df, self.df_resid, self.statistic))
        return float(special.chdtrc(self.df, self.statistic))

    def record(self) -> dict[str, float]:
        denominator = {"df_resid": self.df_resid} if self.is_f else {}
        return {"statistic": self.statistic, "df": self.df, **denominator, "p_value": self.p_value}


@dataclass(frozen=True)
class Counts:
    """`rows` is R's number of observations, `cases` the people, and `weight` their total weight.

    `outcomes` is the cases in each category of the outcome, where it has categories.
    """

    rows: float
    cases: float
    weight: float
    outcomes: tuple[float, ...]
