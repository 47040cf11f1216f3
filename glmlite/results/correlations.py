"""The inverse and the determinant of some estimates' correlations R R', from the root R.

Both are NaN if the rows of R are not independent. With a large factor, R R' = D + W C W' for a
diagonal D, a narrow W and signs C. Putting t = C W'y turns R R'y = v into the arrowhead
[[D, W], [W', -C]], which has the same determinant but for its sign.
"""

import numpy as np

from glmlite.base.arrays import Floats, Mask
from glmlite.base.matrices import Arrowhead, Matrix, SparsePlusLowRank
from glmlite.solvers.linear import eliminate


def inverse_forms(root: Matrix, vectors: Floats) -> Floats:
    """v'(R R')^-1 v for each column v."""
    if not isinstance(root, SparsePlusLowRank):
        solved, _, rank, _ = np.linalg.lstsq(root, vectors, rcond=1e-13)
        return np.asarray((solved**2).sum(axis=0) * (1 if rank == len(root) else np.nan))
    if (found := _arrowhead(root)) is None:
        return np.full(vectors.shape[1], np.nan)
    (arrowhead, own), elimination = found, eliminate(found[0])[0]
    top, bottom = vectors[own], vectors[~own]
    bottom = np.pad(bottom, [(0, len(arrowhead.corner) - len(bottom)), (0, 0)])
    rest = bottom - elimination.ratios.T @ top
    solved = np.linalg.solve(elimination.remainder, rest)
    return np.asarray((top**2).T @ (1 / arrowhead.levels) + (solved * rest).sum(axis=0))


def log_determinant(root: Matrix) -> float:
    """That of R R'."""
    if not isinstance(root, SparsePlusLowRank):
        sizes = np.linalg.svd(root, compute_uv=False) if len(root) else np.ones(1)
        singular = len(sizes) < len(root) or sizes.min() < 1e-14
        return np.nan if singular else float(2 * np.log(sizes).sum())
    if (found := _arrowhead(root)) is None:
        return np.nan
    remainder = eliminate(found[0])[0].remainder
    return float(np.log(found[0].levels).sum() + np.linalg.slogdet(remainder)[1])


def _arrowhead(root: SparsePlusLowRank) -> tuple[Arrowhead, Mask] | None:
    """The arrowhead, and the rows that have a part in D. The others go to its corner, and must be
    independent for the whole to be. No two rows of the root's entries may share a column."""
    diagonal, (added, removed) = (root.entries**2).sum(axis=1), root.gram_parts()
    own, w = diagonal > 1e-20, np.c_[added, removed]
    count = int((~own).sum())
    if count > added.shape[1] or np.isnan(log_determinant(added[~own])):
        return None
    signs = np.diag(np.repeat([-1.0, 1.0], added.shape[1]))
    corner = np.block([[np.zeros((count, count)), w[~own]], [w[~own].T, signs]])
    return Arrowhead(diagonal[own], np.pad(w[own], [(0, 0), (count, 0)]), corner), own
