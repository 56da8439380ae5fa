"""The same plans in plain SciPy: the check on the kernels."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ...model.metapath import Step
from ...model.options import Options
from ...model.plan import Hop, Plan
from .index import Index, side_matrix
from .layout import HIGH, LOW, ROWS, Array


def step_matrix(index: Index, step: Step) -> sparse.csr_array:
    """w from every node to each neighbour that the step may reach. With no labels, it may reach any."""
    graph, size = index.graph, len(index)
    out = 2 * index.types.index(step.type)
    sides = {"out": [out], "in": [out + 1], "either": [out, out + 1]}[step.direction]
    total = sparse.csr_array((size, size))
    for side in sides:
        part = side_matrix(graph, side, 1 / len(sides))
        starts = np.pad(part.indptr, (graph.sides[side, LOW], size - graph.sides[side, HIGH]), mode="edge")
        total = total + sparse.csr_array((part.data, part.indices, starts), shape=(size, size))
    return total @ diagonal(index.fitting(step.labels)[graph.label_set]) if step.labels else total


def degrees(index: Index, kind: str) -> Array:
    """β of every node; 1 where it has no such edge."""
    found = np.ones(len(index))
    out = 2 * index.types.index(kind)
    for low, high, rows in index.graph.sides[out : out + 2, [LOW, HIGH, ROWS]]:
        found[low:high] = index.graph.degrees[rows : rows + high - low]
    return found


def gates(index: Index, kind: str, options: Options) -> Array:
    """g of every node."""
    above = index.graph.content**options.content * index.graph.centrality**options.centrality
    return np.asarray(above / degrees(index, kind) ** options.structure)


def hop_matrix(index: Index, hop: Hop, options: Options) -> sparse.csr_array:
    matrix = step_matrix(index, hop.step)
    if hop.inner is None:
        return matrix
    gate = diagonal(gates(index, hop.step.type, options))
    return gate @ matrix if hop.inner == "near" else matrix @ gate


def diagonal(values: Array) -> sparse.csr_array:
    return sparse.diags_array(values.astype(float), format="csr")


def one_hot(nodes: Sequence[int] | Array, size: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(nodes)), nodes, np.arange(len(nodes) + 1)), shape=(len(nodes), size))


def scores(index: Index, plan: Plan, sources: Sequence[int] | Array) -> sparse.csr_array:
    """A row of scores per source, with the source's own tour sum left in."""
    total = sparse.csr_array((len(sources), len(index)))
    for route in plan.routes:
        hops = [hop_matrix(index, hop, plan.options) for hop in route.hops]
        sums = _along(one_hot(sources, len(index)), hops)
        if plan.options.normalize:
            needed = np.union1d(sources, sums.indices)
            half = _along(one_hot(needed, len(index)), hops[: len(hops) // 2])
            own = np.ones(len(index))
            own[needed] = np.sqrt(half.power(2).sum(axis=1))
            own[own == 0] = 1
            sums = diagonal(1 / own[np.asarray(sources)]) @ sums @ diagonal(1 / own)
        total = total + plan.factor(route) * sums
    return total


def _along(rows: sparse.csr_array, hops: Sequence[sparse.csr_array]) -> sparse.csr_array:
    for hop in hops:
        rows = rows @ hop
    return rows
