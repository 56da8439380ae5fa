"""Kills, rivals and transient errors, on a server of its own: TLS, another database name, little transaction memory."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import trustme

from helpers.graphs import empty, pairs
from hetfs_neo4j import HetFS, HetFSError, HetFSWarning
from hetfs_neo4j.server import ManagedServer
from hetfs_neo4j.store.connection import Connection
from hetfs_neo4j.store.ids import id_of
from hetfs_neo4j.store.state.lock import exclusively

PAPERS = 12_000
TIME_LIMIT = {"db.transaction.timeout": "8s", "db.transaction.monitor.check.interval": "100ms"}
# The hetfs command, but it gives up on a killed server after 2 s and not 30.
IMPATIENT_COMMAND = """
from hetfs_neo4j.cli import main
from hetfs_neo4j.store.connection import retrying_for

with retrying_for(2):
    main()
"""


class StrictServer:
    """A managed server with TLS, a database named "papers" and 4 MB of transaction memory, and helpers to reach it."""

    def __init__(self, folder):
        authority = trustme.CA()
        certificate = authority.issue_cert("127.0.0.1", "localhost")
        certificate.private_key_pem.write_to_path(folder / "private.key")
        certificate.cert_chain_pems[0].write_to_path(folder / "public.crt")
        authority.cert_pem.write_to_path(folder / "authority.pem")
        self.folder = folder
        self.start()

    def start(self, **more):
        """Start the server with any further settings, and connect `db` to it."""
        settings = {
            "initial.dbms.default_database": "papers",
            "db.memory.transaction.max": "4m",
            "server.bolt.tls_level": "OPTIONAL",
            "dbms.ssl.policy.bolt.enabled": "true",
            "dbms.ssl.policy.bolt.base_directory": self.folder.as_posix(),
            "dbms.ssl.policy.bolt.client_auth": "NONE",
        }
        self.server = ManagedServer("strict", home=self.folder, settings=settings | more)
        endpoint = self.server.start()
        self.uri, self.auth = endpoint.uri, (endpoint.user, endpoint.password)
        self.db = Connection.open(self.uri, self.auth, "papers")

    def kill(self):
        """Kill the server, and wait until it has gone and freed its ports."""
        java = psutil.Process(self.server.pid)
        java.kill()
        java.wait(60)

    def connect(self):
        return HetFS.connect(self.uri, self.auth, "papers")

    def command(self, *arguments):
        """Start a `hetfs` command on this server in a process of its own, with its stderr piped."""
        login = {"NEO4J_URI": self.uri, "NEO4J_PASSWORD": self.auth[1], "NEO4J_DATABASE": "papers"}
        return subprocess.Popen(
            [sys.executable, "-c", IMPATIENT_COMMAND, *map(str, arguments)],
            env=os.environ | login,
            stderr=subprocess.PIPE,
            text=True,
        )

    def wait_for(self, query):
        """Wait until a query returns any row."""
        deadline = time.monotonic() + 120
        while not self.db.read(query):
            assert time.monotonic() < deadline, query
            time.sleep(0.02)


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    running = StrictServer(tmp_path_factory.mktemp("strict"))
    yield running
    running.server.stop()


@pytest.fixture(scope="module")
def mapping(tmp_path_factory):
    folder = tmp_path_factory.mktemp("papers")
    rows = [f"a{at * step % 997},p{at},{step},{1 + at % 5}" for at in range(1, PAPERS) for step in (1, 2) if at % 997]
    (folder / "wrote.csv").write_text("\n".join(["author,paper,position,pages", *rows]))
    (folder / "papers.toml").write_text(
        'version = 1\n[[table]]\nfiles = "wrote.csv"\n[[table.relationship]]\ntype = "WROTE"\nrank = "position"\n'
        'from = { label = "Author", key = "author" }\nto = { label = "Paper", key = "paper" }\n'
        'properties.pages = { type = "integer" }'
    )
    return folder / "papers.toml"


def assert_weights_are_exact(graph):
    """Assert that the stored weights are those that the stored settings give, and that querying gives no warning."""
    fresh = graph.snapshot(types="WROTE")
    stored = graph.snapshot().similar_many(None, "APA")
    assert list(stored["score"]) == pytest.approx(list(fresh.similar_many(None, "APA")["score"]))
    assert pairs(graph.similar("a1", "APA")) == [
        (key, pytest.approx(s)) for key, s in pairs(fresh.similar("a1", "APA"))
    ]


def test_a_server_killed_during_a_load(strict, mapping):
    empty(strict.db)
    with strict.command("load", mapping) as loading:
        strict.wait_for("MATCH ()-[r:WROTE]->() RETURN 1 LIMIT 1")
        strict.kill()
        said = loading.stderr.read()
    assert loading.returncode == 1
    assert "again" in said
    assert "Traceback" not in said
    strict.start()
    with strict.connect() as graph:
        with pytest.raises(HetFSError, match="has not finished"):
            graph.similar("a1", "APA")
        report = graph.load(mapping)
        assert report.prepared.edges == len(mapping.with_name("wrote.csv").read_text().splitlines()) - 1
        assert strict.db.read("MATCH ()-[r]->() RETURN count(r) AS n") == [{"n": report.prepared.edges}]
        assert_weights_are_exact(graph)


@pytest.fixture
def loaded(strict, mapping):
    """A connection to the strict server, with the papers loaded and prepared."""
    with strict.connect() as graph:
        if not strict.db.read("MATCH (m:HetfsMeta {state: 'ready'}) RETURN 1"):
            graph.load(mapping)
        yield graph


@pytest.mark.parametrize("victim", ["client", "server"])
def test_a_kill_during_prepare(strict, loaded, victim):
    option, value = ("weight", "WROTE.pages") if victim == "client" else ("rank", "WROTE.position")
    with strict.db.transaction(commit=False) as hold:  # keeps prepare from getting past the last relationship
        hold(f"MATCH ()-[r:WROTE]->() WITH r ORDER BY {id_of('r')} DESC LIMIT 1 SET r.held = true")
        preparing = strict.command("prepare", f"--{option}", value)
        strict.wait_for("MATCH (m:HetfsMeta {state: 'preparing'}) RETURN 1")
        (preparing if victim == "client" else strict).kill()
        preparing.communicate()
    assert preparing.returncode != 0
    if victim == "server":
        strict.start()
    with strict.connect() as graph:
        with pytest.warns(HetFSWarning, match="cut short"):
            graph.similar("a1", "APA")
        assert graph.prepare(**{option: value}).edges
        assert_weights_are_exact(graph)


@pytest.mark.parametrize("victim", ["client", "server"])
def test_a_kill_during_refresh(strict, loaded, victim):
    hub = "MATCH (p:Paper) WITH p ORDER BY p.id LIMIT 8 MERGE (a:Author {id: $id}) CREATE (a)-[:WROTE $values]->(p)"
    strict.db.write(hub, id=victim, values={"position": 1, "pages": 3})
    with strict.db.transaction(commit=False) as hold:  # keeps refresh from getting past the new author
        hold("MATCH (a:Author {id: $id}) SET a.held = true", id=victim)
        refreshing = strict.command("refresh")
        strict.wait_for("SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked'")
        (refreshing if victim == "client" else strict).kill()
        refreshing.communicate()
    assert refreshing.returncode != 0
    if victim == "server":
        strict.start()
    with strict.connect() as graph:
        assert graph.refresh().changed
        true = dict(pairs(graph.snapshot(types="WROTE").similar(victim, "APAPA", k=10_000)))
        assert len(true) > 8
        assert dict(pairs(graph.similar(victim, "APAPA", k=10_000))) == pytest.approx(true, rel=0.02)
        graph.prepare()


def test_two_prepares_at_once_do_not_mix(strict, loaded):
    def prepare(options):
        with strict.connect() as graph:
            return graph.prepare(**options).generation

    with ThreadPoolExecutor(2) as pool:
        generations = list(pool.map(prepare, [{"weight": "WROTE.pages"}, {"rank": "WROTE.position"}]))
    assert strict.db.read("MATCH (m:HetfsMeta) RETURN m.generation AS g")[0]["g"] in generations
    assert_weights_are_exact(loaded)


def test_a_deadlock_is_tried_again(strict, caplog):
    """The rival holds more locks, so Neo4j ends our transaction and not the rival's."""
    caplog.set_level("DEBUG", "hetfs_neo4j.store")
    db = strict.db
    db.write("UNWIND range(0, 20) AS i CREATE (:Pad {i: i})")
    ours = "MATCH (a:Pad {i: 0}) SET a.x = 1 WITH a MATCH (b:Pad {i: 1}) SET b.x = 1"
    with db.transaction() as rival:
        rival("MATCH (n:Pad) WHERE n.i > 0 SET n.x = 2")
        writer = threading.Thread(target=db.write, args=[ours])
        writer.start()
        strict.wait_for("SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked'")
        rival("MATCH (n:Pad {i: 0}) SET n.x = 2")
    writer.join()
    assert "trying again" in caplog.text
    assert db.write("MATCH (n:Pad) WITH n, n.x AS x DELETE n RETURN count(CASE x WHEN 1 THEN 1 END) AS n") == [{"n": 2}]


def test_an_encrypted_routed_connection(strict, loaded, monkeypatch):
    uri = strict.uri.replace("bolt://", "neo4j+s://")
    with pytest.raises(HetFSError, match="Cannot reach"):  # its certificate is not trusted yet
        HetFS.connect(uri, strict.auth, "papers")
    monkeypatch.setenv("SSL_CERT_FILE", str(strict.folder / "authority.pem"))
    with HetFS.connect(uri, strict.auth) as graph:
        assert "papers" in repr(graph)
        assert pairs(graph.similar("a1", "APA")) == pairs(loaded.similar("a1", "APA"))


def test_a_watcher_outlasts_a_killed_server_and_ends_on_a_signal(strict, loaded):
    add = "MATCH (a:Author {id: 'a1'}) CREATE (a)-[:WROTE {position: 1, pages: 1}]->(:Paper {id: $id})"
    weighed = (
        "MATCH (p:Paper {{id: '{}'}}), (m:HetfsMeta) WHERE p.hetfs_centrality > 0 AND m.run = m.generation RETURN 1"
    )
    with strict.command("refresh", "--watch") as watching:
        try:
            strict.db.write(add, id="before")
            strict.wait_for(weighed.format("before"))
            strict.kill()
            strict.start(**TIME_LIMIT)  # which the next test needs, and so is spared a restart
            strict.db.write(add, id="after")
            strict.wait_for(weighed.format("after"))
        finally:
            watching.terminate()
        said = watching.stderr.read()
    assert watching.returncode == 0
    assert "Still watching" in said
    assert "Traceback" not in said
    strict.db.write("MATCH (p:Paper) WHERE p.id IN ['before', 'after'] DETACH DELETE p")
    loaded.prepare()


def test_the_lock_outlasts_the_servers_limit_on_transactions(strict):
    if not TIME_LIMIT.items() <= strict.server.settings.items():
        strict.server.stop()
        strict.start(**TIME_LIMIT)
    with exclusively(strict.db):
        with pytest.raises(HetFSError, match="timeout"):
            strict.db.read("UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b RETURN max(a * b)")
        assert strict.db.write("RETURN 1 AS written") == [{"written": 1}]


def test_a_database_that_may_only_be_read(strict, loaded, mapping):
    expected = pairs(loaded.similar("a1", "APA"))
    strict.server.stop()
    strict.start(**{"server.databases.default_to_read_only": "true"})
    try:
        with strict.connect() as graph:
            assert pairs(graph.similar("a1", "APA")) == expected
            assert_weights_are_exact(graph)
            for write in (graph.prepare, graph.clean):
                with pytest.raises(HetFSError, match="does not allow"):
                    write()
            with pytest.raises(HetFSError, match=r"takes writes.*Nothing was written"):
                graph.load(mapping)
    finally:
        strict.server.stop()
