"""Coding the outcome: which value is the event, which categories there are, in what order."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from glmlite.base import limits
from glmlite.base.arrays import Floats, Integers
from glmlite.base.errors import DataError, DataWarning, ModelError, listing
from glmlite.base.notes import Note
from glmlite.data.columns import Categories, as_categories
from glmlite.data.levels import Level, find_level
from glmlite.design.follow_up import FollowUp
from glmlite.design.model_frame import ModelFrame, in_given_order
from glmlite.design.observed_levels import ObservedLevels
from glmlite.design.spec import ModelFrameSpec
from glmlite.formula.expression import Expression
from glmlite.formula.transforms import State

# (non-event, event)
_KNOWN_PAIRS = {
    ("no", "yes"),
    ("n", "y"),
    ("false", "true"),
    ("fail", "pass"),
    ("control", "case"),
    ("alive", "dead"),
    ("negative", "positive"),
    ("absent", "present"),
}


@dataclass(frozen=True)
class Outcome:
    """How the rows hold the outcome. A binary outcome's `levels` are (non-event, event).

    `events` are out of `trials`, and a `proportion` is out of `weights`. A `fraction` is out of
    no known number of people. The `status` of a Surv() is the event, `censored` or `competing`.
    """

    name: str
    form: Literal["number", "category", "counts", "events", "proportion", "fraction", "status"]
    levels: tuple[Level, ...] = ()
    censored: tuple[Level, ...] = ()
    competing: tuple[Level, ...] = ()

    @property
    def statuses(self) -> tuple[Level, ...]:
        """The event, then the competing events, then what means censored."""
        return (self.levels[1], *self.competing, *self.censored)

    def places(
        self,
        spec: ModelFrameSpec,
        frame: ModelFrame,
        states: Mapping[str, State],
        levels: tuple[Level, ...],
    ) -> Integers:
        """Where each row's outcome stands among these levels."""
        codes = _ordered(spec, frame, states).recoded(levels)
        if codes.min() < 0:
            remedy = f"The model knows {listing(levels)}."
            frame.refuse(codes < 0, f"The outcome {self.name} has another value", remedy)
        return codes

    def follow_up(
        self, spec: ModelFrameSpec, frame: ModelFrame, states: Mapping[str, State]
    ) -> FollowUp | None:
        """The times of a Surv()."""
        if not spec.formula.times:
            return None
        times = tuple(frame.numbers(time, states) for time in spec.formula.times)
        places = self.places(spec, frame, states, self.statuses) if self.competing else None
        competing = None if places is None else (places > 0) & (places <= len(self.competing))
        return FollowUp.of(times, competing)

    def code(
        self, spec: ModelFrameSpec, frame: ModelFrame, states: Mapping[str, State]
    ) -> tuple[NDArray[Any], Floats | None]:
        """Each row's number, category code or proportions; and its number of trials, if any."""
        first = spec.formula.outcomes[0]
        if self.form == "category":
            return self.places(spec, frame, states, self.levels), None
        if self.form == "status":
            return (self.places(spec, frame, states, self.statuses) == 0).astype(np.int8), None
        if self.form == "counts":
            by_name = {part.text: part for part in spec.formula.outcomes}
            counts = np.array([frame.numbers(by_name[str(level)]) for level in self.levels])
            trials = counts.sum(axis=0)
            return (counts[1] if spec.outcome_type.binary else counts) / trials, trials
        y = frame.numbers(first, states)
        if self.form == "number":
            return y, None
        role = {"events": "trials", "proportion": "weights"}.get(self.form)
        size = None if role is None else frame.numbers(spec.roles[role])
        events = y if self.form == "events" or size is None else y * size
        _check_events(
            frame,
            self.name,
            events,
            size,
            whole=role is not None and not spec.outcome_type.fractions,
        )
        return (y / size if self.form == "events" and size is not None else y), size


def _check_events(
    frame: ModelFrame, name: str, events: Floats, trials: Floats | None, whole: bool
) -> None:
    remedy = "A binomial outcome is events among trials; for other counts use ⟦family='poisson'⟧."
    frame.refuse(events < 0, f"The events of {name} are negative", remedy, events)
    above = events > (1 if trials is None else trials) + 1e-8
    frame.refuse(above, f"The events of {name} are above the trials", remedy, events)
    if whole:
        fractional = np.abs(events - np.round(events)) > 1e-3
        remedy = "Give whole counts of events with ⟦trials=⟧, or use ⟦family='quasibinomial'⟧."
        frame.refuse(fractional, f"The events of {name} are not whole", remedy, events)


def _ordered(spec: ModelFrameSpec, frame: ModelFrame, states: Mapping[str, State]) -> Categories:
    outcome = spec.formula.outcomes[0]
    if outcome.text in spec.levels and outcome.text not in frame.columns:
        column = frame.column(outcome, states)
        return in_given_order(column, outcome.text, spec.levels[outcome.text])
    return frame.categories(outcome, states)


def observe_outcome(spec: ModelFrameSpec, frame: ModelFrame, states: Mapping[str, State]) -> Any:
    """What `settle_outcome` needs to know of some rows. It adds across partitions."""
    if len(spec.formula.outcomes) > 1:
        return np.array([frame.numbers(part).sum() for part in spec.formula.outcomes])
    (outcome,) = spec.formula.outcomes
    column = frame.column(outcome, states)
    if "trials" in spec.roles:
        events = frame.numbers(outcome, states)
        return np.array([events.sum(), (frame.numbers(spec.roles["trials"]) - events).sum()])
    plain = spec.outcome_type.numeric and spec.event is None and outcome.text not in spec.levels
    if plain and not isinstance(column, Categories):
        # Only whether it is an indicator matters, so every other number stands as 2.
        found = as_categories(np.where((column == 0) | (column == 1), column, 2).astype(np.int8))
    else:
        found = _ordered(spec, frame, states)
    weights = spec.roles.get("weights") if spec.outcome_type.fractions else None
    fractional = weights is not None and bool((frame.numbers(weights) % 1).any())
    return ObservedLevels.of(found), fractional


def settle_outcome(spec: ModelFrameSpec, observed: Any) -> tuple[Outcome, list[Note]]:
    """Decide how to code the outcome, from what was observed in all the rows."""
    outcomes = spec.formula.outcomes
    if len(outcomes) > 1 or "trials" in spec.roles:
        return _grouped(spec, outcomes, observed)
    name, wanted, (observed, fractional_weights) = outcomes[0].text, spec.outcome_type, observed
    if wanted.timed:
        return _status(name, observed, spec)
    if wanted.categories:
        return _categories(name, observed, wanted.ordered)
    numeric = not any(isinstance(level, str) for level in observed.present)
    if spec.event is None and numeric:
        if wanted.numeric:
            return Outcome(name, "number", (0, 1) if observed.present == {0, 1} else ()), []
        fractions = any(0 < level < 1 for level in observed.present)
        if fractions and all(0 <= level <= 1 for level in observed.present):
            if not wanted.fractions and "weights" not in spec.roles:
                raise DataError(
                    f"The outcome {name} holds proportions: {listing(observed.levels, 4)}. Give "
                    "the counts with ⟦trials=⟧ or cbind(events, non_events), or their denominators "
                    "as ⟦weights=⟧; or use ⟦family='quasibinomial'⟧."
                )
            # Weights are numbers of trials only if they can be: whole, and not a survey's.
            trials = "weights" in spec.roles and not (spec.surveyed or fractional_weights)
            return Outcome(name, "proportion" if trials else "fraction", ("non-event", "event")), []
    if wanted.numeric and spec.event is None and len(observed.present) != 2:
        return Outcome(name, "number"), []  # text: refused, with the cause, when it is coded
    return _binary(name, observed, spec.event)


def _grouped(
    spec: ModelFrameSpec, outcomes: tuple[Expression, ...], totals: Floats
) -> tuple[Outcome, list[Note]]:
    names = [part.text for part in outcomes]
    name = names[0] if len(names) == 1 else f"cbind({', '.join(names)})"
    if spec.outcome_type.numeric:
        raise ModelError(
            "⟦trials=⟧ and cbind() are for the binomial families, ⟦multinomial()⟧ and ⟦ordinal()⟧. "
            "For a rate, add offset(log(time)) to the formula."
        )
    if spec.event is not None:
        raise ModelError("⟦event=⟧ is for an outcome in one column. Counts name the events first.")
    if len(set(names)) < len(names):
        raise DataError(f"{name} names a column twice. Give one for each category.")
    filled = [part for part, total in zip(names, totals, strict=False) if total > 0]
    if spec.outcome_type.categories:
        observed = ObservedLevels(frozenset(filled), (tuple(names),), "ordered", True, None)
        outcome, notes = _categories(name, observed, ordered=False)
        return Outcome(name, "counts", outcome.levels), notes
    if len(names) > 2:
        raise ModelError(
            f"{name} has {len(names)} categories, and a binomial outcome has two. "
            "Use ⟦multinomial()⟧, or ⟦ordinal()⟧ if they are in order."
        )
    if not totals.all():
        raise DataError(
            f"The outcome {name} has {'no events' if not totals[0] else 'only events'} in the "
            "analysed rows, so there is nothing to model. Check the counts."
        )
    if len(names) == 1:
        return Outcome(name, "events", ("non-event", "event")), []
    return Outcome(name, "counts", (names[1], names[0])), []


def _check_varies(name: str, observed: ObservedLevels) -> None:
    if len(observed.present) < 2:
        raise DataError(
            f"The outcome {name} has only one value, {listing(observed.present)}, in the analysed "
            "rows. A binomial, multinomial or ordinal model needs at least two: check the coding "
            "and any filter on the rows."
        )


def _binary(name: str, observed: ObservedLevels, event: object) -> tuple[Outcome, list[Note]]:
    _check_varies(name, observed)
    if len(observed.present) > 2:
        alike = observed.look_alikes()
        remedy = (
            f"{listing(alike[0])} differ only in letter case or spaces: recode them as one."
            if alike
            else "Use ⟦multinomial()⟧ for categories, ⟦ordinal()⟧ for ordered ones, ⟦trials=⟧ for "
            "counts of events, or another family (poisson, gaussian). If a value means missing, "
            "recode it."
        )
        raise DataError(
            f"A binomial outcome has two values, but {name} has {len(observed.present):,}: "
            f"{listing(_first_levels(observed))}. {remedy}"
        )
    levels, notes = observed.levels, list(observed.notes(name))
    spelt = _spelt(levels)
    if event is not None:
        place = find_level(event, levels, "⟦event⟧", name)
    elif spelt in _KNOWN_PAIRS or spelt[::-1] in _KNOWN_PAIRS:
        place = int(spelt in _KNOWN_PAIRS)
    else:
        place = 1
        if not observed.order_is_known:
            cause = f"The event is taken to be {name} = {levels[1]!r}, the later in order."
            remedy = f"Say so with ⟦event={levels[1]!r}⟧, or choose ⟦event={levels[0]!r}⟧."
            notes.append(Note("event_assumed", cause, remedy, DataWarning))
    return Outcome(name, "category", (levels[1 - place], levels[place])), notes


def _status(
    name: str, observed: ObservedLevels, spec: ModelFrameSpec
) -> tuple[Outcome, list[Note]]:
    """With `categories` in the outcome's type, every cause is wanted, so none need be named."""
    if len(observed.present) > limits.OUTCOME_CATEGORIES:
        raise DataError(
            f"The status {name} has {len(observed.present):,} values. The time comes first: "
            "Surv(time, status)."
        )
    levels, event, notes = observed.levels, spec.event, list[Note]()
    censored: list[Level] = (
        [level for level in levels if level == 0] if spec.censored is None else []
    )
    if spec.censored is not None and (spec.censored != 0 or 0 in levels):
        censored = [levels[find_level(spec.censored, levels, "⟦censored⟧", name)]]
    if len(levels) == 2 and spec.censored is None:
        binary, notes = _binary(name, observed, event)
        return replace(binary, form="status", censored=binary.levels[:1]), notes
    causes = [level for level in levels if level not in censored]
    never = len(levels) == 1 and str(levels[0]).strip().casefold() in dict(_KNOWN_PAIRS)
    if not causes or (never and event is None):
        raise DataError(
            f"There are no events: {name} is {listing(levels)} in every analysed row. Check the "
            "coding of the status, and any filter on the rows."
        )
    if event is None and len(causes) > 1 and not spec.outcome_type.categories:
        raise DataError(
            f"The status {name} has {len(levels)} values: {listing(levels)}. Name the one that is "
            "the event with ⟦event=⟧, and the one that means none with ⟦censored=⟧."
        )
    chosen = causes.pop(0 if event is None else find_level(event, causes, "⟦event⟧", name))
    if not censored and spec.censored is None and (causes or (chosen != 1 and event is None)):
        cause = f"No row is taken as censored, since {name} is never 0."
        remedy = "Name the value that means no event with ⟦censored=⟧, or give ⟦censored=0⟧."
        notes.append(Note("none_censored", cause, remedy, DataWarning))
    rest = censored[0] if censored and not causes else f"not {chosen}"
    return Outcome(name, "status", (rest, chosen), tuple(censored), tuple(causes)), notes


def _first_levels(observed: ObservedLevels) -> list[Level]:
    """The levels for a message, without the cost of putting thousands in natural order."""
    few = len(observed.present) <= limits.OUTCOME_CATEGORIES
    return list(observed.levels) if few else list(observed.present)


def _categories(name: str, observed: ObservedLevels, ordered: bool) -> tuple[Outcome, list[Note]]:
    _check_varies(name, observed)
    if len(observed.present) > limits.OUTCOME_CATEGORIES:
        raise DataError(
            f"The outcome {name} has {len(observed.present):,} different values, and the limit is "
            f"{limits.OUTCOME_CATEGORIES} categories. Group them, as in cut({name}, [10, 20]) ~, "
            "or model a measurement with ⟦glm(..., family='gaussian')‖--family gaussian⟧."
        )
    levels, notes = observed.levels, list(observed.notes(name))
    if ordered and not observed.order_is_known and _spelt(levels) not in _KNOWN_PAIRS:
        remedy = f"Give it from lowest to highest: ⟦levels={{{name!r}: [...]}}‖"
        remedy += f"--levels {name}=LOW,...,HIGH⟧."
        if len(observed.orders) != 1:
            raise DataError(f"The order of {name} is not known: {listing(levels)}. {remedy}")
        cause = f"The order of {name} is alphabetical: {' < '.join(map(str, levels))}."
        notes.append(Note("order_assumed", cause, f"If that is wrong: {remedy}", DataWarning))
    return Outcome(name, "category", levels), notes


def _spelt(levels: tuple[Level, ...]) -> tuple[str, ...]:
    return tuple(str(level).strip().casefold() for level in levels)
