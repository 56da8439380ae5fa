"""Slow snapshots, waiting requests and a writer: in Python and over HTTP. Builds are held at a gate, not timed."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from urllib.parse import unquote

import httpx
import pytest

from helpers.graphs import sketch
from helpers.serving import serving
from hetfs_neo4j import HetFS, HetFSError
from hetfs_neo4j.engines import live
from hetfs_neo4j.jobs import snapshot_cache
from hetfs_neo4j.store.connection import Connection
from hetfs_neo4j.support.deadline import check_time
from hetfs_neo4j.web import routes
from hetfs_neo4j.web.served_graph import ServedDatabase

pytestmark = pytest.mark.filterwarnings("ignore:The graph has changed")

CLIENT = httpx.Client(trust_env=False, timeout=120, headers={"connection": "close"})
RELATE, RECOMMEND = "api/relate?a=m1&b=m3&steps=2", "api/recommend?node=a&type=IN"
NEW_LINK = "MATCH (a {key: 'a'}), (m {key: 'm3'}) CREATE (a)-[:IN]->(m)"  # m1 and m3 then share an actor


class Gate:
    """Stands in for a function, counts its calls, and holds each back until the gate is opened."""

    def __init__(self, monkeypatch, module, name):
        self._function = getattr(module, name)
        self.calls = 0
        self.reached = threading.Event()
        self.open = threading.Event()
        monkeypatch.setattr(module, name, lambda *arguments, **options: self._call(arguments, options))

    def _call(self, arguments, options):
        self.calls += 1
        self.reached.set()
        while not self.open.wait(0.01):
            check_time()
        return self._function(*arguments, **options)


@pytest.fixture
def cast(db, graph):
    sketch(db, "Actor:a IN Movie:m1 Movie:m2\nActor:b IN Movie:m2 Movie:m3")
    graph.prepare()
    return graph


@pytest.fixture
def builds(cast, monkeypatch):
    """The gate before each build of a kept snapshot."""
    return Gate(monkeypatch, snapshot_cache, "capture")


@pytest.fixture
def serve(server, monkeypatch):
    """A function that starts a server with little patience, and returns its address."""
    monkeypatch.setattr(routes, "_PATIENCE_SECONDS", 0.2)
    monkeypatch.setattr(snapshot_cache, "_SERVER_WAIT_SHARE", 0)
    with ExitStack() as stack:

        def start(max_age=None):
            served = stack.enter_context(ServedDatabase(Connection.open(*server, None), None, {}, max_age))
            return stack.enter_context(serving(served))

        yield start


def ask_until(url, accept):
    """Repeat a request until `accept` holds for its answer, and return that answer."""
    for _ in range(2000):
        if accept(answer := CLIENT.get(url)):
            return answer
    pytest.fail(f"{url} still answers {answer.status_code}: {answer.text}")


def test_a_build_outlives_the_call_that_started_it(cast, builds):
    while not builds.reached.is_set():
        with pytest.raises(HetFSError, match="timeout"):
            cast.relate("m1", "m2", timeout=0.2)
    with pytest.raises(HetFSError, match=r"timeout of 0\.1 s.*still being built"):
        cast.relate("m1", "m2", timeout=0.1)
    builds.open.set()
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(lambda _: len(cast.relate("m1", "m2")), range(4)))
    assert builds.calls == 1


def test_closing_the_connection_ends_a_build(server, builds):
    with HetFS.connect(*server) as graph:
        while not builds.reached.is_set():
            with pytest.raises(HetFSError, match="timeout"):
                graph.relate("m1", "m2", timeout=0.2)
        (thread,) = (thread for thread in threading.enumerate() if thread.name == "hetfs-snapshot")
    thread.join(60)
    assert not thread.is_alive()


def test_the_older_snapshot_answers_within_its_age_while_a_newer_is_built(db, cast, builds):
    builds.open.set()
    assert cast.relate("m1", "m3", steps=2).empty
    builds.open.clear()
    builds.reached.clear()
    db.write(NEW_LINK)
    cache = cast._snapshots
    cache._kept = cache._kept._replace(taken=cache._kept.taken - 600)
    cache._builder.last_seconds = 0
    assert cast.relate("m1", "m3", steps=2, max_age=1000).empty
    assert builds.reached.wait(60)
    assert cast.relate("m1", "m3", steps=2, max_age=1000).empty
    builds.open.set()
    assert len(cast.relate("m1", "m3", steps=2, max_age=500)) == 1
    assert builds.calls == 2


def test_a_misspelt_filter_costs_no_build(cast, builds):
    builds.open.set()
    for _ in range(2):
        with pytest.raises(HetFSError, match='no Movie property "kee"'):
            cast.similar_many(None, "MAM", where="kee=m1")
    assert builds.calls == 1


def test_a_server_says_that_it_is_building_until_the_first_snapshot_is_ready(builds, serve):
    address = serve()
    for route in (RELATE, RECOMMEND, RELATE):
        answer = CLIENT.get(address + route)
        assert (answer.status_code, answer.json()["reason"], answer.headers["retry-after"]) == (503, "building", "2")
    assert CLIENT.get(f"{address}api/similar?node=m1").is_success
    builds.open.set()
    assert ask_until(address + RECOMMEND, lambda answer: answer.is_success).json()[0]["key"] == "m3"
    assert builds.calls == 1


@pytest.mark.parametrize("max_age", [None, 0])
def test_after_a_commit_a_server_warns_of_an_older_snapshot_unless_an_age_was_set(db, builds, serve, max_age):
    url = serve(max_age) + RELATE
    builds.open.set()
    assert ask_until(url, lambda answer: answer.is_success).json() == []
    builds.open.clear()
    db.write(NEW_LINK)
    answer = CLIENT.get(url)
    if max_age is None:
        assert answer.json() == []
        assert "since the snapshot for this answer was taken" in unquote(answer.headers["hetfs-warning"])
    else:
        assert (answer.status_code, answer.json()["reason"]) == (503, "building")
    builds.open.set()
    newer = ask_until(url, lambda answer: answer.is_success and answer.json())
    assert "snapshot" not in newer.headers.get("hetfs-warning", "")


def test_health_does_not_queue_behind_seventy_waiting_requests(cast, serve, monkeypatch):
    address = serve()
    queries = Gate(monkeypatch, ServedDatabase, "_with_engine")
    routes_asked = [RECOMMEND, "api/similar?node=m1", "api/find?text=m"]
    with ThreadPoolExecutor(70) as pool:
        waiting = [pool.submit(CLIENT.get, address + routes_asked[at % 3]) for at in range(70)]
        try:
            while queries.calls < 48:  # every thread of the server's query pools is taken
                assert CLIENT.get(f"{address}health").is_success
            assert CLIENT.get(f"{address}health").json() == {"status": "ok"}
            assert not any(request.done() for request in waiting)
        finally:
            queries.open.set()


def test_a_slow_scan_for_new_links_holds_up_no_request(db, cast, serve, monkeypatch):
    address = serve()
    scans = Gate(monkeypatch, live, "scan_links")
    monkeypatch.setattr(live, "_SERVER_SCAN_WAIT", 0.05)
    db.write("MATCH (a {key: 'a'}) SET a:Vip")
    for route in ("api/similar?node=m1", "api/find?text=m1", "api/explain?a=m1&b=m2", "api/schema"):
        assert CLIENT.get(address + route).is_success
    assert scans.calls == 1
    scans.open.set()
    assert ask_until(f"{address}api/path?path=Vip-Movie", lambda answer: answer.is_success).json()["start"] == "Vip"


def test_a_label_change_scans_only_that_labels_relationships(db, cast, caplog):
    db.write(NEW_LINK)
    cast.similar("m1")
    db.write("MATCH (a {key: 'a'}) SET a:Vip")
    with caplog.at_level("DEBUG", "hetfs_neo4j.store.connection"):
        assert list(cast.similar("a", "Vip-Movie-Actor")["key"]) == ["b"]
    scans = [message for message in caplog.messages if "RETURN DISTINCT labels(a)" in message]
    assert scans
    assert all("`Vip`" in scan for scan in scans)


def test_a_new_type_is_known_at_once_even_after_a_slow_scan(db, cast, monkeypatch):
    monkeypatch.setattr(live, "_SLOW_SCAN_SECONDS", 0)
    monkeypatch.setattr(live, "_REST_FACTOR", 1e9)
    db.write(NEW_LINK)
    cast.similar("m1")
    db.write("MATCH (a {key: 'a'}), (b {key: 'b'}) CREATE (a)-[:KNOWS]->(b)")
    assert "KNOWS" in list(cast.schema().relations["type"])
