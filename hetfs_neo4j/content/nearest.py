"""Finds each vector's nearest neighbours by cosine, in memory that grows only with the number of vectors.

All functions take float32 rows of unit length. They return, for each row, the numbers of its nearest other rows, the
nearest first. Only a row with a positive cosine counts as a neighbour, and -1 fills the places that are left.
"""

import math
from hashlib import blake2b

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..model.arrays import Ints
from ..model.terms import NEIGHBOURS
from ..support.deadline import check_time

Matrix = NDArray[np.float32]

EXACT_UP_TO = 20_000  # distinct vectors
_BLOCK = 2048  # rows on each side of one matrix product
_RECALL = 0.965  # the approximate search ends when a sample has this share of its exact neighbours
_SAMPLE = 1000
_CANDIDATES = 24  # that the approximate search keeps per vector, since they lead to nearer ones
_GROUPS_PER_PRODUCT = 128
_CLUSTERS_PER_PRODUCT = 64
_K_MEANS_ROUNDS = 6
_K_MEANS_POINTS = 48  # per cluster


def nearest_neighbours(vectors: Matrix) -> Ints:
    """Return each row's nearest neighbours: exactly for up to `EXACT_UP_TO` distinct rows, and else approximately."""
    numbers: dict[bytes, int] = {}
    group = np.array([numbers.setdefault(blake2b(row.data).digest(), len(numbers)) for row in vectors], np.int64)
    distinct = vectors if len(numbers) == len(vectors) else vectors[np.unique(group, return_index=True)[1]]
    if len(distinct) <= EXACT_UP_TO:
        nearest = _exact_search(distinct, np.arange(len(distinct))).rows
    else:
        nearest = _approximate_search(distinct).rows[:, :NEIGHBOURS]
    return nearest if distinct is vectors else _spread_over_copies(nearest, group)


def updated_neighbours(vectors: Matrix, known: Ints, outdated: Ints) -> Ints:
    """Return each row's nearest neighbours, given the `known` ones from before some rows were added or changed.

    The rows `outdated` are compared with all rows. The others keep their known neighbours, unless an outdated row is
    nearer.
    """
    best = _exact_search(vectors, outdated)
    current = np.setdiff1d(np.arange(len(vectors)), outdated)
    scores = cosines(vectors, np.repeat(current, NEIGHBOURS), known[current].ravel()).reshape(-1, 1, NEIGHBOURS)
    # The small bonus keeps a rounding error from replacing a neighbour by another that is just as near.
    best.offer(current[:, None], known[current], scores + np.float32(1e-6))
    best.compare(current, outdated)
    return best.rows


def cosines(vectors: Matrix, first: Ints, second: Ints) -> Matrix:
    """Return the cosine of the rows `first[i]` and `second[i]`, for each i."""
    blocks = [slice(at, at + _BLOCK) for at in range(0, len(first), _BLOCK)]
    parts = [np.einsum("ij,ij->i", vectors[first[block]], vectors[second[block]]) for block in blocks]
    return np.concatenate([np.empty(0, np.float32), *parts])


class _BestSoFar:
    """Each vector's nearest `rows` among those that it has been compared with, and their cosines in `scores`."""

    def __init__(self, vectors: Matrix, length: int) -> None:
        """Start each vector with an empty list that has `length` places."""
        self.vectors = vectors
        self.rows: Ints = np.full((len(vectors), length), -1, np.int64)
        self.scores: Matrix = np.zeros((len(vectors), length), np.float32)

    def compare(self, queries: Ints, candidates: Ints) -> None:
        """Compare the rows `queries` with the rows `candidates`, and update the nearest rows of the queries."""
        for column_start in range(0, len(candidates), _BLOCK):
            columns = candidates[column_start : column_start + _BLOCK]
            transposed = self.vectors[columns].T
            for row_start in range(0, len(queries), _BLOCK):
                rows = queries[row_start : row_start + _BLOCK]
                self.offer(rows[None], columns[None], (self.vectors[rows] @ transposed)[None])

    def offer(self, queries: Ints, candidates: Ints, scores: Matrix) -> None:
        """Take in the cosines `scores[g, i, j]` of the rows `queries[g, i]` with the rows `candidates[g, j]`."""
        check_time()
        queries, candidates = (np.ascontiguousarray(rows, np.int64) for rows in (queries, candidates))
        _insert_better(self.rows, self.scores, queries, candidates, scores)


@numba.njit(nogil=True)  # type: ignore[untyped-decorator]
def _insert_better(best_rows: Ints, best_scores: Matrix, queries: Ints, candidates: Ints, scores: Matrix) -> None:
    """Insert each candidate into its query's sorted list of nearest rows, if it is new and beats the list's last.

    The arguments are as in `_BestSoFar.offer`.
    """
    last = best_rows.shape[1] - 1
    for group in range(scores.shape[0]):
        for i in range(scores.shape[1]):
            query = queries[group, i]
            to_beat = best_scores[query, last]
            for j in range(scores.shape[2]):
                score, candidate = scores[group, i, j], candidates[group, j]
                if score <= to_beat or candidate == query:
                    continue
                is_listed = False
                for place in range(last + 1):
                    is_listed |= best_rows[query, place] == candidate
                if is_listed:
                    continue
                place = last
                while place and best_scores[query, place - 1] < score:
                    best_rows[query, place] = best_rows[query, place - 1]
                    best_scores[query, place] = best_scores[query, place - 1]
                    place -= 1
                best_rows[query, place], best_scores[query, place] = candidate, score
                to_beat = best_scores[query, last]


def _exact_search(vectors: Matrix, queries: Ints) -> _BestSoFar:
    """Find the nearest neighbours of the rows `queries` by comparing them with all rows."""
    best = _BestSoFar(vectors, NEIGHBOURS)
    best.compare(queries, np.arange(len(vectors)))
    return best


def _approximate_search(vectors: Matrix) -> _BestSoFar:
    """Find nearly all nearest neighbours, in rounds that go on until a sample has enough of its exact ones.

    A round compares each vector with twice as many k-means clusters as the round before, and then the neighbours of
    each vector with one another. Vectors with little structure take more rounds, so they cost time and not recall.
    """
    random = np.random.default_rng(0)
    sample = random.choice(len(vectors), min(_SAMPLE, len(vectors)), replace=False)
    exact_scores = _exact_search(vectors, sample).scores[sample]
    centres = _k_means(vectors, round(2 * math.sqrt(len(vectors))), random)
    cluster = _closest_centre(vectors, centres)
    members = [np.flatnonzero(cluster == number) for number in range(len(centres))]
    best = _BestSoFar(vectors, _CANDIDATES)
    searched, to_search = 0, 4
    while searched < len(centres):
        _compare_with_clusters(best, centres, members, searched, to_search)
        _compare_neighbours(best)
        scores = best.scores[sample, :NEIGHBOURS]
        found = np.count_nonzero((scores > 0) & (scores >= exact_scores[:, -1:] - 1e-6))
        if found >= _RECALL * np.count_nonzero(exact_scores):
            break
        searched, to_search = to_search, 2 * to_search
    return best


def _compare_with_clusters(best: _BestSoFar, centres: Matrix, members: list[Ints], start: int, stop: int) -> None:
    """Compare each vector with the `members` of the clusters whose centres it ranks from `start` up to `stop`."""
    vectors = best.vectors
    # A vector's cosines with the centres of those ranks bound the cosines with the centres between them.
    bounds = np.empty((2, len(vectors)), np.float32)
    for first in range(0, len(vectors), _BLOCK):
        ranked = -np.sort(-(vectors[first : first + _BLOCK] @ centres.T), axis=1)
        bounds[:, first : first + _BLOCK] = ranked[:, [start, min(stop, len(centres)) - 1]].T
    highest, lowest = bounds[0] + 1e-6, bounds[1] - 1e-6
    for first in range(0, len(centres), _CLUSTERS_PER_PRODUCT):
        for number, scores in enumerate(centres[first : first + _CLUSTERS_PER_PRODUCT] @ vectors.T, first):
            best.compare(np.flatnonzero((lowest <= scores) & (scores <= highest)), members[number])


def _compare_neighbours(best: _BestSoFar) -> None:
    """Compare all pairs within each vector's group: its candidates, and some of those whose candidate it is.

    Two neighbours of one vector are often neighbours themselves. This is the step that NN-descent repeats.
    """
    size, length = best.rows.shape
    own_row = np.arange(size)[:, None]
    candidates = np.where(best.rows < 0, own_row, best.rows)
    listed_by = np.repeat(own_row, length, axis=1)
    for place in range(length):  # of the vectors that list a row in this place, one is kept
        listed_by[candidates[:, place], place] = own_row[:, 0]
    groups = np.hstack([own_row, candidates, listed_by])
    for first in range(0, size, _GROUPS_PER_PRODUCT):
        rows = groups[first : first + _GROUPS_PER_PRODUCT]
        vectors = best.vectors[rows]
        best.offer(rows, rows, vectors @ vectors.transpose(0, 2, 1))


def _k_means(vectors: Matrix, count: int, random: np.random.Generator) -> Matrix:
    """Return `count` cluster centres of unit length, from a few rounds of spherical k-means on a sample."""
    points = vectors[random.choice(len(vectors), min(len(vectors), _K_MEANS_POINTS * count), replace=False)]
    centres = points[:count].copy()
    for _ in range(_K_MEANS_ROUNDS):
        membership = (np.ones(len(points), np.float32), (_closest_centre(points, centres), np.arange(len(points))))
        sums = sparse.csr_array(membership, shape=(count, len(points))) @ points
        lengths = np.linalg.norm(sums, axis=1, keepdims=True)
        np.divide(sums, lengths, out=centres, where=lengths > 0)
    return centres


def _closest_centre(vectors: Matrix, centres: Matrix) -> Ints:
    """Return the number of each vector's closest centre."""
    blocks = (vectors[start : start + _BLOCK] for start in range(0, len(vectors), _BLOCK))
    return np.concatenate([(block @ centres.T).argmax(axis=1) for block in blocks])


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
