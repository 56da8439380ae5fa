"""A further table meets what the database holds."""

import pytest

from helpers.staging import contents
from hetfs_neo4j.errors import HetFSError, HetFSWarning
from hetfs_neo4j.jobs import load as job
from hetfs_neo4j.loading import stage

FILMS = "filmId,title,genres\n1,Up,War|Noir\n2,Ali,War\n3,Ran,Noir\n"
VIEWS = "who,film,stars\nu,1,4\nu,2,2\nv,3,5\n"


@pytest.fixture
def load(db, tmp_path, monkeypatch):
    """Loads a table and leaves out `prepare`. With `earlier`, as release 0.1.0 read it."""
    monkeypatch.setattr(job, "prepare", lambda *_: None)

    def run(text, name="t.csv", earlier=False, **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        with stage(tmp_path / name, **options) as staged, staged.earlier.stage() if earlier else staged as chosen:
            return job.load(db, chosen).loaded

    return run


def everything(db):
    nodes = db.read("MATCH (n) WHERE NOT n:HetfsMeta RETURN labels(n), properties(n) ORDER BY elementId(n)")
    return nodes, db.read("MATCH ()-[r]->() RETURN type(r), properties(r) ORDER BY elementId(r)")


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


@pytest.mark.parametrize(
    "text",
    [
        'id,x\n1,"Al Roe, Di Fox"\n2,Di Fox\n3,"Ed Poe, Al Roe"\n',
        "id,x\n1,a\n2,\\N\n",
        "id,x\n1,Zoe\u0308\n2,Zoë\n",
        "id,x,stars\n1,a,4\n1,b,5\n2,a,3\n2,b,1\n",
        "id,x\n1,Caf\ufffd\n2,Ren\ufffd\n3,Zoë\n",
    ],
)
@pytest.mark.filterwarnings("ignore:Rows that disagree")
def test_a_store_of_the_first_release_keeps_its_reading(db, load, tmp_path, text):
    flags = {"node": "Work=id", "link": "Item=x"}
    first = load(text, earlier=True, **flags)
    before = everything(db)
    with pytest.warns(HetFSWarning, match="as release 0.1.0 read it"):
        again = load(text, **flags, save_mapping=tmp_path / "t.toml")
    assert (again.nodes, everything(db)) == (first.nodes, before)
    assert contents(tmp_path / "t.toml") != contents(tmp_path / "t.csv", **flags)


def test_todays_reading_is_repeated_and_extended(db, load):
    text, flags = (
        'id,x\n1,"Al Roe, Di Fox"\n2,Di Fox\n3,"Ed Poe, Al Roe"\n4,\\N\n',
        {"node": "Work=id", "link": "Item=x"},
    )
    load(text, **flags, keep_placeholders=True)
    again = load(text + '5,"Di Fox, Jo Lee"\n', **flags)
    assert (again.new_nodes, again.new_relationships) == (2, 2)


def test_names_from_a_column_stay_text(db, graph, hetfs, tmp_path):
    odd = "A`]->() DETACH DELETE n //\\u0060"
    (tmp_path / "nodes.tsv").write_text(f"id\tname\tkind\n1\tAsh\t{odd}\n2\tBirch\tTree\n3\tOak\tTree\n")
    (tmp_path / "edges.tsv").write_text(f"source\trelation\ttarget\n2\tnear\t1\n3\tnear\t1\n1\t{odd}\t2\n")
    for name in ("nodes.tsv", "edges.tsv"):
        hetfs("load", tmp_path / name, "--auto")
    assert db.read("MATCH (n {id: '1'}) RETURN labels(n) AS labels")[0]["labels"] in (["Entity", odd], [odd, "Entity"])
    assert db.read("MATCH ({id: '1'})-[r]->() RETURN type(r) AS type") == [
        {"type": "A`]->() DETACH_DELETE_N //\\U0060"}
    ]
    assert list(graph.similar("Birch", "Tree-[NEAR]->Entity<-[NEAR]-Tree")["name"]) == ["Oak"]
