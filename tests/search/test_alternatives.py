"""A step with several types is the sum of the paths that it spells."""

import math
from itertools import product

import pytest

from helpers.graphs import pairs, sketch

PEOPLE = """
Person:p1 ACTED Movie:m1 Movie:m2
Person:p2 ACTED Movie:m1 Movie:m3
Person:p3 ACTED Movie:m3 Movie:m4
Person:p1 LED Movie:m1 Movie:m3
Person:p4 LED Movie:m2 Movie:m4
Movie:m2 CREDITS Person:p2 Person:p3
"""
ANY = ("ACTED", "LED", "CREDITS")


def path_over(*steps):
    """Return the path from Person that alternates with Movie, where each step follows any of its types."""
    return "Person" + "".join(f"-[{'|'.join(kinds)}]-{'MP'[at % 2]}" for at, kinds in enumerate(steps))


def single_type_paths(*steps):
    """Return every path that picks one type at each step."""
    return [path_over(*([kind] for kind in kinds)) for kinds in product(*steps)]


@pytest.fixture
def people(db, graph):
    sketch(db, PEOPLE)
    db.write("MATCH (p:Person)-[r:ACTED]->(m) SET r.pay = toInteger(right(p.key, 1) + right(m.key, 1))")
    graph.prepare(weight="ACTED.pay")
    return graph


def test_they_add_up_like_the_single_paths(db, people, engine):
    searcher, snapshot = engine(people), people.snapshot()
    for steps, options in [
        ((ANY, ["ACTED"]), {"contribution": {"CREDITS": 0}}),
        ((ANY, ANY[:2], ANY[1:]), {"structure": 0.5}),
        ((["LED"], ANY, ANY, ANY[:2]), {"weighted": False}),
    ]:
        expected = [
            (key, pytest.approx(score))
            for key, score in pairs(snapshot.similar("p1", single_type_paths(*steps), **options))
        ]
        assert len(expected) > 1
        assert pairs(searcher.similar("p1", path_over(*steps), **options)) == expected
        assert searcher.score("p1", expected[0][0], path_over(*steps), **options) == expected[0][1]
    combined = searcher.explain("p1", "p2", path_over(ANY, ANY))
    separate = snapshot.explain("p1", "p2", single_type_paths(ANY, ANY))
    assert (combined.count, list(combined.tours["types"])) == (separate.count, list(separate.tours["types"]))
    assert list(combined.tours["pr"]) == pytest.approx(list(separate.tours["pr"]))
    sampled = searcher.score("p1", "p2", path_over(ANY, ANY), method="sampled")
    assert sampled == pytest.approx(combined.score, abs=4 * sampled.standard_error)


def test_normalised_they_are_one_cosine(db, people, engine):
    snapshot = people.snapshot()

    def toward_films(person):
        """Return a person's vector over the films: the one-step score to each, times the film's node weight g."""
        by_film = {}
        for kind, film in product(ANY, ("m1", "m2", "m3", "m4")):
            (row,) = db.read(
                "MATCH (m {key: $key}) RETURN m.hetfs_centrality / m[$d] AS g", key=film, d=f"hetfs_degree_{kind}"
            )
            by_film[film] = by_film.get(film, 0) + snapshot.score(person, film, path_over([kind])) * (row["g"] or 0)
        return list(by_film.values())

    vectors = {person: toward_films(person) for person in ("p1", "p2", "p3", "p4")}
    first = vectors.pop("p1")
    expected = {
        person: pytest.approx(
            sum(a * b for a, b in zip(first, other, strict=True)) / math.hypot(*first) / math.hypot(*other)
        )
        for person, other in vectors.items()
    }
    path = path_over(ANY, ANY)
    assert dict(pairs(engine(people).similar("p1", path, normalize=True))) == expected
    assert engine(people).score("p1", "p3", path, normalize=True) == expected["p3"]
    assert {row["key"]: row["score"] for row in db.read(people.cypher("p1", path, normalize=True))} == expected


def test_kept_norms_go_with_any_commit(db, people):
    path = path_over(ANY, ANY)
    before = pairs(people.similar("p1", path, normalize=True))
    db.write("MATCH ({key: 'p3'})-[r:ACTED]->({key: 'm4'}) SET r.hetfs_weight = 9.0")
    after = pairs(people.similar("p1", path, normalize=True))
    assert dict(after)["p3"] < dict(before)["p3"]
    assert after == [(key, pytest.approx(s)) for key, s in pairs(people.snapshot().similar("p1", path, normalize=True))]


def test_a_node_without_the_next_steps_type_needs_no_estimate(people, caplog):
    caplog.set_level("DEBUG", "hetfs_neo4j.store")
    for path, normalize in ((path_over(["ACTED"], ["CREDITS"]), False), (path_over(ANY, ANY), True)):
        assert len(people.similar("p1", path, normalize=normalize)) > 1
    assert "nullIf(COUNT" not in caplog.text
