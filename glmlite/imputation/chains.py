"""Chained equations: each incomplete column in turn is drawn afresh, given all the others.

Every imputed value is that of an observed row, its donor. So a chain's result is a list of rows,
and filling a column keeps its dtype, whatever that is.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.base.errors import ConvergenceWarning, DataWarning, listing
from glmlite.base.notes import Note
from glmlite.data.columns import Categories, Column
from glmlite.imputation.categories import Categorical
from glmlite.imputation.matching import Matching
from glmlite.imputation.predictors import Codings, Predictors
from glmlite.imputation.variables import Variable

# Chains are stuck if they moved less than this share of the distance between two of them. That is
# judged only where they differ in enough values.
_STUCK, _ENOUGH_VALUES = 0.6, 50


@dataclass(frozen=True, eq=False)
class Equation:
    """The model of one incomplete column. In the first iteration it has only its `opening`
    predictors: the complete columns, and those that are imputed before it."""

    name: str
    variable: Variable
    observed: Integers
    missing: Integers
    model: Matching | Categorical
    predictors: Predictors
    opening: Predictors

    def statistics(self, donors: Integers) -> dict[str, float]:
        """What a trace follows: the mean and SD, or the shares of the commonest levels."""
        column, values = self.variable.column, self.variable.values[donors]
        if not isinstance(column, Categories):
            spread = {"SD": float(values.std(ddof=1))} if len(values) > 1 else {}
            return {"mean": float(values.mean()), **spread}
        common = np.argsort(-np.bincount(column.codes[self.observed]), kind="stable")[:2]
        shown = common if len(column.levels) > 2 else [1]
        return {f"share of {column.levels[k]}": float(np.mean(values == k)) for k in shown}


@dataclass(frozen=True, eq=False)
class Chain:
    """By column, the donors of the `first` and `last` iterations, and the `trace` of them all."""

    first: dict[str, Integers]
    last: dict[str, Integers]
    trace: dict[str, list[dict[str, float]]]


@dataclass(frozen=True, eq=False)
class Equations:
    """The equations in their order, and all the `columns`, with stand-ins in their gaps."""

    equations: Sequence[Equation]
    columns: Mapping[str, Column]
    notes: Sequence[Note]

    @classmethod
    def of(
        cls,
        variables: Mapping[str, Variable],
        derived: Mapping[str, Column],
        right_sides: Mapping[str, str],
        rng: np.random.Generator,
    ) -> "Equations":
        """The most complete column goes first, so that a monotone pattern needs one iteration."""
        rows = {name: variable.rows for name, variable in variables.items()}
        order = sorted((n for n in rows if len(rows[n][1])), key=lambda n: len(rows[n][1]))
        columns = {name: variable.column for name, variable in variables.items()} | dict(derived)
        for name in order:
            observed, missing = rows[name]
            columns[name] = _filled(columns[name], missing, rng.choice(observed, len(missing)))
        equations, notes = [], []
        for place, name in enumerate(order):
            variable, (observed, missing) = variables[name], rows[name]
            right_side = right_sides.get(name, "." if len(columns) > 1 else "1")
            predictors, found = Predictors.learn(name, right_side, columns)
            notes += [note for note in found if note.warning and name in right_sides]
            notes += _too_few(name, len(observed), predictors.matrix.width)
            model, opening = _model(variable, observed), predictors.without({*order[place:]})
            equations.append(
                Equation(name, variable, observed, missing, model, predictors, opening)
            )
        return cls(equations, columns, notes)

    def run(self, iterations: int, rng: np.random.Generator) -> Chain:
        """One chain, which shares nothing that changes with any other."""
        columns, chain = dict(self.columns), Chain({}, {}, {})
        points: dict[str, Floats] = {}  # each fit starts from the last
        coded: Codings = {}  # shared by the equations, until a column changes
        for iteration in range(iterations):
            for each in self.equations:
                name, predictors = each.name, each.predictors if iteration else each.opening
                data = predictors.code(columns, coded)
                places, points[name] = each.model.draw(
                    predictors, data[each.observed], data[each.missing], points.get(name), rng
                )
                chain.last[name] = donors = each.observed[places]
                chain.first.setdefault(name, donors)
                chain.trace.setdefault(name, []).append(each.statistics(donors))
                columns[name] = _filled(columns[name], each.missing, donors)
                coded = {key: values for key, values in coded.items() if name not in key[1]}
        return chain

    def stuck(self, chains: Sequence[Chain]) -> Iterator[Note]:
        """A chain that has forgotten its start is as far from it as from another chain."""
        names = []
        for each in self.equations:
            first = each.variable.values[np.array([chain.first[each.name] for chain in chains])]
            last = each.variable.values[np.array([chain.last[each.name] for chain in chains])]
            moved, apart = np.abs(last - first), np.abs(last - np.roll(first, 1, axis=0))
            if isinstance(each.variable.column, Categories):
                moved, apart = moved > 0, apart > 0
            if np.count_nonzero(apart) >= _ENOUGH_VALUES and moved.sum() < _STUCK * apart.sum():
                names.append(each.name)
        if names:
            yield Note(
                "chains_stuck",
                f"The imputed values of {listing(names)} stayed close to their first draws.",
                "If one column is computed from others, leave it out of ⟦columns=⟧⟦ and compute it "
                "afterwards with map()‖⟧. Otherwise raise ⟦iterations=⟧.",
                ConvergenceWarning,
            )


def _model(variable: Variable, observed: Integers) -> Matching | Categorical:
    if isinstance(variable.column, Categories) and variable.method != "pmm":
        return Categorical(variable.column.codes[observed], variable.method == "ordinal")
    return Matching(variable.values[observed])


def _too_few(name: str, observed: int, width: int) -> Iterator[Note]:
    if observed <= width:
        cause = (
            f"{name} has {observed:,} observed values for the {width:,} coefficients of its "
            "imputation model, so the data say little about its missing values."
        )
        remedy = "Give it fewer predictors in ⟦formulas=⟧, or leave it out of ⟦columns=⟧."
        yield Note("few_observed", cause, remedy, DataWarning)


def _filled(column: Column, missing: Integers, donors: Integers) -> Column:
    rows = np.arange(len(column))
    rows[missing] = donors
    return column[rows]
