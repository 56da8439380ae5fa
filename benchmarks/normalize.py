"""A live `normalize` through plain Cypher, against the same query without it."""

from functools import partial

import numpy as np

from hetfs_neo4j import HetFS

from .common import Bench, data, fresh_server, race, report


def compare(bench: Bench, path: str, keys: list[str], who: str) -> None:
    """Time a normalised query, with an empty and with a filled cache of norms, against the same query without norms.

    A first query gets a `HetFS` of its own, so its time includes reading the catalog.
    """
    graph = HetFS(bench.db, "cypher")
    exact = graph.snapshot().similar(keys[0], path, normalize=True)
    live = graph.similar(keys[0], path, normalize=True)
    assert list(live["key"]) == list(exact["key"])
    np.testing.assert_allclose(live["score"], exact["score"], rtol=1e-9)
    rivals = {
        "peer": partial(graph.similar, paths=path),
        "warm": partial(graph.similar, paths=path, normalize=True),
        "first": lambda key: HetFS(bench.db, "cypher").similar(key, path, normalize=True),
    }
    times = race(rivals, keys)
    for name in ("first", "warm"):
        work = f"live `{path}` normalised, {who}, {name}"
        report(work, "the same without `normalize`", {"ours": times[name], "peer": times["peer"]})


def on_academic(bench: Bench) -> None:
    """Compare along APVPA, for random authors and for the busiest one."""
    sample, busiest = bench.authors(30)
    compare(bench, "APVPA", sample, "random authors")
    compare(bench, "APVPA", [busiest] * 2, "busiest")


def on_lastfm(bench: Bench) -> None:
    """Compare along ATATA for Radiohead."""
    compare(bench, "ATATA", list(bench.graph.find("Radiohead", label="Artist", k=1)["key"]), "Radiohead")


def run() -> None:
    """Load each of the two data sets into a fresh server, and compare there."""
    for name, work in (("academic", on_academic), ("lastfm", on_lastfm)):
        with fresh_server() as bench:
            bench.graph.load(name, data(name))
            work(bench)
