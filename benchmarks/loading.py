"""A first load of the 10× graph by each way, against Neo4j's offline importer and against merging."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from hetfs_neo4j import HetFS
from hetfs_neo4j.jobs.connect import connect_managed
from hetfs_neo4j.model.arrays import GraphArrays
from hetfs_neo4j.model.settings import WeightSource
from hetfs_neo4j.server import ManagedServer, process
from hetfs_neo4j.server.importer import run_importer
from hetfs_neo4j.store.format import ABSENT, WEIGHT
from hetfs_neo4j.store.writing.weights import node_values
from hetfs_neo4j.weights import compute_weights

from .common import duration, new_store
from .generator import generate, write_files

_COMMAND = [sys.executable, "-c", "from hetfs_neo4j.cli import main; main()"]
_TOTALS = """RETURN COUNT { (:Author|Paper|Venue) } AS nodes, COUNT { ()-->() } AS relationships,
    COLLECT { MATCH (a)-[r]->() RETURN round(sum(a.hetfs_centrality * r.hetfs_weight)) } AS weights"""


def _timed(work: Callable[..., object], *arguments: object, **options: object) -> float:
    """Call `work` with the arguments, and return the seconds that it took."""
    began = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - began


def _importer_files(graph: GraphArrays, folder: Path) -> list[str]:
    """Write the graph and its weights as CSV files for Neo4j's importer, and return the importer's arguments."""
    for kind, relationships in graph.relations.items():
        graph.relations[kind] = relationships.only(
            ~pd.DataFrame({"a": relationships.start, "b": relationships.end}).duplicated().to_numpy()
        )
    weights = compute_weights(graph, {"WROTE": WeightSource("position", "rank")})
    keys, arguments = np.array(graph.columns["key"], object), []
    for (label,) in graph.label_sets:
        nodes = np.flatnonzero(graph.has_any_label([label]))
        columns = {f"id:ID({label})": keys[nodes]}
        for name, values in node_values(weights, nodes, ()).items():
            kind, dtype = ("double", "Float64") if values.dtype == float else ("long", "Int64")
            columns[f"{name}:{kind}"] = pd.Series(values, dtype=dtype).mask(values == ABSENT)
        pd.DataFrame(columns).to_csv(folder / f"{label}.csv", index=False)
        arguments.append(f"--nodes={label}={label}.csv")
    for kind, relationships in graph.relations.items():
        start, end = (
            graph.label_sets[graph.label_set[ends[0]]][0] for ends in (relationships.start, relationships.end)
        )
        columns = {f":START_ID({start})": keys[relationships.start], f":END_ID({end})": keys[relationships.end]}
        columns |= {} if relationships.values is None else {"position:double": relationships.values}
        columns[f"{WEIGHT}:double"] = weights.relations[kind].weight
        pd.DataFrame(columns).to_csv(folder / f"{kind}.csv", index=False)
        arguments.append(f"--relationships={kind}={kind}.csv")
    return arguments


def _hetfs_load(mapping: Path, store: ManagedServer, *, by_address: bool = False) -> float:
    """Time the whole `hetfs load` command, Python's start included. `by_address` reaches the store by its URI."""
    login = {}
    if by_address:
        endpoint = store.start()
        login = {"NEO4J_URI": endpoint.uri, "NEO4J_PASSWORD": endpoint.password}
    options = {"env": process.environment() | login, "check": True, "capture_output": True}
    return _timed(subprocess.run, [*_COMMAND, "load", mapping], **options)


def _in_python(mapping: Path, store: ManagedServer) -> float:
    """Time `graph.load` on a managed store that is already running."""
    with HetFS.connect(database=store.name) as graph:
        return _timed(graph.load, mapping)


def _merging(mapping: Path, store: ManagedServer) -> float:
    """Time `hetfs load` on a server that already holds a node, so that it has to merge."""
    with closing(connect_managed(store.name)) as db:
        db.write("CREATE (:Other)")
    return _hetfs_load(mapping, store, by_address=True)


def run(factor: int = 10) -> None:
    """Print the table of loading times for the graph at `factor` times its base size."""
    ways = {
        "`hetfs load`, a new managed store": _hetfs_load,
        "`graph.load`, a new managed store that is running": _in_python,
        "`hetfs load`, an empty server of your own": partial(_hetfs_load, by_address=True),
        "`hetfs load`, a server that holds a node": _merging,
    }
    with tempfile.TemporaryDirectory() as files, tempfile.TemporaryDirectory() as imported:
        mapping = write_files(graph := generate(factor), Path(files))
        edges = sum(len(relationships.start) for relationships in graph.relations.values())
        with new_store() as store:
            store.start()  # downloads and the plugin are not timed
        with new_store() as store:
            start = _timed(store.start)
        importer = _timed(run_importer, store.release(), Path(imported), _importer_files(graph, Path(imported)))
        print(f"\n{edges:,} rows. A server's first start takes {duration(start)}.\n")
        print("| way | time | an edge | times the importer's | the same, less a start |\n|---|--:|--:|--:|--:|")
        print(f"| Neo4j's importer | {duration(importer)} | {duration(importer / edges)} | 1 | |", flush=True)
        totals = []
        for name, way in ways.items():
            with new_store() as store:
                took = way(mapping, store)
                with closing(connect_managed(store.name)) as db:
                    totals.append(db.read(_TOTALS))
            less = f"{(took - start) / importer:.2g}" if "managed" in name else ""
            print(
                f"| {name} | {duration(took)} | {duration(took / edges)} | {took / importer:.2g} | {less} |", flush=True
            )
        assert all(total == totals[0] for total in totals), totals
