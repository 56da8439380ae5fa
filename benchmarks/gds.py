"""Compares HetFS with nodeSimilarity of Graph Data Science, which scores the same neighbours by Jaccard."""

from functools import partial
from typing import Any

from hetfs_neo4j import Snapshot

from .common import Bench, race, report

_TOP_10 = """MATCH (a:Author {id: $key})
    CALL gds.nodeSimilarity.filtered.stream('wrote', {sourceNodeFilter: [a], topK: 10, concurrency: 2})
    YIELD node2, similarity RETURN gds.util.asNode(node2).id, similarity"""
# The results stay on the server, so that sending them does not count against GDS.
_ALL_PAIRS = "CALL gds.nodeSimilarity.stream('wrote', {topK: 10, concurrency: 2}) YIELD node1 RETURN count(*)"


def run(bench: Bench, snapshot: Snapshot, sample: list[str], busiest: str) -> list[dict[str, Any]]:
    """Time `APA` rankings, one at a time and for all authors, against GDS. Print and return the table's rows."""
    bench.run("CALL gds.graph.project('wrote', ['Author', 'Paper'], 'WROTE')")
    assert len(bench.run(_TOP_10, key=busiest)) == 10
    rivals = {
        "peer": lambda key: bench.run(_TOP_10, key=key),
        "snapshot": partial(snapshot.similar, paths="APA"),
        "live": partial(bench.graph.similar, paths="APA"),
    }
    rows = []
    for who, keys in (("random authors", sample), ("busiest", [busiest] * 50)):
        times = race(rivals, keys, rounds=1)
        for name in ("snapshot", "live"):
            work = f"{name} `similar`, `APA`, {who}"
            rows.append(report(work, "GDS filtered", {"ours": times[name], "peer": times["peer"]}))
    all_pairs = {
        "ours": partial(snapshot.similar_many, paths="APA", threads=2),
        "peer": lambda _: bench.run(_ALL_PAIRS),
    }
    rows.append(report("all pairs, `APA`", "GDS", race(all_pairs, [None], rounds=1)))
    bench.run("CALL gds.graph.drop('wrote')")
    return rows
