"""Dividing nodes into groups: k-means makes many small ones, and the most closely tied of those are merged."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.preprocessing import normalize

from ..engines.memory.sparse.matrices import one_hot
from ..model.arrays import Floats, Ints
from ..support.deadline import check_time
from .diffusion import Dense, Diffusion, community_vectors
from .path_vectors import PathVectors
from .threads import single_threaded

_FEWEST_PIECES, _MOST_PIECES = 24, 100  # the small groups that merging starts from, beyond those that are asked for
_SAMPLED_NODES = 10_000  # that k-means is fitted to


class Clustering(NamedTuple):
    """The groups of a label's nodes."""

    groups: Ints  # per node, numbered from 0 with the largest group first; -1 if no path joins the node to another
    closeness: Floats  # per node, the cosine between its dense vector and its group's mean
    modularity: float
    dense: Dense  # the nodes' vectors


@single_threaded()
def find_groups(vectors: Sequence[PathVectors], group_count: int | None, seed: int) -> Clustering:
    """Divide the nodes that the paths join into `group_count` groups, or with None into as many as suit the graph.

    There are fewer groups than were asked for if too few nodes differ from each other.
    """
    diffusion = Diffusion(vectors)
    dense, joined = community_vectors(vectors, diffusion, seed), diffusion.degrees > 0
    rows, groups = dense[joined].round(3), np.full(len(dense), -1)  # rounding errors must not split equal nodes
    groups[joined] = pieces = _small_groups(rows, group_count, seed)
    merged = _merged(diffusion.between(groups), _mean_directions(rows, pieces), group_count)[pieces]
    # A node at the edge of a small group may lie nearer to another of the merged groups.
    nearest = (rows @ _mean_directions(rows, merged).T).argmax(axis=1)
    if len(np.unique(nearest)) == merged.max() + 1:
        merged = nearest
    largest_first = np.argsort(-np.bincount(merged), kind="stable")
    groups[joined] = merged = np.argsort(largest_first)[merged]

    closeness = np.zeros(len(dense))
    closeness[joined] = np.einsum("ij,ij->i", rows, _mean_directions(rows, merged)[merged])
    ties = diffusion.between(groups)
    modularity = np.trace(ties) / ties.sum() - np.sum((ties.sum(axis=1) / ties.sum()) ** 2)
    return Clustering(groups, closeness, float(modularity), dense)


def _small_groups(rows: Dense, group_count: int | None, seed: int) -> Ints:
    """Divide `rows` by k-means into more groups than the `group_count` that is wanted, and number them from 0."""
    surplus = math.isqrt(len(rows)) if group_count is None else 2 * group_count
    count = min((group_count or 0) + min(max(surplus, _FEWEST_PIECES), _MOST_PIECES), len(rows))
    sample = np.random.default_rng(seed).permutation(len(rows))[:_SAMPLED_NODES]
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # nodes may have the same vector
        nearest = KMeans(count, n_init=1, max_iter=30, random_state=seed).fit(rows[sample]).predict(rows)
    return np.asarray(np.unique(nearest, return_inverse=True)[1])


def _merged(ties: Floats, directions: Floats, group_count: int | None) -> Ints:
    """Merge groups two at a time, and return the number of the merged group that each of them ends up in.

    `ties` holds the total similarity between each two groups. The two whose tie most exceeds what their sizes would
    give by chance go first, and groups with no tie go by their mean vectors, `directions`. Merging ends at
    `group_count` groups. With None it ends when no tie exceeds chance, which is where modularity stops rising.
    """
    volumes = np.maximum(ties.sum(axis=1), 1e-12)
    lift = ties * volumes.sum() / np.outer(volumes, volumes) + 1e-6 * directions @ directions.T
    np.fill_diagonal(lift, -np.inf)
    merged = np.arange(len(ties))
    for _ in range(len(ties) - (group_count or 1)):
        check_time()
        kept, gone = np.unravel_index(lift.argmax(), lift.shape)
        if group_count is None and lift[kept, gone] <= 1:
            break
        lift[kept] = lift[:, kept] = np.average(lift[[kept, gone]], axis=0, weights=volumes[[kept, gone]])
        lift[gone] = lift[:, gone] = -np.inf
        volumes[kept] += volumes[gone]
        merged[merged == gone] = kept
    return np.asarray(np.unique(merged, return_inverse=True)[1])


def _mean_directions(rows: Dense, groups: Ints) -> Floats:
    """Return the mean of each group's `rows`, scaled to length 1."""
    return np.asarray(normalize(one_hot(groups, groups.max() + 1).T @ rows))
