"""How keys and names are inferred and looked up, on databases that HetFS did not load."""

import json

import pytest

from helpers.graphs import sketch
from hetfs_neo4j import HetFSError, HetFSWarning, Snapshot

TRADE = """
CREATE (tea:Category {categoryID: 1, categoryName: 'Teas', description: 'Leaves to steep'}),
  (a:Product {productID: 1, productName: 'Sencha', categoryID: 1, unitPrice: 9.5})-[:PART_OF]->(tea),
  (b:Product {productID: 2, productName: 'Oolong', categoryID: 1, unitPrice: 12.0})-[:PART_OF]->(tea),
  (c:Customer {customerID: 'KETTL', companyName: 'Kettle & Co', contactName: 'Ona Brill', contactTitle: 'Owner'}),
  (e:Employee {employeeID: 1, firstName: 'Rui', lastName: 'Tane', title: 'Sales Manager'}),
  (o:Order {orderID: 501, shipName: 'Kettle & Co', customerID: 'KETTL'}),
  (c)-[:PURCHASED]->(o)<-[:SOLD]-(e), (a)<-[:ORDERS]-(o)-[:ORDERS]->(b), (a)-[:TAGGED]->(:Tag {word: 'green'})
"""
INFERRED = {
    "Category": ["categoryID", "categoryName"],
    "Customer": ["customerID", "companyName"],
    "Employee": ["employeeID", "firstName, lastName"],
    "Order": ["orderID", ""],
    "Product": ["productID", "productName"],
    "Tag": ["", "word"],
}


def naming(searcher):
    """Return, by label, the properties that the schema shows as its key and its name."""
    return {label: rest for label, *rest in searcher.schema().labels[["label", "key", "name"]].fillna("").to_numpy()}


def element_id(db, pattern):
    """Return the element id of the first node that matches `(n{pattern})`."""
    return db.read(f"MATCH (n{pattern}) RETURN elementId(n) AS id")[0]["id"]


def test_names_and_keys_are_inferred(db, graph, hetfs, tmp_path):
    db.write(TRADE)
    graph.snapshot().save(tmp_path / "unprepared")
    graph.prepare()
    for searcher in (graph, graph.snapshot(), Snapshot.open(tmp_path / "unprepared")):
        assert naming(searcher) == INFERRED
        assert searcher.find("sench").to_numpy().tolist() == [["Product", "1", "Sencha"]]
        for source in ("Sencha", element_id(db, ":Product {productID: 1}")):
            assert searcher.similar(source, why=True)[["key", "name", "why"]].to_numpy().tolist() == [
                ["2", "Oolong", "Order 501, Teas"]
            ]
        assert list(searcher.similar("Rui Tane", "E-Order-Customer")["name"]) == ["Kettle & Co"]
    printed = hetfs("similar", "Sencha", "-p", "PT")
    assert "green" in printed.out
    assert element_id(db, ":Tag") not in printed.out + printed.err

    hetfs("prepare", "--name", "Customer.contactName")
    graph.prepare()
    assert list(graph.find("Ona")["key"]) == ["KETTL"]
    graph.prepare(reset=True)
    assert naming(graph) == INFERRED


def test_a_prepared_database_keeps_its_keys_and_gains_names(db, graph):
    db.write("CREATE (:Gene {pos: 1})-[:IN]->(:Set {pos: 1})")
    graph.prepare()
    db.write("MATCH (g:Gene) SET g.geneID = 7, g.Symbol = 'ABC1'")
    graph.prepare()
    assert graph.find("ABC1").to_numpy().tolist() == [["Gene", element_id(db, ":Gene"), "ABC1"]]


def test_a_key_is_inferred_only_if_it_is_unique_beyond_the_sample(db, graph):
    db.write(
        "CREATE (s:Shop {id: 1}) WITH s UNWIND range(0, 1200) AS i "
        "CREATE (s)-[:HAS]->(:Item {itemID: i % 1200, sku: -i})"
    )
    graph.prepare()
    assert naming(graph)["Item"][0] == "sku"


def test_a_key_that_is_anothers_name(db, graph, engine, hetfs):
    db.write(
        """CREATE (a:Actor {id: 'a'}), (b:Actor {id: 'b'}),
        (:Movie {id: 300, title: 'Quiz Night'})<-[:IN]-(a)-[:IN]->(:Movie {id: 1, title: 'One'}),
        (:Movie {id: 77, title: '300'})<-[:IN]-(b)-[:IN]->(:Movie {id: 2, title: 'Two'})"""
    )
    graph.prepare()
    searcher = engine(graph)
    for ask in [lambda: searcher.similar(300, "MAM")["key"], *[lambda: graph.snapshot().top("300", "MAM")[0]] * 2]:
        with pytest.warns(HetFSWarning, match='key of Movie "Quiz Night".*name of Movie "300".*give "77"'):
            assert list(ask()) == ["1"]
    assert 'From Movie "Quiz Night" (key "300")' in hetfs("similar", 300).err


def test_shared_keys_warn_and_a_key_may_have_several_properties(db, graph, engine):
    db.write(
        """CREATE (t:Tag {id: 't'}) WITH t UNWIND [[1, 'north'], [1, 'south'], [2, 'north']] AS row
        CREATE (:Item {id: row[0], shop: row[1]})-[:HAS]->(t)"""
    )
    with pytest.warns(HetFSWarning, match=r'2 Item nodes share a key.*"1".*--key Item\.id,'):
        graph.prepare()
    south = element_id(db, " {shop: 'south'}")
    with pytest.raises(HetFSError, match=f"element id {south}"):
        engine(graph).similar(1, "ITI")
    assert len(db.read(engine(graph).cypher(south, "ITI"))) == len(engine(graph).similar(south, "ITI")) == 2
    graph.prepare(key="Item.id,shop")
    searcher = engine(graph)
    assert list(searcher.similar("1 (south)", "ITI")["key"]) == ["1 (north)", "2 (north)"]
    assert [row["key"] for row in db.read(searcher.cypher("1 (south)", "ITI"))] == ["1 (north)", "2 (north)"]


def test_odd_keys_and_names_work_or_say_why_not(db, graph, engine):
    db.write(
        """CREATE (t:Tag {id: 't'}), ({name: 'bare'})-[:HAS]->(t), (:Item {id: 3.0})-[:HAS]->(t),
        (:Item {id: date('2020-02-03'), name: ['First', 'Second']})-[:HAS]->(t)
        WITH t UNWIND range(100, 3099) AS i CREATE (:Copy {id: i, name: 'Same'})-[:HAS]->(t)"""
    )
    graph.prepare(key="Item.id")
    searcher = engine(graph)
    for source in (3, 3.0, "3.0"):
        assert list(searcher.similar(source, "ITI")["name"]) == ["First"]
    for source in ("First", "2020-02-03"):
        assert [row["key"] for row in db.read(searcher.cypher(source, "ITI"))] == ["3.0"]
    for source, message in [("bare", "one with no label"), ("Same", "matches 3,000 nodes"), ("\udcff", "No node has")]:
        with pytest.raises(HetFSError, match=message):
            searcher.similar(source)


def test_weights_that_a_merge_made_lists_ask_for_prepare(db, graph):
    sketch(db, "Actor:a IN Movie:m1 Movie:m2")
    graph.prepare()
    db.write("MATCH (a:Actor) SET a.hetfs_centrality = [1.0, 2.0], a.hetfs_degree_IN = [1, 2]")
    for ask in (graph.snapshot, lambda: graph.similar("m1"), lambda: graph.explain("m1", "m2")):
        with pytest.raises(HetFSError, match=r"no longer hold a number.*prepare"):
            ask()
    graph.prepare()
    assert list(graph.similar("m1")["key"]) == ["m2"]


@pytest.mark.filterwarnings("ignore:The graph has changed")
def test_a_new_label_is_noticed_and_does_not_narrow_a_search_to_nothing(db, graph, engine, caplog):
    sketch(db, "Shop:s SELLS Item:i1 Item:i2 Item:i3\nShop:t SELLS Item:i4 Item:i5")
    graph.prepare()
    graph.similar("i1")
    db.write("MATCH (i:Item) WHERE i.key IN ['i1', 'i4', 'i5'] SET i:OnSale")
    assert list(graph.similar("i2", "Item-Shop-OnSale")["key"]) == ["i1"]
    searcher = engine(graph)
    caplog.set_level("INFO", "hetfs_neo4j")
    assert list(searcher.similar("i1")["key"]) == ["i2", "i3"]
    assert "No other OnSale is similar, so the search went on to Item" in caplog.text
    assert searcher.score("i1", "i2") == searcher.score("i2", "i1") > 0
    many = searcher.similar_many(["i4", "i1", "i2"], k=1)
    assert many[["source", "label"]].to_numpy().tolist() == [["i4", "OnSale"], ["i1", "Item"], ["i2", "Item"]]
    assert searcher.similar("i1", label="OnSale").empty
    db.write("MATCH (s {key: 't'})-[r]->(i {key: 'i5'}) DELETE r CREATE (i)-[:SELLS]->(s)")  # no count changes
    assert list(graph.similar("i5", "Item-[SELLS]->Shop")["key"]) == ["t"]
    db.write("MATCH (i {key: 'i5'})-[r]->(s) DELETE r CREATE (i)-[:LEFT]->(s)")
    assert list(graph.similar("i5", "Item-[LEFT]-Shop")["key"]) == ["t"]


def test_a_loop_is_told_of_empty_rankings_once(db, graph, engine, caplog):
    sketch(db, "Shop:s SELLS Item:i1\nItem:i2\nItem:i3")
    graph.prepare()
    searcher = engine(graph)
    assert [len(searcher.similar(key)) for key in ("i1", "i2", "i3")] == [0, 0, 0]
    assert caplog.text.count("Nothing is similar") == 1


def test_tune_and_schema_cope_with_many_types_between_two_labels(db, graph, hetfs):
    """Most of the types are rare, as writers and reviewers are beside actors."""
    db.write(
        """UNWIND range(0, 29) AS i CREATE (:Movie {title: 'm' + i, i: i})
        WITH count(*) AS done UNWIND range(0, 59) AS i CREATE (p:Person {name: 'p' + i})
        WITH p, i MATCH (m:Movie) WHERE m.i / 6 = i / 12 AND (m.i + i) % 3 > 0 CREATE (p)-[:ACTED_IN]->(m)"""
    )
    for at, kind in enumerate(("DIRECTED", "PRODUCED", "REVIEWED", "WROTE_THE_SCREENPLAY_OF")):
        db.write(f"MATCH (m:Movie {{i: {at}}}) CREATE (:Person {{name: 'x{at}'}})-[:{kind}]->(m)")
    graph.prepare()
    tuned = json.loads(hetfs("tune", "links", "ACTED_IN", "--format", "json").out)
    assert tuned["results"][0]["auc"] > 0.8
    lines = hetfs("schema").out.splitlines()
    assert max(map(len, lines)) <= 100
    paths = [line.split()[0] for line in lines[lines.index("Paths to try") + 1 :]]
    assert len(set(paths)) == len(paths) == 18
    assert all(line.count("[") in (0, 2, 4) for line in lines)


def test_the_exported_query_cannot_steer_a_terminal(db, graph, hetfs):
    sketch(db, "Sh\x1b[2Jop:s SE\x07LLS Item:i\u202e1 Item:i2")
    graph.prepare()
    query = hetfs("cypher", "i\u202e1").out
    assert all(line.isprintable() for line in query.splitlines())
    assert [row["key"] for row in db.read(query)] == ["i2"]
