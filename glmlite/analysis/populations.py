"""The rows that an analysis averages over: the fit's own, or others sampled in the same way."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from glmlite.analysis.prediction import check_columns
from glmlite.base.arrays import Floats
from glmlite.base.errors import DataError, counted, listing
from glmlite.data.frames import column_names, select
from glmlite.data.partitions import Parts
from glmlite.design.column_types import ColumnTypes
from glmlite.design.model_frame import ModelFrame, model_frame
from glmlite.design.spec import ModelFrameSpec, replicate_roles
from glmlite.fitting.result import Fitted, Result
from glmlite.fitting.sampling import Sampling, choose_sampling

GROUPING_ROLES = ("cluster", "strata", "psu")
# Fewer rows than this are a table's cells, such as chosen doses, and no sample of rows.
_FEWEST_UNITS = 30


@dataclass(frozen=True, eq=False)
class Population:
    """Some rows and their sampling. With `by_row`, the people in a row are not independent."""

    spec: ModelFrameSpec
    sampling: Sampling
    frames: Parts[ModelFrame]
    by_row: bool
    notes: tuple[str, ...] = ()

    @classmethod
    def of_fit(cls, fitted: Fitted) -> Self:
        by_row = fitted.rows_are_units and fitted.counts.rows >= _FEWEST_UNITS
        return cls(fitted.spec, fitted.sampling, fitted.frames, by_row)

    @classmethod
    def of_data(cls, result: Result, spec: ModelFrameSpec, data: Any, required: str) -> Self:
        """The complete rows of `data`. It may lack the column of any role but the `required`."""
        available, notes = set(column_names(data)), []
        replicates = replicate_roles(spec.roles)
        design = {"fpc", *replicates}
        roles = {r: c for r, c in spec.roles.items() if spec.surveyed or r not in design}
        lacking = {
            role: column.text
            for role, column in roles.items()
            if role != required and not set(column.columns) <= available
        }
        if lacking:
            parts = dict.fromkeys("replicates" if r in replicates else r for r in lacking)
            notes.append(
                f"The data lack {listing(lacking.values())}, so the fit's "
                f"{' and '.join(parts)} could not be applied to them."
            )
        # Replicates are read against the full weights, so they are of no use without them.
        needed = {"weights", *replicates} if replicates else {"strata", "psu"}
        broken = bool(needed & lacking.keys())
        dropped = {*lacking, *GROUPING_ROLES, *design} if broken else lacking
        roles = {role: column for role, column in roles.items() if role not in dropped}
        spec = replace(spec, roles=roles, surveyed=spec.surveyed and not broken)
        check_columns(spec.columns, data)
        frames = select(data, spec.columns).map(partial(model_frame, spec))
        flow, _ = frames.total(lambda frame: (frame.flow, ColumnTypes.of(frame)))
        if not flow.analysed:
            raise DataError("data= has no complete row. Check it for missing values.")
        used = f"The new data have {counted(flow.read, 'row')}"
        used += "".join(f"; {rows:,} left out for {reason}" for reason, rows in flow.reasons())
        sampling = choose_sampling(spec, "expected").bind(spec, result.info.outcome, frames)
        by_row = result.rows_are_units and flow.analysed >= _FEWEST_UNITS
        return cls(spec, sampling, frames, by_row, (f"{used}.", *notes))

    def sizes(self, frame: ModelFrame) -> tuple[Floats, Floats]:
        """The number of independent units in each row, and the row's weight."""
        roles, counts = self.spec.roles, self.spec.formula.outcomes
        ones = np.ones(len(frame))
        freq, trials, weights = (
            frame.numbers(roles[role]) if role in roles else ones
            for role in ("freq", "trials", "weights")
        )
        if len(counts) > 1:
            trials = np.sum([frame.numbers(part) for part in counts], axis=0)
        people = freq * trials * (1 if self.sampling.weighted else weights)
        return freq if self.by_row else people, freq * trials * weights
