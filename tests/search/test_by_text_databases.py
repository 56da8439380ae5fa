"""`search` on databases of other kinds: without indexes, with several labels, in other languages, with a real model."""

import math
import shlex

import pytest

from helpers.graphs import create
from hetfs_neo4j import HetFSError

ONE_HOT = [1.0] + [0.0] * 19


def blog(db, **extra):
    """Create two posts, and two users with a biography each."""
    nodes = [
        {"key": "p1", "labels": ["Post"], "body": "How to keep bees in a small garden", **extra},
        {"key": "p2", "labels": ["Post"], "body": "The central bank raised interest rates again", **extra},
        {"key": "u1", "labels": ["User"], "name": "Ann", "bio": "Writes about whatever comes to mind", **extra},
        {"key": "u2", "labels": ["User"], "name": "Bo", "bio": "Has been afraid of bees since childhood", **extra},
    ]
    create(db, nodes, [{"type": "POSTED", "start": f"u{number}", "end": f"p{number}"} for number in (1, 2)])


def test_without_named_text_the_error_gives_a_command_that_works(graph, db, hetfs):
    blog(db)
    graph.prepare()
    with pytest.raises(HetFSError, match="hetfs prepare --text") as error:
        graph.search("bees")
    hetfs(*shlex.split(str(error.value).partition(": hetfs ")[2]))

    assert set(graph.search("bees", k=2)["key"]) == {"p1", "u2"}
    # A label with text of its own is matched by it, and gains from its links to other matches.
    users = graph.search("bees", label="User", why=True)
    assert list(users["key"]) == ["u2", "u1"]
    assert users["why"][1].startswith("POSTED link with")
    assert list(graph.search("bees", "PU")["key"]) == ["u1"]


def test_a_missing_index_is_named_and_the_users_own_takes_its_place(graph, db):
    blog(db)
    graph.prepare(text="Post.body")
    assert list(graph.search("bees")["key"]) == ["p1"]
    (index,) = db.read("SHOW FULLTEXT INDEXES YIELD name")
    db.write(f"DROP INDEX `{index['name']}`")  # the database is now as release 0.2 left it
    with pytest.raises(HetFSError, match="Run `hetfs prepare`"):
        graph.search("bees")
    db.write("CREATE FULLTEXT INDEX everything FOR (n:Post|User) ON EACH [n.body, n.bio]")
    assert list(graph.search("bees")["key"]) == ["p1"]


def test_a_word_counts_once_however_many_properties_have_it(graph, db):
    title, body = 'my "title": (1)', "AND"  # names that mean something to Lucene
    texts = {"twice": ("Bees", "Bees sting"), "both": ("Bees", "Honey keeps"), "other": ("Honey", "Wasps sting")}
    nodes = [{"key": key, "labels": ["Doc"], title: pair[0], body: pair[1]} for key, pair in texts.items()]
    create(db, nodes, [{"type": "NEXT", "start": "twice", "end": "other"}])
    graph.prepare(text=[f"Doc.{title}", f"Doc.{body}"])
    table = graph.search("bees honey", {"Doc-[NEXT]-Doc": 0}, why=True).set_index("key")
    assert table.index[0] == "both"
    assert table["why"]["both"] == "words: honey, bees"
    assert graph.search("bees", {"Doc-[NEXT]-Doc": 0})["score"].tolist() == [1.0, 1.0]


def test_one_vector_is_not_compared_with_two_properties_that_may_be_of_different_models(graph, db):
    blog(db, vector=ONE_HOT)
    graph.prepare(embedding=["Post.vector", "User.vector"])
    with pytest.raises(HetFSError, match="may be of different models"):
        graph.search(vector=ONE_HOT)
    with pytest.raises(HetFSError, match=r"no text to match words in.*vector="):
        graph.search("bees")
    assert list(graph.search(vector=ONE_HOT, label="User")["key"]) == ["u1", "u2"]

    for index in db.read("SHOW VECTOR INDEXES YIELD name"):
        db.write(f"DROP INDEX `{index['name']}`")
    assert list(graph.search(vector=ONE_HOT, label="Post")["key"]) == ["p1", "p2"]  # by a scan
    for invalid in ([0.0] * 20, [math.nan] + [1.0] * 19, [1.0]):
        db.write("MATCH (post {key: 'p1'}) SET post.vector = $vector", vector=invalid)
        assert list(graph.search(vector=ONE_HOT, label="Post", min_score=0.5)["key"]) == ["p2"]


@pytest.mark.parametrize(
    ("language", "wanted", "other", "question"),
    [
        ("german", "Die Häuser der Altstadt", "Was ist mit der Brücke?", "Was ist mit dem Haus?"),
        ("zh", "图数据库的相似度搜索", "今天的天气很好", "怎样搜索数据？"),
    ],
)
def test_other_languages(graph, db, language, wanted, other, question):
    nodes = [{"key": key, "labels": ["Doc"], "text": text} for key, text in (("wanted", wanted), ("other", other))]
    create(db, nodes, [{"type": "NEXT", "start": "wanted", "end": "other"}])
    graph.prepare(text="Doc.text", language=language)
    assert list(graph.search(question, min_score=0.5)["key"]) == ["wanted"]


def test_the_real_model_finds_a_text_by_its_meaning_and_refuses_another_embedder(graph, db):
    from hetfs_neo4j.content.embedding import DEFAULT_MODEL, load_embedder

    class Reversed:
        def embed_query(self, text):
            return load_embedder(DEFAULT_MODEL).embed_query(text)[::-1]

    blog(db)
    graph.prepare(embed="Post.body")
    table = graph.search("honey and hives", why=True)
    assert table["key"][0] == "p1"
    assert table["why"][0].startswith("meaning: 0.")
    assert graph.search("inflation and monetary policy", label="User")["name"][0] == "Bo"
    assert graph.search("honey and hives", embedder=load_embedder(DEFAULT_MODEL))["key"][0] == "p1"
    with pytest.raises(HetFSError, match="The embedder is not the model"):
        graph.search("honey and hives", embedder=Reversed())
