"""Translating a plan into the arrays of `layout.Program`, which the kernels run."""

import threading
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ...model.options import Options
from ...model.plan import End, Hop, Plan
from .filters import admitted_nodes, check_conditions
from .index.arrays import Index
from .kernels.layout import COSINE, GATE, HIGH, LOW, MEAN, PAIR, PATH, SPLIT, Array, Program

SELF_SUM_BYTES = 256 * 2**20


class SelfSums:
    """A cache of each node's tour sum with itself, which `normalize` divides by.

    It holds a table per set of paths, in at most `budget` bytes. When it is full, the least recently used table goes.
    """

    def __init__(self, budget: int = SELF_SUM_BYTES) -> None:
        """Start an empty cache of each node's tour sum with itself, limited to `budget` bytes."""
        self._budget = budget
        self._lock = threading.Lock()
        self._tables: dict[Hashable, Array] = {}  # the least recently used first

    @property
    def bytes(self) -> int:
        """The memory that the cached tables take."""
        return sum(table.nbytes for table in self._tables.values())

    def table(self, key: Hashable, paths: int, nodes: int) -> Array:
        """Return the cached table of each node's tour sum with itself, with a row per path.

        `key` identifies the paths and their options. A new table is all zero, for the caller to fill in. One that is
        too large to cache gets no columns.
        """
        if 8 * paths * nodes > self._budget:
            return np.zeros((paths, 0))
        with self._lock:
            table = self._tables.pop(key, None)
            if table is None:
                table = np.zeros((paths, nodes))
            self._tables[key] = table
            while self.bytes > self._budget:
                del self._tables[next(iter(self._tables))]
            return table


class _Row(NamedTuple):
    """A hop at its place in a program."""

    hop: Hop
    depth: int  # how many hops come before it on its path
    path: int = -1  # the number of the path that ends with it
    factor: float = 0.0  # what multiplies that path's sums


class _HopLayout(NamedTuple):
    """What a program says of a hop of one type, wherever the hop stands."""

    columns: list[int]  # those of `Program.hops` from SIDE to LAST
    one_plain_side: bool  # it follows one side, and is not divided by a count of neighbours
    allowed: Array
    origins: Array


class ProgramBuilder:
    """Builds the programs for one index, and holds the cache of self-sums that they share."""

    def __init__(self, index: Index) -> None:
        """Set up the translation of plans into programs: the arrays that the kernels run on `index`."""
        self._index = index
        self._hub_pairs = set(index.graph.hubs[:, PAIR].tolist())
        self._layouts: dict[Hop, _HopLayout] = {}  # it cannot outgrow the steps that the schema has
        self.self_sums = SelfSums()

    def ranking(self, plan: Plan) -> Program:
        """Build the program that ranks by a plan, with its filters. `with_self_sums` adds the cache for `normalize`."""
        options = plan.options
        check_conditions(self._index, options.where, plan.ends)
        paths = [route.hops for route in plan.routes]
        hub_path = self._path_for_shortlists(paths, options)
        halves = np.full((len(paths), 2, max((len(hops) // 2 for hops in paths), default=0)), -1, np.int64)
        rows: list[_Row] = []
        prefix: list[int] = []  # the rows of the previous path's hops, all but its last
        for number in _tree_order(paths, hub_path):
            hops = paths[number]
            # A path never shares its last hop, and the path that uses shortlists does not share its last two.
            shareable = min(len(prefix), len(hops) - (2 if number == hub_path else 1))
            shared = next((at for at in range(shareable) if rows[prefix[at]].hop != hops[at]), shareable)
            del prefix[shared:]
            for depth in range(shared, len(hops) - 1):
                prefix.append(len(rows))
                rows.append(_Row(hops[depth], depth))
            rows.append(_Row(hops[-1], len(hops) - 1, number, plan.factor(plan.routes[number])))
            halves[number, :, : len(hops) // 2] = prefix[: len(hops) // 2]
        tree_size = len(rows)
        for number, route in enumerate(plan.routes):
            if options.norm and not route.path.is_mirrored:  # the half from the far end needs rows of its own
                inward = route.halves()[1]
                halves[number, 1, : len(inward)] = range(len(rows), len(rows) + len(inward))
                rows += [_Row(hop, depth) for depth, hop in enumerate(inward)]
        program = self._program(rows, options, halves, tree_size, -1 if hub_path is None else tree_size - 2)
        return program._replace(admitted=admitted_nodes(self._index, options.where, plan.excluded))

    def with_self_sums(self, program: Program, plan: Plan) -> Program:
        """Return the program with its cache of each node's tour sum with itself, if the plan normalises."""
        if not plan.options.norm:
            return program
        key = (
            tuple((route.path, route.measure, route.weighted, route.scales) for route in plan.routes),
            program.exponents.tobytes(),
        )
        return program._replace(self_sums=self.self_sums.table(key, len(plan.routes), len(self._index)))

    def chain(self, hops: Sequence[Hop], options: Options) -> Program:
        """Build a program whose hops simply follow one another, for a walk that ranks nothing."""
        rows = [_Row(hop, depth) for depth, hop in enumerate(hops)]
        return self._program(rows, options, np.empty((0, 2, 0), np.int64), len(rows), -1)

    def _program(self, rows: list[_Row], options: Options, halves: Array, tree_size: int, hub_hop: int) -> Program:
        """Pack hops into a `Program`, the arrays that the kernels run, as yet without filters or a cache.

        The first `tree_size` of the `rows` are the paths' hops, merged where paths begin alike. For `normalize`,
        `halves` lists the rows from each end of a path to its middle. `hub_hop` is the row from which a hub's
        precomputed best targets may be used, or -1. A hop with several types gets an extra row for each.
        """
        rows = list(rows)
        exponents = (options.content, options.centrality, options.structure)
        table, layouts = [], []
        for row in rows:  # the loop also visits the rows that it appends
            layout = self._layout(row.hop.parts[0][0])
            simple = layout.one_plain_side and (exponents == (1, 1, 1) or not row.hop.inner)
            table.append([row.depth, *layout.columns, simple, len(row.hop.scales), len(rows), row.path])
            layouts.append(layout)
            if row.hop.scales:
                rows += [_Row(part, 0, factor=scale) for part, scale in row.hop.parts]
        by_label_set = (len(rows), len(self._index.label_sets))
        norm = {None: 0, "cosine": COSINE, "mean": MEAN}[options.norm]
        settings = [options.min_score, norm, exponents == (1, 1, 1), tree_size, hub_hop, options.exclude_linked, 0]
        return Program(
            hops=np.array(table, np.int64).reshape(len(rows), PATH + 1),
            factors=np.array([row.factor for row in rows], float),
            allowed=np.array([layout.allowed for layout in layouts], bool).reshape(by_label_set),
            origins=np.array([layout.origins for layout in layouts], bool).reshape(by_label_set),
            exponents=np.array(exponents, float),
            halves=halves,
            self_sums=np.zeros((len(halves), 0)),
            admitted=np.empty(0, bool),
            settings=np.array(settings, float),
        )

    def _layout(self, hop: Hop) -> _HopLayout:
        """Return how the kernels follow a hop of one type: its direction, factors and labels. It is cached."""
        if hop not in self._layouts:
            graph = self._index.graph
            side, either = self._side(hop), hop.step.direction == "either"
            # The nodes that a side can reach are those that have rows on the opposite side.
            opposite = graph.sides[[side, side + 1] if either else [side ^ 1]]
            first, last = int(opposite[:, LOW].min()), int(opposite[:, HIGH].max())
            allowed = self._index.label_sets_with(hop.step.labels)
            check = not allowed[graph.label_set[first] : graph.label_set[last - 1] + 1].all()
            columns = [side, either, hop.weighted, _factor_at(hop, "near"), _factor_at(hop, "far"), check, first, last]
            self._layouts[hop] = _HopLayout(
                columns, not (either or hop.split), allowed, self._index.label_sets_with(hop.origin)
            )
        return self._layouts[hop]

    def _side(self, hop: Hop) -> int:
        """Return the row of `Graph.sides` that locates the edges of a hop's type and direction.

        A hop with no arrow gets the row of the outgoing edges.
        """
        return 2 * self._index.types.index(hop.step.type) + (hop.step.direction == "in")

    def _path_for_shortlists(self, paths: Sequence[Sequence[Hop]], options: Options) -> int | None:
        """Return the position of the first path whose last two hops can use shortlists, or None.

        A shortlist holds the precomputed best targets two hops from a hub (a node with many edges). The path needs at
        least three hops, and shortlists for its last two. Shortlists are valid only with edge weights, exponents of 1,
        and no normalising.
        """
        if (options.content, options.centrality, options.structure) != (1, 1, 1):
            return None
        if not options.weighted or options.norm:
            return None
        for number, hops in enumerate(paths):
            if len(hops) < 3 or any(hop.step.direction == "either" or hop.scales for hop in hops[-2:]):
                continue
            if self._side(hops[-2]) * len(self._index.graph.sides) + self._side(hops[-1]) in self._hub_pairs:
                return number
        return None


def _tree_order(paths: Sequence[list[Hop]], last: int | None) -> list[int]:
    """Return the paths' numbers, ordered so that paths that begin alike are adjacent, and path `last` is last."""
    last_hops = [] if last is None else paths[last]

    def sort_key(number: int) -> tuple[bool, list[tuple[bool, str]]]:
        """Sort by the hops' text, but at each depth put the branch that the last path takes behind the others."""
        return number == last, [([hop] == last_hops[at : at + 1], str(hop)) for at, hop in enumerate(paths[number])]

    return sorted(range(len(paths)), key=sort_key)


def _factor_at(hop: Hop, end: End) -> int:
    """Return the code of the factor that a hop takes from the node at one of its ends.

    That is GATE for content × centrality / degree, SPLIT for 1 / the number of neighbours, or 0 for none.
    """
    if hop.inner == end:
        return GATE
    return SPLIT if hop.split == end else 0
