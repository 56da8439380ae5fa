"""Run the benchmarks on `academic`, in a server of their own."""

import time

from . import live
from .common import data, duration, fresh_server

with fresh_server() as bench:
    began = time.perf_counter()
    bench.graph.load("academic", data("academic"))
    print(f"academic: loaded and prepared in {duration(time.perf_counter() - began)}\n")
    print("| work | HetFS | peer | its time | speed-up |\n|---|--:|---|--:|--:|")
    live.run(bench)
