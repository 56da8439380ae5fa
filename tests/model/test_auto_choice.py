"""The paths that `auto` chooses from the data, on generated graphs that each have one difficulty."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hetfs_neo4j import Snapshot
from hetfs_neo4j.engines.memory.index.arrays import build_index
from hetfs_neo4j.model.arrays import GraphArrays, Relationships
from hetfs_neo4j.model.auto import MAX_PATHS, auto_choice
from hetfs_neo4j.model.auto_choice import AutoChoice
from hetfs_neo4j.model.parser import parse, shortest_spelling
from hetfs_neo4j.model.schema import Catalog
from hetfs_neo4j.model.settings import WeightSource
from hetfs_neo4j.weights import compute_weights
from hetfs_neo4j.weights.auto import choose_paths, chooser, current_choices

SPAN = 10_000  # a node's number in its label is below this


def linked(*edge_lists):
    """Build a graph from tuples of start label, type, end label, and the numbers of the start and end nodes."""
    labels = sorted({label for start, _, end, *_ in edge_lists for label in (start, end)})
    ends = {
        kind: [labels.index(start) * SPAN + np.array(starts), labels.index(end) * SPAN + np.array(targets)]
        for start, kind, end, starts, targets in edge_lists
    }
    nodes = np.unique(np.concatenate([np.ravel(pairs) for pairs in ends.values()]))
    relations = {
        kind: Relationships(*nodes.searchsorted(pairs), np.arange(len(pairs[0]))) for kind, pairs in ends.items()
    }
    keys = [f"{labels[node // SPAN]}{node % SPAN}" for node in nodes]
    return GraphArrays(nodes, [(label,) for label in labels], nodes // SPAN, relations, {"key": keys, "name": keys})


def prepared(graph):
    weights = compute_weights(graph, {})
    catalog = Catalog(graph.schema(), weights.figures, {}, auto=choose_paths(graph, weights))
    return Snapshot(build_index(graph, weights, catalog))


def chosen(graph, label, sources=None):
    """Return a label's chosen paths in their short spelling, and its options."""
    schema, choice = graph.schema(), choose_paths(graph, compute_weights(graph, sources or {}), [label])[label]
    return {shortest_spelling(parse(text, schema), schema): w for text, w in choice.paths.items()}, choice.options


def skewed(random, count, size, spread):
    """Draw `size` numbers below `count`, some far more often than others."""
    chance = random.lognormal(0, spread, count)
    return random.choice(count, size, p=chance / chance.sum())


def shop(orders=800):
    random = np.random.default_rng(0)
    lines = np.repeat(np.arange(orders), 3)
    return linked(
        ("Customer", "PLACED", "Order", skewed(random, 90, orders, 0.7), range(orders)),
        ("Order", "HOLDS", "Product", lines, skewed(random, 75, len(lines), 0.4)),
        ("Order", "SENT_BY", "Shipper", range(orders), random.choice(3, orders)),
    )


def test_orders_are_walked_past_and_the_biggest_buyer_is_held_back():
    graph = shop()
    assert chosen(graph, "Customer")[0] == {"COPOC": 1}
    snapshot = prepared(graph)
    plain, auto = (
        snapshot.similar_many(None, k=5, label="Customer", **options)["key"].value_counts().iloc[0]
        for options in ({"paths": "COPOC"}, {"auto": True})
    )
    assert plain > 70
    assert auto < 0.55 * plain


def test_two_levels_of_nodes_that_only_pass_through_are_walked_past():
    tracks = np.arange(120)
    graph = linked(
        ("Band", "MADE", "Record", tracks[:40] // 2, range(40)),
        ("Record", "HAS", "Track", tracks // 3, tracks),
        ("Track", "IN", "Genre", tracks, tracks // 30),
    )
    assert chosen(graph, "Band")[0] == {"BRTGTRB": 1}


def films():
    random = np.random.default_rng(0)
    credits = np.repeat(np.arange(1200), 8)
    return linked(
        ("Actor", "PLAYS", "Film", skewed(random, 9000, len(credits), 1.8), credits),
        ("Film", "IN", "Genre", range(1200), random.choice(8, 1200)),
    )


def test_what_few_nodes_share_weighs_more():
    paths, options = chosen(films(), "Film")
    assert paths["FAF"] == 1 > 1.5 * paths["FGF"]
    assert options["normalize"]


def test_a_star_is_not_matched_with_bit_players():
    graph = films()
    credits = np.bincount(graph.relations["PLAYS"].start)
    by_key = dict(zip(graph.columns["key"], credits, strict=False))
    star, snapshot = graph.columns["key"][np.argsort(credits)[-5]], prepared(graph)
    cosine, auto = (
        snapshot.similar(star, label="Actor", **options)["key"].map(by_key).median()
        for options in ({"paths": "AFA", "normalize": True}, {"auto": True})
    )
    assert "normalize" not in chosen(graph, "Actor")[1]
    assert auto >= 10
    assert cosine <= 2


def test_a_slow_path_is_taken_only_if_it_is_needed(monkeypatch):
    monkeypatch.setattr(chooser, "_SLOW_COST", 100)
    people = np.arange(1000)
    country = ("Person", "LIVES_IN", "Country", people, people % 2)
    team = ("Person", "PLAYS_IN", "Team", people, people // 20)
    assert chosen(linked(country, team), "Person")[0] == {"PTP": 1}
    assert chosen(linked(country), "Person")[0] == {"PCP": 1}


@pytest.mark.parametrize(("spread", "weighted"), [(0.3, True), (3, False)])
def test_weights_count_unless_a_few_dwarf_the_rest(spread, weighted):
    random = np.random.default_rng(0)
    arrays = linked(("User", "PLAYED", "Song", *random.choice(300, (2, 3000))))
    arrays.relations["PLAYED"].values = random.lognormal(0, spread, 3000)
    assert chosen(arrays, "User", {"PLAYED": WeightSource("plays", "value")})[1].get("weighted", True) == weighted


def test_every_one_of_many_types_counts():
    random = np.random.default_rng(0)
    graph = linked(*(("Thing", f"T{kind}", "Thing", *random.choice(200, (2, 100))) for kind in range(60)))
    paths = chosen(graph, "Thing")[0]
    assert len(paths) <= MAX_PATHS
    assert set().union(*(parse(text, graph.schema()).types for text in paths)) == set(graph.relations)


def test_a_choice_lasts_until_the_graph_has_changed_much():
    graph = shop()
    stored = choose_paths(graph, compute_weights(graph, {}))
    for changed, is_kept in ((shop(840), True), (shop(1200), False), (films(), False)):
        assert (current_choices(changed, compute_weights(changed, {}), stored, graph.schema()) is stored) == is_kept


def test_stored_paths_that_left_the_schema_are_dropped():
    graph = films()
    gone, kept = "Film<-[PLAY]-Actor-[PLAY]->Film", "Film-[IN]->Genre<-[IN]-Film"
    for paths, expected in (({gone: 1, kept: 0.5}, 0.5), ({gone: 1}, 1)):
        catalog = Catalog(graph.schema(), compute_weights(graph, {}).figures, {}, auto={"Film": AutoChoice(paths)})
        choice = auto_choice(catalog, "Film")
        assert (gone in choice.paths, choice.paths[kept]) == (False, expected)


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_a_node_gets_an_answer_wherever_four_steps_give_one(seed):
    random = np.random.default_rng(seed)
    label_sets = [("A",), ("Ab", "B"), ("B",), ("C D",), ("E",)]
    relations = {}
    for kind in ("R", "S", "a type"):
        start, end = random.choice(40, (2, random.integers(1, 15))).astype(np.int32)
        relations[kind] = Relationships(start, end, np.arange(len(start)))
    keys = [f"n{number}" for number in range(40)]
    arrays = GraphArrays(np.arange(40), label_sets, random.choice(5, 40), relations, {"key": keys, "name": keys})
    snapshot, links = prepared(arrays), np.eye(40)
    for relationships in relations.values():
        links[relationships.start, relationships.end] = links[relationships.end, relationships.start] = 1
    within_four_steps = (np.linalg.matrix_power(links, 4) > 0) & ~np.eye(40, dtype=bool)
    for label in arrays.schema().labels:
        has_label = arrays.has_any_label([label])
        answered = set(snapshot.similar_many(None, k=1, label=label, auto=True, threads=1)["source"])
        assert answered >= {keys[node] for node in np.flatnonzero(has_label & (within_four_steps @ has_label))}
