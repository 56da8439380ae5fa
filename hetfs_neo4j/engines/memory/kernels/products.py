"""Kernels for the repeated matrix products of recommendations.

Their dense arrays have a row per node, and are either flat or have `LANES` columns (see `lanes`).
"""

from functools import partial

from .jit import kernel, unsigned
from .lanes import load, store, zero_row
from .layout import Array


@kernel
def gather(rows: Array, starts: Array, columns: Array, scale: Array, x: Array, out: Array) -> None:
    """Compute out = scale · (M @ x) for a 0/1 matrix M.

    `starts` and `columns` hold M's rows sorted by length, and `rows` gives each one's row in `out`. Four rows of the
    same length are added up side by side, so that no addition waits for the one before.
    """
    i = 0
    while i < len(rows):
        first = starts[unsigned(i)]
        length = starts[unsigned(i + 1)] - first
        a = b = c = d = zero_row(x)
        if i + 4 <= len(rows) and starts[unsigned(i + 4)] == first + 4 * length:
            for at in range(first, first + length):
                a = a + load(x, columns[unsigned(at)])
                b = b + load(x, columns[unsigned(at + length)])
                c = c + load(x, columns[unsigned(at + 2 * length)])
                d = d + load(x, columns[unsigned(at + 3 * length)])
            store(out, rows[unsigned(i)], a * scale[unsigned(i)])
            store(out, rows[unsigned(i + 1)], b * scale[unsigned(i + 1)])
            store(out, rows[unsigned(i + 2)], c * scale[unsigned(i + 2)])
            store(out, rows[unsigned(i + 3)], d * scale[unsigned(i + 3)])
            i += 4
        else:  # a row by itself, in quarters
            quarter = length >> 2
            for at in range(first, first + quarter):
                a = a + load(x, columns[unsigned(at)])
                b = b + load(x, columns[unsigned(at + quarter)])
                c = c + load(x, columns[unsigned(at + 2 * quarter)])
                d = d + load(x, columns[unsigned(at + 3 * quarter)])
            for at in range(first + 4 * quarter, first + length):
                a = a + load(x, columns[unsigned(at)])
            store(out, rows[unsigned(i)], ((a + b) + (c + d)) * scale[unsigned(i)])
            i += 1


@kernel
def scatter(starts: Array, columns: Array, scale: Array, nodes: Array, lanes: Array, values: Array, out: Array) -> None:
    """Compute out += scale · (Mᵀ @ x) for a 0/1 matrix M, given in CSR form by `starts` and `columns`.

    The block x is 0 except for `values[i]` in row `nodes[i]` and column `lanes[i]`.
    """
    for i in range(len(nodes)):
        lane, value = unsigned(lanes[i]), values[i]
        for column in columns[starts[nodes[i]] : starts[nodes[i] + 1]]:
            out[column, lane] += value * scale[column]


@partial(kernel, fastmath=True)
def conjugate_gradient_step(
    shift: Array, inverse_shift: Array, x: Array, r: Array, p: Array, q: Array, state: Array
) -> None:
    """Take one step of preconditioned conjugate gradients in place, like `linear_algebra.plain_step`, in 3 passes.

    x is the solution, r the residual, p the direction, and q the matrix times p, without the shift. The two rows of
    `state` are each column's squared residual norm, and 1 or 0 for whether the column is still being solved.
    """
    residual_norm, active, curvature, next_norm = load(state, 0), load(state, 1), zero_row(x), zero_row(x)
    for i in range(len(shift)):
        curvature = curvature + load(p, i) * (load(q, i) + shift[i] * load(p, i))
    # Adding 1 - active keeps a finished column from dividing 0 by 0.
    step = active * residual_norm / (curvature + (1.0 - active))
    for i in range(len(shift)):
        residual = load(r, i) - step * (load(q, i) + shift[i] * load(p, i))
        store(r, i, residual)
        next_norm = next_norm + residual * residual * inverse_shift[i]
    keep = active * next_norm / (residual_norm + (1.0 - active))
    for i in range(len(shift)):
        store(x, i, load(x, i) + step * load(p, i))
        store(p, i, load(r, i) * inverse_shift[i] + keep * load(p, i))
    store(state, 0, next_norm)
