"""The metrics, against scikit-learn and against values worked by hand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as sklearn

from hetfs_neo4j.evaluation.classification import vote
from hetfs_neo4j.evaluation.metrics import auc, macro_f1, ranking_metrics


@given(st.lists(st.tuples(st.integers(0, 4), st.booleans()), min_size=1, max_size=12), st.integers(1, 15))
def test_ties_are_averaged_as_scikit_learn_averages_them(cells, k):
    scores, relevant = map(np.array, zip((2, True), (2, False), *cells, strict=True))
    assert auc(scores / 3, relevant) == pytest.approx(sklearn.roc_auc_score(relevant, scores))
    ndcg = ranking_metrics(scores[np.newaxis] / 3, relevant[np.newaxis], k)[0, 1]
    assert ndcg == pytest.approx(sklearn.ndcg_score([relevant], [scores], k=k))
    assert macro_f1(scores, scores[::-1]) == pytest.approx(sklearn.f1_score(scores, scores[::-1], average="macro"))


def test_a_ranking_by_hand():
    scores = np.array([[9, 5, 5, 1, -np.inf], [3, 2, 1, 0, 0]])
    relevant = np.array([[0, 1, 0, 1, 0], [0, 0, 0, 0, 0]], bool)
    # The first hit is second or third with equal chance, and the other is fourth.
    expected = [1 / 2.5, 0.5 / math.log2(3) / (1 + 1 / math.log2(3)), 0.5 / 2]
    assert ranking_metrics(scores, relevant, 2) == pytest.approx(np.array([expected, [0, 0, 0]]))


def test_a_vote_is_weighted_by_score_and_cut_at_k():
    classes = np.array([0, 1, 1, 1, 2])
    scores = np.array([[5.0, 2, 2, 2, 0], [0, 0, 0, 0, 0], [0, 0, 0, 0, 1]])
    assert list(vote(scores, classes, classes, 3)) == [
        0,
        1,
        2,
    ]  # three tie for two places; no vote goes to the commonest
    assert list(vote(scores, classes, classes, 4)) == [1, 1, 2]
