"""Measures plugin calls beside writes: after a label change, and with a CREATE for each result.

`python -m benchmarks.plugin_writes` runs it on a generated graph of 300,000 ratings.
"""

import math
import random
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from .common import SEED, Bench, duration, fresh_server

MOVIES = 10_000
USERS_PER_MOVIE = 3
RATINGS_PER_USER = 10
CLIENTS = 16
_CALL = "MATCH (m:Movie {id: $movie}) CALL hetfs.similar(m, 'MUM') YIELD node, score RETURN node.id, score"
_CALL_FOR_EACH = "MATCH (m:Movie) WHERE m.id < $sources CALL hetfs.similar(m, 'MUM') YIELD node"
# Each changes one user who rated the movie, so that the next call needs that user.
_CHANGES = {"property": "SET u.visits = coalesce(u.visits, 0) + 1", "label": "SET u:Vip"}
_CHANGE_A_RATER = "MATCH (:Movie {id: $movie})<-[:RATED]-(u:User) WHERE NOT u:Vip WITH u LIMIT 1 "


def create_ratings(bench: Bench, movies: int) -> None:
    """Create and prepare a graph in which each user has rated ten seeded random movies."""
    rng = random.Random(SEED)
    bench.run("CREATE CONSTRAINT FOR (m:Movie) REQUIRE m.id IS UNIQUE")
    bench.run("UNWIND range(0, $movies - 1) AS id CREATE (:Movie {id: id})", movies=movies)
    for _ in range(USERS_PER_MOVIE):
        bench.run(
            """UNWIND $users AS rated CREATE (u:User) WITH u, rated UNWIND rated AS id
            MATCH (m:Movie {id: id}) CREATE (u)-[:RATED]->(m)""",
            users=[rng.sample(range(movies), RATINGS_PER_USER) for _ in range(movies)],
        )
    bench.graph.prepare()


def time_call_after_change(bench: Bench, change: str, movie: int, clients: int) -> float:
    """Commit one change, untimed, and return the seconds until each of some concurrent clients has its answer."""
    call = partial(bench.run, _CALL, movie=movie)
    with ThreadPoolExecutor(clients) as pool:
        call()
        bench.run(_CHANGE_A_RATER + change, movie=movie)
        start = time.perf_counter()
        for answer in [pool.submit(call) for _ in range(clients)]:
            answer.result()
        return time.perf_counter() - start


def compare_label_and_property_changes(bench: Bench, movies: int) -> None:
    """Print the mean time of a call after each kind of change. The kinds take turns; the first half warms up."""
    print("| clients | after a property change | after a label change | ratio |\n|--:|--:|--:|--:|")
    rng = random.Random(SEED)
    for clients, rounds in ((1, movies // 10), (CLIENTS, movies // 100)):
        times: dict[str, list[float]] = {kind: [] for kind in _CHANGES}
        for movie in rng.sample(range(movies), rounds):
            for kind, change in _CHANGES.items():
                times[kind].append(time_call_after_change(bench, change, movie, clients))
        after_property, after_label = (statistics.fmean(times[kind][rounds // 2 :]) for kind in _CHANGES)
        ratio = after_label / after_property
        print(f"| {clients} | {duration(after_property)} | {duration(after_label)} | {ratio:.2f} |", flush=True)


def time_rolled_back(bench: Bench, query: str, sources: int) -> float:
    """Return the least seconds of three runs of a query. Each run is rolled back, untimed."""
    best = math.inf
    for _ in range(3):
        with bench.driver.session(database="neo4j") as session, session.begin_transaction() as transaction:
            start = time.perf_counter()
            transaction.run(query, sources=sources).consume()
            best = min(best, time.perf_counter() - start)
            transaction.rollback()
    return best


def measure_create_after_each_call(bench: Bench, movies: int) -> None:
    """Print the time to rank from ever more sources in one query, without and with a CREATE for each result."""
    read_only = f"{_CALL_FOR_EACH} RETURN count(node)"
    creating = f"{_CALL_FOR_EACH} CREATE (m)-[:SIMILAR]->(node)"
    time_rolled_back(bench, creating, movies // 4)  # warms up
    print("| sources | read-only | with `CREATE` | per source |\n|--:|--:|--:|--:|")
    for sources in (movies // 8, movies // 4, movies // 2, movies):
        reading, writing = (time_rolled_back(bench, query, sources) for query in (read_only, creating))
        cells = " | ".join(duration(seconds) for seconds in (reading, writing, writing / sources))
        print(f"| {sources:,} | {cells} |", flush=True)


def measure(bench: Bench, movies: int = MOVIES) -> None:
    """Create the graph on an empty server, and print both tables."""
    create_ratings(bench, movies)
    measure_create_after_each_call(bench, movies)
    print()
    compare_label_and_property_changes(bench, movies)


def run() -> None:
    with fresh_server() as bench:
        measure(bench)


if __name__ == "__main__":
    run()
