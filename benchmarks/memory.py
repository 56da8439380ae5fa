"""The memory engine against SciPy and sparse_dot_topn, which compute the same scores from ready-made matrices."""

import random
from functools import partial, reduce
from operator import matmul
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy.sparse import csr_matrix
from sparse_dot_topn import sp_matmul_topn

from hetfs_neo4j import Snapshot
from hetfs_neo4j.engines.memory.index.arrays import Index
from hetfs_neo4j.engines.memory.sparse.matrices import hop_matrix
from hetfs_neo4j.search.many import COLUMNS
from hetfs_neo4j.search.question import Question

from .common import SEED, race, report

PATHS = ("APA", "APAPA", "APVPA")
K = 10


class Matrices:
    """The peer: a path's hops as SciPy matrices, each cut to its two labels, with every factor multiplied in."""

    def __init__(self, index: Index, path: str) -> None:
        plan = Question(path, {}).plan(index.catalog)
        (route,) = plan.routes
        stops = [index.nodes_with(labels) for labels in route.path.stops]
        hops = [hop_matrix(index, hop, plan.options) for hop in route.hops]
        self.hops = [csr_matrix(hop[stops[at]][:, stops[at + 1]]) for at, hop in enumerate(hops)]
        self.hops[0] = self.hops[0] * route.scale
        self.keys = index.keys.take(stops[0]).to_numpy(zero_copy_only=False)
        self.texts = pa.array(self.keys, pa.large_string())
        self.rows = {key: row for row, key in enumerate(self.keys)}

    def top(self, key: str) -> tuple[np.ndarray, np.ndarray]:
        """Return the keys and scores of the K best nodes for one source, by multiplying its row along the hops."""
        source = self.rows[key]
        row = reduce(matmul, self.hops[1:], self.hops[0][source : source + 1])
        scores = np.where(row.indices == source, 0, row.data)
        best = np.argpartition(-scores, K)[:K] if len(scores) > K else np.arange(len(scores))
        best = best[np.argsort(-scores[best])]
        return self.keys[row.indices[best]], scores[best]

    def all_pairs(self, _: object) -> Any:
        """Multiply the path's two halves, keeping the best K + 1 of each row, as its best is mostly its source."""
        middle = len(self.hops) // 2
        left, right = reduce(matmul, self.hops[:middle]), reduce(matmul, self.hops[middle:])
        return sp_matmul_topn(left, right, top_n=K + 1, sort=True, n_threads=2)

    def table(self, _: object) -> pd.DataFrame:
        """Return `all_pairs` as the table that `similar_many` gives, without each row's own source."""
        product = self.all_pairs(None)
        sources = np.repeat(np.arange(product.shape[0], dtype=np.int32), np.diff(product.indptr))
        other = product.indices != sources
        counted = np.append(0, np.cumsum(other))
        ranks = counted[1:] - counted[product.indptr[sources]]
        ranked = np.flatnonzero(other & (ranks <= K))
        keys = self.texts.take(product.indices[ranked])
        label = pa.repeat(pa.scalar("Author", self.texts.type), len(ranked))
        columns = [self.texts.take(sources[ranked]), ranks[ranked], label, keys, keys, product.data[ranked]]
        return pa.table(columns, schema=COLUMNS).to_pandas(use_threads=False)


def run(index: Index, sample: list[str], busiest: str) -> list[dict[str, Any]]:
    """Check and time `top` and `similar_many` against the peers along three paths, and return the report's rows."""
    rows, snapshot = [], Snapshot(index)
    for path in PATHS:
        peer = Matrices(index, path)
        for key in (busiest, *sample):
            peer_scores = peer.top(key)[1]
            np.testing.assert_allclose(snapshot.top(key, path)[1], peer_scores[peer_scores > 0], rtol=1e-9)
        rivals = {"ours": lambda key, path=path: snapshot.top(key, path), "peer": peer.top}
        for who, keys in (("random authors", sample), ("busiest", [busiest] * 200)):
            rows.append(report(f"`top`, `{path}`, {who}", "SciPy", race(rivals, keys, rounds=5)))
    for path in PATHS:
        ours, peer = partial(snapshot.similar_many, paths=path, k=K, threads=2), Matrices(index, path)
        sources = random.Random(SEED).sample(list(peer.keys), 3000)
        times = race({"ours": ours, "peer": lambda keys, peer=peer: list(map(peer.top, keys))}, [sources], rounds=5)
        report(f"3,000 random authors, `{path}`", "a SciPy loop", times)
    for path in PATHS:
        ours, peer = partial(snapshot.similar_many, paths=path, k=K, threads=2), Matrices(index, path)
        for scores in (ours(None)["score"], ours(None, arrays=True).scores):
            np.testing.assert_allclose(scores, peer.table(None)["score"], rtol=1e-9)
        # After a call the peer's threads spin for some milliseconds, which would count against a single one of ours.
        calls = [None] * (1 if path == "APVPA" else 20)
        times = race({"ours": ours, "peer": peer.table}, calls, rounds=5)
        rows.append(report(f"all pairs, `{path}`", "sparse_dot_topn", times))
        times = race({"ours": partial(ours, arrays=True), "peer": peer.all_pairs}, calls, rounds=5)
        report(f"all pairs, `{path}`, as arrays", "sparse_dot_topn", times)
    return rows
