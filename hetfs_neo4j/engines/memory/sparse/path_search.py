"""Finding the meta-paths that some tour takes between two nodes.

The search goes out from the source one step at a time, and keeps only the nodes from which the target can still be
reached in the steps that are left. So it visits the paths that the data has, which are far fewer than those that the
schema allows. Where there are still too many, it is a beam search: it keeps the paths along which a random walk is
likeliest to arrive. Its work is then linear in the number of relationship types.
"""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ....model.metapath import MetaPath, Step
from ....model.schema import Labels
from ....support.deadline import check_time
from ..index.arrays import Index
from ..kernels.layout import Array
from .matrices import degrees, edges_from


class JoiningPaths(NamedTuple):
    """The paths that a search found, each with its number of tours, and whether these are all that exist."""

    tours: dict[MetaPath, int]
    complete: bool


class _Walks(NamedTuple):
    """Paths from the source that end at the same labels. Both matrices have a row per path and a column per node."""

    paths: list[tuple[Step, ...]]
    tours: sparse.csr_array
    chances: sparse.csr_array  # that a random walk along the path stands at the node

    def take(self, rows: Array) -> "_Walks":
        """Return only the paths at the indices `rows`, with their rows of `tours` and `chances`."""
        return _Walks([self.paths[row] for row in rows.tolist()], self.tours[rows], self.chances[rows])


def find_joining_paths(
    index: Index, source: int, target: int, labels: tuple[str, str], max_steps: int, beam: int
) -> JoiningPaths:
    """Find the meta-paths of up to `max_steps` steps along which some tour joins `source` to `target`.

    `labels` are the labels that the paths start and end at. At most `beam` paths of each length are kept, finished or
    not.
    """
    schema = index.catalog.schema
    start, end = labels
    steps_from = cache(schema.disjoint_steps)
    prospects = _prospects(index, target, max_steps)
    beside_target, anywhere = prospects[1] > 0, np.ones(len(index), bool)

    def last_steps(here: Labels) -> list[Step]:
        """Return the steps that could end a path, from nodes with the labels `here` to the target's label.

        There is one for each relationship type that those labels have.
        """
        types = sorted({step.type for step in steps_from(here)})
        return [Step((kind,), schema.direction(here, kind, (end,)), (end,)) for kind in types]

    at_source = sparse.csr_array(([1.0], [source], [0, 1]), shape=(1, len(index)))
    frontier: dict[Labels, _Walks] = {(start,): _Walks([()], at_source, at_source)}
    tours: dict[MetaPath, int] = {}
    complete = True
    for steps_left in reversed(range(max_steps)):
        finished = [(here, last_steps(here)) for here in frontier]
        arrived, all_arrived = _advance(index, frontier, finished, beside_target, prospects[0], beam)
        for walks in arrived.values():
            counts = walks.tours.sum(axis=1).tolist()
            tours.update((MetaPath(start, path), int(count)) for path, count in zip(walks.paths, counts, strict=True))
        complete = complete and all_arrived
        if steps_left:
            onward = [(here, steps_from(here)) for here in frontier]
            frontier, all_kept = _advance(index, frontier, onward, anywhere, prospects[steps_left], beam)
            complete = complete and all_kept
    return JoiningPaths(tours, complete)


def _advance(
    index: Index,
    frontier: dict[Labels, _Walks],
    steps: list[tuple[Labels, list[Step]]],
    may_leave: Array,
    prospect: Array,
    beam: int,
) -> tuple[dict[Labels, _Walks], bool]:
    """Extend each group of paths by each of its steps, from the nodes flagged in `may_leave`.

    `prospect` is each node's chance of getting on to the target in time, and nodes with none are dropped. Return the
    `beam` likeliest of the longer paths, grouped by their last labels, and whether that is all of them.
    """
    extensions: list[_Walks] = []
    total = held = 0
    for here, group_steps in steps:
        walks = frontier[here]
        nodes = np.unique(walks.tours.indices)
        nodes = nodes[may_leave[nodes]]
        narrowed = _Walks(walks.paths, walks.tours[:, nodes], walks.chances[:, nodes])
        for step in group_steps:
            check_time()
            if extended := _extend(index, narrowed, nodes, step, prospect):
                extensions.append(extended)
                total += len(extended.paths)
                held += len(extended.paths)
            if held > 8 * beam:  # so that memory stays bounded
                extensions = _likeliest(extensions, prospect, beam)
                held = beam
    return {walks.paths[0][-1].labels: walks for walks in _likeliest(extensions, prospect, beam)}, total <= beam


def _extend(index: Index, walks: _Walks, nodes: Array, step: Step, prospect: Array) -> _Walks | None:
    """Append a step to each path in `walks`, and return those that still lead somewhere, or None if no edge does.

    The matrices of `walks` have a column for each of `nodes`. `prospect` is each node's chance of getting on to the
    target, and edges to nodes with no chance are dropped.
    """
    near, far, _ = edges_from(index, nodes, step, weighted=False)
    useful = prospect[far] > 0
    if not useful.any():
        return None
    rows = np.searchsorted(nodes, near)
    choices = np.bincount(rows)
    cells, shape = (rows[useful], far[useful]), (len(nodes), len(index))
    tours = walks.tours @ sparse.csr_array((np.ones(len(cells[0])), cells), shape=shape)
    chances = walks.chances @ sparse.csr_array((1 / choices[cells[0]], cells), shape=shape)
    alive = np.flatnonzero(np.diff(tours.indptr))
    return _Walks([(*walks.paths[row], step) for row in alive.tolist()], tours[alive], chances[alive])


def _likeliest(extensions: list[_Walks], prospect: Array, beam: int) -> list[_Walks]:
    """Keep the `beam` paths that are likeliest to arrive at the target, grouped by the labels they end at.

    `prospect` is each node's chance of getting on to the target in the steps that are left.
    """
    if not extensions:
        return []
    chances = np.concatenate([walks.chances @ prospect for walks in extensions])
    is_kept = np.zeros(len(chances), bool)
    is_kept[np.argsort(-chances, kind="stable")[:beam]] = True
    boundaries = np.cumsum([len(walks.paths) for walks in extensions])[:-1]
    by_labels: dict[Labels, list[_Walks]] = defaultdict(list)
    for walks, flags in zip(extensions, np.split(is_kept, boundaries), strict=True):
        if flags.any():
            by_labels[walks.paths[0][-1].labels].append(walks.take(np.flatnonzero(flags)))
    return [
        _Walks(
            [path for walks in group for path in walks.paths],
            sparse.vstack([walks.tours for walks in group], format="csr"),
            sparse.vstack([walks.chances for walks in group], format="csr"),
        )
        for group in by_labels.values()
    ]


def _prospects(index: Index, target: int, max_steps: int) -> list[Array]:
    """Return, for 0 to `max_steps` - 1 steps, each node's chance of reaching `target` in at most that many steps.

    The walk takes the most promising type at each node, and a random edge of it. A chance of 0 means that the target
    is out of reach. For the most steps, which would cost most to compute, every node gets 1.
    """
    prospects = [(np.arange(len(index)) == target).astype(float)]
    labels = tuple(index.catalog.schema.labels)
    for _ in range(max_steps - 2):
        later = prospects[-1]
        within_reach = np.flatnonzero(later)
        best = later.copy()
        for kind in index.types:
            check_time()
            ends, starts, _ = edges_from(index, within_reach, Step((kind,), "either", labels), weighted=False)
            nodes, node_index = np.unique(starts, return_inverse=True)
            best[nodes] = np.maximum(best[nodes], np.bincount(node_index, later[ends]) / degrees(index, kind, nodes))
        prospects.append(best)
    return [*prospects, np.ones(len(index))]
