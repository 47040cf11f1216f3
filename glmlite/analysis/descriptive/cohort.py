"""People followed over time, in the groups that the right side of a formula makes."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from glmlite.analysis.descriptive.tally import Tally
from glmlite.analysis.terms import with_paper_labels
from glmlite.base.arrays import Floats, Integers
from glmlite.base.errors import DataError, FormulaError, listed, listing
from glmlite.base.notes import Note
from glmlite.base.wording import marked
from glmlite.data.frames import attached, column_names
from glmlite.data.levels import Level, find_level
from glmlite.data.partitions import Parts
from glmlite.design.info import DesignInfo, Variable
from glmlite.design.learning import learn_design
from glmlite.design.model_frame import Flow, ModelFrame, model_frame
from glmlite.design.spec import ModelFrameSpec, OutcomeType, Reference, as_mapping, make_spec

Levels = Mapping[str, Sequence[Any]]
Amounts = tuple[Sequence[NDArray[Any]], Sequence[Floats]]
"""What an analysis takes from some rows: the keys that it tells them apart by, and what it adds."""

TIMED = OutcomeType(timed=True)
_MOST_GROUPS = 100


@dataclass(frozen=True, eq=False)
class Cohort:
    """The analysed rows as a tally. Each line has its `group` as a place in `levels`, its
    `stratum`, and the analysis's own `keys` and `sums`. A group is a combination of the levels of
    the `factors`, and has one of the numbers in `cells`. The `reference` is the place of the one to
    compare with. A reader sees the `labels`, which spell out ranges."""

    spec: ModelFrameSpec
    info: DesignInfo
    frames: Parts[ModelFrame]
    flow: Flow
    durations: tuple[str, ...]
    factors: tuple[Variable, ...]
    levels: tuple[Level, ...]
    labels: tuple[str, ...]
    cells: Integers
    group: Integers
    stratum: Integers
    keys: Sequence[NDArray[Any]]
    sums: Floats
    reference: int
    notes: tuple[Note, ...]

    @property
    def heading(self) -> str:
        """What a reader calls the groups."""
        worded = with_paper_labels(replace(self.info, variables=self.factors))
        return ", ".join(map(worded.label, self.factors))

    @property
    def time_label(self) -> str:
        return self.spec.time_label(self.durations)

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

    def totals(self, values: Floats) -> Floats:
        """A sum over the lines of each group."""
        return np.bincount(self.group, values).astype(float)

    def group_of(self, frame: ModelFrame) -> Integers:
        """That of each of some analysed rows."""
        return np.searchsorted(self.cells, _numbers(self.info, self.factors, frame))

    def event_sentence(self) -> str:
        """Which status is the event, and which are taken as censored."""
        outcome = self.info.outcome
        name, others = self.info.column_label(outcome.name), outcome.censored + outcome.competing
        censored = f"; censored: {listed(list(map(str, others)))}" * bool(others)
        return f"Event: {name} = {outcome.levels[1]}{censored}."

    def footnotes(self) -> Iterator[str]:
        """What was left out or assumed."""
        if len(self.spec.formula.times) > 1:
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


def copies_in(spec: ModelFrameSpec, frame: ModelFrame) -> Floats:
    """The number of people in each row."""
    return frame.numbers(spec.roles["freq"]) if "freq" in spec.roles else np.ones(len(frame))


def _people(spec: ModelFrameSpec, _: DesignInfo, frame: ModelFrame) -> Amounts:
    return [], [copies_in(spec, frame)]


def read_cohort(
    spec: ModelFrameSpec,
    data: Parts[pd.DataFrame],
    amounts: Callable[[ModelFrameSpec, DesignInfo, ModelFrame], Amounts] = _people,
    quiet: bool = False,
) -> Cohort:
    """One pass learns the levels, and another makes the tally. A `quiet` reading, which only looks
    ahead, gives no warnings."""
    frames = data.map(partial(model_frame, spec))
    info, flow, notes = learn_factors(spec, frames)
    count = len(spec.formula.variables)
    factors, info = info.strata[:count], replace(info, strata=info.strata[count:])
    sizes = [len(factor.levels) for factor in factors]
    if math.prod(sizes) > _MOST_GROUPS:
        widest = factors[int(np.argmax(sizes))].name
        raise DataError(
            f"The right side makes {math.prod(sizes):,} groups, and the limit is {_MOST_GROUPS}. "
            f"Group the values, as in cut({widest}, [50, 70]), or adjust for them in a model."
        )

    def tally_of(frame: ModelFrame) -> tuple[Tally, dict[str, None]] | None:
        if not len(frame):
            return None
        keys, sums = amounts(spec, info, frame)
        keys = [_numbers(info, factors, frame), _numbers(info, info.strata, frame), *keys]
        what, remedy = "groups, strata and times", "Round any times, or use fewer strata."
        return Tally.of(keys, sums, what, remedy), dict.fromkeys(frame.durations)

    tally, durations = frames.total(tally_of)
    numbers, stratum, *keys = tally.keys
    cells = np.flatnonzero(np.bincount(numbers))
    places = list(zip(*np.unravel_index(cells, sizes), strict=True)) if factors else [()]
    levels = tuple(_level(factors, each) for each in places)
    labels = tuple(_label(info, factors, each) for each in places)
    reference = _reference(spec.reference, factors, places)
    for note in () if quiet else notes:
        note.issue()
    read = spec, info, frames, flow, tuple(durations), factors, levels, labels
    group = np.searchsorted(cells, numbers)
    return Cohort(*read, cells, group, stratum, keys, tally.sums, reference, tuple(notes))


def learn_factors(
    spec: ModelFrameSpec, frames: Parts[ModelFrame]
) -> tuple[DesignInfo, Flow, list[Note]]:
    """Every variable on the right side is a factor, as strata are, so it is learned as they are."""
    formula = spec.formula
    as_strata = replace(formula, terms=((),), strata=(*formula.variables, *formula.strata))
    return learn_design(replace(spec, formula=as_strata, reference="first"), frames)


def _numbers(info: DesignInfo, factors: tuple[Variable, ...], frame: ModelFrame) -> Integers:
    """A number for each row's combination of their levels."""
    numbers = replace(info, strata=factors).stratum(frame)
    return np.zeros(len(frame), np.int8) if numbers is None else numbers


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
