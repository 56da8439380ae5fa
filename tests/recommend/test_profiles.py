"""`evaluate recommend`, `tune recommend`, and the life of a profile."""

import json
import pickle

import numpy as np
import pytest

from helpers.graphs import sketch
from hetfs_neo4j import HetFSError, Snapshot
from hetfs_neo4j.evaluation.optimizer.mixes import fit_mix
from hetfs_neo4j.evaluation.split_options import SplitOptions
from hetfs_neo4j.evaluation.tasks import read_trial


@pytest.fixture
def clubs(db, graph):
    """Users like two bands of their club's five, and three of the 60 at random."""
    random, lines = np.random.default_rng(0), []
    for user in range(180):
        liked = {*(5 * (user % 12) + random.permutation(5)[:2]), *random.integers(60, size=3)}
        lines += [f"User:u{user} LIKES " + " ".join(f"Band:b{band}" for band in sorted(liked))]
        lines += [f"User:u{user} JOINED Club:c{user % 12}"]
    sketch(db, "\n".join(lines))
    graph.prepare()


def test_evaluate_judges_what_recommend_answers(db, graph, clubs, hetfs):
    task = read_trial(db, "recommend", "LIKES", [], SplitOptions(k=5)).test
    keys, hidden = task.train.graph.columns["key"], task.test_pairs
    answers = Snapshot(task.train.indexed().index).recommend_many([keys[at] for at in task.sources], "LIKES", 5)
    recommended = answers.groupby("source")["key"].agg(set)
    recall = np.mean([np.mean([keys[b] in recommended[keys[a]] for b in hidden[[a]].indices]) for a in task.sources])
    ours, popular = json.loads(hetfs("evaluate", "recommend", "LIKES", "-k", 5, "--format", "json").out)
    assert ours["recall"] == pytest.approx(recall)
    assert ours["coverage"] == answers["key"].nunique() / 60
    assert all(ours[name] > 1.1 * popular[name] for name in ("ndcg", "recall", "auc", "coverage"))
    assert len(graph.evaluate("recommend", "UBU", weighted=True)) == 3
    assert "no paths to compare" in hetfs("evaluate", "recommend", "LIKES", "-p", "UBUB", fails=True).err


def test_tuning_finds_the_relation_that_tells_and_sees_no_test_link(db, graph, clubs, monkeypatch):
    seen = []
    monkeypatch.setattr(
        "hetfs_neo4j.evaluation.tuning.fit_mix", lambda *given: seen.append(given[0]) or fit_mix(*given)
    )
    monkeypatch.setattr("hetfs_neo4j.evaluation.optimizer.mixes._MAX_PATHS", 1)
    tuned = graph.tune("recommend", "LIKES", k=5)
    assert "UBUB" not in tuned.paths
    assert tuned.gain > 0.02
    assert max(tuned.paths, key=tuned.paths.get) in ("UCUB", "nearby")
    test = read_trial(db, "recommend", "LIKES", [], SplitOptions(k=5)).test
    assert not (test.test_pairs * (seen[0].test_pairs + seen[0].train_pairs)).nnz
    assert graph.evaluate("recommend", "LIKES", k=5, profile=tuned)["ndcg"][0] == tuned.results["ndcg"][0]
    assert not graph.recommend("u1", profile=tuned).equals(graph.recommend("u1", "LIKES"))
    assert graph.profiles().empty


def test_a_profile_is_saved_travels_and_goes(db, graph, clubs, hetfs, tmp_path):
    assert "--profile 'my mix'" in hetfs("tune", "recommend", "LIKES", "-p", "UCUB", "--save", "my mix").out
    graph.tune("recommend", "UBU", save="alike")
    tuned = graph.tune("links", "LIKES", ["UBUB", "UCUB"], save="alike")
    graph.prepare(reset=True)
    graph.snapshot().save(tmp_path / "clubs.hetfs")
    snapshot = pickle.loads(pickle.dumps(Snapshot.open(tmp_path / "clubs.hetfs")))
    expected = graph.similar("u1", tuned.paths, **tuned.options)
    for searcher in (graph, snapshot):
        listed = searcher.profiles()[["name", "task", "target"]].values.tolist()
        assert listed == [["alike", "links", "LIKES"], ["my mix", "recommend", "LIKES"]]
        assert list(searcher.similar("u1", profile="alike")["score"]) == pytest.approx(list(expected["score"]))
        assert searcher.score("u1", expected["key"][0], profile="alike") == pytest.approx(expected["score"][0])
        assert searcher.explain("u1", expected["key"][0], profile="alike").score == pytest.approx(expected["score"][0])
        assert searcher.score("u1", expected["key"][0], profile="alike", semantics=1) < expected["score"][0]
        assert "UCUB" in searcher.recommend("u1", "LIKES", profile="my mix", why=True)["why"].sum()
        for ask, message in [
            (lambda searcher: searcher.similar("u1", profile="my mix"), "goes with recommend"),
            (lambda searcher: searcher.recommend("u1", profile="alike"), "goes with similar"),
            (lambda searcher: searcher.recommend("u1", "JOINED", profile="my mix"), "tuned for LIKES from User"),
            (lambda searcher: searcher.similar("u1", "UBU", profile="alike"), "brings its own paths"),
            (lambda searcher: searcher.similar("u1", profile="alik"), 'Did you mean "alike"'),
        ]:
            with pytest.raises(HetFSError, match=message):
                ask(searcher)
    printed = json.loads(hetfs("similar", "u1", "--profile", "alike", "--format", "json").out)
    assert [row["score"] for row in printed] == pytest.approx(list(expected["score"]))
    assert "Wrote 360 rows" in hetfs("all-pairs", "--profile", "my mix", "-k", 2, "-o", tmp_path / "all.csv").err

    db.write("MATCH ()-[r:JOINED]->() DELETE r")
    with pytest.raises(HetFSError, match=r'"my mix" needs the relationship type "JOINED"'):
        graph.recommend("u1", profile="my mix")
    hetfs("profiles", "--remove", "my mix")
    assert "Choose from: alike" in hetfs("profiles", "--remove", "my mix", fails=True).err
    graph.clean()
    assert not db.read("MATCH (n) WHERE any(label IN labels(n) WHERE label STARTS WITH 'Hetfs') RETURN n")
