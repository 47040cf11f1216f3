"""formulaic's term algebra and rank reduction, run on placeholders `v0`, `v1`, ...

With placeholders, no column name can confuse formulaic's parser, and it never evaluates anything.
"""

from collections.abc import Sized
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula, model_matrix
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser, DefaultOperatorResolver
from formulaic.parser.types import Operator, OrderedSet

from glmlite.base import limits
from glmlite.base.errors import FormulaError

Placeholders = tuple[int, ...]
Product = tuple[tuple[int, bool], ...]
"""Variables to multiply, each with whether it is coded by contrasts rather than in full."""

# Enough for any expansion that ends within the limit on terms without repeating itself.
_MOST_PRODUCTS = 25 * limits.TERMS


@lru_cache(maxsize=256)
def expand(right_side: str) -> tuple[Placeholders, ...]:
    """The terms of `v0 * v1 - 1` and the like, lowest order first. The intercept is `()`."""
    try:
        parser = DefaultFormulaParser(operator_resolver=_LimitedOperators())
        formula = _within_limits(Formula(right_side, _parser=parser))
    except FormulaError:
        raise
    except (FormulaicError, TypeError, ValueError, StopIteration) as error:
        raise FormulaError(
            "The right side of the formula is incomplete. Join its terms with +, as in "
            "y ~ a + b + a:b, and check that no operator lacks a term."
        ) from error
    return tuple(
        tuple(int(factor.expr[1:]) for factor in term.factors if factor.expr != "1")
        for term in formula
    )


@lru_cache(maxsize=256)
def full_rank_products(
    terms: tuple[Placeholders, ...], categorical: tuple[bool, ...]
) -> tuple[tuple[Product, ...], ...]:
    """How each term is coded so that no column repeats those before it."""
    before: set[frozenset[int]] = set()
    for term in map(frozenset, terms):
        if term in before or any(term - {v} not in before for v in term if categorical[v]):
            return _from_formulaic(terms, categorical)
        before.add(term)
    # Each term comes after its margins, so it adds only the product of its factors' contrasts.
    return tuple((tuple((place, categorical[place]) for place in term),) for term in terms)


def _from_formulaic(
    terms: tuple[Placeholders, ...], categorical: tuple[bool, ...]
) -> tuple[tuple[Product, ...], ...]:
    """For any terms, from a `ModelSpec`. That takes milliseconds for each factor."""
    prototype = {
        f"v{place}": pd.Categorical(["a", "b"]) if is_categorical else np.zeros(2)
        for place, is_categorical in enumerate(categorical)
    }
    written = [":".join(f"v{place}" for place in term) or "1" for term in terms]
    matrix: Any = model_matrix(
        Formula(written, _ordering="none"), pd.DataFrame(prototype, index=[0, 1]), context={}
    )
    return tuple(
        tuple(
            tuple((int(part.factor.expr[1:]), part.reduced) for part in product.factors)
            for product in structure.scoped_terms
        )
        for structure in matrix.model_spec.structure
    )


def _within_limits(terms: Any) -> Any:
    if len(terms) > limits.TERMS:
        raise _too_many_terms()
    if any(len(term.factors) > limits.VARIABLES_IN_A_TERM for term in terms):
        raise FormulaError(
            f"An interaction joins more than {limits.VARIABLES_IN_A_TERM} variables, which is the "
            "limit. Name the interactions you need, or use a lower power: (a + b + c)^2."
        )
    return terms


def _too_many_terms() -> FormulaError:
    return FormulaError(
        f"The formula expands to more than {limits.TERMS:,} terms, which is the limit. Name the "
        "interactions you need, or use a lower power: (a + b + c)^2."
    )


class _LimitedOperators(DefaultOperatorResolver):  # type: ignore[misc]
    """The operators of one formula, which refuse before they do too much work between them."""

    products_left = _MOST_PRODUCTS

    @cached_property
    def operators(self) -> list[Operator]:
        return list(map(self._limited, super().operators))

    def _limited(self, operator: Operator) -> Operator:
        if operator.symbol not in ("^", "**", "*", ":", "/", "in"):
            return operator
        power = operator.symbol in ("^", "**")
        kept = {name: getattr(operator, name) for name in ("arity", "precedence", "associativity")}
        to_terms = self._power if power else partial(self._multiply, operator)
        return Operator(operator.symbol, to_terms=to_terms, **kept)

    def _spend(self, left: Sized, right: Sized) -> None:
        self.products_left -= len(left) * len(right)
        if self.products_left < 0:
            raise _too_many_terms()

    def _multiply(self, operator: Operator, left: Any, right: Any) -> Any:
        self._spend(left, right)
        return _within_limits(operator.to_terms(left, right))

    def _power(self, base: Any, exponent: Any) -> Any:
        """One factor at a time, so that an expansion is refused as soon as it is too large."""
        written = [str(term) for term in exponent]
        if len(written) != 1 or not written[0].isdecimal():
            raise FormulaError("The power of a group of terms is a whole number: (a + b + c)^2.")
        terms = dict.fromkeys(base)
        for _ in range(min(int(written[0]), len(terms)) - 1):
            self._spend(terms, base)
            terms = _within_limits(dict.fromkeys(left * right for left in terms for right in base))
        return OrderedSet(terms)
