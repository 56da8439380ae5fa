"""Somebody else's graph: odd shapes, their own objects, and `clean`."""

import neo4j
import pytest

from helpers.graphs import pairs, sketch
from hetfs_neo4j import HetFS, HetFSError, HetFSWarning
from hetfs_neo4j.store.reading import bulk as reading

pytestmark = pytest.mark.filterwarnings("ignore:2 Person nodes share a key")
ODD = """CREATE (a:Person:`Co-Star` {name: 'Al', bio: 'red fox'}), (b:Person {name: 'Bo', bio: 'red hen'}),
    (c:Person {name: 'Cy', id: 7}), (d:Person {name: 'Di', id: 7}), (bare), (t:Term {name: 'red'}),
    (f:`short film` {title: 'F', born: date('2001-02-03')}),
    (a)-[:`acted in` {pay: 2}]->(f), (b)-[:`acted in` {pay: 1}]->(f), (c)-[:`acted in` {pay: 4}]->(f),
    (d)-[:`acted in` {pay: 3}]->(f), (a)-[:knows]->(a), (a)-[:knows]->(b), (b)-[:knows]->(a), (bare)-[:knows]->(t)"""


def everything(db):
    """Return the database's nodes, relationships, constraints and indexes as sorted text, except for our lock."""
    return [
        sorted(map(repr, db.read(query)))
        for query in (
            "MATCH (n) RETURN elementId(n), labels(n), [k IN keys(n) | [k, n[k]]]",
            "MATCH (a)-[r]->(b) RETURN elementId(a), type(r), properties(r), elementId(b)",
            "SHOW CONSTRAINTS YIELD name WHERE name <> 'hetfs_lock'",
            "SHOW INDEXES YIELD name WHERE name <> 'hetfs_lock'",
        )
    ]


def test_clean_gives_back_the_graph_that_was_there(db, graph, hetfs):
    db.write(ODD)
    db.write("CREATE INDEX mine FOR (p:Person) ON (p.name)")
    before = everything(db)
    graph.prepare(weight="acted in.pay", text="Person.bio")
    assert everything(db) != before
    assert "7 nodes and 8 relationships" in hetfs("clean").out
    assert everything(db) == before
    assert db.read("SHOW CONSTRAINTS") == []
    with pytest.raises(HetFSError, match="no weights yet"):
        graph.similar("Al")
    assert graph.clean().nodes == 0


def test_nodes_without_keys_and_with_several_labels(db, graph, engine):
    db.write(ODD)
    graph.prepare(weight="acted in.pay")
    searcher = engine(graph)
    found = searcher.similar("Al", "Person-`short film`-Person")
    assert list(found["name"]) == ["Cy", "Di", "Bo"]
    assert list(searcher.similar(found["key"][2], "Person-[knows]-Person")["name"]) == ["Al"]  # by its key
    with pytest.raises(HetFSError, match="matches 2 nodes"):
        searcher.similar(7, "PSP")
    assert [row["name"] for row in db.read(graph.cypher("Cy", "PSP"))] == ["Di", "Al", "Bo"]


def test_a_supernode_is_read_in_pieces(db, graph, monkeypatch):
    sketch(db, "Hub:h R " + " ".join(f"Leaf:n{at}" for at in range(30)) + "\nHub:g R Leaf:n1 Leaf:n2")
    graph.prepare()
    expected = pairs(graph.similar("n1", k=50))
    monkeypatch.setattr(reading, "_RELATIONSHIPS_PER_CHUNK", 8)
    graph.prepare()
    assert pairs(graph.snapshot().similar("n1", k=50)) == [(key, pytest.approx(score)) for key, score in expected]


def test_results_stay_with_their_nodes_when_ids_have_gaps(db, graph, engine):
    db.write("UNWIND range(1, 12000) AS i CREATE (:Other {i: i})")
    sketch(db, "Actor:a R Movie:m1 Movie:m2\nActor:b R Movie:m3 Movie:m4")
    db.write("MATCH (n:Other) WHERE n.i % 3 > 0 DELETE n")
    graph.prepare()
    assert [list(engine(graph).similar(film, "MAM")["key"]) for film in ("m1", "m4")] == [["m2"], ["m3"]]


def test_node_objects_of_the_driver(server, db, graph, engine):
    db.write(ODD)
    graph.prepare(weight="acted in.pay")
    with neo4j.GraphDatabase.driver(server[0], auth=server[1]) as driver:
        al, bo, cy, _ = (record[0] for record in driver.execute_query("MATCH (p:Person) RETURN p ORDER BY p.name")[0])
        assert list(HetFS.connect(driver).similar(cy, "PSP")["name"]) == ["Di", "Al", "Bo"]  # Di has Cy's key
    searcher = engine(graph)
    assert pairs(searcher.similar(al, "PSP")) == pairs(searcher.similar("Al", "PSP"))
    assert searcher.score(al, bo, "PSP") == searcher.score("Al", "Bo", "PSP")
    assert len(searcher.similar([al, bo], "PSP")) == 2
    with pytest.raises(HetFSError, match="is needed here"):
        searcher.similar(al, "SPS")


def test_py2neo(server, db):
    import py2neo

    db.write(ODD)
    theirs = py2neo.Graph(server[0], auth=server[1])
    try:
        with HetFS.connect(driver=theirs) as graph:
            graph.prepare()
            al = theirs.evaluate("MATCH (p {name: 'Al'}) RETURN p")
            assert pairs(graph.similar(al, "PSP")) == pairs(graph.similar("Al", "PSP"))
            assert list(graph.snapshot().top(al, "PSP")[0]) == list(graph.similar("Al", "PSP")["key"])
        assert theirs.evaluate("RETURN 1") == 1
    finally:
        theirs.service.connector.close()


def test_a_second_data_set_is_announced(db, graph, tmp_path):
    (tmp_path / "likes.csv").write_text("a,b\n1,2\n")
    (tmp_path / "likes.toml").write_text(
        'version = 1\n[[table]]\nfiles = "likes.csv"\n[[table.relationship]]\ntype = "LIKES"\n'
        'from = { label = "A", key = "a" }\nto = { label = "B", key = "b" }'
    )
    graph.load(tmp_path / "likes.toml")
    graph.load(tmp_path / "likes.toml")
    with pytest.warns(HetFSWarning, match="already holds likes.*--database"):
        graph.load("demo")
