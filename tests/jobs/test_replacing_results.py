"""`all_pairs(write=...)` checks first, and replaces results source by source."""

import socket
from collections import defaultdict

import pytest

from helpers.graphs import sketch
from hetfs_neo4j import HetFSError
from hetfs_neo4j.engines.memory import parallel
from hetfs_neo4j.store.connection import Connection, Unreachable

FILMS = [f"m{at}" for at in range(8)]


@pytest.fixture
def written(db, graph):
    """Eight films that share actors, with two results stored for each."""
    sketch(db, "\n".join(f"Actor:a{at} IN " + " ".join(f"Movie:{film}" for film in FILMS[at:]) for at in range(4)))
    graph.prepare()
    assert graph.all_pairs("MAM", 2, write="SIM") == 16
    return stored(db)


def stored(db):
    """Return each source's stored SIM results as (rank, key) pairs, by the source's key."""
    by_source = defaultdict(list)
    query = "MATCH (a)-[r:SIM]->(b) RETURN a.key AS source, r.rank AS rank, b.key AS key ORDER BY rank"
    for row in db.read(query):
        by_source[row["source"]].append((row["rank"], row["key"]))
    return dict(by_source)


def test_a_refused_call_commits_nothing(db, graph, written, monkeypatch):
    monkeypatch.setattr(parallel, "_CLUSTER_WAIT", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        refusals = [
            ({"threads": 0}, "threads"),
            ({"threads": "2"}, "threads"),
            ({"scheduler": ""}, "scheduler"),
            ({"scheduler": f"tcp://127.0.0.1:{closed.getsockname()[1]}"}, "Cannot reach a Dask"),
            ({"write": " "}, "write"),
            ({"write": "HETFS_X"}, "write"),
            ({"where": "nothing>1"}, "nothing"),
            ({"paths": "MXM"}, "X"),
        ]
        before = db.current_bookmark()
        for arguments, message in refusals:
            with pytest.raises(HetFSError, match=message):
                graph.all_pairs(**{"paths": "MAM", "write": "SIM"} | arguments)
    assert db.current_bookmark() == before
    assert stored(db) == written


@pytest.mark.parametrize("fault", [Unreachable("Cannot reach Neo4j."), KeyboardInterrupt()])
def test_a_failure_leaves_each_source_its_old_results_or_its_new_ones(db, graph, written, monkeypatch, caplog, fault):
    batches, write = [], Connection.write

    def fail_at_the_third_batch(connection, query, /, **parameters):
        if "rankings" in parameters:
            batches.append(parameters["rankings"])
            if len(batches) == 3:
                raise fault
        return write(connection, query, **parameters)

    with monkeypatch.context() as patch:
        patch.setattr(Connection, "write", fail_at_the_third_batch)
        with pytest.raises(type(fault)):
            graph.all_pairs("MAM", 3, write="SIM", threads=1)
    assert "either all of its earlier SIM results or all of its new ones; 4 of 8 sources" in f"{fault}{caplog.text}"
    mixed = stored(db)
    assert graph.all_pairs("MAM", 3, write="SIM") == 24
    new = stored(db)
    assert [mixed[film] == new[film] for film in FILMS].count(True) == 4
    assert [mixed[film] == written[film] for film in FILMS].count(True) == 4


@pytest.mark.filterwarnings("ignore::hetfs_neo4j.HetFSWarning")
def test_a_source_with_no_results_any_more_loses_its_old_ones(db, graph, written):
    db.write("MATCH ({key: 'm0'})<-[r:IN]-() DELETE r")
    db.write("MATCH (m {key: 'm1'}) REMOVE m:Movie SET m:Draft")
    assert graph.all_pairs("MAM", 2, write="SIM") == 12
    assert sorted(stored(db)) == FILMS[2:]
