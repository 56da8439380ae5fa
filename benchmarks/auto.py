"""How much longer `prepare` takes because it chooses the paths of `auto`."""

import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

from hetfs_neo4j.jobs import prepare
from hetfs_neo4j.model.arrays import GraphArrays

from .common import SEED, duration, fresh_server
from .generator import generate, write_files
from .paper.graphs import from_edge_lists


def many_types(labels: int, types: int = 200, nodes: int = 20_000, edges: int = 100_000) -> GraphArrays:
    """Generate a graph whose relationship types join random labels. The types' sizes and the degrees are skewed."""
    random = np.random.default_rng(SEED)
    sizes = 1 / np.arange(1, types + 1)
    edge_lists = []
    for number, size in enumerate(np.ceil(edges * sizes / sizes.sum()).astype(int)):
        start, end = (f"L{label}" for label in random.integers(labels, size=2))
        keys = (nodes // labels * random.random((2, size)) ** [[1], [3]]).astype(int)
        edge_lists.append((start, f"T{number}", end, *keys))
    return from_edge_lists(edge_lists).arrays


def measure(name: str, graph: GraphArrays) -> None:
    """Print the time of `prepare` on a graph, the part of it spent choosing paths, and how much that part adds."""
    choose, choosing = prepare.choose_paths, []

    def timed_choice(*arguments: object) -> object:
        """Choose the paths, and record how long that takes."""
        began = time.perf_counter()
        choices = choose(*arguments)
        choosing.append(time.perf_counter() - began)
        return choices

    with tempfile.TemporaryDirectory() as folder, fresh_server() as bench:
        bench.graph.load(write_files(graph, Path(folder)))
        with patch.object(prepare, "choose_paths", timed_choice):
            total = bench.graph.prepare().seconds
    share = choosing[0] / (total - choosing[0])
    print(f"| {name} | {duration(total)} | {duration(choosing[0])} | {share:.1%} |", flush=True)


def run(factor: int = 10) -> None:
    """Print the table for the graph at `factor` times its base size, and for schemas of 200 types."""
    print("| graph | prepare | of that, choosing | longer by |\n|---|--:|--:|--:|")
    measure(f"{factor}× academic", generate(factor))
    for labels in (1, 20):
        measure(f"200 types, {labels} label{'s' * (labels > 1)}", many_types(labels))
