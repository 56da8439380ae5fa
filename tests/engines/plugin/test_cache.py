"""The plugin's cache is never stale, is bounded, and is not shared with roles that may not read all of it."""

import pytest

from helpers.graphs import pairs, sketch
from helpers.plugin_calls import as_limited_role, count_reads, scores, status
from hetfs_neo4j import HetFSError

ASK = "MATCH (m {key: 'm1'}) CALL hetfs.similar(m, null, {k: 100}) YIELD node, score RETURN node.key AS key, score"
DOUBLE_WEIGHT = "MATCH ({key: 'a1'})-[r]->({key: 'm2'}) SET r.hetfs_weight = 2 * r.hetfs_weight"
ADD_ROLE = "MATCH (a {key: 'a1'}), (m {key: 'm9'}) CREATE (a)-[:ACTED_IN]->(m)"


@pytest.fixture
def before(db, graph):
    """Prepare a small graph, fill the cache from it, and return the scores of `ASK`."""
    sketch(
        db,
        """Actor:a1 ACTED_IN Movie:m1 Movie:m2
        Actor:a2 ACTED_IN Movie:m1 Movie:m3
        Director:d1 DIRECTED Movie:m1 Movie:m4
        Director:d9 DIRECTED Movie:m9""",
    )
    graph.prepare()
    initial = scores(db.read(ASK))
    assert initial.keys() == {"m2", "m3", "m4"}
    return initial


def reads_for(db, expected):
    """Check the scores of `ASK`, and return how often the call went to the store."""

    def check_scores():
        assert scores(db.read(ASK)) == pytest.approx(expected)

    return count_reads(db, check_scores)


def test_a_commit_drops_only_what_it_touched(db, before):
    assert reads_for(db, before) == 0
    db.write("MATCH (d {key: 'd9'}) SET d.neverSeenBefore = 1 CREATE (:NeverSeenBefore)")
    assert reads_for(db, before) == 0
    db.write(DOUBLE_WEIGHT)
    assert reads_for(db, before | {"m2": 2 * before["m2"]}) == 3  # the two nodes, and the actor's row


def test_every_kind_of_write_is_seen(db, before):
    expected = dict(before)
    for write, changes in {
        ADD_ROLE: {"m9": before["m2"]},
        "MATCH (a {key: 'a2'}) SET a.hetfs_content = 2": {"m3": 4 * before["m3"]},
        "MATCH (a {key: 'a2'}) REMOVE a.hetfs_content": {"m3": before["m3"]},
        "MATCH (m {key: 'm9'}) REMOVE m:Movie": {"m9": 0},
        "MATCH (m {key: 'm9'}) SET m:Movie": {"m9": before["m2"]},
        "MATCH ({key: 'a1'})-[r]->({key: 'm9'}) SET r.hetfs_written = 'Movie'": {"m9": 0},
        "MATCH ({key: 'a1'})-[r]->({key: 'm2'}) DELETE r": {"m2": 0},
        "MATCH (a {key: 'a2'}) DETACH DELETE a": {"m3": 0},
        "MATCH (r:HetfsRelation {type: 'DIRECTED'}) SET r.user_contribution = 3 * r.contribution": {
            "m4": 3 * before["m4"]
        },
    }.items():
        db.write(write)
        expected = {key: score for key, score in (expected | changes).items() if score}
        assert scores(db.read(ASK)) == pytest.approx(expected), write
    db.write("MATCH (a {key: 'm1'}), (b {key: 'm9'}) CREATE (a)-[:IN]->(:Genre)<-[:IN]-(b)")
    assert scores(db.read(ASK)).keys() == {"m4", "m9"}


def test_a_transaction_sees_its_own_writes_and_nobody_else_does(db, before):
    with db.transaction(commit=False) as run:
        run(DOUBLE_WEIGHT)
        run("MATCH (a {key: 'm1'}), (b {key: 'm9'}) CREATE (a)-[:IN]->(:Genre)<-[:IN]-(b)")
        inside = scores(run(ASK))
        assert (inside["m2"], inside.keys()) == (pytest.approx(2 * before["m2"]), {"m9", *before})
        assert reads_for(db, before) == 0
    assert reads_for(db, before) == 0
    with pytest.raises(HetFSError, match='starts with "G"'):
        db.read("RETURN hetfs.path('MGM')")


def test_a_commit_that_was_not_heard_of_drops_everything(db, before):
    db.write("CALL hetfs.probe.unheard($write)", write=DOUBLE_WEIGHT)
    assert status(db)["nodes"] == 0
    after = before | {"m2": 2 * before["m2"]}
    assert reads_for(db, after) > 0
    assert reads_for(db, after) == 0


def test_what_a_trigger_adds_to_a_commit_is_seen(db, before):
    with pytest.raises(HetFSError):
        db.write("CALL hetfs.probe.triggered($write, 'RETURN 1 / 0')", write=DOUBLE_WEIGHT)
    assert reads_for(db, before) == 0
    db.write("CALL hetfs.probe.triggered('CREATE ()', $trigger)", trigger=DOUBLE_WEIGHT)
    assert reads_for(db, before | {"m2": 2 * before["m2"]}) == 3
    db.write("CALL hetfs.probe.unheard($write)", write=DOUBLE_WEIGHT)  # the failed commit is not waited for
    assert status(db)["cap"] > status(db)["nodes"] == 0


def test_a_stream_that_outlives_a_write_caches_nothing_of_it(db, graph):
    """Cypher takes each row of the ranking only after the row before has removed the label of all films."""
    sketch(db, "\n".join(f"Actor:a{n} ACTED_IN Movie:m1 Movie:other{n}" for n in range(1, 10)))
    graph.prepare()
    db.write("MATCH (a:Actor) SET a.hetfs_content = toInteger(right(a.key, 1))")  # ties would be read all at once
    steps = [[["ACTED_IN"], "INCOMING", ["Actor"], []], [["ACTED_IN"], "OUTGOING", ["Movie"], []]]
    with db.transaction(commit=False) as run:
        rows = run(
            """MATCH (m {key: 'm1'}) OPTIONAL MATCH (other WHERE other.key STARTS WITH 'other')
            WITH m, collect(other) AS others CALL hetfs.internal.rank([m], $plan) YIELD node
            FOREACH (other IN others | REMOVE other:Movie) RETURN node.key""",
            plan={"start": "Movie", "routes": [[1.0, steps]], "norm": "NONE"},
        )
    assert 0 < len(rows) < 9  # the stream did read after the write
    assert len(db.read(ASK)) == 9


def test_a_role_with_limits_neither_reads_nor_fills_the_cache(db, before):
    for _ in ("warm", "cold"):
        rows = as_limited_role(db, ASK, hidden_type="DIRECTED", denied_checks="allowsTraverseAllRelTypes")
        assert scores(rows).keys() == {"m2", "m3"}
        db.write("MATCH (n) WHERE n.key IS NOT NULL SET n.seen = rand()")
    assert scores(db.read(ASK)) == before
    assert as_limited_role(db, "CALL hetfs.status()")[0]["nodes"] > 0
    for checks in ("allowsTraverseAllLabels", ".*Read(PropertyAllLabels|AllMatchingNode).*", ".*Read.*All.*Rel.*"):
        assert as_limited_role(db, "CALL hetfs.status()", denied_checks=checks)[0]["nodes"] == 0


def test_denying_any_one_property_key_limits_a_role(db, before):
    """The newest keys have ids beyond the number of keys, because Neo4j's internal keys take ids too."""
    shares_cache = db.read(
        """CALL db.propertyKeys() YIELD propertyKey
        CALL hetfs.probe.deniedKey('CALL hetfs.status()', propertyKey) YIELD row
        RETURN propertyKey, row.cap > 0 AS shares"""
    )
    assert {"propertyKey": "hetfs_weight", "shares": False} in shares_cache
    assert [row["propertyKey"] for row in shares_cache if row["shares"]] == []
    db.write(DOUBLE_WEIGHT)
    cached_nodes = status(db)["nodes"]
    db.read("CALL hetfs.probe.deniedKey($query, 'hetfs_weight')", query=ASK)
    assert status(db)["nodes"] == cached_nodes
    assert reads_for(db, before | {"m2": 2 * before["m2"]}) == 3


def test_a_role_that_sees_no_constraints_does_not_decide_the_keys_of_others(db, graph):
    db.write("CREATE CONSTRAINT FOR (m:Movie) REQUIRE m.code IS UNIQUE")
    sketch(db, "Actor:a1 ACTED_IN Movie:m1 Movie:m2 Movie:m3")
    db.write("MATCH (m:Movie) SET m.code = 9 - toInteger(right(m.key, 1))")
    graph.prepare()
    as_limited_role(db, ASK, denied_checks="allowsShowConstraint")
    assert [row["key"] for row in db.read(ASK)] == ["m3", "m2"]


def test_an_idle_cache_makes_room_for_another_database(db, before):
    needed = status(db)["bytes"]
    try:
        db.write("CALL hetfs.probe.cap($cap)", cap=str(needed))
        (beside,) = db.read("CALL hetfs.probe.besideAnotherDatabase('CALL hetfs.status()')")
        assert beside["row"]["bytes"] <= beside["row"]["cap"] == needed // 2
        assert status(db)["cap"] == needed
    finally:
        db.write("CALL hetfs.probe.cap('')")


def test_the_listener_copies_old_values_only_where_neo4j_insists(db, before):
    """Deleting the embeddings fits the limit, but a copy of them does not. Neo4j 5 makes one for any listener."""
    db.write("WITH [i IN range(1, 1536) | rand()] AS e UNWIND range(1, 400) AS i CREATE (:Chunk {embedding: e})")
    delete = "MATCH (chunk:Chunk) WITH chunk LIMIT $batch DELETE chunk"
    version = db.read("CALL dbms.components() YIELD versions RETURN versions[0] AS version")[0]["version"]
    try:
        db.write("CALL hetfs.probe.memoryLimit($bytes)", bytes=16 << 20)
        if version.startswith("5."):
            with pytest.raises(HetFSError, match="more memory"):
                db.write(delete, batch=400)
            for _ in range(4):
                db.write(delete, batch=100)
        else:
            db.write(delete, batch=400)
    finally:
        db.write("CALL hetfs.probe.memoryLimit(0)")
    assert db.read("MATCH (chunk:Chunk) RETURN chunk") == []


def test_answers_are_the_same_beyond_the_cap(db, graph):
    db.write(
        """UNWIND range(1, 30) AS a CREATE (actor:Actor) WITH actor, a UNWIND range(a, 600, a) AS m
        MERGE (movie:Movie {key: 'm' + (m - a + 1)}) CREATE (actor)-[:ACTED_IN]->(movie)"""
    )
    graph.prepare()
    ask = ASK.replace("null", "'MAMAM'")
    expected, needed = db.read(ask), status(db)["bytes"]
    try:
        for cap in (needed // 3, 0):
            db.write("CALL hetfs.probe.cap($cap)", cap=str(cap))
            db.write("MATCH (a:Actor) SET a.seen = rand()")
            assert db.read(ask) == expected
            assert status(db)["bytes"] <= status(db)["cap"] <= cap
    finally:
        db.write("CALL hetfs.probe.cap('')")


def test_the_cached_sums_of_a_hub_end_with_a_commit_far_from_it(db, graph, plugged):
    db.write(
        """UNWIND [0, 1] AS v CREATE (venue:Venue) WITH venue, v UNWIND range(1, 140) AS p
        MERGE (author:Author {key: 'a' + p * (v + 1) % 37}) CREATE (author)-[:WROTE]->(:Paper)-[:IN]->(venue)"""
    )
    graph.prepare()
    best_keys = []
    for write in ("RETURN 1", "MATCH ({key: 'a5'})-[r]->() SET r.hetfs_weight = 9"):
        db.write(write)
        for source, options in (("a1", {}), ("a2", {}), ("a2", {"structure": 2}), ("a2", {"weighted": False})):
            expected = pairs(graph.similar(source, "APVPA", **options))
            assert pairs(plugged.similar(source, "APVPA", **options)) == [(k, pytest.approx(s)) for k, s in expected]
        best_keys.append(plugged.similar("a1", "APVPA")["key"][0])
    assert best_keys[0] != best_keys[1] == "a5"


def test_a_follower_is_told_which_nodes_were_edited(db, before):
    keys = {
        int(row["id"].rpartition(":")[2]): row["key"]
        for row in db.read("MATCH (n) RETURN elementId(n) AS id, n.key AS key")
    }
    (first,) = db.read("CALL hetfs.touched('of an earlier start')")
    assert first["nodes"] is None
    token = first["token"]
    for write, edited in {
        "RETURN 1": set(),
        ADD_ROLE: {"a1", "m9"},
        DOUBLE_WEIGHT: set(),
        "MATCH (meta:HetfsMeta) SET meta.revision = 'next'": set(),
        "MATCH ({key: 'a1'})-[r]->({key: 'm2'}) SET r.billing = 1": {"a1", "m2"},
        "MATCH ({key: 'a1'})-[r]->({key: 'm2'}) REMOVE r.billing": {"a1", "m2"},
        "MATCH (a {key: 'a1'}) SET a.born = 1950": {"a1"},
        "MATCH (a {key: 'a1'}) SET a.born = 1951": {"a1"},
        "MATCH (a {key: 'a1'}) SET a.hetfs_content = 3": set(),
        "MATCH (a {key: 'a1'}) REMOVE a.born": {"a1"},
        "MATCH (a {key: 'a2'}) SET a:Star": {"a2"},
        "MATCH ({key: 'a2'})-[r]->({key: 'm3'}) DELETE r": {"a2", "m3"},
        "MATCH (d {key: 'd9'}) DETACH DELETE d": {"d9", "m9"},
        f'CALL hetfs.probe.unheard("{DOUBLE_WEIGHT}")': None,
    }.items():
        db.write(write)
        token, nodes = db.read("CALL hetfs.touched($token)", token=token)[0].values()
        assert (None if nodes is None else {keys[node] for node in nodes}) == edited, write
