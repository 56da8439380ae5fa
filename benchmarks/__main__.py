"""`python -m benchmarks [PART ...]` prints the figures of the docs, and draws their chart."""

import logging
import sys
import time
from pathlib import Path

from hetfs_neo4j import Snapshot

from . import (
    auto,
    chart,
    first_answer,
    gds,
    guessing,
    live,
    loading,
    memory,
    neighbours,
    normalize,
    plugin,
    plugin_auto,
    plugin_writes,
    refresh,
    scale,
    serve,
    serve_load,
)
from .common import data, duration, fresh_server


def speed() -> None:
    """Measure queries on `academic`, live and in memory, against their peers, and draw the chart."""
    with fresh_server(gds=True) as bench:
        began = time.perf_counter()
        bench.graph.load("academic", data("academic"))
        print(f"academic: loaded and prepared in {duration(time.perf_counter() - began)}\n")
        print("| work | HetFS | peer | its time | speed-up |\n|---|--:|---|--:|--:|")
        index, authors = bench.index(), bench.authors(1000)
        on_server = live.run(bench) + gds.run(bench, Snapshot(index), *authors)
    chart.draw(
        memory.run(index, *authors) + on_server, Path(__file__).parent.parent / "docs" / "images" / "performance.png"
    )
    first_answer.run(Snapshot(index), authors[1])


if __name__ == "__main__":
    logging.getLogger("hetfs_neo4j").addHandler(logging.NullHandler())  # some authors have no co-author
    parts = {
        "speed": speed,
        "normalize": normalize.run,
        "loading": loading.run,
        "scale": scale.run,
        "plugin": plugin.run,
        "plugin_auto": plugin_auto.run,
        "plugin_writes": plugin_writes.run,
        "refresh": refresh.run,
        "auto": auto.run,
        "neighbours": neighbours.run,
        "serve": serve.run,
        "serve_load": serve_load.run,
        "guessing": guessing.run,
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
