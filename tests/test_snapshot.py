"""Taking, saving and keeping snapshots."""

import json
import pickle
import struct
from copy import deepcopy
from dataclasses import replace

import psutil
import pytest
from joblib import Parallel, delayed

from helpers.graphs import VECTORS, create, install, pairs, sketch, skewed, sources_of
from hetfs_neo4j import HetFSError, HetFSWarning, Snapshot


def test_an_unprepared_database_is_weighed_in_memory_and_left_alone(db, graph):
    vector = VECTORS["tangle"]
    create(db, vector["nodes"], vector["relationships"])
    everything = "MATCH (n) OPTIONAL MATCH (n)-[r]->() RETURN n {.*}, r {.*}"
    before = db.read(everything)
    snapshot = graph.snapshot(**sources_of(vector))
    assert db.read(everything) == before
    for query in vector["queries"]:
        expected = [(key, pytest.approx(score, rel=1e-8)) for key, score in query["ranking"]]
        assert pairs(snapshot.similar(query["source"], query["paths"])) == expected


def test_a_snapshot_estimates_the_weights_of_new_nodes_as_a_live_query_does(db, graph):
    install(db, graph, VECTORS["films"])
    db.write("MATCH (m {key: 'm1'}), (a {key: 'a5'}) CREATE (m)<-[:ACTED_IN]-(a)-[:ACTED_IN]->(:Movie {key: 'new'})")
    db.write("MATCH (m {key: 'm1'}), (n {key: 'lonely'}) CREATE (m)-[:SET_IN]->(:City {key: 'c'})<-[:SET_IN]-(n)")
    with pytest.warns(HetFSWarning, match="prepare"):
        snapshot = graph.snapshot()
    live = pairs(graph.similar("m1", depth=2))
    assert {"new", "lonely"} <= dict(live).keys()
    assert pairs(snapshot.similar("m1", depth=2)) == [(key, pytest.approx(score)) for key, score in live]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """The path of a saved snapshot of a generated graph."""
    path = tmp_path_factory.mktemp("snapshots") / "papers.hetfs"
    skewed().save(path)
    return path


def test_a_file_answers_as_the_snapshot_did(saved, tmp_path):
    opened = Snapshot.open(saved)
    assert opened.similar("n3", depth=2).equals(skewed().similar("n3", depth=2))
    opened.save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == saved.read_bytes()


def test_a_graph_with_no_edges_can_be_saved(db, graph, tmp_path):
    sketch(db, "Movie:m")
    graph.snapshot().save(tmp_path / "s")
    assert Snapshot.open(tmp_path / "s").similar("m").empty


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "cut short"),
        (lambda data: data[:20], "cut short"),
        (lambda data: data[:-1], "cut short"),
        (lambda data: data[:9000] + bytes([data[9000] ^ 1]) + data[9001:], "damaged"),
        (lambda data: data[:24] + struct.pack("<Q", 7) + data[32:], "damaged"),
        (lambda data: b"title,year\n" * 9, "not a HetFS snapshot"),
        (lambda data: data[:8] + struct.pack("<I", 2) + data[12:], "format 2"),
    ],
)
def test_a_bad_file_is_refused(saved, tmp_path, damage, message):
    (tmp_path / "bad").write_bytes(damage(saved.read_bytes()))
    with pytest.raises(HetFSError, match=message):
        Snapshot.open(tmp_path / "bad")


def test_arrays_that_point_outside_are_refused_despite_their_checksum(saved, tmp_path):
    index = Snapshot.open(saved)._engine.index
    Snapshot(replace(index, graph=index.graph._replace(neighbours=index.graph.neighbours + 9999))).save(tmp_path / "s")
    with pytest.raises(HetFSError, match="damaged"):
        Snapshot.open(tmp_path / "s")


def test_a_snapshot_can_be_pickled_copied_and_sent_to_workers(saved):
    opened = Snapshot.open(saved)
    expected = opened.similar("n3", "APVPA")
    for copy in (pickle.loads(pickle.dumps(opened)), deepcopy(opened)):
        assert copy.similar("n3", "APVPA").equals(expected)
    (frozen,) = Parallel(2, max_nbytes=100)([delayed(Snapshot.similar)(opened, "n3", "APVPA")])
    assert frozen.equals(expected)


def test_where_an_open_file_could_not_be_replaced_it_is_not_kept_open(saved, tmp_path, monkeypatch):
    monkeypatch.setattr("hetfs_neo4j.engines.memory.index.file.MAPPED", False)
    (tmp_path / "s").write_bytes(saved.read_bytes())
    opened = Snapshot.open(tmp_path / "s")
    assert str(tmp_path / "s") not in [file.path for file in psutil.Process().open_files()]
    opened.save(tmp_path / "s")
    assert opened.similar("n3").equals(Snapshot.open(saved).similar("n3"))


def test_a_missing_file_or_folder_is_named(saved, tmp_path):
    with pytest.raises(HetFSError, match="Cannot open"):
        Snapshot.open(tmp_path / "none")
    with pytest.raises(HetFSError, match="Cannot write"):
        Snapshot.open(saved).save(tmp_path / "none" / "s")


def test_the_command_keeps_its_snapshot_until_something_changes(db, graph, hetfs):
    def ask(*flags):
        """Run the command, and return whether it read the graph again, and the keys that it ranked."""
        done = hetfs("similar", "m1", "-p", "MAM", "--engine", "memory", "--format", "json", *flags)
        return "Reading nodes" in done.err, {row["key"] for row in json.loads(done.out)}

    install(db, graph, VECTORS["films"])
    ranked = {"m2", "m3", "m4", "m6"}
    assert [ask(), ask(), ask("--refresh")] == [(True, ranked), (False, ranked), (True, ranked)]
    graph.prepare()
    assert ask() == (True, ranked)
    db.write("MATCH (a {key: 'a1'}), (m {key: 'm5'}) CREATE (a)-[:ACTED_IN]->(m)")
    assert [ask(), ask()] == [(True, ranked | {"m5"}), (False, ranked | {"m5"})]
