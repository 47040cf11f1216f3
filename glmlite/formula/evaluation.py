"""Computing a checked expression by walking its tree. Formula text is never run as Python."""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.arrays import Mask
from glmlite.base.errors import FormulaError, GlmliteError
from glmlite.data.columns import (
    EXACT_IN_A_FLOAT,
    Categories,
    Column,
    as_categories,
    as_series,
    clean_column,
)
from glmlite.data.levels import positions
from glmlite.formula.expression import called, unquote
from glmlite.formula.functions import CHOICE_FUNCTIONS, CONSTANTS, FUNCTIONS, GAP_FUNCTIONS, numbers
from glmlite.formula.transforms import LEARNED, Basis, State

Value = Column | Basis

# Python begins a complaint about arguments with the function's private name.
_PYTHON_NAME = re.compile(r"^[\w.]+\(\)(?= (got|takes|missing))")


def _truth(value: Any, *operands: Any) -> Any:
    """A failed computation, such as the log of a negative number, is neither true nor false."""
    failed = reduce(np.logical_or, map(np.isnan, operands))
    return np.where(failed, np.nan, value) if np.any(failed) else value


def _not(value: Any) -> Any:
    return _truth(value == 0, value)


def _and(first: Any, second: Any) -> Any:
    """False if either is, whatever the other: so `x > 0 & log(x) > 1` is always defined."""
    possible = (first != 0) & (second != 0)
    return _truth(possible, np.where(possible, first, 0), np.where(possible, second, 0))


def _or(first: Any, second: Any) -> Any:
    return _not(_and(_not(first), _not(second)))


_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Not: _not,
    ast.And: _and,
    ast.Or: _or,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


@dataclass(frozen=True)
class Scope:
    """The columns of some rows, the user's `context`, and what the transforms have learned."""

    columns: Mapping[str, Column]
    size: int
    context: Mapping[str, Any]
    states: Mapping[str, State]
    strict: bool = True

    def value(self, tree: ast.expr) -> Value:
        """The expression's value in every row."""
        result = self._guarded(tree, lambda: self._evaluate(tree))
        if isinstance(result, int | float | np.number | np.bool_):
            return np.full(self.size, self._guarded(tree, lambda: numbers(result)))
        parts = list(result.values()) if isinstance(result, dict) else [result]
        if not parts or not all(self._fits(part, among=result) for part in parts):
            raise FormulaError(
                f"{ast.unparse(tree)} does not give one value for each row. Make it a column of "
                "the data."
            )
        value: Value = result
        return value

    def learn(self, call: ast.Call, distribution: Any) -> State:
        """The state of a learning call, given the distribution of its first argument."""

        def learned() -> State:
            arguments, options = self._arguments(call, skip=1)
            return LEARNED[called(call)].learn(distribution, *arguments, **options)

        state: State = self._guarded(call, learned)
        return state

    def constants(self, tree: ast.expr) -> list[Any]:
        """The numbers and words of a literal or a list, and none of what depends on the rows."""
        value = self._guarded(tree, lambda: self._constant(tree))
        values = value if isinstance(value, list) else [value]
        return [each for each in values if isinstance(each, str | int | float | np.number)]

    def gaps(self, node: ast.AST, missing: Mapping[str, Mask]) -> list[tuple[str, Mask]]:
        """Where the value is unknown for want of each column. As in R, it does not need the branch
        that `ifelse` passes over, nor one side of `&` or `|` if the other decides."""
        if called(node) in GAP_FUNCTIONS - self.context.keys():
            return []
        if isinstance(node, ast.Name):
            return [(name, missing[name]) for name in missing.keys() & {unquote(node.id)}]
        parts = list(ast.iter_child_nodes(node))[isinstance(node, ast.Call) :]
        found = [self.gaps(part, missing) for part in parts]
        spared = [np.False_] * len(parts)

        def surely(place: int, truth: bool) -> Any:
            test: Any = parts[place]
            value = numbers(self.value(test.value if isinstance(test, ast.keyword) else test))
            known = (~rows for _, rows in found[place])
            return reduce(np.logical_and, known, np.abs(value) > 0 if truth else value == 0)

        # A test that cannot be computed yet, as with a learned transform, spares no row.
        with suppress(ValueError, TypeError):
            if any(found) and isinstance(node, ast.BoolOp):  # the first part is the operator
                decided = [surely(k, isinstance(node.op, ast.Or)) for k in range(1, len(parts))]
                spared = [reduce(np.logical_or, decided)] * len(parts)
            elif any(found) and called(node) in CHOICE_FUNCTIONS - self.context.keys():
                places = zip(parts, ("test", "yes", "no"), strict=True)
                roles = [getattr(part, "arg", role) for part, role in places]
                spared = [(r != "test") & surely(roles.index("test"), r == "no") for r in roles]
        return [(name, rows & ~spared[k]) for k, gaps in enumerate(found) for name, rows in gaps]

    def _fits(self, part: object, among: object) -> bool:
        if isinstance(part, Categories):
            return part is among and len(part) == self.size
        return isinstance(part, np.ndarray) and part.shape == (self.size,)

    def _guarded(self, tree: ast.expr, compute: Callable[[], Any]) -> Any:
        try:
            with np.errstate(all="ignore"):
                return compute()
        except GlmliteError:
            raise
        except Exception as error:  # whatever a transform or the user's function raised
            cause = str(error).rstrip(".")[:300] or type(error).__name__
            cause = _PYTHON_NAME.sub("it", cause)
            raise FormulaError(f"Cannot compute {ast.unparse(tree)[:200]}: {cause}.") from error

    def _evaluate(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return self._look_up(unquote(name))
            case ast.List(items) | ast.Tuple(items):
                return [self._constant(item) for item in items]
            case ast.Dict(keys, values):
                pairs = zip(keys, values, strict=True)
                return {self._constant(k): self._constant(v) for k, v in pairs if k is not None}
            case ast.UnaryOp(sign, operand):
                return _OPERATORS[type(sign)](self._numbers(operand))
            case ast.BinOp(left, sign, right):
                return _OPERATORS[type(sign)](self._numbers(left), self._numbers(right))
            case ast.BoolOp(sign, operands):
                return reduce(_OPERATORS[type(sign)], map(self._numbers, operands))
            case ast.Compare(left, signs, rights):
                tests = map(self._compare, [left, *rights], signs, rights)
                return reduce(_and, tests)
        assert isinstance(node, ast.Call)
        return self._call(node)

    def _look_up(self, name: str) -> Any:
        if name in self.columns:
            return self.columns[name]
        if name not in self.context and name not in CONSTANTS:  # a learning call sees no rows
            raise TypeError(f"only the first argument may be a column, and {name} is another")
        value = self.context[name] if name in self.context else CONSTANTS[name]
        if isinstance(value, list | tuple | np.ndarray | pd.Series):
            return list(map(_as_typed, getattr(value, "array", value)))
        return _as_typed(value)

    def _constant(self, node: ast.expr) -> Any:
        return _as_typed(self._evaluate(node))

    def _numbers(self, node: ast.expr) -> Any:
        value = self._evaluate(node)
        return numbers(value, ast.unparse(node) if isinstance(value, Categories) else "")

    def _compare(self, left: ast.expr, sign: ast.cmpop, right: ast.expr) -> Any:
        first, second = self._evaluate(left), self._evaluate(right)
        if isinstance(sign, ast.In | ast.NotIn):
            listed = second if isinstance(second, list) else [second]
            found = _is_among(first, listed)
            return _not(found) if isinstance(sign, ast.NotIn) else found
        text = any(isinstance(each, Categories) or _is_long(each) for each in (first, second))
        if text and isinstance(sign, ast.Eq | ast.NotEq):
            same = _same_level(first, second)
            return _not(same) if isinstance(sign, ast.NotEq) else same
        first, second = numbers(first, ast.unparse(left)), numbers(second, ast.unparse(right))
        return _truth(_OPERATORS[type(sign)](first, second), first, second)

    def _call(self, call: ast.Call) -> Any:
        name = called(call)
        if name in LEARNED and name not in self.context:
            if (state := self.states.get(ast.unparse(call))) is None:
                raise ValueError(
                    f"{name}() learns from the data, which it can do only in a model's formula. "
                    "Make it a column first"
                )
            if not self.strict and state.get("extrapolation") == "raise":
                state = state | {"extrapolation": "na"}
            return LEARNED[name].apply(self._numbers(call.args[0]), **state)
        arguments, options = self._arguments(call)
        if name in self.context:
            return _call_users(self.context[name], arguments, options)
        return FUNCTIONS[name](*arguments, **options)

    def _arguments(self, call: ast.Call, skip: int = 0) -> tuple[list[Any], dict[str, Any]]:
        options = {str(option.arg): self._constant(option.value) for option in call.keywords}
        return [self._constant(argument) for argument in call.args[skip:]], options


def _as_typed(constant: Any) -> Any:
    """NumPy's scalars as Python's. A float32, such as a column's median, is read as a column is."""
    if isinstance(constant, np.floating):
        return float(str(constant))
    return constant.item() if isinstance(constant, np.generic) else constant


def _is_long(value: Any) -> bool:
    """Whether a constant is an identifier, which a float would confuse with its neighbours."""
    return isinstance(value, int) and abs(value) >= EXACT_IN_A_FLOAT


def _is_among(column: Any, values: list[Any]) -> Any:
    column = as_categories(column) if any(map(_is_long, values)) else column
    if not isinstance(column, Categories):
        column = numbers(column)
        return _truth(np.isin(column, [numbers(value) for value in values]), column)
    return _truth(np.isin(column.codes, positions(values, column.levels)), _gaps(column))


def _gaps(column: Categories) -> Any:
    """NaN where a category could not be computed."""
    return (
        np.where(column.codes < 0, np.nan, 0.0) if len(column) and column.codes.min() < 0 else 0.0
    )


def _same_level(first: Any, second: Any) -> Any:
    if isinstance(second, Categories) or not isinstance(first, Categories | np.ndarray):
        first, second = second, first
    if isinstance(second, Categories):
        return _truth(first.codes == second.recoded(first.levels), _gaps(first), _gaps(second))
    if isinstance(second, np.ndarray):
        return _truth(numbers(first) == second, numbers(first), second)
    return _is_among(first, [second])


def _call_users(function: Any, arguments: list[Any], options: dict[str, Any]) -> Any:
    """Call a function from `context` on copies of the columns, as pandas Series."""
    if getattr(function, "__is_stateful_transform__", False):
        raise TypeError("a function in context must work row by row, without learned state")

    def given(value: Any) -> Any:
        return as_series(value) if isinstance(value, np.ndarray | Categories) else value

    result = function(*map(given, arguments), **{k: given(v) for k, v in options.items()})
    if isinstance(result, dict) or np.ndim(result) == 2:
        return {str(name): np.array(part, float) for name, part in pd.DataFrame(result).items()}
    return clean_column(pd.Series(result)) if np.ndim(result) == 1 else result
