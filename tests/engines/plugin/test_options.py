"""The plugin's `where`, `exclude`, `profile`, `auto` and `why` mean what they do in Python."""

import random

import pytest

from helpers.conditions import MISFITS, PASSES, UNREADABLE, create_items
from helpers.graphs import VECTORS, install, sketch
from helpers.plugin_calls import as_limited_role
from hetfs_neo4j import HetFSError
from hetfs_neo4j.model.profiles import Profile
from hetfs_neo4j.store.state.profiles import save_profile

SIMILAR = """WITH COLLECT { MATCH (n) WHERE n.key IN $sources RETURN n } AS sources,
        COLLECT { MATCH (n) WHERE n.key IN $exclude RETURN n } AS excluded, $options AS options
    CALL hetfs.similar(sources, $paths, options {.*, exclude: excluded}) YIELD node, score, rank, why
    RETURN rank, node.key AS key, score, why"""
FILMS = """Actor:a1 ACTED_IN Movie:m1 Movie:m2 Movie:m3
    Actor:a2 ACTED_IN Movie:m1 Movie:m2
    Actor:a3 ACTED_IN Movie:m3 Movie:m7
    Actor:Director:both ACTED_IN Movie:m1 Movie:m6
    Actor:Director:both DIRECTED Movie:m1 Movie:m5
    Director:d1 DIRECTED Movie:m1 Movie:m2 Movie:m4
    Genre:drama OF Movie:m1 Movie:m2 Movie:m3 Movie:m4 Movie:m5 Movie:m6
    Movie:m8 SEQUEL Movie:m9
    Movie:alone
    Studio:idle"""
CAST = "Movie<-[ACTED_IN]-Actor-[ACTED_IN]->Movie"


def call(db, sources, paths=None, exclude=(), **options):
    """Return the rows of `hetfs.similar`, for the arguments of the Python method."""
    sources = [sources] if isinstance(sources, str) else sources
    return db.read(SIMILAR, sources=sources, paths=paths, exclude=list(exclude), options=options)


def assert_agree(db, python, sources, paths=None, **options):
    """Check that the plugin gives the ranks, keys, scores and reasons of the Python method. Returns the keys."""
    expected = python.similar(sources, paths, why=True, **{"auto": False, **options})
    rows = [tuple(row.values()) for row in call(db, sources, paths, why=True, **options)]
    assert rows == [(r.rank, r.key, pytest.approx(r.score), r.why) for r in expected.itertuples()], (sources, options)
    return list(expected["key"])


@pytest.fixture
def items(db, graph):
    create_items(db)
    graph.prepare()
    return lambda where: sorted(row["key"] for row in call(db, "source", where=where))


@pytest.fixture
def films(db, graph):
    sketch(db, FILMS)
    db.write("MATCH (m:Movie) WHERE m.key <> 'alone' SET m.year = 1990 + toInteger(right(m.key, 1))")
    db.write("MATCH (a:Actor) SET a.first = ['Ann', 'Anna'], a.last = toUpper(a.key), a.born = 1950")
    db.write("MATCH (a {key: 'a2'}) SET a.first = null, a.last = 2")
    db.write("MATCH (d {key: 'd1'}) SET d.title = 'Dee'")
    graph.prepare(name="Actor.first,last")
    return graph.snapshot(properties=["year", "born"])


def test_conditions_follow_the_vectors(items):
    assert {where: " ".join(items(where)) for where in PASSES} == PASSES
    for where, message in (UNREADABLE | MISFITS).items():
        with pytest.raises(HetFSError, match=message):
            items(where)


def test_both_agree_on_random_conditions(items, graph):
    def outcome(ask, where):
        try:
            return ask(where)
        except HetFSError as error:
            return [kind for kind in ("Cannot read", "several", "does not fit", "There is no") if kind in str(error)]

    names = ["year", "name", "zip", "made", "opens", "tags", "lasts", "mixed", "serial", "seen", "sold", "at", "price"]
    snapshot = graph.snapshot(properties=names)
    words = ["1995", "999.", "-0", "5", "12", "007", "1e1", "2011-02-03", "2024", "9:00", "PT2H", "true", "False", "x"]
    words += ["unknown", "Tom", "1234567890123456790", "'", '"', " ", ", ", " or ", "=", "<", "(", "`", "é", "Z"]
    rng, outcomes = random.Random(0), []
    for _ in range(500):
        value = rng.choice(["{}", "{}", "{}", "'{}'"]).format(
            "".join(rng.choices(words, k=rng.choice([1, 1, 1, 2, 4])))
        )
        where = rng.choice(names) + rng.choice(["=", "==", "!=", " <> ", "<", "<=", ">", " >= "]) + value
        outcomes.append(outcome(lambda text: sorted(snapshot.top("source", "ISI", where=text)[0]), where))
        assert outcome(items, where) == outcomes[-1], where
    assert len(set(map(tuple, outcomes))) >= 9


def test_filters_apply_before_the_cut(db, films):
    assert assert_agree(db, films, "m1", k=2) == ["m6", "m5"]
    assert assert_agree(db, films, "m1", k=2, exclude=["m6"], where=["year>1992", "year!=1995"]) == ["m4", "m3"]
    assert assert_agree(db, films, "m1", where="year>3000") == []
    assert assert_agree(db, films, "both", where="born=1950") == ["a1", "a2"]  # no other Director was born
    (row,) = db.read(
        """MATCH (m {key: 'm1'}), (n {key: 'm6'})
        CALL hetfs.similar(m, null, {k: 1, exclude: [[n], null]}) YIELD node, why
        RETURN node.key, why, [options IN [{where: 'year=1996'}, {where: 'year<1996'}, {exclude: n}] |
            hetfs.score(m, n, null, options) / hetfs.score(m, n)]"""
    )
    assert list(row.values()) == ["m5", None, [1, 0, 0]]


def test_why_names_the_same_nodes(db, films):
    assert call(db, "m1", k=1, why=True)[0]["why"] == "Ann BOTH, drama"
    either = "M-[ACTED_IN|DIRECTED]-Actor|Director-[ACTED_IN|DIRECTED]-M"
    for paths in (None, either, {CAST: 0, "MGM": 2}, ["MGM", "M-[ACTED_IN]-Actor"], f"{CAST}-Genre"):
        assert assert_agree(db, films, "m1", paths)
        assert assert_agree(db, films, ["m1", "m3"], paths, structure=0.5)
    assert assert_agree(db, films, ["m2", "m7"], depth=2, normalize=True)


def test_why_calls_a_link_between_vectors_similar_meaning(db, graph):
    sketch(db, "Shop:s SELLS Item:a Item:b Item:c")
    db.write(
        "MATCH (i:Item) SET i.vector = CASE i.key WHEN 'a' THEN [1.0, 0.1] WHEN 'b' THEN [1.0, 0.3] ELSE [0.2, 1.0] END"
    )
    graph.prepare(embedding="Item.vector")
    assert assert_agree(db, graph, "a", "Item-[HETFS_NEAR]-Item") == ["b", "c"]
    assert call(db, "a", "Item-[HETFS_NEAR]-Item", why=True)[0]["why"] == "similar meaning"


def test_python_gets_all_reasons_from_one_call(films, plugged, caplog):
    caplog.set_level("DEBUG", "hetfs_neo4j.store")
    for sources, options in [("m1", {"auto": True}), ({"m1": 2, "m7": 0, "m4": -0.5}, {"depth": 2})]:
        caplog.clear()
        expected = list(films.similar(sources, why=True, **options)["why"])
        assert list(plugged.similar(sources, why=True, **options)["why"]) == expected != []
        assert (caplog.text.count("hetfs.internal.reasons"), caplog.text.count("hetfs.internal.sums")) == (1, 0)


@pytest.mark.parametrize("name", ["content", "tangle"])
def test_why_agrees_on_the_exact_vectors(name, db, graph):
    install(db, graph, VECTORS[name])
    snapshot = graph.snapshot()
    for query in VECTORS[name]["queries"]:
        assert_agree(db, snapshot, query["source"], query["paths"], **query["options"])


def test_a_profile_brings_paths_and_options_that_the_caller_overrules(db, graph, films):
    options = {"normalize": True, "centrality": 0.5, "contribution": {"OF": 2.0}}
    save_profile(db, "cast", Profile("links", "OF", "Movie", ("ACTED_IN", "OF"), {CAST: 1.0, "MGM": 0.2}, options))
    for given in ({}, {"normalize": False, "k": 2}, {"centrality": None, "where": "year>1992"}):
        assert assert_agree(db, graph, "m1", profile="cast", **given)
    pair = "MATCH (m {key: 'm1'}), (n {key: 'm3'}) RETURN hetfs.score(m, n, null, {profile: 'cast'}) AS score"
    assert db.read(pair)[0]["score"] == pytest.approx(graph.score("m1", "m3", profile="cast"))

    save_profile(db, "next", Profile("recommend", "ACTED_IN", "Actor", ("ACTED_IN",)))
    save_profile(db, "stale", Profile("links", "LIKES", "Movie", ("LIKES",), {CAST: 1.0}))
    db.write("CREATE (:HetfsProfile {name: 'broken', definition: '{'})")
    for source, profile, message in [
        ("m1", "cats", 'no profile "cats". Choose from: broken, cast, next, stale'),
        ("m1", "next", "tuned for recommend"),
        ("m1", "stale", 'needs the relationship type "LIKES"'),
        ("m1", "broken", "is damaged"),
        ("a1", "cast", "start at Movie, but source is Actor"),
    ]:
        with pytest.raises(HetFSError, match=message):
            call(db, source, profile=profile)


def test_auto_follows_the_stored_choice_and_its_fallbacks(db, graph, films):
    for source in ("m1", "m7", "a1", "both", "drama", "alone", "idle", ["m1", "m7"]):
        assert_agree(db, films, source, auto=True)
    for given in ({"normalize": False}, {"centrality": 2, "k": 3}, {"where": "year>1993", "exclude": ["m5"]}):
        assert assert_agree(db, films, "m1", auto=True, **given)
    assert assert_agree(db, films, "m8", auto=True) == ["m9"]  # only a path of odd length joins the two
    assert assert_agree(db, films, "m8", auto=True, normalize=True) == []
    assert assert_agree(db, films, "m1", auto=True, where="year>1997") == []  # a filter starts no fallback
    pair = "MATCH (m {key: $a}), (n {key: $b}) RETURN hetfs.score(m, n, null, {auto: true}) AS score"
    for a, b in (("m1", "m3"), ("m8", "m9")):
        assert db.read(pair, a=a, b=b)[0]["score"] == pytest.approx(films.score(a, b, auto=True)) != 0

    assert call(db, "m8") == []  # Python would go on to auto, and say so
    db.write("MATCH (meta:HetfsMeta) SET meta.auto = null, meta.revision = randomUUID()")
    with pytest.raises(HetFSError, match=r'no stored choice of auto for "Movie" nodes\. Run `hetfs prepare`'):
        call(db, "m1", auto=True)


def test_a_limited_role_filters_and_explains_by_what_it_may_read(db, films):
    def without_key(key, options):
        query = f"MATCH (m {{key: 'm1'}}) CALL hetfs.similar(m, null, {options}) YIELD why RETURN why"
        return [row["row"]["why"] for row in db.read("CALL hetfs.probe.deniedKey($text, $key)", text=query, key=key)]

    plain_cypher = "MATCH (a {key: 'both'}) RETURN a.last AS last"
    assert db.read("CALL hetfs.probe.deniedKey($text, 'last')", text=plain_cypher) == [{"row": {"last": None}}]
    assert without_key("year", "{k: 1, why: true}") == ["Ann BOTH, drama"]
    assert without_key("last", "{k: 1, why: true}") == ["Ann, drama"]
    with pytest.raises(HetFSError, match=r'no Movie property "year". Choose from: key\.'):
        without_key("year", "{where: 'year>1992'}")
    query = "MATCH (m {key: 'm1'}) CALL hetfs.similar(m, null, {auto: true, why: true}) YIELD why RETURN why"
    assert any("Dee" in row["why"] for row in db.read(query))
    rows = as_limited_role(db, query, hidden_type="DIRECTED", denied_checks="allowsTraverseAllRelTypes")
    assert rows
    assert not any("Dee" in row["why"] for row in rows)
