"""Vectors become relationships to nearest neighbours, which `prepare`, `refresh` and `clean` keep right."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from hetfs_neo4j import HetFSError, HetFSWarning
from hetfs_neo4j.content import embedding, neighbours
from hetfs_neo4j.jobs import vectors as vector_jobs
from hetfs_neo4j.jobs.refresh import Refresher
from hetfs_neo4j.store.ids import id_of
from hetfs_neo4j.store.state.indexes import read_search_indexes
from hetfs_neo4j.store.state.meta import read_meta
from hetfs_neo4j.store.writing import links

TEXTS = {
    "heart": "Treating myocardial infarction",
    "cardiac": "How doctors care for a heart attack",
    "tree": "Balanced search trees on disk",
    "index": "B-tree indexes for databases",
}


def add_papers(db, numbers, seed=0):
    """Create papers with these numbers as keys and with random vectors, written by three authors."""
    vectors = np.random.default_rng(seed).standard_normal((len(numbers), 6)).tolist()
    db.write(
        """UNWIND range(0, size($keys) - 1) AS i MERGE (a:Author {key: 'a' + $keys[i] % 3})
        CREATE (a)-[:WROTE]->(:Paper {key: toString($keys[i]), vector: $vectors[i], about: 'topic' + $keys[i] % 4})""",
        keys=list(numbers),
        vectors=vectors,
    )


def add_texts(db):
    db.write("UNWIND keys($texts) AS key CREATE (:Paper {key: key, title: $texts[key]})", texts=TEXTS)


def stored_neighbours(db):
    rows = db.read("MATCH (a)-[r:HETFS_NEAR]->(b) RETURN a.key AS a, b.key AS b, r.cosine AS cosine")
    assert len(rows) == len({(row["a"], row["b"]) for row in rows})
    return {(row["a"], row["b"]): row["cosine"] for row in rows}


def exact_neighbours(db):
    """Return the cosine of each paper with the ten nearest others, where it is positive."""
    rows = db.read("MATCH (p:Paper) WHERE any(x IN p.vector WHERE x <> 0) RETURN p.key AS key, p.vector AS vector")
    unit = {row["key"]: np.array(row["vector"]) / np.linalg.norm(row["vector"]) for row in rows}
    ranked = {a: sorted(((unit[a] @ unit[b], b) for b in unit if b != a), reverse=True)[:10] for a in unit}
    return pytest.approx({(a, b): cosine for a in unit for cosine, b in ranked[a] if cosine > 0}, abs=1e-5)


def contents(db):
    """Return all nodes and relationships with their properties, and the names of the indexes."""
    rows = db.read("MATCH (x) RETURN elementId(x) AS id, properties(x) AS values")
    rows += db.read("MATCH ()-[x]->() RETURN elementId(x) AS id, properties(x) AS values")
    return {row["id"]: repr(sorted(row["values"].items())) for row in rows}, index_names(db)


def index_names(db):
    return {row["name"] for row in db.read("SHOW INDEXES YIELD name, type WHERE type IN ['FULLTEXT', 'VECTOR']")}


def assert_same_ranking(first, second, tolerance=1e-9):
    assert len(first)
    assert dict(zip(first["key"], first["score"], strict=True)) == pytest.approx(
        dict(zip(second["key"], second["score"], strict=True)), rel=tolerance
    )


def test_every_engine_walks_the_stored_neighbours_and_clean_removes_only_ours(db, graph, plugged):
    add_papers(db, range(30))
    before, bookmark = contents(db), db.current_bookmark()
    unwritten = graph.snapshot(embedding="paper.vector", text="Paper.about")
    assert db.current_bookmark() == bookmark
    assert "neighbours of 30 vectors" in str(graph.prepare(embedding="paper.vector", text="Paper.about"))
    assert stored_neighbours(db) == exact_neighbours(db)
    for paths in ("Paper-[HETFS_NEAR]->Paper", "PPAP", None):
        for engine in (graph, plugged, graph.snapshot()):
            assert_same_ranking(engine.similar("7", paths, k=40), unwritten.similar("7", paths, k=40))
    assert len(graph.evaluate("links", "WROTE", "APP"))
    ids = links.stored_link_ids(db, "HETFS_NEAR")
    graph.prepare()
    assert sorted(links.stored_link_ids(db, "HETFS_NEAR")) == sorted(ids)
    assert not graph.refresh().changed
    graph.clean()
    assert contents(db) == before


@pytest.mark.parametrize("watching", [False, True])
def test_refresh_follows_new_changed_and_deleted_vectors(db, graph, monkeypatch, watching):
    monkeypatch.setattr(neighbours, "_ALWAYS_ANEW_UP_TO", 0)
    monkeypatch.setattr(neighbours, "_MOST_OUTDATED", 1)
    add_papers(db, range(80))
    graph.prepare(embedding="Paper.vector")
    refresher = Refresher(db)
    refresher.run()
    touched = db.integers(f"MATCH (:Paper {{key: '1'}})-[*0..1]-(n) RETURN {id_of('n')}").tolist()
    add_papers(db, [80, 81], seed=1)
    db.write("MATCH (p:Paper {key: '1'}) DETACH DELETE p")
    db.write("MATCH (p:Paper {key: '2'}) SET p.vector = [1, 2, 3, 4, 5, 6]")
    db.write("MATCH (p:Paper {key: '3'}) REMOVE p.vector")
    changed = "n:Author OR n.key IN ['2', '3', '80', '81']"
    touched += db.integers(f"MATCH (n) WHERE {changed} RETURN {id_of('n')}").tolist()
    assert "nearest neighbours" in str(refresher.run(np.array(touched) if watching else None))
    assert stored_neighbours(db) == exact_neighbours(db)
    assert not graph.refresh().changed
    refreshed = graph.similar("2", "PPP", k=90)
    graph.prepare()
    assert_same_ranking(refreshed, graph.similar("2", "PPP", k=90), tolerance=0.02)


@pytest.mark.parametrize("step", ["create_links", "reweigh_links"])
def test_a_refresh_that_was_killed_is_finished_by_the_next(db, graph, monkeypatch, step):
    monkeypatch.setattr(neighbours, "_ALWAYS_ANEW_UP_TO", 0)
    monkeypatch.setattr(neighbours, "_MOST_OUTDATED", 1)
    add_papers(db, range(60))
    graph.prepare(embedding="Paper.vector")
    db.write("MATCH (p:Paper {key: '2'}) SET p.vector = p.vector[..5] + 1.0")
    add_papers(db, [60], seed=1)
    with monkeypatch.context() as patch:
        patch.setattr(links, step, lambda *arguments: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            graph.refresh()
    graph.refresh()
    assert stored_neighbours(db) == exact_neighbours(db)


def test_a_bad_vector_is_an_error_that_names_its_node(db, graph):
    add_papers(db, range(5))
    for value, fault in [
        ([1.0, 2.0], "has 2 numbers, where most have 6"),
        ([float("nan")] * 6, "holds NaN"),
        ([float("inf")] * 6, "holds an infinite number"),
        ([], "is an empty list"),
        ("[1, 2]", "is the text"),
        (["1"] * 6, "is not a list of numbers"),
        (1.5, "is not a list of numbers"),
    ]:
        db.write("MATCH (p:Paper {key: '0'}) SET p.vector = $value, p.name = 'Odd one'", value=value)
        before = contents(db)
        with pytest.raises(HetFSError, match=rf'vector of the Paper "Odd one" \(key "0"\) {fault}'):
            graph.prepare(embedding="Paper.vector", name="Paper.name")
        assert contents(db) == before
    with pytest.raises(HetFSError, match="only one vector"):
        graph.prepare(embedding="Paper.vector", embed="paper.about")


def test_zero_vectors_new_lengths_and_reset(db, graph):
    add_papers(db, range(20))
    db.write("MATCH (p:Paper {key: '0'}) SET p.vector = [0, 0, 0, 0, 0, 0]")
    with pytest.warns(HetFSWarning, match='only zeros on 1 node, such as "0"'):
        graph.prepare(embedding="Paper.vector")
    assert stored_neighbours(db) == exact_neighbours(db)
    db.write("MATCH (p:Paper) SET p.vector = p.vector + 1.0")
    with pytest.raises(HetFSError, match=r"last prepare found 6.*prepare --embedding Paper\.vector"):
        graph.refresh()
    graph.prepare(embedding="Paper.vector")
    assert stored_neighbours(db) == exact_neighbours(db)
    assert read_search_indexes(db, read_meta(db).settings)["Paper"].vector in index_names(db)
    graph.prepare(reset=True)
    assert (stored_neighbours(db), index_names(db)) == ({}, set())
    assert not db.read("MATCH (n) WHERE n.hetfs_degree_HETFS_NEAR IS NOT NULL RETURN n")


def test_the_users_indexes_are_reused_and_never_dropped(db, graph):
    add_papers(db, range(12))
    db.write("CREATE VECTOR INDEX mine FOR (n:Paper) ON n.vector OPTIONS {indexConfig: {`vector.dimensions`: 6}}")
    db.write("CREATE FULLTEXT INDEX words FOR (n:Paper|Author) ON EACH [n.about, n.name]")
    graph.prepare(embedding="Paper.vector", text="Paper.about")
    indexes = read_search_indexes(db, read_meta(db).settings)["Paper"]
    assert (indexes.fulltext, indexes.vector, index_names(db)) == ("words", "mine", {"words", "mine"})
    graph.prepare(text="Paper.key")
    (english,) = index_names(db) - {"words", "mine"}
    assert db.read("CALL db.index.fulltext.queryNodes($name, 'topic1')", name=english)
    db.write("CREATE FULLTEXT INDEX same FOR (n:Paper) ON EACH [n.about, n.key]")
    db.write("DROP INDEX same")
    graph.prepare(language="de")
    (german,) = index_names(db) - {"words", "mine"}
    assert german != english
    db.write("MATCH (p:Paper) SET p.vector = p.vector + 1.0")
    with pytest.warns(HetFSWarning, match="An index of yours"):
        graph.prepare(embedding="Paper.vector")
    graph.clean()
    assert index_names(db) == {"words", "mine"}


def test_the_real_model_embeds_only_what_changed(db, graph, hetfs):
    add_texts(db)
    before = contents(db)
    assert graph.snapshot(embed="Paper.title").similar("tree", "PP", k=1)["key"].tolist() == ["index"]
    assert "Embedded 4 texts" in hetfs("prepare", "--embed", "Paper.title").out
    assert graph.similar("heart", "PP", k=1)["key"].tolist() == ["cardiac"]
    indexes = read_search_indexes(db, read_meta(db).settings)["Paper"]
    question = embedding.embedder_for(indexes.vectors).embed_query("chest pain")
    hits = db.read(
        "CALL db.index.vector.queryNodes($name, 2, $v) YIELD node RETURN node.key AS key",
        name=indexes.vector,
        v=question,
    )
    assert {hit["key"] for hit in hits} == {"heart", "cardiac"}
    assert (graph.prepare(embed="Paper.title").embedded, graph.refresh().changed) == (0, False)
    db.write("MATCH (a {key: 'tree'}), (b {key: 'index'}) SET a.title = 'Myocardial infarction therapy', b.title = ' '")
    assert graph.refresh().embedded == 1
    assert graph.similar("heart", "PP", k=1)["key"].tolist() == ["tree"]
    assert not db.read("MATCH (n {key: 'index'}) UNWIND keys(n) AS name WITH name WHERE name =~ 'hetfs.*' RETURN name")
    db.write("MATCH (p:Paper) SET p.title = $texts[p.key]", texts=TEXTS)
    graph.clean()
    assert contents(db) == before


def test_a_new_model_never_mixes_with_the_old_even_if_a_run_is_killed(db, graph, monkeypatch, tmp_path):
    def vector_properties():
        rows = db.read("MATCH (n) UNWIND keys(n) AS name WITH name WHERE name STARTS WITH 'hetfs_vector' RETURN name")
        return [row["name"] for row in rows]

    add_texts(db)
    graph.prepare(embed="Paper.title")
    old = read_meta(db).settings
    folder = shutil.copytree(embedding._download(embedding.DEFAULT_MODEL), tmp_path / "model")
    (folder / "sentence_bert_config.json").write_text('{"max_seq_length": 64}')
    with monkeypatch.context() as patch:
        patch.setattr(vector_jobs, "_TEXTS_PER_BATCH", 3)
        embed = embedding.Embedder.embed
        patch.setattr(embedding.Embedder, "embed", lambda self, texts: embed(self, texts) if len(texts) == 3 else 1 / 0)
        with pytest.raises(ZeroDivisionError):
            graph.prepare(embed_model=folder)
    assert (read_meta(db).settings, read_meta(db).state, len(vector_properties())) == (old, "ready", 7)
    assert graph.prepare(embed_model=folder).embedded == 1
    assert vector_properties() == [read_search_indexes(db, read_meta(db).settings)["Paper"].vector_property] * 4

    (folder / "sentence_bert_config.json").write_text('{"max_seq_length": 32}')
    db.write("CREATE (:Paper {key: 'new', title: 'Hash joins'})")
    with pytest.raises(HetFSError, match="differ from those that made the stored vectors"):
        graph.refresh()


def test_a_model_that_does_not_fit_or_load_is_refused(db, graph, monkeypatch, tmp_path):
    add_papers(db, range(3))
    before = contents(db)
    for options, message in [
        ({"embedding": "Paper.vector", "embed_model": embedding.DEFAULT_MODEL}, "have 6 numbers.* have 384"),
        ({"embed": "Paper.about", "embed_model": tmp_path}, r"needs the files tokenizer\.json"),
        ({"embed": "Paper.about", "embed_model": Path("absent")}, "no folder"),
        ({"embed_model": embedding.DEFAULT_MODEL}, "nothing to embed"),
        ({"embed": "Paper.vector"}, "no text to embed"),
    ]:
        with pytest.raises(HetFSError, match=message):
            graph.prepare(**options)
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(HetFSError, match='"embed" extra'):
        graph.prepare(embed="Paper.about", embed_model=tmp_path)
    assert contents(db) == before
