"""Which database is used, and what a failure to reach it says."""

import socket

import neo4j
import pytest

from helpers.graphs import sketch
from hetfs_neo4j import HetFS, HetFSError


def test_the_variables_name_the_server(server, db, monkeypatch):
    monkeypatch.setenv("NEO4J_URI", server[0])
    monkeypatch.setenv("NEO4J_PASSWORD", server[1][1])
    sketch(db, "A:a R B:b")
    with HetFS.connect() as graph:
        assert graph.prepare().edges == 1
    with pytest.raises(HetFSError, match="closed"):
        graph.schema()
    monkeypatch.setenv("NEO4J_DATABASE", "other")
    with pytest.raises(HetFSError, match='no database "other"'):
        HetFS.connect()


def test_a_driver_of_the_users_stays_open(server, db):
    sketch(db, "A:a R B:b")
    with neo4j.GraphDatabase.driver(server[0], auth=server[1]) as driver:
        with HetFS.connect(driver=driver) as graph:
            graph.prepare()
        assert driver.execute_query("MATCH (n:A) RETURN n.hetfs_degree_R").records[0][0] == 1


def test_a_wrong_password_is_not_repeated(server):
    with pytest.raises(HetFSError, match="user name or password") as raised:
        HetFS.connect(server[0], ("neo4j", "not-this-one"))
    assert "not-this-one" not in str(raised.value)
    with pytest.raises(HetFSError, match="out of the URI") as raised:
        HetFS.connect(server[0].replace("://", "://neo4j:not-this-one@"))
    assert "not-this-one" not in str(raised.value)


@pytest.mark.parametrize("listening", [False, True])
def test_a_port_that_refuses_or_stays_silent(listening, monkeypatch):
    monkeypatch.setattr("hetfs_neo4j.store.connection.sessions._CONNECT_SECONDS", 0.3)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listening:
            own.listen()
        with pytest.raises(HetFSError, match="Cannot reach Neo4j"):
            HetFS.connect(f"bolt://127.0.0.1:{own.getsockname()[1]}", ("neo4j", "x"))


def test_a_uri_that_is_not_bolt():
    with pytest.raises(HetFSError, match="looks like bolt://"):
        HetFS.connect("ftp://127.0.0.1", ("neo4j", "x"))
