"""Sources with weights, some of them negative: the ranking is the weighted sum of the sources' own scores."""

from collections import Counter

import pytest

from helpers.graphs import pairs, sketch, skewed, uncompiled

FILMS = """
Actor:ann ACTED_IN Movie:liked Movie:m1 Movie:m2
Actor:bob ACTED_IN Movie:liked Movie:disliked Movie:m2 Movie:even
Actor:cy ACTED_IN Movie:disliked Movie:m3 Movie:m1 Movie:m4 Movie:other
Director:di DIRECTED Movie:liked Movie:m4 Movie:other
"""


def ranked(searcher, weights, paths, k=10_000, **options):
    return dict(pairs(searcher.similar(weights, paths, k, **options)))


def weighted_sum(searcher, weights, paths, **options):
    totals = Counter()
    for source, weight in weights.items():
        for key, score in zip(*searcher.top(source, paths, 10_000, **options), strict=True):
            totals[key] += weight * score
    return {key: score for key, score in totals.items() if score > 1e-15 and key not in weights}


def test_cypher_and_its_export_rank_by_the_weighted_sum(db, graph):
    sketch(db, FILMS)
    graph.prepare()
    snapshot = graph.snapshot()
    for weights, paths, options in [
        ({"disliked": -1.0, "liked": 1.0}, "MAM", {}),
        ({"liked": 0.75, "m3": 0.25, "disliked": -0.1, "m2": 0.0}, {"MAM": 1, "MDM": 3}, {}),
        ({"disliked": -0.5, "liked": 1.0}, ["MAM", "MDM"], {"normalize": True}),
    ]:
        expected = pytest.approx(weighted_sum(snapshot, weights, paths, **options), rel=1e-9)
        assert ranked(graph, weights, paths, **options) == expected
        assert ranked(snapshot, weights, paths, **options) == expected
        assert {row["key"]: row["score"] for row in db.read(graph.cypher(weights, paths, **options))} == expected

    # "even" is as close to the liked films as to the disliked one, although 0.1 + 0.2 - 0.3 is above 0 in floats.
    for searcher in (graph, snapshot, uncompiled(snapshot)):
        assert "even" not in ranked(searcher, {"liked": 0.1, "m2": 0.2, "disliked": -0.3}, "MAM")
        assert "even" in ranked(searcher, {"liked": 0.1, "m2": 0.2, "disliked": -0.299}, "MAM")


@pytest.mark.filterwarnings("ignore:2 Movie nodes share a key")
def test_an_export_tells_apart_sources_that_share_a_key(db, graph):
    sketch(db, FILMS)
    query = """MATCH (m:Movie) WHERE m.key ENDS WITH 'liked' WITH m ORDER BY m.key
        SET m.id = 'same' RETURN elementId(m) AS id"""
    weights = dict(zip([row["id"] for row in db.write(query)], (-0.5, 1), strict=True))
    graph.prepare()
    exported = {row["key"]: row["score"] for row in db.read(graph.cypher(weights, "MAM"))}
    assert exported == pytest.approx(ranked(graph, weights, "MAM"))
    assert set(exported) == {"m1", "m2", "even"}


def test_why_leaves_out_what_the_disliked_source_shares_too(db, graph):
    sketch(db, FILMS)
    graph.prepare()

    def why(searcher, dislike):
        return searcher.similar({"liked": 1, "disliked": dislike}, "MAM", why=True).set_index("key")["why"]["m2"]

    for searcher in (graph, graph.snapshot()):
        assert why(searcher, -1) == "ann"
        assert why(searcher, -0.01) in ("ann, bob", "bob, ann")


@pytest.mark.parametrize(
    ("paths", "options"),
    [
        ("APVPA", {}),  # through hubs, whose shortlists hold for one source only
        (["APA", "APAPA"], {"normalize": True}),
        ("APA", {"method": "recursive", "iterations": 2}),
    ],
)
def test_the_memory_engine_ranks_by_the_weighted_sum(paths, options):
    snapshot, weights = skewed(), {"n7": -0.6, "n1": 0.7, "n40": 0.3, "n2": -0.2}
    expected = weighted_sum(snapshot, weights, paths, **options)
    best = sorted(expected, key=expected.get, reverse=True)[:5]
    for searcher in (snapshot, uncompiled(snapshot)):
        assert ranked(searcher, weights, paths, **options) == pytest.approx(expected, rel=1e-8)
        assert list(ranked(searcher, weights, paths, k=5, **options)) == best


def test_sampling_estimates_the_weighted_sum():
    snapshot, weights = skewed(), {"n1": 1.0, "n0": -0.5}
    expected, unopposed = weighted_sum(snapshot, weights, "APA"), weighted_sum(snapshot, {"n1": 1.0}, "APA")
    hits = list(snapshot.similar(weights, "APA", 40, method="sampled", samples=200_000).itertuples())
    assert all(abs(hit.score - expected[hit.key]) < 5 * hit.standard_error for hit in hits)
    assert any(unopposed[hit.key] - hit.score > 5 * hit.standard_error for hit in hits)
