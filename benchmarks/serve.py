"""The time of single requests to `hetfs serve`, which runs in a process of its own. `serve_load` adds a crowd."""

import http.client
import json
import os
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from urllib.parse import urlencode

import numpy as np

from hetfs_neo4j import HetFS, Snapshot
from hetfs_neo4j.engines.memory.index.arrays import build_index
from hetfs_neo4j.model.arrays import GraphArrays, Relationships
from hetfs_neo4j.model.schema import Catalog
from hetfs_neo4j.weights import compute_weights

from .common import SEED, Bench, data, duration, fresh_server, race, report
from .generator import generate


class Client:
    """An HTTP client for a server on loopback, with one connection that it keeps open as a browser does."""

    def __init__(self, port: int) -> None:
        self._connection = http.client.HTTPConnection("127.0.0.1", port)

    def get(self, route: str, **parameters: object) -> tuple[int, object]:
        """Request a route such as "/api/find", and return the status and the JSON body."""
        address = f"{route}?{urlencode(parameters)}"
        try:
            self._connection.request("GET", address)
            answer = self._connection.getresponse()
        except (http.client.RemoteDisconnected, BrokenPipeError):  # it was idle for too long
            self._connection.close()
            self._connection.request("GET", address)
            answer = self._connection.getresponse()
        return answer.status, json.load(answer)


@contextmanager
def serving(*arguments: str, **variables: str) -> Iterator[int]:
    """Run `hetfs serve` with these arguments and environment variables, and yield the port that it listens on."""
    command = [sys.executable, "-c", "from hetfs_neo4j.cli import main; main()", "serve", "--port", "0", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | variables) as process:
        try:
            yield int(re.search(r":(\d+)/", process.stdout.readline())[1])
        finally:
            process.terminate()


def measure_requests(bench: Bench, port: int) -> None:
    """Print the time of /api/similar beside that of the same live call in Python."""
    graph = HetFS(bench.db)
    client = Client(port)
    keys, _ = bench.authors(300)
    for path, why, count in (("APA", False, 300), ("APVPA", False, 300), ("APA", True, 40)):

        def request(key: str, path: str = path, why: bool = why) -> object:
            """Request the ranking of the author with this key, and return its rows."""
            status, rows = client.get("/api/similar", node=key, path=path, why=why)
            assert status == 200
            return rows

        peer = partial(graph.similar, paths=path, why=why)
        assert request(keys[0]) == peer(keys[0]).to_dict("records")
        race({"ours": request, "peer": peer}, keys[:count], rounds=3)  # for Java's compiler
        work = f"GET `/api/similar`, `{path}`, with why" if why else f"GET `/api/similar`, `{path}`"
        report(work, "`similar`, live", race({"ours": request, "peer": peer}, keys[:count], rounds=9))


def snapshot_of(arrays: GraphArrays) -> Snapshot:
    """Weigh a generated graph and return it as a snapshot, without a server."""
    weights = compute_weights(arrays, {}, np.ones(len(arrays)))
    return Snapshot(build_index(arrays, weights, Catalog(arrays.schema(), weights.figures, {})))


def measure_typing() -> None:
    """Print the time of /api/find for each letter as names are typed, on snapshot files of two sizes.

    The names are made of the words of real ones, and every fifth is typed with a wrong letter.
    """
    films = json.loads((data("wikipedia-movies") / "movies-2000s.json").read_text(encoding="utf-8"))
    words = [word for film in films for name in [film["title"], *film["cast"]] for word in name.split()]
    times = {}
    for factor in (1, 10):
        arrays = generate(factor)
        chance = random.Random(SEED)
        names = arrays.columns["name"] = [" ".join(chance.choices(words, k=chance.randint(2, 4))) for _ in arrays.ids]
        typed = [n[:3] + "x" + n[4:] if at % 5 == 0 else n for at, n in enumerate(chance.sample(names, 60))]
        texts = [name[:length] for name in typed for length in range(1, len(name) + 1)]
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "names.hetfs"
            snapshot_of(arrays).save(file)
            began = time.perf_counter()
            with serving(str(file)) as port:
                startup = time.perf_counter() - began
                client = Client(port)
                request_times = []
                for text in texts * 3:
                    began = time.perf_counter()
                    assert client.get("/api/find", text=text)[0] == 200
                    request_times.append(time.perf_counter() - began)
        times[factor] = statistics.mean(request_times)
        slowest = statistics.quantiles(request_times, n=100)[-1]
        print(
            f"search on the {factor}× graph: {duration(times[factor])} a letter, 99% within {duration(slowest)}, "
            f"{times[factor] / times[1]:.2f} times the 1× graph's; serving after {duration(startup)}"
        )


def graph_of_many_types() -> tuple[Snapshot, list[tuple[str, ...]]]:
    """Return a snapshot of 11 labels and 25 types with a million skewed edges, and the keys of five pairs of nodes."""
    chance = np.random.default_rng(SEED)
    size = 4000  # nodes per label
    pairs = [(a, (a + 1) % 11) for a in range(11)] + [tuple(chance.integers(0, 6, 2)) for _ in range(14)]
    relations = {}
    for kind, labels in enumerate(pairs):
        ends = [(label * size + size * chance.random(40_000) ** 3).astype(np.int32) for label in labels]
        relations[f"T{kind}"] = Relationships(*ends, np.arange(40_000))
    keys = [str(at) for at in range(11 * size)]
    label_sets = [(f"L{at}",) for at in range(11)]
    label_set = np.repeat(np.arange(11, dtype=np.int32), size)
    snapshot = snapshot_of(
        GraphArrays(np.arange(len(keys)), label_sets, label_set, relations, {"key": keys, "name": keys})
    )
    return snapshot, [tuple(map(str, pair)) for pair in chance.choice(6 * size, (5, 2), replace=False)]


def measure_relate() -> None:
    """Print the time of `relate` on a snapshot with many relationship types."""
    snapshot, pairs = graph_of_many_types()
    path_counts = [len(snapshot.relate(*pair)) for pair in pairs]
    took = race({"ours": lambda pair: snapshot.relate(*pair)}, pairs, rounds=1)["ours"]
    print(f"relate on 25 types: {duration(took)} a pair, for {statistics.mean(path_counts):.0f} paths")


def measure_live() -> None:
    """Load the data set `academic`, serve it, and time single requests."""
    with fresh_server() as bench:
        bench.graph.load("academic", data("academic"))
        with serving(NEO4J_URI=bench.login[0], NEO4J_PASSWORD=bench.login[1][1]) as port:
            measure_requests(bench, port)


def run() -> None:
    """Print the figures for single requests, for search as you type, and for `relate`."""
    measure_live()
    measure_typing()
    measure_relate()
