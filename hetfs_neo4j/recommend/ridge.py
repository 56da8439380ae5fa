"""The ridge regression of a source's links on those of all other sources.

The symbols R, N, D and λ are those of docs/internals/recommend.md.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..engines.memory.kernels.layout import Array
from ..engines.memory.sparse.linear_algebra import Product, solve
from .link_matrices import degree_power

DAMPING = 0.2  # the exponent of both degrees in N
_PROBES = 32  # random vectors, from which a path's sums of squares are estimated


class Ridge:
    """A solver for the link matrix R, given as one matrix per step of the goal. Their product is never built.

    `target_degrees` holds the column sums of R: each target's number of links.
    """

    def __init__(self, steps: Sequence[sparse.csr_array]) -> None:
        """Set up the regression on the source-by-target link matrix, which is the product of the matrices `steps`.

        It computes the scaling by degrees, the sparse products that `fit` applies, and the noise level that scales the
        penalty.
        """
        transposed = [sparse.csr_array(step.T) for step in steps]
        self._to_sources = [Product(step) for step in steps[::-1]]
        source_degrees = apply_products(self._to_sources, np.ones((steps[-1].shape[1], 1)), False)[:, 0]
        to_targets = [Product(step) for step in transposed]
        self.target_degrees = apply_products(to_targets, np.ones((steps[0].shape[0], 1)), False)[:, 0]
        self._source_scale = degree_power(source_degrees, 2 * DAMPING)
        self._target_scale = degree_power(self.target_degrees, -2 * DAMPING)
        self._to_targets = [*map(Product, transposed[:-1]), Product(transposed[-1], self._target_scale)]

        # The Gram matrix R Dₜ^-0.4 Rᵀ, as products to apply in turn, plus a diagonal.
        self._gram = [*self._to_targets, *self._to_sources]
        self._gram_diagonal = np.zeros(len(source_degrees))
        if len(steps) == 1:  # a target with one link, as most have, adds only to its source's diagonal entry
            is_shared = np.diff(transposed[0].indptr) > 1
            shared = transposed[0][is_shared]
            self._gram = [Product(shared, self._target_scale[is_shared]), Product(sparse.csr_array(shared.T))]
            self._gram_diagonal = transposed[0][~is_shared].power(2).T @ self._target_scale[~is_shared]

        by_source = _row_sums_of_squares(steps, 1 / self._source_scale, self._target_scale)
        by_target = _row_sums_of_squares(transposed[::-1], self._target_scale, 1 / self._source_scale)
        self._noise = noise_level(by_source, by_target)

    def fit(self, links: Array, penalty: float, use_kernels: bool) -> Array:
        """Fit each column of `links` as a ridge regression on all sources' links, and return a value per target.

        `links` has a row per target and a column per source, and is overwritten. The ridge's λ is `penalty` times the
        noise level. The fitted values come times each target's degree to the power -DAMPING, which makes the map linear
        and symmetric. The sources' scaling is moved into λ, so that the products only add up rows of zeros and ones.
        """
        links *= self._target_scale[:, np.newaxis]
        source_weights = solve(
            lambda x: apply_products(self._gram, x, use_kernels),
            penalty * self._noise * self._source_scale + self._gram_diagonal,
            apply_products(self._to_sources, links, use_kernels),
            use_kernels,
        )
        return apply_products(self._to_targets, source_weights, use_kernels)


def noise_level(by_row: Array, by_column: Array) -> float:
    """Return the largest eigenvalue that N Nᵀ would have if N's entries lay at random, given their sums of squares.

    That is the edge of the Marchenko-Pastur law.
    """
    total = by_row.sum()
    return float((np.linalg.norm(by_row) + np.linalg.norm(by_column)) ** 2 / total) if total else 1.0


def _row_sums_of_squares(factors: Sequence[sparse.csr_array], row_scale: Array, column_scale: Array) -> Array:
    """Return, for the product of `factors`, each row's sum of squared entries, scaled by row and by column.

    It is exact for one factor. For several it is estimated with random vectors, so that the product is never built.
    """
    if len(factors) == 1:
        return np.asarray(row_scale * (factors[0].power(2) @ column_scale))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(column_scale), _PROBES))
    probes = signs * np.sqrt(column_scale)[:, np.newaxis]
    probed = apply_products([Product(factor) for factor in factors[::-1]], probes, False)
    return np.asarray(row_scale * np.mean(probed**2, axis=1))


def apply_products(products: Sequence[Product], block: Array, use_kernels: bool) -> Array:
    """Multiply a dense block by each sparse product in turn, with compiled kernels or with SciPy."""
    for product in products:
        block = product(block, use_kernels)
    return block
