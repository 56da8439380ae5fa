"""`refresh` against what `prepare` would give."""

import contextlib
import random

import pandas as pd
import pytest

from helpers.application import application
from helpers.graphs import sketch
from hetfs_neo4j import HetFSError
from hetfs_neo4j.content import lists
from hetfs_neo4j.jobs import watch
from hetfs_neo4j.jobs.drift import Drift
from hetfs_neo4j.jobs.refresh import Refresher
from hetfs_neo4j.store.reading.changes import Changes
from hetfs_neo4j.store.state.lock import exclusively
from hetfs_neo4j.support.deadline import time_limit

FILMS = [f"f{at}" for at in range(30)]
WORDS = ["ship", "storm", "island", "robot", "desert", "king", "ghost", "train", "garden", "violin"]
SOURCES = {"weight": "IN.pay", "text": "Film.plot"}
PATHS = ["Film-[IN]-Star-[IN]-Film-[IN]-Star-[IN]-Film", "Film-Term-Film-Term-Film", "Film-[AFTER]-Film-[AFTER]-Film"]
A, B = "MATCH (a:Film {key: $a})", "MATCH (b:Film {key: $b})"
EDITS = [
    f"{A} {B} CREATE (a)<-[:IN {{pay: $x}}]-(:Star {{key: $new}})-[:IN]->(b)",
    f"{A} CREATE (a)<-[:AFTER]-(:Film {{key: $new, plot: $plot + ' comet'}})",
    f"{A} {B} CREATE (a)-[:AFTER]->(b), (b)-[:AFTER]->(a), (a)-[:AFTER]->(b)",
    f"{A} {B} CREATE (a)-[:LIKE]->(b)",
    "MATCH ()-[r:LIKE]->() DELETE r",
    f"{A} MATCH (a)-[r:IN|AFTER]-() WITH r LIMIT 1 DELETE r",
    f"{A} {B} MATCH (a)<-[r:IN]-(s) WITH r, s, b LIMIT 1 DELETE r CREATE (s)-[:IN {{pay: 1}}]->(b)",
    f"{A} MATCH (a)<-[r:IN]-() SET r.pay = $x",
    f"{A} SET a.plot = $plot",
    f"{A} SET a = {{key: a.key, plot: a.plot}}",
    f"{A} REMOVE a:Film SET a:Draft",
    "MATCH (a:Draft) REMOVE a:Draft SET a:Film",
    f"{A} DETACH DELETE a",
]


@pytest.fixture
def films(db):
    """Create a random graph of 30 films with plots and 25 stars with pay."""
    chance = random.Random(1)
    lines = [f"Star:s{at} IN " + " ".join(f"Film:{film}" for film in chance.sample(FILMS, 4)) for at in range(25)]
    sketch(db, "\n".join(lines + [f"Film:{film} AFTER Film:{chance.choice(FILMS)}" for film in FILMS]))
    plots = {film: " ".join(chance.sample(WORDS, 3)) for film in FILMS}
    db.write("MATCH (f:Film) SET f.plot = $plots[f.key]", plots=plots)
    db.write("MATCH ()-[r:IN]->(f) SET r.pay = size(f.plot)")


def assert_scores_are_close(graph, **options):
    """Assert that scores by the stored weights are within 2% of those by weights that are computed afresh."""
    stored, exact = graph.snapshot(), graph.snapshot(**SOURCES, **options)
    for path in PATHS:
        for normalize in (False, True):
            scores, expected = (
                snapshot.similar_many(None, path, 1000, normalize=normalize)
                .set_index(["source", "key"])["score"]
                .to_dict()
                for snapshot in (stored, exact)
            )
            assert expected
            assert scores == pytest.approx(expected, rel=0.02)


@pytest.mark.filterwarnings("ignore:.* have no")
@pytest.mark.parametrize("plugin", [False, True])
@pytest.mark.parametrize("scope", [{}, {"labels": ["Film", "Star"]}])
@pytest.mark.generated
def test_scores_stay_true_through_any_edits(db, graph, films, plugin, scope):
    graph.prepare(**SOURCES, **scope)
    chance, changes, refresher = random.Random(len(scope)), Changes(db, plugin=plugin), Refresher(db)
    for at, edit in enumerate(EDITS + chance.choices(EDITS, k=11)):
        a, b = chance.sample(FILMS, 2)
        db.write(edit, a=a, b=b, new=f"new{at}", x=chance.uniform(0, 50), plot=" ".join(chance.sample(WORDS, 4)))
        if chance.random() < 0.5:
            refresher.run(changes.touched())
            assert_scores_are_close(graph, **scope)
    refresher.run(changes.touched())
    before = db.current_bookmark()
    assert not refresher.run(changes.touched()).changed
    assert str(graph.refresh()) == "The weights are up to date."
    assert db.current_bookmark() == before


def test_small_changes_are_not_written_and_do_not_add_up(db, graph, films):
    graph.prepare(**SOURCES)
    written = []
    for _ in range(8):
        db.write("MATCH (:Film {key: 'f1'})<-[r:IN]-() WITH r ORDER BY elementId(r) LIMIT 1 SET r.pay = r.pay * 1.0007")
        written.append(graph.refresh().properties)
    assert written == [0, 0, 1, 0, 0, 1, 0, 0]


def test_prepare_is_exact_after_a_refresh(db, graph, films):
    def stored():
        return db.read("MATCH (a)-[r]->(b) RETURN a, r.hetfs_weight, b ORDER BY a.key, type(r), b.key, b.name")

    graph.prepare(**SOURCES)
    db.write("MATCH (f {key: 'f1'}) SET f.plot = 'robot king'")
    assert graph.refresh().term_links
    graph.prepare()
    after = [[dict(row["a"]), row["r.hetfs_weight"], dict(row["b"])] for row in stored()]
    graph.clean()
    graph.prepare(**SOURCES)
    assert [[dict(row["a"]), row["r.hetfs_weight"], dict(row["b"])] for row in stored()] == after


def test_new_text_takes_the_stored_word_lists(db, graph, films, monkeypatch):
    graph.prepare(**SOURCES)
    monkeypatch.delattr(lists, "_derive_stop_words")
    corpora = '[{"name": "Film.plot", "documents": 20, "stop_words": ["ship"], "synonyms": {"boat": "train"}}]'
    db.write(
        "MATCH (m:HetfsMeta) SET m.corpora = $corpora CREATE (:Film {key: 'n', plot: 'ship boat'})", corpora=corpora
    )
    report = str(graph.refresh())
    assert "Changed: Film +1. A full prepare is due: Film.plot has 31 texts" in report
    assert list(graph.terms("n")["term"]) == ["train"]


def test_a_graph_that_is_emptied_and_filled_again(db, graph):
    sketch(db, "Star:s IN Film:f Film:g")
    db.write("MATCH (f:Film) SET f.plot = 'ship'")
    graph.prepare(text="Film.plot")
    changes, refresher = Changes(db), Refresher(db)
    refresher.run(changes.touched())
    db.write("MATCH (n:Film|Star) DETACH DELETE n")
    assert refresher.run(changes.touched()).growth == {"Film": -2, "Star": -1, "IN": -2}
    assert db.read("MATCH (n) RETURN labels(n) AS labels") == [{"labels": ["HetfsMeta"]}]
    db.write("CREATE (:Book {bookName: 'Emma'})<-[:READ]-(:Fan)-[:READ]->(:Book {bookName: 'Ulysses'})")
    refresher.run(changes.touched())
    assert list(graph.similar("Emma")["name"]) == ["Ulysses"]


def test_the_lock_is_taken_only_to_write(db, graph, films):
    graph.prepare(**SOURCES)
    with exclusively(db), time_limit(30):
        assert not graph.refresh().changed


def test_the_next_run_finishes_one_that_was_cut_short(db, graph, films, monkeypatch):
    graph.prepare(**SOURCES)
    db.write(
        "MATCH (f:Film) WHERE f.key < 'f2' SET f.plot = 'comet' CREATE (f)<-[:IN {pay: 9}]-(:Star {key: f.key + 's'})"
    )
    write = Drift.write
    for allowed in range(4):
        steps = iter(range(allowed))
        monkeypatch.setattr(
            Drift, "write", lambda drift, writer, _, steps=steps: write(drift, writer, lambda n: next(steps))
        )
        with contextlib.suppress(StopIteration, RuntimeError):
            graph.refresh()
    monkeypatch.undo()
    graph.refresh()
    assert_scores_are_close(graph)


def test_what_refresh_cannot_do_is_said(db, graph, films):
    with pytest.raises(HetFSError, match="no weights yet"):
        graph.refresh()
    graph.prepare(**SOURCES)
    db.write("MATCH ()-[r:IN]->({key: 'f1'}) SET r.pay = -1")
    with pytest.raises(HetFSError, match='to "f1" has pay = -1'):
        graph.refresh()
    db.write("MATCH (m:HetfsMeta) SET m.state = 'preparing'")
    with pytest.raises(HetFSError, match="Run prepare again"):
        graph.refresh()


def test_a_load_can_end_with_it(graph, hetfs, tmp_path):
    table = tmp_path / "films.csv"
    flags = ("--node", "Film=title", "--link", "Star=cast", "--refresh")
    pd.DataFrame({"title": FILMS, "cast": [f"s{at % 9}" for at in range(30)]}).to_csv(table, index=False)
    assert "Prepared" in hetfs("load", table, *flags).out
    table.write_text("title,cast\nnew,s1\n")
    assert "Refreshed the weights of 6 nodes and 1 relationship" in hetfs("load", table, *flags).out
    assert graph.score("new", "f1") == pytest.approx(
        graph.snapshot(labels=["Film", "Star"]).score("new", "f1"), rel=0.02
    )


def test_the_application_is_never_deadlocked(server, db, graph, films):
    graph.prepare(**SOURCES)
    with application(server, FILMS):
        for at in range(3):
            db.write("MATCH (s:Star {key: 's1'}) CREATE (s)-[:IN {pay: 99}]->(:Film {key: $new})", new=f"new{at}")
            assert graph.refresh().nodes > 20


@pytest.mark.parametrize("plugin", [False, True])
def test_watching_comes_to_rest_and_outlasts_a_bad_value(db, graph, films, monkeypatch, caplog, plugin):
    graph.prepare(**SOURCES)
    edits = {2: "SET r.pay = -1", 6: "SET r.pay = 500"}
    pauses, rounds, reports = [], [], []

    def pause(seconds):
        pauses.append(seconds)
        if edit := edits.get(len(pauses)):
            db.write(f"MATCH ()-[r:IN]->({{key: 'f1'}}) {edit}")
        if len(pauses) == 12:
            raise KeyboardInterrupt

    run = Refresher.run
    monkeypatch.setattr(Refresher, "run", lambda *given: rounds.append(len(pauses)) or run(*given))
    monkeypatch.setattr(watch, "sleep", pause)
    monkeypatch.setattr(watch, "_POLL_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt):
        watch.keep_refreshing(db, reports.append, plugin=plugin)
    changes = Changes(db, plugin=plugin)
    changes.touched()
    assert rounds == ([0, 2, 6] if changes.plugin else [0, 2, 6, 7])  # a bookmark does not tell whose commit it was
    assert [report.changed for report in reports] == [False, True]
    assert "pay = -1" in caplog.text
    assert [pauses[0], pauses[6]] == [report.seconds for report in reports]  # both rounds read the whole graph
    assert_scores_are_close(graph)


def test_a_plugin_that_cannot_tell_what_changed_causes_no_read_without_a_commit(db, monkeypatch):
    """Another member of a cluster does not know the token, and a limited role is told nothing."""
    read = db.read
    monkeypatch.setattr(db, "read", lambda query, **parameters: read(query, **parameters | {"token": "foreign"}))
    changes = Changes(db)
    assert changes.touched() is None
    assert [len(changes.touched()) for _ in range(3)] == [0, 0, 0]
    db.write("CREATE (:Film)")
    assert changes.touched() is None
    assert len(changes.touched()) == 0
    assert changes.plugin
