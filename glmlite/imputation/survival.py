"""A time to an event as predictors: the status, and the cumulative hazard of each cause.

Under proportional hazards, the regression of a covariate on the outcome is close to linear in these
two, and not in the time (White and Royston, 2009).
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from glmlite.base.errors import DataError
from glmlite.base.notes import Note
from glmlite.data.columns import Column
from glmlite.data.partitions import InMemory
from glmlite.design.learning import learn_design
from glmlite.design.model_frame import model_frame
from glmlite.design.spec import OutcomeType, make_spec
from glmlite.formula.functions import Factor
from glmlite.likelihoods.risk_sets import RiskSets

SURV = re.compile(r"(?<![\w.`])Surv\s*\((?:`[^`]*`|[^()`]|\((?:[^()]|\([^()]*\))*\))*\)")


@dataclass(frozen=True, eq=False)
class Survival:
    """The `columns` that stand for a Surv(), and the `sources` that they were computed from."""

    columns: dict[str, Column]
    sources: list[str]
    notes: list[Note] = field(default_factory=list)

    @classmethod
    def of(cls, text: str, data: pd.DataFrame) -> "Survival":
        wanted = OutcomeType(timed=True, categories=True)
        spec = make_spec(f"{text} ~ 1", list(data.columns), wanted, roles={})
        frame = model_frame(spec, data)
        if reasons := [f"{rows:,} with {reason}" for reason, rows in frame.flow.reasons()]:
            raise DataError(
                f"{text} is not known in some rows: {'; '.join(reasons)}. Follow-up is not "
                "imputed, so leave out those rows first."
            )
        info, _, notes = learn_design(spec, InMemory(frame))
        outcome = info.outcome
        follow_up = outcome.follow_up(spec, frame, info.states)
        assert follow_up is not None
        status = outcome.places(spec, frame, info.states, outcome.statuses)
        name = spec.formula.with_terms([()]).text.removesuffix(" ~ 1").replace("`", "")
        columns: dict[str, Column] = {}
        if status.any():
            columns[f"status in {name}"] = Factor(status, outcome.statuses, "ordered")
        for cause in range(1 + len(outcome.competing)):
            # Nelson and Aalen: the sum of events / number at risk, over a row's time at risk.
            sets, ones = RiskSets.of(follow_up, status == cause), np.ones(len(status))
            hazard = sets.while_at_risk(sets.of_events(ones) / sets.at_risk(ones))
            columns[f"hazard {cause + 1} of {name}"] = hazard
        remedy = f"Say which it is, as in Surv(time, {outcome.name} == {outcome.levels[1]!r})."
        told = [replace(note, remedy=remedy) for note in notes if note.code == "event_assumed"]
        return cls(columns, spec.columns, told)

    @property
    def terms(self) -> str:
        """What takes its place in a formula."""
        return f"({' + '.join(f'`{name}`' for name in self.columns)})"


def survivals(texts: Iterable[str], data: pd.DataFrame) -> dict[str, Survival]:
    """Each Surv() that the texts mention, by its spelling."""
    found = dict.fromkeys(call for text in texts for call in SURV.findall(text))
    return {call: Survival.of(call, data) for call in found}
