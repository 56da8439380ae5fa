"""The default method of `recommend` as one would write it with SciPy, from the formula in docs/guides/recommend.md."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from hetfs_neo4j.evaluation.dataset import Dataset

_BLOCK = 16  # sources at a time; of 8 to 256, the quickest


class InScipy:
    def __init__(self, data: Dataset, kind: str, start: str, end: str) -> None:
        self.sources, self.targets = (np.flatnonzero(data.graph.having([label])) for label in (start, end))
        self._links = _narrow(data.links(kind)[self.sources][:, self.targets])
        self._degree = np.maximum(self._links.sum(axis=0), 1)
        self._damped = self._degree**-0.2
        left = np.maximum(self._links.sum(axis=1), 1) ** -0.2
        self._n = _narrow(sparse.diags_array(left) @ self._links @ sparse.diags_array(self._damped))
        self._back, squares = _narrow(self._n.T), self._n.power(2)
        self._ridge = 1.5 * sum(np.linalg.norm(squares.sum(axis=axis)) for axis in (0, 1)) ** 2 / squares.sum()
        self._edges = _narrow(data.links())
        self._walk = _narrow(self._edges @ sparse.diags_array(0.5 / np.maximum(self._edges.sum(axis=0), 1)))
        self._last = self._walk[self.targets]
        self._system = LinearOperator((len(self.sources),) * 2, self._times, dtype=float)

    def one(self, source: int, k: int) -> np.ndarray:
        own, near = _row(self._links, source), _row(self._edges, self.sources[source])
        x, _ = cg(self._system, self._n @ (own * self._damped), rtol=1e-4)
        return self._best(x, own, near, k)

    def all(self, k: int, threads: int) -> np.ndarray:
        def block(start: int) -> np.ndarray:
            rows = slice(start, start + _BLOCK)
            own, near = (m.T.toarray(order="C") for m in (self._links[rows], self._edges[self.sources[rows]]))
            return self._best(self._solved(self._n @ (own * self._damped[:, np.newaxis])), own, near, k)

        with ThreadPoolExecutor(threads) as pool:
            return np.vstack(list(pool.map(block, range(0, len(self.sources), _BLOCK))))

    def _times(self, x: np.ndarray) -> np.ndarray:
        return self._n @ (self._back @ x) + self._ridge * x

    def _solved(self, r: np.ndarray) -> np.ndarray:
        """Conjugate gradients for several columns, which SciPy lacks."""
        x, p, size = np.zeros_like(r), r.copy(), np.einsum("ij,ij->j", r, r)
        goal = size * 1e-8
        while (size > goal).any():
            q = self._times(p)
            step = size / (np.einsum("ij,ij->j", p, q) + 1e-300)
            x += step * p
            r -= step * q
            before, size = size, np.einsum("ij,ij->j", r, r)
            p *= size / (before + 1e-300)
            p += r
        return x

    def _best(self, x: np.ndarray, own: np.ndarray, near: np.ndarray, k: int) -> np.ndarray:
        h, free = own.sum(axis=0)[..., np.newaxis], own.T == 0
        ridge = np.maximum((self._back @ x).T, 0, order="C") * self._degree ** (0.05 + 1 / (1 + h)) * free
        walk = np.multiply((near[self.targets] + self._last @ (near + self._walk @ near)).T, free, order="C")
        scores = ridge * (h / _length(ridge)) + walk * (5 / _length(walk))
        best = np.argpartition(-scores, k)[..., :k]
        return np.take_along_axis(best, np.argsort(-np.take_along_axis(scores, best, -1)), -1)


def _length(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("...i,...i", rows, rows))[..., np.newaxis] + 1e-300


def _narrow(matrix: sparse.sparray) -> sparse.csr_array:
    """With 32-bit indices, which are quicker."""
    rows = sparse.csr_array(matrix)
    return sparse.csr_array((rows.data, rows.indices.astype(np.int32), rows.indptr.astype(np.int32)), rows.shape)


def _row(matrix: sparse.csr_array, at: int) -> np.ndarray:
    row = np.zeros(matrix.shape[1])
    row[matrix.indices[matrix.indptr[at] : matrix.indptr[at + 1]]] = 1
    return row
