"""The procedures and functions that an analyst calls from Cypher."""

import math
import re
import threading
import time

import neo4j
import pytest

from helpers import ROOT
from helpers.graphs import VECTORS, install, pairs, sketch
from hetfs_neo4j import HetFSError
from hetfs_neo4j.model.options import RANK_OPTIONS, FormulaOptions, declared

SIMILAR = """MATCH (source {key: $source}) CALL hetfs.similar(source, $paths, $options) YIELD node, score, rank
    RETURN node.key AS key, score, rank, hetfs.score(source, node, $paths, $options) AS pair"""


@pytest.mark.parametrize("name", VECTORS)
def test_exact_rankings_and_scores(name, db, graph):
    install(db, graph, VECTORS[name])
    for query in VECTORS[name]["queries"]:
        rows = db.read(SIMILAR, source=query["source"], paths=query["paths"], options={"k": 100, **query["options"]})
        exact = [(key, pytest.approx(score, rel=1e-8)) for key, score in query["ranking"]]
        assert [(row["key"], row["score"]) for row in rows] == exact, query
        assert [(row["key"], row["pair"]) for row in rows] == exact, query
        assert [row["rank"] for row in rows] == list(range(1, len(rows) + 1))


@pytest.fixture
def films(db, graph):
    """Prepare a small graph, and return a function that runs Cypher in which `m`, `n` and `a` are nodes of it."""
    sketch(
        db,
        """Actor:a1 ACTED_IN Movie:m1 Movie:m2 Movie:m3 Movie:m10 Movie:Zed
        Actor:a2 ACTED_IN Movie:m1 Movie:m2
        Director:d1 DIRECTED Movie:m1 Movie:m4
        Actor:Director:both DIRECTED Movie:m1 Movie:m5
        Actor:Director:both ACTED_IN Movie:m1 Movie:m6""",
    )
    graph.prepare()
    return lambda call: db.read(f"MATCH (m {{key: 'm1'}}), (n {{key: 'm2'}}), (a {{key: 'a1'}}) {call}")


def test_the_arguments_mean_what_they_do_in_python(films, graph):
    both = "M-[ACTED_IN|DIRECTED]-Actor|Director-[ACTED_IN|DIRECTED]-M"
    cast = "M-[ACTED_IN]-Actor-[ACTED_IN]-M"
    snapshot = graph.snapshot()
    for arguments, keywords in {
        "m": {},
        "m, null, {depth: 2, k: 4}": {"depth": 2, "k": 4},
        f"m, ['{cast}', 'M-[DIRECTED]-Director']": {"paths": [cast, "M-[DIRECTED]-Director"]},
        f"m, {{`{cast}`: 2, `{both}`: 0.5}}": {"paths": {cast: 2, both: 0.5}},
        f"m, '{both}', {{normalize: true}}": {"paths": both, "normalize": True},
        "m, null, {min_score: 0.2, decay: 1, k: null}": {"min_score": 0.2, "decay": 1},
        "m, null, {k: 3.0, depth: 2.0}": {"k": 3, "depth": 2},
        "m, null, {contribution: {directed: 0}, semantics: 2}": {"contribution": {"directed": 0}, "semantics": 2},
        "[m, n], null, {normalize: true}": {"node": ["m1", "m2"], "normalize": True},
    }.items():
        rows = films(f"CALL hetfs.similar({arguments}) YIELD node, score RETURN node.key, score")
        expected = pairs(snapshot.similar(**{"node": "m1", **keywords}))
        assert [tuple(row.values()) for row in rows] == [(key, pytest.approx(s)) for key, s in expected], arguments
        assert rows
    assert films("RETURN hetfs.score(m, m) AS own, hetfs.score(m, a) AS other, hetfs.score(m, null) AS none") == [
        {"own": 1, "other": 0, "none": None}
    ]
    assert films("RETURN hetfs.score(m, n) > 0 AS plain, hetfs.score(m, n, null, {min_score: 99}) AS cut") == [
        {"plain": True, "cut": 0}
    ]
    assert films("CALL hetfs.similar(null) YIELD node RETURN node") == []


def test_a_bad_argument_is_named(films, db):
    for arguments, message in {
        "'m1'": 'source is a node, or a list of nodes, not "m1"',
        "[]": "source is an empty list",
        "[m, a]": "source has to have one of the labels Actor, Director, Movie",
        "a, 'M-[ACTED_IN]-Actor'": "start at Movie, but source is Actor",
        "m, 3": 'paths holds text.*not "3"',
        "m, []": "paths is empty",
        "m, {MAM: -1}": 'weight of the path "MAM"',
        "m, ['M-[ACTED_IN]-Actor', 'Actor-[ACTED_IN]-M']": "these start at Actor, Movie",
        "m, 'M-[ACTED_IN]-Actor', {normalize: true}": "normalize needs paths of even length",
        "m, 'M-[ACTED_IN]-Actor', {depth: 2}": "depth belongs to a search without paths",
        "m, null, {top: 1}": 'no option "top"',
        "m, null, {minScore: 1}": 'no option "minScore".*min_score',
        "m, {k: 5}": "k is an option, not a path",
        "m, null, {contribution: {DIRECTED: 1, directed: 2}}": 'gives "DIRECTED" two different values',
        "m, null, {k: 0}": "k has to be a whole number",
        "m, null, {k: 1.5}": "k has to be a whole number",
        "m, null, {depth: 4}": "depth has to be a whole number from 1 to 3",
        "m, null, {decay: 2}": "decay has to be above 0",
        "m, null, {min_score: 0.0 / 0}": "min_score has to be a finite number",
        "m, null, {structure: 'a'}": "structure has to be a finite number",
        "m, null, {normalize: 1}": "normalize is true or false",
        "m, null, {auto: 1}": "auto is true or false",
        "m, null, {why: 'yes'}": "why is true or false",
        "m, 'MAM', {auto: true}": "auto brings its own paths",
        "m, 'MAM', {profile: 'p'}": "profile brings its own paths",
        "m, null, {auto: true, profile: 'p'}": "auto and a profile",
        "m, null, {auto: true, depth: 2}": "Leave out depth, or auto",
        "m, null, {profile: 1}": "profile is the name",
        "m, null, {profile: 'p'}": 'no profile "p", nor any other',
        "m, null, {where: {year: 1}}": "Cannot read the condition",
        "m, null, {exclude: ['m2']}": 'exclude is a node, or a list of nodes, not "m2"',
        "m, null, {contribution: 1}": "contribution maps",
        "m, null, {contribution: {LIKES: 1}}": 'no relationship type "LIKES"',
        "m, null, {contribution: {DIRECTED: 1e300}, semantics: 9}": "too large",
    }.items():
        with pytest.raises(HetFSError, match=message):
            films(f"CALL hetfs.similar({arguments}) YIELD node RETURN node")
    for damage, message in {
        "(n {key: 'a1'}) SET n.hetfs_centrality = [1.0, 2.0]": "hetfs_centrality is not a number",
        "(n:HetfsMeta) SET n.format = 2": "stored format 2",
        "(n:HetfsMeta) DELETE n": "hetfs prepare",
    }.items():
        db.write(f"MATCH {damage}")
        with pytest.raises(HetFSError, match=message):
            films("RETURN hetfs.score(m, n)")


def test_the_options_agree_with_their_declaration_in_python(films, db):
    def rank(options):
        """Return the rows for some options, or None if they are refused by name."""
        try:
            return db.read(SIMILAR, source="m1", paths=None, options=options)
        except HetFSError as error:
            return None if all(name in str(error).partition("Refusal: ")[2] for name in options) else error

    def python_accepts(option, value):
        if isinstance(option.default, bool):
            return isinstance(value, bool)  # in Python, 1 equals True; in Cypher, it does not
        try:
            option.check(value)
        except HetFSError:
            return False
        return True

    with pytest.raises(HetFSError) as unknown:
        db.read(SIMILAR, source="m1", paths=None, options={"unknown": 1})
    java_names = set(re.search(r"Choose from: ([^.]*)\.", str(unknown.value))[1].split(", "))
    assert java_names == {"k", "min_score", "where", "exclude", "profile", "why", *declared(FormulaOptions)}

    # Every default has to show in the rows: more than k results, weights other than 1, and paths beyond depth 1.
    db.write("MATCH (a {key: 'a1'}) UNWIND range(20, 30) AS i CREATE (a)-[:ACTED_IN]->(:Movie {key: 'm' + i})")
    db.write("MATCH (a {key: 'a2'})-[r]->() SET a.hetfs_content = 2, r.hetfs_weight = 3")
    defaults = rank({})
    assert len(defaults) == RANK_OPTIONS["k"].default
    for name in java_names - {"auto", "where", "exclude", "profile", "why"}:  # test_options.py has these
        option = RANK_OPTIONS[name]
        assert rank({name: {} if option.default == () else option.default}) == defaults, name
        for value in (-1, 0, 0.5, 1, 1.5, 2, 3, 4, math.inf, math.nan, True, "1", "true", [1], {"DIRECTED": 2}):
            rows = rank({name: value})
            assert isinstance(rows, list) if python_accepts(option, value) else rows is None, (name, value)


def test_the_shipped_query_writes_what_all_pairs_does(db, graph, plugged):
    sketch(db, "Actor:a1 ACTED_IN Movie:m1 Movie:m2 Movie:m3\nActor:a2 ACTED_IN Movie:m1 Movie:m2 Movie:m4")
    graph.prepare()
    before = pairs(graph.similar("m1"))
    written = (
        "MATCH (a)-[r:SIMILAR_TO]->(b) RETURN a.key, b.key, r {.*, score: round(r.score, 9)} ORDER BY a.key, r.rank"
    )
    for _ in range(2):
        assert db.write((ROOT / "cypher" / "write-similar.cypher").read_text()) == [{"written": 10}]
    by_query = db.read(written)
    for searcher in (graph, plugged):  # neither counts the results as edges, or warns that the graph has changed
        assert pairs(searcher.similar("m1")) == [(key, pytest.approx(score)) for key, score in before]
    graph.all_pairs("MAM", 5, write="SIMILAR_TO")
    assert db.read(written) == by_query


def test_a_long_call_obeys_timeout_and_termination(db, graph, server):
    """Normalising walks half of the path from every result of every source, which here would take minutes."""
    sketch(db, "Item:first IN Hub:hub")
    graph.prepare()
    db.write("MATCH (hub:Hub) UNWIND range(1, 20000) AS i CREATE (:Item)-[:IN]->(hub)")
    call = """MATCH (i:Item) WITH collect(i) AS items
        CALL hetfs.similar(items, 'IHIHIHIHIHIHI', {normalize: true}) YIELD node RETURN node"""

    def terminate():
        """Wait until the call is running, and terminate its transaction."""
        for _ in range(400):
            for row in db.read("SHOW TRANSACTIONS YIELD transactionId AS id, currentQuery AS text RETURN *"):
                if row["text"] == call:
                    return db.write("TERMINATE TRANSACTION $id", id=row["id"])
            time.sleep(0.05)

    with neo4j.GraphDatabase.driver(server[0], auth=server[1]) as driver, driver.session() as session:
        with pytest.raises(neo4j.exceptions.Neo4jError) as timed_out:
            session.run(neo4j.Query(call, timeout=0.2)).consume()
        other = threading.Thread(target=terminate)
        other.start()
        with pytest.raises(neo4j.exceptions.Neo4jError) as terminated:
            session.run(call).consume()
        other.join()
    assert "TimedOut" in timed_out.value.code
    assert terminated.value.code.endswith("Terminated")
