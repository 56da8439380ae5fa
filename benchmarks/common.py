"""The servers, data sets and timers that the benchmarks share."""

import os
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest.mock import patch

import neo4j

from hetfs_neo4j import HetFS
from hetfs_neo4j.engines.live import LiveGraph
from hetfs_neo4j.engines.memory.index.arrays import Index
from hetfs_neo4j.jobs.capture import capture
from hetfs_neo4j.model.settings import Settings
from hetfs_neo4j.server import ManagedServer, process
from hetfs_neo4j.store.connection import Connection

SEED = 1


def data(name: str) -> Path:
    """Return the folder of a public data set, or exit with advice if it is missing."""
    folder = Path(os.environ.get("HETFS_DATA", Path(__file__).parent.parent.parent / "shared" / "data")) / name
    if not folder.is_dir():
        sys.exit(f"The data set {name} is not at {folder}. Set HETFS_DATA to the folder that holds it.")
    return folder


@dataclass
class Bench:
    """The connections to one benchmark server: through HetFS, through its store layer, and through the plain driver."""

    graph: HetFS
    db: Connection
    driver: neo4j.Driver
    login: tuple[str, tuple[str, str]] = field(repr=False)  # for other processes

    def run(self, query: str, **parameters: Any) -> list[neo4j.Record]:
        """Send a query in the quickest way, as an auto-commit transaction in one round trip, and return its rows."""
        with self.driver.session(database="neo4j", fetch_size=-1, notifications_min_severity="OFF") as session:
            return list(session.run(query, parameters))

    def index(self) -> Index:
        """Read the server's graph into an in-memory index."""
        return capture(LiveGraph(self.db), Settings(), ())

    def authors(self, count: int) -> tuple[list[str], str]:
        """Return the keys of `count` seeded random authors, and the key of the author with the most papers."""
        rows = self.run("MATCH (a:Author) RETURN a.id ORDER BY a.hetfs_degree_WROTE DESC, a.id")
        return random.Random(SEED).sample([row[0] for row in rows], count), rows[0][0]


@contextmanager
def fresh_server(*, gds: bool = False) -> Iterator[Bench]:
    """Start an empty managed Neo4j in a temporary folder, and yield connections to it."""
    with tempfile.TemporaryDirectory() as home:
        server = ManagedServer("bench", home=Path(home), gds=gds)
        try:
            at = server.start()
            with neo4j.GraphDatabase.driver(at.uri, auth=(at.user, at.password), telemetry_disabled=True) as driver:
                db = Connection.borrow(driver, "neo4j")
                yield Bench(HetFS(db, "cypher"), db, driver, (at.uri, (at.user, at.password)))
        finally:
            server.stop()


@contextmanager
def new_store() -> Iterator[ManagedServer]:
    """Point this process and its children at an empty HETFS_HOME, and yield its default store, not yet started."""
    with tempfile.TemporaryDirectory() as home, patch.dict(os.environ, process.environment(), clear=True):
        os.environ["HETFS_HOME"] = home
        server = ManagedServer()
        try:
            yield server
        finally:
            server.stop()


def race(rivals: Mapping[str, Callable[[Any], object]], inputs: Sequence[Any], rounds: int = 3) -> dict[str, float]:
    """Time several functions on the same inputs, and return each one's mean seconds per input.

    The functions take turns. A first round warms up, and the median of the other rounds counts.
    """
    times: dict[str, list[float]] = {name: [] for name in rivals}
    for _ in range(rounds + 1):
        for name, work in rivals.items():
            began = time.perf_counter()
            for item in inputs:
                work(item)
            times[name].append((time.perf_counter() - began) / len(inputs))
    return {name: statistics.median(round_times[1:]) for name, round_times in times.items()}


def duration(seconds: float) -> str:
    """Format seconds to three digits, in s, ms or µs."""
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"


def report(work: str, peer: str, times: Mapping[str, float]) -> dict[str, Any]:
    """Print the times of HetFS ("ours") and of its "peer" as a row of a Markdown table, and return the row's values."""
    ours, theirs = times["ours"], times["peer"]
    print(f"| {work} | {duration(ours)} | {peer} | {duration(theirs)} | {theirs / ours:.3g}× |", flush=True)
    return {"work": work, "peer": peer, "ours": ours, "theirs": theirs}
