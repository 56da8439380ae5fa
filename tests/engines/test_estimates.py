"""Nodes that came after the last `prepare`."""

import random

import pytest

from helpers.graphs import pairs, sketch

pytestmark = pytest.mark.filterwarnings("ignore:The graph has changed")
FILMS = [f"f{at}" for at in range(30)]


def test_a_new_hub_scores_nearly_as_it_will_once_prepared(db, graph, engine):
    chance = random.Random(1)
    lines = [f"Star:s{at} IN " + " ".join(f"Film:{film}" for film in chance.sample(FILMS, 2)) for at in range(60)]
    sketch(db, "\n".join(lines + [f"Boss:b{at % 12} MADE Film:{film}" for at, film in enumerate(FILMS)]))
    graph.prepare()
    db.write(
        "CREATE (s:Star {key: 'hub'}) WITH s MATCH (f:Film) WHERE f.key IN $films CREATE (s)-[:IN]->(f)",
        films=FILMS[:20],
    )
    searcher = engine(graph)
    early = {film: dict(pairs(searcher.similar(film, "FSF", 30))) for film in FILMS[:20]}
    graph.prepare()
    ratios = {(a, b): early[a][b] / score for a in early for b, score in pairs(graph.similar(a, "FSF"))}
    others = db.read("MATCH (a:Film)<-[:IN]-(s)-[:IN]->(b) WHERE s.key <> 'hub' RETURN a.key AS a, b.key AS b")
    by_hub = [ratios[pair] for pair in ratios.keys() - {(row["a"], row["b"]) for row in others}]
    assert len(by_hub) > 100
    assert by_hub == pytest.approx([1] * len(by_hub), rel=0.15)
    # The rest also pass through old nodes, whose stored weights are as they were.
    assert sum(1 / 1.5 < ratio < 1.5 for ratio in ratios.values()) > 0.9 * len(ratios)


@pytest.mark.parametrize("scope", [{}, {"labels": ["Film", "Star"], "types": ["IN", "KNOWS"]}])
def test_every_engine_makes_the_same_estimates(db, graph, plugged, scope):
    sketch(db, "Star:a IN Film:f Film:g\nStar:b IN Film:g\nStar:a KNOWS Star:b\nBoss:c MADE Film:f\nFilm:h")
    graph.prepare(**scope)
    db.write(
        """MATCH (a {key: 'a'}), (c {key: 'c'}), (f {key: 'f'}), (h {key: 'h'})
        CREATE (x:Star {key: 'x'})-[:IN]->(f), (x)-[:IN]->(f), (x)-[:IN]->(h), (x)-[:IN]->(:Film {key: 'y'}),
          (x)-[:KNOWS]->(x), (x)-[:KNOWS]->(a), (a)-[:KNOWS]->(x), (x)-[:IN]->(c), (x)-[:MADE]->(f)"""
    )
    memory = graph.snapshot()
    for searcher in (graph, plugged, memory):  # in one test, so that Neo4j plans the long exported queries once
        check_estimates(db, searcher, memory, scope)


def check_estimates(db, searcher, memory, scope):
    if scope:  # x has the neighbours f, h and y by IN, and a and itself by KNOWS
        stored = {
            row["key"]: row["alpha"] for row in db.read("MATCH (n) RETURN n.key AS key, n.hetfs_centrality AS alpha")
        }
        alpha = 0.15 + 0.85 * (stored["f"] / 2 + stored["a"] / (2 * 2) + 3 * 0.15)
        assert searcher.score("h", "y", "Film-[IN]-Star-[IN]-Film", semantics=0) == pytest.approx(
            0.8 * (alpha / 3) ** 2
        )
    path = "Film-[IN]-Star-[KNOWS]-Star-[KNOWS]-Star-[IN]-Film"
    for options in ({}, {"normalize": True}):
        expected = [(key, pytest.approx(score)) for key, score in pairs(memory.similar("y", path, **options))]
        assert len(expected) == 3
        assert pairs(searcher.similar("y", path, **options)) == expected
        assert [(row["key"], row["score"]) for row in db.read(searcher.cypher("y", path, **options))] == expected
    assert searcher.explain("y", "g", path).score == pytest.approx(memory.score("y", "g", path))
