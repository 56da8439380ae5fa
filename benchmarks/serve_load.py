"""`hetfs serve` under load beside a writer, and the cost of a misspelt name, on a generated graph.

Run it as `python -m benchmarks.serve_load`. It exits with an error if a request fails once the first snapshot is built.
"""

import argparse
import logging
import random
import statistics
import sys
import tempfile
import threading
import time
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from hetfs_neo4j import HetFS, HetFSError

from .common import SEED, Bench, duration, fresh_server, race
from .generator import AUTHORS, PAPERS, generate, write_files
from .serve import Client, serving

CLIENTS = 32
TIMEOUT = 10  # seconds that the server allows a request
WRITER_PAUSE = 0.1  # seconds between two commits
HEALTH_PAUSE = 0.2  # seconds between two requests for /health
FIRST_SNAPSHOT_LIMIT = 120  # seconds
_KINDS_OF_REQUEST = 8
_SYLLABLES = [consonant + vowel for consonant in "bcdfghjklmnprstvwz" for vowel in "aeiou"]
_EDITS = [
    "MATCH (a:Author {id: $author}), (p:Paper {id: $paper}) CREATE (a)-[:WROTE {position: 5}]->(p)",
    "MATCH (a:Author {id: $author}) SET a:Featured",
    "MATCH (p:Paper {id: $paper}) SET p.views = coalesce(p.views, 0) + 1",
    "MATCH (p:Paper {id: $paper}) CREATE (:Author {id: 'new ' + randomUUID(), name: 'Newcomer'})-[:WROTE]->(p)",
    "MATCH (a:Featured) WITH a LIMIT 1 REMOVE a:Featured",
]


class Answer(NamedTuple):
    route: str
    status: int
    seconds: float


def load_graph(bench: Bench, factor: int) -> list[str]:
    """Load the generated graph, give each author an invented name, and return the names in the order of their keys."""
    with tempfile.TemporaryDirectory() as folder:
        bench.graph.load(write_files(generate(factor), Path(folder)))
    chance = random.Random(SEED)
    names = [
        " ".join("".join(chance.choices(_SYLLABLES, k=length)).title() for length in (2, 4))
        for _ in range(AUTHORS * factor)
    ]
    bench.db.write_columns(
        "UNWIND range(0, size($keys) - 1) AS i MATCH (a:Author {id: $keys[i]}) SET a.name = $names[i]",
        {"keys": list(map(str, range(len(names)))), "names": names},
    )
    return names


def misspelt(name: str) -> str:
    """Return a name with one letter replaced."""
    return name[:6] + "x" + name[7:]


def measure_lookups(bench: Bench, names: list[str]) -> None:
    """Print the time of `similar` from an exact key, an exact name, a name in lower case and a misspelt name."""
    graph = HetFS(bench.db)

    def rank(text: str) -> None:
        """Rank from an author. A misspelt name ends in the error that suggests the closest names."""
        with suppress(HetFSError):
            graph.similar(text, "APA")

    start = time.perf_counter()
    rank(misspelt(names[0]))
    print(f"The first misspelt name, which builds the index: {duration(time.perf_counter() - start)}")
    keys = random.Random(SEED).sample(range(len(names)), 100)
    suggested = sum(names[key] in list(graph.find(misspelt(names[key]), k=5)["name"]) for key in keys)
    print(f"The intended name is among the five suggestions for {suggested} of {len(keys)} misspelt ones\n")
    times = race(
        {
            "an exact key": lambda key: rank(str(key)),
            "an exact name": lambda key: rank(names[key]),
            "a name in lower case": lambda key: rank(names[key].lower()),
            "a misspelt name": lambda key: rank(misspelt(names[key])),
        },
        keys,
    )
    print(f"| `similar` among {len(names):,} authors, from | time | against a key |\n|---|--:|--:|")
    for work, seconds in times.items():
        print(f"| {work} | {duration(seconds)} | {seconds / times['an exact key']:.1f}× |")


def wait_for_first_snapshot(port: int) -> None:
    """Ask for a recommendation until the server has built its first snapshot, and print how long that took."""
    client, start = Client(port), time.monotonic()
    while (status := client.get("/api/recommend", node="0", type="WROTE")[0]) == 503:
        if time.monotonic() - start > FIRST_SNAPSHOT_LIMIT:
            break
    print(f"\nThe first recommendation came after {duration(time.monotonic() - start)}, with status {status}")


def mixed_requests(names: list[str], chance: random.Random) -> Iterator[tuple[str, dict[str, object]]]:
    """Yield without end the routes and parameters that one client asks for, in a shuffled order."""
    while True:
        a, b = chance.sample(range(len(names)), 2)
        requests: list[tuple[str, dict[str, object]]] = [
            ("/api/find", {"text": names[a][: chance.randint(2, 9)], "details": True}),
            ("/api/find", {"text": misspelt(names[a])}),
            ("/api/similar", {"node": a, "path": "APVPA"}),
            ("/api/similar", {"node": names[a].lower(), "path": "APA", "why": True, "normalize": True}),
            ("/api/explain", {"a": a, "b": b, "path": "APVPA"}),
            ("/api/relate", {"a": a, "b": b, "label": "Author", "other_label": "Author"}),
            ("/api/recommend", {"node": a, "type": "WROTE", "label": "Author"}),
            ("/api/schema", {}),
        ]
        chance.shuffle(requests)
        yield from requests


def warm_up(port: int, names: list[str]) -> None:
    """Send each kind of request once, so that Neo4j has planned its queries before the clients start."""
    client = Client(port)
    for route, parameters in islice(mixed_requests(names, random.Random(SEED)), _KINDS_OF_REQUEST):
        client.get(route, **parameters)


def measure_crowd(bench: Bench, port: int, names: list[str], seconds: float) -> list[Answer]:
    """Run the clients, a writer and a health probe side by side for some seconds, and return every answer."""
    stop, answers = threading.Event(), []

    def ask(client: Client, route: str, parameters: dict[str, object]) -> None:
        """Send one request, and record its status and its time."""
        start = time.perf_counter()
        status = client.get(route, **parameters)[0]
        answers.append(Answer(route, status, time.perf_counter() - start))

    def visit(seed: int) -> None:
        """Send mixed requests, one after another, until the run ends."""
        client, requests = Client(port), mixed_requests(names, random.Random(seed))
        while not stop.is_set():
            ask(client, *next(requests))

    def probe_health() -> None:
        """Ask for /health at short intervals until the run ends."""
        client = Client(port)
        while not stop.wait(HEALTH_PAUSE):
            ask(client, "/health", {})

    def write() -> int:
        """Commit small edits of links, labels, properties and nodes until the run ends, and return their number."""
        chance, commits = random.Random(SEED), 0
        while not stop.wait(WRITER_PAUSE):
            author, paper = str(chance.randrange(len(names))), str(chance.randrange(PAPERS))
            bench.run(_EDITS[commits % len(_EDITS)], author=author, paper=paper)
            commits += 1
        return commits

    with ThreadPoolExecutor(CLIENTS + 2) as pool:
        writer = pool.submit(write)
        readers = [pool.submit(probe_health), *(pool.submit(visit, seed) for seed in range(CLIENTS))]
        try:
            time.sleep(seconds)
        finally:
            stop.set()
        for reader in readers:
            reader.result()
    print(f"{CLIENTS} clients for {seconds:g} s, beside {writer.result():,} commits, with a timeout of {TIMEOUT} s\n")
    return answers


def print_answers(answers: list[Answer]) -> None:
    """Print a table of each route's status codes and times."""
    by_route = defaultdict(list)
    for answer in answers:
        by_route[answer.route].append(answer)
    print("| route | requests | not 200 | median | slowest |\n|---|--:|--:|--:|--:|")
    for route, group in sorted(by_route.items()):
        failures = Counter(answer.status for answer in group if answer.status != 200)
        failed = ", ".join(f"{count} × {status}" for status, count in sorted(failures.items())) or "0"
        times = [answer.seconds for answer in group]
        print(
            f"| `{route}` | {len(group):,} | {failed} | {duration(statistics.median(times))} | {duration(max(times))} |"
        )


def run(factor: int = 10, seconds: float = 90) -> None:
    """Load the graph at `factor` times its base size, time the lookups, and put the server under load for `seconds`."""
    with fresh_server() as bench, warnings.catch_warnings(action="ignore"):
        names = load_graph(bench, factor)
        measure_lookups(bench, names)
        uri, (_, password) = bench.login
        with serving("--timeout", str(TIMEOUT), NEO4J_URI=uri, NEO4J_PASSWORD=password) as port:
            wait_for_first_snapshot(port)
            warm_up(port, names)
            answers = measure_crowd(bench, port, names, seconds)
    print_answers(answers)
    if failures := sum(answer.status != 200 for answer in answers):
        sys.exit(f"{failures:,} of {len(answers):,} requests failed.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--factor", type=int, default=10, help="the size of the graph, in times that of academic")
    parser.add_argument("--seconds", type=float, default=90, help="how long the clients run")
    logging.getLogger("hetfs_neo4j").addHandler(logging.NullHandler())  # some authors have no co-author
    run(**vars(parser.parse_args()))
