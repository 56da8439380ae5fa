"""`similar` through Cypher, against queries written by hand for one path."""

import math
from collections import defaultdict
from functools import partial
from typing import Any

from .common import Bench, race, report


def _g(node: str, kind: str = "WROTE") -> str:
    return f"({node}.hetfs_content * {node}.hetfs_centrality / {node}.hetfs_degree_{kind})"


_FIRST = "MATCH (u:Author {id: $key})-[r:WROTE]->(p:Paper) "
_LAST = """MATCH (q)<-[r:WROTE]-(v:Author) WHERE v <> u WITH v, sum(s * r.hetfs_weight) AS s
    ORDER BY s DESC LIMIT 10 RETURN v.id AS key, s"""
FOLDED = {
    "APA": f"{_FIRST} WITH u, p AS q, r.hetfs_weight * {_g('p')} ^ 2 AS s {_LAST}",
    "APAPA": f"""{_FIRST} WITH u, p, r.hetfs_weight * {_g("p")} AS s
        MATCH (p)<-[r:WROTE]-(a:Author) WITH u, a, sum(s * r.hetfs_weight) * {_g("a")} ^ 2 AS s
        MATCH (a)-[r:WROTE]->(q:Paper) WITH u, q, sum(s * r.hetfs_weight) * {_g("q")} AS s {_LAST}""",
    "APVPA": f"""{_FIRST} WITH u, p, r.hetfs_weight * {_g("p")} AS s
        MATCH (p)-[:PUBLISHED_IN]->(x:Venue) WITH u, x, sum(s) * {_g("x", "PUBLISHED_IN")} ^ 2 AS s
        MATCH (x)<-[:PUBLISHED_IN]-(q:Paper) WITH u, q, sum(s) * {_g("q")} AS s {_LAST}""",
}
_TOURS = f"""{_FIRST} MATCH (p)-[:PUBLISHED_IN]->(x:Venue) MATCH (x)<-[:PUBLISHED_IN]-(q:Paper)
    MATCH (q)<-[last:WROTE]-(v:Author) WHERE v <> u
    RETURN v.id, r.hetfs_weight * {_g("p")} * {_g("x", "PUBLISHED_IN")} ^ 2 * {_g("q")} * last.hetfs_weight"""


def _tour_by_tour(bench: Bench, key: str) -> list[tuple[str, float]]:
    sums: dict[str, float] = defaultdict(float)
    for author, weight in bench.run(_TOURS, key=key):
        sums[author] += weight
    return sorted(sums.items(), key=lambda item: -item[1])[:10]


def _check(bench: Bench, key: str, path: str, theirs: list[Any]) -> None:
    """The peers leave out the constant factor, and must otherwise give the same scores."""
    ours = bench.graph.similar(key, path, decay=1, semantics=0)["score"]
    assert all(math.isclose(a, b[1], rel_tol=1e-9) for a, b in zip(ours, theirs, strict=True)), path


def run(bench: Bench) -> list[dict[str, Any]]:
    sample, busiest = bench.authors(1000)
    rows = []
    for path, query in FOLDED.items():
        _check(bench, busiest, path, bench.run(query, key=busiest))
        rivals = {
            "ours": partial(bench.graph.similar, paths=path),
            "peer": lambda key, query=query: bench.run(query, key=key),
        }
        if path == "APA":
            race(rivals, sample, rounds=4)  # Java compiles the server's hot code over some thousand queries
        for who, keys in (("random authors", sample[:100] if path == "APVPA" else sample), ("busiest", [busiest] * 10)):
            rows.append(report(f"live `{path}`, {who}", "hand-written folded Cypher", race(rivals, keys)))
    _check(bench, busiest, "APVPA", _tour_by_tour(bench, busiest))
    rivals = {"ours": partial(bench.graph.similar, paths="APVPA"), "peer": partial(_tour_by_tour, bench)}
    return [*rows, report("live `APVPA`, busiest", "one row per tour", race(rivals, [busiest], rounds=1))]
