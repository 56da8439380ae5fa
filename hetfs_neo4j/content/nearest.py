"""Finds each vector's nearest neighbours by cosine, in memory that grows only with the number of vectors.

All functions take float32 rows of unit length. They return, for each row, the numbers of its nearest other rows, the
nearest first. Only a row with a positive cosine counts as a neighbour, and -1 fills the places that are left.
"""

import math
from collections.abc import Callable
from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..model.arrays import Ints
from ..model.terms import NEIGHBOURS

Matrix = NDArray[np.float32]

EXACT_UP_TO = 20_000  # distinct vectors
_BLOCK = 2048  # rows on each side of one matrix product
_RECALL = 0.975  # the share of a sample's true neighbours that the search in clusters is set to find
_SAMPLE = 1000
_FIRST_CLUSTERS = 4  # that every vector is compared with
_CLUSTERS_PER_PRODUCT = 32
_K_MEANS_ROUNDS = 6
_K_MEANS_POINTS = 48  # per cluster


def nearest_neighbours(vectors: Matrix, advance: Callable[[int], None] = lambda done: None) -> Ints:
    """Return each row's nearest neighbours: exactly for up to `EXACT_UP_TO` distinct rows, and else approximately.

    `advance` is called with numbers that add up to the number of rows.
    """
    numbers: dict[bytes, int] = {}
    group = np.array([numbers.setdefault(blake2b(row.data).digest(), len(numbers)) for row in vectors], np.int64)
    distinct = vectors if len(numbers) == len(vectors) else vectors[np.unique(group, return_index=True)[1]]
    best = _BestSoFar(distinct)
    if len(distinct) <= EXACT_UP_TO:
        everything = np.arange(len(distinct))
        best.compare(everything, everything)
        advance(len(vectors))
    else:
        advance(len(vectors) - len(distinct))
        _search_in_clusters(best, advance)
    return best.rows if distinct is vectors else _spread_over_copies(best.rows, group)


def updated_neighbours(vectors: Matrix, known: Ints, outdated: Ints) -> Ints:
    """Return each row's nearest neighbours, given the `known` ones from before some rows were added or changed.

    The rows `outdated` are compared with all rows. The others keep their known neighbours, unless an outdated row is
    nearer.
    """
    best = _BestSoFar(vectors)
    everything = np.arange(len(vectors))
    current = np.setdiff1d(everything, outdated)
    # A known neighbour that is itself outdated is left out, since the last comparison finds it again.
    best.start_from(current, np.where(np.isin(known[current], outdated), -1, known[current]))
    best.compare(outdated, everything)
    best.compare(current, outdated)
    return best.rows


def cosines(vectors: Matrix, first: Ints, second: Ints) -> Matrix:
    """Return the cosine of the rows `first[i]` and `second[i]`, for each i."""
    blocks = [slice(at, at + _BLOCK) for at in range(0, len(first), _BLOCK)]
    parts = [np.einsum("ij,ij->i", vectors[first[block]], vectors[second[block]]) for block in blocks]
    return np.concatenate([np.empty(0, np.float32), *parts])


class _BestSoFar:
    """Each vector's nearest `rows` among those that it has been compared with, and their cosines in `scores`."""

    def __init__(self, vectors: Matrix) -> None:
        self.vectors = vectors
        self.rows: Ints = np.full((len(vectors), NEIGHBOURS), -1, np.int64)
        self.scores: Matrix = np.zeros((len(vectors), NEIGHBOURS), np.float32)

    def start_from(self, queries: Ints, neighbours: Ints) -> None:
        """Give each of the rows `queries` its line of `neighbours` to begin with, in which -1 is a free place."""
        scores = cosines(self.vectors, np.repeat(queries, NEIGHBOURS), neighbours.ravel()).reshape(neighbours.shape)
        # The small bonus keeps a rounding error from replacing a neighbour by another that is just as near.
        self._keep_best(queries, neighbours, np.where(neighbours < 0, 0, scores + np.float32(1e-6)))

    def compare(self, queries: Ints, candidates: Ints) -> None:
        """Compare the rows `queries` with the rows `candidates`, and update the nearest rows of the queries."""
        for column_start in range(0, len(candidates), _BLOCK):
            columns = candidates[column_start : column_start + _BLOCK]
            transposed = self.vectors[columns].T
            for row_start in range(0, len(queries), _BLOCK):
                rows = queries[row_start : row_start + _BLOCK]
                self._merge(rows, columns, self.vectors[rows] @ transposed)

    def _merge(self, rows: Ints, columns: Ints, scores: Matrix) -> None:
        """Take in the cosines `scores` between the vectors `rows` and `columns`, where they beat the best so far."""
        is_better = scores > self.scores[rows, -1:]
        if len(columns) > NEIGHBOURS and np.count_nonzero(is_better) > 4 * NEIGHBOURS * len(rows):
            place = -NEIGHBOURS - 1  # one more, since a row may meet itself
            is_better &= scores >= np.partition(scores, place, axis=1)[:, place, None]
        row, column = np.divmod(np.flatnonzero(is_better), len(columns))
        is_other = rows[row] != columns[column]
        row, column = row[is_other], column[is_other]
        # Lay the few better candidates out as a narrow matrix, with a line for each row that has any.
        improved, first, line, count = np.unique(row, return_index=True, return_inverse=True, return_counts=True)
        place_in_line = np.arange(len(row)) - first[line]
        new_rows = np.full((len(improved), count.max(initial=0)), -1, np.int64)
        new_scores = np.zeros(new_rows.shape, np.float32)
        new_rows[line, place_in_line], new_scores[line, place_in_line] = columns[column], scores[row, column]
        self._keep_best(rows[improved], new_rows, new_scores)

    def _keep_best(self, queries: Ints, new_rows: Ints, new_scores: Matrix) -> None:
        """Keep, for each query, the best of its neighbours so far, which win ties, and its line of `new_rows`."""
        rows, scores = np.hstack([self.rows[queries], new_rows]), np.hstack([self.scores[queries], new_scores])
        order = np.argsort(-scores, axis=1, kind="stable")[:, :NEIGHBOURS]
        self.rows[queries], self.scores[queries] = (np.take_along_axis(part, order, 1) for part in (rows, scores))


def _search_in_clusters(best: _BestSoFar, advance: Callable[[int], None]) -> None:
    """Fill `best` by comparing each vector only with the k-means clusters that may hold one of its neighbours.

    A vector's mean cosine with a cluster is its product with the cluster's mean. The cluster is searched if that is
    within a margin of the vector's last neighbour so far. The margin is measured on a sample, so vectors with little
    structure cost time and not recall.
    """
    vectors = best.vectors
    random = np.random.default_rng(0)
    closest = _closest_centres(vectors, _k_means(vectors, round(3 * math.sqrt(len(vectors))), random), _FIRST_CLUSTERS)
    cluster = closest[:, 0]
    membership = _membership(cluster, int(closest.max()) + 1)
    members = np.split(membership.indices, membership.indptr[1:-1])
    means = (membership @ vectors) / np.maximum(np.diff(membership.indptr), 1)[:, None].astype(np.float32)
    for column in (closest[:, :1], closest[:, 1:]):  # a vector's own cluster first, which most later rows cannot beat
        askers = _membership(column.ravel(), len(members))
        for number, queries in enumerate(np.split(askers.indices // column.shape[1], askers.indptr[1:-1])):
            best.compare(queries, members[number])
    margin = _measure_margin(vectors, closest, means, random)
    for first in range(0, len(members), _CLUSTERS_PER_PRODUCT):
        for number, mean_cosines in enumerate(means[first : first + _CLUSTERS_PER_PRODUCT] @ vectors.T, first):
            queries = np.flatnonzero(mean_cosines >= best.scores[:, -1] - margin)
            best.compare(queries[(closest[queries] != number).all(axis=1)], members[number])
            advance(len(members[number]))


def _measure_margin(vectors: Matrix, closest: Ints, means: Matrix, random: np.random.Generator) -> float:
    """Return how far a cluster's mean cosine may fall short of a vector's last neighbour, and still be searched.

    It is the least margin with which a sample finds the share `_RECALL` of its exact neighbours. `closest` has the
    clusters that each vector searches anyway, its own first, and `means` has the clusters' mean vectors.
    """
    sample = random.choice(len(vectors), min(_SAMPLE, len(vectors)), replace=False)
    exact = _BestSoFar(vectors)
    exact.compare(sample, np.arange(len(vectors)))
    clusters = closest[exact.rows[sample], 0]
    shortfall = exact.scores[sample, -1:] - np.take_along_axis(vectors[sample] @ means.T, clusters, 1)
    needs_no_margin = (clusters[:, :, None] == closest[sample, None, :]).any(axis=2) | (exact.rows[sample] < 0)
    return float(np.quantile(np.where(needs_no_margin, 0, shortfall), _RECALL))


def _k_means(vectors: Matrix, count: int, random: np.random.Generator) -> Matrix:
    """Return `count` cluster centres of unit length, from a few rounds of spherical k-means on a sample."""
    points = vectors[random.choice(len(vectors), min(len(vectors), _K_MEANS_POINTS * count), replace=False)]
    centres = points[:count].copy()
    for _ in range(_K_MEANS_ROUNDS):
        sums = _membership(_closest_centres(points, centres, 1)[:, 0], count) @ points
        lengths = np.linalg.norm(sums, axis=1, keepdims=True)
        np.divide(sums, lengths, out=centres, where=lengths > 0)
    return centres


def _closest_centres(vectors: Matrix, centres: Matrix, count: int) -> Ints:
    """Return the numbers of each vector's `count` closest centres, the closest first."""
    closest = np.empty((len(vectors), count), np.int64)
    for start in range(0, len(vectors), _BLOCK):
        scores = vectors[start : start + _BLOCK] @ centres.T
        for place in range(count):
            closest[start : start + _BLOCK, place] = chosen = scores.argmax(axis=1)
            scores[np.arange(len(scores)), chosen] = -np.inf
    return closest


def _membership(cluster: Ints, count: int) -> sparse.csr_array:
    """Return a 0/1 matrix with a row for each of `count` clusters, in which item i is in the row `cluster[i]`."""
    size = len(cluster)
    return sparse.csr_array((np.ones(size, np.float32), (cluster, np.arange(size))), shape=(count, size))


def _spread_over_copies(nearest_groups: Ints, group: Ints) -> Ints:
    """Turn the neighbours of distinct vectors into those of all rows, where row i is a copy of the vector `group[i]`.

    A row's own copies come first. Each row starts at another copy, so that no copy becomes the neighbour of all.
    """
    members = np.argsort(group, kind="stable")
    size = np.append(np.bincount(group), 0)  # the last entry stands for "no group", which is numbered -1
    first_member = np.cumsum(size) - size
    place_in_group = np.argsort(members) - first_member[group]
    groups = np.column_stack([group, nearest_groups[group]])
    available = size[groups]
    available[:, 0] -= 1  # a row is not its own neighbour
    filled = np.cumsum(available, axis=1)
    neighbours = np.full((len(group), NEIGHBOURS), -1, np.int64)
    for place in range(NEIGHBOURS):
        rows = np.flatnonzero(filled[:, -1] > place)
        column = (filled[rows] <= place).sum(axis=1)
        source = groups[rows, column]
        taken = place - (filled[rows, column] - available[rows, column])
        neighbours[rows, place] = members[first_member[source] + (place_in_group[rows] + 1 + taken) % size[source]]
    return neighbours
