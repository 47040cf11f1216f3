"""What a paper calls a variable that the formula transforms, and the unit of its estimate."""

from __future__ import annotations

import ast
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from glmlite.design.ranges import figures, groups_name, quantile_state
from glmlite.formula.expression import TOKEN, called, unquote
from glmlite.formula.functions import FACTOR_FUNCTIONS

if TYPE_CHECKING:
    from glmlite.design.info import DesignInfo, Variable

CURVES = dict.fromkeys(["rcs", "bs", "cr", "cs", "cc"], "spline") | {"poly": "polynomial"}
_FORMS = {
    "log": "natural logarithm",
    "log1p": "natural logarithm, after adding 1",
    "sqrt": "square root",
    "exp": "exponential",
    "abs": "absolute value",
    "center": "centred",
}
_POWERS = {2: "squared", 3: "cubed"}
_SIGNS = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥", "*": "×", "**": "^"}


class Unit(NamedTuple):
    """The step in a numeric variable that its estimate is for. It may be the variable's SD."""

    size: float
    is_sd: bool = False


@dataclass(frozen=True)
class Label:
    """A variable's `name`, the `form` that it takes, and the `unit` of its estimate.

    The form of one that stands for its `whole` column, as a spline does, can go without saying.
    A `step` is in the units of the name: 10, for `I(age / 10)`.
    """

    name: str
    form: str = ""
    unit: str = ""
    whole: bool = False
    step: float = 1

    @property
    def in_table(self) -> str:
        return ", ".join(filter(None, [self.name, self.form, self.unit]))

    @property
    def in_prose(self) -> str:
        said = ", ".join(filter(None, [self.form, self.unit]))
        return self.name + f" ({said})" * bool(said)

    def per(self, unit: Unit, decimal: str) -> Label:
        """The label of an estimate for this many of the variable's own units."""
        size = unit.size * self.step
        if unit.is_sd:
            return replace(self, unit=f"per SD ({figures([size], decimal, 3)[0]})", step=size)
        thousands = "," if decimal == "." else " "
        text = f"{size:,.10g}".translate({ord(","): thousands, ord("."): decimal})
        return replace(self, unit=f"per {text}" * (size != 1), step=size)


def variable_label(
    info: DesignInfo, variable: Variable, decimal: str = ".", unit: Unit | None = None
) -> Label:
    """The user's label for the term, or else one made from the labels of its columns."""
    column = variable.expression.column
    if given := info.labels.get(variable.name) or (column and info.column_label(column)):
        label = Label(given)
    else:
        label = _label(info, variable.expression.tree, decimal) or Label(variable.name)
        if state := quantile_state(variable.expression, info.states):
            label = replace(label, form=groups_name(state))
    if unit is None or unit == Unit(1):
        return label
    return _stepping(label).per(unit, decimal)


def _stepping(label: Label) -> Label:
    """A unit that is no number of steps, such as a doubling, becomes part of the name."""
    return Label(label.in_prose) if label.unit and label.step == 1 else label


def _label(info: DesignInfo, node: ast.expr, decimal: str) -> Label | None:
    """`None` where words would add nothing to the formula's own spelling."""

    def of(inner: ast.expr) -> Label:
        return _label(info, inner, decimal) or Label(ast.unparse(inner))

    function = "" if called(node) in info.context else called(node).rpartition("np.")[2]
    match node:
        case ast.Name(name):
            return Label(info.column_label(unquote(name)))
        case ast.Call(args=[inner]) if function == "I":
            return _label(info, inner, decimal)
        case ast.Call(args=[inner, *_]) if called(node) in FACTOR_FUNCTIONS:
            return _label(info, inner, decimal)
        case ast.Call(args=[inner, *_]) if function in ("cut", "quantiles", *CURVES):
            return Label(of(inner).in_prose, CURVES.get(function, "grouped"), whole=True)
        case ast.Call(args=[inner], keywords=[]) if function in _FORMS:
            return Label(of(inner).in_prose, _FORMS[function])
        case ast.Call(args=[inner], keywords=[]) if function in ("log2", "log10"):
            return Label(of(inner).in_prose, unit=_fold(function[3:]))
        case ast.Call(args=[inner, ast.Constant(2 | 10 as base)]) if function == "log":
            return Label(of(inner).in_prose, unit=_fold(f"{base:g}"))
        case ast.Call(args=[inner], keywords=[]) if function in ("scale", "standardize"):
            spread = info.states[ast.unparse(node)]["scale"]
            return _stepping(of(inner)).per(Unit(spread, is_sd=True), decimal)
        case ast.BinOp(inner, ast.Div(), ast.Constant(int() | float() as size)) if size > 0:
            return _stepping(of(inner)).per(Unit(size), decimal)
        case ast.BinOp(inner, ast.Pow(), ast.Constant(int(power))) if power in _POWERS:
            base_label = of(inner)
            simple = isinstance(inner, ast.Name | ast.Call)
            name = base_label.in_prose if simple else f"({_spelt(info, inner, decimal)})"
            return Label(f"{name} {_POWERS[power]}")
    names = (unquote(each.id) for each in ast.walk(node) if isinstance(each, ast.Name))
    worded = isinstance(node, ast.Compare) or any(name in info.labels for name in names)
    return Label(_spelt(info, node, decimal)) if worded else None


def _fold(base: str) -> str:
    return "per doubling" if base == "2" else f"per {base}-fold increase"


def _spelt(info: DesignInfo, node: ast.expr, decimal: str) -> str:
    """An expression with labels for its columns, and a reader's signs."""

    def word(token: re.Match[str]) -> str:
        if token.lastgroup in ("name", "quoted"):
            is_function = token.string[token.end() :].startswith("(")
            return token[0] if is_function else info.column_label(unquote(token[0]))
        if token.lastgroup == "number":
            return token[0].replace(".", decimal)
        if token[0] == "," and decimal == ",":
            return ";"
        return token[0][1:-1] if token.lastgroup == "string" else _SIGNS.get(token[0], token[0])

    return TOKEN.sub(word, ast.unparse(node))


def paper_label(
    info: DesignInfo, variable: Variable, decimal: str = ".", unit: Unit | None = None
) -> Label:
    """The same, with `rcs(age, 4)` and `cut(age, [50])` called `age`, where that is clear."""
    label, columns = variable_label(info, variable, decimal, unit), set(variable.expression.columns)
    alone = sum(bool(columns & set(each.expression.columns)) for each in info.variables) <= 1
    several = bool(variable.levels or variable.fields[1:])
    return replace(label, form="") if label.whole and alone and several else label
