"""The `DesignInfo`: everything learned from the data that decides how a row becomes a row of X."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from glmlite.base.arrays import Floats, Integers
from glmlite.base.errors import DataError, listing
from glmlite.data.columns import as_numbers
from glmlite.data.levels import Level
from glmlite.design.labels import variable_label
from glmlite.design.model_frame import ModelFrame
from glmlite.design.outcome import Outcome
from glmlite.design.random_terms import RandomDesign
from glmlite.design.ranges import level_label
from glmlite.formula.algebra import Product
from glmlite.formula.expression import Expression
from glmlite.formula.parsing import columns_of
from glmlite.formula.transforms import State

Coded = Integers | tuple[Floats, ...]
"""A variable's rows: the codes of a factor, or the columns of a numeric variable."""

INTERCEPT = "Intercept"
# From this many levels, it is quicker to eliminate a factor than to factorise all of X'WX.
_MANY_LEVELS = 200
_DURATION = re.compile(r"-?\d+ days \+?\d\d:\d\d:\d\d")


@dataclass(frozen=True, eq=False)
class Variable:
    """A factor, with `levels`, or a numeric variable of one or more columns.

    `fields` are the suffixes of its columns' names. A factor is coded against its `reference`
    level, or else by the matrix `contrasts`, which has a row for each level.
    """

    expression: Expression
    fields: tuple[str, ...]
    levels: tuple[Level, ...] = ()
    reference: int | None = None
    contrasts: Floats | None = None

    @property
    def name(self) -> str:
        return self.expression.text

    @cached_property
    def by_name(self) -> dict[str, Level]:
        """The levels, as the names of coefficients spell them."""
        return {str(level): level for level in self.levels}

    def field_names(self, reduced: bool) -> tuple[str, ...]:
        return tuple(map(str, self.levels)) if self.levels and not reduced else self.fields

    def code(self, frame: ModelFrame, states: Mapping[str, State]) -> Coded:
        """The variable in some rows. An unseen level is an error."""
        if not self.levels:
            value = frame.value(self.expression, states)
            parts = value.values() if isinstance(value, dict) else [value]
            return tuple(as_numbers(part, self.name) for part in parts)
        found = frame.categories(self.expression, states)
        # A model of format version 1 may have durations as levels, which are now numbers of days.
        durations = found.origin == "numbers" and _DURATION.match(str(self.levels[0]))
        days = [pd.Timedelta(level) / pd.Timedelta(days=1) for level in self.levels if durations]
        codes = found.recoded(days or self.levels)
        if frame.strict and len(codes) and codes.min() < 0:
            raise DataError(
                f"{self.expression.column or self.name} has the value "
                f"{listing(found[codes < 0].present())}, which the model was not fitted to. It "
                f"knows {listing(self.levels, 12)}. Use one of those, or leave out its rows."
            )
        return codes

    def columns(self, coded: Coded, reduced: bool) -> Floats:
        """The variable's columns of X, one in each row of the result."""
        if isinstance(coded, tuple):
            return np.array(coded)
        if reduced and self.contrasts is not None:
            return self.contrasts.T.take(coded, axis=1)
        indicators: Floats = coded == np.array(self.with_dummies(reduced), coded.dtype)[:, None]
        return indicators

    def with_dummies(self, reduced: bool) -> list[int]:
        """The codes of the levels that have a column."""
        return [k for k in range(len(self.levels)) if not reduced or k != self.reference]


@dataclass(frozen=True)
class Term:
    """A term of the formula: its variables, the products that code it, and its columns of X."""

    name: str
    variables: tuple[int, ...]
    products: tuple[Product, ...]
    columns: range

    def contains(self, other: "Term") -> bool:
        """Whether this is a higher-order relative of `other`, as `a:b` is of `a`."""
        return set(self.variables) > set(other.variables)


@dataclass(frozen=True)
class Heading:
    """A column of X: its name, its term, and the level or field of each variable in it."""

    name: str
    term: Term
    parts: tuple[tuple[Variable, str], ...]


@dataclass(frozen=True, eq=False)
class DesignInfo:
    """Codes new data exactly as the data of the fit were coded."""

    formula: str
    outcome: Outcome
    variables: tuple[Variable, ...]
    terms: tuple[Term, ...]
    offsets: tuple[Expression, ...]
    states: Mapping[str, State]
    labels: Mapping[str, str]
    context: Mapping[str, Any]
    strata: tuple[Variable, ...] = ()
    random: tuple[RandomDesign, ...] = ()

    @property
    def width(self) -> int:
        return self.terms[-1].columns.stop if self.terms else 0

    @property
    def has_intercept(self) -> bool:
        return bool(self.terms) and not self.terms[0].variables

    @property
    def effects(self) -> tuple[Term, ...]:
        """The terms other than the intercept."""
        return tuple(term for term in self.terms if term.variables)

    @cached_property
    def large_factor(self) -> Term | None:
        return large_factor(self.terms, self.variables)

    @property
    def predictors(self) -> list[str]:
        """The columns that a prediction needs."""
        return columns_of(self.inputs)

    @property
    def inputs(self) -> list[Expression]:
        """The expressions that a prediction needs."""
        slopes = tuple(variable for term in self.random for variable in term.effects.variables)
        return [*(each.expression for each in self.variables + self.strata + slopes), *self.offsets]

    @property
    def groupings(self) -> list[str]:
        """The columns that a prediction uses if it is given them."""
        return columns_of(group for term in self.random for group in term.groups)

    @property
    def covariances(self) -> set[tuple[frozenset[str], frozenset[str]]]:
        """The grouping and the effects of each variance and covariance."""
        return {
            (term.key, frozenset(pair))
            for term in self.random
            for pair in itertools.product(term.names, repeat=2)
        }

    @cached_property
    def headings(self) -> tuple[Heading, ...]:
        """The columns of X under formulaic's names; the first variable changes fastest."""
        headings = []
        for term in self.terms:
            for product in term.products:
                choices = [self._choices(place, reduced) for place, reduced in reversed(product)]
                for backwards in itertools.product(*choices):
                    name = ":".join(name for name, _ in reversed(backwards))
                    name = f"`{name}`" if name == INTERCEPT else name or INTERCEPT
                    headings.append(Heading(name, term, tuple(p for _, p in reversed(backwards))))
        return tuple(headings)

    def _choices(self, place: int, reduced: bool) -> list[tuple[str, tuple[Variable, str]]]:
        variable = self.variables[place]
        against_reference = reduced and variable.reference is not None
        return [
            (
                f"{variable.name}[{field}]" if field else variable.name,
                (variable, field.removeprefix("T.") if against_reference else field),
            )
            for field in variable.field_names(reduced)
        ]

    def label(self, variable: Variable) -> str:
        """What a table calls a variable: by any labels that it or its columns have, and otherwise
        as the formula does, without `C()`."""
        expression = variable.expression
        if self.labels.keys().isdisjoint([variable.name, *expression.columns]):
            return expression.column or variable.name
        return variable_label(self, variable).in_prose

    def level_label(self, variable: Variable, level: Level, decimal: str = ".") -> str:
        """What a paper calls a level: `20 to <30` for `20-<30`, and `Q1 (≤110)` for `Q1`."""
        return level_label(variable.expression, level, self.states, decimal)

    def column_label(self, column: str) -> str:
        return self.labels.get(column, column)

    def term_label(self, term: Term, joint: str = " * ") -> str:
        return joint.join(self.label(self.variables[place]) for place in term.variables)

    def offset(self, frame: ModelFrame) -> Floats | None:
        parts = [frame.numbers(offset, self.states) for offset in self.offsets]
        return np.sum(parts, axis=0) if parts else None

    def stratum(self, frame: ModelFrame) -> Integers | None:
        """A number for each combination of the strata's levels, or -1 for one that is unknown."""
        if not self.strata:
            return None
        codes = np.array([variable.code(frame, self.states) for variable in self.strata], np.int64)
        numbers = np.ravel_multi_index(tuple(codes), [len(v.levels) for v in self.strata], "clip")
        return np.where((codes < 0).any(axis=0), -1, numbers)

    def stratum_name(self, number: int) -> str:
        places = np.unravel_index(number, [len(variable.levels) for variable in self.strata])
        named = zip(self.strata, places, strict=True)
        return ", ".join(f"{self.label(v)} = {v.levels[place]}" for v, place in named)

    def product_columns(self, product: Product, values: Sequence[Coded], size: int) -> Floats:
        """The columns of X that a product of variables makes, one in each row of the result."""
        columns: Floats = np.ones((1, size))
        for place, reduced in product:
            factor = self.variables[place].columns(values[place], reduced)
            columns = (factor[:, None] * columns).reshape(len(factor) * len(columns), size)
        return columns


def large_factor(terms: Sequence[Term], variables: Sequence[Variable]) -> Term | None:
    """The widest factor whose levels are worth eliminating and can be: it is in no interaction, and
    has a plain dummy for each level, unless the intercept stands for one."""
    uses = Counter(place for term in terms for place in term.variables)
    intercept = any(not term.variables for term in terms)
    suited = [
        term
        for term in terms
        if len(term.variables) == 1
        and uses[place := term.variables[0]] == 1
        and len(variables[place].levels) == len(term.columns) + intercept >= _MANY_LEVELS
        and variables[place].contrasts is None
    ]
    return max(suited, key=lambda term: len(term.columns), default=None)


def product_width(product: Product, variables: Sequence[Variable]) -> int:
    """The number of columns that a product makes."""
    return math.prod(len(variables[place].field_names(reduced)) for place, reduced in product)
