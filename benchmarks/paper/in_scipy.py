"""The default method of `recommend` in plain SciPy, written from the formulas in docs/internals/recommend.md."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from hetfs_neo4j.evaluation.dataset import Dataset

_BLOCK = 16  # sources at a time; of 8 to 256, the quickest


class ScipyRecommender:
    """The peer for speed: it recommends by the type `kind` from the label `start` to the label `end`."""

    def __init__(self, data: Dataset, kind: str, start: str, end: str) -> None:
        self.sources, self.targets = (np.flatnonzero(data.graph.has_any_label([label])) for label in (start, end))
        self._links = _with_int32_indices(data.links(kind)[self.sources][:, self.targets])
        self._degree = np.maximum(self._links.sum(axis=0), 1)
        self._damped = self._degree**-0.2
        left = np.maximum(self._links.sum(axis=1), 1) ** -0.2
        self._n = _with_int32_indices(sparse.diags_array(left) @ self._links @ sparse.diags_array(self._damped))
        self._back, squares = _with_int32_indices(self._n.T), self._n.power(2)
        self._ridge = 1.5 * sum(np.linalg.norm(squares.sum(axis=axis)) for axis in (0, 1)) ** 2 / squares.sum()
        self._edges = _with_int32_indices(data.links())
        self._walk = _with_int32_indices(self._edges @ sparse.diags_array(0.5 / np.maximum(self._edges.sum(axis=0), 1)))
        self._last = self._walk[self.targets]
        self._system = LinearOperator((len(self.sources),) * 2, self._apply_system, dtype=float)

    def recommend_one(self, source: int, k: int) -> np.ndarray:
        """Return the indices into `targets` of the k best for the source with this index into `sources`."""
        history, neighbours = _dense_row(self._links, source), _dense_row(self._edges, self.sources[source])
        x, _ = cg(self._system, self._n @ (history * self._damped), rtol=1e-4)
        return self._best(x, history, neighbours, k)

    def recommend_all(self, k: int, threads: int) -> np.ndarray:
        """Return a row with the indices of the k best targets for every source, computed on several threads."""

        def block(start: int) -> np.ndarray:
            """Return the best targets for the block of sources that begins at `start`."""
            rows = slice(start, start + _BLOCK)
            history, neighbours = (m.T.toarray(order="C") for m in (self._links[rows], self._edges[self.sources[rows]]))
            return self._best(self._solve(self._n @ (history * self._damped[:, np.newaxis])), history, neighbours, k)

        with ThreadPoolExecutor(threads) as pool:
            return np.vstack(list(pool.map(block, range(0, len(self.sources), _BLOCK))))

    def _apply_system(self, x: np.ndarray) -> np.ndarray:
        """Return (N Nᵀ + λ I) x."""
        return self._n @ (self._back @ x) + self._ridge * x

    def _solve(self, r: np.ndarray) -> np.ndarray:
        """Solve the ridge system for each column of `r` by conjugate gradients, overwriting `r`."""
        x, p, size = np.zeros_like(r), r.copy(), np.einsum("ij,ij->j", r, r)
        tolerance = size * 1e-8
        while (size > tolerance).any():
            q = self._apply_system(p)
            step = size / (np.einsum("ij,ij->j", p, q) + 1e-300)
            x += step * p
            r -= step * q
            before, size = size, np.einsum("ij,ij->j", r, r)
            p *= size / (before + 1e-300)
            p += r
        return x

    def _best(self, x: np.ndarray, history: np.ndarray, neighbours: np.ndarray, k: int) -> np.ndarray:
        """Blend the ridge's solution `x` with the short walk, and return the k best unlinked targets in order."""
        h, unlinked = history.sum(axis=0)[..., np.newaxis], history.T == 0
        ridge = np.maximum((self._back @ x).T, 0, order="C") * self._degree ** (0.05 + 1 / (1 + h)) * unlinked
        walk = np.multiply(
            (neighbours[self.targets] + self._last @ (neighbours + self._walk @ neighbours)).T, unlinked, order="C"
        )
        scores = ridge * (h / _length(ridge)) + walk * (5 / _length(walk))
        best = np.argpartition(-scores, k)[..., :k]
        return np.take_along_axis(best, np.argsort(-np.take_along_axis(scores, best, -1)), -1)


def _length(rows: np.ndarray) -> np.ndarray:
    """Return each row's Euclidean length as a column, raised a little so that it is never 0."""
    return np.sqrt(np.einsum("...i,...i", rows, rows))[..., np.newaxis] + 1e-300


def _with_int32_indices(matrix: sparse.sparray) -> sparse.csr_array:
    """Return the matrix in CSR form with 32-bit indices, which are quicker."""
    rows = sparse.csr_array(matrix)
    return sparse.csr_array((rows.data, rows.indices.astype(np.int32), rows.indptr.astype(np.int32)), rows.shape)


def _dense_row(matrix: sparse.csr_array, index: int) -> np.ndarray:
    """Return one row of a sparse 0/1 matrix as a dense vector."""
    row = np.zeros(matrix.shape[1])
    row[matrix.indices[matrix.indptr[index] : matrix.indptr[index + 1]]] = 1
    return row
