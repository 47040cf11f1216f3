"""Settings for the solvers."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from glmlite.base.errors import ModelError, check_whole


@dataclass(frozen=True, kw_only=True)
class Control:
    """How a model is fitted. Whatever is left out takes the method's default.

    Parameters
    ----------
    tol : float
        Stop within this many standard errors of the maximum.
    max_iter : int
        The most iterations; for `"sgd"`, passes over the data.
    start : "zeros", list or dict
        A value for each coefficient, or for some of them by name.
    learning_rate : float
        For `"gradient"` and `"sgd"`, the plain update `b += rate * X'(y - p)`.
    batch_size, seed : int
        For `"sgd"`, the rows in each update and the seed that shuffles them.
    threads : int
        The most threads to use. The result is the same for any number.
    progress : bool
        Show a progress bar; by default, for long fits on a terminal.

    Examples
    --------
    >>> fit = gl.glm("low ~ smoke", birthwt, control=gl.Control(start="zeros"))
    >>> fit.history.iloc[0]["smoke"].item()
    0.0
    """

    tol: float | None = None
    max_iter: int | None = None
    start: str | Sequence[float] | Mapping[Any, float] | None = None
    learning_rate: float | None = None
    batch_size: int | None = None
    seed: int = 0
    threads: int | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        for name in ("tol", "learning_rate"):
            value = getattr(self, name)
            if value is not None and not (
                isinstance(value, numbers.Real) and 0 < float(value) < math.inf
            ):
                raise ModelError(f"⟦{name}⟧ must be a number above 0, not {value!r}.")
        for name, least in (("max_iter", 1), ("batch_size", 1), ("threads", 1), ("seed", 0)):
            if getattr(self, name) is not None:
                check_whole(name, getattr(self, name), least)
        if isinstance(self.start, str) and self.start != "zeros":
            raise ModelError(f'⟦start⟧ must be "zeros" or numbers, not {self.start!r}.')
