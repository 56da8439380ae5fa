"""`evaluate` judges the very rows that `classify` and `cluster` return."""

import pytest
from sklearn.metrics import normalized_mutual_info_score

from helpers.graphs import sketch
from helpers.planted import accuracy, planted
from hetfs_neo4j.evaluation.split_options import SplitOptions
from hetfs_neo4j.evaluation.tasks import read_trial


def test_the_rows_of_evaluate_are_those_of_the_verbs(db, graph):
    text, topics = planted([60, 40, 30], noise=0.5)
    sketch(db, text)
    db.write("MATCH (p:Paper) SET p.topic = $topics[p.key]", topics=topics)
    graph.prepare()

    rows = graph.evaluate("cluster", "Paper.topic", measure="cluster", seed=3)
    assert rows["measure"].tolist()[::3] == ["hetfs", "majority"]
    for row, groups in ((1, None), (2, 3)):
        table = graph.cluster("Paper", groups=groups, seed=3)
        assert rows["measure"][row].startswith(f"cluster, {table['group'].max()} groups")
        assert rows["nmi"][row] == pytest.approx(normalized_mutual_info_score(table["key"].map(topics), table["group"]))

    rows = graph.evaluate("classify", "Paper.topic", measure="classify", test=0.5, seed=3)
    assert rows["measure"].tolist() == ["hetfs", "classify", "majority"]
    task = read_trial(db, "classify", "Paper.topic", [], SplitOptions(test=0.5, seed=3)).test
    hidden = [task.train.graph.columns["key"][node] for node in task.test_nodes]
    db.write("MATCH (p:Paper) WHERE p.key IN $hidden REMOVE p.topic", hidden=hidden)
    assert 0.5 < accuracy(graph.classify("Paper.topic", seed=3, write="topic"), topics) == rows["micro_f1"][1] < 1

    # The values that were just written are no classes to judge by.
    task = read_trial(db, "classify", "Paper.topic", [], SplitOptions()).test
    assert (task.classes >= 0).sum() == len(topics) - len(hidden)
