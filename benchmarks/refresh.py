"""`python -m benchmarks.refresh` prints the table of docs/guides/refresh.md."""

import logging
import queue
import random
import statistics
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from hetfs_neo4j import HetFS
from hetfs_neo4j.jobs.refresh import RefreshSummary
from hetfs_neo4j.store.connection import Connection

from .common import SEED, duration, fresh_server
from .generator import AUTHORS, PAPERS, generate, write_files

FACTOR = 10
_ENDS = "UNWIND $pairs AS pair MATCH (p:Paper {id: pair[1]})"
_EDITS = [
    f"{_ENDS} MATCH (a:Author {{id: pair[0]}}) CREATE (a)-[:WROTE {{position: 5}}]->(p)",
    f"{_ENDS} CALL (p) {{ MATCH (p)<-[r:WROTE]-() WITH r LIMIT 1 DELETE r }}",
    f"{_ENDS} CALL (p) {{ MATCH (p)<-[r:WROTE]-() WITH r LIMIT 1 SET r.position = r.position + 1 }}",
]
_ADD_FILM = """MATCH (a:Actor) WITH a SKIP $at LIMIT 1
    CREATE (a)-[:ACTED_IN {billing: 1}]->(:Movie {made_up: true, plot: 'A ship called ' + randomUUID()})"""
_DROP_FILM = "MATCH (m:Movie {made_up: true}) DETACH DELETE m"
_STORED = """RETURN
    COUNT { MATCH (n) UNWIND keys(n) AS name WITH name WHERE name STARTS WITH 'hetfs_' RETURN name }
    + COUNT { MATCH ()-[r]->() UNWIND keys(r) AS name WITH name WHERE name STARTS WITH 'hetfs_' RETURN name } AS n"""


def edit(db: Connection, chance: random.Random, factor: int = FACTOR) -> None:
    """Commit one transaction that adds 50 relationships, deletes 25 and changes the weight of 25."""
    with db.transaction() as run:
        for query, count in zip(_EDITS, (50, 25, 25), strict=True):
            pairs = [[str(chance.randrange(size * factor)) for size in (AUTHORS, PAPERS)] for _ in range(count)]
            run(query, pairs=pairs)


def timed(work: Callable[[], object]) -> float:
    """Call `work`, and return the seconds that it took."""
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


@contextmanager
def watching(graph: HetFS, db: Connection) -> Iterator[Callable[[], RefreshSummary]]:
    """Run `refresh(watch=...)` on a thread during the block, and yield a function that waits for its next report."""
    reports: queue.Queue[RefreshSummary] = queue.Queue()
    started, done = threading.Event(), threading.Event()

    def report(summary: RefreshSummary) -> None:
        """Queue a report of the watcher, or end the watcher if the block is over."""
        if done.is_set():
            raise InterruptedError
        if summary.growth or not started.is_set():  # not a round that only follows up its own removals
            reports.put(summary)
        started.set()

    def watch() -> None:
        """Keep refreshing until `report` ends it."""
        with suppress(InterruptedError):
            graph.refresh(watch=report)

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    reports.get(timeout=600)
    yield lambda: reports.get(timeout=600)
    done.set()
    db.write("CREATE (:Done)")
    thread.join()
    db.write("MATCH (n:Done) DELETE n")


def speed(graph: HetFS, db: Connection, rounds: int = 3) -> None:
    """Print the rows that compare `refresh` and the watcher with `prepare` and `snapshot`, after random edits."""
    chance = random.Random(SEED)
    times: dict[str, list[float]] = {"refresh": [], "snapshot": [], "prepare": [], "watch": []}
    written = []
    graph.snapshot()  # to warm the server
    for _ in range(rounds):
        edit(db, chance)
        times["prepare"].append(timed(graph.prepare))
        edit(db, chance)
        summary = graph.refresh()
        times["refresh"].append(summary.seconds)
        written.append(summary.properties)
        times["snapshot"].append(timed(graph.snapshot))
    with watching(graph, db) as next_report:
        for _ in range(2 * rounds + 1):
            time.sleep(2 + chance.random())  # until the watcher is at rest
            edit(db, chance)
            times["watch"].append(timed(next_report))
    took = {name: statistics.median(seconds) for name, seconds in times.items()}
    ours, theirs = statistics.median(written), db.read(_STORED)[0]["n"]
    print(f"| properties written | {ours:,.0f} | all that `prepare` stores | {theirs:,} | {ours / theirs:.2%} |")
    for work, name, peer in (("`refresh`", "refresh", "snapshot"), ("commit to weights, watching", "watch", "prepare")):
        print(
            f"| {work} | {duration(took[name])} | `{peer}` | {duration(took[peer])} | {took[name] / took[peer]:.2f} |"
        )


def memory(graph: HetFS, db: Connection, rounds: int = 1000) -> None:
    """Print the watcher's memory use as rounds go by, each of which adds or deletes a film with a text."""
    sizes = []
    with watching(graph, db) as next_report:
        for at in range(rounds):
            db.write(_DROP_FILM if at % 2 else _ADD_FILM, at=at % 100)
            next_report()
            sizes.append(psutil.Process().memory_info().rss / 1e6)
    print("The watcher held", ", ".join(f"{sizes[at - 1]:.1f} MB after {at:,} rounds" for at in (100, 500, rounds)))


def run() -> None:
    """Measure the watcher's memory on the demo's graph, and the speed of refreshing on the generated one."""
    warnings.simplefilter("ignore")  # a drawn paper may list an author twice
    with fresh_server() as bench:
        bench.graph.load("demo")
        memory(bench.graph, bench.db)
    with fresh_server() as bench, tempfile.TemporaryDirectory() as folder:
        bench.graph.load(write_files(generate(FACTOR), Path(folder)))
        print("\n| work | | peer | | ratio |\n|---|--:|---|--:|--:|")
        speed(bench.graph, bench.db)


if __name__ == "__main__":
    logging.getLogger("hetfs_neo4j").addHandler(logging.NullHandler())
    run()
