"""One throwaway Neo4j for the whole run. NEO4J_URI is never used."""

import logging
import os
import secrets
import shutil
import sys
import warnings
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from helpers import ROOT
from helpers.graphs import empty
from hetfs_neo4j.store.connection import Connection

_NEEDS = {"server": "server", "data": "data", "raced": "own_server", "strict": "own_server"}

# A server that one test starts is gone before Java's optimising compiler would pay off. Without that compiler, Java
# keeps less room for compiled code than Cypher's planner needs. Not verifying bytecode takes a fifth off each start.
_SHORT_LIVED_JAVA = (
    "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=240m "
    "-XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote"
)
# The shared server spends many minutes planning queries, so it does gain from that compiler. The serial collector
# leaves the other core to the other tests.
_SHARED_SERVER_JAVA = "-XX:TieredStopAtLevel=4 -XX:-UseG1GC -XX:+UseSerialGC -Xms512m -Xmn256m"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """A test gets the marker of each thing that its fixtures need."""
    for item in items:
        for fixture in _NEEDS.keys() & set(item.fixturenames):
            item.add_marker(_NEEDS[fixture])
        if item.get_closest_marker("own_server"):
            item.add_marker("server")


@pytest.fixture(scope="session", autouse=True)
def isolated(tmp_path_factory):
    """Keep the user's own servers and stores out of reach."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("NEO4J_")]:
            patch.delenv(name)
        patch.setenv("HETFS_HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("HETFS_COMPILE", "wait")  # or SciPy would answer, where the kernels are to be tested
        patch.setenv("JAVA_TOOL_OPTIONS", _SHORT_LIVED_JAVA)
        yield


def docker_answers():
    import docker

    try:
        return docker.from_env(timeout=3).ping()
    except (docker.errors.DockerException, OSError):
        return False


@pytest.fixture(scope="session")
def server(isolated, tmp_path_factory):
    """The URI and the (user, password) of a container where Docker answers, else of a managed server."""
    from hetfs_neo4j.server import ManagedServer, plugin
    from hetfs_neo4j.server.releases import RELEASES

    version = os.environ.get("HETFS_TEST_NEO4J", "5.26.30")
    kept_home = os.environ.get("HETFS_TEST_HOME")  # a server there stays up, so that the next run starts at once
    home = Path(kept_home) / version if kept_home else tmp_path_factory.mktemp("server")
    managed = ManagedServer("tests", home=home, version=version)
    plugins, probe = managed.folder / "plugins", ROOT / "tests" / "helpers" / "Probe.java"
    probe_jar = plugins / "probe.jar"
    if not probe_jar.exists() or probe_jar.stat().st_mtime < probe.stat().st_mtime:
        managed.stop()
        plugins.mkdir(parents=True, exist_ok=True)
        plugin.build([probe], RELEASES[version], probe_jar)
    if not kept_home and docker_answers():
        from testcontainers.community.neo4j import Neo4jContainer

        shutil.copyfile(plugin.cached_jar(RELEASES[version]), plugins / "hetfs.jar")
        password = secrets.token_hex(16)
        container = Neo4jContainer(f"neo4j:{version}", password=password)
        container.with_env("NEO4J_dbms_usage__report_enabled", "false")
        container.with_env("NEO4J_dbms_security_procedures_unrestricted", plugin.PROCEDURES)
        container.with_volume_mapping(plugins, "/plugins")
        container.ports = {container.port: ("127.0.0.1", None)}
        with container:
            yield container.get_connection_url(), ("neo4j", password)
        return
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("_JAVA_OPTIONS", _SHARED_SERVER_JAVA)  # unlike JAVA_TOOL_OPTIONS, it overrides the arguments
            endpoint = managed.start()
        yield endpoint.uri, (endpoint.user, endpoint.password)
    finally:
        if not kept_home:
            managed.stop()


@pytest.fixture
def db(server):
    """A connection to the emptied database."""
    connection = Connection.open(*server, None)
    empty(connection)
    yield connection
    connection.close()


@pytest.fixture
def graph(server, db):
    """It asks in plain Cypher, as on a server that takes no plugins."""
    from hetfs_neo4j import HetFS

    with HetFS.connect(uri=server[0], auth=server[1], plugin=False) as connected:
        yield connected


@pytest.fixture
def plugged(server, db):
    """The same database, asked through the plugin."""
    from hetfs_neo4j import HetFS

    with HetFS.connect(uri=server[0], auth=server[1], plugin=True) as connected:
        yield connected


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("HETFS_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data sets are absent: set HETFS_DATA")
    return folder


@pytest.fixture
def hetfs(server, monkeypatch, capsys):
    """Runs the command in this process, on the test server, and gives what it printed."""
    from hetfs_neo4j.cli import main

    monkeypatch.setenv("NEO4J_URI", server[0])
    monkeypatch.setenv("NEO4J_PASSWORD", server[1][1])
    log = logging.getLogger("hetfs_neo4j")

    def run(*arguments, fails=False):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["hetfs", *map(str, arguments)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as ended:
            main()
        log.handlers.clear()
        log.setLevel(logging.NOTSET)
        printed = capsys.readouterr()
        assert bool(ended.value.code) == fails, printed.err
        return printed

    return run


@pytest.fixture(params=["cypher", "plugin", "memory"])
def engine(request):
    """Turns a prepared `graph` into the thing to ask, once for each engine."""
    if request.param == "plugin":
        return lambda graph: request.getfixturevalue("plugged")
    return lambda graph: graph if request.param == "cypher" else graph.snapshot()
