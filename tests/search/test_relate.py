"""The paths that join two nodes."""

import json
import random
from itertools import product

import pytest

from helpers.graphs import sketch, sketched, skewed
from hetfs_neo4j import HetFSError, HetFSWarning
from hetfs_neo4j.engines.memory.sparse import path_search
from hetfs_neo4j.model.parser import parse
from hetfs_neo4j.search import relate

FILMS = """
Person:hanks ACTED_IN Movie:cloud Movie:big
Person:weaving ACTED_IN Movie:cloud Movie:matrix
Person:reeves ACTED_IN Movie:matrix
Person:lana DIRECTED Movie:cloud Movie:matrix
Person:hermit
"""


def every_path(schema, start, end):
    """Yield every path of up to four steps between two labels that the schema allows, whether or not it has tours."""
    partial = [(start, (start,))]
    for _ in range(4):
        yield from (
            f"{text}-[{kind}]-{end}"
            for (text, here), kind in product(partial, schema.types)
            if any(step.type == kind and end in step.labels for label in here for step in schema.steps_from(label))
        )
        partial = [(text + str(step), step.labels) for text, here in partial for step in schema.disjoint_steps(here)]


@pytest.mark.parametrize(("a", "b"), [("n3", "n40"), ("n70", "n1000"), ("n905", "n2401"), ("n2400", "n800")])
def test_it_finds_every_path_with_the_rank_that_similar_gives(a, b):
    snapshot = skewed()
    schema = snapshot._engine.catalog.schema
    start, end = (schema.narrowest_first(snapshot.find(key, k=1)["label"][0].split(":"))[0] for key in (a, b))
    expected = {}
    for path in every_path(schema, start, end):
        ranking = snapshot.similar(a, path, k=10**6)
        for row in ranking[ranking["key"] == b].itertuples():
            tours = snapshot.explain(a, b, path, k=1).count
            expected[parse(path, schema)] = (pytest.approx(row.score), row.rank, len(ranking), tours)
    table = snapshot.relate(a, b)
    assert len(expected) > 1
    assert {parse(path, schema): tuple(rest) for path, *rest, _ in table.to_numpy().tolist()} == expected
    assert len(table) == len(expected)
    assert table["rank"].is_monotonic_increasing


def test_nodes_of_any_labels_on_a_live_graph(db, graph):
    sketch(db, FILMS)
    graph.prepare()
    table = graph.relate("hanks", "reeves")
    assert list(table.columns) == ["path", "score", "rank", "candidates", "tours", "words"]
    assert set(table["words"]) == {"Person → Movie → Person → Movie → Person"}
    assert list(table["tours"]) == [1, 1]
    assert [graph.explain("hanks", "reeves", path).tours["nodes"][0][2] for path in table["path"]] in (
        ["weaving", "lana"],
        ["lana", "weaving"],
    )
    assert len(graph.relate("hanks", "matrix")) == 2
    assert graph.relate("hanks", "matrix", steps=2).dtypes.equals(table.dtypes)
    assert graph.relate("hanks", "hermit").empty
    db.write("MATCH (a {key: 'hanks'}), (b {key: 'matrix'}) CREATE (a)-[:ACTED_IN]->(b)")
    with pytest.warns(match="refresh|prepare"):
        assert list(graph.relate("hanks", "matrix", steps=2)["path"]) == ["P-[ACTED_IN]-M"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"b": "n1"}, "two different nodes"),
        ({"b": "nobody"}, "No node has the key or name"),
        ({"b": "n2", "steps": 5}, "from 1 to 4"),
        ({"b": "n2", "other_label": "Paper"}, "There is one with the label Author"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(HetFSError, match=message):
        skewed().relate("n1", **arguments)


def many_types(count):
    """Two labels of 12 nodes, joined at random by `count` types. One more path leads from a0 to a1 and nowhere else."""
    draw = random.Random(0)
    lines = [f"A:a{a} T{kind} B:b{b}" for kind in range(count) for a in range(12) for b in draw.sample(range(12), 3)]
    return sketched("\n".join([*lines, "A:a0 IN C:c\nC:c NEAR D:d\nD:d PART_OF E:e\nA:a1 OWNS E:e"]))


def test_more_paths_than_rows_are_noted(monkeypatch):
    snapshot = many_types(3)
    everything = snapshot.relate("a0", "a1")
    assert not everything.attrs
    monkeypatch.setattr(relate, "MAX_ROWS", 10)
    with pytest.warns(
        HetFSWarning, match=f"at most 10. These are the best 10 of the {len(everything)} paths"
    ) as caught:
        capped = snapshot.relate("a0", "a1")
    assert capped.equals(everything[:10])
    assert capped.attrs["note"] == str(caught[0].message)


def test_the_work_is_linear_in_the_types_and_the_telling_path_is_found(monkeypatch):
    monkeypatch.setattr(relate, "MAX_TRIED", 20)
    extend, calls = path_search._extend, []
    monkeypatch.setattr(path_search, "_extend", lambda *given: calls.append(1) or extend(*given))
    work = []
    for count in (10, 40):
        calls.clear()
        with pytest.warns(HetFSWarning, match="More paths exist.* that were tried"):
            table = many_types(count).relate("a0", "a1")
        assert len(table) <= 2 * 20
        assert table.set_index("words")["rank"]["A → C → D → E → A"] == 1
        work.append(len(calls))
    assert work[1] <= 4 * work[0]


def test_the_command_and_how_explain_points_to_it(db, graph, hetfs):
    sketch(db, FILMS)
    graph.prepare()
    assert "hetfs relate hanks reeves" in hetfs("explain", "hanks", "reeves").err
    assert "relate" in hetfs("explain", "hanks", "matrix", fails=True).err
    assert "relate" in repr(graph.explain("hanks", "reeves"))
    printed = json.loads(hetfs("relate", "hanks", "matrix", "--format", "json").out)
    assert printed == graph.relate("hanks", "matrix").to_dict("records")
    assert "No path of up to 4 steps" in hetfs("relate", "hanks", "hermit").err
