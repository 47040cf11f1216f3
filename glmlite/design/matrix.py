"""The design matrix, never formed: X = Z M, seen through X b, X'v and X'WX.

Z is the compressed matrix of a block of rows: an indicator of each row's cell (its combination of
factor levels), kept as one integer, and then the columns that are not constant within a cell.
M holds each cell's row of dummies once. Blocks add up in the small space of Z, and M is applied
once to the sum.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from glmlite.base.arrays import Floats, Integers
from glmlite.base.caching import cached
from glmlite.base.matrices import SparsePlusLowRank
from glmlite.design.info import DesignInfo, product_width
from glmlite.design.model_data import ModelData, cell_keys
from glmlite.formula.algebra import Product

# Below this many entries of X, plain columns are quicker than cells.
_SMALL_MATRIX = 2**16
_MOST_CELLS = 2**11
# A block's columns, and one weighted copy, should stay in a core's cache.
_BLOCK_ENTRIES = 2**18
# Threads wait for each other between NumPy's calls, so data of many blocks take longer ones.
_ENOUGH_BLOCKS = 12
_LONG_BLOCK_ENTRIES = 2**19
# Each column costs a few calls in each block, so wide blocks give up the cache to stay this long.
_FEWEST_BLOCK_ROWS = 2**13
_MOST_BLOCK_ENTRIES = 2**21
_SPARSE_FROM_COLUMNS = 64


@dataclass(frozen=True)
class Compressed:
    """Z for a block: `cells` (one of `n_cells` for each row), then `dense`, a column in each row.

    The first dense column is all ones.
    """

    cells: Integers
    n_cells: int
    dense: Floats

    def __getitem__(self, rows: Integers) -> "Compressed":
        return Compressed(self.cells[rows], self.n_cells, self.dense[:, rows])

    # Products use np.dot, which always lets other threads run; `@` does not if its result is small.

    def dot(self, coefficients: Floats) -> Floats:
        """Z b for each row b of `coefficients`."""
        product: Floats = np.dot(coefficients[:, self.n_cells :], self.dense)
        if self.n_cells:
            product += coefficients[:, : self.n_cells].take(self.cells, axis=1)
        return product

    def transposed_dot(self, vectors: Floats) -> Floats:
        """Z'v for each row v of `vectors`, as rows."""
        product: Floats = np.dot(vectors, self.dense.T)
        if not self.n_cells:
            return product
        return np.hstack([[np.bincount(self.cells, v, self.n_cells) for v in vectors], product])

    def moments(self, weights: Floats) -> Floats:
        """Z'W times the dense columns. With the ones among them, this determines all of Z'WZ."""
        if not self.n_cells:
            return _weighted_square(self.dense, weights)
        # One sparse product adds up all the columns by cell, faster than a bincount for each.
        size = len(self.cells)
        cells = sparse.csc_array((weights, self.cells, np.arange(size + 1)), (self.n_cells, size))
        by_cell = (cells @ self.by_row).T
        product = np.empty((len(self.dense), len(self.dense)))
        product[0] = product[:, 0] = by_cell.sum(axis=1)
        product[1:, 1:] = _weighted_square(self.dense[1:], weights)
        return np.hstack([by_cell, product])

    def moments_of_each(self, weights: Floats) -> Floats:
        """`moments` for each row of `weights`, in a product for each column, however many rows."""
        size, by_row = len(self.cells), np.ascontiguousarray(weights.T)
        found = np.empty((len(weights), len(self.dense), self.n_cells + len(self.dense)))
        for place, column in enumerate(self.dense):
            found[:, place, self.n_cells :] = np.dot(weights, (self.dense * column).T)
            if self.n_cells:
                entries = column, self.cells, np.arange(size + 1)
                cells = sparse.csc_array(entries, (self.n_cells, size))
                found[:, place, : self.n_cells] = (cells @ by_row).T
        return found

    @cached
    def by_row(self) -> Floats:
        return np.ascontiguousarray(self.dense.T)


@dataclass(frozen=True, eq=False)
class DesignMatrix:
    """X for any rows coded by `info`.

    `cell_variables` define the cells and `dense_products` the dense columns, less their `centre`.
    `expansion` is M. If `premultiplied` is set, Z is replaced by Z times it, row by row.
    With `anchors`, all rows form one block, and each is taken less the row that its anchor names.
    """

    info: DesignInfo
    cell_variables: tuple[int, ...]
    dense_products: tuple[Product, ...]
    centre: Floats
    expansion: Any
    block_entries: int = _BLOCK_ENTRIES
    premultiplied: Floats | None = None
    anchors: Integers | None = None

    @classmethod
    def plan(cls, info: DesignInfo, rows: int) -> "DesignMatrix":
        """Decide which terms to code by cell, for data of about this many rows."""
        products = [product for term in info.terms for product in term.products]
        chosen: tuple[int, ...] = ()
        if rows and info.large_factor is not None:
            chosen = info.large_factor.variables
        elif rows * info.width > _SMALL_MATRIX:
            chosen = _cell_variables(info, products, rows)
        dense = tuple(p for p in products if any(place not in chosen for place, _ in p))
        n_dense = 1 + sum(product_width(product, info.variables) for product in dense)
        wide = info.width >= _SPARSE_FROM_COLUMNS
        expansion = _expansion(info, products, chosen, n_dense, wide)
        share = math.ceil(rows / _ENOUGH_BLOCKS) * n_dense
        entries = min(max(share, _BLOCK_ENTRIES), _LONG_BLOCK_ENTRIES)
        return cls(info, chosen, dense, np.zeros(n_dense), expansion, entries)

    @property
    def width(self) -> int:
        return int(self.expansion.shape[1])

    @property
    def block_rows(self) -> int:
        """Rows in a block: few enough for the cache, and enough to outweigh the block's sums."""
        if self.anchors is not None:
            return len(self.anchors)
        n_dense = len(self.centre) if self.premultiplied is None else self.premultiplied.shape[1]
        fewest = min(_FEWEST_BLOCK_ROWS, max(_MOST_BLOCK_ENTRIES // max(n_dense, 1), 1024))
        return max(self.block_entries // max(n_dense, 8), fewest, int(self.expansion.shape[0]))

    @property
    def n_cells(self) -> int:
        return 0 if self.premultiplied is not None else self.expansion.shape[0] - len(self.centre)

    def compress(self, block: ModelData) -> Compressed:
        """Z for a block of rows."""
        dense = np.empty((len(self.centre), len(block)))
        dense[0], slot = 1, 1
        for product in self.dense_products:
            (place, reduced), *others = product
            columns: Any = block.values[place]
            if others:
                columns = self.info.product_columns(product, block.values, len(block))
            elif not isinstance(columns, tuple):
                columns = self.info.variables[place].columns(columns, reduced)
            for column in columns:
                if self.centre[slot]:
                    np.subtract(column, self.centre[slot], out=dense[slot])
                else:
                    dense[slot] = column
                slot += 1
        if self.anchors is not None:
            for column in dense:  # all at once would take a copy, and three times as long
                column -= column.take(self.anchors)
        shape = [len(self.info.variables[place].levels) for place in self.cell_variables]
        keys = cell_keys([block.values[place] for place in self.cell_variables], shape, len(block))
        z = Compressed(keys.astype(np.intp), math.prod(shape) if shape else 0, dense)
        if self.premultiplied is not None:
            return Compressed(z.cells, 0, z.dot(self.premultiplied.T))
        return z

    def spread(self, coefficients: Floats) -> Floats:
        """M b for each row b, ready for `Compressed.dot`."""
        return np.ascontiguousarray((self.expansion @ coefficients.T).T)

    def gather(self, sums: Floats) -> Floats:
        """X'v from Z'v, for each row."""
        gathered: Floats = (self.expansion.T @ sums.T).T
        return gathered

    def gram(self, moments: Floats) -> Floats:
        """X'WX from the sum of `Compressed.moments`."""
        cells, dense = self.expansion[: self.n_cells], self.expansion[self.n_cells :]
        # X'WX = C'diag(w)C + C'S D + (C'S D)' + D'G D, where M = [C; D] and moments' = [S; G].
        crossed = self.gather(moments)
        if not self.n_cells:
            product: Floats = dense.T @ crossed
            return product
        within = cells.T @ (cells * moments[0, : self.n_cells, None])
        gram: Floats = dense.T @ crossed + (cells.T @ moments[:, : self.n_cells].T) @ dense + within
        return gram

    def quadratic_form(self, symmetric: Floats) -> Floats:
        """F such that x'Ax is the sum over the dense columns of `z.dense * z.dot(F)`."""
        cells, dense = self.expansion[: self.n_cells], self.expansion[self.n_cells :]
        form = self.spread(dense @ symmetric)
        if self.n_cells:
            form[:, : self.n_cells] *= 2
            form[0, : self.n_cells] += (cells * (cells @ symmetric)).sum(axis=1)
        return form

    def rows(self, z: Compressed) -> Floats:
        """X itself for one block, a row for each row."""
        x: Floats = (self.expansion[z.n_cells :].T @ z.dense).T
        return x + self.expansion[z.cells] if z.n_cells else x

    def implicit_rows(self, z: Compressed) -> SparsePlusLowRank:
        """`rows`, without forming the dummies of the cells."""
        expansion = sparse.csr_array(self.expansion)
        return SparsePlusLowRank(expansion[z.cells], z.dense.T, expansion[z.n_cells :].T.toarray())

    def combined(self, z: Compressed, mixing: Any) -> Floats:
        """A sparse matrix, stored by columns, times X for one block."""
        product: Floats = (mixing @ z.by_row) @ self.expansion[z.n_cells :]
        if z.n_cells:
            own, dummies = self._dummies
            cells = np.repeat(z.cells, np.diff(mixing.indptr))
            by_cell = sparse.coo_array(
                (mixing.data, (mixing.indices, cells)), (len(product), z.n_cells)
            )
            product[:, own] += by_cell @ dummies
        return np.asarray(product)

    @cached_property
    def _dummies(self) -> tuple[Integers, Any]:
        """The columns of X that are coded by cell, and their values in each cell."""
        own = np.flatnonzero(abs(self.expansion[: self.n_cells]).sum(axis=0))
        return own, self.expansion[: self.n_cells][:, own]

    def centred(self, centre: Floats) -> tuple["DesignMatrix", Floats]:
        """Subtract `centre` from the dense columns; also say what each column of X lost."""
        return replace(self, centre=centre), self.expansion[self.n_cells :].T @ centre

    def chosen(self, columns: Sequence[int] | Integers, scale: Floats) -> "DesignMatrix":
        """Some of the columns, each multiplied by its `scale`."""
        expansion = self.expansion[:, columns] * scale
        return replace(
            self, expansion=expansion.tocsr() if sparse.issparse(expansion) else expansion
        )

    def rotated(self, rotation: Floats) -> "DesignMatrix":
        """X times `rotation`, formed row by row before any sum of squares can lose digits."""
        identity = np.eye(rotation.shape[1])
        return replace(self, expansion=identity, premultiplied=self.expansion @ rotation)


def _expansion(
    info: DesignInfo, products: Sequence[Product], chosen: Sequence[int], n_dense: int, wide: bool
) -> Any:
    """M, for cells of the `chosen` variables. It is sparse if it is `wide`."""
    shape = [len(info.variables[place].levels) for place in chosen]
    n_cells = math.prod(shape) if chosen else 0
    grid: Any = dict(zip(chosen, np.indices(shape).reshape(len(shape), n_cells), strict=True))
    entries, column, slot = [(np.zeros(0, int),) * 3], 0, n_cells + 1
    for product in products:
        width = product_width(product, info.variables)
        places, values = np.arange(width), np.ones(width)
        if not product:
            rows = places + n_cells
        elif any(place not in chosen for place, _ in product):
            rows, slot = places + slot, slot + width
        elif info.large_factor is not None:  # its dummies would be a square of the levels
            rows = np.array(info.variables[chosen[0]].with_dummies(reduced=product[0][1]))
        else:
            columns = info.product_columns(product, grid, n_cells)
            places, rows = np.nonzero(columns)
            values = columns[places, rows]
        entries.append((values, rows, places + column))
        column += width
    values, rows, places = map(np.concatenate, zip(*entries, strict=True))
    if wide:
        return sparse.csr_array((values, (rows, places)), (n_cells + n_dense, info.width))
    expansion = np.zeros((n_cells + n_dense, info.width), order="F")
    expansion[rows, places] = values
    return expansion


def _weighted_square(columns: Floats, weights: Floats) -> Floats:
    """C W C'."""
    low, high = weights.min(initial=0), weights.max(initial=0)
    if low < 0 < high:
        return np.asarray(np.dot(columns * weights, columns.T))
    scaled = columns * np.sqrt(np.abs(weights))  # of a matrix times its transpose, BLAS does half
    return np.asarray(np.dot(scaled, scaled.T) * (-1 if low < 0 else 1))


def _cell_variables(info: DesignInfo, products: Sequence[Product], rows: int) -> tuple[int, ...]:
    """The factors of the widest terms, for as long as the cells stay few."""
    factor_only = [p for p in products if p and all(info.variables[v].levels for v, _ in p)]
    chosen: set[int] = set()
    for product in sorted(factor_only, key=lambda p: -product_width(p, info.variables)):
        joined = chosen | {place for place, _ in product}
        cells = math.prod(len(info.variables[place].levels) for place in joined)
        width = product_width(product, info.variables)
        if cells <= min(_MOST_CELLS, rows // 4) or (not chosen and cells <= 4 * width):
            chosen = joined
    return tuple(sorted(chosen))
