"""Beside an application that writes."""

import os

import neo4j
import numpy as np
import pytest

from helpers.application import application
from helpers.graphs import pairs, sketch
from hetfs_neo4j.store.writing.batches import Writer
from hetfs_neo4j.support.deadline import time_limit

FILMS = [f"f{at}" for at in range(30)]


def test_the_application_is_never_deadlocked(server, db, graph):
    sketch(db, "\n".join(f"Star:s{at} IN Film:{film} Film:{FILMS[at * 7 % 30]}" for at, film in enumerate(FILMS)))
    db.write("MATCH (f:Film) SET f.plot = 'ship ' + right(f.key, 1) + 'th voyage'")
    with application(server, FILMS):
        for _ in range(20 if os.environ.get("HETFS_TEST_SLOW") else 2):
            graph.clean()
            graph.prepare(text="Film.plot")
    exact = pairs(graph.snapshot(text="Film.plot").similar("f1"))
    assert pairs(graph.similar("f1")) == [(key, pytest.approx(score)) for key, score in exact]


@pytest.mark.parametrize("other", ["none", "committed", "open"])
def test_transactions_are_small_only_beside_other_writers(server, db, other):
    writer = Writer(db)
    with neo4j.GraphDatabase.driver(server[0], auth=server[1]) as driver, driver.session() as session:
        transaction = session.begin_transaction()
        transaction.run("CREATE (:Order)" if other != "none" else "RETURN 1").consume()
        if other != "open":
            transaction.commit()
        writer.begin(lambda: None)
        parts = list(writer.parts(30_000, lambda done: None))
    assert sorted(np.concatenate(parts)) == list(range(30_000))
    assert (writer.rows_per_transaction, list(parts[0][:3])) == (
        (0, [0, 1, 2]) if other == "none" else (3, [0, 10_000, 20_000])
    )


def test_what_does_not_change_is_not_locked(server, db, graph):
    sketch(db, "Star:s IN Film:f Film:g")
    graph.prepare()
    with neo4j.GraphDatabase.driver(server[0], auth=server[1]) as driver, driver.session() as session, time_limit(30):
        session.begin_transaction().run("MATCH (s:Star)-[r]->(f) SET s.held = 1, r.held = 1, f.held = 1").consume()
        assert graph.prepare().edges == 2
