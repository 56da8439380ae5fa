"""Computes the centrality α: a PageRank in which a node splits its mass among its relations, then its neighbours."""

import numpy as np
from scipy import sparse

from ..model.arrays import Floats
from .edges import Edges

DAMPING = 0.85
# The error left is at most DAMPING / (1 - DAMPING) times the last change, which keeps it under 1e-10.
_LAST_CHANGE = 1e-11
_LAST_CHANGE_OF_GUESS = 1e-6
_MOST_ROUNDS = 400  # DAMPING ** 400 is far below rounding error


def centrality(relations: list[Edges], size: int, guess: Floats | None = None) -> Floats:
    """Compute each node's PageRank-like centrality, with a mean of 1. A node with no edge gets NaN.

    `size` is the number of nodes. `guess` holds approximate centralities from which the power iteration starts; it then
    stops at a looser tolerance.
    """
    relation_counts = np.zeros(size)
    for edges in relations:
        relation_counts[edges.nodes] += 1
    flow = sparse.csr_array((size, size))
    for edges in relations:
        share = np.zeros(size)
        share[edges.nodes] = DAMPING / (edges.degree * relation_counts[edges.nodes])
        not_loop = edges.low != edges.high
        to, origin = (
            np.concatenate([edges.low, edges.high[not_loop]]),
            np.concatenate([edges.high, edges.low[not_loop]]),
        )
        flow = flow + sparse.csr_array((share[origin], (to, origin)), shape=(size, size))
    alpha, tolerance = (np.ones(size), _LAST_CHANGE) if guess is None else (guess, _LAST_CHANGE_OF_GUESS)
    for _ in range(_MOST_ROUNDS):
        before, alpha = alpha, flow @ alpha + (1 - DAMPING)
        if np.max(np.abs(alpha - before) / np.maximum(alpha, 1), initial=0) < tolerance:
            break
    return np.where(relation_counts > 0, alpha, np.nan)
