"""Run the benchmarks on `academic`, in a server of their own."""

import logging
import time

from . import live
from .common import data, duration, fresh_server

logging.getLogger("hetfs_neo4j").addHandler(logging.NullHandler())  # some authors have no co-author

with fresh_server() as bench:
    began = time.perf_counter()
    bench.graph.load("academic", data("academic"))
    print(f"academic: loaded and prepared in {duration(time.perf_counter() - began)}\n")
    print("| work | HetFS | peer | its time | speed-up |\n|---|--:|---|--:|--:|")
    live.run(bench)
