"""`recommend(auto=True)` on small graphs whose right answers are known, and the options that came with it."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from helpers.graphs import sketch, sketched
from hetfs_neo4j import HetFSError, Snapshot
from hetfs_neo4j.recommend.agreement import LinkKind
from hetfs_neo4j.recommend.auto import loops, model
from hetfs_neo4j.recommend.auto.direction import is_symmetric
from hetfs_neo4j.recommend.auto.wording import rule_in_words
from hetfs_neo4j.support.deadline import NotReady

pytestmark = pytest.mark.filterwarnings("ignore:.*(history|nothing new|nothing left|has changed|too few)")


def world():
    """All nodes have one label. People are citizens of the country of their birth, but for every tenth of 100."""
    lines = [f"E:city{n} LOCATED_IN E:country{n % 5}" for n in range(10)]
    lines += [f"E:p{n} BORN_IN E:city{n % 10}" for n in range(103)]
    lines += [f"E:p{n} CITIZEN_OF E:country{(n + (n // 10 == n % 10)) % 5}" for n in range(100)]
    lines += [f"E:p{n} PLAYS E:guitar" for n in range(0, 103, 2)]
    return "\n".join(lines)


def shop(*more_lines):
    """Each of 90 users has bought five of the ten items of one of three categories."""
    random = np.random.default_rng(0)
    lines = [f"Item:i{n} IN_CATEGORY Category:c{n // 10}" for n in range(30)]
    for user in range(90):
        items = " ".join(f"Item:i{user % 3 * 10 + n}" for n in random.permutation(10)[:5])
        lines.append(f"User:u{user} BOUGHT {items}")
    return "\n".join([*lines, *more_lines])


MIXED = ("User:kim BOUGHT Item:i0 Item:i1 Item:i10 Item:i11", "User:kim RETURNED Item:i2 Item:i3")


@pytest.fixture(scope="module")
def people():
    return sketched(world())


@pytest.fixture(scope="module")
def store():
    return sketched(shop("Item:fresh IN_CATEGORY Category:c0", *MIXED))


def scores(table):
    return dict(zip(table["key"], table["score"], strict=True))


def test_a_rule_gives_the_answer_and_its_evidence(people):
    table = people.recommend("p101", "CITIZEN_OF", k=5, auto=True, why=True)
    assert table["key"][0] == "country1"
    assert table["why"][0] == "born in city1, which is located in country1; true in 90% of 100 cases"
    assert table["key"].str.startswith("country").all()


def test_the_likeliest_missing_links_are_those_of_people_without_a_country(people, tmp_path):
    table = people.recommend_many(None, "CITIZEN_OF", auto=True, top=3, why=True)
    assert set(zip(table["source"], table["key"], strict=True)) == {(f"p10{n}", f"country{n}") for n in range(3)}
    assert list(table["rank"]) == [1, 2, 3]
    assert table["score"].is_monotonic_decreasing
    assert people.all_pairs(recommend="CITIZEN_OF", auto=True, top=3, why=True, output=tmp_path / "top.csv") == 3
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "top.csv"), table, check_dtype=False)


def test_one_source_and_many_agree_and_filters_change_no_score(store):
    one = store.recommend("u0", "BOUGHT", auto=True, why=True, parts=True)
    many = store.recommend_many(["u0"], "BOUGHT", auto=True, why=True)
    pd.testing.assert_frame_equal(many.drop(columns="source"), one.drop(columns="parts"))
    assert [sum(part["part"] for part in parts) for parts in one["parts"]] == pytest.approx(list(one["score"]))
    everything = scores(store.recommend("u0", "BOUGHT", k=1000, auto=True))
    assert scores(one) == pytest.approx({key: everything[key] for key in one["key"]}, rel=1e-4)


def test_a_new_item_reaches_those_who_buy_its_category(store):
    assert "fresh" in set(store.recommend("u0", "BOUGHT", k=6, auto=True)["key"])
    assert "fresh" not in set(store.recommend("u1", "BOUGHT", k=6, auto=True)["key"])


def test_given_needs_no_source(store):
    table = store.recommend(None, "BOUGHT", k=5, given=["i20", "i21"], auto=True)
    assert set(table["key"]) <= {f"i{n}" for n in range(22, 30)}


@pytest.mark.parametrize("auto", [False, True])
def test_dislikes_are_left_out_and_their_like_counts_less(store, auto):
    plain = scores(store.recommend("kim", "BOUGHT", k=30, auto=auto))
    table = store.recommend("kim", "BOUGHT", k=30, auto=auto, against="RETURNED", parts=True)
    against = scores(table)
    assert not {"i2", "i3"} & against.keys()
    assert against["i5"] / against["i15"] < 0.6 * plain["i5"] / plain["i15"]
    assert [sum(part["part"] for part in parts) for parts in table["parts"]][:5] == pytest.approx(
        list(table["score"][:5]), rel=0.01
    )
    assert scores(store.recommend("kim", "BOUGHT", k=30, auto=auto, unlike=["i2", "i3"])) == pytest.approx(against)
    many = store.recommend_many(["u0", "kim"], "BOUGHT", k=30, auto=auto, against="RETURNED")
    assert scores(many[many["source"] == "kim"]) == pytest.approx(against, rel=1e-3)


@pytest.mark.parametrize("auto", [False, True])
def test_repeat_offers_what_is_linked(store, auto):
    bought = {"i0", "i1", "i10", "i11"}
    assert not bought & set(store.recommend("kim", "BOUGHT", k=30, auto=auto)["key"])
    again = store.recommend("kim", "BOUGHT", k=30, auto=auto, repeat=True)["key"]
    assert bought <= set(again)
    assert again[0] in bought


@pytest.mark.parametrize("repeats", [False, True])
def test_auto_learns_from_orders_whether_customers_repeat(repeats):
    lines = []
    for customer in range(40):
        for order in range(6):
            product = (customer + (order % 2 if repeats else order)) % 20
            lines += [f"Customer:c{customer} PLACED Order:o{customer}_{order}"]
            lines += [f"Order:o{customer}_{order} HOLDS Product:p{product}"]
    lines += ["Customer:c1 PLACED Order:again", "Order:again HOLDS Product:p1"]
    table = sketched("\n".join(lines)).recommend("c0", "COP", k=2, auto=True, repeat=repeats, why=True)
    assert set(table["key"]) == ({"p0", "p1"} if repeats else {"p6", "p19"})


def test_a_type_keeps_its_direction_unless_it_is_symmetric():
    bosses = sketched("\n".join(f"P:p{n} REPORTS_TO P:p{n // 8}" for n in range(1, 60)) + "\nP:new KNOWS P:p9")
    assert set(bosses.recommend("new", "REPORTS_TO", k=3, auto=True)["key"]) <= {f"p{n}" for n in range(8)}
    pairs = [(a, b) for a in range(60) for b in range(a) if a // 10 == b // 10 and (a + b) % 9]
    friends = sketched("\n".join(f"P:p{a} FRIEND P:p{b}" for a, b in pairs))
    assert list(friends.recommend("p4", "FRIEND", k=1, auto=True)["key"]) == ["p5"]
    top = friends.recommend_many(None, "FRIEND", auto=True, top=10)
    assert len({frozenset(pair) for pair in zip(top["source"], top["key"], strict=True)}) == 10


def test_symmetry_is_read_from_the_links():
    nodes = np.arange(1, 200)
    assert is_symmetric(np.append(nodes, nodes // 2), np.append(nodes // 2, nodes))
    assert not is_symmetric(nodes, nodes // 2)
    assert not is_symmetric(nodes, nodes - 1)
    assert not is_symmetric(np.append(nodes, nodes[:99] // 2), np.append(nodes // 2, nodes[:99]))


@pytest.mark.parametrize(
    ("text", "source", "goal", "expected"),
    [
        ("U:a L I:x\nI:y", "a", "L", ["y"]),
        ("U:a L I:x", "a", "L", []),
        ("U:a L I:x I:y\nU:b L I:x\nI:z", "b", "L", ["y", "z"]),
        ("U:a L U:a\nU:b", "a", "L", ["b"]),
        ("U:a L I:x\nU:b L I:x I:y\nU:c L I:y", "a", "UIU", ["c"]),
    ],
)
def test_tiny_graphs_get_an_answer(text, source, goal, expected):
    assert list(sketched(text).recommend(source, goal, auto=True, why=True, parts=True)["key"]) == expected


def test_the_fit_is_kept_in_files_and_pickles(people, tmp_path, monkeypatch):
    expected = people.recommend("p101", "CITIZEN_OF", auto=True, why=True)
    people.save(tmp_path / "people.hetfs")
    monkeypatch.setattr(model, "fit_weights", None)
    for copy in (Snapshot.open(tmp_path / "people.hetfs"), pickle.loads(pickle.dumps(people))):
        pd.testing.assert_frame_equal(copy.recommend("p101", "CITIZEN_OF", auto=True, why=True), expected)


def test_callers_share_one_fit_which_outlasts_a_timeout(monkeypatch):
    snapshot, may_go_on, fits = sketched(world()), threading.Event(), []
    fit_weights = model.fit_weights

    def held_up(*arguments, **options):
        fits.append(may_go_on.wait(60))
        return fit_weights(*arguments, **options)

    monkeypatch.setattr(model, "fit_weights", held_up)
    with pytest.raises(NotReady, match="ask again"):
        snapshot.recommend("p101", "CITIZEN_OF", auto=True, timeout=0.5)
    with ThreadPoolExecutor(2) as pool:
        answers = [pool.submit(snapshot.recommend, "p101", "CITIZEN_OF", auto=True) for _ in range(2)]
        may_go_on.set()
    assert [answer.result()["key"][0] for answer in answers] == ["country1", "country1"]
    assert fits == [True]


def test_without_a_compiler_the_answers_are_the_same(people, monkeypatch):
    expected = people.recommend("p101", "CITIZEN_OF", auto=True, why=True)
    monkeypatch.setattr(loops, "try_kernel", lambda *_: False)
    pd.testing.assert_frame_equal(people.recommend("p101", "CITIZEN_OF", auto=True, why=True), expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([("place of birth", True), ("country", True)], "place of birth is A, whose country is B"),
        ([("ACTED_IN", True), ("DIRECTED", False)], "acted in A, which B directed"),
        ([("FOLLOWS", False), ("worksAt", True)], "A follows it, which works at B"),
        ([("HAS_ALBUM", True), ("HAS_ALBUM", False)], "album is A, like B"),
        ([("DIRECTED", False), ("DIRECTED", True)], "A directed it, and A directed B too"),
        ([("ON_ALBUM", True), ("BY_ARTIST", True)], "album is A, whose artist is B"),
        ([("P19", True), ("PART_OF", False)], "P19 is A, which B is part of"),
    ],
)
def test_rules_read_as_statements(steps, words):
    assert rule_in_words([LinkKind(*step) for step in steps], ["A", "B"]) == words


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"top": 3}, "Add auto"),
        ({"auto": True, "weighted": True}, "Leave out weighted"),
        ({"against": "BOUGHT"}, "not the very links"),
        ({"against": "IN_CATEGORY"}, "has to lead from User to Item"),
        ({"against": "RETURND"}, "RETURNED"),
        ({"repeat": True, "exclude_linked": True}, "Leave one of them out"),
    ],
)
def test_options_that_do_not_fit_are_refused(store, options, message):
    with pytest.raises(HetFSError, match=message):
        store.recommend_many(None, "BOUGHT", **options)


def test_all_pairs_gives_the_reasons_of_similar_and_of_the_default_method(store, tmp_path):
    for options, expected in (
        ({"paths": "User-[BOUGHT]-Item-[BOUGHT]-User"}, store.similar),
        ({"recommend": "BOUGHT"}, store.recommend),
    ):
        store.all_pairs(k=2, why=True, output=tmp_path / "all.parquet", **options)
        rows = pd.read_parquet(tmp_path / "all.parquet").query("source == 'u0'")
        assert list(rows["why"]) == list(expected("u0", *options.values(), k=2, why=True)["why"])


def test_a_live_graph_uses_links_that_are_newer_than_the_fit(graph, db, hetfs):
    sketch(db, world())
    graph.prepare()
    live = graph.recommend("p101", "CITIZEN_OF", auto=True, why=True)
    pd.testing.assert_frame_equal(live, graph.snapshot().recommend("p101", "CITIZEN_OF", auto=True, why=True))
    db.write("MATCH (c:E {key: 'city3'}) CREATE (:E {key: 'baby'})-[:BORN_IN]->(c)")
    why = graph.recommend("baby", "CITIZEN_OF", k=1, auto=True, why=True)["why"][0]
    assert why.startswith("born in city3, which is located in country3")

    assert graph.all_pairs(recommend="CITIZEN_OF", auto=True, top=4, why=True, write="MAY_BE") == 4
    rows = db.read("MATCH (a)-[r:MAY_BE]->() RETURN a.key AS key, r.why AS why")
    assert {row["key"]: row["why"] for row in rows}["baby"] == why
    printed = hetfs("all-pairs", "--recommend", "CITIZEN_OF", "--auto", "--top", 4, "--why")
    assert "baby" in printed.out
    assert "Fitting" in printed.err
    assert "Fitting" not in hetfs("recommend", "baby", "CITIZEN_OF", "--auto").err


def test_a_type_that_copies_the_goal_does_not_spoil_the_fit():
    lines = shop().splitlines()
    copies = [f"{item} BOUGHT_BY {words[0]}" for words in map(str.split, lines[30:]) for item in words[2:]]
    table = sketched("\n".join(lines + copies)).recommend_many(None, "BOUGHT", k=5, auto=True)
    assert (table["source"].str[1:].astype(int) % 3 == table["key"].str[1:].astype(int) // 10).all()
    assert table["score"].median() > 0.03


def test_a_later_snapshot_reuses_the_weights_until_the_graph_has_grown(monkeypatch):
    old, later = sketched(world()), sketched(world() + "\nE:p101 CITIZEN_OF E:country1")
    grown = sketched("\n".join([world(), *(f"E:q{n} BORN_IN E:city0" for n in range(50))]))
    old.recommend("p101", "CITIZEN_OF", auto=True)
    monkeypatch.setattr(model, "fit_weights", None)
    for snapshot in (later, grown):
        model.inherit_weights(old._engine.index, snapshot._engine.index)
    assert not grown._engine.index.fits
    model.rebuild_models(old._engine, later._engine)
    monkeypatch.setattr(model, "Evidence", None)
    assert later.recommend("p102", "CITIZEN_OF", auto=True, why=True)["why"][0].endswith("of 101 cases")
