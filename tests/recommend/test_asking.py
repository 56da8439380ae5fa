"""What users ask of `recommend`, and what they are told."""

import json
import re

import pandas as pd
import pytest

from helpers.graphs import sketch, sketched
from hetfs_neo4j import HetFSError, HetFSWarning

MUSIC = """
User:ann LIKES Band:muse Band:air
User:bob LIKES Band:muse Band:air Band:blur
User:cat LIKES Band:muse Band:oasis
User:dan LIKES Band:muse Band:blur Show:gig
User:eve FRIEND User:cat
User:fay LIKES Band:solo
User:gus
User:ann BLOCKED Band:oasis
"""


@pytest.fixture(scope="module")
def music():
    return sketched(MUSIC)


def keys(table):
    return list(table["key"])


def test_a_type_is_read_from_either_end(music):
    table = music.recommend("ann", "likes", why=True)
    assert list(table.columns) == ["rank", "label", "key", "name", "score", "why"]
    assert dict(zip(table["key"], table["label"], strict=True)) == {"blur": "Band", "oasis": "Band", "gig": "Show"}
    assert table.set_index("key")["why"]["gig"] == "muse"
    assert not table.attrs
    assert keys(music.recommend("air", "LIKES")) == ["dan", "cat"]
    assert keys(music.recommend(None, "LIKES", 1, given="blur")) == ["muse"]
    assert set(keys(music.recommend(None, "LIKES", 2, given=["ann", "dan"]))) == {"bob", "cat"}
    assert set(music.recommend("ann", "User-[LIKES]-Band")["label"]) == {"Band"}


def test_a_key_at_both_ends_is_that_of_the_start():
    numbered = sketched("User:1 LIKES Item:a\nUser:2 LIKES Item:a Item:b", {"a": "1", "b": "2"})
    assert numbered.recommend("1", "LIKES")[["label", "key"]].values.tolist() == [["Item", "2"]]
    assert numbered.recommend("2", "LIKES", label="Item")[["label", "key"]].values.tolist() == [["User", "1"]]


@pytest.mark.parametrize(
    ("node", "note", "first", "why"),
    [
        ("eve", "has no LIKES history, so these are what its other relations suggest", "muse", "cat"),
        ("gus", "has no LIKES history, so these are the most popular", "muse", "popular"),
        ("fay", "lead to nothing new, so these are the most popular", "muse", "popular"),
    ],
)
def test_a_source_with_no_history_is_told_so(music, node, note, first, why):
    with pytest.warns(HetFSWarning, match=note) as caught:
        table = music.recommend(node, "LIKES", why=True)
    assert table.attrs["note"] == str(caught[0].message)
    assert (table["key"][0], table["why"][0]) == (first, why)
    assert ("solo" in keys(table)) == (node == "gus")


def test_many_sources_and_files(music, tmp_path):
    with pytest.warns(HetFSWarning, match='2 sources had no LIKES history.*"eve"'):
        everyone = music.recommend_many(None, "LIKES", 2)
    assert everyone["source"].nunique() == 7
    with pytest.warns(HetFSWarning, match="2 sources"):
        assert music.all_pairs(k=2, recommend="LIKES", output=tmp_path / "all.parquet") == len(everyone)
    assert pd.read_parquet(tmp_path / "all.parquet").equals(everyone)
    assert list(music.recommend_many([], "LIKES").columns) == list(everyone.columns)
    assert set(music.recommend_many(["air", "blur"], "LIKES")["label"]) == {"User"}


def test_filters_change_no_score(music):
    whole = music.recommend("ann", "LIKES").set_index("key")["score"]
    for options, remaining in [
        ({"exclude": "blur"}, {"oasis", "gig"}),
        ({"exclude_linked": True}, {"blur", "gig"}),
        ({"min_score": whole.iloc[1]}, set(whole.index[:2])),
    ]:
        for table in (music.recommend("ann", "LIKES", **options), music.recommend_many(["ann"], "LIKES", **options)):
            assert dict(table[["key", "score"]].values) == pytest.approx(dict(whole[list(remaining)]))
    with pytest.warns(HetFSWarning, match="nothing left .* filters"):
        assert music.recommend("ann", "LIKES", min_score=5, why=True, parts=True).empty


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (["ann"], {}, "one of the types BLOCKED, FRIEND, LIKES"),
        (["ann", "LIKED_"], {}, 'Did you mean "LIKES"'),
        (["ann", "User-[LIKES]-User"], {}, "fails at step 1"),
        ([None, "LIKES"], {}, "Name a node to recommend for"),
        ([["ann", "bob"], "LIKES"], {}, "recommend_many"),
        (["zed", "LIKES"], {}, 'has the key or name "zed"'),
        (["muse", "FRIEND"], {}, "There is one with the label Band"),
        ([None, "LIKES"], {"given": ["muse", "ann"]}, "the same end of the link"),
        (["ann", "FRIEND"], {"label": "Band"}, "leads from User, but label is"),
        (["ann", "LIKES", 0], {}, "k has to be a whole number"),
        (["ann", "LIKES"], {"normalize": True}, 'no option of recommend "normalize"'),
        (["ann", "LIKES"], {"profile": "none"}, 'no profile "none", nor any other'),
        (["ann", "LIKES"], {"timeout": 1e-9}, "timeout"),
    ],
)
def test_mistakes_are_named(music, arguments, options, message):
    with pytest.raises(HetFSError, match=re.escape(message)):
        music.recommend(*arguments, **options)


@pytest.mark.filterwarnings("ignore:The graph has changed")
def test_own_links_are_live_and_the_rest_is_kept(db, graph):
    sketch(db, MUSIC)
    graph.prepare(key=["User.key", "Band.key"])
    snapshot = graph.snapshot()
    for node, goal, given in [
        ("ann", "LIKES", None),
        ("ann", "User-[LIKES]-Band-[LIKES]-User-[FRIEND]-User", None),
        (None, "LIKES", "air"),
    ]:
        pd.testing.assert_frame_equal(
            *(searcher.recommend(node, goal, given=given, why=True) for searcher in (graph, snapshot))
        )

    def like(user, band):
        db.write("MERGE (u:User {key: $u}) MERGE (b:Band {key: $b}) CREATE (u)-[:LIKES]->(b)", u=user, b=band)

    like("ann", "blur")
    like("new", "air")
    like("bob", "pulp")
    assert set(keys(graph.recommend("ann", "LIKES"))) == {"oasis", "gig"}
    assert graph.recommend("new", "LIKES").equals(snapshot.recommend(None, "LIKES", given="air"))
    assert "pulp" in keys(graph.recommend("ann", "LIKES", max_age=0))
    like("bob", "suede")
    graph.prepare()
    assert keys(graph.recommend("ann", "LIKES", where="key>q")) == ["suede"]
    like("bob", "verve")
    graph.refresh()
    assert "verve" in keys(graph.recommend("ann", "LIKES"))
    db.write("MATCH (u:User)-[:LIKES]->(b:Band) CREATE (u)-[:BOUGHT]->(b)")
    assert "verve" in keys(graph.recommend("ann", "BOUGHT"))


SHOP = """
User:ann BOUGHT Item:tea
User:bob BOUGHT Item:tea Item:a Item:b Item:c Item:d Item:e Item:f Item:g
User:cat BOUGHT Item:tea Item:a Item:b
"""


@pytest.mark.filterwarnings("ignore:The graph has changed", "ignore:.* history")
def test_filters_and_existence_follow_the_database_while_the_snapshot_is_kept(db, graph):
    sketch(db, SHOP)
    db.write("MATCH (item:Item) SET item.stock = CASE item.key WHEN 'b' THEN 0 ELSE 5 END")
    graph.prepare()

    def offered(k, **options):
        """Ask for ann alone, for her purchase as given, and in bulk, and check that all three agree."""
        single = keys(graph.recommend("ann", "BOUGHT", k, **options))
        assert keys(graph.recommend(None, "BOUGHT", k, given="tea", **options)) == single
        assert keys(graph.recommend_many(["ann"], "BOUGHT", k, max_age=600, **options)) == single
        return single

    assert offered(2, where="stock>0") == ["a", "c"]
    db.write("MATCH (item:Item) SET item.stock = CASE WHEN item.key IN ['b', 'g'] THEN 3 ELSE 0 END")
    assert offered(2, where="stock>0") == ["b", "g"]  # g lies beyond the first batch of candidates
    assert offered(1, where="stock>0", exclude="b") == ["g"]
    db.write("MATCH (item {key: 'a'}) DETACH DELETE item")
    db.write("MATCH (item {key: 'b'}) REMOVE item:Item")
    db.write("MATCH (item {key: 'c'}) SET item.key = 'another'")  # as when a new node gets a deleted one's id
    assert offered(2) == ["d", "e"]

    db.write("MATCH (item {key: 'd'}) SET item.name = 'Dates', item.organic = true")
    assert keys(graph.recommend("ann", "BOUGHT", 1, exclude="Dates")) == ["e"]
    assert keys(graph.recommend("ann", "BOUGHT", where="organic=true")) == ["d"]
    for condition, message in [("stok>0", 'Did you mean "stock"'), ("organic=0", "boolean")]:
        with pytest.raises(HetFSError, match=message):
            graph.recommend("ann", "BOUGHT", where=condition)


@pytest.mark.filterwarnings("ignore:The graph has changed", "ignore:.* history")
def test_own_links_of_a_type_that_is_newer_than_the_snapshot(db, graph):
    sketch(db, SHOP + "User:dan")
    graph.prepare()
    before = graph.recommend("ann", "BOUGHT")
    db.write("""MATCH (ann {key: 'ann'}), (a {key: 'a'}), (g {key: 'g'}), (dan {key: 'dan'}), (cat {key: 'cat'})
        CREATE (ann)-[:DISLIKES]->(a), (g)-[:RETURNED_BY]->(ann), (dan)-[:FRIEND]->(cat)""")
    assert keys(graph.recommend("ann", "BOUGHT", exclude_linked=True)) == ["b", "c", "d", "e", "f"]
    pd.testing.assert_frame_equal(graph.recommend("ann", "BOUGHT"), before)
    assert set(graph.recommend("dan", "BOUGHT", why=True)["why"]) == {"cat"}


def test_the_command_and_writing_back(db, graph, hetfs):
    sketch(db, MUSIC)
    graph.prepare()
    expected = graph.recommend("ann", "LIKES", 2)
    rows = json.loads(hetfs("recommend", "ann", "LIKES", "-k", 2, "--parts", "--format", "json").out)
    assert [row["key"] for row in rows] == keys(expected)
    assert [sum(part["part"] for part in row["parts"]) for row in rows] == pytest.approx(expected["score"], rel=0.01)
    given = hetfs("recommend", "LIKES", "--given", "blur", "--parts", "--format", "csv", "--engine", "memory").out
    assert re.match(r"rank,label,key,name,score,via,link,part\n1,Band,muse,muse,[\d.]+,nearby,blur,", given)
    assert 'Warning: User "gus" has no LIKES history' in hetfs("recommend", "gus", "LIKES").err

    assert "Wrote 14" in hetfs("all-pairs", "--recommend", "LIKES", "-k", 2, "--write", "LIKES").err
    written = db.read(
        "MATCH (:User {key: 'ann'})-[r {path: 'recommend LIKES'}]->(b) RETURN b.key AS key ORDER BY r.rank"
    )
    assert [row["key"] for row in written] == keys(expected)
    pd.testing.assert_frame_equal(graph.recommend("ann", "LIKES", 2, max_age=0), expected)
