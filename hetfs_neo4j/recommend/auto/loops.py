"""The inner loops of `auto`, compiled by Numba. Where that fails, plain Python or NumPy does their work."""

from functools import partial
from typing import Any

import numpy as np

from ...engines.memory.kernel_loader import try_kernel
from ...engines.memory.kernels.jit import kernel, unsigned
from ...engines.memory.kernels.layout import Array

# The rows of the array that `follow_rules` fills. Rows 0 to 2 hold the best confidence of a rule of 1 to 3 steps.
ALL_RULES, SHORT_TOURS, LONG_TOURS, BEST_RULE, RULE_ROWS = 3, 4, 5, 6, 7
_DAMPING = 0.75  # a tour is divided by each inner node's number of ways on, to this power
MAX_CASES = 20_000  # a rule is not followed any further once it has been counted on this many pairs


def run_loop(loop: Any, *arguments: Any) -> None:
    """Run one of this module's loops as compiled code, or as Python if it cannot be compiled."""
    if not try_kernel(loop, *arguments):
        getattr(loop, "py_func", loop)(*arguments)


@kernel
def add_rows(starts: Array, columns: Array, values: Array, amounts: Array, out: Array) -> None:
    """Add `amounts[i]` times row i of a CSR matrix to the vector `out`, skipping the rows whose amount is 0."""
    for row in range(len(amounts)):
        amount = amounts[row]
        if amount != 0:
            for at in range(unsigned(starts[row]), unsigned(starts[row + 1])):
                out[unsigned(columns[at])] += amount * values[at]


def dot_with_rows(queries: Array, vectors: Array, rows: Array | slice) -> Array:
    """Return `queries @ vectors[rows].T`.

    For a few rows, a compiled loop is quicker than BLAS, whose own threads also get in the way of ours.
    """
    if not isinstance(rows, slice):
        out = np.empty((len(queries), len(rows)), np.float32)
        if try_kernel(_dot_with_rows, np.ascontiguousarray(queries, np.float32), vectors, rows.astype(np.int64), out):
            return out
    return np.asarray(queries @ vectors[rows].T)


@partial(kernel, fastmath=True)
def _dot_with_rows(queries: Array, vectors: Array, rows: Array, out: Array) -> None:
    """Set `out[q, i]` to the dot product of `queries[q]` and `vectors[rows[i]]`, for four rows side by side."""
    last = len(rows) - 1
    for first in range(0, len(rows), 4):
        i, j, k, m = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
        a, b, c, d = vectors[rows[i]], vectors[rows[j]], vectors[rows[k]], vectors[rows[m]]
        for q in range(len(queries)):
            query = queries[q]
            sum_a = sum_b = sum_c = sum_d = np.float32(0)
            for at in range(len(query)):
                sum_a += query[at] * a[at]
                sum_b += query[at] * b[at]
                sum_c += query[at] * c[at]
                sum_d += query[at] * d[at]
            out[q, i], out[q, j], out[q, k], out[q, m] = sum_a, sum_b, sum_c, sum_d


@kernel
def follow_rules(
    adjacency: tuple[Array, Array, Array],
    source: int,
    own_links: tuple[Array, Array],
    rules: Array,
    confidences: Array,
    columns: Array,
    is_linked: Array,
    cases: Array,
    hits: Array,
    scratch: tuple[Array, Array, Array],
    out: Array,
) -> None:
    """Follow each rule's steps from one source, never visiting a node twice, and record the targets that it reaches.

    `adjacency` holds the graph's row starts, step kinds and neighbours, and `own_links` the kinds and neighbours of the
    source. Each row of `rules` lists up to three kinds, padded with -1. `columns` maps a node to its column in `out`,
    or to -1. Each rule's number of targets is added to `cases`, and the number that `is_linked` flags to `hits`.
    `scratch` holds three arrays with two rows and a column per node, of which the last must be zero.
    """
    starts, kinds, neighbours = adjacency
    own_kinds, own_neighbours = own_links
    frontier, first_node, mass = scratch
    for rule in range(len(rules)):
        if cases[rule] >= MAX_CASES:
            continue
        now, count, length = 0, 0, 1
        for at in range(np.searchsorted(own_kinds, rules[rule, 0]), np.searchsorted(own_kinds, rules[rule, 0] + 1)):
            node = own_neighbours[at]
            frontier[0, count], first_node[0, node], mass[0, node] = node, node, 1.0
            count += 1
        while length < 3 and rules[rule, length] >= 0:
            kind, then, reached = rules[rule, length], 1 - now, 0
            for node in frontier[now, :count]:
                node_kinds = kinds[starts[node] : starts[node + 1]]
                low, high = np.searchsorted(node_kinds, kind), np.searchsorted(node_kinds, kind + 1)
                share, first = mass[now, node] / max(high - low, 1) ** _DAMPING, first_node[now, node]
                mass[now, node] = 0
                for far in neighbours[starts[node] + low : starts[node] + high]:
                    if far == source or far == first:  # noqa: SIM109 (a tuple is slower)
                        continue
                    if mass[then, far] == 0:
                        frontier[then, reached], first_node[then, far] = far, first
                        reached += 1
                    elif first_node[then, far] != first:  # with two ways here, one avoids any given node
                        first_node[then, far] = -1
                    mass[then, far] += share
            now, count, length = then, reached, length + 1
        confidence = confidences[rule]
        evidence = -np.log1p(-confidence)
        for node in frontier[now, :count]:
            column = columns[node]
            if column >= 0:
                cases[rule] += 1
                hits[rule] += is_linked[column]
                if out[ALL_RULES, column] == 0:  # the rules come best first
                    out[BEST_RULE, column] = rule
                out[length - 1, column] = max(out[length - 1, column], confidence)
                out[ALL_RULES, column] += evidence
                out[LONG_TOURS if length == 3 else SHORT_TOURS, column] += confidence * mass[now, node]
            mass[now, node] = 0
