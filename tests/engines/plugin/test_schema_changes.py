"""The plugin's schema follows new labels and relationships, at a cost that follows what changed."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from helpers.plugin_calls import as_limited_role, count_reads
from hetfs_neo4j import HetFSError

FILMS = 300
RELATIONSHIPS = 3 * FILMS
SIMILAR_TO_M1 = "MATCH (m:Movie {key: 'm1'}) CALL hetfs.similar(m, 'MAM') YIELD node RETURN node.key"
MAKE_DIRECTOR = "MATCH (a:Actor {key: 'a1'}) SET a:Director"
ACTING_DIRECTOR = """MATCH (a {key: 'a1'}) CALL hetfs.similar(a, 'Director-[ACTED_IN]-Movie') YIELD node
    RETURN node.key AS key ORDER BY key"""
FILMS_OF_A1 = [{"key": "m1"}, {"key": "m2"}]


@pytest.fixture(autouse=True)
def ring(db, graph):
    """Prepare a ring in which actor i plays in films i and i + 1, and director i makes film i. Warm the cache."""
    db.write(
        """UNWIND range(0, $films - 1) AS i
        CREATE (m:Movie {key: 'm' + i, i: i})<-[:DIRECTED]-(:Director {key: 'd' + i})
        WITH collect(m) AS films UNWIND range(0, $films - 1) AS i
        WITH i, films[i] AS m, films[(i + 1) % $films] AS next
        CREATE (m)<-[:ACTED_IN]-(:Actor {key: 'a' + i})-[:ACTED_IN]->(next)""",
        films=FILMS,
    )
    graph.prepare()
    assert len(db.read(SIMILAR_TO_M1)) == 2


def commit_unobserved(db, query):
    """Commit a write that the plugin is not told of, so that it has to find the change from the counts."""
    db.write("CALL hetfs.probe.unheard($query)", query=query)


def test_a_relabelled_node_opens_its_paths_until_the_label_goes(db):
    with db.transaction(commit=False) as run:
        run(MAKE_DIRECTOR)
        assert run(ACTING_DIRECTOR) == FILMS_OF_A1
    assert db.read("RETURN hetfs.path('MDM')")
    for commit in (db.write, lambda query: commit_unobserved(db, query)):
        commit(MAKE_DIRECTOR)
        with pytest.raises(HetFSError, match="several readings"):  # before any refused step has caused a scan
            db.read("RETURN hetfs.path('MDM')")
        assert db.read(ACTING_DIRECTOR) == as_limited_role(db, ACTING_DIRECTOR, denied_checks=".*AllLabels")
        assert db.read(ACTING_DIRECTOR) == FILMS_OF_A1
        db.write("MATCH (a:Actor {key: 'a1'}) REMOVE a:Director")
        assert db.read("RETURN hetfs.path('MDM')")  # it has one reading again


def test_a_link_that_no_count_shows_is_found_by_one_scan(db):
    commit_unobserved(db, f"{MAKE_DIRECTOR} WITH a MATCH (d {{key: 'd9'}}) REMOVE d:Director")
    assert as_limited_role(db, ACTING_DIRECTOR, denied_checks=".*AllLabels") == FILMS_OF_A1
    assert db.read(ACTING_DIRECTOR) == FILMS_OF_A1
    db.write("MATCH (a:Actor {key: 'a1'}) SET a.seen = true")

    def ask_for_a_missing_step():
        with pytest.raises(HetFSError, match="no such relationship"):
            db.read("RETURN hetfs.path('Actor-[DIRECTED]-Movie')")

    assert count_reads(db, ask_for_a_missing_step) == 0


def test_a_label_change_costs_the_relationships_of_its_node(db):
    db.write("MATCH (a:Actor {key: 'a1'}) SET a.vip = true")
    after_property = count_reads(db, lambda: db.read(SIMILAR_TO_M1))
    for change in ("SET a:Vip", "REMOVE a:Vip"):
        db.write(f"MATCH (a:Actor {{key: 'a1'}}) {change}")
        assert count_reads(db, lambda: db.read(SIMILAR_TO_M1)) == after_property + 2


def test_callers_share_one_update_of_the_schema(db):
    db.write("MATCH (m:Movie) SET m:Vip")

    def ask_at_once():
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(db.read, ["RETURN hetfs.path('Vip-Actor')"] * 8))

    assert count_reads(db, ask_at_once) == RELATIONSHIPS


def test_writers_share_the_update_too_but_not_their_writes(db):
    db.write("MATCH (m:Movie) SET m:Vip")

    def write_and_ask():
        with db.transaction(commit=False) as run:
            run("MATCH (m:Movie {key: 'm1'}) CREATE (m)-[:IN]->(:Genre)")
            assert run("RETURN hetfs.path('Vip-Genre') AS path") == [{"path": "Vip-[IN]->Genre"}]

    assert count_reads(db, write_and_ask) > RELATIONSHIPS
    assert count_reads(db, write_and_ask) < 5
    with pytest.raises(HetFSError, match='no label "Genre"'):
        db.read("RETURN hetfs.path('Vip-Genre')")


@pytest.mark.parametrize("write", ["CREATE (m)-[:SIMILAR]->(node)", "SET node:Suggested", "SET m.best = node.key"])
def test_a_write_after_each_call_costs_the_same_for_every_source(db, write):
    def reads_for_sources(sources):
        with db.transaction(commit=False) as run:
            query = f"MATCH (m:Movie) WHERE m.i < $sources CALL hetfs.similar(m, 'MAM') YIELD node {write}"
            return count_reads(db, lambda: run(query, sources=sources))

    assert reads_for_sources(FILMS) < 4.5 * reads_for_sources(FILMS // 4)
    assert db.read("CALL hetfs.probe.privateCatalogs()") == [{"count": 0}]


def test_a_transaction_sees_its_own_contributions_row_by_row(db):
    with db.transaction(commit=False) as run:
        rows = run(
            """MATCH (a:Movie {key: 'm1'}), (b:Movie {key: 'm2'}), (relation:HetfsRelation {type: 'ACTED_IN'})
            UNWIND [1, 3] AS mu CALL (a, b, relation, mu) {
                SET relation.user_contribution = mu RETURN hetfs.score(a, b, 'MAM') AS score
            } RETURN score"""
        )
    assert rows[1]["score"] == pytest.approx(3 * rows[0]["score"]) != 0


def test_a_large_transaction_sees_a_link_that_one_more_relationship_makes(db):
    many = "MATCH (m:Movie) CREATE (m)-[:LIKE]->(m) WITH count(*) AS n WITH hetfs.path('Movie-[LIKE]-Movie') AS path"
    one_more = "MATCH (a {key: $a}), (b {key: $b}) CREATE (a)-[:LIKE]->(b)"
    with db.transaction(commit=False) as run:
        assert run(f"{many} {one_more} WITH a RETURN hetfs.path('Actor-[LIKE]-Actor')", a="a1", b="a2")
        run(one_more, a="d1", b="d9")
        run(one_more, a="d2", b="d9")
        rows = run("MATCH (d {key: 'd1'}) CALL hetfs.similar(d) YIELD node RETURN node.key")
    assert rows == [{"node.key": "d2"}]


def test_a_limited_role_scans_once_for_all_rows(db):
    db.write("MATCH (a:Actor {key: 'a1'}), (m:Movie {key: 'm7'}) CREATE (a)-[:ACTED_IN]->(m)")

    def reads_for_rows(rows):
        query = f"MATCH (m:Movie) WHERE m.i < {rows} RETURN hetfs.score(m, m, 'MAM')"
        return count_reads(db, lambda: as_limited_role(db, query, denied_checks="allowsTraverseAllLabels"))

    assert reads_for_rows(1) > 2 * FILMS
    assert reads_for_rows(21) == reads_for_rows(1) + 20  # each further row reads only its own node
