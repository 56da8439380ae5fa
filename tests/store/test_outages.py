"""Retries during an outage, a server that is too old, and the notice about another writer."""

import socket
import threading
from contextlib import closing, contextmanager
from itertools import chain, repeat
from types import SimpleNamespace

import pytest

from helpers.proxy import proxy_to
from hetfs_neo4j import HetFS, HetFSError
from hetfs_neo4j.store.connection import Connection, Unreachable, retries, retrying_for
from hetfs_neo4j.store.state import lock
from hetfs_neo4j.support.deadline import time_limit


def test_retries_outlast_an_outage_of_up_to_thirty_seconds(server, monkeypatch):
    pauses = []
    monkeypatch.setattr(retries, "time", SimpleNamespace(sleep=pauses.append, monotonic=lambda: 1 + sum(pauses)))
    with proxy_to(server[0]) as proxy, closing(Connection.open(proxy.uri, server[1], None)) as db:
        proxy.refusals = 25
        assert db.write("RETURN 1 AS one") == [{"one": 1}]
        assert sum(pauses) > 20

        pauses.clear()
        proxy.refusals = 1000
        with pytest.raises(Unreachable):
            db.read("RETURN 1")
        assert 30 <= sum(pauses) < 32

        for limit in (retrying_for(0), time_limit(1.9)):  # the cause is named, and not the timeout
            pauses.clear()
            with limit, pytest.raises(Unreachable):
                db.read("RETURN 1")
            assert sum(pauses) < 1.9


def test_neo4j_4_is_named():
    """The listener agrees on Bolt 4.4 and answers every request with SUCCESS, which is all that connecting needs."""
    welcome, success = b"\xb1\x70\xa1\x86server\x8cNeo4j/4.4.48", b"\xb1\x70\xa1\x86fields\x90"

    def greet(listener):
        with listener.accept()[0] as client, client.makefile("rb") as requests:
            requests.read(20)
            client.sendall(b"\x00\x00\x04\x04")
            replies = chain([welcome], repeat(success))
            while size := requests.read(2):
                if requests.read(int.from_bytes(size)) not in (b"", b"\xb0\x02"):  # a message's end, or GOODBYE
                    reply = next(replies)
                    client.sendall(len(reply).to_bytes(2) + reply + b"\x00\x00")

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=greet, args=[listener], daemon=True).start()
        with pytest.raises(HetFSError, match=r"runs Neo4j 4\.4\.48, and HetFS needs 5\.23 or later"):
            HetFS.connect(f"bolt://127.0.0.1:{listener.getsockname()[1]}", ("neo4j", "x"))


@pytest.mark.parametrize("held", [False, True])
def test_waiting_is_announced_only_if_another_holds_the_lock(db, monkeypatch, caplog, held):
    monkeypatch.setattr(lock, "_NOTICE_SECONDS", 0.01)
    looked, write, transaction = threading.Semaphore(0), db.write, db.transaction

    def note_the_look(query, /, **parameters):
        rows = write(query, **parameters)
        if "request" in parameters and (rows or not held):
            looked.release()
        return rows

    @contextmanager
    def slow_transaction(**options):
        """Start the lock request only after the poller has looked, as on a busy machine."""
        with transaction(**options) as run:
            if options.get("endless"):
                yield lambda *query, **parameters: looked.acquire(timeout=60) and run(*query, **parameters)
            else:
                yield run

    def take_the_lock():
        with lock.exclusively(db):
            pass

    monkeypatch.setattr(db, "write", note_the_look)
    if held:
        waiter = threading.Thread(target=take_the_lock)
        with lock.exclusively(db):
            waiter.start()
            assert looked.acquire(timeout=60)
        waiter.join()
    else:
        monkeypatch.setattr(db, "transaction", slow_transaction)
        take_the_lock()
    assert caplog.text.count("Waiting for another") == held
