"""SciPy, which answers while the kernels compile, gives the same answers as they do."""

import numpy as np
import pandas as pd
import pytest

from helpers.graphs import skewed, uncompiled
from hetfs_neo4j import HetFSError
from hetfs_neo4j.engines.memory.sparse.top_k import best_of, best_of_each


@pytest.fixture(scope="module")
def snapshot():
    return skewed()


@pytest.mark.parametrize(
    ("paths", "options"),
    [
        ("APAPA", {"k": 3, "min_score": 1e-3, "exclude": ["n1", "n2"]}),
        (["AP", "APAP"], {"exclude_linked": True}),
        ({"APA": 1, "APVPA": 9}, {"measure": "pathsim"}),
        ("APVP-[CITES]->P", {"measure": "hetesim"}),
        (None, {"label": "Author", "depth": 2, "contribution": {"CITES": 0}}),
    ],
)
def test_scipy_answers_as_the_kernels_do(snapshot, monkeypatch, paths, options):
    monkeypatch.setattr("hetfs_neo4j.engines.memory.scipy_fallback._MAX_PRODUCTS", 20_000)
    fallback, sources = uncompiled(snapshot), [f"n{at}" for at in range(0, 400, 3)]
    for ask, node in [("similar", "n0"), ("similar", ["n5", "n0", "n9"]), ("similar_many", sources)]:
        expected = getattr(snapshot, ask)(node, paths, **options)
        assert len(expected) >= 3
        pd.testing.assert_frame_equal(getattr(fallback, ask)(node, paths, **options), expected, rtol=1e-11, atol=0)


def test_scipy_scores_relates_and_refuses(snapshot):
    fallback = uncompiled(snapshot)
    assert fallback.score("n0", "n1", "APVPA") == pytest.approx(snapshot.score("n0", "n1", "APVPA"), rel=1e-11)
    assert list(fallback.top("n0", "APA")[0]) == list(snapshot.top("n0", "APA")[0])
    pd.testing.assert_frame_equal(fallback.relate("n0", "n1"), snapshot.relate("n0", "n1"))
    for ask in (lambda **more: fallback.top("n0", **more), lambda **more: fallback.similar_many(None, **more)):
        with pytest.raises(HetFSError, match="too large"):
            ask(paths="APAPA", centrality=900)


@pytest.mark.parametrize("k", [1, 7, 40, 1000])
def test_scores_that_agree_to_twelve_digits_tie(k):
    random = np.random.default_rng(k)
    levels, order = random.integers(-2, 9, 900), random.permutation(900)
    scores = levels * (1 + 1e-14 * random.integers(0, 3, 900))
    expected = sorted(np.flatnonzero(levels > 0), key=lambda node: (-levels[node], order[node]))[:k]
    assert list(best_of(order, scores, k, 0)) == expected
    sizes, places = best_of_each(order, np.array([0, 0, 900]), np.arange(900), scores, k, 0)
    assert (list(sizes), list(places)) == ([0, len(expected)], expected)
