"""What is compared within each subgroup. It is settled once, from the whole fit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from glmlite.analysis.effects.contrast import check_not_absorbed, compared, settings
from glmlite.analysis.exposures import (
    Exposure,
    design_row,
    find_column,
    natural_exposure,
    term_columns,
    users_of,
)
from glmlite.analysis.units import curve_points, is_number, round_units
from glmlite.base.arrays import Floats
from glmlite.base.errors import listed
from glmlite.data.levels import Level
from glmlite.design.info import Term
from glmlite.design.labels import variable_label
from glmlite.fitting.result import Sampled


@dataclass(frozen=True)
class Comparison:
    """Two values of the exposure at one `setting` of its modifiers, as a `change` in a row of X."""

    keys: dict[str, Any]
    setting: Mapping[str, Level]
    change: Floats


@dataclass(frozen=True)
class Comparisons:
    """Those of one `column`, and all of them in `words`. A table shows them for this `step`."""

    column: str
    comparisons: Sequence[Comparison]
    words: str
    step: float = 1


def choose_comparisons(
    fitted: Sampled, name: str, values: Any, at: Any, digits: int
) -> Comparisons:
    """The user's `values`; or else the levels, a number's own coefficient, or two quartiles."""
    info, column = fitted.info, find_column(fitted.info, name)
    check_not_absorbed(fitted, column)
    if values is None and natural_exposure(fitted, column) is None:
        terms = [term for term in info.effects if column in term_columns(info, term)]
        (first, *others), alone = users_of(info, column), [len(t.variables) for t in terms] == [1]
        if alone and is_number(first):
            return _coefficient(fitted, column, terms[0], digits)
        if others or first.expression.column != column:
            points = curve_points([(fitted, terms)]).get(column)
            values = "iqr" if points is None else points.values.tolist()
    exposure = compared(fitted, name, values)
    others_shown = listed([exposure.shown(info, place) for place in exposure.others])
    reference = exposure.shown(info, exposure.reference)
    label = info.label(users_of(info, column)[0]) if exposure.indicator else None
    words = f"{label or info.column_label(column)}, {others_shown}"
    words += f" against {reference}" * bool(reference)
    comparisons = list(_between(fitted, exposure, at))
    if len(comparisons) == 1 and "at" in comparisons[0].keys:  # several have it in their headings
        words += f", at {comparisons[0].keys['at']}"
    return Comparisons(column, comparisons, words)


def _coefficient(fitted: Sampled, column: str, term: Term, digits: int) -> Comparisons:
    """Of a term such as `age` or `log(crp)`, in the unit of `regression_table`."""
    variable = fitted.info.variables[term.variables[0]]
    unit = round_units([(fitted, [term])], digits).get(variable.name)
    label = variable_label(fitted.info, variable, unit=unit)
    change = np.isin(np.arange(fitted.info.width), term.columns).astype(float)
    keys = {"term": term.name, "comparison": "per 1", "reference": "", "_name": ""}
    words = label.in_table + ", per unit" * (not label.unit)
    return Comparisons(column, [Comparison(keys, {}, change)], words, unit.size if unit else 1)


def _between(fitted: Sampled, exposure: Exposure, at: Any) -> Iterator[Comparison]:
    labels, reference = exposure.labels, exposure.reference
    names = [exposure.shown(fitted.info, place) for place in range(len(labels))]
    # A column's heading has no room for the range of a quartile, which the footnote gives.
    names = [str(x) if n.startswith(f"{x} (") else n for x, n in zip(labels, names, strict=True)]
    for where, setting in settings(fitted, [exposure.column], at):
        rows = [design_row(fitted.info, setting | {exposure.column: v}) for v in exposure.values]
        for place in exposure.others:
            keys = {"comparison": labels[place], "reference": labels[reference], **where}
            keys["_name"] = f"{names[place]}" + f" vs {names[reference]}" * bool(names[reference])
            yield Comparison(keys | {"term": exposure.name}, setting, rows[place] - rows[reference])
