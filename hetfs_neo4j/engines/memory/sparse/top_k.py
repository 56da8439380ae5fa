"""Choosing the k best of scores that are already computed, with NumPy, in the same order as `kernels.selection`."""

import math

import numpy as np

from ..kernels.layout import Array
from ..kernels.selection import SMALLEST_SCORE, TIE_RATIO, round_score

_SURPLUS_FOR_THRESHOLD = 48  # with this many scores beyond k, finding the k-th first is cheaper than sorting all


def best_of(order: Array, scores: Array, k: int, min_score: float) -> Array:
    """Return the positions of the k highest scores that are above 0 and at least `min_score`, best first.

    Scores that agree to 12 digits tie. `order` has a tie-breaking rank for each score, and the lower rank wins.
    """
    # The k-th best of a sample is a lower bound for the whole. The first nodes are central, and so tend to score well.
    sample = scores[: max(k, int(math.sqrt(k * len(scores))))]
    candidates = np.flatnonzero(scores >= max(_kth_highest(sample, k) * TIE_RATIO, min_score, SMALLEST_SCORE))
    candidates = candidates[scores[candidates] >= _kth_highest(scores[candidates], k) * TIE_RATIO]
    return candidates[np.lexsort((order[candidates], -round_score(scores[candidates])))[:k]]


def best_of_each(
    order: Array, starts: Array, nodes: Array, scores: Array, k: int, min_score: float
) -> tuple[Array, Array]:
    """Choose the k best entries of each row of a sparse matrix, given as `starts`, `nodes` and `scores`.

    Returns how many each row has, and their positions in `nodes`, row after row and best first. `order` has each node's
    rank among ties.
    """
    lengths = np.diff(starts)
    thresholds = np.zeros(len(lengths))
    for row in np.flatnonzero(lengths > k + _SURPLUS_FOR_THRESHOLD).tolist():
        thresholds[row] = _kth_highest(scores[starts[row] : starts[row + 1]], k) * TIE_RATIO
    candidates = np.flatnonzero(scores >= np.repeat(np.maximum(thresholds, max(min_score, SMALLEST_SCORE)), lengths))
    row_starts = np.searchsorted(candidates, starts)
    rows = np.repeat(np.arange(len(lengths)), np.diff(row_starts))
    candidates = candidates[np.lexsort((order[nodes[candidates]], -round_score(scores[candidates]), rows))]
    return np.minimum(np.diff(row_starts), k), candidates[np.arange(len(candidates)) - row_starts[rows] < k]


def _kth_highest(scores: Array, k: int) -> float:
    """Return the k-th highest score, or 0 if there are fewer than k."""
    return float(np.partition(scores, -k)[-k]) if len(scores) >= k else 0.0
