"""Weights that a model gave, with what is needed to allow for its error."""

from dataclasses import dataclass

from glmlite.base.arrays import Floats


@dataclass(frozen=True, eq=False)
class EstimatedWeights:
    """For each row of a frame: its weight among the `values`, which is NaN if it has none; the
    `slopes` of the log of that in the models' parameters; the `influence` of one of its `copies` on
    their estimates."""

    values: Floats
    slopes: Floats
    influence: Floats
    copies: Floats
