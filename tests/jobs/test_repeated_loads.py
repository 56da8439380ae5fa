"""Repeating an --auto load never puts a second reading beside the first: for several tables, and after 0.2.0."""

import shlex

import pytest

from compatibility.guesses_0_2 import cases
from hetfs_neo4j.errors import HetFSError, HetFSWarning
from hetfs_neo4j.jobs import load as job
from hetfs_neo4j.loading.guessing import table_load
from hetfs_neo4j.loading.guessing.related import load as related_load
from hetfs_neo4j.store.quoting import quote

SHOP = {
    "products": "product_id,name,maker_id\n1,Tea,4\n2,Jam,5\n",
    "stores": "store_id,name\n7,East\n8,West\n",
    "offers": "id,store_id,product_id\n1,7,1\n2,8,1\n3,8,2\n",
}


@pytest.fixture(autouse=True)
def _no_prepare_after_a_merge(monkeypatch):
    monkeypatch.setattr(job, "prepare", lambda *_: None)


@pytest.fixture
def shop(tmp_path):
    """Write the tables of SHOP to a folder, changed as given, and return the folder."""

    def write(**changed):
        for name, text in (SHOP | changed).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return tmp_path

    return write


def restore(db, record):
    """Put the graph and the bookkeeping that release 0.2.0 wrote into the database."""
    db.write("CREATE (meta:HetfsMeta) SET meta = $meta", meta=record["meta"])
    graph = record["graph"]
    nodes = [f"(n{at}:{':'.join(map(quote, labels))} $n{at})" for at, (labels, _) in enumerate(graph["nodes"])]
    links = [f"(n{a})-[:{quote(kind)} $r{at}]->(n{b})" for at, (a, kind, b, _) in enumerate(graph["relationships"])]
    values = {f"{kind[0]}{at}": entry[-1] for kind, entries in graph.items() for at, entry in enumerate(entries)}
    db.write(f"CREATE {', '.join(nodes + links)}", **values)


def test_tables_keep_their_reading_as_they_grow(db, graph, hetfs, shop):
    printed = hetfs("load", shop(), "--auto")
    assert "(:Store)-[:OFFER]->(:Product)" in printed.err
    before = cases.stored_graph(db.read)
    assert "is reused" in str(graph.load(shop(), auto=True))
    assert graph.load(shop() / "offers.csv", auto=True).loaded.new_relationships == 0
    assert cases.stored_graph(db.read) == before
    # A fresh guess would make nodes of rows that have names, and link the products to the new table.
    grown = shop(offers="id,store_id,product_id,name\n1,7,1,a\n4,7,2,b\n", makers="maker_id,name\n4,Ash\n5,Oak\n")
    assert "Offer" in graph.load(grown, auto=True, dry_run=True).loaded.labels
    loaded = graph.load(grown, auto=True).loaded
    assert {name: count.new for name, count in (loaded.labels | loaded.types).items() if count.new} == {
        "Maker": 2,
        "HAS_MAKER": 2,
        "OFFER": 1,
    }
    before = cases.stored_graph(db.read)
    with pytest.raises(HetFSError, match=r'refer to "offers" by another label.*Nothing was written'):
        graph.load(shop(offers=(grown / "offers.csv").read_text(), checks="id,offer_id\n1,1\n2,1\n3,4\n"), auto=True)
    assert cases.stored_graph(db.read) == before


@pytest.mark.parametrize("file", ["", "offers.csv"])
def test_the_stored_mapping_serves_when_the_guess_fails(graph, hetfs, shop, monkeypatch, file):
    graph.load(shop() / file, auto=True)

    def fail(*_, **__):
        raise HetFSError("No guess fits.")

    monkeypatch.setattr(table_load, "guess_mapping", fail)
    monkeypatch.setattr(related_load, "lay_out", fail)
    source = shop(offers=SHOP["offers"] + "4,7,2\n") / file
    assert "No guess fits" in hetfs("load", source, "--auto", "--keep-placeholders", fails=True).err
    assert "an earlier load stored" in hetfs("load", source, "--auto").out
    assert graph.load(source, auto=True).loaded.new_relationships == 0


@pytest.mark.parametrize("case", cases.FILES)
@pytest.mark.filterwarnings("ignore:Rows that disagree")
def test_a_database_of_release_0_2_keeps_its_reading(db, graph, tmp_path, case):
    record, file = cases.written(case), cases.write(case, tmp_path)
    restore(db, record)
    if case in ("unchanged.csv", "ratings.csv"):
        graph.load(file, auto=True)
    else:
        with pytest.warns(HetFSWarning, match="That reading is kept"):
            graph.load(file, auto=True)
    assert cases.stored_graph(db.read) == record["graph"]


def test_a_reading_of_release_0_2_outlasts_further_repeats(db, graph, tmp_path):
    restore(db, cases.written("events.csv"))
    file = cases.write("events.csv", tmp_path)
    with pytest.warns(HetFSWarning, match=r"(?s)--node User=user --link Item=item\n.*--type-from event"):
        graph.load(file, auto=True)
    file.write_text("user,item,event\ndee,tea,like\ndee,jam,dislike\neve,jam,like\n")
    assert set(graph.load(file, auto=True).loaded.types) == {"HAS_ITEM"}


def test_a_reading_that_the_keys_do_not_show_stops_the_load(db, graph, hetfs, tmp_path):
    record, file = cases.written("events.csv"), tmp_path / "events.csv"
    restore(db, record)
    file.write_text("user,item,event\ndee,tea,like\ndee,jam,dislike\neve,jam,like\n")
    with pytest.raises(HetFSError, match=r"(?s)nothing was written.*--node User=user.*--type-from event") as refusal:
        graph.load(file, auto=True)
    assert cases.stored_graph(db.read) == record["graph"]
    _, *arguments = shlex.split(str(refusal.value).splitlines()[1].partition("run: ")[2])
    assert arguments[2:] == ["--node", "User=user", "--link", "Item:HAS_ITEM=item"]
    hetfs(*arguments)
    assert db.read("MATCH ()-[r:HAS_ITEM]->() RETURN count(r) AS links") == [{"links": 8}]


@pytest.mark.parametrize(
    "rows", ["Cake,Flour|egg\nPie,Flour|salt\n", "Cake,Flour|egg\nPie,Flour|salt\nBun,flour|egg\n"]
)
@pytest.mark.parametrize("source", ["recipes.csv", ""])
@pytest.mark.filterwarnings("ignore:The Ingredient")
def test_a_new_spelling_joins_the_stored_node(db, graph, shop, source, rows):
    graph.load(shop(recipes="title,ingredients\nLoaf,flour|salt\nRoll,flour|egg\nSoup,leek|salt\n") / source, auto=True)
    graph.load(shop(recipes=f"title,ingredients\n{rows}Flan,milk|egg\n") / source, auto=True)
    stored = db.read(
        "MATCH (n:Ingredient) WHERE toLower(n.name) = 'flour' RETURN n.name AS name, COUNT {(n)--()} AS links"
    )
    assert stored == [{"name": "flour", "links": 2 + rows.count("\n")}]
