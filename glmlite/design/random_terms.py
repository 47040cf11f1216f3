"""The random terms of a design, and their rows."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from glmlite.base.arrays import Floats, Rows
from glmlite.data.columns import Column
from glmlite.design.model_frame import ModelFrame
from glmlite.formula.expression import Expression
from glmlite.formula.parsing import columns_of

if TYPE_CHECKING:
    from glmlite.design.info import DesignInfo


@dataclass(frozen=True, eq=False)
class RandomRows:
    """A line of `z` for each effect of a term, and the columns that give each row's group. New data
    may have none."""

    z: Floats
    groups: tuple[Column, ...]

    def __getitem__(self, rows: Rows) -> "RandomRows":
        return RandomRows(self.z[:, rows], tuple(column[rows] for column in self.groups))


@dataclass(frozen=True, eq=False)
class RandomDesign:
    """One term such as `(1 + t | a:b)`: the design of its `effects`, and its `groups`."""

    effects: "DesignInfo"
    groups: tuple[Expression, ...]

    @property
    def name(self) -> str:
        return ":".join(group.column or group.text for group in self.groups)

    @property
    def key(self) -> frozenset[str]:
        """What makes two groupings the same."""
        return frozenset(group.column or group.text for group in self.groups)

    @property
    def names(self) -> list[str]:
        """Those of the effects."""
        return [heading.name for heading in self.effects.headings]

    def code(self, frame: ModelFrame) -> RandomRows:
        info, scope = self.effects, frame.scope({})
        values = [variable.code(frame, info.states) for variable in info.variables]
        products = [product for term in info.terms for product in term.products]
        z = np.vstack([info.product_columns(product, values, len(frame)) for product in products])
        given = set(columns_of(self.groups)) <= frame.columns.keys()
        return RandomRows(z, tuple(scope.value(group.tree) for group in self.groups if given))  # type: ignore[misc]
