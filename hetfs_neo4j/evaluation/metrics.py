"""Metrics from 0 to 1. Nodes that tie share their ranks, so no order among them is ever assumed."""

from itertools import pairwise

import numpy as np

from ..model.arrays import Flags, Floats, Ints

RANKING_METRICS = ("mrr", "ndcg", "recall")  # the columns of `ranking_metrics`


def round_scores(scores: Floats) -> Floats:
    """Round scores to about 12 significant digits, so that sums which differ only by rounding errors tie."""
    fraction, exponent = np.frexp(scores)
    return np.asarray(np.ldexp(np.round(fraction * 2.0**40) / 2.0**40, exponent))


def auc(scores: Floats, positive: Flags) -> float:
    """Return the probability that a positive pair outscores a negative one. A tie counts half."""
    scores = round_scores(scores)
    negatives = np.sort(scores[~positive])
    beaten = sum(np.searchsorted(negatives, scores[positive], side=side).sum() for side in ("left", "right")) / 2
    return float(beaten / (len(negatives) * positive.sum()))


def ranking_metrics(scores: Floats, relevant: Flags, k: int, relevant_counts: Ints | None = None) -> Floats:
    """Return the MRR, NDCG at k and recall at k of each row of scores. A score of -inf marks no candidate.

    Give `relevant_counts`, each row's number of relevant nodes, if the columns do not hold them all.
    """
    k = min(k, scores.shape[1])
    cumulative_gain = np.concatenate([[0], np.cumsum(1 / np.log2(np.arange(k) + 2))])

    # For each relevant node: how many nodes score higher, and how many tie with it, itself included.
    row, column = np.nonzero(relevant)
    hit_scores = scores[row, column]
    margin = np.abs(hit_scores) * 1e-11
    above = np.empty(len(row), int)
    tied = np.empty(len(row), int)
    row_starts = np.searchsorted(row, np.arange(len(scores) + 1))
    for ordered, (start, stop) in zip(np.sort(scores, axis=1), pairwise(row_starts.tolist()), strict=True):
        if stop > start:
            top = ordered.searchsorted(hit_scores[start:stop] + margin[start:stop], "right")
            above[start:stop] = len(ordered) - top
            tied[start:stop] = top - ordered.searchsorted(hit_scores[start:stop] - margin[start:stop])

    # MRR takes the rank at which the first relevant node of the best tie is expected.
    least_above = np.full(len(scores), scores.shape[1])
    np.minimum.at(least_above, row, above)
    leading = above == least_above[row]
    rank = above + (tied + 1) / (np.bincount(row[leading], minlength=len(scores))[row] + 1)
    mrr = np.zeros(len(scores))
    mrr[row[leading]] = 1 / rank[leading]

    # NDCG and recall spread each node evenly over the ranks of its tie, of which those up to k count.
    first = np.minimum(above, k)
    last = np.minimum(above + tied, k)
    counts = np.maximum(np.diff(row_starts) if relevant_counts is None else relevant_counts, 1)
    gain = np.bincount(row, (cumulative_gain[last] - cumulative_gain[first]) / tied, len(scores))
    ndcg = gain / cumulative_gain[np.minimum(k, counts)]
    recall = np.bincount(row, (last - first) / tied, len(scores)) / counts
    return np.column_stack([mrr, ndcg, recall])


def macro_f1(truth: Ints, predicted: Ints) -> float:
    """Return the mean F1 score over the classes that occur among the true or the predicted ones."""
    size = max(truth.max(), predicted.max()) + 1
    correct = np.bincount(truth[truth == predicted], minlength=size)
    occurrences = np.bincount(truth, minlength=size) + np.bincount(predicted, minlength=size)
    return float(np.mean(2 * correct[occurrences > 0] / occurrences[occurrences > 0]))
