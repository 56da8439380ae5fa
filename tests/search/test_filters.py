"""Conditions and exclusions, in both engines and in the exported query."""

from functools import partial

import pytest

from helpers.conditions import MISFITS, PASSES, UNREADABLE, create_items
from helpers.graphs import VECTORS, install, sketch, skewed
from hetfs_neo4j import HetFSError, HetFSWarning, Snapshot
from hetfs_neo4j.engines.cypher.compiler import where_predicates
from hetfs_neo4j.engines.cypher.walks import Values
from hetfs_neo4j.model.filters import Condition, ConditionError
from hetfs_neo4j.store.reading.properties import check_condition

CASES = [
    ({"where": "year>=2000"}, ["m4", "m5"]),
    ({"where": ["year >= 1990", "year<2005"]}, ["m2", "m4"]),
    ({"where": "year != 1991"}, ["m4", "m5"]),  # m3 has no year
    ({"where": "code=007"}, ["m6"]),
    ({"where": "code == '7'"}, ["m3"]),
    ({"where": "code=x' OR 1"}, ["m5"]),
    ({"where": "released>2001-01-01"}, ["m3"]),
    ({"where": "`is seen`=True"}, ["m6"]),
    ({"where": "year>3000"}, []),
    ({"exclude": ["m2", "m5"]}, ["m4", "m6"]),
    ({"exclude": "m4", "where": "year>=2000"}, ["m5"]),
]


def test_filters_apply_before_the_cut(db, graph, tmp_path):
    install(db, graph, VECTORS["films"])
    db.write(
        """UNWIND [{key: 'm2', year: 1991}, {key: 'm4', year: 2000}, {key: 'm5', year: '2010', code: "x' OR 1"},
            {key: 'm6', year: 1980, code: '007', `is seen`: true}, {key: 'm3', code: 7, released: date('2001-02-03')}]
        AS row MATCH (m {key: row.key}) SET m += row"""
    )
    graph.snapshot(properties=["year", "code", "released", "is seen"]).save(tmp_path / "s")
    snapshot = Snapshot.open(tmp_path / "s")
    for options, expected in CASES:
        assert list(graph.similar("m1", k=2, **options)["key"]) == expected, options
        assert [row["key"] for row in db.read(graph.cypher("m1", k=2, **options))] == expected, options
        assert list(snapshot.top("m1", ["MAM", "MDM"], k=2, **options)[0]) == expected, options
        table = graph.similar_many(None, k=2, label="Movie", **options)
        assert list(table[table["source"] == "m1"]["key"]) == expected, options
    for ask, where, message in [
        (graph.similar, "yaer>1", 'Did you mean "year"'),
        (graph.similar, "year", "Cannot read"),
        (graph.similar, "year=>1", "Cannot read"),
        (graph.similar, "year>1 and year<5", "several conditions"),
        (graph.snapshot().similar, "year>1", "does not carry"),
    ]:
        with pytest.raises(HetFSError, match=message):
            ask("m1", where=where)


@pytest.mark.parametrize(("text", "message"), UNREADABLE.items())
def test_a_text_that_is_not_one_condition_is_refused(text, message):
    with pytest.raises(ConditionError, match=message) as refusal:
        Condition.parse(text)
    assert message != "several conditions" or "repeat --where" in str(refusal.value)


@pytest.mark.parametrize(
    "value",
    ["Love, Actually", "Tom && Jerry", "Trick or Treat", "E=mc2", "I <3 You", "[REC]", "https://a.example/?b=1&c=2"],
)
def test_text_may_hold_separators(value):
    assert Condition.parse(f"name={value}") == Condition("name", "=", value)
    assert Condition.parse(f"name<>'{value}, x=1'") == Condition("name", "<>", f"{value}, x=1", in_quotes=True)


@pytest.fixture
def typed(db, graph):
    create_items(db)
    graph.prepare()
    return graph


def test_every_engine_compares_and_refuses_by_the_type_of_the_property(db, typed, plugged, tmp_path):
    carried = {Condition.parse(where).property for where in [*PASSES, *MISFITS]} - {"yaer"}
    typed.snapshot(properties=sorted(carried)).save(tmp_path / "s")
    snapshot = Snapshot.open(tmp_path / "s")
    for ask in (
        partial(snapshot.similar, "source", "ISI"),
        partial(snapshot.similar, "source", "ISI", method="recursive"),
        partial(snapshot.similar_many, ["source"], "ISI"),
    ):
        for where, expected in PASSES.items():
            assert sorted(ask(where=where)["key"]) == expected.split(), where
        for where, message in MISFITS.items():
            with pytest.raises(ConditionError, match=message):
                ask(where=where)
        with pytest.raises(ConditionError, match='Did you mean "year"'):
            ask(where="yaer>1")

    # Neo4j plans each new query text slowly, so the whole tables go through the parts, and a few rows end to end.
    values = Values()
    predicates = where_predicates([Condition.parse(where) for where in PASSES], values)
    rows = db.read(
        f"MATCH (node:Item) RETURN node.key AS key, [{', '.join(predicates)}] AS passes", **values.parameters
    )
    for at, (where, expected) in enumerate(PASSES.items()):
        assert sorted(row["key"] for row in rows if row["passes"][at]) == expected.split(), where
    for where, message in MISFITS.items():
        with pytest.raises(ConditionError, match=message):
            check_condition(db, Condition.parse(where), ["Item"])
    for searcher in (typed, plugged):
        assert sorted(searcher.similar("source", "ISI", where="year<2000")["key"]) == ["a", "b"]
        for where in ("sold=0", "year!=abc"):  # no row passes the first, and every row passes the second
            with pytest.raises(ConditionError, match=MISFITS.get(where)):
                searcher.similar("source", "ISI", where=where)


def test_a_snapshot_from_before_types_were_stored_infers_them(typed):
    index = typed.snapshot(properties=["year", "sold", "name", "zip", "made", "opens"])._engine.index
    for column in index.properties.values():
        assert list(column._replace(types=None).value_types()) == list(column.types)


def test_a_filter_that_passes_rows_costs_no_further_query(typed, caplog):
    def count_queries(**options):
        caplog.clear()
        assert len(typed.similar("source", "ISI", **options))
        return len(caplog.records)

    typed.similar("source", "ISI", where="mixed!=unknown")
    caplog.set_level("DEBUG", "hetfs_neo4j.store")
    assert count_queries(where="year<2000") == count_queries(where="mixed!=other") == count_queries()


TIMES = {
    "utc": "datetime('2024-05-08T17:30:00Z')",
    "east": "datetime('2024-05-08T19:00:00+02:00')",
    "west": "datetime('2024-05-08T12:00:00[America/Los_Angeles]')",
    "local": "localdatetime('2024-05-08T17:30:00.000001')",
    "day": "date('2024-01-01')",
    "eve": "datetime('2024-01-01T00:30:00+01:00')",
    "clock": "time('19:00+02:00')",
    "noon": "localtime('12:00')",
    "nan": "0.0 / 0.0",
    "five": "5",
    "six": "6.0",
}


def test_times_compare_as_instants_and_nan_passes_nothing(db, graph, tmp_path):
    sketch(db, "Shop:s SELLS Item:source " + " ".join(f"Item:{key}" for key in TIMES))
    cases = " ".join(f"WHEN '{key}' THEN {value}" for key, value in TIMES.items())
    db.write(f"MATCH (i:Item) SET i.at = CASE i.key {cases} END")
    graph.prepare()
    graph.snapshot(properties="at").save(tmp_path / "s")
    searchers = graph, Snapshot.open(tmp_path / "s")
    for where, among, expected in [
        ("at>=2024-05-08T17:30:00Z", "utc east west local day", "utc west local"),
        ("at=2024-05-08T19:30+02:00", "utc east west local day", "utc"),
        ("at>='2024-05-08 19:00:00'", "utc east west local day", "west"),
        ("at>=2024", TIMES, "utc east west local day"),
        ("at<2024-05", "utc east west local day eve", "day eve"),
        ("at<17:30", "clock noon", "clock noon"),
        ("at=17:00Z", TIMES, "clock"),
        ("at!=5", TIMES, "six"),
        ("at!=x", "nan five", "five"),
    ]:
        among = set(among.split() if isinstance(among, str) else among)
        passed = [set(searcher.similar("source", k=20, where=where)["key"]) for searcher in searchers]
        assert passed[0] == passed[1], where
        assert passed[0] & among == set(expected.split()), where
    exported = db.read(graph.cypher("source", where="at>2024-05-08T17:30Z"))
    assert {row["key"] for row in exported} >= {"west", "local"} > {row["key"] for row in exported} & {"utc", "east"}


def test_unknown_exclusions_warn_and_many_cost_one_lookup(db, graph, engine, caplog):
    sketch(db, "Shop:s SELLS " + " ".join(f"Item:i{at}" for at in range(300)))
    graph.prepare()
    searcher = engine(graph)
    with pytest.warns(HetFSWarning, match='No Item is called "gone", "s"'):
        assert list(searcher.similar("i0", k=2, exclude=["i1", "gone", "s"])["key"]) == ["i10", "i100"]
    caplog.set_level("DEBUG", "hetfs_neo4j.store")
    assert list(searcher.similar("i0", exclude=[f"i{at}" for at in range(1, 299)])["key"]) == ["i299"]
    assert len([query for query in caplog.messages if query != "RETURN 1"]) <= 3
    assert caplog.messages.count("RETURN 1") <= 2  # each of the two lookups asks whether anything was committed


def test_a_kept_snapshot_sees_any_commit_unless_told_not_to(db, graph, caplog):
    def ask(**options):
        caplog.clear()
        passed = set(graph.similar_many(["i1"], "ISI", where="stock>0", **options)["key"])
        return passed, "Reading nodes" in caplog.text

    caplog.set_level("INFO", "hetfs_neo4j")
    sketch(db, "Shop:s SELLS Item:i1 Item:i2 Item:i3")
    db.write("MATCH (i:Item) SET i.stock = 1")
    graph.prepare()
    assert [ask(), ask()] == [({"i2", "i3"}, True), ({"i2", "i3"}, False)]
    db.write("MATCH (i {key: 'i2'}) SET i.stock = 0")
    assert [ask(max_age=600), ask(max_age=1e-3)] == [({"i2", "i3"}, False), ({"i3"}, True)]
    db.write("MATCH (s)-->(i {key: 'i3'}) DETACH DELETE i CREATE (s)-[:SELLS]->(:Item {key: 'i4', stock: 1})")
    assert ask() == ({"i4"}, True)


def test_leaving_out_what_is_linked_makes_a_recommender(db, graph, hetfs):
    sketch(db, "User:u1 L Artist:a Artist:b\nUser:u2 L Artist:a Artist:b Artist:c\nUser:u3 L Artist:b Artist:d")
    graph.prepare()
    assert set(graph.similar("u1", "UAUA", k=2)["key"]) == {"a", "b"}
    for searcher in (graph, graph.snapshot()):
        assert list(searcher.similar("u1", "UAUA", k=2, exclude_linked=True)["key"]) == ["c", "d"]
        assert list(searcher.similar(["u1", "u3"], "UAUA", exclude_linked=True)["key"]) == ["c"]
    exported = hetfs("cypher", "u1", "-p", "UAUA", "--exclude-linked", "--exclude", "c").out
    assert [row["key"] for row in db.read(exported)] == ["d"]
    assert (
        ",d," in hetfs("similar", "u1", "-p", "UAUA", "--where", "key>c", "--engine", "memory", "--format", "csv").out
    )


def test_filters_hold_where_hubs_are_skipped():
    snapshot = skewed()
    for source in ("n50", "n300"):
        best = list(snapshot.top(source, "APVPA", 200)[0])
        assert list(snapshot.top(source, "APVPA", 5, exclude=best[:6:2])[0]) == [*best[1:6:2], *best[6:8]]
