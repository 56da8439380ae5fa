"""Stored contributions, written-back results, and the shipped Cypher queries."""

import pytest

from helpers.graphs import VECTORS, install, pairs
from hetfs_neo4j import HetFSError, HetFSWarning

RESULTS = """MATCH (a:Movie)-[r:SIMILAR_TO]->(b) WHERE r.score IS NOT NULL
    RETURN a.key AS source, r.rank AS rank, b.key AS key, r.score AS score, r.path AS path ORDER BY source, rank"""


@pytest.fixture
def films(db, graph):
    install(db, graph, VECTORS["films"])
    return graph


def test_a_contribution_holds_until_it_is_reset(films, hetfs):
    computed, wanted = films.score("m1", "m2"), films.score("m1", "m2", contribution={"DIRECTED": 2})
    hetfs("contribution", "directed", "2")
    assert films.score("m1", "m2") == pytest.approx(wanted)
    films.prepare(reset=True)
    for searcher in (films, films.snapshot(), films.snapshot(key="Movie.key")):
        assert searcher.score("m1", "m2") == pytest.approx(wanted)
    assert films.set_contribution("DIRECTED", None) == pytest.approx(VECTORS["films"]["contribution"]["DIRECTED"])
    assert films.score("m1", "m2") == pytest.approx(computed)
    with pytest.raises(HetFSError, match="at least 0"):
        films.set_contribution("DIRECTED", -1)


def test_a_rerun_replaces_its_own_results_and_no_others(films, db, hetfs):
    def expected(**options):
        table = films.similar_many(None, "MAM", 2, **options).sort_values(["source", "rank"])
        return table[["source", "rank", "key", "score"]].assign(path="MAM").to_dict("records")

    db.write("MATCH (a {key: 'm1'}), (b {key: 'm2'}), (c {key: 'm3'}) CREATE (a)-[:SIMILAR_TO]->(b)<-[:SIMILAR_TO]-(c)")
    films.prepare()
    questions = [{}, {"measure": "pathsim"}, {"measure": "hetesim"}, {"exclude_linked": True}]
    before = [pairs(films.similar("m1", **options)) for options in questions]
    hetfs("all-pairs", "-p", "MAM", "-k", "2", "--write", "SIMILAR_TO")
    actors = films.all_pairs("AMA", 1, write="SIMILAR_TO")
    assert db.read(RESULTS) == expected()
    for _ in range(2):  # they change no score and raise no warning, before the next prepare or after it
        for searcher in (films, films.snapshot()):
            for options, ranking in zip(questions, before, strict=True):
                assert pairs(searcher.similar("m1", **options)) == [(key, pytest.approx(s)) for key, s in ranking]
        films.prepare()

    db.write("MATCH ({key: 'a1'})-[r]->({key: 'm4'}) DELETE r")
    films.prepare()
    films.all_pairs("MAM", 2, write="SIMILAR_TO", where="key!=m2")
    assert db.read(RESULTS) == expected(where="key!=m2")
    assert db.read("MATCH (:Actor)-[r:SIMILAR_TO]->() RETURN count(r) AS n") == [{"n": actors}]
    films.clean()
    assert db.read("MATCH ()-[r:SIMILAR_TO]->() RETURN properties(r) AS own") == [{"own": {}}] * 2


def test_the_shipped_queries(db, graph, hetfs):
    graph.load("demo")
    names = [line.split(",")[0] for line in hetfs("queries", "--format", "csv").out.splitlines()[1:]]
    texts = {name: hetfs("queries", name).out for name in names}
    rows = {name: db.read(text) for name, text in texts.items() if not name.startswith("write-")}

    central = db.read("MATCH (m:Movie) RETURN m.title AS name, m.hetfs_centrality AS centrality")
    assert rows.pop("most-central") == sorted(central, key=lambda row: -row["centrality"])[:10]
    assert rows.pop("score-by-hand") == [{"score": pytest.approx(graph.score("Alien", "Aliens", "MAM"))}]
    assert rows.pop("node-terms") == graph.terms("Alien", k=100).to_dict("records")
    mu = graph.schema().relations.set_index("type")["contribution"].to_dict()
    assert {row["type"]: row["contribution"] for row in rows.pop("contribution-graph")} == mu
    cast = {row["neighbour"]: row["weight"] for row in rows.pop("node-weights") if row["type"] == "ACTED_IN"}
    assert cast == pytest.approx(dict(pairs(graph.similar("Alien", "MA", decay=1, semantics=0))))
    newer = graph.similar("Alien", {"MAM": 1, "MTM": 2}, k=5, where="year>1979")
    assert [row["title"] for row in rows["similar-newer"]] == list(newer["name"])
    assert ["James Cameron"] in [row["directors"] for row in rows.pop("similar-newer")]
    assert [row["title"] for row in rows["similar-by-path"]] == list(graph.similar("Alien")["name"])
    best = rows.pop("similar-by-path")[0]
    assert best["cast"] == pytest.approx(graph.score("Alien", best["title"], "MAM"))
    own = graph.similar("James Cameron", "DM", k=100)["key"]
    several = graph.similar(list(own), "MAM", k=5, normalize=True)
    assert [row["title"] for row in rows.pop("similar-to-several")] == list(several["name"])
    assert rows.pop("missing-weights") == []
    assert rows == {}
    db.write("MATCH (m {title: 'Alien'}) CREATE (:Actor {name: 'Jones'})-[:ACTED_IN]->(m)")
    assert db.read(texts["missing-weights"]) == [{"labels": ["Actor"], "name": "Jones"}]
    with pytest.warns(HetFSWarning):
        graph.schema()
