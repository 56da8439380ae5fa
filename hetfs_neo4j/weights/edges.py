"""Computes the edges, degrees and edge weights of one relationship type."""

import numpy as np

from ..model.arrays import Floats, Relationships, RelationWeights
from ..model.settings import WeightSource


class Edges:
    """The distinct unordered pairs of nodes that one relationship type joins, and those nodes' degrees.

    `low[i]` and `high[i]` are the ends of edge i. `nodes` are the nodes with an edge, and `degree` is parallel to it.
    """

    def __init__(self, relationships: Relationships, size: int) -> None:
        """Find the distinct pairs among one type's relationships. `size` is the number of nodes in the graph."""
        start, end = relationships.start, relationships.end
        pairs, edge = np.unique(
            np.minimum(start, end).astype(np.int64) * size + np.maximum(start, end), return_inverse=True
        )
        self.low, self.high = (part.astype(start.dtype) for part in np.divmod(pairs, size))
        self._values = relationships.values
        self._side = 2 * edge + (start > end)  # an edge has two sides, one per direction
        degree = np.bincount(self.low, minlength=size) + np.bincount(self.high[self.low != self.high], minlength=size)
        self.nodes = np.flatnonzero(degree).astype(start.dtype)
        self.degree = degree[self.nodes].astype(start.dtype)

    def __len__(self) -> int:
        """Return the number of distinct pairs of nodes that the relationships join, ignoring direction."""
        return len(self.low)

    def weights(self, source: WeightSource | None) -> RelationWeights:
        """Return the nodes' degrees and each relationship's weight, scaled to a mean of 1 per edge.

        `source` names the property that holds the weights or ranks. Without one, the relationships that join the same
        two nodes in the same direction divide a weight of 1 equally.
        """
        parallel = np.bincount(self._side, minlength=2 * len(self))
        mutual = parallel[self._side ^ 1] > 0
        values = _raw_weights(self._values, source)
        if values is None:
            weight = 1.0 / parallel[self._side]
        else:
            values = values / (values.max() or 1.0)  # so that the sum cannot overflow
            mean = _order_independent_sum(np.where(mutual, values / 2, values)) / len(self)
            weight = values / (mean or 1.0)
        return RelationWeights(self.nodes, self.degree, weight, mutual)


def _raw_weights(values: Floats | None, source: WeightSource | None) -> Floats | None:
    """Convert each relationship's property value to an unscaled weight, where a rank r counts as 1 / r.

    A missing value (NaN) gets the mean of the others. Return None if no weight property is set, or it has no values.
    """
    if source is None or values is None or np.isnan(values).all():
        return None
    if source.kind == "rank":
        values = 1.0 / values
    missing = np.isnan(values)
    return (
        np.where(missing, _order_independent_sum(values[~missing]) / np.count_nonzero(~missing), values)
        if missing.any()
        else values
    )


def _order_independent_sum(values: Floats) -> float:
    """Sum floats in sorted order, so that the same graph gives the same bits and stored weights need no rewriting."""
    return float(np.sort(values).sum())
