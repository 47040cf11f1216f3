"""People followed over time, in the groups that the right side of a formula makes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from glmlite.analysis.terms import with_paper_labels
from glmlite.base.arrays import Floats, Integers
from glmlite.base.errors import DataError, FormulaError, listed, listing
from glmlite.base.notes import Note
from glmlite.base.wording import marked
from glmlite.data.frames import attached, column_names, select
from glmlite.data.levels import Level, find_level
from glmlite.data.partitions import InMemory
from glmlite.design.follow_up import FollowUp
from glmlite.design.info import DesignInfo, Variable
from glmlite.design.learning import learn_design
from glmlite.design.model_data import ModelData, code_rows
from glmlite.design.model_frame import ModelFrame, model_frame
from glmlite.design.spec import ModelFrameSpec, OutcomeType, Reference, as_mapping, make_spec

Levels = Mapping[str, Sequence[Any]]
TIMED = OutcomeType(timed=True)
_MOST_GROUPS = 100


@dataclass(frozen=True, eq=False)
class Cohort:
    """The analysed `rows`, and the `group` of each as a place in `levels`. A group is a combination
    of the levels of the `factors`. The `reference` is the place of the one to compare with. A
    reader sees the `labels`, which spell out ranges."""

    spec: ModelFrameSpec
    info: DesignInfo
    frame: ModelFrame
    rows: ModelData
    factors: tuple[Variable, ...]
    levels: tuple[Level, ...]
    labels: tuple[str, ...]
    group: Integers
    reference: int
    notes: tuple[Note, ...]

    @property
    def follow_up(self) -> FollowUp:
        assert self.rows.follow_up is not None
        return self.rows.follow_up

    @property
    def heading(self) -> str:
        """What a reader calls the groups."""
        worded = with_paper_labels(replace(self.info, variables=self.factors))
        return ", ".join(map(worded.label, self.factors))

    @property
    def time_label(self) -> str:
        return self.spec.time_label(self.frame.durations)

    @cached_property
    def order(self) -> list[int]:
        """The places of the groups, with the reference first."""
        return sorted(range(len(self.levels)), key=lambda place: place != self.reference)

    def key(self, place: int | None = None) -> dict[str, Any]:
        """The standard columns that name a group, or all the groups together."""
        variable = ", ".join(v.expression.column or v.name for v in self.factors)
        return {"variable": variable, "level": "" if place is None else self.levels[place]}

    def name(self, place: int) -> str:
        return f"{self.heading} = " * bool(self.factors) + self.labels[place]

    def totals(self, values: Floats | float = 1.0) -> Floats:
        """A sum over the people of each group."""
        return np.bincount(self.group, self.rows.copies * values).astype(float)

    def event_sentence(self) -> str:
        """Which status is the event, and which are taken as censored."""
        outcome = self.info.outcome
        name, others = self.info.column_label(outcome.name), outcome.censored + outcome.competing
        censored = f"; censored: {listed(list(map(str, others)))}" * bool(others)
        return f"Event: {name} = {outcome.levels[1]}{censored}."

    def footnotes(self) -> Iterator[str]:
        """What was left out or assumed."""
        if self.follow_up.start is not None:
            yield "Each row is at risk only after its start time, and N counts rows."
        if self.info.strata:
            yield f"Stratified by {listed(list(map(self.info.label, self.info.strata)))}."
        yield from (marked(note.cause) for note in self.notes)


def cohort_spec(
    formula: str,
    data: Any,
    outcome_type: OutcomeType,
    roles: Mapping[str, object],
    labels: Mapping[str, str] | None,
    **coding: Any,
) -> ModelFrameSpec:
    """The formula and the options, checked against the columns of the data."""
    labels = {**attached(data, "labels"), **as_mapping("labels", labels)}
    columns = column_names(data) if isinstance(formula, str) else []
    spec = make_spec(formula, columns, outcome_type, roles=roles, labels=labels, **coding)
    if spec.formula.offsets:
        raise FormulaError("The right side names groups, so an offset has no meaning. Remove it.")
    return spec


def read_cohort(spec: ModelFrameSpec, data: Any, caller: str, quiet: bool = False) -> Cohort:
    """Every variable on the right side is a factor, as strata are, so it is learned as they are.
    A `quiet` reading, which only looks ahead, gives no warnings."""
    formula, count = spec.formula, len(spec.formula.variables)
    as_strata = replace(formula, terms=((),), strata=(*formula.variables, *formula.strata))
    frame = model_frame(spec, select(data, spec.columns).whole(caller))
    plain = replace(spec, formula=as_strata, reference="first")
    info, _, notes = learn_design(plain, InMemory(frame))
    factors, info = info.strata[:count], replace(info, strata=info.strata[count:])
    rows = code_rows(plain, info, frame)
    assert rows is not None
    sizes = [len(factor.levels) for factor in factors]
    if math.prod(sizes) > _MOST_GROUPS:
        widest = factors[int(np.argmax(sizes))].name
        raise DataError(
            f"The right side makes {math.prod(sizes):,} groups, and the limit is {_MOST_GROUPS}. "
            f"Group the values, as in cut({widest}, [50, 70]), or adjust for them in a model."
        )
    numbers = replace(info, strata=factors).stratum(frame)
    cells, group = np.unique(
        np.zeros(len(frame), int) if numbers is None else numbers, return_inverse=True
    )
    places = list(zip(*np.unravel_index(cells, sizes), strict=True)) if factors else [()]
    levels = tuple(_level(factors, each) for each in places)
    labels = tuple(_label(info, factors, each) for each in places)
    reference = _reference(spec.reference, factors, places)
    for note in () if quiet else notes:
        note.issue()
    return Cohort(spec, info, frame, rows, factors, levels, labels, group, reference, tuple(notes))


def _level(factors: Sequence[Variable], places: Sequence[int]) -> Level:
    levels = [factor.levels[place] for factor, place in zip(factors, places, strict=True)]
    return levels[0] if len(levels) == 1 else ", ".join(map(str, levels)) or "All"


def _label(info: DesignInfo, factors: Sequence[Variable], places: Sequence[int]) -> str:
    pairs = zip(factors, places, strict=True)
    return ", ".join(info.level_label(factor, factor.levels[k]) for factor, k in pairs) or "All"


def _reference(given: Reference, factors: Sequence[Variable], groups: list[Any]) -> int:
    """The first group that has the levels named."""
    if isinstance(given, str):
        return len(groups) - 1 if given == "last" else 0
    wanted = {}
    for name, level in given.items():
        owners = [k for k, v in enumerate(factors) if name in (v.name, *v.expression.columns)]
        if not owners:
            raise FormulaError(f"⟦reference⟧ names {name}, which makes no groups here. Remove it.")
        wanted[owners[0]] = find_level(level, factors[owners[0]].levels, "⟦reference⟧", name)
    for number, places in enumerate(groups):
        if all(places[k] == place for k, place in wanted.items()):
            return number
    raise DataError(f"No row has {listing(given.values())} together. Name another ⟦reference⟧.")
