"""Measures the server plugin against hand-folded Cypher and against a bare round trip."""

import itertools
import math
import random
import statistics
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from hetfs_neo4j import HetFS

from .common import SEED, Bench, data, duration, fresh_server, race
from .generator import generate, write_files
from .live import FOLDED

Rivals = dict[str, Callable[[str], object]]

CLIENTS = 16
SECONDS = 60
_CALL = """MATCH (u:Author {id: $key}) CALL hetfs.similar(u, $path, {decay: 1, semantics: 0}) YIELD node, score
    RETURN node.id, score"""
_TEN_ROWS = "MATCH (u:Author {id: $key}) UNWIND range(1, 10) AS i RETURN u.id, 0.5 * i"
# A new paper in one of the author's venues: it evicts the largest row that the next query needs.
_ADD_PAPER = """MATCH (u:Author {id: $key})-[:WROTE]->(p:Paper)-[:PUBLISHED_IN]->(x:Venue) WITH u, p, x LIMIT 1
    CREATE (u)-[:WROTE {hetfs_weight: 1.0}]->(new:Paper)-[:PUBLISHED_IN {hetfs_weight: 1.0}]->(x)
    SET new = p {.hetfs_content, .hetfs_centrality, .hetfs_degree_WROTE, .hetfs_degree_PUBLISHED_IN, added: true}"""
_DELETE_ADDED_PAPERS = "MATCH (p:Paper {added: true}) DETACH DELETE p"


def _rivals(bench: Bench, graph: HetFS, path: str) -> Rivals:
    """Return the ways to rank from an author's key along a path, and a bare round trip to compare them with."""
    return {
        "call": lambda key: bench.run(_CALL, key=key, path=path),
        "similar": partial(graph.similar, paths=path),
        "folded": lambda key: bench.run(FOLDED[path], key=key),
        "bare": lambda key: bench.run("RETURN 1"),
    }


def _check_scores(bench: Bench, graph: HetFS, path: str, key: str) -> None:
    """Check that `CALL hetfs.similar` and the Python method give the scores of the hand-folded query."""
    folded = [score for _, score in bench.run(FOLDED[path], key=key)]
    called = [score for _, score in bench.run(_CALL, key=key, path=path)]
    for scores in (called, graph.similar(key, path, decay=1, semantics=0)["score"]):
        assert all(math.isclose(a, b, rel_tol=1e-9) for a, b in zip(scores, folded, strict=True)), path


def _print_row(work: str, times: dict[str, float]) -> None:
    """Print the rivals' times for some work as a row of a Markdown table, with their ratios."""
    cells = [
        f"{duration(times[name])} | {times['folded'] / times[name]:.1f}× | {times[name] / times['bare']:.2f}×"
        for name in ("call", "similar")
    ]
    print(f"| {work} | {duration(times['bare'])} | {duration(times['folded'])} | {' | '.join(cells)} |", flush=True)


def _race_after_writes(bench: Bench, rivals: Rivals, keys: list[str]) -> dict[str, float]:
    """Return each rival's mean seconds per query, with an untimed write before each query. Three rounds warm up."""
    times: dict[str, list[float]] = {name: [] for name in rivals}
    for _, (name, work) in itertools.product(range(6), rivals.items()):
        took = 0.0
        for key in keys:
            bench.run(_ADD_PAPER, key=key)
            began = time.perf_counter()
            work(key)
            took += time.perf_counter() - began
        times[name].append(took / len(keys))
    return {name: statistics.median(rounds[3:]) for name, rounds in times.items()}


def _throughput_beside_a_writer(bench: Bench, ask: Callable[[str], object], keys: list[str]) -> str:
    """Run `ask` from many clients beside one writer for a minute, and describe both rates. Errors are raised."""
    deadline = time.monotonic() + SECONDS

    def repeat_until_deadline(seed: int, work: Callable[[str], object]) -> int:
        """Run `work` on random keys until the time is up, and count the runs."""
        rng = random.Random(SEED + seed)
        done = 0
        while time.monotonic() < deadline:
            work(rng.choice(keys))
            done += 1
        return done

    with ThreadPoolExecutor(CLIENTS + 1) as pool:
        writes = pool.submit(repeat_until_deadline, -1, lambda key: bench.run(_ADD_PAPER, key=key))
        queries = sum(pool.map(partial(repeat_until_deadline, work=ask), range(CLIENTS)))
    bench.run(_DELETE_ADDED_PAPERS)
    return f"{queries / SECONDS:.0f} queries and {writes.result() / SECONDS:.0f} writes a second"


def speed(bench: Bench) -> None:
    """Print the times of a top 10 along each path, for random authors and the busiest, also after a write."""
    graph = HetFS(bench.db, "plugin")
    sample, busiest = bench.authors(1000)
    print("\n| work | `RETURN 1` | folded | `CALL` | faster | of bare | `similar` | faster | of bare |")
    print("|---|" + "--:|" * 8)
    for path in FOLDED:  # Java compiles the server's hot code over some thousand queries
        race({name: work for name, work in _rivals(bench, graph, path).items() if name != "folded"}, sample, rounds=1)
    for path in FOLDED:
        _check_scores(bench, graph, path, busiest)
        for who, keys in (("random authors", sample[:100] if path == "APVPA" else sample), ("busiest", [busiest] * 10)):
            _print_row(f"`{path}`, {who}", race(_rivals(bench, graph, path), keys))
    with warnings.catch_warnings(action="ignore"):  # that prepare is due
        for who, keys in (("random authors", sample[:50]), ("busiest", [busiest] * 10)):
            _print_row(f"`APVPA` after a write, {who}", _race_after_writes(bench, _rivals(bench, graph, "APVPA"), keys))
        _check_scores(bench, graph, "APVPA", busiest)
    bench.run(_DELETE_ADDED_PAPERS)


def overhead(bench: Bench) -> None:
    """Print how much of a call's time goes to the round trip, finding the node and receiving ten rows."""
    queries = {"ten rows, with no plugin": (_TEN_ROWS, "")}
    for path in FOLDED:
        queries[f"`{path}` as rows"] = (_CALL, path)
        queries[f"`{path}` as one list"] = (_CALL.replace("node.id, score", "collect([node.id, score])"), path)
    rivals: Rivals = {name: lambda key, q=q, p=p: bench.run(q, key=key, path=p) for name, (q, p) in queries.items()}
    times = race({"bare": lambda key: bench.run("RETURN 1"), **rivals}, bench.authors(1000)[0], rounds=7)
    for name in queries:
        print(f"| {name} | {duration(times[name])} | {times[name] / times['bare']:.2f}× |", flush=True)


def throughput(bench: Bench) -> None:
    """Print the queries a second of many clients beside a writer, through the plugin and with folded Cypher."""
    rivals = _rivals(bench, HetFS(bench.db, "plugin"), "APVPA")
    sample, _ = bench.authors(1000)
    for name in ("call", "folded"):
        rates = _throughput_beside_a_writer(bench, rivals[name], sample)
        print(f"{CLIENTS} clients and a writer, {name}: {rates}", flush=True)


def cache_size(bench: Bench) -> None:
    """Fill the cache with every node and with every edge from both its ends, and print its bytes per edge."""
    for label, paths in {"Author": ["AP"], "Paper": ["PA", "PV", "PP"], "Venue": ["VP"]}.items():
        everything = "WITH collect(n) AS all CALL hetfs.similar(all, $paths) YIELD node RETURN count(*)"
        bench.run(f"MATCH (n:{label}) {everything}", paths=paths)
    edges = bench.run("MATCH ()-[r]->() RETURN count(r)")[0][0]
    status = bench.run("CALL hetfs.status()")[0]
    print(f"The cache holds {status['nodes']:,} nodes and {edges:,} edges in {status['bytes'] / edges:.1f} B an edge.")


def run() -> None:
    """Measure the plugin's speed on `academic`, and its cache's size on a generated graph ten times as large."""
    with fresh_server() as bench:
        bench.graph.load("academic", data("academic"))
        speed(bench)
        overhead(bench)
        throughput(bench)
    with fresh_server() as bench, tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        bench.graph.load(write_files(generate(10), Path(folder)))
        cache_size(bench)
