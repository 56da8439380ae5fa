"""One small graph whose names hold markup, served on loopback."""

import pytest

from helpers.graphs import create, empty
from helpers.serving import FILMS, PEOPLE, serving
from hetfs_neo4j import HetFS
from hetfs_neo4j.store.connection import Connection
from hetfs_neo4j.web.served_graph import ServedDatabase, ServedFile


@pytest.fixture(scope="module")
def films(server):
    """A prepared graph of six films, as the pair of a `HetFS` and its `Connection`."""
    db = Connection.open(*server, None)
    empty(db)
    nodes = [{"key": f"m{at}", "labels": ["Movie"], "name": name, "year": 1990 + at} for at, name in enumerate(FILMS)]
    nodes += [{"key": f"p{at}", "labels": ["Person"], "name": name} for at, name in enumerate(PEOPLE)]
    nodes += [{"key": "t", "labels": ["<b>Tag"]}]
    links = {"p0": "m0 m1 m2", "p1": "m0 m1", "p2": "m2 m3", "p3": "m3 m4 m1"}
    relationships = [{"type": "ACTED_IN", "start": p, "end": m} for p, ends in links.items() for m in ends.split()]
    relationships += [{"type": "DIRECTED", "start": "p4", "end": m} for m in ("m0", "m4")]
    relationships += [{"type": "<i>IS", "start": m, "end": "t"} for m in ("m0", "m3")]
    create(db, nodes, relationships)
    with HetFS(db) as graph:
        graph.prepare(key=["Movie.key", "Person.key"])
        yield graph, db


@pytest.fixture(scope="module")
def live(films):
    """The address of a server on the database."""
    with serving(ServedDatabase(films[1], None, {}, None)) as address:
        yield address


@pytest.fixture(scope="module")
def saved(films, tmp_path_factory):
    """The path of a snapshot of the films that carries their year."""
    path = tmp_path_factory.mktemp("web") / "films.hetfs"
    films[0].snapshot(properties="year").save(path)
    return str(path)


@pytest.fixture(scope="module")
def from_file(saved):
    """The address of a server on the snapshot file."""
    with serving(ServedFile(saved)) as address:
        yield address
