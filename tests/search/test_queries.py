"""The query methods on small graphs."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest

from helpers.graphs import VECTORS, create, install, pairs, sketch
from hetfs_neo4j import HetFSError

COLUMNS = ["rank", "label", "key", "name", "score"]


@pytest.fixture
def films(db, graph, engine):
    install(db, graph, VECTORS["films"])
    return engine(graph)


def test_a_ranking(films):
    result = films.similar("m1", "MAM", k=2)
    assert list(result.columns) == COLUMNS
    assert result.iloc[0].tolist() == [1, "Movie", "m2", "m2", pytest.approx(0.0569830399917301)]
    assert films.score("m1", "m3", "MAM") == pytest.approx(0.026427187959717022)  # outside the top k
    assert films.score("m1", "m5", "MAM") == 0
    assert films.score("lonely", "lonely", "MAM") == 1
    assert list(films.similar("m1", "MAM", min_score=0.03)["key"]) == ["m2", "m6"]
    assert list(films.similar("m1", ["MA", "MD"], k=1)["label"]) == ["Actor"]
    assert set(films.similar("m1", ["MA", "MD"])["label"]) == {"Actor", "Director"}


def test_without_paths_every_relation_counts(films):
    assert pairs(films.similar("m1")) == pairs(films.similar("m1", ["MAM", "MDM"]))
    assert pairs(films.similar("a1", depth=2)) == pairs(films.similar("a1", ["AMA", "AMDMA"]))


def test_several_sources_are_averaged_and_left_out(films):
    for normalize in (False, True):
        result = dict(pairs(films.similar(["m1", "m3"], "MAM", normalize=normalize)))
        assert set(result) == {"m2", "m4", "m6"}
        each = [films.score(source, "m6", "MAM", normalize=normalize) for source in ("m1", "m3")]
        assert result["m6"] == pytest.approx(sum(each) / 2)


def test_contribution_replaces_mu(films):
    scaled = films.score("m1", "m2", "MDM", contribution={"DIRECTED": 0.5})
    assert scaled == pytest.approx(films.score("m1", "m2", "MDM", semantics=0) / 2)
    assert pairs(films.similar("m1", contribution={"directed": 0})) == pairs(films.similar("m1", "MAM"))


def test_an_empty_ranking_says_where_the_walk_ended(films, caplog):
    result = films.similar("lonely", "MDM")
    assert (list(result.columns), len(result)) == (COLUMNS, 0)
    assert list(result.dtypes) == list(films.similar("m1", "MDM").dtypes)
    assert "MDM ends at step 1" in caplog.text


def test_ties_go_to_centrality_then_to_the_key_as_text(db, graph, engine):
    sketch(db, "Actor:a ACTED_IN Movie:1 Movie:9 Movie:10 Movie:2 Movie:3 Movie:7\nDirector:d DIRECTED Movie:7")
    graph.prepare()
    graph = engine(graph)
    assert list(graph.similar(1, "MAM", k=3)["key"]) == ["7", "10", "2"]
    assert len(graph.similar(1, "MAM", k=10)) == 5


def test_bad_arguments_are_refused_by_name(films):
    for arguments, message in [
        ({"k": 0}, "k has to be"),
        ({"k": 2.5}, "k has to be"),
        ({"paths": {"MAM": -1}}, 'weight of the path "MAM"'),
        ({"paths": {"MAM": math.nan}}, 'weight of the path "MAM"'),
        ({"paths": []}, "empty"),
        ({"paths": [3]}, "A path is text"),
        ({"paths": ["MAM", "AMA"]}, "start at one label"),
        ({"paths": "MAMD", "normalize": True}, "same backwards"),
        ({"paths": "MAM", "depth": 2}, "without paths"),
        ({"paths": "MAM", "label": "Actor"}, "label is"),
        ({"decay": 0}, "decay"),
        ({"structure": "1"}, "structure"),
        ({"centrality": 5000}, "too large"),
        ({"contribution": {"DIRECTS": 1}}, 'Did you mean "DIRECTED"'),
        ({"normalise": True}, 'Did you mean "normalize"'),
        ({"label": "Film"}, 'no label "Film"'),
    ]:
        with pytest.raises(HetFSError, match=message):
            films.similar("m1", **arguments)
    for node in (None, [], 1j):
        with pytest.raises(HetFSError, match="Name"):
            films.similar(node, "MAM")


@pytest.fixture
def named(db, graph):
    movies = [("k1", "Amélie", 2001), ("k2", "Heat", 1986), ("k3", "Heat", 1995), ("k4", "k1", 2000)]
    nodes = [{"key": key, "labels": ["Movie"], "title": title, "year": year} for key, title, year in movies]
    nodes += [{"key": "k5", "id": 42, "labels": ["Movie"]}, {"key": "a", "labels": ["Actor"], "name": "Al"}]
    create(db, nodes, [{"type": "ACTED_IN", "start": "a", "end": node["key"]} for node in nodes[:-1]])
    graph.prepare()
    return graph


@pytest.mark.filterwarnings('ignore:"k1" was taken as the key')
def test_a_node_is_named_by_key_then_name_then_loosely(named, engine):
    named = engine(named)

    def meant(node):
        """Return the key of the film that a name resolves to: the one that its ranking leaves out."""
        (key,) = {"k1", "k2", "k3", "k4", "42"} - set(named.similar(node, "MAM")["key"])
        return key

    assert [meant(node) for node in ("k1", "Amélie", "AMELIE", 42, "42")] == ["k1", "k1", "k1", "42", "42"]
    with pytest.raises(HetFSError, match=r'(?s)2 nodes.*"k2".*"k3"'):
        meant("Heat")
    with pytest.raises(HetFSError, match=r'"Amelia".*closest: "Amélie"'):
        meant("Amelia")
    with pytest.raises(HetFSError, match="one with the label Actor"):
        meant("Al")
    assert named.find("hea").to_numpy().tolist() == [["Movie", "k2", "Heat"], ["Movie", "k3", "Heat"]]
    assert named.find("hea", label="Actor").empty


def test_what_tells_namesakes_apart_is_shown(named):
    with pytest.raises(HetFSError, match=r"(?s)year 1986.*year 1995"):
        named.similar("Heat")


def test_schema(films):
    result = films.schema()
    assert result.labels[["letter", "nodes"]].to_numpy().tolist() == [["A", 5], ["D", 2], ["M", 7]]
    assert list(result.relations["contribution"]) == pytest.approx(list(VECTORS["films"]["contribution"].values()))
    assert {"MAM", "MDM", "AMDMA"} <= set(result.paths["path"])
    assert "Actor->Movie" in repr(result)


def test_odd_names_and_values_stay_text(db, graph, engine):
    label, kind = "Sci-Fi `x` \\u0060 \\", "likes \\u000a it's\n"
    keys = ['it\'s "q" \\u0027 \\', "two\nlines $x", "{z} 名 😀"]
    nodes = [{"key": key, "labels": [label]} for key in keys]
    create(db, nodes, [{"type": kind, "start": keys[2], "end": key} for key in keys[:2]])
    graph.prepare()
    graph = engine(graph)
    assert list(graph.schema().relations["type"]) == [kind]
    for source, other in (keys[:2], keys[1::-1]):
        assert graph.similar(source)[["label", "key"]].to_numpy().tolist() == [[label, other]]
        assert [row["key"] for row in db.read(graph.cypher(source))] == [other]


def test_threads_share_one_connection(films):
    sources = ["m1", "m2", "m3", "m4"] * 8
    with ThreadPoolExecutor(8) as pool:
        result = list(pool.map(lambda source: pairs(films.similar(source)), sources))
    assert result == [pairs(films.similar(source)) for source in sources[:4]] * 8


def test_unweighted_counts_every_edge_as_one(db, graph, engine):
    install(db, graph, VECTORS["tangle"])
    paths = ["U-[PLAYED]-A-[PLAYED]-U", "U-[FOLLOWS]-U-[FOLLOWS]-U"]
    searcher = engine(graph)
    result = [pairs(searcher.similar("u1", paths, weighted=False, normalize=cosine)) for cosine in (False, True)]
    assert sum(searcher.explain("u1", "u2", paths, weighted=False).tours["pr"]) == pytest.approx(dict(result[0])["u2"])
    graph.prepare(reset=True)
    for cosine, ranking in zip((False, True), result, strict=True):
        assert ranking == [(key, pytest.approx(s)) for key, s in pairs(graph.similar("u1", paths, normalize=cosine))]
