"""`hetfs mcp`, through the MCP SDK's own client over stdio."""

import asyncio
import json
import os
import sys

import pytest
from mcp import Client, StdioServerParameters

from helpers.graphs import sketched
from helpers.serving import FILMS
from hetfs_neo4j.support.tables import records
from hetfs_neo4j.web.mcp_server import MOST_ROWS
from hetfs_neo4j.web.parameters import SimilarParameters


def session(calls, *arguments, **environment):
    """Start `hetfs mcp`, make the calls (pairs of a tool and its arguments), and return the tools and the results."""
    command = StdioServerParameters(
        command=sys.executable,
        args=["-c", "from hetfs_neo4j.cli import main; main()", "mcp", *arguments],
        env=os.environ | environment,
    )

    async def converse():
        async with Client(command) as client:
            tools = (await client.list_tools()).tools
            return {tool.name: tool for tool in tools}, [await client.call_tool(*call) for call in calls]

    return asyncio.run(converse())


def test_every_tool_answers_from_a_database_and_writes_nothing(films, server):
    graph, db = films
    graph.prepare(text="Movie.name", synonyms={"fourth": "four"})
    before = db.current_bookmark()
    calls = {
        "schema": {},
        "find": {"text": "amelie", "label": None},
        "node": {"node": "m4"},
        "similar": {"node": "m0", "path": ["Movie-[ACTED_IN]-Person-[ACTED_IN]-Movie=2"], "why": True, "k": 2},
        "search": {"text": "the fourth film"},
        "recommend": {"node": "p1", "type": "ACTED_IN"},
        "relate": {"a": "p0", "b": "m3"},
        "explain": {"a": "m0", "b": "m1"},
    }
    tools, results = session(calls.items(), NEO4J_URI=server[0], NEO4J_PASSWORD=server[1][1])
    assert db.current_bookmark() == before

    assert tools.keys() == calls.keys()
    assert all(tool.annotations.read_only_hint and not tool.annotations.destructive_hint for tool in tools.values())
    offered = tools["similar"].input_schema["properties"]
    assert {"node", "path", "where", "why"} <= offered.keys() < SimilarParameters.model_fields.keys()
    assert offered["k"]["maximum"] == MOST_ROWS
    assert "Movie-Actor-Movie" in tools["similar"].description

    answers = {name: result.structured_content for name, result in zip(calls, results, strict=True)}
    assert [json.loads(result.content[0].text) for result in results] == list(answers.values())
    assert {row["label"] for row in answers["schema"]["labels"]} >= {"Movie", "Person", "<b>Tag"}
    assert answers["find"]["rows"][0]["name"] == FILMS[4]
    assert answers["node"]["properties"]["year"] == 1994
    expected = graph.similar("m0", {"Movie-[ACTED_IN]-Person-[ACTED_IN]-Movie": 2}, k=2, why=True)
    assert answers["similar"]["rows"] == records(expected)
    assert answers["search"]["rows"][0]["key"] == "m3"
    assert answers["recommend"]["rows"][0]["key"] == graph.recommend("p1", "ACTED_IN")["key"][0]
    assert [row["path"] for row in answers["relate"]["rows"]] == list(graph.relate("p0", "m3")["path"])
    assert answers["explain"]["score"] == pytest.approx(graph.score("m0", "m1"))


def test_a_snapshot_is_served_with_limits_and_readable_errors(tmp_path):
    lines = [f"Actor:a{number} ROLE{number} Movie:m0 Movie:{number}" for number in range(MOST_ROWS + 5)]
    sketched("\n".join(lines)).save(tmp_path / "roles.hetfs")
    mistakes = [
        ("similar", {"node": "m0", "k": MOST_ROWS + 1}, "k is at most 100"),
        ("similar", {"node": "m0", "paths": ["MAM"]}, 'Did you mean "path"?'),
        ("similar", {"node": "m0", "format": "csv"}, 'no parameter "format"'),
        ("similar", {"node": {"m0": 1}}, "node takes texts or numbers"),
        ("similar", {"node": "m0", "path": "Movie-Writer-Movie"}, "Writer"),
        ("similar", {}, "The parameter node is missing"),
        ("similar", {"node": "nobody"}, 'has the key or name "nobody"'),
        ("search", {"text": "films"}, "which a snapshot does not have"),
        ("clean", {}, 'There is no tool "clean"'),
    ]
    calls = [(tool, arguments) for tool, arguments, _ in mistakes]
    calls += [("schema", {}), ("similar", {"node": 7, "path": "M-[ROLE7]-A-[ROLE7]-M", "exclude": "nobody"})]
    _, (*errors, schema, similar) = session(calls, str(tmp_path / "roles.hetfs"))

    for result, (_, _, message) in zip(errors, mistakes, strict=True):
        assert result.is_error
        assert message in result.content[0].text
    assert len(schema.structured_content["relations"]) == MOST_ROWS
    assert 'Only the first 100 of 105 items of "relations" are shown.' in schema.structured_content["warnings"]
    assert [row["key"] for row in similar.structured_content["rows"]] == ["m0"]
    assert "none to exclude" in similar.structured_content["warnings"][0]


def test_a_missing_extra_gets_one_line(hetfs, monkeypatch):
    monkeypatch.setitem(sys.modules, "mcp", None)
    (line,) = hetfs("mcp", fails=True).err.splitlines()
    assert 'pip install "hetfs-neo4j[mcp]"' in line
