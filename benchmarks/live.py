"""`similar` through Cypher, against queries written by hand for one path."""

import math
from collections import defaultdict
from functools import partial
from typing import Any

from .common import Bench, race, report


def _gate(node: str, kind: str = "WROTE") -> str:
    """Return the Cypher expression for a node's g = χ · α / β in a relationship type."""
    return f"({node}.hetfs_content * {node}.hetfs_centrality / {node}.hetfs_degree_{kind})"


_FIRST_HOP = "MATCH (u:Author {id: $key})-[r:WROTE]->(p:Paper) "
_LAST_HOP = """MATCH (q)<-[r:WROTE]-(v:Author) WHERE v <> u WITH v, sum(s * r.hetfs_weight) AS s
    ORDER BY s DESC LIMIT 10 RETURN v.id AS key, s"""
FOLDED = {
    "APA": f"{_FIRST_HOP} WITH u, p AS q, r.hetfs_weight * {_gate('p')} ^ 2 AS s {_LAST_HOP}",
    "APAPA": f"""{_FIRST_HOP} WITH u, p, r.hetfs_weight * {_gate("p")} AS s
        MATCH (p)<-[r:WROTE]-(a:Author) WITH u, a, sum(s * r.hetfs_weight) * {_gate("a")} ^ 2 AS s
        MATCH (a)-[r:WROTE]->(q:Paper) WITH u, q, sum(s * r.hetfs_weight) * {_gate("q")} AS s {_LAST_HOP}""",
    "APVPA": f"""{_FIRST_HOP} WITH u, p, r.hetfs_weight * {_gate("p")} AS s
        MATCH (p)-[:PUBLISHED_IN]->(x:Venue) WITH u, x, sum(s) * {_gate("x", "PUBLISHED_IN")} ^ 2 AS s
        MATCH (x)<-[:PUBLISHED_IN]-(q:Paper) WITH u, q, sum(s) * {_gate("q")} AS s {_LAST_HOP}""",
}
_TOURS = f"""{_FIRST_HOP} MATCH (p)-[:PUBLISHED_IN]->(x:Venue) MATCH (x)<-[:PUBLISHED_IN]-(q:Paper)
    MATCH (q)<-[last:WROTE]-(v:Author) WHERE v <> u
    RETURN v.id, r.hetfs_weight * {_gate("p")} * {_gate("x", "PUBLISHED_IN")} ^ 2 * {_gate("q")} * last.hetfs_weight"""


def _tour_by_tour(bench: Bench, key: str) -> list[tuple[str, float]]:
    """Rank by APVPA the naive way: fetch one row per tour, and add them up on the client."""
    sums: dict[str, float] = defaultdict(float)
    for author, weight in bench.run(_TOURS, key=key):
        sums[author] += weight
    return sorted(sums.items(), key=lambda item: -item[1])[:10]


def _check_peer(bench: Bench, key: str, path: str, peer_rows: list[Any]) -> None:
    """Assert that a hand-written query gave our scores, apart from the constant factor that it leaves out."""
    ours = bench.graph.similar(key, path, decay=1, semantics=0)["score"]
    assert all(math.isclose(a, b[1], rel_tol=1e-9) for a, b in zip(ours, peer_rows, strict=True)), path


def run(bench: Bench) -> list[dict[str, Any]]:
    """Time live queries along three paths against the hand-written ones, and return the report's rows."""
    sample, busiest = bench.authors(1000)
    rows = []
    for path, query in FOLDED.items():
        _check_peer(bench, busiest, path, bench.run(query, key=busiest))
        rivals = {
            "ours": partial(bench.graph.similar, paths=path),
            "peer": lambda key, query=query: bench.run(query, key=key),
        }
        if path == "APA":
            race(rivals, sample, rounds=4)  # Java compiles the server's hot code over some thousand queries
        for who, keys in (("random authors", sample[:100] if path == "APVPA" else sample), ("busiest", [busiest] * 10)):
            rows.append(report(f"live `{path}`, {who}", "hand-written folded Cypher", race(rivals, keys)))
    _check_peer(bench, busiest, "APVPA", _tour_by_tour(bench, busiest))
    rivals = {"ours": partial(bench.graph.similar, paths="APVPA"), "peer": partial(_tour_by_tour, bench)}
    return [*rows, report("live `APVPA`, busiest", "one row per tour", race(rivals, [busiest], rounds=1))]
