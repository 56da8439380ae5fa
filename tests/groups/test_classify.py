import re

import pandas as pd
import pytest

from helpers.planted import accuracy, first_of_each, planted, with_topics
from hetfs_neo4j import HetFSError, HetFSWarning
from hetfs_neo4j.groups import evidence

SKETCH, TOPICS = planted([120, 80, 40])
KNOWN = first_of_each(TOPICS, 10)


@pytest.fixture(scope="module")
def papers():
    return with_topics(SKETCH + "\nPaper:alone\nPaper:far1 BY Author:far\nPaper:far2 BY Author:far", KNOWN)


def test_each_node_without_a_value_gets_a_row_and_unreached_ones_get_no_value(papers):
    table = papers.classify("Paper.topic")
    assert list(table) == ["label", "key", "name", "value", "confidence"]
    assert set(table["key"]) == TOPICS.keys() - KNOWN.keys() | {"alone", "far1", "far2"}
    reached, unreached = table[:-3], table[-3:]
    assert accuracy(reached, TOPICS) > 0.9
    assert reached["confidence"].between(1 / 3 - 0.1, 1).all()
    assert reached["confidence"].is_monotonic_decreasing
    assert set(unreached["key"]) == {"alone", "far1", "far2"}
    assert unreached[["value", "confidence"]].isna().all(axis=None)
    assert (table.attrs["known"], table.attrs["unreached"], table.attrs["tested"]) == (30, 3, 30)
    pd.testing.assert_frame_equal(table, papers.classify("paper.topic"))


def test_the_known_nodes_weigh_the_paths(papers):
    weights = papers.classify("Paper.topic", ["PAP", "PSP"]).attrs["paths"]
    assert weights["PAP"] == 1 > 3 * weights["PSP"]
    assert list(papers.classify("Paper.topic", {"PAP": 1, "PSP": 0}).attrs["paths"]) == ["PAP"]


def test_the_accuracy_and_the_confidence_hold_on_the_other_nodes():
    sketch, topics = planted([500, 300, 200], noise=0.5)
    table = with_topics(sketch, {key: topics[key] for key in list(topics)[::3]}).classify("Paper.topic")
    assert 0.6 < accuracy(table, topics) < 0.9
    assert table.attrs["accuracy"] == pytest.approx(accuracy(table, topics), abs=0.06)
    assert table["confidence"].mean() == pytest.approx(accuracy(table, topics), abs=0.06)
    assert accuracy(table[table["confidence"] >= 0.9], topics) >= 0.85


def test_values_that_the_graph_cannot_tell_get_a_low_accuracy_and_confidence():
    coins = {key: number % 2 == 0 for number, key in enumerate(first_of_each(TOPICS, 30))}
    table = with_topics(SKETCH, coins).classify("Paper.topic")
    assert table.attrs["accuracy"] < 0.65
    assert table["confidence"].max() < 0.9


def test_why_names_known_nodes_of_that_value_and_neighbours_that_they_really_share(papers):
    links = {(line.split()[0][6:], word.partition(":")[2]) for line in SKETCH.split("\n") for word in line.split()[2:]}
    table = papers.classify("Paper.topic", "PAP", why=True).dropna()
    for key, value, why in zip(table["key"], table["value"], table["why"], strict=True):
        for reason in why.split("; "):
            neighbour, other, known = re.match(r"shares (\w+) with (\w+)(?:, which leads to (\w+))?", reason).groups()
            assert {(key, neighbour), (other, neighbour)} <= links
            assert KNOWN[known or other] == value
    assert table["why"].str.contains("which leads to").any()


def test_direct_links_carry_a_value_along_a_chain():
    chains = "\n".join(f"Paper:{side}{at} CITES Paper:{side}{at + 1}" for side in "xy" for at in range(4))
    table = with_topics(chains, {"x0": "left", "y0": "right"}).classify("Paper.topic", why=True).set_index("key")
    assert table["value"].to_dict() == {f"{s}{at}": v for s, v in (("x", "left"), ("y", "right")) for at in range(1, 5)}
    assert "connected to x0" in table["why"]["x1"]
    assert table.attrs["accuracy"] is None
    assert table["confidence"].max() < 0.9


def test_a_small_class_with_one_example_is_found_beside_large_ones():
    sketch, topics = planted([150, 100, 10], noise=0)
    known = {key: topic for key, topic in first_of_each(topics, 40).items() if topic != "t2"} | {"p2_0": "t2"}
    table = with_topics(sketch, known).classify("Paper.topic")
    assert accuracy(table[table["key"].str.startswith("p2")], topics) > 0.7
    assert accuracy(table, topics) > 0.95


def test_hundreds_of_classes_give_the_same_answer_in_blocks(monkeypatch):
    sketch, topics = planted([6] * 200, noise=0.05)
    snapshot = with_topics(sketch, first_of_each(topics, 3))
    whole = snapshot.classify("Paper.topic", "PAP")
    assert accuracy(whole, topics) > 0.9
    monkeypatch.setattr(evidence, "_BLOCK_CELLS", 100_000)
    in_blocks = snapshot.classify("Paper.topic", "PAP").set_index("key").loc[whole["key"]]
    assert in_blocks["value"].tolist() == whole["value"].tolist()
    assert in_blocks["confidence"].tolist() == pytest.approx(whole["confidence"].tolist(), abs=0.01, nan_ok=True)


@pytest.mark.parametrize("values", [(0, 1, 2**60 + 1), (0.5, 1.5, 2.5), (True, False, 1), ("7", 7, "x")])
def test_values_keep_their_types(values, tmp_path):
    by_topic = dict(zip(["t0", "t1", "t2"], values, strict=True))
    snapshot = with_topics(SKETCH, {key: by_topic[topic] for key, topic in KNOWN.items()})
    table = snapshot.classify("Paper.topic", output=tmp_path / "rows.parquet")
    assert set(map(repr, table["value"])) == set(map(repr, values))
    assert len(pd.read_parquet(tmp_path / "rows.parquet")) == len(table)


@pytest.mark.parametrize("linked_unknown", [0, 40])
def test_a_class_that_is_also_a_linked_node_does_not_flatter_the_accuracy(linked_unknown):
    sketch, topics = planted([200, 200], noise=0.7)
    known = first_of_each(topics, 80)
    linked = first_of_each(topics, 80 + linked_unknown)
    sketch += "".join(f"\nPaper:{key} IN Topic:{topic}" for key, topic in linked.items())
    with pytest.warns(HetFSWarning, match="PTP"):
        table = with_topics(sketch, known).classify("Paper.topic", ["PAP", "PTP"])
    has_link = table["key"].isin(linked)
    assert (table["value"] == table["key"].map(topics))[has_link].all()
    assert table["confidence"][~has_link].mean() == pytest.approx(accuracy(table[~has_link], topics), abs=0.12)
    assert table.attrs["accuracy"] == pytest.approx(accuracy(table, topics), abs=0.12)


def test_tiny_labels_and_labels_with_nothing_to_predict():
    sketch = "Paper:a BY Author:x\nPaper:b BY Author:y\nPaper:c BY Author:x"
    assert with_topics(sketch, {"a": "one", "b": "two"}).classify("Paper.topic")["value"].tolist() == ["one"]
    apart = with_topics("Paper:a\nPaper:b\nPaper:c\nAuthor:x KNOWS Author:y", {"a": "one", "b": "two"})
    assert apart.classify("Paper.topic", why=True).attrs["unreached"] == 1
    complete = with_topics(SKETCH, TOPICS).classify("Paper.topic", why=True)
    assert complete.empty
    assert list(complete) == ["label", "key", "name", "value", "confidence", "why"]
    assert complete.attrs["accuracy"] > 0.9


@pytest.mark.parametrize(
    ("values", "arguments", "message"),
    [
        (dict.fromkeys(KNOWN, "same"), {}, 'only the value "same"'),
        ({key: key for key in TOPICS}, {}, "240 different values on 240 nodes"),
        (KNOWN, {"target": "Paper"}, "two parts joined by a dot"),
        (KNOWN, {"target": "Author.topic"}, 'no Author property "topic"'),
        (KNOWN, {"target": "Paper.year"}, r'snapshot\(properties=\["year"\]\)'),
        (KNOWN, {"paths": "APA"}, "starts at Author"),
        (KNOWN, {"paths": {"PAP": 0}}, "weight 0"),
        (KNOWN, {"output": "rows.xlsx"}, "End its name in .csv or .parquet"),
        (KNOWN, {"write": "guess"}, "no database to write to"),
    ],
)
def test_refusals(values, arguments, message):
    with pytest.raises(HetFSError, match=message):
        with_topics(SKETCH, values).classify(**{"target": "Paper.topic"} | arguments)
