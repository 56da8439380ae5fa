"""Times in `recommend(auto=True)`, and `evaluate` and `tune` with `auto` and `latest`."""

import numpy as np
import pytest

from helpers.graphs import create
from hetfs_neo4j import HetFSError
from hetfs_neo4j.evaluation.dataset import Dataset
from hetfs_neo4j.evaluation.holdout import hold_out_latest
from hetfs_neo4j.model.arrays import GraphArrays, Relationships
from hetfs_neo4j.model.settings import Settings


@pytest.fixture
def series(graph, db):
    """Each of 80 users watches eight episodes in a row, of 40 that form a ring. Only time tells where they stopped."""
    nodes = [{"key": f"u{n}", "labels": ["User"]} for n in range(80)]
    nodes += [{"key": f"e{n}", "labels": ["Episode"]} for n in range(40)]
    starts = np.random.default_rng(0).integers(1000, size=80).tolist()
    links = [
        {"type": "WATCHED", "start": f"u{n}", "end": f"e{(n + step) % 40}", "at": starts[n] + step}
        for n in range(80)
        for step in range(8)
    ]
    create(db, nodes, links)
    graph.prepare()
    return graph


def test_auto_follows_the_latest_links(series, db):
    with pytest.raises(HetFSError, match="latest needs the times"):
        series.evaluate("recommend", "WATCHED", latest=1)
    without_times = series.evaluate("recommend", "WATCHED", latest=1, time="WATCHED.at", auto=True)
    assert list(without_times["measure"]) == ["auto", "default", "popularity"]
    assert without_times["mrr"].max() < 0.9

    series.prepare(time="WATCHED.at")
    assert series.evaluate("recommend", "WATCHED", latest=1, auto=True)["mrr"][0] > 0.95
    assert series.recommend("u0", "WATCHED", k=1, auto=True)["key"][0] == "e8"
    assert series.recommend("u0", "WATCHED", k=1, auto=True, given=["e8", "e9"])["key"][0] == "e10"


def test_tune_saves_a_fit_of_auto(series):
    tuned = series.tune("recommend", "WATCHED", auto=True, save="next")
    assert list(tuned.results["measure"]) == ["tuned", "auto", "default", "popularity"]
    assert series.evaluate("recommend", "WATCHED", profile="next")["ndcg"][0] == pytest.approx(tuned.results["ndcg"][0])
    by_name = series.snapshot().recommend("u0", profile="next", k=4)
    assert by_name.equals(series.recommend("u0", "WATCHED", profile=tuned, auto=True, k=4))
    assert {"e8", "e39"} <= set(by_name["key"])
    with pytest.raises(HetFSError, match="auto goes with tune recommend"):
        series.tune("links", "WATCHED", auto=True)


def test_a_hidden_order_takes_its_products_with_it():
    relations = {
        "PLACED": Relationships(np.array([0, 0]), np.array([1, 2]), np.arange(2), times=np.array([1.0, 2.0])),
        "HOLDS": Relationships(np.array([1, 2]), np.array([3, 4]), np.arange(2)),
    }
    graph = GraphArrays(np.arange(5), [("Customer",), ("Order",), ("Product",)], np.array([0, 1, 1, 2, 2]), relations)
    random = np.random.default_rng(0)
    left = hold_out_latest(Dataset(graph, Settings()), "PLACED", "Customer", 1, None, random, whole_nodes=True)
    assert {kind: edges.end.tolist() for kind, edges in left.graph.relations.items()} == {"PLACED": [1], "HOLDS": [3]}
