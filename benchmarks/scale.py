"""Time and memory per edge as the graph grows. Each stage runs in a new process, so that its peak is its own."""

import logging
import multiprocessing
import random
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from hetfs_neo4j import HetFS, Snapshot
from hetfs_neo4j.engines.memory.index.arrays import build_index
from hetfs_neo4j.jobs.connect import DEFAULT_STORE
from hetfs_neo4j.jobs.load import load_managed
from hetfs_neo4j.loading import stage
from hetfs_neo4j.model.schema import Catalog
from hetfs_neo4j.model.settings import WeightSource
from hetfs_neo4j.server import ManagedServer
from hetfs_neo4j.weights import compute_weights

from .common import SEED, duration, new_store, race
from .generator import AUTHORS, generate, write_files
from .memory import PATHS

Figures = dict[str, str]


@contextmanager
def _measured(figures: Figures, step: str, edges: int, store: ManagedServer | None = None) -> Iterator[None]:
    """Record the block's time and memory growth per edge in `figures[step]`.

    With a store, also record the peak memory of Python, and that of the server or the importer.
    """
    process, done = psutil.Process(), threading.Event()
    sizes, javas = [process.memory_info().rss], [0]
    running = [psutil.Process(store.pid)] if store and store.pid else []

    def watch() -> None:
        """Sample the memory of Python and of the Java processes until the block ends."""
        while not done.wait(0.05 if store else 0.01):
            sizes.append(process.memory_info().rss)
            if store and len(sizes) % 5 == 2:
                with suppress(psutil.Error):
                    javas.append(sum(java.memory_info().rss for java in {*running, *process.children()}))

    threading.Thread(target=watch, daemon=True).start()
    began = time.perf_counter()
    yield
    took = time.perf_counter() - began
    done.set()
    figures[step] = f"{duration(took)}; {duration(took / edges)}, {(max(sizes) - sizes[0]) / edges:.0f} B"
    if store:
        figures[f"{step}, peak of Python; of Java"] = f"{max(sizes) / 1e9:.2f} GB; {max(javas) / 1e9:.2f} GB"


def _queries(figures: Figures, name: str, ask: Callable[..., object], factor: int, count: int) -> None:
    """Time `ask` on `count` random authors for each path, and record the times in `figures` under `name`."""
    keys = [str(at) for at in random.Random(SEED).sample(range(AUTHORS * factor), count)]
    times = race({path: partial(ask, paths=path) for path in PATHS}, keys, rounds=1)
    figures |= {f"{name} `{path}`": duration(took) for path, took in times.items()}


def _load(mapping: Path) -> None:
    """Load a mapping into the default managed store, as `hetfs load` does."""
    with stage(mapping) as staged:
        load_managed(DEFAULT_STORE, staged)


def _through_neo4j(step: str, mapping: Path, factor: int, edges: int) -> Figures:
    """Measure one step on the managed store: "load", "prepare again", "plugin" or "snapshot"."""
    logging.getLogger("hetfs_neo4j").addHandler(logging.NullHandler())
    figures: Figures = {}
    measured = _measured(figures, step, edges, ManagedServer())
    if step == "load":
        with measured:
            _load(mapping)
        return figures
    with HetFS.connect(plugin=step == "plugin") as graph:
        if step == "plugin":
            _queries(figures, "plugin", graph.similar, factor, 100)
            figures["Java after the plugin's queries"] = (
                f"{psutil.Process(ManagedServer().pid).memory_info().rss / 1e9:.2f} GB"
            )
            return figures
        with measured:
            result = graph.snapshot() if step == "snapshot" else graph.prepare()
        if step == "snapshot":
            _queries(figures, "live", graph.similar, factor, 100)
            with HetFS.connect(plugin=True) as plugged:
                for path in PATHS:
                    assert np.allclose(result.similar("1", path)["score"], plugged.similar("1", path)["score"])
    return figures


def _without_neo4j(factor: int) -> Figures:
    """Measure computing the weights, building a snapshot and querying it, all in memory."""
    graph, figures = generate(factor), {}
    edges = sum(len(relationships.start) for relationships in graph.relations.values())
    figures["edges"] = f"{edges:,}"
    with _measured(figures, "computing the weights", edges):
        weights = compute_weights(graph, {"WROTE": WeightSource("position", "rank")})
    with _measured(figures, "building the arrays", edges):
        index = build_index(graph, weights, Catalog(graph.schema(), weights.figures, {}))
    figures["snapshot, bytes an edge"] = f"{sum(array.nbytes for array in index.graph) / edges:.1f}"
    _queries(figures, "`top`", Snapshot(index).top, factor, 1000)
    return figures


def _in_new_process(work: Callable[..., Figures], *arguments: Any) -> Figures:
    """Call `work` in a new process, so that its peak memory is its own, and return its figures."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def _column(factor: int) -> Figures:
    """Return all the figures for the graph at `factor` times its base size."""
    figures = _in_new_process(_without_neo4j, factor)
    with new_store(), tempfile.TemporaryDirectory() as folder:
        mapping, edges = write_files(generate(factor), Path(folder)), int(figures["edges"].replace(",", ""))
        for step in ("load", "prepare again", "plugin", "snapshot"):
            step_figures = _in_new_process(_through_neo4j, step, mapping, factor, edges)
            figures |= step_figures
            print(f"{factor}×: {step_figures}", file=sys.stderr, flush=True)
    return figures


def run(factors: Sequence[int] = (1, 10, 100)) -> None:
    """Print the table of figures, with a column for each size."""
    columns = [_column(factor) for factor in factors]
    print(f"\n| | {' | '.join(f'{factor}×' for factor in factors)} |\n|---|{'--:|' * len(factors)}")
    for name in columns[0]:
        print(f"| {name} | " + " | ".join(figures[name] for figures in columns) + " |")
