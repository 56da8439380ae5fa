"""Computes a plan's scores with SciPy's matrix products, as a check on the kernels."""

import numpy as np
from scipy import sparse

from hetfs_neo4j.engines.memory.sparse.matrices import hop_matrix, one_hot


def by_scipy(index, plan, sources):
    """Return a sparse row of scores for each source, with the source's tour sum with itself left in."""
    total = sparse.csr_array((len(sources), len(index)))
    for route in plan.routes:
        hops = [hop_matrix(index, hop, plan.options) for hop in route.hops]
        sums = _along(one_hot(sources, len(index)), hops)
        if plan.options.norm:
            reached, place = np.unique(sums.indices, return_inverse=True)
            own, other = (
                _along(one_hot(ends, len(index)), [hop_matrix(index, hop, plan.options) for hop in half])
                .power(2)
                .sum(1)
                for ends, half in zip((sources, reached), route.halves(), strict=True)
            )
            own, other = np.repeat(own, np.diff(sums.indptr)), other[place]
            sums.data /= (own + other) / 2 if plan.options.norm == "mean" else np.sqrt(own * other)
        total = total + plan.factor(route) * sums
    return total


def _along(rows, hops):
    for hop in hops:
        rows = rows @ hop
    return rows
