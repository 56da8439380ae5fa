"""Metrics from 0 to 1. Nodes that tie share their places, so no order among them is ever assumed."""

from itertools import pairwise

import numpy as np

from ..model.arrays import Flags, Floats, Ints

RANKING_METRICS = ("mrr", "ndcg", "recall")  # the columns of `ranking_metrics`


def levelled(scores: Floats) -> Floats:
    """Scores cut to about 12 digits, so that sums which differ only in their order tie."""
    fraction, exponent = np.frexp(scores)
    return np.asarray(np.ldexp(np.round(fraction * 2.0**40) / 2.0**40, exponent))


def auc(scores: Floats, positive: Flags) -> float:
    """The chance that a positive pair outscores a negative one. A tie counts half."""
    scores = levelled(scores)
    negatives = np.sort(scores[~positive])
    beaten = sum(np.searchsorted(negatives, scores[positive], side=side).sum() for side in ("left", "right")) / 2
    return float(beaten / (len(negatives) * positive.sum()))


def ranking_metrics(scores: Floats, relevant: Flags, k: int, wanted: Ints | None = None) -> Floats:
    """MRR, NDCG at k and recall at k of each row. A score of -inf is no candidate.

    `wanted` is each row's number of relevant nodes, where the columns do not hold them all.
    """
    k = min(k, scores.shape[1])
    gains = np.concatenate([[0], np.cumsum(1 / np.log2(np.arange(k) + 2))])
    row, column = np.nonzero(relevant)
    hits, above, tied = scores[row, column], np.empty(len(row), int), np.empty(len(row), int)
    margin = np.abs(hits) * 1e-11
    firsts = np.searchsorted(row, np.arange(len(scores) + 1))
    for ordered, (start, stop) in zip(np.sort(scores, axis=1), pairwise(firsts.tolist()), strict=True):
        if stop > start:
            top = ordered.searchsorted(hits[start:stop] + margin[start:stop], "right")
            above[start:stop] = len(ordered) - top
            tied[start:stop] = top - ordered.searchsorted(hits[start:stop] - margin[start:stop])
    first, last = np.minimum(above, k), np.minimum(above + tied, k)
    count = np.maximum(np.diff(firsts) if wanted is None else wanted, 1)
    least = np.full(len(scores), scores.shape[1])
    np.minimum.at(least, row, above)
    leading = above == least[row]
    # The first of several relevant nodes in one tie is expected this far into it.
    rank = above + (tied + 1) / (np.bincount(row[leading], minlength=len(scores))[row] + 1)
    reciprocal = np.zeros(len(scores))
    reciprocal[row[leading]] = 1 / rank[leading]
    ndcg = np.bincount(row, (gains[last] - gains[first]) / tied, len(scores)) / gains[np.minimum(k, count)]
    return np.column_stack([reciprocal, ndcg, np.bincount(row, (last - first) / tied, len(scores)) / count])


def macro_f1(truth: Ints, guess: Ints) -> float:
    size = max(truth.max(), guess.max()) + 1
    right = np.bincount(truth[truth == guess], minlength=size)
    named = np.bincount(truth, minlength=size) + np.bincount(guess, minlength=size)
    return float(np.mean(2 * right[named > 0] / named[named > 0]))
