"""Sparse matrix products and conjugate gradients, on dense blocks with a column per source (at most `LANES`).

Each operation has a SciPy version, which starts at once, and a compiled one, which is several times faster but may have
to be compiled first. `use_kernels` asks for the compiled one. Where that cannot be had, SciPy answers all the same.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from ....support.deadline import check_time
from ..kernel_loader import try_kernel
from ..kernels import products
from ..kernels.lanes import LANES
from ..kernels.layout import Array

RESIDUAL = 1e-4  # a column is solved when its residual has shrunk to this fraction of the right-hand side's length
_MAX_STEPS = 500


class Product:
    """The function x ↦ scale · (matrix @ x), where `scale` has one factor per row."""

    def __init__(self, matrix: sparse.csr_array, scale: Array | None = None) -> None:
        """Set up multiplying by `matrix`, and then each row of the product by its factor in `scale`, or by 1."""
        self._matrix = matrix
        self._scale = np.ones(matrix.shape[0]) if scale is None else np.ascontiguousarray(scale, float)

    def __call__(self, x: Array, use_kernels: bool) -> Array:
        """Return scale · (matrix @ x) for a dense block x."""
        if use_kernels and self._rows_by_length is not None:
            wide = _widened(x)
            out = aligned_block(len(self._scale), wide.shape[1], np.empty)
            if try_kernel(products.gather, *self._rows_by_length, _flat_if_single(wide), _flat_if_single(out)):
                return out[:, : x.shape[1]]
        product: Array = self._matrix @ x
        product *= self._scale[:, np.newaxis]
        return product

    @cached_property
    def _rows_by_length(self) -> tuple[Array, Array, Array, Array] | None:
        """Sort the matrix's rows by length for `products.gather`, so the processor predicts where each ends.

        Return the sorted rows' original numbers, their CSR starts and columns, and their factors from `scale`. Return
        None if the matrix has entries other than 0 and 1, or is too large.
        """
        if max(self._matrix.shape) >= 2**32 or np.any(self._matrix.data != 1):
            return None
        rows = np.argsort(np.diff(self._matrix.indptr), kind="stable")
        ordered = self._matrix[rows]
        starts, columns = ordered.indptr.astype(np.int64), ordered.indices.astype(np.uint32)
        return rows.astype(np.uint32), starts, columns, self._scale[rows]


class SymmetricProduct(Product):
    """A `Product` with a symmetric 0/1 matrix, which can also multiply a sparse block cheaply."""

    def of_entries(self, nodes: Array, lanes: Array, values: Array, columns: int, use_kernels: bool) -> Array:
        """Multiply the matrix by a sparse block, reading only the matrix's rows for `nodes`.

        The block has `columns` columns, and is 0 except for `values[i]` in row `nodes[i]` and column `lanes[i]`. The
        result is dense, and its rows are multiplied by `scale`.
        """
        out = aligned_block(len(self._scale), columns)
        if use_kernels and self._rows_by_length is not None:
            entries = nodes.astype(np.int64), lanes.astype(np.int64), values.astype(float)
            if try_kernel(products.scatter, *self._csr_arrays, self._scale, *entries, out):
                return out
        out += self._matrix[nodes].T @ (values[:, np.newaxis] * (lanes[:, np.newaxis] == np.arange(columns)))
        out *= self._scale[:, np.newaxis]
        return out

    @cached_property
    def _csr_arrays(self) -> tuple[Array, Array]:
        """The matrix's row starts and column numbers, in the types that `products.scatter` takes."""
        return self._matrix.indptr.astype(np.int64), self._matrix.indices.astype(np.uint32)


def solve(times: Callable[[Array], Array], shift: Array, b: Array, use_kernels: bool) -> Array:
    """Solve times(x) + shift · x = b for x by conjugate gradients, overwriting b.

    `times` has to be symmetric, with no negative eigenvalue. Each column stops at its own `RESIDUAL`, so its solution
    does not depend on the other columns.
    """
    columns = b.shape[1]
    residual = _widened(b) if use_kernels else b
    solution = aligned_block(*residual.shape)
    direction = aligned_block(len(residual), residual.shape[1], np.empty)
    inverse_shift = 1 / shift
    np.multiply(residual, inverse_shift[:, np.newaxis], out=direction)
    state = np.array([np.einsum("ij,ij->j", residual, direction)] * 2)
    residual_norm, active = state  # views of its two rows, which the steps update in place
    goal = residual_norm * RESIDUAL**2
    for _ in range(_MAX_STEPS):
        if not np.count_nonzero(np.greater(residual_norm, goal, out=active)):
            break
        check_time()
        product = times(direction)
        if use_kernels:
            blocks = map(_flat_if_single, (solution, residual, direction, _widened(product), state))
            if try_kernel(products.conjugate_gradient_step, shift, inverse_shift, *blocks):
                continue
        plain_step(shift[:, np.newaxis], solution, residual, direction, product, residual_norm, active > 0)
    return solution[:, :columns]


def aligned_block(rows: int, columns: int, make: Callable[[int], Array] = np.zeros) -> Array:
    """Allocate a block of floats with `make`, aligned to a cache line.

    Unaligned rows cost the kernels 50% more time.
    """
    if columns == 1:
        return make(rows).reshape(rows, 1)
    buffer = make(rows * columns + 8)
    first = -buffer.ctypes.data % 64 // 8
    return buffer[first : first + rows * columns].reshape(rows, columns)


def _widened(block: Array) -> Array:
    """Return a block in the shape that the kernels assume: contiguous, with one column or padded to `LANES` columns."""
    if block.shape[1] in (1, LANES):
        return np.ascontiguousarray(block, float)
    wide = aligned_block(len(block), LANES)
    wide[:, : block.shape[1]] = block
    return wide


def _flat_if_single(block: Array) -> Array:
    """Return a flat view of a block that has one column, and any other block as it is."""
    return block.reshape(-1) if block.shape[1] == 1 else block


def plain_step(shift: Array, x: Array, r: Array, p: Array, q: Array, residual_norm: Array, active: Array) -> None:
    """Take one step of conjugate gradients in place with NumPy, preconditioned by the shift.

    x is the solution, r the residual, p the direction, and q the matrix times p, without the shift. `residual_norm`
    is each column's squared norm. Columns that are not `active` keep their solution.
    """
    q += shift * p
    step = np.divide(residual_norm, np.einsum("ij,ij->j", p, q), out=np.zeros_like(residual_norm), where=active)
    x += step * p
    r -= step * q
    z = r / shift
    next_norm = np.einsum("ij,ij->j", r, z)
    p *= np.divide(next_norm, residual_norm, out=np.zeros_like(residual_norm), where=active)
    p += z
    residual_norm[:] = next_norm
