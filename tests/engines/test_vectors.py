"""Exact values, from two independent implementations, through a real Neo4j."""

import pytest

from helpers.graphs import VECTORS, install, pairs, uncompiled
from helpers.reference import Reference


def approximately(ranking):
    return [(key, pytest.approx(score, rel=1e-8)) for key, score in ranking]


@pytest.mark.parametrize("name", VECTORS)
def test_every_engine_gives_the_exact_values(db, graph, plugged, name):
    """All checks share one copy of the graph, because emptying the database makes Neo4j plan every query again."""
    vector = VECTORS[name]
    install(db, graph, vector)
    check_stored_weights(vector, db)
    snapshot = graph.snapshot()
    for searcher in (graph, plugged, snapshot, uncompiled(snapshot)):
        check_rankings_and_scores(vector, searcher)
    check_exported_queries(vector, graph, db)


def check_stored_weights(vector, db):
    nodes = {row["n"]["key"]: row["n"] for row in db.read("MATCH (n) WHERE n.key IS NOT NULL RETURN n {.*} AS n")}
    stored = {key: node["hetfs_centrality"] for key, node in nodes.items() if "hetfs_centrality" in node}
    assert stored == pytest.approx(vector["centrality"], abs=1e-10)
    for kind, degrees in vector["structure"].items():
        name = f"hetfs_degree_{kind}"
        assert {key: node[name] for key, node in nodes.items() if name in node} == degrees
    rows = db.read("MATCH (r:HetfsRelation) RETURN r.type, r.contribution")
    assert dict(row.values() for row in rows) == pytest.approx(vector["contribution"], rel=1e-12)


def check_rankings_and_scores(vector, graph):
    for query in vector["queries"]:
        source, paths, options = query["source"], query["paths"], query["options"]
        assert pairs(graph.similar(source, paths, k=100, **options)) == approximately(query["ranking"]), query
        for key, score in query["ranking"]:
            assert graph.score(source, key, paths, **options) == pytest.approx(score, rel=1e-8), query


def check_exported_queries(vector, graph, db):
    for query in vector["queries"]:
        rows = db.read(graph.cypher(query["source"], query["paths"], k=100, **query["options"]))
        assert [(row["key"], row["score"]) for row in rows] == approximately(query["ranking"]), query
        assert [row["rank"] for row in rows] == list(range(1, len(rows) + 1))


@pytest.mark.parametrize("name", VECTORS)
def test_the_reference_has_the_same_weights(name):
    vector = VECTORS[name]
    reference = Reference(*(vector[part] for part in ("nodes", "relationships", "weight_sources", "content")))
    assert reference.alpha == pytest.approx(vector["centrality"], abs=1e-11)
    assert reference.mu == pytest.approx(vector["contribution"])
