"""`search` on one small library of papers, with vectors of the user's."""

import json
import re
import shlex
import warnings

import httpx
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from helpers.graphs import create, empty
from helpers.serving import serving
from hetfs_neo4j import HetFS, HetFSError, HetFSWarning
from hetfs_neo4j.store.connection import Connection
from hetfs_neo4j.support.tables import records
from hetfs_neo4j.web.served_graph import ServedDatabase

# It searches by words alone unless a test gives a vector, since the vectors' model is not known.
pytestmark = pytest.mark.filterwarnings("ignore:The model that made")

SPACE, COOKING, ELSE = [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], None
PAPERS = {  # by key: the title, the author, and the vector unless it is a random one far from both topics
    "whole": ("Indexing moving objects in a large and slowly growing archive", "Ann", ELSE),
    "half1": ("Moving objects", "Cy", ELSE),
    "half2": ("Indexing at scale", "Cy", ELSE),
    **{f"word{number}": (f"Indexing indexing {number}", "Bob", ELSE) for number in range(30)},
    "comet": ("Comet tails", "Di", SPACE),
    "twin1": ("Comet dust near one planet", "Ed", ELSE),
    "twin2": ("Comet dust near two planets", "Flo", ELSE),
    "nebula": ("Glowing nebulae", "Di", [0.9, 0.1, 0.0]),
    "soup": ("Onion soup AND bread", "Gus", COOKING),
    **{f"filler{number}": (f"Accounts {number}", "Hal", ELSE) for number in range(100)},
}


@pytest.fixture(scope="module")
def library(server):
    db = Connection.open(*server, None)
    empty(db)
    random = np.random.default_rng(0)
    nodes = [
        {
            "key": key,
            "labels": ["Paper"],
            "title": title,
            "vector": vector or [*random.uniform(-0.5, -0.1, 2).tolist(), 1.0],
            "year": 1950 if key == "soup" else 2000,
        }
        for key, (title, _, vector) in PAPERS.items()
    ]
    nodes += [{"key": name, "labels": ["Author"], "name": name} for name in {row[1] for row in PAPERS.values()}]
    nodes += [{"key": "lab", "labels": ["Lab"], "name": "Sky Lab"}, {"key": "far", "labels": ["Island"]}]
    links = [{"type": "WROTE", "start": author, "end": key} for key, (_, author, _) in PAPERS.items()]
    links += [{"type": "CITES", "start": "twin2", "end": "comet"}, {"type": "WORKS_AT", "start": "Di", "end": "lab"}]
    create(db, nodes, links)
    with HetFS(db) as graph:
        graph.prepare(text="Paper.title", embedding="Paper.vector", synonyms={"broth": "soup"})
        yield graph


def keys(table):
    return list(table["key"])


def test_words_are_stemmed_and_the_columns_are_those_of_similar(library):
    table = library.search("What about the onions?", "PAP")
    assert list(table) == list(library.similar("soup"))
    assert records(table) == [{"rank": 1, "label": "Paper", "key": "soup", "name": PAPERS["soup"][0], "score": 1.0}]
    assert keys(library.search("broth", "PAP")) == ["soup"]


def test_a_link_to_a_good_match_lifts_a_match_and_brings_in_other_nodes(library):
    alone = library.search("comet", {"PAP": 0}).set_index("key")["score"]
    assert set(alone.index) == {"comet", "twin1", "twin2"}
    assert alone["twin1"] == alone["twin2"]

    table = library.search("comet", ["PAP", "P-[CITES]-P"], why=True).set_index("key")
    assert list(table.index) == ["comet", "twin2", "twin1", "nebula"]
    assert table["score"]["twin2"] == pytest.approx(alone["twin2"] + 0.2)
    assert table["score"]["nebula"] == pytest.approx(0.2 / 2)  # Di passes the weight on to two papers
    assert table["why"]["twin2"] == 'words: comet; CITES link with "Comet tails"'
    assert table["why"]["nebula"] == 'shares "Di" with "Comet tails"'

    by_default = keys(library.search("comet", k=200))
    assert by_default.index("twin2") < by_default.index("twin1") < by_default.index("nebula")


def test_whoever_matches_the_whole_question_comes_before_whoever_matches_one_word(library):
    table = library.search("indexing moving objects", label="Author", why=True)
    assert set(keys(table)[:2]) == {"Ann", "Cy"}  # Cy has the words in two papers
    assert keys(table)[2:] == ["Bob"]
    assert table["why"][2].endswith(" and 27 more")
    assert set(table["label"]) == {"Author"}
    assert keys(library.search("indexing", label="author"))[0] == "Bob"
    assert records(library.search("indexing moving objects", "PA", why=True)) == records(table)


def test_a_label_two_steps_from_the_text_is_ranked(library):
    assert records(library.search("comet", label="Lab", why=True)[["name", "why"]]) == [
        {"name": "Sky Lab", "why": '"Comet tails"'}
    ]


def test_a_vector_matches_alone_or_with_words(library):
    no_graph = {"PAP": 0}
    assert keys(library.search(vector=np.array(SPACE), paths=no_graph, min_score=0.1)) == ["comet", "nebula"]
    both = library.search("glowing", no_graph, 2, vector=SPACE, why=True)
    assert keys(both) == ["nebula", "comet"]
    assert re.fullmatch(r"words: glowing; meaning: (0\.9\d|1\.00)", both["why"][0])
    assert keys(library.search(vector=COOKING, label="Author"))[0] == "Gus"


def test_vectors_of_an_unknown_model_need_the_users_vector_or_embedder(library):
    class Embedder:
        def embed_query(self, text):
            return {"the night sky": SPACE}[text]

    with pytest.warns(HetFSWarning, match="vector=.*embedder="):
        assert library.search("the night sky").empty
    with warnings.catch_warnings(action="error"):
        assert keys(library.search("the night sky", embedder=Embedder(), k=2)) == ["comet", "nebula"]


def test_filters_apply_before_the_indexes_cut_their_lists(library):
    assert keys(library.search(vector=[0.0, 0.1, 1.0], where="year<1960")) == ["soup"]
    assert keys(library.search("accounts indexing onion", where="year<1960")) == ["soup"]
    assert keys(library.search("comet tails", "PAP", exclude="Comet tails", min_score=0.15)) == ["twin1", "twin2"]
    assert keys(library.search("comet", label="Author", where="name!=Di", exclude="Ed")) == ["Flo"]
    assert len(library.search("accounts indexing", {"PAP": 0}, 500)) == 132


@settings(max_examples=25)
@given(st.text(st.sampled_from("+-&|!(){}[]^\"~*?:\\/<>='._ \0\ud800") | st.characters(categories=["P", "S", "Z"])))
@example(" NOT ")
@example(" AND title:[a TO z] OR ")
def test_no_text_is_read_as_lucene_syntax(library, noise):
    assert keys(library.search(f"{noise} -onion* {noise}", "PAP")) == ["soup"]


def test_a_text_with_no_words_or_very_many_is_answered(library, caplog):
    assert library.search("*:*").empty
    assert 'No Paper matches "*:*".' in caplog.text
    with pytest.warns(HetFSWarning, match="only the first 150"):
        assert keys(library.search(" ".join(["onion", *(f"w{number}" for number in range(3000))]), "PAP")) == ["soup"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"text": " "}, "nothing to search for"),
        ({"text": SPACE}, "A vector goes in vector="),
        ({"vector": [1.0, 0.0]}, "has 2 dimensions.*Paper .3 dimensions"),
        ({"vector": [0, 0, 0]}, "not all 0"),
        ({"vector": [1, np.nan, 0]}, "finite numbers"),
        ({"text": "comet", "paths": "AP"}, "start at the label that holds the text.*Try PA"),
        ({"text": "comet", "paths": "PA", "label": "Paper"}, "ends at Author"),
        ({"text": "comet", "label": "Island"}, "no path of up to 3 steps"),
        ({"text": "comet", "label": "Author", "where": "year>1990"}, "year"),
        ({"text": "comet", "normalize": True}, 'no option "normalize"'),
    ],
)
def test_a_mistake_is_explained(library, arguments, message):
    with pytest.raises(HetFSError, match=message):
        library.search(**arguments)


def test_a_snapshot_refuses(library):
    with pytest.raises(HetFSError, match="which a snapshot does not have"):
        library.snapshot().search("comet")


def test_a_sentence_given_as_a_node_points_to_search(library):
    with pytest.raises(HetFSError, match="use search"):
        library.similar("papers about the dust of comets")
    with pytest.raises(HetFSError) as misspelt:
        library.similar("Comet tials")
    assert "use search" not in str(misspelt.value)


def test_the_command_and_the_route_give_the_rows_of_python(library, hetfs):
    expected = library.search("comet dust", {"PA": 2}, vector=[-0.1, 1, 0], why=True)
    assert set(keys(expected)) == {"Di", "Ed", "Flo", "Gus"}
    with serving(ServedDatabase(library._db, None, {}, max_age=5)) as address:
        query = {"text": "comet dust", "path": "PA=2", "vector": "[-0.1, 1, 0]", "why": "true"}
        assert httpx.get(f"{address}api/search", params=query).json() == records(expected)
        command = httpx.get(f"{address}api/search", params=query | {"format": "command"}).text
        assert httpx.get(f"{address}api/search", params={"vector": "a,b"}).json()["parameter"] == "vector"
    assert json.loads(hetfs(*shlex.split(command)[1:], "--format", "json").out) == records(expected)
