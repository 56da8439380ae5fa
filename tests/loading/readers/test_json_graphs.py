"""Graphs in JSON, as APOC, NetworkX, D3 and others write them."""

import json

import networkx as nx
import pytest

from helpers.staging import contents, preview
from hetfs_neo4j.errors import HetFSError
from hetfs_neo4j.loading import stage

NODES = [
    {"type": "node", "id": "0", "labels": ["Person", "Star"], "properties": {"name": "Al", "type": "lead"}},
    {"type": "node", "id": "1", "labels": ["Film"], "properties": {"year": 1979}},
]
EDGE = {
    "id": "0",
    "type": "relationship",
    "label": "IN",
    "properties": {"as": "Di"},
    "start": NODES[0],
    "end": NODES[1],
}


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(map(json.dumps, [*NODES, EDGE])),
        json.dumps([*NODES, EDGE], indent=1),
        json.dumps({"nodes": NODES, "rels": [EDGE]}),
        json.dumps({"nodes": {node["id"]: node for node in NODES}, "rels": {"0": EDGE}}),
        json.dumps(EDGE),
    ],
)
def test_each_format_of_apoc(table, text):
    assert contents(table(text, "export")) == {
        ("Person", "0"): {"name": "Al", "type": "lead"},
        ("Film", "1"): {"year": 1979},
        ("0", "IN", "1"): {"as": "Di"},
    }
    assert preview(table(text, "export")).more_labels == {"Star": 1}


@pytest.mark.parametrize("write", [nx.node_link_data, nx.adjacency_data])
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
def test_a_file_of_networkx_gives_the_graph_that_was_written(table, write, kind):
    network = kind([(2, 1, {"weight": 2.5}), (1, 0, {"weight": 1})])
    network.nodes[0]["year"] = 1979
    assert contents(table(json.dumps(write(network)), "g.json")) == contents(network)


@pytest.mark.parametrize(
    "document",
    [
        {"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0, "value": 3}]},
        {"nodes": [{"id": "a"}, {"id": "b"}], "edges": [{"from": "b", "to": "a", "value": 3}]},
        {"graph": {"nodes": {"a": {}, "b": {}}, "edges": [{"source": "b", "target": "a", "metadata": {"value": 3}}]}},
        {
            "elements": {
                "nodes": [{"data": {"id": "a"}}],
                "edges": [{"data": {"source": "b", "target": "a", "value": 3}}],
            }
        },
    ],
)
def test_other_dialects_of_node_link(table, document):
    file = table(json.dumps(document), "g.json")
    assert contents(file)["b", "HAS_NODE", "a"] == {"value": 3}
    with stage(file) as staged:
        assert staged.settings.weights["HAS_NODE"].property == "value"


def test_an_edge_with_no_end_is_refused_and_records_reads_a_table(table):
    file = table('{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "a"}, {"source": "a"}]}', "g.json")
    with pytest.raises(HetFSError, match="lacks its id or one of its ends"):
        stage(file)
    assert contents(file, records="nodes", node="Person=id") == {("Person", "a"): {}}
