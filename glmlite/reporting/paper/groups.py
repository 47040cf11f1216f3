"""The groups of an exposure, by which Table 1 and the survival curves divide the rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from glmlite.analysis.exposures import distribution_of, natural_exposure, users_of
from glmlite.analysis.terms import with_paper_labels
from glmlite.base.arrays import Floats, Integers
from glmlite.data.columns import Categories, as_categories, as_numbers
from glmlite.data.levels import Level
from glmlite.data.partitions import Parts
from glmlite.design.model_data import ModelData, code_rows
from glmlite.design.model_frame import ModelFrame
from glmlite.design.ranges import groups_name, quantile_ranges
from glmlite.fitting.result import Fitted, Sampled
from glmlite.formula.transforms import LEARNED

_MOST_GROUPS = 10
# A numeric column with no more values than this has a group for each.
_FEW_VALUES = 5


class Analysed(NamedTuple):
    """A fit's rows, or a partition of them: as they were read, and as they are coded."""

    frame: ModelFrame
    data: ModelData


class _Division(NamedTuple):
    heading: str
    names: tuple[str, ...]
    code: Callable[[Analysed], Integers]


@dataclass(frozen=True)
class ExposureGroups:
    """Their `heading` and `names`; the way to `code` each row as its place among them; and their
    `sizes`, on average over the `sets` of data."""

    heading: str
    names: tuple[str, ...]
    code: Callable[[Analysed], Integers]
    sizes: Floats
    sets: list[Parts[Analysed]]

    @cached_property
    def codes(self) -> list[Integers]:
        """Those of each set, where the rows are in memory."""
        return [self.code(each.whole("A figure by group")) for each in self.sets]


def analysed(fitted: Fitted) -> Parts[Analysed]:
    """The rows of one data set."""
    coded = partial(code_rows, fitted.spec, fitted.info)
    return fitted.frames.map(lambda f: None if (data := coded(f)) is None else Analysed(f, data))


def exposure_groups(fitted: Sampled, column: str, decimal: str) -> ExposureGroups | None:
    """The model's own levels, or else the values, or else the quartiles. There are none if they
    would be too many for a page, or would not hold every row."""
    division = _levels(fitted, column, decimal) or _values(fitted, column, decimal)
    if division is None or len(division.names) > _MOST_GROUPS:
        return None

    def sizes(rows: Analysed) -> Floats:
        places = division.code(rows) + 1
        return np.bincount(places, rows.data.cases, len(division.names) + 1).astype(float)

    sets = list(map(analysed, fitted.each))
    outside, *inside = np.mean([each.total(sizes) for each in sets], axis=0)
    return None if outside else ExposureGroups(*division, np.array(inside), sets)


def _levels(fitted: Sampled, column: str, decimal: str) -> _Division | None:
    info = with_paper_labels(fitted.info, decimal)
    natural = natural_exposure(fitted, column)
    for variable in users_of(info, column):
        place = info.variables.index(variable)
        if natural and natural.indicator == variable.name:
            yes = (variable.levels or (0, 1)).index(True)
            return _Division(info.label(variable), ("No", "Yes"), partial(_coded, place, yes))
        if variable.levels:
            names = tuple(info.level_label(variable, each, decimal) for each in variable.levels)
            return _Division(info.label(variable), names, partial(_coded, place, None))
    return None


def _coded(place: int, yes: int | None, rows: Analysed) -> Integers:
    """A variable's codes, or whether they are the one that means yes."""
    codes = np.ravel(rows.data.values[place])
    return np.asarray(codes if yes is None else codes == yes, np.int64)


def _values(fitted: Sampled, column: str, decimal: str) -> _Division | None:
    heading = fitted.info.column_label(column)
    if present := fitted.each[0].frames.total(partial(_present, column)):
        levels = tuple(level for level in present if present[level])
    elif len((values := distribution_of(fitted, column)).values) <= _FEW_VALUES:
        levels = tuple(as_categories(values.values).levels)
    elif values.quantiles([0.25])[0] == values.values[-1]:  # the quartiles would be one group
        return None
    else:
        state = LEARNED["quantiles"].learn(values)

        def quartile(rows: Analysed) -> Integers:
            x = as_numbers(rows.frame.columns[column], column)
            return np.where(np.isnan(x), -1, np.searchsorted(state["cuts"], x))

        names = tuple(f"{q} ({text})" for q, text in quantile_ranges(state, decimal).items())
        return _Division(f"{heading}, in {groups_name(state)}", names, quartile)

    def level(rows: Analysed) -> Integers:
        return as_categories(rows.frame.columns[column]).recoded(levels)

    return _Division(heading, tuple(map(str, levels)), level)


def _present(name: str, frame: ModelFrame) -> dict[Level, bool]:
    """Whether each level of a column of categories occurs."""
    if not isinstance(column := frame.columns[name], Categories):
        return {}
    return dict.fromkeys(column.levels, False) | dict.fromkeys(column.present(), True)
