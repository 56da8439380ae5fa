"""The paths that join two nodes."""

import json
from itertools import product

import pytest

from helpers.graphs import sketch, skewed
from hetfs_neo4j import HetFSError
from hetfs_neo4j.model.parser import parse

FILMS = """
Person:hanks ACTED_IN Movie:cloud Movie:big
Person:weaving ACTED_IN Movie:cloud Movie:matrix
Person:reeves ACTED_IN Movie:matrix
Person:lana DIRECTED Movie:cloud Movie:matrix
Person:hermit
"""


def every_path(schema, start, end):
    """By the schema alone."""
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
    found = snapshot.relate(a, b)
    assert len(expected) > 1
    assert {parse(path, schema): tuple(rest) for path, *rest, _ in found.to_numpy().tolist()} == expected
    assert len(found) == len(expected)
    assert found["rank"].is_monotonic_increasing


def test_nodes_of_any_labels_on_a_live_graph(db, graph):
    sketch(db, FILMS)
    graph.prepare()
    found = graph.relate("hanks", "reeves")
    assert list(found.columns) == ["path", "score", "rank", "candidates", "tours", "words"]
    assert set(found["words"]) == {"Person → Movie → Person → Movie → Person"}
    assert list(found["tours"]) == [1, 1]
    assert [graph.explain("hanks", "reeves", path).tours["nodes"][0][2] for path in found["path"]] in (
        ["weaving", "lana"],
        ["lana", "weaving"],
    )
    assert len(graph.relate("hanks", "matrix")) == 2
    assert graph.relate("hanks", "matrix", steps=2).dtypes.equals(found.dtypes)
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


def test_the_command_and_how_explain_points_to_it(db, graph, hetfs):
    sketch(db, FILMS)
    graph.prepare()
    assert "hetfs relate hanks reeves" in hetfs("explain", "hanks", "reeves").err
    assert "relate" in hetfs("explain", "hanks", "matrix", fails=True).err
    assert "relate" in repr(graph.explain("hanks", "reeves"))
    printed = json.loads(hetfs("relate", "hanks", "matrix", "--format", "json").out)
    assert printed == graph.relate("hanks", "matrix").to_dict("records")
    assert "No path of up to 4 steps" in hetfs("relate", "hanks", "hermit").err
