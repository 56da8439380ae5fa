"""How far the other relationship types between sources and targets go together with the goal.

A walk over all types starts at the source's neighbours, so it scores a directly linked target highest, whether the
link says "viewed" or "disliked". Such a score is therefore cut back to what the graph's own links support.
"""

from collections.abc import Iterable
from functools import reduce
from operator import matmul
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..engines.memory.kernels.layout import Array
from ..model.metapath import MetaPath
from ..support.deadline import check_time
from .goals import target_labels_of
from .link_matrices import LinkMatrices

_MAX_PATH_SOURCES = 1000  # for a goal of several steps, each type's agreement is estimated from this many sources
_CELLS_PER_BLOCK = 4_000_000


class LinkKind(NamedTuple):
    """A relationship type, and whether it leads out of the source or into it."""

    type: str
    outgoing: bool


class TypeAgreement:
    """The agreement with a goal, from 0 to 1, of each other kind of direct link from a source to a target.

    It is 0 if the pairs that such links join meet the goal no more often than chance, and 1 if they all meet it. Where
    several kinds join one pair, the rarest decides: of "viewed" and "disliked", the second says more.
    """

    def __init__(self, matrices: LinkMatrices, goal: MetaPath) -> None:
        """Measure how well each other relationship type from sources to targets predicts `goal`.

        `goal` is the relationship type or path to recommend. Each direction of a type is measured separately.
        """
        self._goal = goal
        pairs = _direct_links(matrices, goal)
        rarest_first = sorted(pairs, key=lambda kind: (len(pairs[kind][0]), kind))
        self._ranks = {kind: rank for rank, kind in enumerate(rarest_first)}
        steps = matrices.path_matrices(goal, False) if pairs else []
        self._agreements = np.array([_agreement(steps, *pairs[kind]) for kind in rarest_first])

        # Each linked pair, as a row and a column, holds 1 + the rank of its rarest kind.
        shape = len(matrices.nodes((goal.start,))), len(matrices.nodes(target_labels_of(goal)))
        cells = np.concatenate(
            [np.empty(0, int), *(pairs[kind][0] * shape[1] + pairs[kind][1] for kind in rarest_first)]
        )
        ranks = np.repeat(np.arange(len(rarest_first)), [len(pairs[kind][0]) for kind in rarest_first])
        cells, first = np.unique(cells, return_index=True)
        self._rank_matrix = sparse.csr_array((ranks[first] + 1, np.divmod(cells, max(shape[1], 1))), shape=shape)

    def __bool__(self) -> bool:
        """Return whether the snapshot has any link of another type from a source to a target."""
        return bool(self._ranks)

    def of_sources(self, rows: Array) -> tuple[Array, Array, Array]:
        """Return the targets that some sources are linked to by other types than the one to recommend.

        `rows` are the sources' rows in the link matrix. The result is three parallel arrays: an index into `rows`, the
        target's column, and how well that link's type predicts the one to recommend (its agreement, from 0 to 1).
        """
        links = sparse.coo_array(self._rank_matrix[rows])
        return links.row, links.col, self._agreements[links.data - 1]

    def of_kinds(self, kinds: Iterable[LinkKind]) -> float | None:
        """Return how well the links between one source and one target predict the link to recommend, from 0 to 1.

        `kinds` are those links' types and directions. The rarest decides, and one that was never measured gives 0.
        Return None if all have the very type that is recommended.
        """
        ranks = [self._ranks.get(kind, -1) for kind in kinds if {kind.type} != self._goal.types]
        if not ranks:
            return None
        return float(self._agreements[min(ranks)]) if min(ranks) >= 0 else 0.0


def cached_agreement(matrices: LinkMatrices, goal: MetaPath) -> TypeAgreement:
    """Return the `TypeAgreement` that says how well other relationship types predict the path `goal`.

    It is measured on first use, and then cached in `matrices`.
    """
    return matrices.cached(("agreement", goal), lambda: TypeAgreement(matrices, goal))


def limit_direct_links(rows: Array, sources: Array, columns: Array, agreements: Array) -> Array:
    """Scale down, in place, the scores of targets that another relationship type links to their source.

    Link i has its score, about 1, at `rows[sources[i], columns[i]]`. Its agreement a = `agreements[i]` says how well
    its type predicts the one to recommend. The score is multiplied by min(1, a / (1 - a) × the norm of the row's
    unlinked scores), so at a = 0.5 the target weighs as much as all unlinked targets together. Return each link's
    multiplier.
    """
    scores = rows[sources, columns]
    rows[sources, columns] = 0
    others = np.sqrt(np.einsum("ij,ij->i", rows, rows))[sources]
    others[others == 0] = 1
    factors = np.ones(len(scores))
    np.divide(agreements * others, 1 - agreements, out=factors, where=agreements * others < 1 - agreements)
    rows[sources, columns] = scores * factors
    return factors


def _direct_links(matrices: LinkMatrices, goal: MetaPath) -> dict[LinkKind, tuple[Array, Array]]:
    """Return the source and target pairs that each other relationship type joins, by type and direction.

    `goal` is the path to recommend, whose own type is left out. The pairs are (rows, columns) of its link matrix.
    """
    source_positions = matrices.positions((goal.start,))
    target_positions = matrices.positions(target_labels_of(goal))
    pairs = {}
    for name in matrices.index.types:
        if {name} == goal.types:
            continue
        starts, stops = matrices.edges(name)
        for outgoing, sources, targets in ((True, starts, stops), (False, stops, starts)):
            rows, columns = source_positions[sources], target_positions[targets]
            is_direct = (rows >= 0) & (columns >= 0) & (sources != targets)
            if is_direct.any():
                pairs[LinkKind(name, outgoing)] = rows[is_direct], columns[is_direct]
    return pairs


def _agreement(steps: list[sparse.csr_array], rows: Array, columns: Array) -> float:
    """Return how much more often than chance some pairs are also joined by the path to recommend, from 0 to 1.

    That is (observed - chance) / (1 - chance). `steps` are the path's matrices, and `rows` and `columns` the pairs'
    sources and targets. Chance is the fraction of all targets that a pair's source reaches by the path.
    """
    target_count = steps[-1].shape[1]
    sources = np.unique(rows)
    blocks = [sources]
    if len(steps) > 1:  # a path's rows may be dense, so they are sampled, and computed a few at a time
        sources = np.sort(np.random.default_rng(0).permutation(sources)[:_MAX_PATH_SOURCES])
        size = max(1, _CELLS_PER_BLOCK // target_count)
        blocks = [sources[start : start + size] for start in range(0, len(sources), size)]
    total, observed, by_chance = 0, 0, 0.0
    for block in blocks:
        check_time()
        reached = reduce(matmul, steps[1:], steps[0][block])
        inside = np.isin(rows, block)
        block_rows = np.searchsorted(block, rows[inside])
        total += len(block_rows)
        observed += int(np.count_nonzero(reached[block_rows, columns[inside]]))
        by_chance += np.diff(reached.indptr)[block_rows].sum() / target_count
    return max(observed - by_chance, 0) / (total - by_chance) if total > by_chance else 0.0
