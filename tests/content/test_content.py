"""Text as content: words, tf-idf, χ and term nodes."""

import math
import random
from itertools import product

import pytest

from helpers.graphs import create, pairs
from hetfs_neo4j import HetFSError, HetFSWarning
from hetfs_neo4j.content.lists import derive_word_lists
from hetfs_neo4j.content.words import Tokenizer

PLOTS = {
    "m1": "The robots hunt a robot.",
    "m2": "A robot hunted sharks",
    "m3": ["Sharks!", "and boats"],
    "m4": "",
    "m5": 1917,
    "m6": None,
}
LINKS = "MATCH (m)-[r:HETFS_HAS_TERM]->(t:HetfsTerm) RETURN m.key + ' ' + t.name AS link, r.tfidf AS tfidf"


@pytest.fixture
def films(db, graph):
    nodes = [{"key": key, "labels": ["Movie"], "plot": plot} for key, plot in PLOTS.items()]
    nodes += [{"key": "a", "labels": ["Actor"]}, {"key": "b", "labels": ["Actor"]}]
    cast = [("a", key) for key in PLOTS] + [("b", "m1")]
    create(db, nodes, [{"type": "ACTED_IN", "start": actor, "end": film} for actor, film in cast])
    graph.prepare(text="Movie.plot")
    return graph


def links(db):
    return {row["link"]: row["tfidf"] for row in db.read(LINKS)}


@pytest.mark.parametrize(
    ("language", "text", "words"),
    [
        ("en", "The children didn't see Ripley’s cafés in 1979", ["child", "see", "ripley", "cafe", "1979"]),
        ("german", "Die Häuser und das Haus", ["haus", "haus"]),
        ("fr", "L'étoile et les étoiles", ["etoile", "etoile"]),
        ("ru", "Собаки и кошки", ["собака", "кошка"]),
        ("en", "终结者2 ターミ robot", ["终结", "结者", "ター", "ーミ", "robot"]),
        ("none", "the फ़िल्म", ["the", "फ़िल्म"]),
    ],
)
def test_words(language, text, words):
    assert Tokenizer(language, [], {}).words(text) == words


def test_tfidf_and_chi_by_hand(films, db):
    common, rare = math.log(4 / 3) + 1, math.log(4 / 2) + 1  # three documents
    shark, boat = (idf / math.hypot(common, rare) for idf in (common, rare))
    expected = {"m1 robot": 2 / 5**0.5, "m1 hunt": 1 / 5**0.5, "m3 shark": shark}  # boat is on one node only
    assert links(db) == pytest.approx(expected | {f"m2 {term}": 3**-0.5 for term in ("robot", "hunt", "shark")})
    raw = {"m1": 3 / 5**0.5, "m2": 3**0.5, "m3": shark + boat}
    chi = dict.fromkeys(PLOTS, 1) | {key: (1 + 3 * value / sum(raw.values())) / 2 for key, value in raw.items()}
    assert dict(row.values() for row in db.read("MATCH (m:Movie) RETURN m.key, m.hetfs_content")) == pytest.approx(chi)
    assert list(films.terms("m1")["term"]) == ["robot", "hunt"]


def test_terms_are_neighbours_like_any_other(films, engine):
    searcher = engine(films)
    assert list(searcher.similar("m2", "MTM")["key"]) == ["m1", "m3"]
    assert pairs(searcher.similar("m2")) == pairs(searcher.similar("m2", ["MAM", "Movie-Term-Movie"]))
    assert list(searcher.similar("shark", "TM")["key"]) == ["m3", "m2"]
    assert searcher.find("shark").empty
    chi = searcher.score("a", "b", "AMA") / searcher.score("a", "b", "AMA", content=0)
    assert chi != pytest.approx(1)


def test_a_snapshot_finds_the_same_terms_by_itself(films):
    live = [(key, pytest.approx(score)) for key, score in pairs(films.similar("m2", depth=2))]
    assert pairs(films.snapshot().similar("m2", depth=2)) == live
    assert pairs(films.snapshot(text="Movie.plot").similar("m2", depth=2)) == live


def test_no_stale_term_is_left(films, db):
    before = links(db)
    films.prepare()
    assert links(db) == before
    db.write("MATCH (m {key: 'm2'}) SET m.plot = 'boats'")
    films.prepare()
    assert set(links(db)) == {"m2 boat", "m3 boat"}
    assert db.read("MATCH (t:HetfsTerm) RETURN t.name AS name") == [{"name": "boat"}]
    films.prepare(reset=True)
    leftovers = "MATCH (n) WHERE n:HetfsTerm OR n.hetfs_content <> 1 OR n.hetfs_degree_HETFS_HAS_TERM > 0 RETURN n"
    assert db.read(leftovers) == []
    with pytest.raises(HetFSError, match="no terms"):
        films.similar("m1", "MTM")


def test_the_users_own_lists_and_cap(films, db, hetfs, tmp_path):
    (tmp_path / "stop.txt").write_text("# mine\nHunting\nhunt\n")
    hetfs("prepare", "--stop-words", tmp_path / "stop.txt", "--synonyms", "boats=robots")
    assert set(links(db)) == {"m1 robot", "m2 robot", "m3 robot", "m2 shark", "m3 shark"}
    assert "(yours),synonym,boats,robots" in hetfs("terms", "--format", "csv").out
    films.prepare(max_terms=1, reset=True, text="Movie.plot")
    assert set(links(db)) == {"m1 robot", "m2 hunt", "m3 shark"}  # m2's three tie, and the first by text stays


def test_the_users_own_term_label_is_theirs(films, db):
    db.write("MATCH (a {key: 'm1'}), (b {key: 'm6'}) CREATE (a)-[:IN]->(:Term {name: 'robot'})<-[:IN]-(b)")
    films.prepare()
    assert list(films.similar("m1", "MTM")["key"]) == ["m6"]
    assert list(films.similar("m1", "Movie-HetfsTerm-Movie")["key"]) == ["m2"]
    films.prepare(reset=True)
    assert db.read("MATCH (t:Term)--(m) RETURN count(m) AS films") == [{"films": 2}]


def test_bad_content_options(films, db):
    for options, message in [
        ({"text": "Movie.plott"}, 'Did you mean "plot"'),
        ({"language": "germn"}, 'Did you mean "german"'),
        ({"synonyms": {"sea boat": "ship"}}, "one word"),
        ({"max_terms": 0}, "max_terms"),
        ({"image": "Movie.key"}, "--image-folder"),
    ]:
        with pytest.raises(HetFSError, match=message):
            films.prepare(**options)
    db.write("MATCH (m:Movie) SET m.year = 1999")
    with pytest.warns(HetFSWarning, match="Movie.year holds no words"):
        films.prepare(text="Movie.year")


def test_derived_lists_repeat_and_keep_opposites_apart():
    pytest.importorskip("gensim")
    draw = random.Random(0)
    topics = [[f"{topic}{word}x" for word in "abcdefgh"] for topic in map("".join, product("ijklmn", "opqrs"))]
    topics[0] += ["connect", "connection", "son", "daughter"]
    topics[1] += ["universe", "clark", "clarke"]
    topics[2] += ["university"]
    documents = [draw.sample([*draw.choices(draw.choice(topics), k=30), "film", "film"], 32) for _ in range(3300)]
    corpus = derive_word_lists("c", documents, "en")
    assert corpus.stop_words == ["film"]
    assert [sorted(pair) for pair in corpus.synonyms.items()] == [["connect", "connection"]]
    assert derive_word_lists("c", documents[::-1], "en") == corpus
    assert "too few" in derive_word_lists("c", documents[:99], "en").skipped


def test_sequels_are_found_by_their_words(graph, data):
    graph.load("wikipedia-movies", data / "wikipedia-movies")
    assert ["Terminator" in name for name in graph.similar("Terminator 2: Judgment Day", k=5)["name"]] == [True] * 5
    assert set(graph.similar("Toy Story", "MTM", k=3)["name"]) == {"Toy Story 2", "Toy Story 3", "Toy Story 4"}
    assert set(graph.similar("The Matrix", "MTM", k=2)["name"]) == {"The Matrix Reloaded", "The Matrix Revolutions"}
