"""`classify` and `cluster` on a live graph: what they write, and what they leave alone."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import neo4j
import pandas as pd
import pytest

from helpers.graphs import sketch
from helpers.planted import first_of_each, planted
from hetfs_neo4j import HetFSError, HetFSWarning, Snapshot

SKETCH, TOPICS = planted([30, 20], noise=0.05)
KNOWN = first_of_each(TOPICS, 6)


@pytest.fixture
def papers(db, graph):
    sketch(db, SKETCH + "\nPaper:alone")
    db.write("MATCH (p:Paper) SET p.topic = $known[p.key]", known=KNOWN)
    graph.prepare()
    return graph


def stored(db, name):
    return dict(
        row.values() for row in db.read("MATCH (p) WHERE p[$name] IS NOT NULL RETURN p.key, p[$name]", name=name)
    )


def as_dict(table, column):
    return table.dropna().set_index("key")[column].to_dict()


def test_written_values_are_replaced_never_count_as_known_and_are_cleaned(db, papers, tmp_path):
    first = papers.classify("Paper.topic", write="topic")
    assert stored(db, "topic") == KNOWN | as_dict(first, "value")
    assert stored(db, "hetfs_confidence_topic") == as_dict(first, "confidence")
    assert first.attrs["written"] == len(TOPICS) - len(KNOWN)
    papers.snapshot(properties="topic").save(tmp_path / "papers.hetfs")
    for graph in (papers, Snapshot.open(tmp_path / "papers.hetfs")):
        pd.testing.assert_frame_equal(graph.classify("Paper.topic"), first)

    db.write("MATCH (p:Paper {key: 'p0_20'}) SET p.topic = 't1'")
    db.write("MATCH (:Paper {key: 'p0_21'})-[r]-() DELETE r")
    papers.prepare()
    second = papers.classify("Paper.topic", write="topic")
    assert second.attrs["known"] == len(KNOWN) + 1
    assert stored(db, "topic") == KNOWN | {"p0_20": "t1"} | as_dict(second, "value")
    assert stored(db, "hetfs_wrote_topic") == as_dict(second, "value")
    assert "p0_21" not in stored(db, "topic")

    db.write("MATCH (p:Paper {key: 'p0_22'}) SET p.topic = 'edited'")
    papers.clean()
    assert stored(db, "topic") == KNOWN | {"p0_20": "t1", "p0_22": "edited"}
    assert db.read("MATCH (p) WHERE any(name IN keys(p) WHERE name STARTS WITH 'hetfs') RETURN p") == []


def test_a_loaded_value_is_the_users_even_if_it_equals_the_prediction(db, papers):
    confirmed = papers.classify("Paper.topic", write="topic")[:5].rename(columns={"value": "topic"})
    papers.load(confirmed[["key", "topic"]], node="Paper=key")
    papers.clean()
    assert stored(db, "topic") == KNOWN | as_dict(confirmed, "topic")


def test_a_value_that_the_user_writes_meanwhile_stays(server, db, papers):
    papers.cluster("Paper", groups=2, write="my `group`")
    waiting = "SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked' RETURN status"

    def beside_an_edit(key, work):
        """Run `work` while an edit of one node is uncommitted, and commit that once the work waits for it."""
        with neo4j.GraphDatabase.driver(server[0], auth=server[1]) as driver, driver.session() as session:
            with ThreadPoolExecutor(1) as pool, session.begin_transaction() as edit:
                edit.run("MATCH (p:Paper {key: $key}) SET p.`my ``group``` = 'mine'", key=key).consume()
                running = pool.submit(work)
                while not running.done() and not db.write(waiting):
                    time.sleep(0.05)
            return running.result()

    with pytest.warns(HetFSWarning, match="Left 1 node unchanged"):
        table = beside_an_edit("p0_1", lambda: papers.cluster("Paper", groups=3, write="my `group`"))
    assert stored(db, "my `group`") == as_dict(table, "group") | {"p0_1": "mine"}
    beside_an_edit("p0_2", papers.clean)
    assert stored(db, "my `group`") == {"p0_1": "mine", "p0_2": "mine"}


def test_refusals_lose_nothing_and_values_keep_their_types(db, papers):
    db.write("MATCH (p:Paper) SET p.flag = p.topic = 't0', p.tags = CASE WHEN p.topic = 't0' THEN ['a'] END")
    papers.classify("Paper.flag", write="guess")
    before = stored(db, "guess")
    assert set(map(repr, before.values())) == {"True", "False"}
    for arguments, message in [
        ({"target": "Paper.tags"}, "On 6 nodes, Paper.tags is a list"),
        ({"target": "Paper.topik"}, 'Did you mean "topic"'),
        ({"target": "Paper.guess"}, "those that HetFS wrote"),
        ({"paths": "PXP"}, "X"),
        ({"write": "key"}, "as a key"),
        ({"write": "hetfs_centrality"}, "cannot be written"),
        ({"max_age": 60}, "max_age"),
    ]:
        with pytest.raises(HetFSError, match=message):
            papers.classify(**{"target": "Paper.topic", "write": "guess"} | arguments)
    assert stored(db, "guess") == before


def test_a_property_that_holds_vectors_is_not_written_to(db, papers):
    db.write("MATCH (p:Paper) WHERE p.topic IS NOT NULL SET p.vector = [1.0, size(p.key)]")
    papers.prepare(embedding="Paper.vector")
    with pytest.raises(HetFSError, match="results cannot be written there"):
        papers.cluster("Paper", write="vector")
    assert stored(db, "vector").keys() == KNOWN.keys()


def test_the_commands(db, papers, hetfs, tmp_path):
    printed = hetfs("classify", "Paper.topic", "--why")
    assert "Cross-validated accuracy" in printed.err
    assert "No known node reaches 1 node" in printed.err
    assert "shares a0_" in printed.out
    rows = json.loads(hetfs("cluster", "Paper", "--groups", 2, "--format", "json").out)
    assert {row["group"] for row in rows} == {1, 2, None}
    printed = hetfs("cluster", "Paper", "--groups", 2, "--write", "group", "-o", tmp_path / "groups.csv")
    assert printed.out.split()[:4] == ["group", "size", "members", "neighbours"]
    assert stored(db, "group") == {row["key"]: row["group"] for row in rows if row["group"]}
    assert len(pd.read_csv(tmp_path / "groups.csv")) == len(rows)
    papers.snapshot().save(tmp_path / "papers.hetfs")
    from_file = ("cluster", "Paper", "--groups", 2, "--snapshot", tmp_path / "papers.hetfs")
    assert [group["group"] for group in json.loads(hetfs(*from_file, "--describe", "--format", "json").out)] == [1, 2]
    assert "no database to write to" in hetfs(*from_file, "--write", "group", fails=True).err
