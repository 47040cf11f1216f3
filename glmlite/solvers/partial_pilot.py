"""The pilot's shortcut for a partial likelihood, where a sample of rows has its own risk sets."""

from dataclasses import dataclass, replace

import numpy as np

from glmlite.data.partitions import Parts
from glmlite.design.model_data import ModelData
from glmlite.solvers.control import Control
from glmlite.solvers.linear_model import LinearModel
from glmlite.solvers.newton import MOST_ITERATIONS, TOLERANCE, maximise
from glmlite.solvers.optimum import Optimum, compress, pose
from glmlite.solvers.pilot import Pilot
from glmlite.solvers.problem import JointProblem, Problem
from glmlite.solvers.rank import well_conditioned
from glmlite.solvers.separation import is_suspicious

_MOST_STEPS = 8  # a fit that needs more from the pilot's start is better begun again


@dataclass(frozen=True, eq=False, kw_only=True)
class _Piloted(JointProblem):
    """All the rows. On the pilot's rows the problem is the `sample`'s, with its own risk sets."""

    sample: Problem

    def on(self, parts: Parts[ModelData]) -> Problem:
        return self.sample if parts is self.sample.parts else super().on(parts)


def solve_from_pilot(
    model: LinearModel,
    parts: Parts[ModelData],
    sampled: LinearModel,
    pilot: Pilot,
    control: Control,
) -> Optimum | None:
    """The maximum for all the rows, or `None` where the shortcut cannot vouch for it.

    `sampled` is the model of the pilot's rows. Where they have full rank, all the rows do.
    """
    matrix, _, _ = compress(sampled, pilot.parts, pilot.parts.total(len))
    sample, coordinates = pose(sampled, matrix, pilot.parts, None, control)
    if len(coordinates.redundant):
        return None
    whole, _, rows = compress(model, parts, parts.total(len))
    coordinates = replace(coordinates, matrix=replace(sample.matrix, anchors=whole.anchors))
    problem = _Piloted(parts, coordinates.matrix, sample.layout, model.likelihood, sample=sample)
    start = pilot.start(problem, np.zeros(sample.layout.size))
    steps = min(control.max_iter or MOST_ITERATIONS, _MOST_STEPS)
    run = maximise(problem, start, control.tol or TOLERANCE, steps, control.progress)
    sound = run.converged and well_conditioned(run.sums.information)
    if not sound or is_suspicious(run, rows):
        return None
    return Optimum(problem, coordinates, run, run.point, penalised=False)
