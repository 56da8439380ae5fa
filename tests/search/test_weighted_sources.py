"""A mapping of sources to weights ranks by the weighted sum of their scores, in every engine and front end."""

import json
import math

import pytest

from helpers.graphs import VECTORS, install, pairs, sketch
from hetfs_neo4j import HetFSError

FILMS = ["m1", "m2", "m3", "m4", "m5", "m6"]


@pytest.fixture
def films(db, graph):
    install(db, graph, VECTORS["films"])
    return graph


def expected_scores(snapshot, weights, paths, **options):
    """Return the ranking that the definition gives, computed from the scores of single pairs."""
    positive = sum(weight for weight in weights.values() if weight > 0)
    scores = {
        film: sum(weight * snapshot.score(source, film, paths, **options) for source, weight in weights.items())
        for film in FILMS
        if film not in weights
    }
    return {film: pytest.approx(score / positive) for film, score in scores.items() if score > 1e-12}


def test_the_weights_count(db, films, engine):
    searcher, snapshot = engine(films), films.snapshot()
    for weights, paths, options in [
        ({"m1": 3, "m3": 1}, "MAM", {}),
        ({"m1": 1, "m3": -0.5}, None, {}),
        ({"m1": 2, "m3": -1, "m2": 0}, {"MAM": 1, "MDM": 0.5}, {"normalize": True}),
    ]:
        expected = expected_scores(snapshot, weights, paths, **options)
        assert expected
        ranking = dict(pairs(searcher.similar(weights, paths, **options)))
        assert ranking == expected
        assert ranking != dict(pairs(snapshot.similar(list(weights), paths, **options)))
        assert dict(zip(*snapshot.top(weights, paths, **options), strict=True)) == expected
        assert {row["key"]: row["score"] for row in db.read(searcher.cypher(weights, paths, **options))} == expected


def test_the_weights_count_in_every_measure_and_method(films):
    snapshot, weights = films.snapshot(), {"m1": 2, "m3": -0.5}
    for options in ({"measure": "pathsim"}, {"measure": "hetesim"}, {"method": "recursive"}, {"measure": "howsim"}):
        expected = expected_scores(snapshot, weights, "MAM", **options)
        assert dict(pairs(snapshot.similar(weights, "MAM", **options))) == expected
    exact = dict(pairs(snapshot.similar(weights, "MAM")))
    sampled = snapshot.similar(weights, "MAM", method="sampled").iloc[0]
    assert sampled["score"] == pytest.approx(exact[sampled["key"]], abs=4 * sampled["standard_error"])


def test_only_the_proportions_matter(films):
    snapshot = films.snapshot()
    assert snapshot.similar({"m1": 7}, "MAM").equals(snapshot.similar("m1", "MAM"))
    assert snapshot.similar({"m1": 2, "m3": 2}, "MAM").equals(snapshot.similar(["m1", "m3"], "MAM"))
    huge = snapshot.similar({"m1": 1.6e308, "m3": 0.8e308}, "MAM")
    assert huge.equals(snapshot.similar({"m1": 2, "m3": 1}, "MAM"))


def test_why_names_only_what_speaks_for_a_result(db, graph, engine):
    sketch(db, "Actor:ann ACTED_IN Movie:liked Movie:result\nActor:bob ACTED_IN Movie:disliked Movie:result")
    graph.prepare()
    assert list(engine(graph).similar({"liked": 1, "disliked": -0.5}, "MAM", why=True)["why"]) == ["ann"]


def test_unlike_is_a_weight_of_minus_one(films, hetfs):
    done = hetfs("similar", "m1", "--unlike", "m3", "--format", "json")
    expected = expected_scores(films.snapshot(), {"m1": 1, "m3": -1}, None)
    assert {row["key"]: row["score"] for row in json.loads(done.out)} == expected
    assert 'Movie "m3" (weight -1)' in done.err
    assert "both a source and in unlike" in hetfs("similar", "m1", "--unlike", "m1", fails=True).err


def test_weights_that_cannot_be_honoured_are_refused(films):
    snapshot, weights = films.snapshot(), {"m1": 1, "m3": -1}
    for node, message in [
        ({}, "weight above 0"),
        ({"m1": -1, "m2": 0}, "weight above 0"),
        ({"m1": "1"}, 'weight of the node "m1"'),
        ({"m1": True}, 'weight of the node "m1"'),
        ({"m1": 1, "m2": math.nan}, 'weight of the node "m2"'),
        ({"m1": 1, "M1": -1}, "named twice"),
        ({"m1": 1e-300, "m2": -1e300}, "too far apart"),
    ]:
        with pytest.raises(HetFSError, match=message):
            snapshot.similar(node, "MAM")
    for name, call in [
        ("sources", lambda: snapshot.similar_many(weights, "MAM")),
        ("sources", lambda: snapshot.recommend_many(weights, "ACTED_IN")),
        ("exclude", lambda: snapshot.similar("m2", "MAM", exclude=weights)),
        ("given", lambda: snapshot.recommend(None, "ACTED_IN", given=weights)),
        ("node", lambda: snapshot.recommend(weights, "ACTED_IN")),
        ("a", lambda: snapshot.score(weights, "m2")),
    ]:
        with pytest.raises(HetFSError, match=f"^{name} takes no mapping"):
            call()
