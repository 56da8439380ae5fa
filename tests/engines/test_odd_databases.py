"""Odd but legal databases: every engine gives the same answer or the same refusal, and a refusal changes nothing."""

import math
from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from helpers.graphs import pairs
from hetfs_neo4j import HetFSError
from hetfs_neo4j.store.quoting import quote

LABELS = [(), ("Item",), ("Item",), ("Item",), ("Item", "On sale"), ("Shop",), ("Shop", "Item")]
NOON = datetime(2024, 5, 8, 12, tzinfo=UTC)
VALUES = {
    "id": [None, 1, "1", 2, 3.0, "x", "X", True, date(2020, 1, 2), [7], math.nan],
    "name": [None, None, "Ann", "ann", "2", ["Bo", "Cy"], [], 4.5, ""],
    "at": [None, NOON, NOON.astimezone(timezone(timedelta(hours=9))), date(2024, 5, 9), "2024", 5, math.nan, [1]],
}
SOURCES = ["1", 2, 3, "3.0", "x", "true", "2020-01-02", "Ann", "Bo", "nobody"]
PATHS = [None, None, "Item-[R]-Item", "I-[R|S]-I-[R|S]-I", "Item-[S]-Shop"]
CONDITIONS = [None, None, "at>=2024", "at!=5", "at<=2024-05-08T12:00Z", "at>x"]

nodes = st.tuples(
    st.sampled_from(LABELS), st.fixed_dictionaries({name: st.sampled_from(values) for name, values in VALUES.items()})
)
links = st.tuples(
    st.integers(0, 5), st.sampled_from("RS"), st.integers(0, 5), st.sampled_from([1, 2.5, None, math.nan])
)


def build(db, drawn_nodes, drawn_links):
    """Replace the database's content with the drawn graph, in one query text so that Neo4j plans it once.

    Returns the ids.
    """
    labelled = [
        f"FOREACH (_ IN [x IN row[0] WHERE x = '{label}'] | SET n:{quote(label)})"
        for label in ("Item", "On sale", "Shop")
    ]
    joined = [
        f"FOREACH (_ IN [x IN [link[1]] WHERE x = '{kind}'] | CREATE (a)-[:{kind} {{w: link[3]}}]->(b))"
        for kind in "RS"
    ]
    db.write("MATCH (n) DETACH DELETE n")
    return db.write(
        f"""UNWIND $nodes AS row CREATE (n) SET n = row[1] {" ".join(labelled)} WITH collect(n) AS made
        UNWIND $links AS link WITH made, link, made[link[0]] AS a, made[link[2]] AS b {" ".join(joined)}
        RETURN DISTINCT [n IN made | elementId(n)] AS ids""",
        nodes=[[list(labels), values] for labels, values in drawn_nodes],
        links=list(map(list, drawn_links)),
    )[0]["ids"]


def stored(db):
    """Return every node and relationship with its properties, in a form that can be compared."""
    rows = db.read("MATCH (n) OPTIONAL MATCH (n)-[r]->() RETURN elementId(n), n {.*}, elementId(r), r {.*}")
    return sorted(
        repr([sorted(part.items()) if isinstance(part, dict) else part for part in row.values()]) for row in rows
    )


def outcome(ask, *arguments, **options):
    """Return a query's ranking as (key, score) pairs, or "refused" if it raises `HetFSError`."""
    try:
        return pairs(ask(*arguments, **options))
    except HetFSError:
        return "refused"


@pytest.mark.generated
@pytest.mark.filterwarnings("ignore::hetfs_neo4j.HetFSWarning")
def test_all_engines_agree(db, graph):
    seen = []

    @settings(max_examples=25, phases=[Phase.generate])
    @given(st.lists(nodes, min_size=6, max_size=6), st.lists(links, min_size=8, max_size=14), st.data())
    def agree(drawn_nodes, drawn_links, data):
        ids = build(db, [(("Item",), {"id": "first", "at": 6}), *drawn_nodes[1:]], drawn_links)
        before = stored(db)
        try:
            graph.prepare(
                **data.draw(st.sampled_from([{}, {"weight": "R.w"}, {"key": "Item.id"}, {"key": "Shop.id,at"}]))
            )
        except HetFSError:
            assert stored(db) == before
            graph.prepare()
        before, snapshot = stored(db), graph.snapshot(properties="at")
        for _ in range(6):
            source, paths = data.draw(st.sampled_from(ids * 3 + SOURCES)), data.draw(st.sampled_from(PATHS))
            options = {"where": data.draw(st.sampled_from(CONDITIONS)), "normalize": data.draw(st.integers(0, 3)) == 3}
            expected = outcome(snapshot.similar, source, paths, **options)
            seen.append(expected)
            if expected != "refused":  # nodes that share a key and tie have the same row
                expected = [(key, pytest.approx(score, rel=1e-9)) for key, score in expected]
            assert outcome(graph.similar, source, paths, **options) == expected
        assert stored(db) == before

    agree()
    assert "refused" in seen
    assert sum(isinstance(ranking, list) and bool(ranking) for ranking in seen) > 15
