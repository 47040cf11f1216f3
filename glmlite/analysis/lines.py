"""The lines that a model's terms take in a table: a variable, then its levels, indented."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from glmlite.data.levels import Level
from glmlite.design.info import Term, Variable
from glmlite.fitting.result import Result
from glmlite.models.protocol import Model


@dataclass(frozen=True)
class Line:
    """A `heading` stands over the parameters in `places`; a `coefficient` is one of them; a
    `reference` level has none. `level` is a main effect's place among its factor's levels."""

    kind: Literal["heading", "coefficient", "reference"]
    term: Term
    label: str
    places: tuple[int, ...] = ()
    indented: bool = False
    level: int | None = None


def term_lines(
    model: Model,
    term: Term,
    outcome: str | None,
    joint: str = " * ",
    worded: Callable[[Variable, Level], str] = lambda _, level: str(level),
) -> Iterator[Line]:
    """The lines of one term; in one `outcome`'s equation, if slopes differ by outcome."""
    info = model.info
    places = [
        int(p) for p in model.places_of(term) if outcome in (None, model.parameters[p].outcome)
    ]
    if not places:
        return
    variables = [info.variables[place] for place in term.variables]
    if len(places) == 1 and not any(variable.levels for variable in variables):
        yield Line("coefficient", term, info.term_label(term, joint), tuple(places))
        return
    yield Line("heading", term, info.term_label(term, joint), tuple(places))
    factor, by_level = variables[0], {}
    for place in places:
        parts = [
            (v, worded(v, v.by_name.get(name, name))) for v, name in model.parameters[place].parts
        ]
        by_level[place] = joint.join(
            _part_name(info.label(variable), level, variable, len(parts), len(variables))
            for variable, level in parts
        )
    dummies = len(variables) == 1 and (
        factor.reference is not None or len(places) == len(factor.levels)
    )
    if not dummies:
        yield from (Line("coefficient", term, name, (p,), True) for p, name in by_level.items())
        return
    remaining = iter(places)
    for number, level in enumerate(factor.levels):
        if number == factor.reference and len(places) < len(factor.levels):
            yield Line("reference", term, worded(factor, level), (), True, number)
        else:
            yield Line("coefficient", term, worded(factor, level), (next(remaining),), True, number)


def _part_name(name: str, level: str, variable: Variable, parts: int, variables: int) -> str:
    if variable.levels:  # `a:b` without its main effects has columns of one factor alone
        return level if parts == variables else f"{name} = {level}"
    return name * (parts > 1 or not level) + f"[{level}]" * bool(level)


def outcome_groups(model: Model) -> list[str | None]:
    """The outcomes that have coefficients of their own, or `None` for a single set."""
    if not model.slopes_differ:
        return [None]
    return list(dict.fromkeys(parameter.outcome for parameter in model.parameters))


def group_title(model: Model, outcome: str | None) -> str:
    """The heading of one outcome's rows."""
    return "" if outcome is None else model.group_title(outcome)


def line_names(model: Model, line: Line, outcome: str | None) -> dict[str, str]:
    """A line's `term`, `variable` and `level`, and its `outcome` if it has one."""
    variables = [model.info.variables[place] for place in line.term.variables]
    level = str(variables[0].levels[line.level or 0]) if line.kind == "reference" else ""
    return {
        **({} if outcome is None else {"outcome": outcome}),
        "term": f"{line.term.name}[{level}]" if level else line.term.name,
        "variable": ":".join(variable.expression.column or variable.name for variable in variables),
        "level": level,
    }


def is_comparable(result: Result, line: Line) -> bool:
    """Whether a joint test of the line's coefficients is of what their names say."""
    shown, fitted = (
        each.values[list(line.places)] for each in (result.comparisons, result.estimate)
    )
    return bool((np.isnan(shown) == np.isnan(fitted)).all())
