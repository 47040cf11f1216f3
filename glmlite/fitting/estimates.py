"""From the solver's optimum to the estimate in the model's own parameters."""

import numpy as np

from glmlite.base.matrices import hstack, row_lengths
from glmlite.base.notes import Note
from glmlite.fitting.diagnosis import running
from glmlite.fitting.result import FitOptions
from glmlite.results.estimate import Estimate
from glmlite.results.estimation import Estimation


def build_estimate(
    options: FitOptions, estimation: Estimation
) -> tuple[Estimate, tuple[Note, ...]]:
    """The estimate in the model's own parameters, with the notes on its standard errors.

    Values that are redundant, infinite, or left undetermined by separation are marked.
    """
    model, sampling, optimum = options.model, options.sampling, estimation.optimum
    coordinates, separation = optimum.coordinates, optimum.separation
    observed = sampling.vcov == "observed" or (sampling.robust and model.observed_bread)
    bread, flat = estimation.bread(observed)
    if not sampling.eliminates:
        estimation, bread = estimation.formed(), np.asarray(bread)
    covariance, to_model = sampling.covariance(model, estimation, bread), coordinates.to_model
    point, root, direction = to_model @ optimum.point, to_model @ covariance.root, None
    values, lengths = point.copy(), row_lengths(to_model)
    span = to_model @ (flat if separation is None else hstack(separation.span, flat))
    undetermined = row_lengths(span) > 1e-7 * lengths
    if separation is not None:
        direction = to_model @ separation.direction
        limits = np.where(running(optimum), np.sign(direction) * np.inf, np.nan)
        values[undetermined] = limits[undetermined]
    elif optimum.run.converged:
        values[undetermined] = np.nan
    elif span.size:
        root, span = root * np.nan, span[:, :0]
    if optimum.on_bounds and optimum.free is not None:
        # What a bound holds fixed has no variance, apart from rounding error.
        root[row_lengths(to_model @ optimum.free) < 1e-9 * lengths] = 0
    values[coordinates.redundant] = np.nan
    return Estimate(
        values,
        point,
        root,
        to_model @ covariance.unmeasured,
        hstack(coordinates.aliases, span),
        coordinates.redundant,
        direction,
        estimation.dispersion,
        float(covariance.df),
        covariance.degrees and covariance.degrees.mapped(to_model),
    ), covariance.notes
