"""Sources with weights, some of them negative: the ranking is the weighted sum of the sources' own scores."""

from collections import Counter
from dataclasses import replace

import pytest

from helpers.graphs import sketch, skewed, uncompiled
from hetfs_neo4j.engines.cypher.compiler import standalone
from hetfs_neo4j.search.explaining import reasons
from hetfs_neo4j.search.question import Question

FILMS = """
Actor:ann ACTED_IN Movie:liked Movie:m1 Movie:m2
Actor:bob ACTED_IN Movie:liked Movie:disliked Movie:m2 Movie:even
Actor:cy ACTED_IN Movie:disliked Movie:m3 Movie:m1 Movie:m4 Movie:other
Director:di DIRECTED Movie:liked Movie:m4 Movie:other
"""


def ask(searcher, weights, paths, work, **options):
    """Run `work(engine, sources, plan)` with a plan that has the weights."""
    question = Question(paths, {"k": 10_000, **options})

    def run(engine):
        sources, plan = question.resolve(engine, list(weights), question.plan(engine.catalog))
        return work(engine, sources, replace(plan, source_weights=tuple(weights.values())))

    return searcher._answer(run)


def ranked(engine, sources, plan):
    return {hit.key: hit.score for hit in engine.rank(sources, plan)}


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
        assert ask(graph, weights, paths, ranked, **options) == expected
        assert ask(snapshot, weights, paths, ranked, **options) == expected

        def export(engine, sources, plan):
            return standalone(engine.catalog, plan, sources, keyed=not plan.options.normalize)

        assert {row["key"]: row["score"] for row in db.read(ask(graph, weights, paths, export, **options))} == expected

    # "even" is as close to the liked films as to the disliked one, although 0.1 + 0.2 - 0.3 is above 0 in floats.
    for searcher in (graph, snapshot, uncompiled(snapshot)):
        assert "even" not in ask(searcher, {"liked": 0.1, "m2": 0.2, "disliked": -0.3}, "MAM", ranked)
        assert "even" in ask(searcher, {"liked": 0.1, "m2": 0.2, "disliked": -0.299}, "MAM", ranked)


def test_why_leaves_out_what_the_disliked_source_shares_too(db, graph):
    sketch(db, FILMS)
    graph.prepare()

    def why(engine, sources, plan):
        hits = engine.rank(sources, plan)
        return dict(zip([hit.key for hit in hits], reasons(engine, sources, hits, plan), strict=True))

    for searcher in (graph, graph.snapshot()):
        assert ask(searcher, {"liked": 1.0, "disliked": -1.0}, "MAM", why)["m2"] == "ann"
        assert ask(searcher, {"liked": 1.0, "disliked": -0.01}, "MAM", why)["m2"] in ("ann, bob", "bob, ann")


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
        assert ask(searcher, weights, paths, ranked, **options) == pytest.approx(expected, rel=1e-8)
        assert list(ask(searcher, weights, paths, ranked, k=5, **options)) == best


def test_sampling_estimates_the_weighted_sum():
    snapshot, weights = skewed(), {"n1": 1.0, "n0": -0.5}
    expected, unopposed = weighted_sum(snapshot, weights, "APA"), weighted_sum(snapshot, {"n1": 1.0}, "APA")
    options = {"method": "sampled", "samples": 200_000, "k": 40}
    hits = ask(snapshot, weights, "APA", lambda engine, *query: engine.rank(*query), **options)
    assert all(abs(hit.score - expected[hit.key]) < 5 * hit.standard_error for hit in hits)
    assert any(unopposed[hit.key] - hit.score > 5 * hit.standard_error for hit in hits)
