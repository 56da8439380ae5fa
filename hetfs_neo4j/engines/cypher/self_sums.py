"""Each node's tour sum with itself (its *self-sum*), for ranking a live database's nodes by a normalised score.

In Cypher each node would need a walk of its own, and those walks cross the same edges again and again. So the edges of
the half path are fetched once, a step at a time, and multiplied on the client.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ...model.arrays import Floats
from ...model.plan import Hop, Plan
from ...model.schema import Catalog
from ...store.connection import Connection, in_batches
from ...support.deadline import check_time
from .walks import Values, Walker, edge_weight, pattern

_MAX_CACHED = 1_000_000  # sums; about 150 MB
_BLOCK_CELLS = 4_000_000  # entries that one block of rows would have if it were dense
_MATCH_EACH = "UNWIND range(0, size($ids) - 1) AS i MATCH (near) WHERE elementId(near) = $ids[i]"


class LiveSelfSums:
    """Computes nodes' tour sums with themselves, and caches them until anything is committed to the database."""

    def __init__(self, db: Connection, catalog: Catalog) -> None:
        """Start an empty cache of nodes' tour sums with themselves, to be filled from `db` on demand."""
        self._db, self._catalog = db, catalog
        # The bookmark at which the sums hold, and the sums by half path and node. Threads replace the pair as a whole.
        self._cache: tuple[str | None, dict[Hashable, dict[str, float]]] = None, {}

    def get(self, nodes: Sequence[str], hops: Sequence[Hop], plan: Plan, bookmark: str | None) -> Floats:
        """Return each node's tour sum with itself, given element ids and the hops to the middle of the path.

        `bookmark` is that of the read which found the nodes. Sums cached under another bookmark are dropped.
        """
        cached_bookmark, tables = self._cache
        if bookmark is None or cached_bookmark != bookmark or sum(map(len, list(tables.values()))) > _MAX_CACHED:
            tables = {}
            self._cache = bookmark, tables
        options = plan.options
        known = tables.setdefault((*hops, options.content, options.centrality, options.structure), {})
        if missing := [node for node in dict.fromkeys(nodes) if node not in known]:
            # If a commit happens meanwhile, these sums are filed under a bookmark that no later read will have.
            known.update(zip(missing, self._compute(missing, hops, plan).tolist(), strict=True))
        return np.fromiter(map(known.__getitem__, nodes), float, len(nodes))

    def _compute(self, nodes: list[str], hops: Sequence[Hop], plan: Plan) -> Floats:
        """Compute the tour sum with itself of each node with one of these element ids.

        That is the sum of squares of its row in the product of the matrices of `hops`, which lead to the middle of the
        path.
        """
        matrices, size = [], len(nodes)
        for hop in hops:
            matrix, nodes = self._hop_matrix(nodes, hop, plan)
            matrices.append(matrix)
        sums, block = [], max(64, _BLOCK_CELLS // max(1, *(matrix.shape[1] for matrix in matrices)))
        for start in range(0, size, block):
            check_time()
            rows = matrices[0][start : start + block]
            for matrix in matrices[1:]:
                rows = rows @ matrix
            rows.data **= 2
            sums.append(rows.sum(axis=1))
        return np.concatenate(sums)

    def _hop_matrix(self, nodes: list[str], hop: Hop, plan: Plan) -> tuple[sparse.csr_array, list[str]]:
        """Read a hop's edges from some nodes into a matrix with all the hop's factors multiplied in.

        Returns the matrix, which has a row per node, and the element ids of the nodes that its columns stand for.
        """
        parts = [part for part, _ in hop.parts]
        edges = [self._read_edges(nodes, part) for part in parts]
        columns, distinct = pd.factorize(np.array([node for _, far, _ in edges for node in far], object))
        reached = distinct.tolist()
        gates = self._read_gates(reached, parts, plan)
        total = sparse.csr_array((len(nodes), len(reached)))
        first = 0  # where this part's edges begin in `columns`
        for number, ((part, scale), (near, far, weights)) in enumerate(zip(hop.parts, edges, strict=True)):
            ends = np.array(near, np.int64), columns[first : first + len(far)]
            matrix = sparse.csr_array((np.array(weights, float), ends), total.shape)
            first += len(far)
            if not part.weighted:
                matrix.data[:] = 1
            if part.split:
                matrix.data /= np.repeat(np.diff(matrix.indptr), np.diff(matrix.indptr))
            if gates is not None:
                matrix.data *= gates[number, matrix.indices]
            total += scale * matrix
        return total, reached

    def _read_gates(self, nodes: list[str], parts: Sequence[Hop], plan: Plan) -> Floats | None:
        """Read the factor (content × centrality / degree) of the nodes with these element ids.

        The result has a row for each of `parts`, a hop's relationship types, and a column per node. It is None if the
        hop takes no such factor.
        """
        values = Values()
        walker = Walker(self._catalog, plan, values)
        expressions = [walker.gate("near", part.step.type, arrived=len(parts) == 1) for part in parts if part.inner]
        if not any(expressions):
            return None
        positions, *rows = self._read_columns(nodes, ["$first + i", *expressions], **values.parameters)
        gates = np.zeros((len(parts), len(nodes)))  # a node that has just been deleted keeps its 0
        gates[:, positions] = rows
        return gates

    def _read_edges(self, nodes: list[str], hop: Hop) -> list[list[Any]]:
        """Read the relationships that a hop of one type follows from the nodes with these element ids.

        Returns three lists: the position in `nodes` of the node left, the element id of the node reached, and the
        weight.
        """
        link = f"MATCH {pattern(self._catalog, 'near', hop.step, 'far')}"
        return self._read_columns(nodes, ["$first + i", "elementId(far)", edge_weight(hop.step)], link)

    def _read_columns(
        self, nodes: list[str], expressions: list[str], clause: str = "", /, **values: Any
    ) -> list[list[Any]]:
        """Evaluate Cypher expressions on the nodes with these element ids; return a list per expression.

        The nodes are read in batches. An expression can refer to the node as `near`, and to its position in `nodes` as
        `$first + i`. `clause` is an optional MATCH from `near`, and `values` are query parameters.
        """
        collected = ", ".join(f"collect({expression})" for expression in expressions)
        query = f"{_MATCH_EACH} {clause} RETURN [{collected}] AS columns"
        columns: list[list[Any]] = [[] for _ in expressions]

        def fetch(start: int, stop: int) -> None:
            """Run the query for `nodes[start:stop]`, and append each expression's values to its list in `columns`."""
            batch = self._db.read(query, ids=nodes[start:stop], first=start, **values)[0]["columns"]
            for column, part in zip(columns, batch, strict=True):
                column += part

        in_batches(len(nodes), fetch)
        return columns
