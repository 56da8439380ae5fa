"""The ridge regression of `ridge.py` in low rank: exact on the leading singular vectors, and linear on the rest."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from ...engines.memory.kernels.layout import Array
from ...support.deadline import check_time
from ..link_matrices import degree_power
from ..ridge import noise_level
from .loops import add_rows, dot_with_rows, run_loop

_POWER_STEPS = 3
_MAX_ANCHORS = 48  # the source's own targets with which each target's vector is compared
_NEGLIGIBLE = 1e-4  # a vector that is so much shorter than the longest is rounding noise, and has no direction
_FULL_RANK_DENSITY = 12  # a matrix with fewer entries per row and column gets fewer singular vectors, in proportion


class RegressionSettings(NamedTuple):
    """The settings of the regressions. `tune` searches for better ones."""

    row_damping: float = 0.25  # the exponent of a row's degree, by which its entries are divided
    column_damping: float = 0.25
    penalty: float = 1.5  # λ, as a multiple of the noise level
    rank: int = 384  # the most singular vectors


class Projection(NamedTuple):
    """What a regression computes from one source's inputs before it scores any target."""

    walk_sums: Array  # per target: the sum over the two-step walks from the inputs, through the rows
    factors: Array  # the inputs in the basis of the singular vectors, filtered for "ridge" and for "projection"
    anchors: Array  # the unit vectors of some of the source's own targets, each times its value


class LowRankRidge:
    """Predicts a source's targets from its inputs, by rows of examples whose inputs and targets are both known."""

    def __init__(
        self,
        inputs: sparse.csr_array,
        outputs: sparse.csr_array | None,
        settings: RegressionSettings,
        vectors: Array | None = None,
    ) -> None:
        """Set up the regression of `outputs` (rows by targets) on `inputs`, or of `inputs` on itself if that is None.

        `vectors` are the right singular vectors from an earlier instance with the same arguments, to save their cost.
        """
        row_scale = sparse.diags_array(degree_power(inputs.sum(axis=1), -settings.row_damping))

        def damped(matrix: sparse.csr_array) -> tuple[sparse.csr_array, Array]:
            """Divide a matrix's entries by powers of their row's and column's degrees; also return the latter."""
            column_scale = degree_power(matrix.sum(axis=0), -settings.column_damping)
            scaled = sparse.csr_array(row_scale @ matrix @ sparse.diags_array(column_scale), dtype=np.float32)
            return scaled, column_scale.astype(np.float32)

        self._inputs, self._input_scale = damped(inputs)
        self._outputs = self._inputs if outputs is None else damped(outputs)[0]
        self._by_input = sparse.csr_array(self._inputs.T)
        self._by_target = self._by_input if outputs is None else sparse.csr_array(self._outputs.T)
        self._to_rows, self._to_targets = _csr_arrays(self._by_input), _csr_arrays(self._outputs)

        density = inputs.nnz / sum(inputs.shape)
        rank = min(int(settings.rank * min(density / _FULL_RANK_DENSITY, 1)), min(inputs.shape) // 3)
        self.vectors = _singular_vectors(self._inputs, rank) if vectors is None else vectors
        by_row = self._inputs @ self.vectors
        eigenvalues = np.maximum(np.einsum("ij,ij->j", by_row, by_row), 1e-6)
        squares = self._inputs.power(2)
        penalty = settings.penalty * noise_level(squares.sum(axis=1), squares.sum(axis=0))
        # Beyond the last singular vector, every eigenvalue is taken to equal that vector's.
        rest = penalty + (eigenvalues.min() if len(eigenvalues) else 0)
        self._filters = np.array([rest / (eigenvalues + penalty) - 1, 1 / eigenvalues], np.float32)
        if outputs is None:
            self._target_vectors = self.vectors
            self._filters *= eigenvalues
        else:
            self._target_vectors = self._outputs.T @ by_row
        self._target_vectors = np.require(self._target_vectors, np.float32, ["C", "W"])  # as the compiled loop needs
        lengths = np.sqrt(np.einsum("ij,ij->i", self._target_vectors, self._target_vectors))
        self._inverse_lengths = np.divide(
            1, lengths, out=np.zeros_like(lengths), where=lengths > _NEGLIGIBLE * lengths.max()
        )

    def project(self, inputs: Array, values: Array) -> Projection:
        """Prepare the scoring of one source, which has `values` at the distinct columns `inputs`."""
        amounts = np.zeros(self._inputs.shape[1], np.float32)
        amounts[inputs] = values * self._input_scale[inputs]
        by_row, walk_sums = (np.zeros(size, np.float32) for size in self._outputs.shape)
        run_loop(add_rows, *self._to_rows, amounts, by_row)
        run_loop(add_rows, *self._to_targets, by_row, walk_sums)
        is_target = inputs < len(walk_sums)  # the first inputs stand for the targets themselves
        linked, linked_values = inputs[is_target], values[is_target]
        if len(linked) > _MAX_ANCHORS:  # those with the highest values are kept, and then the shortest vectors
            kept = np.lexsort((-self._inverse_lengths[linked], -linked_values))[:_MAX_ANCHORS]
            linked, linked_values = linked[kept], linked_values[kept]
        anchors = self._target_vectors[linked] * (linked_values * self._inverse_lengths[linked])[:, np.newaxis]
        return Projection(walk_sums, self._filters * (amounts[inputs] @ self.vectors[inputs]), anchors)

    def scores(self, projection: Projection, columns: Array | slice) -> Array:
        """Return a projected source's scores of the targets `columns`, with a row for each of `REGRESSION_OUTPUTS`."""
        walk_sums = projection.walk_sums[columns]
        products = dot_with_rows(
            np.concatenate([projection.factors, projection.anchors]), self._target_vectors, columns
        )
        ridge, factors = products[:2]
        cosines = products[2:] * self._inverse_lengths[columns]
        return np.array([walk_sums, walk_sums + ridge, factors, cosines.sum(axis=0), cosines.max(axis=0, initial=0)])

    def parts(self, inputs: Array, values: Array, columns: Array) -> Array:
        """Return what each of a source's inputs (rows) adds to the two-step walks to the targets `columns`."""
        walks = (self._by_input[inputs] @ self._by_target[columns].T).toarray()
        return np.asarray(walks * (values * self._input_scale[inputs])[:, np.newaxis])


def _csr_arrays(matrix: sparse.csr_array) -> tuple[Array, Array, Array]:
    """Return a matrix's row starts, columns and values, in the types that `add_rows` is compiled for."""
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data


def _singular_vectors(matrix: sparse.csr_array, rank: int) -> Array:
    """Return a matrix's leading right singular vectors as columns, by seeded subspace iteration in single precision.

    There are fewer than `rank` if the matrix has a lower rank.
    """
    transposed = sparse.csr_array(matrix.T)
    by_row = np.random.default_rng(0).random((matrix.shape[0], rank), np.float32) - np.float32(0.5)
    for _ in range(_POWER_STEPS):
        check_time()
        by_row = matrix @ (transposed @ by_row)
        values, rotation = _eigenvectors(by_row)
        by_row = by_row @ (rotation / np.sqrt(values))
    vectors = transposed @ by_row
    values, rotation = _eigenvectors(vectors)
    return np.ascontiguousarray(vectors @ (rotation / np.sqrt(values)))


def _eigenvectors(block: Array) -> tuple[Array, Array]:
    """Return the eigenvalues and eigenvectors of blockᵀ · block, without those that are lost in rounding errors."""
    if not block.shape[1]:
        return np.empty(0, np.float32), np.empty((0, 0), np.float32)
    values, vectors = linalg.eigh((block.T @ block).astype(float), driver="evd")
    is_reliable = values > 1e-6 * values[-1]
    return values[is_reliable].astype(np.float32), vectors[:, is_reliable].astype(np.float32)
