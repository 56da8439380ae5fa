"""Loading a new managed store with Neo4j's importer. HETFS_TEST_SLOW=1 adds the later Neo4j."""

import logging
import os
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import pytest

from helpers.first_loads import everything, merge_and_prepare, odd_data
from hetfs_neo4j import HetFS
from hetfs_neo4j.jobs import load as job
from hetfs_neo4j.jobs.connect import connect_managed
from hetfs_neo4j.jobs.first_load import NewGraph, import_into, offline_import
from hetfs_neo4j.model.blocks import NodeBlock
from hetfs_neo4j.server import VERSIONS, ManagedServer, database_swap
from hetfs_neo4j.server.import_files import ImportFiles, NotImportable
from hetfs_neo4j.server.importer import NotImported, OfflineImport
from hetfs_neo4j.server.record import Record

KILLED = """
from hetfs_neo4j.cli import main
from hetfs_neo4j.jobs.first_load import offline_import
offline_import.SMALLEST_IMPORT = 0
main()
"""


@pytest.fixture(params=VERSIONS if os.environ.get("HETFS_TEST_SLOW") else VERSIONS[:1])
def store(request, tmp_path, monkeypatch):
    """One that was never started, and to which even a small load is imported."""
    monkeypatch.setenv("HETFS_HOME", str(tmp_path / "a home é"))
    monkeypatch.setattr(offline_import, "SMALLEST_IMPORT", 0)
    server = ManagedServer("new", version=request.param)
    if request.param != VERSIONS[0]:
        Record(request.param).write(server.folder / "server.json")
    yield server
    server.stop()


@pytest.mark.own_server
def test_a_running_store_is_replaced_only_while_nobody_uses_it(store, db, caplog):
    caplog.set_level(logging.INFO, "hetfs_neo4j")
    with odd_data() as staged, closing(connect_managed("new")) as ours:
        pid, new = store.pid, NewGraph(staged)
        with HetFS.connect(database="new"):
            assert not import_into(ours, new)
        with ours.transaction(commit=False):  # as another thread might have
            assert not import_into(ours, new)
        assert caplog.text.count("another client is using") == 2

        with ours.disconnected():
            work = OfflineImport(store)
            with work.built(new.nodes(), new.links()), closing(connect_managed("new")) as late:
                with pytest.raises(NotImported, match="is using"):
                    work.put_in_place()
                late.write("CREATE (n) DELETE n CREATE (:Mine)")
                late.close()
                with pytest.raises(NotImported, match="has written"):
                    work.put_in_place()
        assert not import_into(ours, new)
        assert ours.write("MATCH (n:Mine) DELETE n RETURN count(*) AS kept") == [{"kept": 1}]
        assert store.pid == pid

        loaded, _ = merge_and_prepare(db, staged)
        assert job.load(ours, staged).loaded == loaded
        assert store.pid != pid
        assert everything(ours) == everything(db)
        assert store.status().version == store.version
        assert not list(store.folder.glob("import*"))

        pid = store.pid
        assert job.load(ours, staged).loaded.new_relationships == 0
        assert store.pid == pid


@pytest.mark.own_server
def test_a_killed_import_leaves_nothing_and_the_next_needs_one_start(store, tmp_path, caplog):
    caplog.set_level(logging.INFO, "hetfs_neo4j")
    (tmp_path / "t.csv").write_text("film,cast\nAlien,Weaver|Hurt\nAliens,Weaver\n")
    flags = ["load", tmp_path / "t.csv", "--node", "Movie=film", "--link", "Actor=cast", "--database", "new"]
    with subprocess.Popen([sys.executable, "-c", KILLED, *flags]) as command:
        while command.poll() is None and not (database_swap.import_folder(store.folder) / "data").exists():
            time.sleep(0.01)
        command.kill()
    assert command.returncode != 0
    assert not database_swap.has_database(store.folder)

    with odd_data() as staged:
        job.load_managed("new", staged)
    assert "Importing" in caplog.text
    assert caplog.text.count("Starting Neo4j") == 1
    assert not list(store.folder.glob("import*"))
    with HetFS.connect(database="new", plugin=True) as graph:
        assert len(graph.similar("1", "Person-Club-Person")) == 6
        assert not graph.refresh().changed
        assert graph.clean().nodes == 34


@pytest.mark.parametrize("started", [False, True])
@pytest.mark.parametrize("renames", range(5))
def test_a_replacement_that_is_cut_short_leaves_one_whole_database(tmp_path, monkeypatch, started, renames):
    parts = [Path("data", part, "neo4j", "file") for part in ("databases", "transactions")]
    for folder, text in [(database_swap.import_folder(tmp_path), "new"), *[(tmp_path, "old")] * started]:
        for part in parts:
            (folder / part).parent.mkdir(parents=True)
            (folder / part).write_text(text)
    allowed, rename = iter(range(renames)), Path.rename
    with monkeypatch.context() as patch, suppress(StopIteration):
        patch.setattr(Path, "rename", lambda *paths: (next(allowed), rename(*paths))[1])
        database_swap.replace_database(tmp_path)
    database_swap.finish_replacement(tmp_path)
    found = [(tmp_path / part).read_text() for part in parts if (tmp_path / part).exists()]
    assert found == (["new"] * 2 if renames > started else ["old"] * 2 * started)
    assert not (tmp_path / "imported").exists()


@pytest.mark.parametrize(
    "columns",
    [
        {"a:int": [1]},
        {"a": [1, 1.5]},
        {"a": [1, True]},
        {"a": [[]]},
        {"a": [["x"], "x"]},
        {"a": [["x", ""]]},
        {"a": [["x\x1fy"]]},
        {"a": ["\x00"]},
        {"a": ["\ud800"]},
        {"a": ["x" * 600_000], "b": ["x" * 600_000]},
    ],
)
def test_what_the_importer_would_change_is_not_given_to_it(tmp_path, columns):
    with pytest.raises(NotImportable):
        ImportFiles(tmp_path).add_nodes(NodeBlock(range(len(next(iter(columns.values())))), "A", {}, columns))
