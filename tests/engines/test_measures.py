"""The recursive and sampled methods, and the classic measures."""

import math
import statistics

import networkx
import numpy as np
import pytest

from helpers.graphs import VECTORS, install, pairs, sketch, skewed
from helpers.matrices import by_scipy
from hetfs_neo4j import HetFSError
from hetfs_neo4j.search.question import Question

SMALL = """
Actor:a1 ACTED_IN Movie:m1 Movie:m2 Movie:m3 Movie:m1
Actor:a2 ACTED_IN Movie:m1 Movie:m2
Actor:a3 ACTED_IN Movie:m2
Director:d1 DIRECTED Movie:m1 Movie:m3
"""


@pytest.fixture
def small(db, graph):
    sketch(db, SMALL)
    graph.prepare()
    return graph


@pytest.mark.parametrize("name", ["films", "billing", "content"])
def test_the_recursion_matches_the_vectors(db, graph, name):
    install(db, graph, VECTORS[name])
    for case in VECTORS[name]["recursive"]:
        paths = [f"M{kind[0]}M" for kind in case["relations"]]
        options = {"method": "recursive", "iterations": case["depth"]}
        actual = dict(pairs(graph.similar(case["source"], paths, **options))) | {case["source"]: 1}
        assert actual == pytest.approx(case["scores"], rel=1e-8)
        assert graph.score(case["source"], "m5", paths, **options) == pytest.approx(case["scores"]["m5"], rel=1e-8)


def test_pathsim_and_hetesim_by_hand(small, db, engine):
    searcher = engine(small)
    # Path counts: M(m1, m1) = 2, M(m2, m2) = 3, M(m3, m3) = 1, M(m1, m2) = 2, M(m1, m3) = 1.
    by_hand = {("pathsim", "MAM"): {"m2": 2 * 2 / (2 + 3), "m3": 2 * 1 / (2 + 1)}}
    # Reach over (a1, a2, a3): m1 (1/2, 1/2, 0), m2 (1/3, 1/3, 1/3), m3 (1, 0, 0).
    by_hand["hetesim", "MAM"] = {"m2": 2 / math.sqrt(6), "m3": 1 / math.sqrt(2)}
    # Reach over (m1, m2, m3): m1 by MAM (5, 5, 2) / 12; m3 by MDM (1/2, 0, 1/2).
    by_hand["hetesim", "MAMDM"] = {"m3": 7 / math.sqrt(54 * 2)}
    for (measure, path), scores in by_hand.items():
        assert dict(pairs(searcher.similar("m1", path, measure=measure))) == pytest.approx(scores)
        assert searcher.score("m1", "m3", path, measure=measure) == pytest.approx(scores["m3"])
        exported = db.read(searcher.cypher("m1", path, measure=measure))
        assert {row["key"]: row["score"] for row in exported} == pytest.approx(scores)


@pytest.mark.parametrize("measure", ["pathsim", "hetesim"])
def test_all_three_implementations_agree_on_a_tangle(db, graph, measure):
    install(db, graph, VECTORS["tangle"])
    snapshot = graph.snapshot()
    index = snapshot._engine.index
    paths = ["U-[FRIEND]-U-[FRIEND]-U", "U-[FOLLOWS]-U-[PLAYED]->A<-[PLAYED]-U-[FOLLOWS]-U"]
    paths += ["U-[FRIEND]-U-[PLAYED]-A", "U-[FOLLOWS]->U-[FOLLOWS]->U"] * (measure == "hetesim")
    plan = Question(paths, {"measure": measure}).plan(index.catalog)
    row = by_scipy(index, plan, [snapshot._engine.positions_by_key("User")["u1"]]).toarray()[0]
    expected = {key: score for key, score in zip(index.keys.to_pylist(), row, strict=True) if score and key != "u1"}
    for searcher in (graph, snapshot):
        assert dict(pairs(searcher.similar("u1", paths, measure=measure))) == pytest.approx(expected)


def test_simrank_is_that_of_networkx(db, graph):
    install(db, graph, VECTORS["tangle"])
    plain = networkx.Graph((link["start"], link["end"]) for link in VECTORS["tangle"]["relationships"])
    expected = networkx.simrank_similarity(plain, "u1", importance_factor=0.8, tolerance=1e-9)
    ours = dict(pairs(graph.similar("u1", measure="simrank", iterations=50)))
    assert ours == pytest.approx({key: expected[key] for key in ("u2", "u3", "u4", "ua")}, abs=1e-4)


def test_howsim_by_hand(small):
    options = {"measure": "howsim", "contribution": {"ACTED_IN": 0.6, "DIRECTED": 0.2}}
    assert small.score("m1", "m3", iterations=1, **options) == pytest.approx(0.6 * 1 / (2 * 1) + 0.2 * 1)
    actors = 0.6 * 2 / (3 * 2)  # s(a1, a2) after one iteration: they share m1 and m2
    assert small.score("m1", "m3", iterations=2, **options) == pytest.approx(0.6 * (1 + actors) / 2 + 0.2)


def test_sampling_is_unbiased_and_knows_its_error():
    snapshot, paths = skewed(), {"APVPA": 3, "APAPA": 1, "APPA": 0.1}
    exact = snapshot.score("n1", "n4", paths)
    draws = [snapshot.score("n1", "n4", paths, method="sampled", samples=1000, seed=seed) for seed in range(200)]
    spread = statistics.stdev(draws)
    assert abs(statistics.fmean(draws) - exact) < 3 * spread / math.sqrt(len(draws)) < 0.1 * exact
    assert 0.7 < math.sqrt(statistics.fmean(draw.standard_error**2 for draw in draws)) / spread < 1.6
    assert snapshot.score("n1", "n4", paths, method="sampled", samples=1000, seed=0) == draws[0] != draws[1]

    table = snapshot.similar("n1", "APA", k=5, method="sampled", samples=200_000)
    truth = [snapshot.score("n1", key, "APA") for key in table["key"]]
    assert np.all(abs(table["score"] - truth) < 4 * table["standard_error"])
    assert np.all(table["standard_error"] < 0.2 * table["score"])


def test_the_command_and_many_sources(small, hetfs):
    assert "Standard error" in hetfs("score", "m1", "m2", "--method", "sampled").err
    assert ",m2,m2,0.8" in hetfs("similar", "m1", "-p", "MAM", "--measure", "PathSim", "--format", "csv").out
    table = small.similar_many(None, label="Movie", measure="simrank")
    assert pairs(table[table["source"] == "m1"]) == pairs(small.similar("m1", measure="simrank"))


def test_what_has_no_meaning_is_refused_with_the_reason(small):
    for options, message in [
        ({"measure": "pathsim", "paths": "MAMD"}, "PathSim needs paths of even length"),
        ({"measure": "hetesim", "paths": "MA"}, "middle node"),
        ({"measure": "pathsim", "centrality": 0}, "does not use the weights"),
        ({"measure": "hetesim", "normalize": True}, "already lies between"),
        ({"measure": "pathsim", "method": "sampled"}, "ways to compute HetFS"),
        ({"measure": "simrank", "paths": "MAM"}, "every relation alike"),
        ({"method": "recursive", "paths": {"MAM": 2}}, "only name the relations"),
        ({"method": "recursive", "iterations": 90}, "too many sequences"),
        ({"method": "sampled", "normalize": True}, "biased"),
        ({"iterations": 2}, "belongs to"),
        ({"seed": 2}, "belongs to"),
        ({"measure": "pathsym"}, 'Did you mean "pathsim"'),
    ]:
        with pytest.raises(HetFSError, match=message):
            small.similar("m1", **options)
    with pytest.raises(HetFSError, match="written in Cypher"):
        small.cypher("m1", method="recursive")
