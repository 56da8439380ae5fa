"""Loading into a real Neo4j."""

import csv
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pandas as pd
import pytest
from neo4j.time import Date

from helpers.graphs import sketch
from hetfs_neo4j.errors import HetFSError, HetFSWarning
from hetfs_neo4j.jobs import row_writer
from hetfs_neo4j.jobs.load import write_graph
from hetfs_neo4j.loading import stage
from hetfs_neo4j.server import ManagedServer
from hetfs_neo4j.store.connection import Connection, Forbidden
from hetfs_neo4j.store.writing import ingest

FILMS = """
[[table.node]]
label = "Movie"
key = "title"
properties = { year = { type = "integer" } }
[[table.relationship]]
type = "ACTED_IN"
from = { label = "Actor", key = "cast", split = "|" }
to = "Movie"
rank_by_order = "billing"
"""
PLAYS = """
[[table.relationship]]
type = "LISTENED"
from = { label = "User", key = "user" }
to = { label = "Artist", key = "artist" }
"""


@pytest.fixture
def mapping(tmp_path):
    """Write a table and a mapping for it, and return the mapping's path."""

    def write(body, table):
        (tmp_path / "t.csv").write_text(table, encoding="utf-8")
        (tmp_path / "m.toml").write_text(f'version = 1\n[[table]]\nfiles = "t.csv"\n{body}', encoding="utf-8")
        return tmp_path / "m.toml"

    return write


def load(db, *source):
    with stage(*source) as staged:
        return write_graph(db, staged)


def edges(db):
    """List each stored relationship as (start id, end id, properties)."""
    rows = db.read("MATCH (a)-[r]->(b) RETURN a.id AS a, b.id AS b, properties(r) AS r ORDER BY a, b")
    return [tuple(row.values()) for row in rows]


def nodes(db, label):
    return [row["n"] for row in db.read(f"MATCH (n:{label}) RETURN properties(n) AS n ORDER BY n.id")]


def grid(size):
    """Return a CSV text in which each of `size` users is paired with each of `size` artists."""
    return "user,artist\n" + "".join(f"{user},{artist}\n" for user in range(size) for artist in range(size))


def test_an_edge_listed_twice_and_a_file_loaded_twice(db, mapping):
    file = mapping(FILMS, "title,year,cast\nAlien,1979,Weaver|Hurt|Weaver\nAlien,1979,Weaver\nSolo,,\n,1980,Nobody\n")
    first, again = load(db, file), load(db, file)
    assert edges(db) == [("Hurt", "Alien", {"billing": 2}), ("Weaver", "Alien", {"billing": 1})]
    assert nodes(db, "Movie") == [{"id": "Alien", "year": 1979}, {"id": "Solo"}]
    assert (again.nodes, again.new_nodes, again.relationships, again.new_relationships) == (4, 0, 2, 0)
    assert str(first).splitlines() == [
        "Loaded m: 4 nodes (4 new) and 2 relationships (2 new) from 4 rows.",
        "  Movie            2  1 duplicate merged",
        "  Actor            2",
        "  ACTED_IN         2  2 duplicates merged",
        "Skipped 1 row with an empty key:",
        "  t.csv, line 5: no Movie",
    ]


def test_rows_that_share_a_key_but_disagree(db, mapping):
    table = "title,year,cast\nHeat,1986,Reynolds\nHeat,1995,Pacino\n"
    with pytest.warns(HetFSWarning, match='"Heat" has year "1986", but "1995" in t.csv, line 3.*keep them apart'):
        load(db, mapping(FILMS, table))
    assert nodes(db, "Movie") == [{"id": "Heat", "year": 1986}]
    load(db, mapping(FILMS.replace('key = "title"', 'key = ["title", "year"]'), table))
    assert [node["id"] for node in nodes(db, "Movie")] == ["Heat", "Heat (1986)", "Heat (1995)"]


def test_weights_add_up_within_a_load_but_not_across_loads(db, mapping):
    table = "user,artist,plays,day\nu,a,5,1\nu,a,5,1\nu,a,2,1\nu,b,3,1\nu,b,3,2\nu,c,,1\n"
    for _ in range(2):
        load(db, mapping(PLAYS + 'weight = "plays"', table))
        assert edges(db) == [("u", "a", {"plays": 7}), ("u", "b", {"plays": 6}), ("u", "c", {})]
    load(db, mapping(PLAYS + 'count_rows = "plays"', table))
    assert [edge[2]["plays"] for edge in edges(db)] == [3, 2, 1]
    load(db, mapping(PLAYS + 'rank = "plays"', table))
    assert [edge[2]["plays"] for edge in edges(db)] == [2, 3, 1]


@pytest.mark.parametrize(
    ("option", "value"),
    [("weight", "NaN"), ("weight", "n/a"), ("weight", "inf"), ("rank", "0")],
)
def test_a_bad_weight_is_refused_with_no_database(mapping, option, value):
    with pytest.raises(HetFSError, match=f't.csv, line 3: "{value}" in column "plays"'):
        stage(mapping(PLAYS + f'{option} = "plays"', f"user,artist,plays\nu,a,1\nu,b,{value}\n"))


def test_keys_and_odd_names_arrive_unchanged(db, mapping, tmp_path):
    keys = [
        'Say "when"',
        "I, Robot",
        "two\nlines",
        "back\\",
        "007",
        "7",
        "NA",
        "None",
        "1e5",
        "1",
        "1.0",
        "漢",
    ]
    label, name = "Odd `label` \\u0060", "the key}"
    file = mapping(PLAYS.replace('"Artist"', f"'{label}'") + f"[keys]\n'{label}' = '{name}'", "")
    with (tmp_path / "t.csv").open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream).writerows([("user", "artist"), *(("u", key) for key in keys)])
    load(db, file)
    rows = db.read("MATCH ()-->(n) WHERE $label IN labels(n) RETURN n[$name] AS key", label=label, name=name)
    assert sorted(row["key"] for row in rows) == sorted(keys)


@pytest.mark.parametrize("missing", ["", ', missing = "create"'])
def test_an_end_that_no_table_lists(db, mapping, tmp_path, missing):
    (tmp_path / "artists-1.json").write_text('[{"id": 1, "tags": ["x", "y"]}]')
    artists = """[[table]]
        files = ["artists-*.json", "absent.csv"]
        optional = true
        node = { label = "Artist", key = "id", properties = ["tags"] }"""
    summary = load(
        db, mapping(PLAYS.replace('"artist"', '"artist"' + missing) + artists, "user,artist\nu,1\nv,2\nw,\n")
    )
    assert nodes(db, "Artist")[0] == {"id": "1", "tags": ["x", "y"]}
    assert len(edges(db)) == len(nodes(db, "User")) == (2 if missing else 1)
    assert summary.dangling_examples == (() if missing else ('t.csv, line 3: there is no Artist "2"',))
    assert summary.skipped_examples == ("t.csv, line 4: no Artist",)


def test_mutual_pairs_and_self_loops(db, mapping):
    file = mapping(PLAYS.replace("Artist", "User"), "user,artist\na,b\nb,a\na,a\na,c\n")
    for _ in range(2):
        load(db, file)
        assert [edge[:2] for edge in edges(db)] == [("a", "a"), ("a", "b"), ("a", "c"), ("b", "a")]


def test_the_users_own_data_and_indexes_stay(db, mapping):
    db.write("CREATE CONSTRAINT mine FOR (n:Movie) REQUIRE n.id IS UNIQUE")
    db.write("CREATE INDEX plain FOR (n:Actor) ON (n.id)")
    db.write("UNWIND range(1, 50) AS i CREATE (:Other {i: i})")
    db.write("CREATE (:Actor {id: 'Hurt'})-[:ACTED_IN {role: 'Kane'}]->(:Movie {id: 'Alien', year: 1, seen: true})")
    db.write("MATCH (n:Other) WHERE n.i % 2 = 0 DELETE n")
    summary = load(db, mapping(FILMS, "title,year,cast\nAlien,1979,Weaver|Hurt\n"))
    assert (summary.new_nodes, summary.new_relationships) == (1, 1)
    assert edges(db) == [
        ("Hurt", "Alien", {"billing": 2, "role": "Kane"}),
        ("Weaver", "Alien", {"billing": 1}),
    ]
    assert nodes(db, "Movie") == [{"id": "Alien", "year": 1979, "seen": True}]
    assert len(nodes(db, "Other")) == 25
    assert not db.read("SHOW INDEXES YIELD name WHERE name STARTS WITH 'hetfs_key'")


@pytest.mark.parametrize("indexed", [False, True])
def test_a_key_that_the_databases_nodes_share_is_refused(db, mapping, indexed):
    db.write("CREATE (:User {id: 'u'}), (:User {id: 'u'})")
    if indexed:
        db.write("CREATE INDEX plain FOR (n:User) ON (n.id)")
    with pytest.raises(HetFSError, match='2 User nodes whose id is "u"'):
        load(db, mapping(PLAYS, grid(2)))


def test_a_failure_says_what_was_written_and_a_rerun_completes_it(db, mapping, monkeypatch):
    monkeypatch.setattr(row_writer, "BATCH", 1)
    db.write("CREATE CONSTRAINT mine FOR (n:Movie) REQUIRE n.year IS UNIQUE")
    file = mapping(FILMS, "title,year,cast\nAlien,1979,Weaver\nMad Max,1979,Gibson\n")
    with pytest.raises(HetFSError, match=r'"Mad Max" of t.csv, line 3: .*1 of 4 nodes and 0 of 2 relationships'):
        load(db, file)
    db.write("DROP CONSTRAINT mine")
    assert load(db, file).new_nodes == 3
    assert len(edges(db)) == 2


@pytest.fixture(params=["constrained", "no right to constrain"])
def rights(request, monkeypatch):
    """Community Edition has no roles, so the refusal that a publisher gets is raised in the server's place."""

    def refuse(db, keyed):
        raise Forbidden("Schema operations are not allowed")

    if request.param != "constrained":
        monkeypatch.setattr(ingest, "_constrain", refuse)


@pytest.mark.parametrize(
    ("stored", "given", "expected"),
    [
        ([1, 2], ["1", "1.0", "3", "4.0", "007", "x"], [1, 2, 3, 4, "007", "x"]),
        ([1.0, 2.5, 1e-5], ["1", "2.50", "1e-05", "3"], [1.0, 2.5, 1e-5, 3.0]),
        ([1, "1", "a", "b", -2], ["1", "-2", "5"], [1, "1", "a", "b", -2, "5"]),
        ([2**53], [str(2**53 + 1), str(2**64)], [2**53, 2**53 + 1, str(2**64)]),
        ([Date(2024, 5, 8), True], ["2024-05-08", "true"], [Date(2024, 5, 8), True]),
    ],
)
def test_keys_join_the_nodes_that_hold_them_as_other_types(db, mapping, rights, stored, given, expected):
    db.write("UNWIND $keys AS key CREATE (:User {id: key}), (:Artist {id: key})", keys=stored)
    file = mapping(PLAYS, "user,artist\n" + "".join(f"{key},{key}\n" for key in given))
    first, again = load(db, file), load(db, file)
    for label in ("User", "Artist"):
        assert sorted(repr(node["id"]) for node in nodes(db, label)) == sorted(map(repr, expected))
    assert (first.new_nodes, again.new_nodes, again.new_relationships) == (2 * (len(expected) - len(stored)), 0, 0)
    assert len(edges(db)) == first.new_relationships == len(set(given) - {"1.0"})
    assert all(user == artist for user, artist, _ in edges(db))


def test_numbers_in_a_data_frame_join_keys_that_are_text(db):
    db.write("CREATE (:Item {sku: '1'}), (:Item {sku: '2'})")
    frame = pd.DataFrame({"sku": [1, 2, None, 3], "shop": list("abcd")})
    with stage(frame, node="Item.sku=sku", link="Shop=shop") as staged:
        write_graph(db, staged)
    assert [row["sku"] for row in db.read("MATCH (i:Item)--(:Shop) RETURN i.sku AS sku ORDER BY sku")] == list("123")
    assert len(nodes(db, "Item")) == 3


@pytest.mark.parametrize(
    ("setup", "message"),
    [
        ("CREATE CONSTRAINT FOR (n:Movie) REQUIRE n.year IS UNIQUE", 'the Movie "Max" of t.csv, line 4: .*year'),
        ("CREATE (:Actor {id: 'twin'}), (:Actor {id: 'twin'})", '2 Actor nodes whose id is "twin"'),
    ],
)
def test_a_refused_load_leaves_a_prepared_database_as_it_was(db, graph, mapping, setup, message):
    def state():
        constraints = db.read("SHOW CONSTRAINTS YIELD name RETURN name ORDER BY name")
        return constraints, db.read("MATCH (n) RETURN properties(n) ORDER BY elementId(n)")

    sketch(db, "Star:s IN Film:f Film:g")
    db.write(setup)
    with warnings.catch_warnings(action="ignore"):  # of the shared key
        graph.prepare()
    before = state()
    with pytest.raises(HetFSError, match=message) as refusal:
        graph.load(mapping(FILMS, "title,year,cast\nAlien,1979,W\nHeat,1995,P\nMax,1979,G\nUp,2009,A\n"))
    assert "again" not in str(refusal.value)
    assert state() == before
    assert list(graph.similar("f")["key"]) == ["g"]


def test_a_refused_relationship_is_named(db, mapping):
    db.write("CREATE CONSTRAINT FOR ()-[r:LISTENED]-() REQUIRE r.ticket IS UNIQUE")
    with pytest.raises(HetFSError, match=r'the LISTENED from "u" to "b" of t.csv, line 3: .*ticket'):
        load(db, mapping(PLAYS + 'properties = ["ticket"]', "user,artist,ticket\nu,a,1\nu,b,1\n"))


def test_the_databases_names_reach_a_message_as_text(db, graph):
    db.write("CREATE CONSTRAINT hetfs_key_old FOR (n:Item) REQUIRE n.`a\x1b[2J` IS UNIQUE")
    db.write("CREATE (:Item {`a\x1b[2J`: '17'})")
    with pytest.warns(HetFSWarning, match="may stay apart") as warned:
        graph.load(pd.DataFrame({"sku": ["a"], "shop": ["b"]}), node="Item=sku", link="Shop=shop")
    db.write("CREATE (:`B\x1b[2J` {id: '\x1b'}), (:`B\x1b[2J` {id: '\x1b'})")
    with pytest.raises(HetFSError, match="cannot be their key") as refusal:
        ingest.index_keys(db, [ingest.KeyedLabel("B\x1b[2J", "id")], [])
    assert "\x1b" not in f"{warned[0].message}{refusal.value}"


KILLED = """
import os, sys
from hetfs_neo4j.jobs import load, row_writer
from hetfs_neo4j.loading import stage
from hetfs_neo4j.store.connection import Connection
row_writer.BATCH = 20
auth = os.environ["TEST_USER"], os.environ["TEST_PASSWORD"]
load.write_graph(Connection.open(sys.argv[2], auth, None), stage(sys.argv[1]))
"""


def test_a_killed_load_is_completed_by_the_next(db, server, mapping):
    file = mapping(PLAYS + 'count_rows = "n"', grid(70))
    environment = os.environ | dict(zip(("TEST_USER", "TEST_PASSWORD"), server[1], strict=True))
    with subprocess.Popen([sys.executable, "-c", KILLED, file, server[0]], env=environment) as client:
        while client.poll() is None and not db.read("MATCH ()-[r]->() RETURN count(r) AS n")[0]["n"]:
            pass
        client.kill()
    assert 0 < load(db, file).new_relationships < 4900
    assert [edge[2] for edge in edges(db)] == [{"n": 1}] * 4900


def test_two_loads_at_once_give_one_graph(db, mapping):
    file = mapping(PLAYS, grid(70))
    with ThreadPoolExecutor(2) as pool:
        summaries = list(pool.map(lambda _: load(db, file), range(2)))
    assert len(edges(db)) == sum(summary.new_relationships for summary in summaries) == 4900


def test_work_grows_linearly_between_hubs(db, mapping):
    def hits(plan):
        assert "Scan" not in plan["operatorType"]
        return plan.get("dbHits", 0) + sum(hits(child) for child in plan.get("children", []))

    def per_pair(size):
        load(db, mapping(PLAYS, grid(size)))
        keys = [str(i) for i in range(size)]
        pairs = {"near": sorted(keys * size), "far": keys * size, "keys": keys, "values": [{}] * size**2}
        user, artist = ingest.KeyedLabel("User", "id"), ingest.KeyedLabel("Artist", "id")
        queries = (
            ingest.node_query(user),
            ingest.relationship_query(ingest.KeyedRelationship(user, "LISTENED", True, artist)),
        )
        with db._session(write=True) as session:
            return sum(hits(session.run("PROFILE " + query, pairs).consume().profile) for query in queries) / size**2

    small = per_pair(17)
    assert per_pair(55) < 1.1 * small


@pytest.mark.skipif(not os.environ.get("HETFS_TEST_SLOW"), reason="starts a second server: set HETFS_TEST_SLOW=1")
@pytest.mark.own_server
def test_a_server_with_little_transaction_memory(mapping, tmp_path):
    server = ManagedServer("small", home=tmp_path / "home", settings={"db.memory.transaction.max": "4m"})
    try:
        endpoint = server.start()
        with closing(Connection.open(endpoint.uri, (endpoint.user, endpoint.password), None)) as db:
            assert load(db, mapping(PLAYS + 'count_rows = "n"', grid(448))).new_relationships == 200_704
            assert db.read("MATCH ()-[r]->() RETURN sum(r.n) AS n") == [{"n": 200_704}]
    finally:
        server.stop()
