"""The product against the tour-by-tour reference."""

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from helpers.graphs import install, pairs
from helpers.reference import Reference, spelled
from helpers.strategies import graphs, queries


@pytest.mark.generated
@settings(max_examples=30, phases=[Phase.generate])  # shrinking through a server takes minutes
@given(data=st.data())
def test_rankings_agree_with_the_reference(db, graph, plugged, data):
    drawn = data.draw(graphs())
    db.write("MATCH (n) DETACH DELETE n")
    install(db, graph, drawn)
    reference = Reference(**drawn)
    snapshot = graph.snapshot()
    for _ in range(2):
        source, start, weighted, options = data.draw(queries(drawn))
        paths = {}
        for steps, weight in weighted:
            paths[spelled(start, steps)] = paths.get(spelled(start, steps), 0) + weight
        expected = reference.ranking(reference.scores(source, weighted, **options))
        for searcher in (graph, plugged, snapshot):
            actual = pairs(searcher.similar(source, paths, k=100, **options))
            assert actual == [(key, pytest.approx(score, rel=1e-8)) for key, score in expected]
            for key, score in expected[-1:]:
                assert searcher.score(source, key, paths, **options) == pytest.approx(score, rel=1e-8)
