"""Levels that a condition names, as in `g == "yes"`, and whether any row has them."""

import ast
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pandas as pd

from glmlite.base.errors import DataWarning, listing, suggestion
from glmlite.base.notes import Note
from glmlite.data.columns import Categories, as_categories
from glmlite.data.levels import Level, natural_order, positions
from glmlite.design.model_frame import ModelFrame
from glmlite.design.observed_levels import MOST_CODES
from glmlite.design.spec import ModelFrameSpec
from glmlite.formula.evaluation import Scope

Named = dict[tuple[str, Any], Counter[Level]]
"""By what is compared and the value that it is compared with, the values that it has."""


def named_levels(spec: ModelFrameSpec, frame: ModelFrame) -> Named:
    """What the conditions meet in all the rows read, analysed or not. It adds across partitions."""
    named: Named = {}
    left_out = Scope(frame.left_out, len(frame.index) - len(frame), frame.context, {})
    expressions = [*spec.formula.expressions, *spec.roles.values()]
    for node in (node for each in expressions for node in ast.walk(each.tree)):
        match node:
            case ast.Compare(a, [ast.Eq() | ast.NotEq() | ast.In() | ast.NotIn()], [b]):
                for subject, values in ((a, b), (b, a)):
                    with suppress(ValueError):  # a transform that has yet to be learned
                        if wanted := frame.scope({}).constants(values):
                            seen = _seen(frame.scope({}), subject) + _seen(left_out, subject)
                            named |= {(ast.unparse(subject), value): seen for value in wanted}
    return named


def _seen(scope: Scope, subject: ast.expr) -> Counter[Level]:
    column: Any = scope.value(subject) if scope.size else None
    if column is None or isinstance(column, dict):
        return Counter()
    if not isinstance(column, Categories) and len(pd.unique(column[:1000])) > MOST_CODES + 1:
        column = column[:1000]  # enough to show that it is a measurement
    return Counter(as_categories(column).present())


def absent_levels(named: Named) -> Iterator[Note]:
    """A warning for each level that no row has. A measurement need not take any one value."""
    for (subject, value), seen in named.items():
        codes = len(seen) <= MOST_CODES or any(isinstance(level, str) for level in seen)
        if seen and codes and positions([value], list(seen))[0] < 0:
            cause = f"{subject} is compared with {listing([value])}, which no row has."
            yield Note("no_such_level", cause, suggestion(value, natural_order(seen)), DataWarning)
