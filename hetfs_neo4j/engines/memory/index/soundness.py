"""Validation of an index that was read from a file. The kernels check no bounds, so they must not see a damaged one."""

import numpy as np

from ....model.filters import ValueType
from ..kernels.layout import Array
from .arrays import Index


def is_sound(index: Index) -> bool:
    """Whether the arrays have the types and shapes that the kernels assume, and hold only positions that exist."""
    graph, size = index.graph, len(index)
    node_type = graph.neighbours.dtype
    lists, length = graph.hub_nodes.shape
    expected = {
        "sides": (np.int64, (2 * len(index.types), 5)),
        "starts": (node_type, (graph.starts.size,)),
        "degrees": (node_type, (graph.starts.size,)),
        "neighbours": (node_type, (graph.neighbours.size,)),
        "weights": (np.float64, (graph.weights.size,)),
        "centrality": (np.float64, (size,)),
        "content": (np.float64, (size,)),
        "label_set": (np.int32, (size,)),
        "order": (node_type, (size,)),
        "hubs": (np.int64, (lists, 2)),
        "hub_nodes": (node_type, (lists, length)),
        "hub_bounds": (np.float32, (lists, length + 1)),
    }
    return (
        node_type.kind == "i"
        and all((array.dtype, array.shape) == expected[name] for name, array in graph._asdict().items())
        and len(index.keys) == len(index.names) == size
        and all(len(part) == size for column in index.properties.values() for part in column if part is not None)
        and all(_within(column.value_types(), 0, len(ValueType)) for column in index.properties.values())
        and (index.ids is None or index.ids.shape == (size,))
        and set(index.catalog.schema.types) <= set(index.types)
        and _within(graph.neighbours, -size, size)
        and _within(graph.hub_nodes, -1, size)
        and _within(graph.label_set, 0, len(index.label_sets))
        # With no negative factor a sum never returns to 0, so no node is listed twice in a frontier.
        and all(_within(values, 0, np.inf) for values in (graph.weights, graph.centrality, graph.content))
        and _within(graph.degrees, 1, np.inf)
        and all(_side_is_sound(index, *side) for side in graph.sides.tolist())
        and (index.node_times is None or index.node_times.shape == (size,))
        and all(times.shape == (_edge_count(index, side),) for side, times in (index.edge_times or {}).items())
    )


def _side_is_sound(index: Index, low: int, high: int, rows: int, edges: int, weights: int) -> bool:
    """Return whether the offsets of one direction of a relation stay inside the graph's arrays.

    The arguments are its row of `Graph.sides`. It covers the nodes in [`low`, `high`), and `rows`, `edges` and
    `weights` are its offsets in `Graph.starts`, `Graph.neighbours` and `Graph.weights`. Its part of `Graph.starts` also
    has to ascend from 0.
    """
    graph = index.graph
    if not (0 <= low < high <= len(index) and 0 <= rows < len(graph.starts) - (high - low)):
        return False
    starts = graph.starts[rows : rows + high - low + 1]
    count = int(starts[-1])
    return (
        starts[0] == 0
        and bool(np.all(starts[1:] >= starts[:-1]))
        and 0 <= edges <= len(graph.neighbours) - count
        and (weights < 0 or weights <= len(graph.weights) - count)
    )


def _edge_count(index: Index, side: int) -> int:
    """Return the number of edges in one direction of a relation."""
    low, high, rows, _, _ = index.graph.sides[side].tolist()
    return int(index.graph.starts[rows + high - low])


def _within(values: Array, low: float, high: float) -> bool:
    """Whether all values are in the range [low, high). NaN is not."""
    return not values.size or bool(low <= values.min() and values.max() < high)
