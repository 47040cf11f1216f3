"""The groups of an exposure, by which Table 1 and the survival curves divide the rows."""

from dataclasses import dataclass

import numpy as np

from glmlite.analysis.exposures import distribution_of, natural_exposure, users_of
from glmlite.analysis.terms import with_paper_labels
from glmlite.base.arrays import Integers
from glmlite.data.columns import Categories, as_categories, as_numbers
from glmlite.design.ranges import groups_name, quantile_ranges
from glmlite.fitting.result import Sampled
from glmlite.formula.transforms import LEARNED

_MOST_GROUPS = 10
# A numeric column with no more values than this has a group for each.
_FEW_VALUES = 5


@dataclass(frozen=True)
class ExposureGroups:
    """Their `heading` and `names`; and in each imputed set, each row's place among them."""

    heading: str
    names: tuple[str, ...]
    codes: list[Integers]


def exposure_groups(fitted: Sampled, column: str, decimal: str) -> ExposureGroups | None:
    """The model's own levels, or else the values, or else the quartiles. There are none if they
    would be too many for a page, or would not hold every row."""
    groups = _levels(fitted, column, decimal) or _values(fitted, column, decimal)
    usable = len(groups.names) <= _MOST_GROUPS and all(each.min() >= 0 for each in groups.codes)
    return groups if usable else None


def _levels(fitted: Sampled, column: str, decimal: str) -> ExposureGroups | None:
    info = with_paper_labels(fitted.info, decimal)
    natural = natural_exposure(fitted, column)
    for variable in users_of(info, column):
        place = info.variables.index(variable)
        if natural and natural.indicator == variable.name:
            coded = (np.ravel(each.whole()[1].values[place]) for each in fitted.each)
            yes = [(each == (variable.levels or (0, 1)).index(True)).astype(int) for each in coded]
            return ExposureGroups(info.label(variable), ("No", "Yes"), yes)
        if variable.levels:
            names = tuple(info.level_label(variable, each, decimal) for each in variable.levels)
            codes = [np.asarray(each.whole()[1].values[place], np.int64) for each in fitted.each]
            return ExposureGroups(info.label(variable), names, codes)
    return None


def _values(fitted: Sampled, column: str, decimal: str) -> ExposureGroups:
    heading = fitted.info.column_label(column)
    sets = [each.whole()[0].columns[column] for each in fitted.each]
    if isinstance(sets[0], Categories):
        levels = tuple(sets[0].present())
    elif len((values := distribution_of(fitted, column)).values) <= _FEW_VALUES:
        levels = tuple(as_categories(values.values).levels)
    elif values.quantiles([0.25])[0] == values.values[-1]:  # the quartiles would be one group
        return ExposureGroups(heading, (), [np.array([-1])])
    else:
        state = LEARNED["quantiles"].learn(values)
        names = tuple(f"{q} ({text})" for q, text in quantile_ranges(state, decimal).items())
        numbers = [as_numbers(each, column) for each in sets]
        codes = [np.where(np.isnan(x), -1, np.searchsorted(state["cuts"], x)) for x in numbers]
        return ExposureGroups(f"{heading}, in {groups_name(state)}", names, codes)
    codes = [as_categories(each).recoded(levels) for each in sets]
    return ExposureGroups(heading, tuple(map(str, levels)), codes)
