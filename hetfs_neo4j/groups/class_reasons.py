"""The `why` of `classify`: the known nodes that speak for a prediction, and the neighbours that connect them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..engines.memory.engine import MemoryEngine
from ..model.arrays import Ints
from ..support.deadline import check_time
from ..support.text import listed
from .path_vectors import heaviest_per_row

_NEIGHBOURS_NAMED = 3
_KNOWN_NAMED = 2  # for each of those neighbours
_WEAKEST_NAMED = 0.05  # of the strength of a node's strongest connection
_LONGEST_CHAIN = 20
_NO_CHAIN = "no known node with this value is near, so its kind and number of neighbours decided"


class _Connection(NamedTuple):
    """A neighbour that a node shares with other nodes of its class. Nodes of the label are rows of the vectors."""

    node: int
    neighbour: int  # its position in the index
    others: list[int]  # the first few
    other_count: int


def class_reasons(
    engine: MemoryEngine, label_nodes: Ints, vectors: sparse.csr_array, classes: Ints, known: Ints, nodes: Ints
) -> list[str]:
    """Return, for each of `nodes`, a text that names known nodes of its class and the neighbours shared with them.

    `vectors` has a row for each of `label_nodes`, and a column for each node of the index. `known` and `nodes` are such
    rows, and `classes` has each row's known or predicted class. For a node that shares no neighbour with a known node
    of its class, the text names the first link and the end of a chain of nodes that leads to one.
    """
    names = engine.names[label_nodes]
    parts: dict[int, list[str]] = defaultdict(list)
    origins: dict[int, int] = {}  # for each explained node, a known node at the end of its chain
    for node, neighbour, others, count in _connections(vectors, classes, known, nodes, _NEIGHBOURS_NAMED):
        origins.setdefault(node, others[0])
        if neighbour == label_nodes[node]:
            parts[node].append(f"connected to {listed(names[others])}")
        elif neighbour in label_nodes[others]:
            parts[node].append(f"connected to {engine.names[neighbour]}")
        else:
            more = f" and {count - len(others):,} more" if count > len(others) else ""
            parts[node].append(f"shares {engine.names[neighbour]} with {listed(names[others])}{more}")
    last_explained = np.array(list(origins), int)
    for _ in range(_LONGEST_CHAIN):
        check_time()
        remaining = np.setdiff1d(nodes, list(origins))
        connections = list(_connections(vectors, classes, last_explained, remaining, 1))
        for node, neighbour, (other, *_), _count in connections:
            origins[node] = origins[other]
            is_direct = neighbour in label_nodes[[node, other]]
            link = "connected to" if is_direct else f"shares {engine.names[neighbour]} with"
            parts[node].append(f"{link} {names[other]}, which leads to {names[origins[node]]}")
        last_explained = np.array([connection.node for connection in connections], int)
    return ["; ".join(dict.fromkeys(parts[node])) or _NO_CHAIN for node in nodes.tolist()]


def _connections(
    vectors: sparse.csr_array, classes: Ints, sources: Ints, nodes: Ints, most: int
) -> Iterator[_Connection]:
    """Yield, for each of `nodes`, up to `most` neighbours that it shares with those `sources` that have its class.

    A neighbour comes first if it weighs much in the node's vector, and if more of the sources that have it are of the
    node's class than chance would give.
    """
    theirs, ours, class_count = vectors[sources].tocoo(), vectors[nodes], int(classes.max()) + 1
    if not theirs.nnz or not ours.nnz:
        return
    # A pair stands for a neighbour and a class. The sources are sorted by pair, with the heaviest first in each.
    pairs = theirs.col.astype(np.int64) * class_count + classes[sources[theirs.row]]
    order = np.lexsort((-theirs.data, pairs))
    distinct, firsts, counts = np.unique(pairs[order], return_index=True, return_counts=True)

    def find_pairs(matrix: sparse.csr_array) -> tuple[Ints, Ints, Ints]:
        """Return, for each entry of a matrix over `nodes`: its node, its pair's place, and how many sources have it."""
        entry_nodes = np.repeat(nodes, np.diff(matrix.indptr))
        wanted = matrix.indices.astype(np.int64) * class_count + classes[entry_nodes]
        places = np.minimum(np.searchsorted(distinct, wanted), len(distinct) - 1)
        return entry_nodes, places, np.where(distinct[places] == wanted, counts[places], 0)

    entry_nodes, _, agreeing = find_pairs(ours)
    having = np.bincount(theirs.col, minlength=ours.shape[1])[ours.indices]
    by_chance = having * np.bincount(classes[sources], minlength=class_count)[classes[entry_nodes]] / len(sources)
    ours.data = ours.data * (np.maximum(agreeing - by_chance, agreeing / 100) / (having + 1)) ** 2
    strongest = np.repeat(ours.max(axis=1).toarray().ravel(), np.diff(ours.indptr))
    ours.data[ours.data < _WEAKEST_NAMED * strongest] = 0
    best, sorted_sources = heaviest_per_row(ours, most), sources[theirs.row[order]]
    for neighbour, node, place, count in zip(
        best.indices.tolist(), *(a.tolist() for a in find_pairs(best)), strict=True
    ):
        others = sorted_sources[firsts[place] :][: min(count, _KNOWN_NAMED)].tolist()
        yield _Connection(node, neighbour, others, count)
