"""From a formula and its rows to a table of counts for each term."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from glmlite.analysis.descriptive.cohort import (
    Amounts,
    Cohort,
    cohort_spec,
    learn_factors,
    read_cohort,
)
from glmlite.analysis.descriptive.kinds import MOST_LEVELS
from glmlite.analysis.descriptive.weighted import design_spec
from glmlite.base.arrays import Floats, Integers
from glmlite.base.errors import DataError, FormulaError, ModelError, listing
from glmlite.data.frames import attached, column_names, select
from glmlite.design.info import DesignInfo
from glmlite.design.model_data import code_rows
from glmlite.design.model_frame import ModelFrame, model_frame
from glmlite.design.spec import ModelFrameSpec, OutcomeType, as_mapping, read_role
from glmlite.fitting.result import shares
from glmlite.formula.expression import Names
from glmlite.formula.parsing import Product, columns_of, parse_formula

_MOST_CELLS = 50_000_000


@dataclass(frozen=True, eq=False)
class Crossing:
    """One term's `counts`, as strata x levels x outcomes; and the numbers of those `strata`. The
    event of a binary outcome comes second."""

    cohort: Cohort
    strata: Integers
    counts: Floats

    @classmethod
    def of(cls, cohort: Cohort) -> "Crossing":
        levels = len(cohort.levels)
        if levels > MOST_LEVELS:
            name = cohort.key()["variable"]
            raise DataError(
                f"{name} has {levels} values, and the limit is {MOST_LEVELS}. Group them, as in "
                f"quantiles({name}, 4) or cut({name}, [50, 70])."
            )
        strata, places = np.unique(cohort.stratum, return_inverse=True)
        if len(strata) * levels * len(cohort.info.outcome.levels) > _MOST_CELLS:
            raise DataError(
                f"{len(strata):,} strata make too many cells with the {levels} levels of "
                f"{cohort.heading}. Merge levels, or fit ⟦conditional()⟧."
            )
        cell, size = places * levels + cohort.group, len(strata) * levels
        counts = np.array([np.bincount(cell, each, size) for each in cohort.sums], float)
        return cls(cohort, strata, counts.T.reshape(len(strata), levels, -1).round())

    @cached_property
    def table(self) -> Floats:
        """The crude counts, as levels x outcomes."""
        return np.asarray(self.counts.sum(axis=0))

    @property
    def binary(self) -> bool:
        return self.cohort.spec.outcome_type.binary

    @cached_property
    def paired(self) -> bool:
        """Whether the strata are pairs, of which some may have lost a member."""
        sizes = self.counts.sum(axis=(1, 2))
        return self.table.shape == (2, 2) and len(sizes) > 1 and sizes.max() == 2

    def cells(self, place: int) -> Floats:
        """a, b, c and d in each stratum, for this level against the reference."""
        return self.counts[:, [place, self.cohort.reference], ::-1].reshape(-1, 4).T


def read_crossings(
    formula: str, data: Any, strata: Any, survey: Any, freq: str | None, **coding: Any
) -> list[Crossing]:
    """Each term on its own complete rows."""
    spec = _spec(formula, data, strata, survey, freq, **coding)
    data = select(data, spec.columns)
    if spec.surveyed:
        data.whole("A survey")
    alone = replace(spec, formula=replace(spec.formula, terms=((),), strata=()), reference="first")
    outcome = learn_factors(alone, data.map(partial(model_frame, alone)))[0].outcome
    if len(outcome.levels) == 2:
        spec = replace(spec, outcome_type=OutcomeType(binary=True))
    elif spec.event is not None:
        raise ModelError(
            f"⟦event=⟧ is for an outcome with two values, and {outcome.name} has "
            f"{listing(outcome.levels)}. Leave it out for the tests alone; or set one against the "
            f"rest, as in I({outcome.name} == {spec.event!r}) ~. Recode any value for missing."
        )
    terms = [term for term in spec.formula.terms if term] or [()]
    named = {} if isinstance(spec.reference, str) else spec.reference
    if unused := [name for name in named if not any(_names(name, term) for term in terms)]:
        raise FormulaError(f"⟦reference⟧ names {listing(unused)}, which is no exposure. Remove it.")
    return [Crossing.of(read_cohort(_only(spec, term), data, _outcomes)) for term in terms]


def _outcomes(spec: ModelFrameSpec, info: DesignInfo, frame: ModelFrame) -> Amounts:
    """The people with each outcome."""
    rows = code_rows(spec, replace(info, strata=()), frame)
    assert rows is not None
    return [], list(shares(rows) * rows.cases)


def _spec(
    formula: str,
    data: Any,
    strata: Any,
    survey: Any,
    freq: str | None,
    labels: Mapping[str, str] | None,
    **coding: Any,
) -> ModelFrameSpec:
    columns = column_names(data) if isinstance(formula, str) else []
    names, design = Names(dict.fromkeys(columns), {}), design_spec(columns, survey, None, freq)
    given = strata if isinstance(strata, list | tuple) else [] if strata is None else [strata]
    stratifying = tuple(read_role("strata", name, names) for name in given)
    counts = {} if freq is None else {"freq": read_role("freq", freq, names)}
    roles = design.roles if design else counts
    parsed = parse_formula(formula, names, columns_of([*roles.values(), *stratifying]))
    if parsed.times:
        raise FormulaError(
            "A cross-tabulation takes no account of time. For a Surv(), use rates()."
        )
    if (parsed.strata or stratifying) and not parsed.variables:
        raise FormulaError("There is no exposure to adjust for the strata. Put one after the ~.")
    for role, parts in (("the outcome", parsed.outcomes), ("an exposure", parsed.variables)):
        for each in (each for each in parsed.strata + stratifying if each in parts):
            raise FormulaError(f"{each.text} is both {role} and the strata. Keep one of the two.")
    plain = replace(parsed, strata=()).with_terms(parsed.terms).text
    spec = cohort_spec(plain, data, OutcomeType(categories=True), {}, labels, **coding)
    parsed = replace(parsed, strata=tuple(dict.fromkeys(parsed.strata + stratifying)))
    labels = {**attached(data, "labels"), **as_mapping("labels", labels)}
    spec = replace(spec, formula=parsed, roles=roles, labels={k: str(v) for k, v in labels.items()})
    if design is None:
        return spec
    if parsed.strata:
        raise ModelError(
            "Mantel and Haenszel's methods take people as independent, so ⟦strata=⟧ cannot go with "
            "a survey. Adjust with ⟦glm(..., survey=)‖glmlite fit⟧. If they are the design's "
            "strata, name them in ⟦Survey(strata=...)‖--survey-strata⟧."
        )
    if parsed.outcomes[1:]:
        raise ModelError("A survey needs a row for each person. Give the outcome as one column.")
    return replace(spec, surveyed=True, survey_settings=design.survey_settings)


def _names(name: str, term: Product) -> bool:
    return any(name in (variable.text, *variable.columns) for variable in term)


def _only(spec: ModelFrameSpec, term: Product) -> ModelFrameSpec:
    reference = spec.reference
    if not isinstance(reference, str):
        reference = {name: level for name, level in reference.items() if _names(name, term)}
    return replace(spec, formula=replace(spec.formula, terms=((), term)), reference=reference)
