"""The name index of a live database: it follows commits, and spares lookups their scans."""

import logging
from contextlib import contextmanager

import pytest

from hetfs_neo4j import HetFSError
from hetfs_neo4j.engines.names import live, search
from hetfs_neo4j.engines.names.index import NameIndex
from hetfs_neo4j.store.reading.changes import Changes

pytestmark = pytest.mark.filterwarnings("ignore:The graph has changed")


@pytest.fixture
def shop(db, graph):
    db.write(
        """CREATE (s:Shop {id: 's', name: 'Corner'}) WITH s
        UNWIND [['i1', 'Crème Brûlée'], ['i2', 'Lemon Tart'], ['i3', 'Plum Cake']] AS item
        CREATE (s)-[:SELLS]->(:Item {id: item[0], name: item[1]})"""
    )
    graph.prepare(key=["Item.id", "Shop.id"])
    return graph


@pytest.fixture
def index_sizes(monkeypatch):
    """The number of nodes in each index of a whole graph or label that is built during the test."""
    sizes = []

    def counting_index(nodes):
        index = NameIndex(nodes)
        sizes.append(len(index))
        return index

    monkeypatch.setattr(live, "NameIndex", counting_index)
    return sizes


@contextmanager
def logged_queries(caplog):
    """Yield a list that holds, once the block has ended, the Cypher that was sent in it."""
    queries = []
    caplog.clear()
    with caplog.at_level(logging.DEBUG, "hetfs_neo4j.store.connection"):
        yield queries
    queries += [record.getMessage() for record in caplog.records]


def keys(searcher, text, **options):
    return list(searcher.find(text, **options)["key"])


def edit_and_check(db, searcher):
    """Create, rename, relabel and delete nodes, and check that each search sees the change at once."""
    assert keys(searcher, "lemon") == ["i2"]
    db.write("MATCH (s:Shop) CREATE (s)-[:SELLS]->(:Item {id: 'i4', name: 'Lemon Pie'})")
    assert len(searcher.similar("LEMON PIE", "ISI")) == 3
    assert keys(searcher, "lemon") == ["i4", "i2"]
    db.write("MATCH (i {id: 'i2'}) SET i.name = 'Lime Tart'")
    assert (keys(searcher, "lemon"), keys(searcher, "lime", k=1)) == (["i4"], ["i2"])
    with pytest.raises(HetFSError, match="No Item has"):
        searcher.similar("Lemon Tart", "ISI")
    db.write("MATCH (i {id: 'i3'}) SET i:OnSale")
    assert keys(searcher, "plum", label="OnSale") == ["i3"]
    db.write("MATCH (i {id: 'i3'}) SET i.name = 'Lemon Pie'")
    with pytest.raises(HetFSError, match="matches 2 nodes"):
        searcher.similar("Lemon Pie", "ISI")
    db.write("MATCH (i {id: 'i4'}) DETACH DELETE i")
    assert keys(searcher, "lemon") == ["i3"]


def test_with_the_plugin_commits_are_patched_in(db, shop, plugged, index_sizes):
    edit_and_check(db, plugged)
    assert index_sizes == [4]


def test_a_plugin_that_cannot_tell_for_a_moment_costs_no_rebuild(db, shop, plugged, index_sizes, monkeypatch):
    assert keys(plugged, "lime") == []
    db.write("MATCH (i {id: 'i2'}) SET i.name = 'Lime Tart'")
    touched, lapses = Changes.touched, [None]

    def touched_after_a_lapse(changes):
        ids = touched(changes)
        return lapses.pop() if lapses else ids

    monkeypatch.setattr(Changes, "touched", touched_after_a_lapse)
    assert (keys(plugged, "lime"), lapses, index_sizes) == (["i2"], [], [4])


def test_without_the_plugin_a_small_index_is_rebuilt(db, shop):
    edit_and_check(db, shop)


def test_a_large_outdated_index_is_made_good_by_the_server(db, shop, index_sizes, monkeypatch):
    monkeypatch.setattr(live, "_SMALL_INDEX", 0)
    monkeypatch.setattr(live, "_REST_FACTOR", 1e9)
    edit_and_check(db, shop)
    assert index_sizes == [4]


@pytest.mark.parametrize("fixture", ["graph", "plugged"])
def test_once_the_index_is_built_no_name_costs_a_scan(shop, fixture, request, index_sizes, caplog):
    searcher = request.getfixturevalue(fixture)
    assert len(searcher.similar("Lemon Tart", "ISI")) == 2
    assert index_sizes == []  # an exact name is not worth an index
    searcher.find("tart")
    with logged_queries(caplog) as queries:
        for name in ("Lemon Tart", "creme brulee"):
            assert len(searcher.similar(name, "ISI")) == 2
        for name, message in (("Lemmon Tart", 'closest: "Lemon Tart"'), ("Corner", "one with the label Shop")):
            with pytest.raises(HetFSError, match=message):
                searcher.similar(name, "ISI")
    assert queries
    assert [query for query in queries if "$texts" in query or "range($low" in query] == []
    assert index_sizes == [4]


def test_a_node_that_the_connection_cannot_see_is_never_offered(db, shop, monkeypatch):
    """A privilege can be revoked with no commit to the graph. A deletion that the index is not told of is the same."""
    assert keys(shop, "plum") == ["i3"]
    db.write("MATCH (i {id: 'i3'}) DETACH DELETE i")
    monkeypatch.setattr(live.LiveNameCache, "_patch", lambda *arguments: None)
    assert keys(shop, "plum") == []
    with pytest.raises(HetFSError, match="Look for it with find"):
        shop.similar("plum cake", "ISI")


def test_a_typo_in_a_small_label_does_not_index_a_large_graph(db, shop, index_sizes, monkeypatch):
    db.write("UNWIND range(1, 20) AS i CREATE (:Item {id: i})")
    monkeypatch.setattr(search, "_ALWAYS_WHOLE", 0)
    with pytest.raises(HetFSError, match='closest: "Corner"'):
        shop.similar("Cornner", label="Shop")
    assert (keys(shop, "plum"), index_sizes) == (["i3"], [1, 24])


def test_new_rules_for_names_apply_at_once(db, shop, plugged):
    db.write("MATCH (i:Item {id: 'i1'}) SET i.code = 'Burnt Cream'")
    assert keys(plugged, "burnt") == []
    shop.prepare(name="Item.code")
    assert keys(plugged, "burnt") == ["i1"]


def test_namesakes_with_no_properties_are_told_apart_by_a_neighbour(db, graph, engine):
    db.write(
        """CREATE (both:Film {id: 'f', name: 'Reunion'}) WITH both UNWIND [['9c1f', 'Dawn'], ['e07b', 'Dusk']] AS row
        CREATE (both)<-[:IN]-(:Person {id: row[0], name: 'Jo Park', source_id: row[0] + 'x'})
               -[:IN]->(:Film {id: row[1], name: row[1]})"""
    )
    graph.prepare()
    with pytest.raises(HetFSError, match=r'"9c1f"  Person, Film Dawn\n  "e07b"  Person, Film Dusk'):
        engine(graph).similar("Jo Park")
