"""`Survey`: a survey's design, as its user describes it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from numbers import Real
from typing import Any

import numpy as np

from glmlite.base.errors import DataError, ModelError, check_choice, listing, suggestion
from glmlite.design.spec import REPLICATE
from glmlite.fitting.sampling.replicate_weights import REPLICATIONS

_COLUMNS = ("weights", "strata", "psu", "subset", "fpc")


@dataclass(frozen=True, kw_only=True)
class Survey:
    """A survey's design, given by the names of its columns. Pass it as `survey=`.

    Parameters
    ----------
    weights : str, optional
        The sampling weights. By default they are equal.
    strata : str, optional
        The strata. By default there is one.
    psu : str, optional
        The primary sampling units (PSUs), which are nested in the strata. By default each row is
        one. Without `fpc`, they are taken to be sampled with replacement.
    subset : str, optional
        The subpopulation to analyse, as a column of true and false, or as a condition such as
        `"age >= 18"`. The other rows still count in the design.
    fpc : str, optional
        For the finite population correction: the number of PSUs in the population of each row's
        stratum, or the fraction of them that was sampled.
    replicates : list of str, or str, optional
        Columns of replicate weights, or a pattern such as `"rep*"`, in place of strata and PSUs.
    replication : {"brr", "fay", "jackknife", "bootstrap", "successive"}, optional
        How the replicates were made. Their variance is centred on the full sample's estimate.
    rho : float, optional
        The coefficient of Fay's method.
    scale : float or list of float, optional
        The number that multiplies the replicates' squared deviations, if it is not the method's
        usual one. Give one number for all the replicates, or one for each.
    df : float, optional
        The degrees of freedom of tests and intervals, in place of those worked out from the design.

    Examples
    --------
    >>> design = gl.Survey(weights="lwt", strata="race", subset="age >= 18")
    >>> gl.glm("low ~ smoke", birthwt, survey=design).df_resid
    160.0
    """

    weights: str | None = None
    strata: str | None = None
    psu: str | None = None
    subset: str | None = None
    fpc: str | None = None
    replicates: Sequence[str] | str | None = None
    replication: str | None = None
    rho: float | None = None
    scale: float | Sequence[float] | None = None
    df: float | None = None

    def __post_init__(self) -> None:
        if self.df is not None and not (_is_number(self.df) and self.df > 0):
            raise ModelError(f"{_option('df')} must be a finite number above 0, not {self.df!r}.")
        if self.replicates is None:
            for name in self._given("replication", "rho", "scale"):
                raise ModelError(
                    f"{_option(name)} is for replicate weights. Name their columns with "
                    f"{_option('replicates')}, or leave it out."
                )
            return
        object.__setattr__(self, "replicates", _several(self.replicates))
        if not self.replicates or not all(isinstance(name, str) for name in self.replicates):
            raise ModelError(
                f'{_option("replicates")} takes names of columns, or a pattern such as "rep*".'
            )
        for name in self._given("strata", "psu", "fpc"):
            raise ModelError(f"Replicate weights hold the whole design. Leave out {_option(name)}.")
        self._check_replication()

    def _check_replication(self) -> None:
        if self.replication is None:
            raise ModelError(
                f"The variance depends on how the replicates were made. Give "
                f"{_option('replication')} one of {listing(REPLICATIONS)}, as the survey's "
                "documentation says."
            )
        check_choice("replication", self.replication, list(REPLICATIONS))
        if self.rho is not None and (self.replication != "fay" or self.scale is not None):
            raise ModelError(
                f"{_option('rho')} is for Fay's method, whose scale it decides. Leave it out, or "
                f'give "fay" without {_option("scale")}.'
            )
        if self.scale is not None:
            if np.iterable(self.scale):
                object.__setattr__(self, "scale", _several(self.scale))
            if not self.scale or not all(
                _is_number(each) and each > 0 for each in _several(self.scale)
            ):
                raise ModelError(
                    f"{_option('scale')} takes a number above 0, or one for each replicate."
                )
        elif self.replication == "fay" and not (_is_number(self.rho) and 0 <= (self.rho or 0) < 1):
            raise ModelError(
                f"Fay's method needs {_option('rho')}, at least 0 and below 1. The survey's "
                "documentation gives it as Fay's coefficient."
            )

    def _given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]

    def _roles(self, columns: Sequence[str]) -> dict[str, Any]:
        """The columns of the design, by their roles. The data have these `columns`."""
        roles = {role: getattr(self, role) for role in _COLUMNS}
        names = [] if self.replicates is None else self._replicates_among(columns)
        return roles | {f"{REPLICATE}{k}": name for k, name in enumerate(names, 1)}

    def _replicates_among(self, columns: Sequence[str]) -> list[str]:
        """A pattern such as "wt*" may match the full weights too, which are no replicate."""
        names, others = [], [name for name in columns if name not in (self.weights, self.subset)]
        for given in self.replicates or ():
            matches = [given] if given in columns else [n for n in others if fnmatchcase(n, given)]
            if not matches:
                raise DataError(
                    f"{_option('replicates')} names {given!r}, which matches no column. "
                    f"{suggestion(given, columns)}"
                )
            names += matches
        if twice := [name for name, n in Counter([*names, self.weights]).items() if n > 1]:
            raise DataError(f"The survey names the weights {listing(twice)} twice. Keep one.")
        if len(names) < 2:
            raise DataError(
                f"One replicate gives no variance. Name all in {_option('replicates')}."
            )
        if isinstance(self.scale, tuple) and (count := len(self.scale)) != len(names):
            raise ModelError(
                f"{_option('scale')} has {count} numbers for {len(names)} replicates. Give one "
                "number, or one for each."
            )
        return names

    def _settings(self) -> dict[str, Any]:
        """Its other options, as JSON's types."""
        numbers = self._given("rho", "scale", "df")
        settings = {name: np.array(getattr(self, name), dtype=float).tolist() for name in numbers}
        return settings | dict.fromkeys(self._given("replication"), self.replication)


def _option(name: str) -> str:
    return f"⟦Survey({name}=...)‖--survey-{name}⟧"


def _several(given: Any) -> tuple[Any, ...]:
    return tuple(given) if np.iterable(given) and not isinstance(given, str) else (given,)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and np.isfinite(float(value))
