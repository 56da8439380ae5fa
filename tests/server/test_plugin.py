"""Building the plugin, and how a managed store gets it or does without."""

import json
import zipfile

import pandas as pd
import pytest
from typer.testing import CliRunner

from hetfs_neo4j import HetFS, HetFSError, HetFSWarning
from hetfs_neo4j.cli import app
from hetfs_neo4j.server import ManagedServer, plugin


def hetfs_plugin(*arguments):
    """Run `hetfs plugin` with some arguments in this process."""
    return CliRunner().invoke(app, ["plugin", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.own_server
@pytest.mark.parametrize(("release", "java"), [("5.26", 17), ("2026.08.1", 21)])
def test_the_jar_fits_the_oldest_java_of_its_release(tmp_path, release, java):
    hetfs_plugin("build", "-o", tmp_path, "--neo4j", release)
    with zipfile.ZipFile(tmp_path / "hetfs.jar") as jar:
        assert plugin.version() in jar.read("META-INF/MANIFEST.MF").decode()
        assert jar.read("hetfs/Procedures.class")[7] - 44 == java


@pytest.mark.own_server
def test_a_missing_folder_is_made(tmp_path):
    for output, jar in {"a/plugins/mine.jar": "a/plugins/mine.jar", "b/plugins/": "b/plugins/hetfs.jar"}.items():
        hetfs_plugin("build", "-o", tmp_path / output)
        assert zipfile.is_zipfile(tmp_path / jar)
    with pytest.raises(HetFSError, match=r"Cannot make the folder.*mine\.jar"):
        hetfs_plugin("build", "-o", tmp_path / "a/plugins/mine.jar/hetfs.jar")


def test_another_release_is_refused():
    with pytest.raises(HetFSError, match=r"4\.4.*Choose from: 2026\.08, 5\.26"):
        hetfs_plugin("build", "--neo4j", "4.4")


@pytest.fixture
def store(tmp_path, monkeypatch):
    """The default managed store of an empty home, not yet started."""
    monkeypatch.setenv("HETFS_HOME", str(tmp_path))
    yield ManagedServer()
    ManagedServer().stop()


def start_with_one_warning(store, reason):
    """Start a store, and check that it warns once that it runs without the plugin, for the given reason."""
    with pytest.warns(HetFSWarning, match=f"without the plugin.*{reason}") as warned:
        store.start()
    assert len(warned) == 1


@pytest.mark.own_server
def test_a_store_answers_without_the_plugin_and_gets_it_when_it_can(store, tmp_path, monkeypatch):
    """The cases share one store, because each start takes long."""
    bad = tmp_path / "Bad.java"
    bad.write_text("neither Java nor a jar")
    with monkeypatch.context() as patch:
        patch.setattr(plugin, "version", lambda: "of-another-release")
        patch.setattr(plugin, "sources", lambda release: [bad])
        start_with_one_warning(store, "Syntax error")
        graph = HetFS.connect()
    with graph:
        graph.load(pd.DataFrame({"film": ["m1", "m2"], "actor": "a"}), node="Movie=film", link="Actor=actor")
        expected = graph.similar("m1", "MAM")
        assert list(expected["key"]) == ["m2"]
        with pytest.raises(HetFSError, match=r"no HetFS plugin.*hetfs server stop neo4j"):
            HetFS.connect(plugin=True)  # a server that is in use is not restarted

    record = json.loads((store.folder / "server.json").read_text())
    del record["plugin"]  # as release 0.1.0 left it
    (store.folder / "server.json").write_text(json.dumps(record))
    with HetFS.connect(plugin=True) as graph:
        assert list(graph.similar("m1", "MAM")["score"]) == pytest.approx(list(expected["score"]))
        store.stop()
        monkeypatch.setattr(plugin, "cached_jar", lambda release: bad)
        start_with_one_warning(store, "did not start with it")
        assert graph.similar("m1", "MAM").equals(expected)
