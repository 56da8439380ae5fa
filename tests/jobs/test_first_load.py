"""A load into an empty database gives what merging and `prepare` give."""

import pytest

from helpers.first_loads import everything, merge_and_prepare, odd_data
from helpers.graphs import empty
from hetfs_neo4j import HetFSError, HetFSWarning
from hetfs_neo4j.jobs import load as job
from hetfs_neo4j.jobs.first_load import NewGraph, new_graph
from hetfs_neo4j.loading import stage
from hetfs_neo4j.store.connection import Unreachable
from hetfs_neo4j.store.state.meta import read_meta
from hetfs_neo4j.store.writing import creation
from hetfs_neo4j.store.writing.ingest import KeyedLabel

EDGES = '[[table]]\nfiles = "{}"\n[[table.relationship]]\ntype = "R"\n'
EDGES += 'from = {{ label = "A", key = "a" }}\nto = {{ label = "B", key = "b" }}\n'


def test_it_stores_what_merging_and_prepare_do(db, monkeypatch):
    monkeypatch.setattr(new_graph, "BATCH", 10)
    with odd_data("Odd `film`: \\u0060", "SAW (it)", **{"a:b": [], "whole": "mixed", "nul": "\x00"}) as staged:
        loaded, prepared = merge_and_prepare(db, staged)
        expected = everything(db)
        empty(db)
        with monkeypatch.context() as patch:
            patch.delattr(job, "_merge_and_prepare")
            report = job.load(db, staged)
        assert everything(db) == expected
        assert report.loaded == loaded
        assert str(report.prepared).split(" in ")[0] == str(prepared).split(" in ")[0]
        assert prepared.terms
        assert "x" in read_meta(db).namesakes

        weights = "MATCH ()-[r]->() RETURN elementId(r) AS id, r.hetfs_weight ORDER BY id"
        before = db.read(weights), read_meta(db).terms_digest
        again = job.load(db, staged).loaded
        assert (again.new_nodes, again.new_relationships) == (0, 0)
        assert (db.read(weights), read_meta(db).terms_digest) == before


def test_one_that_is_cut_short_is_completed_by_the_next(db, graph, monkeypatch):
    def lost(*_, **__):
        raise Unreachable("Cannot reach Neo4j.")

    with odd_data() as staged:
        with monkeypatch.context() as patch:
            patch.setattr(creation, "create_links", lost)
            with pytest.raises(HetFSError, match=r"35 of 35 nodes and 0 of .*Run it again"):
                job.load(db, staged)
        with pytest.raises(HetFSError, match="has not finished"):
            graph.similar("club")
        graph.prepare()
        assert not db.read("MATCH (n) WHERE n.hetfs_degree_KNOWS IS NOT NULL RETURN n")
        job.load(db, staged)
        completed = everything(db)
        empty(db)
        job.load(db, staged)
        assert everything(db) == completed


def test_only_a_database_with_no_node_and_no_other_rule_is_blank(db, graph):
    keys = [KeyedLabel("A", "id")]
    db.write("CREATE CONSTRAINT hetfs_lock IF NOT EXISTS FOR (n:HetfsLock) REQUIRE n.id IS UNIQUE")
    db.write("CREATE CONSTRAINT FOR (n:A) REQUIRE n.id IS UNIQUE")
    assert creation.is_blank(db, keys)
    assert not creation.is_blank(db, [KeyedLabel("A", "name")])
    db.write("CREATE ()")
    assert not creation.is_blank(db, keys)


def test_weights_that_are_missing_or_unchecked(db, graph, tmp_path):
    (tmp_path / "one.csv").write_text("a,b,w\n1,1,2\n1,2,\n2,2,4\n")
    (tmp_path / "two.csv").write_text("a,b,w\n3,1,heavy\n")
    weighed = "version = 1\n" + EDGES.format("one.csv") + 'weight = "w"\n'
    (tmp_path / "m.toml").write_text(weighed + EDGES.format("two.csv") + 'properties = ["w"]')
    with stage(tmp_path / "m.toml") as staged:
        assert not NewGraph(staged).is_plain
    (tmp_path / "m.toml").write_text(weighed)
    with pytest.warns(HetFSWarning, match='1 of 3 R relationships have no "w", and take the mean'):
        graph.load(tmp_path / "m.toml")
    stored = db.read("MATCH ()-[r]->() RETURN r.w AS w, r.hetfs_weight AS weight ORDER BY weight")
    assert [tuple(row.values()) for row in stored] == [(2, pytest.approx(2 / 3)), (None, 1), (4, pytest.approx(4 / 3))]
