"""Measures a live query with `auto` through the plugin, against the path-free query with `normalize`."""

import logging
import random
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from hetfs_neo4j import HetFS

from .common import SEED, Bench, duration, fresh_server, race
from .generator import generate, write_files

SOURCES = {"Author": 200, "Paper": 200, "Venue": 20}  # how many random sources of each label are timed
QUERIES: dict[str, dict[str, Any]] = {"path-free": {"normalize": True, "auto": False}, "auto": {"auto": True}}
_WARM_UP_CALLS = 5000  # Java compiles the code of a round trip only after some thousand of them
_CALL = "MATCH (u:{label} {{id: $key}}) CALL hetfs.similar(u, null, $options) YIELD node, score RETURN node.id, score"


def _call(bench: Bench, label: str, options: dict[str, Any], key: str) -> list[Any]:
    """Return the rows of `CALL hetfs.similar` for the node with this label and key."""
    return bench.run(_CALL.format(label=label), key=key, options=options)


def _mean_seconds(work: Callable[[str], object], keys: list[str]) -> float:
    """Run `work` once for each key, and return the mean time."""
    began = time.perf_counter()
    for key in keys:
        work(key)
    return (time.perf_counter() - began) / len(keys)


def _print_row(label: str, work: str, times: dict[str, float]) -> None:
    """Print the two queries' times and their ratio as a row of a Markdown table."""
    free, auto = times["path-free"], times["auto"]
    print(f"| {label} | {work} | {duration(free)} | {duration(auto)} | {auto / free:.1f} |", flush=True)


def measure(bench: Bench) -> None:
    """Print, for each label, the times of both queries by `CALL` and from Python, and for sources not asked before."""
    graph = HetFS(bench.db, "plugin")
    for key in range(_WARM_UP_CALLS):
        _call(bench, "Author", QUERIES["path-free"], str(key))
    print("| sources | asked | path-free | `auto` | ratio |\n|---|---|--:|--:|--:|")
    chosen = []
    for label, count in SOURCES.items():
        all_keys = [row[0] for row in bench.run(f"MATCH (n:{label}) RETURN n.id ORDER BY n.id")]
        sample = random.Random(SEED).sample(all_keys, 2 * count)
        keys, unseen = sample[:count], sample[count:]
        calls = {name: partial(_call, bench, label, options) for name, options in QUERIES.items()}
        methods = {name: partial(graph.similar, label=label, **options) for name, options in QUERIES.items()}
        answer = methods["auto"](keys[0])
        assert [row[0] for row in calls["auto"](keys[0])] == list(answer["key"]) != []
        chosen.append(f"{label}: {answer.attrs['auto']['flags']}")
        _print_row(label, "by `CALL`", race(calls, keys, rounds=5))
        _print_row(label, "from Python", race(methods, keys))
        _print_row(label, "for the first time", {name: _mean_seconds(work, unseen) for name, work in calls.items()})
    print("", *chosen, sep="\n")


def run() -> None:
    """Load a generated graph ten times the size of `academic`, and measure on it."""
    logging.getLogger("hetfs_neo4j").setLevel(logging.ERROR)  # the path-free score finds nothing for a venue
    with fresh_server() as bench, tempfile.TemporaryDirectory() as folder:
        bench.graph.load(write_files(generate(10), Path(folder)))
        measure(bench)


if __name__ == "__main__":
    run()
