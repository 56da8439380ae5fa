"""Matching names, and the index that gives what a pass over all names gives. These tests need no Neo4j."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hetfs_neo4j.engines.names.index import NameIndex
from hetfs_neo4j.engines.names.matching import SearchText, loose_form
from hetfs_neo4j.model.nodes import Node

TEXTS = st.text("abAé 1-+\n漢😀", max_size=7)
ENTRIES = st.dictionaries(TEXTS, st.tuples(TEXTS, st.sampled_from(["A", "B", "AB", ""])))
FILMS = {
    "MI": "Mission: Impossible",
    "MI2": "Mission: Impossible 2",
    "MI4": "Mission: Impossible – Ghost Protocol",
    "spoof": "Not Another Mission Impossible",
    "Titanic_(1953_film)": "Titanic",
    "Titanic_(1997_film)": "Titanic",
    "robot": "WALL·E",
    "wallet": "The Lost Wallet",
    "spider": "Spider-Man",
    "ocean": "Ocean's Eleven",
    "alien": "Alien",
    "allen": "Allien Nation",
    "primer": "C++ Primer",
    "cars": "Cars",
    "wizard": "Harry Potter and the Goblet of Fire",
    "porter": "Ray Porter",
    "band": "!!!",
}


def nodes_of(entries):
    """Turn a mapping of keys to (name, labels as letters) into nodes, each with an element id."""
    return [Node(f"id:{key}", tuple(labels), key, name, f"id:{key}") for key, (name, labels) in entries.items()]


def with_label(nodes, labels):
    return [node for node in nodes if set(labels) & set(node.labels) or not (labels or node.labels)]


@pytest.mark.parametrize(
    ("text", "first_keys"),
    [
        ("mission impossible", ["MI", "MI2", "spoof", "MI4"]),
        ("titanic 1997", ["Titanic_(1997_film)", "Titanic_(1953_film)"]),
        ("titanik 1997", ["Titanic_(1997_film)"]),
        ("1953 titanic", ["Titanic_(1953_film)"]),
        ("walle", ["robot", "wallet"]),
        ("wall-e", ["robot"]),
        ("spiderman", ["spider"]),
        ("oceans eleven", ["ocean"]),
        ("protocol ghost", ["MI4"]),
        ("Alien", ["alien", "allen"]),  # a literal match does not hide a near one
        ("alein", ["alien"]),
        ("harry poter", ["wizard"]),
        ("c++", ["primer"]),
        ("!!", ["band"]),
    ],
)
def test_punctuation_is_ignored_keys_count_and_near_matches_follow(text, first_keys):
    index = NameIndex(nodes_of({key: (name, "M") for key, name in FILMS.items()}))
    assert [node.key for node in index.find(SearchText(text), ["M"], 10)][: len(first_keys)] == first_keys


@settings(max_examples=150)
@given(ENTRIES, TEXTS, st.integers(1, 5))
def test_the_index_agrees_with_a_full_pass_on_odd_names(entries, text, most):
    nodes, searched = nodes_of(entries), SearchText(text)
    index = NameIndex(nodes)
    for labels in (["A", "B"], ["B"], []):
        candidates = with_label(nodes, labels)
        assert index.find(searched, labels, most) == searched.best_matches(candidates, most)
        equal = {node for node in candidates if loose_form(text) in (loose_form(node.key), loose_form(node.name))}
        assert set(index.loosely_equal([text], labels)) == equal


@settings(max_examples=60)
@given(ENTRIES, st.lists(ENTRIES, max_size=3), TEXTS, st.randoms(use_true_random=False))
def test_a_patched_index_agrees_with_a_new_one(entries, edits, text, chance):
    nodes = {node.id: node for node in nodes_of(entries)}
    original = index = NameIndex(nodes.values())
    before = original.find(SearchText(text), ["A", "B"], 4)
    for edit in edits:
        changes = {node_id: chance.choice([None, node]) for node_id, node in nodes.items() if chance.random() < 0.3}
        changes |= {node.id: node for node in nodes_of(edit)}
        index = index.patched(changes)
        nodes = {node_id: node for node_id, node in (nodes | changes).items() if node}
    rebuilt = NameIndex(nodes.values())
    assert index.find(SearchText(text), ["A", "B"], 4) == rebuilt.find(SearchText(text), ["A", "B"], 4)
    assert set(index.loosely_equal([text, *entries], ["A"])) == set(rebuilt.loosely_equal([text, *entries], ["A"]))
    assert original.find(SearchText(text), ["A", "B"], 4) == before


def test_the_index_agrees_with_a_full_pass_on_many_names():
    chance = random.Random(1)
    words = ["".join(chance.choices("etaoinshr", k=chance.randint(2, 8))) for _ in range(400)]
    names = [" ".join(chance.choices(words, k=chance.randint(1, 4))) for _ in range(3000)]
    nodes = nodes_of({str(at): (name, "R" if at % 97 == 0 else "U") for at, name in enumerate(names)})
    nodes += nodes_of({"w": ("Arnold Schwarzenegger", "U")})
    index = NameIndex(nodes)
    for labels in (["R", "U"], ["R"]):
        candidates = with_label(nodes, labels)
        for name in chance.sample([node.name for node in candidates], 3):
            for text in map(SearchText, (name, name[:1], name[:2], name[1:3], name[1:6], "97")):
                literal = [node for node in candidates if text.kind_of_match(node) is not None]
                assert index.find(text, labels, 40)[: len(literal)] == text.best_matches(literal, 40)
    assert index.find(SearchText("shwarzeneger"), ["U"], 1)[0].key == "w"
    assert index.find(SearchText("qqqq"), ["U"], 5) == []
