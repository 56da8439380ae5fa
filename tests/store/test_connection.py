"""Forks, timeouts, Ctrl-C and the writer's lock."""

import multiprocessing
import os
import pickle
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import neo4j
import pytest

from helpers.graphs import pairs, sketch, skewed
from hetfs_neo4j import HetFS, HetFSError
from hetfs_neo4j.store.state.catalog import counts_are_scans, limits_traversal
from hetfs_neo4j.store.state.lock import exclusively

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")
SHARED = []
WALKING = "SHOW TRANSACTIONS YIELD currentQuery WHERE currentQuery CONTAINS 'AS n_' + 'sum'"
BLOCKED = "SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked'"


def ranked(key):
    """Return the ranking from `key` on the graph that was last put in SHARED, or the text of the error."""
    try:
        return pairs(SHARED[-1].similar(key, "ISI"))
    except HetFSError as error:
        return str(error)


def until(condition):
    """Wait up to a minute for `condition()` to be true, and fail the test if it is not."""
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("it never came about")


@posix
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_forked_workers_get_their_own_answers(server, db, graph):
    sketch(db, "\n".join(f"Shop:s{at} SELLS Item:a{at} Item:b{at}" for at in range(20)))
    graph.prepare()
    keys = [f"a{at % 20}" for at in range(100)]
    with neo4j.GraphDatabase.driver(server[0], auth=server[1]) as driver:
        for searcher in (graph, HetFS.connect(driver=driver)):
            SHARED.append(searcher)
            expected = list(map(ranked, keys[:20])) * 5
            with multiprocessing.get_context("fork").Pool(3) as pool:
                found = pool.map_async(ranked, keys, 1).get(120)
            assert found == expected if searcher is graph else all("driver=" in message for message in found)
            assert ranked("a1") == expected[1]
    with pytest.raises(HetFSError, match="Connect in each worker"):
        pickle.dumps(graph)


@pytest.fixture
def endless(db, graph):
    """Prepare a dense graph, and return the sources and the path of a query that takes minutes if it is normalised."""
    db.write("UNWIND range(1, 1000) AS i CREATE (:N {id: i})")
    db.write("MATCH (a:N), (b:N) WHERE (7 * a.id + b.id) % 50 = 0 OR b.id = a.id + 1 CREATE (a)-[:R]->(b)")
    graph.prepare()
    return [*map(str, range(1, 1000))], "N" * 13


def test_a_timeout_ends_the_query_in_the_server_too(server, db, graph, endless):
    with HetFS.connect(*server, timeout=2, plugin=False) as limited:
        for ask in (
            lambda: graph.similar(*endless, normalize=True, timeout=2),
            lambda: limited.similar(*endless, normalize=True),
        ):
            with pytest.raises(HetFSError, match="timeout of 2 s"):
                ask()
            until(lambda: not db.read(WALKING))
        assert len(limited.similar(1, "NN", timeout=600)) == 10
    for bad in (0, -1, "5", True):
        with pytest.raises(HetFSError, match="number of seconds"):
            graph.similar(1, "NN", timeout=bad)

    # The timeout also covers calls that read the whole graph.
    for ask in (
        lambda: graph.similar_many(None, "NN", timeout=1e-3),
        lambda: graph.evaluate("links", "R", timeout=1e-3),
    ):
        with pytest.raises(HetFSError, match=r"within the timeout of 0\.001 s"):
            ask()
    assert len(graph.similar_many([1], "NN", timeout=600)) == 10


def test_a_timeout_ends_work_in_memory_and_leaves_the_next_query_whole():
    snapshot = skewed()
    before = pairs(snapshot.similar(["n1", "n2"], "APA"))
    sources = [f"n{at}" for at in range(900)]
    for ask in (
        lambda: snapshot.similar_many(None, "APVPAPVPAPVPA", normalize=True, timeout=0.02),
        lambda: snapshot.similar(sources, "APVPAPVPAPVPA", timeout=0.02),
        lambda: snapshot.top("n1", "APVPAPVPAPVPA", normalize=True, structure=0.5, timeout=0.02),
        lambda: snapshot.similar("n1", measure="simrank", iterations=30, timeout=0.02),
    ):
        with pytest.raises(HetFSError, match=r"timeout of 0\.02 s"):
            ask()
        assert pairs(snapshot.similar(["n1", "n2"], "APA")) == before


def test_connecting_keeps_its_timeout():
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(HetFSError, match=r"timeout of 0\.3 s"):
        HetFS.connect(f"bolt://127.0.0.1:{silent.getsockname()[1]}", ("neo4j", "x"), timeout=0.3)


@contextmanager
def running(server, code, *arguments):
    """Run Python code in a subprocess that is pointed at the test server, and kill it when the block ends."""
    login = {"NEO4J_URI": server[0], "NEO4J_PASSWORD": server[1][1]}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.PIPE}
    code = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n{code}"
    with subprocess.Popen(
        [sys.executable, "-c", code, *arguments], env=os.environ | login, text=True, **pipes
    ) as child:
        try:
            yield child
        finally:
            child.kill()


@posix
def test_ctrl_c_ends_a_query_and_the_program_goes_on(server, db, endless):
    code = f"""from hetfs_neo4j import HetFS
graph = HetFS.connect(plugin=False)
try:
    graph.similar(*{endless!r}, normalize=True)
except KeyboardInterrupt:
    print(len(graph.similar(1, "NN")), flush=True)
input()"""
    with running(server, code) as child:
        until(lambda: db.read(WALKING))
        child.send_signal(signal.SIGINT)
        assert child.stdout.readline() == "10\n"
        until(lambda: not db.read(WALKING))
        assert child.communicate("\n")[1] == ""


@posix
def test_ctrl_c_ends_a_command_that_waits_for_the_lock(server, db):
    sketch(db, "A:a R B:b")
    with exclusively(db), running(server, "from hetfs_neo4j.cli import main; main()", "prepare") as child:
        until(lambda: db.read(BLOCKED))
        child.send_signal(signal.SIGINT)
        assert "Traceback" not in child.communicate(timeout=60)[1]
        assert child.returncode == 130
        until(lambda: not db.read(BLOCKED))


def test_a_writer_stops_when_its_lock_is_lost(db):
    with exclusively(db):
        db.write("CREATE (:Mine)")
        rows = db.read("SHOW TRANSACTIONS YIELD transactionId, currentQuery WHERE coalesce(currentQuery, '') = ''")
        db.read("TERMINATE TRANSACTIONS $ids", ids=[row["transactionId"] for row in rows])
        with pytest.raises(HetFSError, match="kept other writers out"):
            db.write("CREATE (:Mine)")
    assert db.read("MATCH (n:Mine) RETURN count(n) AS n") == [{"n": 1}]


def test_counts_are_scans_only_for_a_role_with_limits(db):
    def limited(*rows):
        return limits_traversal(
            [dict(zip(("access", "action", "graph", "segment"), r.split(), strict=True)) for r in rows], "shop"
        )

    reader = ("GRANTED match * NODE(*)", "GRANTED match * RELATIONSHIP(*)", "GRANTED access * database")
    assert not limited(*reader, "DENIED traverse other NODE(Secret)", "DENIED read * NODE(*)")
    assert limited(*reader, "DENIED traverse shop NODE(Secret)")
    assert limited("GRANTED traverse * NODE(Item)", *reader[1:])
    assert not counts_are_scans(db)
