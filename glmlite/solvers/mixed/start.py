"""A start for a large mixed model, at a fraction of the cost of the Newton steps that it saves.

Were the weights fixed, the coefficients would be one step of least squares away. And at the
maximum, the sum U of u u' over a grouping's levels would equal the sum T of I - H^-1. So each L is
stretched by a root of T^-1/2 U T^-1/2, which is MacKay's update.
"""

from dataclasses import replace

import numpy as np

from glmlite.base.arrays import Floats, Mask
from glmlite.data.partitions import Parts
from glmlite.design.model_data import ModelData
from glmlite.solvers.control import Control
from glmlite.solvers.linear import inverse_root
from glmlite.solvers.linear_model import LinearModel
from glmlite.solvers.mixed.blocks import Blocks
from glmlite.solvers.mixed.marginal import Marginal
from glmlite.solvers.newton import maximise
from glmlite.solvers.optimum import Optimum, solve
from glmlite.solvers.pilot import Pilot
from glmlite.solvers.rank import well_conditioned

# The mode need only be this close, on the scale of the linear predictor.
_ROUGH = 0.1
# An SD changes by at most this factor. At 0 it would have no slope by which to leave.
_MOST_STRETCH = 5.0


def without_effects(
    model: LinearModel, data: Parts[ModelData], rows: int, control: Control
) -> Optimum:
    """The fit with no random effects, which finds the rank and any separation. If the pilot has
    full rank and a maximum, so have all the rows; its estimate then serves, unless far off."""
    control, size = replace(control, tol=None, max_iter=None, progress=False), model.layout.size
    if model.info.large_factor is None and (pilot := Pilot.draw(data, rows, size)):
        found = solve(model, pilot.parts, pilot.parts.total(len), control)
        if found.run.converged and found.free is None and not len(found.coordinates.redundant):
            problem = found.problem.on(data)
            # The square of the pilot's distance is about its stride times a chi-square.
            run = maximise(problem, found.point, np.sqrt(4 * pilot.stride * (size + 3)), max_iter=0)
            if run.converged and well_conditioned(np.asarray(run.sums.information)):
                return replace(found, problem=problem, run=run)
    return solve(model, data, rows, control)


def improved(blocks: Blocks, point: Floats, free: Floats) -> tuple[Floats, Floats]:
    """A better point, and effects near its mode. `free` spans the coefficients that can vary."""
    random, width, effects = blocks.random, blocks.width, np.zeros(blocks.random.size)
    if (modes := blocks.mode(point, effects, settled=_ROUGH)) is None:
        return point, effects
    information, drift = blocks.information(modes, Marginal.elimination)
    root = free @ inverse_root(free.T @ information @ free)[0]
    pairs = list(zip(blocks.each, modes.each, strict=True))
    step = root @ (sum(block.in_coefficients(mode.terms.score) for block, mode in pairs) @ root)
    effects, entries, spent = modes.effects - drift @ step, [], 0.0
    parts = random.groupings, modes.factors, random.by_level(effects), blocks.covariances(modes)
    for grouping, factor, u, covariances in zip(*parts, strict=True):
        known = len(u) * np.eye(len(factor)) - covariances.sum(axis=0)
        stretch = _stretch(u.T @ u, known, grouping.free | grouping.free.T)
        entries.append((factor @ stretch)[grouping.free])
        u[:], spent = u @ np.linalg.inv(stretch).T, spent + np.trace(known)
    shape, unit = point[width + sum(map(len, entries)) :], 1.0
    if blocks.each[0].density.quadratic:  # the residual SD, which is the unit of L
        squares = -2 * sum(mode.values.sum() for _, mode in pairs)
        df = sum(block.rows.copies.sum() for block in blocks.each) - spent
        shape = shape + np.log(squares / df) / 2
        unit = np.exp(shape)
    found = np.r_[point[:width] + step, np.arcsinh(np.concatenate(entries) / unit), shape]
    return (found, effects) if np.isfinite(found).all() else (point, modes.effects)


def _stretch(squares: Floats, known: Floats, joined: Mask) -> Floats:
    """A lower triangle. Only effects that are `joined` may be correlated."""
    values, vectors = np.linalg.eigh(known * joined)
    half = vectors / np.sqrt(values.clip(1e-8)) @ vectors.T
    values, vectors = np.linalg.eigh(half @ (squares * joined) @ half)
    values = values.clip(_MOST_STRETCH**-2, _MOST_STRETCH**2)
    return np.asarray(np.linalg.cholesky(vectors * values @ vectors.T), float)
