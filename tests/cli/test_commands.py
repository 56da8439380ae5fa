"""The `hetfs` command."""

import json
import logging
import runpy
import subprocess
import sys

import pytest

from helpers import ROOT
from helpers.graphs import VECTORS, create, install
from hetfs_neo4j.store.connection import Connection


def test_similar_prints_results_apart_from_notes(db, graph, hetfs, plugged):
    install(db, graph, VECTORS["films"])
    done = hetfs("similar", "m1", "-p", "MAM=0.25", "-p", "MDM=2", "-k", "3", "--format", "json")
    assert json.loads(done.out) == plugged.similar("m1", {"MAM": 0.25, "MDM": 2}, k=3).to_dict("records")
    assert done.err == 'From Movie "m1" along MAM=0.25 (Movie → Actor → Movie), MDM=2 (Movie → Director → Movie)\n'
    assert "MAM = Movie<-[ACTED_IN]-Actor-[ACTED_IN]->Movie" in hetfs("similar", "m1", "--verbose").err
    assert hetfs("similar", "m1", "-p", "MDM", "--format", "csv").out.startswith("rank,label,key,name,score\n1,")
    assert float(hetfs("score", "m1", "m2", "--contribution", "DIRECTED=0").out) == graph.score("m1", "m2", "MAM")
    assert hetfs("cypher", "m1").out.strip() == graph.cypher("m1")
    assert "lonely" in hetfs("find", "LONE").out
    assert "MDM" in hetfs("schema").out
    assert set(json.loads(hetfs("schema", "--format", "json").out)) == {"labels", "relations", "paths"}


def test_load_and_prepare(db, hetfs):
    assert "Prepared" in hetfs("load", "demo").out
    assert "Aliens" in hetfs("similar", "alien", "-p", "MAM").out
    hetfs("prepare", "--labels", "Movie,Director")
    assert "ACTED_IN" not in hetfs("schema").out


def test_the_demo_is_quiet(db, server, hetfs, monkeypatch):
    monkeypatch.setattr("hetfs_neo4j.jobs.connect.connect_managed", lambda store: Connection.open(*server, None))
    levels = {
        log: log.level for log in (logging.getLogger(f"hetfs_neo4j.{x}") for x in ("content", "search", "recommend"))
    }
    done = hetfs("demo")
    for log, level in levels.items():
        log.setLevel(level)
    assert "The Terminator" in done.out
    assert "work with Tom Hanks next" in done.out
    assert "Word2Vec" not in done.err
    assert "Warning" not in done.err


def test_failures_are_sentences(db, graph, hetfs):
    install(db, graph, VECTORS["films"])
    assert hetfs("similar", "m1", "-p", "MAM=-1", fails=True).err.startswith('Error: -p "MAM=-1" needs')
    failed = hetfs("similar", "nobody", fails=True)
    assert (failed.out, failed.err.startswith("Error: No node")) == ("", True)


def test_names_cannot_steer_a_terminal_or_a_spreadsheet(db, graph, hetfs):
    names = {"m1": "plain", "m2": "=1+1", "m3": "[bold]x\x1b[2J", "a": "a"}
    nodes = [{"key": key, "labels": [key[0].upper()], "name": name} for key, name in names.items()]
    create(db, nodes, [{"type": "R", "start": "a", "end": key} for key in ("m1", "m2", "m3")])
    graph.prepare()
    assert "[bold]x\\x1b[2J" in hetfs("similar", "m1").out
    assert ",'=1+1," in hetfs("similar", "m1", "--format", "csv").out


def test_help_imports_nothing_heavy():
    code = "import sys, hetfs_neo4j.cli; print({'neo4j', 'pandas', 'numpy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_command_reference_is_current():
    written = runpy.run_path(str(ROOT / "scripts" / "command_reference.py"))["reference"]()
    assert (ROOT / "docs" / "reference" / "commands.md").read_text(encoding="utf-8") == written, "run: make reference"


def test_camerons_films(db, hetfs, data):
    hetfs("load", "imdb5000", str(data / "imdb5000"))
    rows = json.loads(hetfs("similar", "Terminator 2: Judgment Day", "-p", "MDM", "--format", "json").out)
    assert {row["name"] for row in rows} == {"Avatar", "Titanic", "True Lies", "The Abyss", "Aliens", "The Terminator"}
    assert [row["score"] for row in rows] == pytest.approx([rows[0]["score"]] * 6)
