"""`evaluate` and `tune`, on graphs whose answer is known."""

import json
import random
import shlex

import numpy as np
import pandas as pd
import pytest

from helpers.graphs import create, sketch
from hetfs_neo4j import HetFSError, HetFSWarning
from hetfs_neo4j.evaluation.path_evaluation import plan_for
from hetfs_neo4j.evaluation.scorers import PlanScorer
from hetfs_neo4j.evaluation.split_options import SplitOptions
from hetfs_neo4j.evaluation.tasks import read_trial
from hetfs_neo4j.loading.readers.pairs import pair_rows
from hetfs_neo4j.model.options import Options
from hetfs_neo4j.store.state.profiles import read_profiles

GROUPS = 8


def shop(db, planted):
    """240 users buy 10 of 160 items each, from their own group if planted. Their cities mean nothing."""
    draw = random.Random(3)
    nodes = [{"key": f"u{at}", "labels": ["User"], "group": f"g{at % GROUPS}"} for at in range(240)]
    nodes += [{"key": f"i{at}", "labels": ["Item"], "year": 2000 + at // 16} for at in range(160)]
    nodes += [{"key": f"c{at}", "labels": ["City"]} for at in range(3)]
    links = [{"type": "LIVES_IN", "start": f"u{at}", "end": f"c{draw.randrange(3)}"} for at in range(240)]
    for user in range(240):
        items = draw.sample(range(user % GROUPS, 160, GROUPS) if planted else range(160), 10)
        links += [
            {"type": "BOUGHT", "start": f"u{user}", "end": f"i{at}", "day": f"2020-01-{day}"}
            for day, at in enumerate(items, 10)
        ]
    create(db, nodes, links)


@pytest.fixture
def planted(db, graph):
    shop(db, planted=True)
    graph.prepare()
    return graph


def test_a_random_graph_cannot_be_predicted(db, graph):
    shop(db, planted=False)
    graph.prepare()
    assert graph.evaluate("links", "BOUGHT", "UIUI")["auc"][0] == pytest.approx(0.5, abs=0.06)
    assert graph.tune("links", "BOUGHT", metric="auc").results["auc"][0] == pytest.approx(0.5, abs=0.06)
    assert graph.evaluate("classify", "User.group", test=0.5)["micro_f1"][0] < 0.25


def test_planted_communities_are_found_and_nothing_is_written(planted, db):
    stored = "MATCH (n) OPTIONAL MATCH (n)-[r]->() RETURN n {.*}, r {.*}"
    before = db.read(stored)
    table = planted.evaluate("links", "BOUGHT")
    assert table[["measure", "paths"]].to_numpy().tolist() == [["hetfs", "UIUI"], ["popularity", ""]]
    assert table["auc"][0] > 0.95 > 0.6 > table["auc"][1]
    assert table["recall"][0] > 0.95
    assert table.equals(planted.evaluate("links", "BOUGHT"))
    assert not table.equals(planted.evaluate("links", "BOUGHT", seed=1))
    assert planted.evaluate("links", "BOUGHT", time="BOUGHT.day", cutoff="2020-01-18")["auc"][0] > 0.95
    clusters = planted.evaluate("cluster", "User.group", "UIU", sets=["UCU"]).set_index("paths")
    assert clusters.loc["UIU", ["macro_f1", "vote_nmi", "nmi", "ari"]].min() > 0.95
    assert clusters.loc["UCU", "ari"] < 0.05
    assert db.read(stored) == before


def test_a_held_out_link_is_in_neither_the_paths_nor_the_weights(db, graph):
    sketch(db, "U:u1 L A:a1 A:a2 A:a2\nU:u2 L A:a1 A:a3\nA:a2 L U:u1\nU:u3 L A:a3")
    graph.prepare()
    pairs = pd.DataFrame([["u1", "a2", 1], ["u1", "a3", 0]])
    assert graph.evaluate("links", "L", ["UA", "UAUA"], pairs=pairs)["auc"][0] == 0
    index = (
        read_trial(graph._db, "links", "L", ["UAUA"], SplitOptions(pairs=pair_rows(pairs))).test.train.indexed().index
    )
    db.write("MATCH ({key: 'u1'})-[r]-({key: 'a2'}) DELETE r")
    graph.prepare()
    expected = graph.snapshot()._engine.index
    assert index.keys.equals(expected.keys)
    assert list(index.graph.centrality) == pytest.approx(list(expected.graph.centrality))
    assert index.catalog.relations == expected.catalog.relations


def test_the_scores_are_those_of_the_queries(planted):
    task = read_trial(planted._db, "classify", "User.group", [], SplitOptions()).test
    model, keys = task.train.indexed(), task.train.graph.columns["key"]
    a, b = task.test_nodes[:6], task.voters[:6]
    for paths, options in [
        ({"UIU": 1, "UCU": 0.1, "UIUCU": 2}, {"structure": 0.5}),
        ({"UIU": 1, "UIUIU": 3}, {"normalize": True}),
        ({"UIUCU": 1}, {"measure": "hetesim"}),
        ({"UIU": 1, "UCU": 1}, {"measure": "howsim", "iterations": 2}),
    ]:
        scorer = PlanScorer(model, plan_for(task, model.index.catalog, list(paths.items()), Options.of(options)))
        expected = [planted.score(keys[x], keys[y], paths, **options) for x, y in zip(a, b, strict=True)]
        assert any(expected)
        assert list(scorer.pairs(a, b)) == pytest.approx(expected)
        assert list(np.diag(scorer.block(a, b))) == pytest.approx(expected)


def test_negatives_are_never_links_and_two_hop_ones_are_near(planted):
    planted.prepare(types="BOUGHT")  # through the cities, everything is near
    for negatives, alike in (("random", False), ("two-hop", True)):
        task = read_trial(planted._db, "links", "BOUGHT", [], SplitOptions(negatives=negatives)).test
        a, b = task.pair_sources[~task.positive], task.pair_targets[~task.positive]
        assert not (task.train_pairs + task.test_pairs)[a, b].any()
        group = np.array([int(key[1:]) % GROUPS for key in task.train.graph.columns["key"]])
        assert np.all(group[a] == group[b]) == alike


def test_a_late_node_is_wholly_absent_from_training_and_validation(planted):
    trial = read_trial(planted._db, "links", "BOUGHT", ["UIUIU"], SplitOptions(time="Item.year", cutoff=2006))
    years = np.array([int(year or 0) for year in trial.test.train.values("year")])
    assert years[trial.test.train.links().sum(axis=1) > 0].max() == 2005
    validation = trial.validation()
    assert years[validation.train.links().sum(axis=1) > 0].max() < 2005
    assert not (validation.test_pairs > trial.test.train_pairs).nnz  # it asks only for what the training graph holds


def test_the_answer_is_kept_out_of_the_graph_and_the_text(db, graph):
    shop(db, planted=False)
    db.write("MATCH (u:User) MERGE (g:Group {name: u.group}) CREATE (u)-[:IN]->(g)")
    graph.prepare(text="User.group")
    with pytest.warns(HetFSWarning, match="Left out IN, User.group"):
        assert graph.evaluate("classify", "User.group", test=0.5)["micro_f1"][0] < 0.25
    with pytest.warns(HetFSWarning), pytest.raises(HetFSError, match="holds the answer"):
        graph.evaluate("classify", "User.group", "UGU")


def test_one_table_for_measures_sets_and_ablations(db, graph, hetfs, tmp_path):
    shop(db, planted=False)
    db.write("MATCH (u:User) SET u.bio = 'likes topic' + right(u.group, 1)")
    graph.prepare(text="User.bio")
    flags = ["-p", "UIU", "-p", "UTU=9", "--set", "UCU", "--measure", "hetfs,pathsim", "--measure", "simrank"]
    rows = json.loads(
        hetfs("evaluate", "classify", "User.group", *flags, "--iterations", 2, "--ablate", "--format", "json").out
    )
    micro_f1 = {(row["measure"], row["paths"]): row["micro_f1"] for row in rows}
    assert len(micro_f1) == 2 * 4 + 2 + 1 + 1
    assert micro_f1["hetfs", "UIU + UTU=9"] > 0.9 > 0.4 > micro_f1["hetfs without content", "UIU"]
    (tmp_path / "pairs.csv").write_text("a;b;linked\r\nu0;u8;1\r\nu0;u1;0\r\nu0;nobody;0\r\n", "utf-16")
    done = hetfs("evaluate", "links", "LIVES_IN", "-p", "UTU", "--pairs", tmp_path / "pairs.csv", "--format", "json")
    assert json.loads(done.out)[0]["auc"] == 1
    assert 'line 4: no User has the key "nobody"' in done.err


def test_tuning_tames_a_hub_path(planted, hetfs):
    tuned = planted.tune("links", "BOUGHT", {"UIUI": 1, "UCUI": 1000})
    assert tuned.gain == pytest.approx(tuned.results["ndcg"][0] - tuned.results["ndcg"][1])
    assert tuned.gain > 0.2
    again = planted.evaluate("links", "BOUGHT", tuned.paths, **tuned.options)
    assert again["ndcg"][0] == pytest.approx(tuned.results["ndcg"][0])
    printed = hetfs("tune", "classify", "User.group").out.splitlines()[-1]
    assert ",1.0," in hetfs("evaluate", "classify", "User.group", *shlex.split(printed), "--format", "csv").out
    assert json.loads(hetfs("similar", "u0", *shlex.split(printed), "--format", "json").out)


def test_tuning_sees_no_class_of_the_test(planted):
    trial = read_trial(planted._db, "classify", "User.group", [], SplitOptions())
    assert np.all(trial.validation().classes[trial.test.test_nodes] == -1)


def test_bad_requests(planted):
    for arguments, options, message in [
        (("link", "BOUGHT"), {}, 'Did you mean "links"'),
        (("links", "BOUGT"), {}, 'Did you mean "BOUGHT"'),
        (("links", "BOUGHT", "UC"), {}, "neither directly nor"),
        (("links", "BOUGHT", ["UIU", "UIUI"]), {}, "one label"),
        (("links", "BOUGHT"), {"test": 1}, "share"),
        (("links", "BOUGHT"), {"cutoff": 3}, "--time"),
        (("links", "BOUGHT"), {"time": "Item.year", "cutoff": 3000}, "holds out none"),
        (("links", "BOUGHT"), {"time": "Item.yaer"}, 'Did you mean "year"'),
        (("links", "BOUGHT"), {"measure": "simrank"}, "one label"),
        (("links", "BOUGHT"), {"iterations": 2}, "no meaning"),
        (("links", None), {}, "target"),
        (("links", "BOUGHT"), {"label": 3}, "label has to be text"),
        (("links", "BOUGHT"), {"label": "City"}, "no such node has BOUGHT"),
        (("links", "BOUGHT", "UIUI"), {"label": "Item"}, 'start at "User", but label'),
        (("links", "BOUGHT"), {"time": "Item.year", "cutoff": [2010]}, "cutoff has to be a number, a date"),
        (("links", "BOUGHT"), {"time": "Item.year", "cutoff": "many"}, "Item.year is a number, so cutoff"),
        (("links", "BOUGHT"), {"time": "BOUGHT.day", "cutoff": "may"}, "BOUGHT.day is a date, so cutoff"),
        (("recommend", "BOUGHT"), {"decay": 0.5}, "decay is no option of evaluate recommend"),
        (("recommend", "BOUGHT"), {"weighted": "no"}, "weighted is True or False"),
        (("classify", "User.group"), {"label": "Item"}, 'names "User", but label'),
        (("classify", "User.group"), {"negatives": "two-hop"}, "negatives belongs to"),
        (("classify", "User.group", "UIU"), {"measure": "simrank"}, "paths and sets have no effect"),
        (("classify", "User.key"), {}, "240 different values"),
        (("classify", "User.group", "UIUI"), {}, "from User to User"),
    ]:
        with pytest.raises(HetFSError, match=message):
            planted.evaluate(*arguments, **options)
    with pytest.warns(HetFSWarning, match="test has no effect"):
        planted.evaluate("links", "BOUGHT", time="Item.year", cutoff=2005, test=0.5)


def test_a_failed_tune_loses_no_profile(planted, db):
    saved = planted.tune("links", "BOUGHT", "UIUI", save="mine").profile
    for arguments, options, message in [
        (("links", "BOUGHT", "UIUX"), {}, "UIUX"),
        (("links", "BOUGHT"), {"metric": ["auc"]}, "metric has to be text"),
        (("recommend", "BOUGHT", {"UIUI": 2}), {}, "without weights"),
    ]:
        with pytest.raises(HetFSError, match=message):
            planted.tune(*arguments, save="mine", **options)
    assert read_profiles(db)[0] == {"mine": saved}

    # The server refuses a second profile with the same definition, so saving fails after the fitting.
    db.write("CREATE CONSTRAINT one_of_a_kind FOR (p:HetfsProfile) REQUIRE p.definition IS UNIQUE")
    with pytest.raises(HetFSError, match=r"could not be saved.* -p UIUI=1") as raised:
        planted.tune("links", "BOUGHT", "UIUI", save="other")
    assert planted.similar("u0", profile=raised.value.tuned).equals(planted.similar("u0", profile="mine"))
    assert read_profiles(db)[0] == {"mine": saved}


def test_a_bad_first_pair_is_not_taken_for_a_header(db, graph, tmp_path):
    graph.load("demo")
    (tmp_path / "pairs.csv").write_text("actor,film,cast\nTom Hanks,Alien,n/a\nAl Pacino,Heat,1\nAl Pacino,Alien,0\n")
    with pytest.raises(HetFSError, match="line 2: a pair is two keys"):
        graph.evaluate("links", "ACTED_IN", "AMAM", pairs=tmp_path / "pairs.csv")
