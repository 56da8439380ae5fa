"""Times reach a snapshot and its file from every kind of value, and a value that is no time is named."""

import numpy as np
import pytest

from hetfs_neo4j import HetFSError, HetFSWarning, Snapshot
from hetfs_neo4j.engines.memory.index.arrays import side_matrix, side_times
from hetfs_neo4j.store.state.meta import read_meta

DAY = 86_400


def rate(db, *times):
    """Let the user "u" rate the films "0", "1" and so on, at the times that these Cypher expressions give."""
    ratings = [f", (u)-[:RATED {{at: {time}}}]->(:Film {{key: '{film}'}})" for film, time in enumerate(times)]
    db.write(f"CREATE (u:User {{key: 'u'}}){''.join(ratings)}")


def times_of(snapshot, kind):
    """Return the times of a type's edges by the keys of their ends, and check that both directions agree."""
    index = snapshot._engine.index
    keys, directions = index.keys.to_pylist(), []
    for incoming in (0, 1):
        side = 2 * index.types.index(kind) + incoming
        if side_times(index, side) is None:
            return None
        edges = side_matrix(index.graph, side).tocoo()
        pairs = [
            (keys[row + index.graph.sides[side, 0]], keys[column]) for row, column in zip(*edges.coords, strict=True)
        ]
        times = [None if np.isnan(time) else time for time in side_times(index, side)]
        directions.append({pair[::-1] if incoming else pair: time for pair, time in zip(pairs, times, strict=True)})
    assert directions[0] == directions[1]
    return directions[0]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["3", "-1.5", "'7'"], [3, -1.5, 7]),
        (
            ["date('1970-01-02')", "datetime('1970-01-01T02:00+01:00')", "localdatetime('1970-01-03')"],
            [DAY, 3600, 2 * DAY],
        ),
        (["'1970-01-02 00:00:00.000'", "'1971'", "date('1970-01-03')"], [DAY, 365 * DAY, 2 * DAY]),
    ],
)
def test_numbers_dates_and_texts_are_times(db, graph, values, expected):
    rate(db, *values)
    before = db.current_bookmark()
    assert times_of(graph.snapshot(time="rated.at"), "RATED") == {("u", str(i)): t for i, t in enumerate(expected)}
    assert db.current_bookmark() == before


def test_prepared_times_reach_the_file_with_the_latest_of_parallel_relationships(db, graph, hetfs, tmp_path):
    rate(db, "5", "null", "' '")
    db.write("MATCH (u:User), (f:Film {key: '0'}) UNWIND [9, null, 2] AS at CREATE (u)-[:RATED {at: at}]->(f)")
    assert '3 of 6 RATED relationships have no "at"' in hetfs("prepare", "--time", "RATED.at").err
    graph.snapshot().save(tmp_path / "timed.hetfs")
    expected = {("u", "0"): 9, ("u", "1"): None, ("u", "2"): None}
    assert times_of(Snapshot.open(tmp_path / "timed.hetfs"), "RATED") == expected
    graph.prepare(reset=True)
    assert times_of(graph.snapshot(), "RATED") is None


def test_the_time_of_a_node_is_that_of_its_relationships(db, graph):
    db.write(
        """CREATE (c:Customer {key: 'c'})-[:ORDER]->(:Order {key: 'o', day: 4})-[:HAS]->(p:Product {key: 'p'}),
        (c)-[:LIKES]->(p), (:Product {key: 'q', about: 'red wine'}) SET p.about = 'red tea'"""
    )
    snapshot = graph.snapshot(time="order.day", text="Product.about")
    assert [times_of(snapshot, kind) for kind in ("ORDER", "HAS", "LIKES")] == [{("c", "o"): 4}, {("o", "p"): 4}, None]


@pytest.mark.parametrize(
    ("values", "time", "message"),
    [
        (["'2020-01-01'", "'last week'"], "RATED.at", '1 of 2 RATED relationships: one has "last week"'),
        (["1", "2", "date('2020-01-01')"], "RATED.at", "one has a date, where the others have numbers"),
        (["true"], "RATED.at", "one has True"),
        (["[1, 2]"], "RATED.at", "ISO text"),
        (["1"], "RATED.att", 'Did you mean "at"'),
        (["1"], "RATES.at", 'Did you mean "RATED"'),
        (["1"], ["RATED.at", "RATED.on"], "Keep one"),
    ],
)
def test_what_is_no_time_is_refused_before_anything_is_written(db, graph, values, time, message):
    rate(db, *values)
    for method in (graph.prepare, graph.snapshot):
        with pytest.raises(HetFSError, match=message):
            method(time=time)
    assert read_meta(db).state is None


def test_a_bad_time_that_is_written_later_stops_no_query(db, graph):
    rate(db, "1", "2")
    graph.prepare(time="RATED.at")
    db.write("MATCH ()-[r {at: 2}]->() SET r.at = 'soon'")
    with pytest.warns(HetFSWarning, match="counts as missing"):
        assert times_of(graph.snapshot(), "RATED") == {("u", "0"): 1, ("u", "1"): None}
