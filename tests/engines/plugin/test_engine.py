"""Python uses the plugin where it can, and plain Cypher elsewhere."""

import logging

import pytest

from helpers.graphs import pairs, sketch
from hetfs_neo4j import HetFS, HetFSError, HetFSWarning
from hetfs_neo4j.engines import live
from hetfs_neo4j.server import plugin


@pytest.fixture
def films(db, graph):
    sketch(db, "Actor:a1 ACTED_IN Movie:m1 Movie:m2 Movie:m3\nActor:a2 ACTED_IN Movie:m1 Movie:m2")
    graph.prepare()


@pytest.fixture
def sent(caplog):
    """Return a function that gives the queries sent to Neo4j since its last call."""
    caplog.set_level(logging.DEBUG, "hetfs_neo4j.store.connection")

    def take_queries():
        queries = list(caplog.messages)
        caplog.clear()
        return queries

    return take_queries


def used_plugin(queries):
    """Check whether any of the queries calls one of the plugin's internal procedures."""
    return any("hetfs.internal" in query for query in queries)


@pytest.mark.parametrize(
    ("use_plugin", "flag"), [(None, []), (True, ["--engine", "plugin"]), (False, ["--engine", "cypher"])]
)
def test_the_choice_of_engine(films, server, hetfs, sent, use_plugin, flag):
    with HetFS.connect(*server, plugin=use_plugin) as graph:
        assert list(graph.similar("m1", "MAM")["key"]) == ["m2", "m3"]
        assert used_plugin(sent()) == (use_plugin is not False)
        assert graph.score("m1", "m2", "MAM") > 0
        assert used_plugin(sent()) == (use_plugin is not False)
        assert list(graph.similar("m1", "MAM", measure="hetesim")["key"]) == ["m2", "m3"]
        assert not used_plugin(sent())
    assert "m2" in hetfs("similar", "m1", *flag).out
    assert used_plugin(sent()) == (use_plugin is not False)


def test_weighted_sources_rank_as_in_cypher(db, graph, plugged, sent):
    sketch(
        db,
        """Actor:a1 ACTED_IN Movie:liked Movie:m1 Movie:m2
        Actor:a2 ACTED_IN Movie:liked Movie:disliked Movie:m2 Movie:even
        Actor:a3 ACTED_IN Movie:disliked Movie:m1 Movie:m3 Movie:m4
        Director:d1 DIRECTED Movie:liked Movie:m4""",
    )
    graph.prepare()
    for sources, paths, options in [
        ({"disliked": -1, "liked": 1}, "MAM", {}),
        ({"m3": 1, "liked": 3, "disliked": -0.4, "m2": 0}, {"MAM": 1, "MDM": 3}, {}),
        ({"disliked": -0.5, "liked": 2}, "MAMAM", {}),
        ({"disliked": -0.5, "liked": 1}, ["MAM", "MDM"], {"normalize": True}),
    ]:
        expected = [(key, pytest.approx(score)) for key, score in pairs(graph.similar(sources, paths, **options))]
        sent()
        assert pairs(plugged.similar(sources, paths, **options)) == expected != []
        assert used_plugin(sent())
    # All three sources are equally close to "even", so only a rounding error is left of its score.
    for tenths in range(1, 10):
        sources = {"liked": tenths / 10, "m2": 0.2, "disliked": -(tenths + 2) / 10}
        assert "even" not in set(plugged.similar(sources, ["MAM", "MDM"])["key"])


def test_a_plugin_of_another_release_is_not_used(films, server, sent, monkeypatch):
    monkeypatch.setattr(plugin, "version", lambda: "a later one")
    with pytest.raises(HetFSError, match=r"another release.*hetfs plugin build"):
        HetFS.connect(*server, plugin=True)
    with HetFS.connect(*server) as graph, pytest.warns(HetFSWarning, match="another release") as warned:
        rankings = [list(graph.similar("m1", "MAM")["key"]) for _ in range(2)]
    assert (rankings, len(warned), used_plugin(sent())) == ([["m2", "m3"]] * 2, 1, False)


def test_writes_cost_a_new_reading_of_the_schema_only_if_they_change_it(films, db, plugged, sent, monkeypatch):
    monkeypatch.setattr(live, "_REST_FACTOR", 0)  # on a busy machine, a slow scan would put off the next

    def similar_after(write):
        """Run a write in which `a` is an actor and `m` the source, and return the keys then similar to `m`."""
        db.write(f"MATCH (a {{key: 'a2'}}), (m {{key: 'm1'}}) {write}")
        sent()
        return set(plugged.similar("m1", label="Movie")["key"])

    plugged.similar("m1")
    similar_after("SET a.seen = true")
    with pytest.warns(HetFSWarning, match="changed since it was prepared"):
        assert "m4" in similar_after("CREATE (a)-[:ACTED_IN]->(:Movie {key: 'm4'})")
    assert "m5" in similar_after("CREATE (a)-[:ACTED_IN]->(:Movie {key: 'm5'})")
    assert not any("HetfsMeta" in query for query in sent())
    assert "m6" in similar_after("CREATE (m)-[:IN]->(:Genre)<-[:IN]-(:Movie {key: 'm6'})")
    assert "m6" not in similar_after("CREATE (:HetfsRelation {type: 'IN', contribution: 0.0, edges: 2, nodes: 3})")


def test_ties_follow_every_kind_of_key(db, graph, plugged):
    db.write("CREATE CONSTRAINT FOR (n:Constrained) REQUIRE n.code IS UNIQUE")
    for label in ("Constrained", "Named", "Inferred", "Plain"):
        db.write(
            f"""CREATE (hub:Hub) WITH hub UNWIND range(0, 5) AS i
            CREATE (n:{label} {{title: 't' + i, code: [9, 10, 2.5, true, date('2020-01-02'), 'é'][i]}})-[:IN]->(hub)
            SET n.inferredID = CASE WHEN n:Inferred THEN 20 - 3 * i END, n.id = CASE WHEN n:Plain THEN 12 - i END"""
        )
    graph.prepare(key="Named.code")
    for label in ("Constrained", "Named", "Inferred", "Plain"):
        expected = graph.similar("t0", label=label)
        assert len(expected) == 5
        assert list(plugged.similar("t0", label=label)["key"]) == list(expected["key"])
