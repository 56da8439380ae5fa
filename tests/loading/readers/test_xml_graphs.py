"""GraphML and GEXF, as different programs write them."""

import gzip

import networkx as nx
import pytest

from helpers.staging import contents, preview
from hetfs_neo4j.errors import HetFSError
from hetfs_neo4j.loading import stage

GEXF = """<?xml version="1.0" encoding="ISO-8859-1"?>
<gexf xmlns="http://www.gexf.net/1.3" xmlns:viz="http://www.gexf.net/1.3/viz" version="1.3">
<graph defaultedgetype="undirected">
<attributes class="node"><attribute id="0" title="age" type="integer"><default>9</default></attribute></attributes>
<nodes><node id="1" label="Zoë"><viz:size value="3"/></node>
<node id="2" label="Al"><attvalues><attvalue for="0" value="4"/></attvalues></node><node id="3" label="Di"/></nodes>
<edges><edge id="0" source="2" target="1" weight="2" type="directed"/><edge id="0" source="2" target="3"/></edges>
</graph></gexf>"""


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf])
def test_a_file_gives_the_graph_that_was_written(tmp_path, table, write):
    network = nx.Graph()
    network.add_node("m", kind="Movie", year=1979, label="Alien")
    network.add_node("a", kind="Actor", label="Zoë")
    network.add_edge("m", "a", weight=2.5)
    write(network, file := tmp_path / "g.xml")
    data = file.read_bytes()
    for source in (file, table(gzip.compress(data), "g.gz"), table(data.decode().encode("utf-16"), "wide.txt")):
        assert contents(source) == contents(network)
    assert contents(file)["a", "ACTED_IN", "m"] == {"weight": 2.5}


def test_gephis_dialect_and_labels_that_are_names(table):
    assert contents(table(GEXF.encode("latin-1"), "g.gexf")) == {
        ("Node", "1"): {"label": "Zoë", "age": 9},
        ("Node", "2"): {"label": "Al", "age": 4},
        ("Node", "3"): {"label": "Di", "age": 9},
        ("2", "HAS_NODE", "1"): {"weight": 2.0},
        ("2", "HAS_NODE", "3"): {"weight": 1.0},
    }
    assert set(preview(table(GEXF.encode("latin-1"), "g.gexf"), label_from="label").labels) == {"Zoë", "Al", "Di"}


def test_a_label_that_recurs_is_a_label():
    network = nx.path_graph(6)
    nx.set_node_attributes(network, {i: "Odd" if i % 2 else "Even" for i in network}, "label")
    assert set(preview(network).labels) == {"Odd", "Even"}
    nx.set_node_attributes(network, {i: f"Number {i % 5}" for i in network}, "label")
    assert set(preview(network).labels) == {"Node"}


def test_neo4js_dialect_and_nested_graphs(table):
    text = """<graphml><graph edgedefault="directed">
        <node id="a"><data key="labels">:Person:Star</data>
        <graph><node id="b"><data key="x">1</data></node></graph></node>
        <edge source="a" target="b"><data key="label">KNOWS</data><data key="weight">3</data></edge>
        </graph></graphml>"""
    assert contents(table(text, "g.graphml")) == {
        ("Person", "a"): {},
        ("Node", "b"): {"x": "1"},
        ("a", "KNOWS", "b"): {"weight": 3.0},
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            '<!DOCTYPE graphml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>',
            "entities",
        ),
        ('<!DOCTYPE gexf [<!ENTITY a SYSTEM "other.txt">]><gexf>&a;</gexf>', "entities"),
        ("<graphml><graph><node id='a'></graph></graphml>", "cannot be read as GraphML: mismatched tag: line 1"),
        ("<gexf/>", "holds no graph"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_refusals(table, text, message, encoding):
    with pytest.raises(HetFSError, match=message):
        stage(table(text.encode(encoding), "g.xml"))


def test_defaults_that_are_empty_or_for_everything_and_an_attribute_called_key(table):
    text = """<graphml><key id="n" for="node" attr.name="type"><default/></key><key id="k" for="edge" attr.name="key"/>
        <key id="w" attr.name="weight" attr.type="int"><default>5</default></key>
        <graph edgedefault="directed"><node id="a"/><node id="b"/>
        <edge source="a" target="b"><data key="k">x</data><data key="w">2</data></edge>
        <edge source="a" target="b"><data key="k">x</data></edge></graph></graphml>"""
    graph = contents(table(text, "g.graphml"))
    assert graph["Node", "a"] == {"weight": 5}
    assert graph["a", "HAS_NODE", "b"] == {"key": "x", "weight": 7}


@pytest.mark.parametrize(
    ("time_format", "start", "stored"),
    [("", "1.5", 1.5), ('timeformat="integer"', "3", 3), ('timeformat="dateTime"', *["2020-01-01T10:00:00"] * 2)],
)
def test_a_dynamic_graph_loads_with_its_last_values(table, time_format, start, stored):
    text = f"""<gexf><graph mode="dynamic" {time_format}>
        <attributes class="edge" mode="dynamic"><attribute id="0" title="key" type="integer"/></attributes>
        <nodes><node id="a" start="{start}"/><node id="b"><spells><spell timestamp="{start}"/></spells></node></nodes>
        <edges><edge source="a" target="b"><attvalues><attvalue for="0" value="1" end="{start}"/>
        <attvalue for="0" value="2" start="{start}"/></attvalues></edge></edges></graph></gexf>"""
    expected = {("Node", "a"): {"start": stored}, ("Node", "b"): {}, ("a", "HAS_NODE", "b"): {"key": 2}}
    assert contents(table(text, "g.gexf")) == expected
