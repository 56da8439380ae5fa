"""Spreading values between similar nodes, and the dense node vectors that come from it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from sklearn.preprocessing import normalize
from sklearn.utils.extmath import randomized_svd

from ..engines.memory.sparse.matrices import diagonal, one_hot
from ..model.arrays import Floats, Ints
from ..support.deadline import check_time
from .path_vectors import PathVectors, row_sums

Dense = NDArray[np.float32]  # a row per node

_EIGENVECTORS = 64
_EIGEN_ROUNDS = 5
_EIGENVALUE_POWER = 4  # each eigenvector is scaled by this power of its eigenvalue, so that broad divisions count most
_SMALL_EIGENVALUE = 0.02  # as a share of the largest
_EIGEN_REGULARISATION = 0.3
_SINGULAR_VECTORS = 96  # of all paths together
_SMOOTHING = 0.9, 10  # the chance of a further step, and the number of steps


class Diffusion:
    """The graph in which two nodes are joined by their similarity along some paths, normalised by their degrees.

    It is held as a sparse factor F, where the graph is F Fᵀ without its diagonal. So a step costs time in proportion to
    the edges, and no matrix of nodes by nodes is built.
    """

    def __init__(self, vectors: Sequence[PathVectors], regularisation: float = 0.0) -> None:
        """Combine the paths' similarities by their weights.

        `regularisation` times the mean degree is added to each degree. That weakens small, detached sets of nodes.
        """
        parts = [np.sqrt(path.weight) * _divided_by_degrees(path.matrix, regularisation) for path in vectors]
        combined = sparse.hstack(parts, format="csr")
        self.degrees = _degrees(combined)
        self._factor = _divided_by_degrees(combined, regularisation).astype(np.float32)
        self._transposed = self._factor.T.tocsr()
        self._diagonal = row_sums(self._factor.power(2)).astype(np.float32)[:, np.newaxis]

    def step(self, values: Dense) -> Dense:
        """Return, for each node, the sum of the other nodes' rows of `values`, weighted by their similarity to it."""
        check_time()
        return np.asarray(self._factor @ (self._transposed @ values) - self._diagonal * values)

    def spread(self, values: Dense, onward: float, steps: int) -> Dense:
        """Spread each column of `values` as personalised PageRank does. `onward` is the chance of a further step."""
        spread, restart = values, (1 - onward) * values
        for _ in range(steps):
            spread = self.step(spread)
            spread *= onward
            spread += restart
        return spread

    def between(self, groups: Ints) -> Floats:
        """Return the total similarity between the members of each two groups. `groups` has each node's, or -1."""
        members = np.flatnonzero(groups >= 0)
        membership = diagonal(np.sqrt(self.degrees[members])) @ one_hot(groups[members], groups.max() + 1)
        per_neighbour = self._factor[members].T @ membership
        to_themselves = np.bincount(groups[members], self.degrees[members] * self._diagonal[members, 0])
        return np.asarray((per_neighbour.T @ per_neighbour).toarray() - np.diag(to_themselves))


def community_vectors(vectors: Sequence[PathVectors], diffusion: Diffusion, seed: int) -> Dense:
    """Return a dense unit vector per node, which is close to those of the nodes in the same part of the graph.

    These are the leading eigenvectors of the regularised similarity graph, smoothed by `diffusion`.
    """
    graph, size = Diffusion(vectors, _EIGEN_REGULARISATION), len(diffusion.degrees)
    basis = np.random.default_rng(seed).standard_normal((size, min(size, _EIGENVECTORS)), np.float32)
    for _ in range(_EIGEN_ROUNDS):
        basis = linalg.qr(graph.step(graph.step(basis)), mode="economic", check_finite=False)[0]
    eigenvalues, rotation = np.linalg.eigh(basis.T @ graph.step(basis))
    leading = normalize(basis @ rotation * _eigenvector_scales(eigenvalues))
    return _centred(normalize(diffusion.spread(leading, *_SMOOTHING)), diffusion)


def profile_vectors(vectors: Sequence[PathVectors], diffusion: Diffusion, seed: int) -> Dense:
    """Return a dense unit vector per node, which is close to those of the nodes that have neighbours of the same kind.

    These are the leading singular vectors of each path's matrix, side by side, and smoothed by `diffusion`.
    """
    parts = []
    for path in vectors:
        count = min(max(_SINGULAR_VECTORS // max(len(vectors), 3), 4), *path.matrix.shape)
        left, singular_values, _ = randomized_svd(path.matrix, count, n_iter=2, random_state=seed)
        parts.append(_centred(left * singular_values, diffusion) * path.covered[:, np.newaxis] * path.weight**0.5)
    return _centred(diffusion.spread(np.hstack(parts), *_SMOOTHING), diffusion)


def degree_vectors(vectors: Sequence[PathVectors], diffusion: Diffusion) -> Dense:
    """Return a short vector per node that says how well connected it is along each path."""
    counts = [np.diff(path.matrix.indptr) for path in vectors] + [_degrees(path.matrix) for path in vectors]
    joined, logarithms = diffusion.degrees > 0, np.log1p(np.column_stack(counts))
    scaled = (logarithms - logarithms[joined].mean(axis=0)) / (logarithms[joined].std(axis=0) + 0.1)
    return np.asarray(scaled / len(counts) ** 0.5, np.float32)


def _eigenvector_scales(eigenvalues: Dense) -> Dense:
    """Return the factor by which each eigenvector is scaled, given two or more eigenvalues in ascending order.

    The largest belongs to a vector that is nearly constant. In a tiny or dense graph it would drown the others, so it
    is capped, and if the others are all negative or nearly so, they are raised.
    """
    if eigenvalues[-2] < _SMALL_EIGENVALUE * eigenvalues[-1]:
        eigenvalues = eigenvalues - eigenvalues[0]
    cap = max(2 * eigenvalues[-2], _SMALL_EIGENVALUE * eigenvalues[-1])
    return np.asarray((np.clip(eigenvalues, 0, cap) / cap) ** _EIGENVALUE_POWER)


def _centred(rows: Dense, diffusion: Diffusion) -> Dense:
    """Subtract the mean row, and scale each row to length 1. Nodes that `diffusion` joins to no other get zeros."""
    joined = diffusion.degrees > 0
    centred = (rows - rows[joined].mean(axis=0)) * joined[:, np.newaxis]
    # The small constant keeps rounding errors small, where all rows are the same.
    return np.asarray(centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-3), np.float32)


def _degrees(factor: sparse.csr_array) -> Floats:
    """Return each row's sum in the matrix `factor @ factor.T` without its diagonal, and do not build that matrix."""
    others = factor.astype(float)
    others.data *= others.sum(axis=0)[others.indices] - others.data
    return row_sums(others)


def _divided_by_degrees(factor: sparse.csr_array, regularisation: float) -> sparse.csr_array:
    """Divide each row of `factor` by the square root of its degree plus `regularisation` times the mean degree."""
    degrees = _degrees(factor)
    # A tiny degree would make the diagonal, which `Diffusion.step` subtracts, too large for single precision.
    floor = 1e-3 * row_sums(factor.astype(float).power(2)) + 1e-30
    return sparse.csr_array(diagonal(np.maximum(degrees + regularisation * degrees.mean(), floor) ** -0.5) @ factor)
