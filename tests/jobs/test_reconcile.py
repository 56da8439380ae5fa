"""Loading a table into a database that already holds data: keys, repeats, and the reading of release 0.1.0."""

import json

import pandas as pd
import pytest

from compatibility.guesses_0_1 import cases
from helpers.staging import contents
from hetfs_neo4j.errors import HetFSError, HetFSWarning
from hetfs_neo4j.jobs import load as job
from hetfs_neo4j.loading import stage
from hetfs_neo4j.loading.guessing import lists
from hetfs_neo4j.store.quoting import quote

FILMS = "filmId,title,genres\n1,Up,War|Noir\n2,Ali,War\n3,Ran,Noir\n"
VIEWS = "who,film,stars\nu,1,4\nu,2,2\nv,3,5\n"
FLAGS = {"node": "Work=id", "link": "Item=x"}
COMMA_LISTS = 'id,x\n1,"Al Roe, Di Fox"\n2,Di Fox\n3,"Ed Poe, Al Roe"\n'
REUSED = "the mapping that it stored in the database is reused"


@pytest.fixture
def load(db, tmp_path, monkeypatch):
    """Load a text as a file, or any other source as it is, and leave out `prepare` after a merge."""
    monkeypatch.setattr(job, "prepare", lambda *_: None)

    def run(source, name="t.csv", **options):
        if isinstance(source, str | bytes):
            (tmp_path / name).write_bytes(source if isinstance(source, bytes) else source.encode())
            source = tmp_path / name
        with stage(source, **options) as staged:
            return job.load(db, staged).loaded

    return run


def everything(db):
    nodes = db.read("MATCH (n) WHERE NOT n:HetfsMeta RETURN labels(n), properties(n) ORDER BY elementId(n)")
    return nodes, db.read("MATCH ()-[r]->() RETURN type(r), properties(r) ORDER BY elementId(r)")


def item_names(db):
    return {row["name"] for row in db.read("MATCH (n:Item) RETURN n.name AS name")}


def stored_mappings(db):
    return json.loads(db.read("MATCH (meta:HetfsMeta) RETURN meta.mappings AS mappings")[0]["mappings"])


def restore(db, record):
    """Put the graph, the bookkeeping and the constraints that release 0.1.0 wrote into the database."""
    for statement in record["constraints"]:
        db.write(statement)
    db.write("CREATE (meta:HetfsMeta) SET meta = $meta", meta=record["meta"])
    for (label,), values in record["graph"]["nodes"]:
        db.write(f"CREATE (n:{quote(label)}) SET n = $values", values=values)
    for start, kind, end, values in record["graph"]["relationships"]:
        db.write(
            f"""MATCH (a), (b)
            WHERE [labels(a)[0], coalesce(a.id, a.name)] = $start AND [labels(b)[0], coalesce(b.id, b.name)] = $end
            CREATE (a)-[r:{quote(kind)}]->(b) SET r = $values""",
            start=start,
            end=end,
            values=values,
        )


def test_a_label_keeps_its_key(db, load, tmp_path):
    load(FILMS, "films.csv", node="Movie=filmId", link="Genre=genres")
    views = load(VIEWS + "v,4,1\n", node="User=who", link="Movie=film", save_mapping=tmp_path / "t.toml")
    assert views.labels["Movie"].new == 1
    assert 'joined by "filmid"' in str(views)
    load("who,film\nu,9\n", "later.csv", node="User=who", link="Movie=film")
    with stage(tmp_path / "t.toml") as staged:
        assert job.load(db, staged).loaded.new_nodes == 0
    assert db.read("MATCH (m:Movie) RETURN m.filmid AS id, m.name AS name ORDER BY id") == [
        {"id": id, "name": None} for id in "12349"
    ]


def test_edges_before_their_nodes(db, graph, tmp_path):
    (tmp_path / "views.csv").write_text(VIEWS)
    (tmp_path / "films.csv").write_text("id,name\n1,Up\n2,Ali\n3,Ran\n")
    graph.load(tmp_path / "views.csv", node="User=who", link="Movie=film")
    assert graph.load(tmp_path / "films.csv", node="Movie=id").loaded.new_nodes == 0
    assert graph.similar("Up", "MUM")[["key", "name"]].values.tolist() == [["2", "Ali"]]


def test_a_load_that_would_make_twins_stops(db, load):
    load(FILMS, "films.csv", node="Movie=filmId", link="Genre=genres")
    before, by_title = everything(db), "who,film\nu,Up\nv,Ali\n"
    for text, flags, fix in [
        (by_title, {"node": "User=who", "link": "Movie=film"}, "Movie.title="),
        (VIEWS, {"node": "User=who", "link": "Movie.code=film"}, "Movie.filmid="),
        ("code,filmId\ntt1,1\ntt2,2\n", {"node": "Movie=code"}, "Movie.filmid="),
        ("code,name\ntt1,Up\ntt2,Ran\n", {"node": "Movie=code"}, "Movie.title="),
    ]:
        with pytest.raises(HetFSError, match=f"twins of at least . Movie nodes.*{fix}.*Nothing was written"):
            load(text, **flags)
    assert everything(db) == before
    assert load(by_title, node="User=who", link="Movie.title=film").labels["Movie"].new == 0


def test_a_key_joins_another_spelling_of_itself(db, load):
    db.write(
        "CREATE (:Band {name: $a}), (:Band {name: $b}), (:Band {name: 'Old Oak'})", a="Zoe\u0308", b="Red\u00a0Fox"
    )
    assert (
        load("who,band\nu,Zoë\nu,Red Fox\nu,Old\u00a0Oak\n", node="User=who", link="Band=band").labels["Band"].new == 0
    )


@pytest.mark.parametrize("case", [case for case in cases.CASES if case != "unchanged"])
@pytest.mark.filterwarnings("ignore:Rows that disagree")
def test_a_database_of_release_0_1_keeps_its_reading(db, load, tmp_path, case):
    record = cases.written(case)
    restore(db, record)
    source, options = cases.arguments(case)
    saving = {"save_mapping": tmp_path / "t.toml"} if case in cases.TABLES else {}
    with pytest.warns(HetFSWarning, match="as release 0.1.0 read it"):
        summary = load(source, **options, **saving)
    assert summary.nodes == len(record["graph"]["nodes"])
    assert cases.stored_graph(db.read) == record["graph"]
    if saving:
        assert contents(tmp_path / "t.toml") != contents(source, **options)


def test_the_reading_of_release_0_1_outlasts_repeats_and_new_flags(db, load):
    record = cases.written("comma_lists")
    restore(db, record)
    source, options = cases.arguments("comma_lists")
    for more_options, reader in (({}, "release 0.1.0"), ({}, "an earlier load"), ({"text": "id"}, "release 0.1.0")):
        with pytest.warns(HetFSWarning, match=f"as {reader} read it"):
            load(source, **options, **more_options)
        assert cases.stored_graph(db.read) == record["graph"]


def test_todays_reading_is_repeated_and_extended(db, load):
    text = COMMA_LISTS + "4,\\N\n"
    load(text, **FLAGS, keep_placeholders=True)
    again = load(text + '5,"Di Fox, Jo Lee"\n', **FLAGS)
    assert (again.new_nodes, again.new_relationships) == (2, 2)


def test_a_repeat_reuses_the_stored_mapping_when_guesses_change(db, graph, load, monkeypatch):
    first = load(COMMA_LISTS, **FLAGS)
    before = everything(db)
    assert REUSED not in str(first)
    assert REUSED in str(load(COMMA_LISTS, node={"Work": "id"}, link=["Item=x"], skip_bad_rows=True))
    monkeypatch.setattr(lists, "guess_list_format", lambda *_: lists.ListFormat())  # as a later release might
    assert REUSED in str(load(COMMA_LISTS, **FLAGS))
    assert everything(db) == before
    assert len(stored_mappings(db)) == 1
    graph.clean()
    assert not db.read("MATCH (n) WHERE n:HetfsMeta OR 'mappings' IN keys(n) RETURN n")


def test_a_repeat_with_auto_keeps_the_key_and_the_links(db, load):
    header = "title,year,genre\n"
    load(header + "Heat,1986,Crime\nHeat,1995,Crime\nUp,2009,Family\n", "films.csv", auto=True)
    summary = load(header + "Up,2009,Family\nRan,1985,War\n", "films.csv", auto=True)  # alone, its key is the title
    assert "--node Movie=title,year" in str(summary)
    assert summary.labels["Movie"].new == 1


def test_a_repeat_keeps_the_separator_and_warns_of_another(db, load):
    load(pd.DataFrame({"id": [1, 2], "x": ["a|b", "c"]}), **FLAGS)
    with pytest.warns(HetFSWarning, match='is split at "\\|", but 1 of its 2 cells hold ";"'):
        load(pd.DataFrame({"id": [3, 4], "x": ["d;e", "f"]}), **FLAGS)
    assert item_names(db) == {"a", "b", "c", "d;e", "f"}


def test_a_repeat_takes_in_new_values(db, load, tmp_path):
    with pytest.warns(HetFSWarning, match="cp1252"):
        load("id,x,n,note\n1,café,1,\n2,b,2,\n".encode("cp1252"), **FLAGS)
    summary = load("id;x;n;note\n3;café|c;2,5;new\n4;\\N;NULL;\n", **FLAGS)
    assert f"{REUSED}, and extended" in str(summary)
    assert item_names(db) == {"café", "b", "c"}
    assert cases.stored_graph(db.read)["nodes"][-2:] == [
        [["Work"], {"id": "3", "n": 2.5, "note": "new"}],
        [["Work"], {"id": "4"}],
    ]
    saved = tmp_path / "t.toml"
    load("id,x,n,note\n5,d,3,\n", **FLAGS, save_mapping=saved)
    assert repr(contents(saved)["Work", "5"]) == "{'n': 3.0}"


def test_a_repeat_may_reorder_its_flags_and_lack_objects(db, load):
    links = ["Item=x", "Tag=y"]
    load('id,x,y\n1,a|b,"[{""name"": ""old""}]"\n', node="Work=id", link=links)
    summary = load("id,x,y\n2,n/a,[]\n3,c,[]\n", node="Work=id", link=links[::-1])
    assert summary.assumptions[1:] == ('The cells of "x" are split at "|".', 'These values count as empty: "n/a".')
    assert item_names(db) == {"a", "b", "c"}


def test_changed_flags_and_columns_are_honoured(db, load):
    load(COMMA_LISTS, **FLAGS, split="Item=")
    assert REUSED not in str(load(COMMA_LISTS, **FLAGS))
    assert {"Al Roe, Di Fox", "Al Roe"} <= item_names(db)
    assert REUSED not in str(load("id,x,year\n1,Al Roe,1999\n", **FLAGS))
    assert db.read("MATCH (n:Work {id: '1'}) RETURN n.year AS year") == [{"year": 1999}]
    assert len(stored_mappings(db)) == 3


def test_a_failed_repeat_changes_neither_the_database_nor_a_saved_mapping(db, load, tmp_path):
    header, saved = "user,movie,rating\n", tmp_path / "t.toml"
    load(header + "u,a,4\nu,b,2\nv,a,5\n", auto=True)
    before = everything(db), stored_mappings(db)
    words = header + "u,a,good\nu,c,poor\nv,c,good\n"
    (tmp_path / "t.csv").write_text(words)
    contents(tmp_path / "t.csv", auto=True, save_mapping=saved)
    text = saved.read_text()
    with pytest.raises(HetFSError, match=r'(?s)stored mapping cannot read.*"good".*Nothing was written'):
        load(words, auto=True, save_mapping=saved)
    assert (everything(db), stored_mappings(db)) == before
    assert saved.read_text() == text
    db.write("MATCH (meta:HetfsMeta) SET meta.mappings = '[1]'")
    with pytest.raises(HetFSError, match=r"damaged.*REMOVE meta\.mappings"):
        load(words, auto=True)


def test_names_from_a_column_stay_text(db, graph, hetfs, tmp_path):
    odd = "A`]->() DETACH DELETE n //\\u0060"
    (tmp_path / "nodes.tsv").write_text(f"id\tname\tkind\n1\tAsh\t{odd}\n2\tBirch\tTree\n3\tOak\tTree\n")
    (tmp_path / "edges.tsv").write_text(f"source\trelation\ttarget\n2\tnear\t1\n3\tnear\t1\n1\t{odd}\t2\n")
    hetfs("load", tmp_path / "nodes.tsv", "--node", "Entity=id", "--label-from", "kind")
    hetfs("load", tmp_path / "edges.tsv", "--auto")
    assert db.read("MATCH (n {id: '1'}) RETURN labels(n) AS labels")[0]["labels"] in (["Entity", odd], [odd, "Entity"])
    assert db.read("MATCH ({id: '1'})-[r]->() RETURN type(r) AS type") == [
        {"type": "A`]->() DETACH_DELETE_N //\\U0060"}
    ]
    assert list(graph.similar("Birch", "Tree-[NEAR]->Entity<-[NEAR]-Tree")["name"]) == ["Oak"]
