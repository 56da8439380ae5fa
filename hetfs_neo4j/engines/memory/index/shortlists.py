"""Building the hubs' shortlists, which `kernels.hubs` reads.

They belong to the graph and not to a path: any path whose last two steps start at a hub uses them.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..kernels.hubs import SMALLEST_HUB
from ..kernels.layout import HIGH, LOW, ROWS, Array, Graph

LENGTH = 128  # nodes on one shortlist
_BYTES_PER_EDGE = 2  # the memory that all the lists together may take, per edge of the graph
_WORK_PER_EDGE = 12  # the edges that building them may visit, per edge of the graph
_MIN_LISTS = 16  # the number of lists that even a small graph has room for


def shortlists(graph: Graph, sides: list[sparse.csr_array]) -> dict[str, Array]:
    """Build a shortlist for each of the largest hubs: the nodes with the highest two-step sums from it.

    Returns the fields `hubs`, `hub_nodes` and `hub_bounds` of a `Graph`. `sides` has a matrix for each direction of
    each relation. Hubs with the most edges on the second step are chosen first, within this module's limits on memory
    and work.
    """
    edges = len(graph.neighbours) // 2
    max_lists, work_left = max(_MIN_LISTS, _BYTES_PER_EDGE * edges // (8 * LENGTH + 20)), _WORK_PER_EDGE * edges
    chosen: list[tuple[int, int, int]] = []
    for work, first, second, hub in sorted(_candidates(graph, sides), reverse=True):
        if len(chosen) < max_lists and work <= work_left:
            chosen.append((first, second, hub))
            work_left -= work
    chosen.sort()
    nodes = np.full((len(chosen), LENGTH), -1, graph.neighbours.dtype)
    bounds = np.zeros((len(chosen), LENGTH + 1), np.float32)
    for at, (first, second, hub) in enumerate(chosen):
        reached, sums = _two_steps(graph, sides, first, second, hub)
        best = np.argsort(-sums)[: LENGTH + 1]
        nodes[at, : len(best)] = reached[best[:LENGTH]]
        # Bounds are rounded up, so that neither float32 nor another order of additions can put a sum above them.
        with np.errstate(over="ignore"):  # an infinite bound is still a bound
            bounds[at, : len(best)] = np.nextafter((sums[best] * (1 + 1e-9)).astype(np.float32), np.float32(np.inf))
    hubs = np.array([(first * len(sides) + second, hub) for first, second, hub in chosen], np.int64).reshape(-1, 2)
    return {"hubs": hubs, "hub_nodes": nodes, "hub_bounds": bounds}


def _candidates(graph: Graph, sides: list[sparse.csr_array]) -> Iterator[tuple[int, int, int, int]]:
    """Yield (work, first, second, hub) for each high-degree node and two steps that deserve a shortlist.

    A shortlist holds the best nodes that the steps reach from that hub. `first` and `second` are positions in `sides`,
    which has a matrix for each direction of each relation. `work` is the number of edges on the second step.
    """
    for first, matrix in enumerate(sides):
        rows = np.flatnonzero(np.diff(matrix.indptr) >= SMALLEST_HUB)
        if not len(rows):
            continue
        hub_rows = matrix[rows]
        for second, onward in enumerate(sides):
            low, high = graph.sides[second, [LOW, HIGH]]
            inside = (hub_rows.indices >= low) & (hub_rows.indices < high)
            onward_edges = np.where(inside, np.diff(onward.indptr)[np.where(inside, hub_rows.indices - low, 0)], 0)
            for row, work in zip(
                rows, np.add.reduceat(onward_edges.astype(np.int64), hub_rows.indptr[:-1]), strict=True
            ):
                if work >= 2 * LENGTH:
                    yield int(work), first, second, int(row + graph.sides[first, LOW])


def _two_steps(graph: Graph, sides: list[sparse.csr_array], first: int, second: int, hub: int) -> tuple[Array, Array]:
    """Return the nodes two steps from the node `hub`, and for each the summed weight of the walks to it.

    The steps follow the adjacency matrices `sides[first]` and `sides[second]`. A walk's weight is the product of its
    two edge weights, times the middle node's content × centrality / degree.
    """
    row = hub - graph.sides[first, LOW]
    span = slice(*sides[first].indptr[row : row + 2])
    between, weight = sides[first].indices[span], sides[first].data[span]
    low, high, rows = graph.sides[second, [LOW, HIGH, ROWS]]
    inside = (between >= low) & (between < high)
    between, weight = between[inside], weight[inside]
    value = weight * graph.content[between] * graph.centrality[between] / graph.degrees[rows + between - low]
    onward = sides[second][between - low]
    reached, place = np.unique(onward.indices, return_inverse=True)
    return reached, np.bincount(place, onward.data * np.repeat(value, np.diff(onward.indptr)))
