"""Explanations and pictures."""

import json
import math
import os
import shutil
import subprocess
from html import escape
from itertools import product

import pytest

from helpers.graphs import VECTORS, create, install, sketch, skewed
from helpers.reference import Reference
from hetfs_neo4j import HetFSError


@pytest.mark.parametrize("name", VECTORS)
def test_the_tours_are_those_of_the_vectors(db, graph, plugged, name):
    install(db, graph, VECTORS[name])
    for searcher, query in product((graph, plugged, graph.snapshot()), VECTORS[name]["queries"]):
        for key, score in query["ranking"][:2]:
            explanation = searcher.explain(query["source"], key, query["paths"], k=2, **query["options"])
            assert explanation.score == pytest.approx(score, rel=1e-8)
            assert math.fsum([*explanation.tours["score"], explanation.remainder]) == pytest.approx(
                explanation.score, rel=1e-15
            )
            assert explanation.count == query.get("tours", {key: explanation.count})[key]
            assert explanation.remainder == 0 or explanation.count > 2


def test_the_heaviest_come_first_with_their_factors(db, graph, engine):
    vector = VECTORS["billing"]
    install(db, graph, vector)
    reference = Reference(*(vector[part] for part in ("nodes", "relationships", "weight_sources", "content")))
    steps = [("ACTED_IN", "in", "Actor"), ("ACTED_IN", "out", "Movie")] * 2
    expected = {
        tuple(tour): reference.probability(tour, steps) for tour in reference.tours("m1", steps) if tour[-1] == "m2"
    }
    tours = engine(graph).explain("m1", "m2", "MAMAM", k=5).tours
    assert list(tours["pr"]) == pytest.approx(sorted(expected.values(), reverse=True)[:5])
    for tour in tours.itertuples():
        assert tour.pr == pytest.approx(expected[tuple(tour.keys)])
        factors = [*tour.w, *tour.content, *tour.centrality, *(1 / degree for degree in tour.structure)]
        assert tour.pr == pytest.approx(math.prod([*factors, *(math.sqrt(0.8 * mu) for mu in tour.contribution)]))


def test_one_person_in_two_roles(db, graph, engine):
    sketch(db, "Person:a1 ACTED_IN Movie:m1 Movie:m2\nPerson:a1 DIRECTED Movie:m1\nMovie:m3")
    graph.prepare()
    searcher, paths = engine(graph), ["MAM", "M-[DIRECTED]-P-[ACTED_IN]-M"]
    explanation = searcher.explain("m1", "m2", paths)
    assert sorted(explanation.tours["types"]) == [["ACTED_IN", "ACTED_IN"], ["DIRECTED", "ACTED_IN"]]
    assert sum(explanation.tours["score"]) == pytest.approx(searcher.score("m1", "m2", paths))
    assert "m1 <-[DIRECTED]- a1 -[ACTED_IN]-> m2" in repr(explanation)
    assert (searcher.explain("m1", "m3").score, searcher.explain("m1", "m1").remainder) == (0, 1)
    with pytest.raises(HetFSError, match="no sum of weighted tours"):
        searcher.explain("m1", "m2", measure="pathsim")


def test_millions_of_tours_are_counted_and_not_listed():
    snapshot = skewed()
    explanation = snapshot.explain("n0", "n1", "APVPAPVPA")
    assert explanation.count > 10**7
    assert explanation.score == pytest.approx(snapshot.score("n0", "n1", "APVPAPVPA"))
    assert list(explanation.tours["score"]) == pytest.approx(sorted(explanation.tours["score"], reverse=True))


def test_why_names_what_is_shared(db, graph, engine):
    install(db, graph, VECTORS["films"])
    searcher = engine(graph)
    why = searcher.similar("m1", why=True).set_index("key")["why"].to_dict()
    assert why == {"m2": "d1, a2, a1", "m4": "d1, a1", "m5": "d1", "m6": "a3", "m3": "a1"}
    assert searcher.similar(["m5", "m6"], "MAM", why=True, normalize=True, k=1)["why"][0] in ("a5", "a4")
    assert list(searcher.similar("lonely", why=True).columns)[-1] == "why"


MARKUP = ["<script>document.title='x'</script>", "</text><img src=x onerror=alert(1)>", "a & \"b\" 'c'"]


@pytest.fixture
def pages(db, graph, hetfs, tmp_path):
    labels = ["M<b>", "M<b>", "A&"]
    nodes = [{"key": f"k{at}", "labels": [labels[at]], "name": name} for at, name in enumerate(MARKUP)]
    create(db, nodes, [{"type": "<i>R", "start": "k2", "end": key} for key in ("k0", "k1")])
    graph.prepare()
    printed = hetfs("explain", "k0", "k1", "--html", tmp_path / "why.html", "--format", "json").out
    assert json.loads(printed)["score"] == pytest.approx(graph.score("k0", "k1"))
    assert "100.0%" in hetfs("explain", "k0", "k1").out
    hetfs("schema", "--html", tmp_path / "schema.html")
    assert graph.explain("k0", "k1")._repr_html_() in (tmp_path / "why.html").read_text(encoding="utf-8")
    assert "<i>" not in graph.schema()._repr_html_()
    return tmp_path


def test_markup_in_names_stays_text(pages):
    why, schema = ((pages / name).read_text(encoding="utf-8") for name in ("why.html", "schema.html"))
    assert all(escape(name) in why for name in MARKUP)
    assert not any(part in why + schema for part in ("<script", "<img", "<b>", "<i>", "http:", "https:"))


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
@pytest.mark.browser
def test_a_browser_shows_the_names(pages):
    quiet = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
    root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags = ["--headless", *quiet.split(), "--disable-sync", *root, f"--user-data-dir={pages / 'profile'}"]
    page = subprocess.run(
        ["chromium", *flags, "--dump-dom", (pages / "why.html").as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    assert page.count("<rect") == 3
    assert escape(MARKUP[1], quote=False) in page
    assert "<img" not in page
