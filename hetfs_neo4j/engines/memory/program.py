"""From a plan to the arrays of `layout.Program`."""

import threading
from collections.abc import Hashable, Sequence

import numpy as np

from ...model.options import Options
from ...model.plan import Hop, Plan
from .filtering import admitted, check_conditions
from .index.arrays import Index
from .kernels.layout import COSINE, GATE, HIGH, LOW, MEAN, PAIR, PATH, SPLIT, Array, Program

SELF_SUM_BYTES = 256 * 2**20


class SelfSums:
    """The T(v, v) that `normalize` has needed so far. The least recently used go first when the bytes run out."""

    def __init__(self, budget: int = SELF_SUM_BYTES) -> None:
        self._budget = budget
        self._lock = threading.Lock()
        self._kept: dict[Hashable, Array] = {}

    @property
    def bytes(self) -> int:
        return sum(table.nbytes for table in self._kept.values())

    def table(self, key: Hashable, paths: int, nodes: int) -> Array:
        if 8 * paths * nodes > self._budget:
            return np.zeros((paths, 0))
        with self._lock:
            table = self._kept.pop(key, None)
            self._kept[key] = table = np.zeros((paths, nodes)) if table is None else table
            while self.bytes > self._budget:
                del self._kept[next(iter(self._kept))]
            return table


class Compiler:
    def __init__(self, index: Index) -> None:
        self._index = index
        self._hub_pairs = set(index.graph.hubs[:, PAIR].tolist())
        self._rows: dict[Hop, tuple[list[int], Array, Array]] = {}  # as many as the schema has steps
        self.self_sums = SelfSums()

    def ranking(self, plan: Plan) -> Program:
        """The program of a plan, with nowhere to keep self-sums yet: see `with_self_sums`."""
        options = plan.options
        check_conditions(self._index, options.where, plan.ends)
        routes = [(route.hops, plan.factor(route)) for route in plan.routes]
        plain = (
            (options.content, options.centrality, options.structure) == (1, 1, 1)
            and options.weighted
            and not options.norm
        )
        last = next((hops for hops, _ in routes if plain and self._ends_past_hubs(hops)), [])
        # Sorting puts paths with a common beginning side by side. The one that uses shortlists has to come last.
        numbered = sorted(
            enumerate(routes),
            key=lambda item: (
                item[1][0] is last,
                [([hop] == last[at : at + 1], str(hop)) for at, hop in enumerate(item[1][0])],
            ),
        )
        rows: list[tuple[Hop, int, int, float]] = []
        halves = np.full((len(routes), 2, max((len(hops) // 2 for hops, _ in routes), default=0)), -1, np.int64)
        stack: list[int] = []  # the rows of the inner hops of the path before
        for number, (hops, factor) in numbered:
            shareable = min(len(stack), len(hops) - (2 if hops is last else 1))
            del stack[next((at for at in range(shareable) if rows[stack[at]][0] != hops[at]), shareable) :]
            for depth in range(len(stack), len(hops) - 1):
                stack.append(len(rows))
                rows.append((hops[depth], depth, -1, 0.0))
            rows.append((hops[-1], len(hops) - 1, number, factor))
            halves[number, :, : len(hops) // 2] = stack[: len(hops) // 2]
        tree = len(rows)
        for number, route in enumerate(plan.routes):
            if options.norm and not route.path.is_mirrored:
                inward = route.halves()[1]
                halves[number, 1, : len(inward)] = range(len(rows), len(rows) + len(inward))
                rows += [(hop, depth, -1, 0.0) for depth, hop in enumerate(inward)]
        program = self._program(rows, options, halves, tree, tree - 2 if last else -1)
        return program._replace(admitted=admitted(self._index, options.where, plan.excluded))

    def with_self_sums(self, program: Program, plan: Plan) -> Program:
        if not plan.options.norm:
            return program
        key = (
            tuple((route.path, route.measure, route.weighted, route.scales) for route in plan.routes),
            program.exponents.tobytes(),
        )
        return program._replace(self_sums=self.self_sums.table(key, len(plan.routes), len(self._index)))

    def chain(self, hops: Sequence[Hop], options: Options) -> Program:
        """A program whose hops simply follow one another."""
        rows = [(hop, depth, -1, 0.0) for depth, hop in enumerate(hops)]
        return self._program(rows, options, np.empty((0, 2, 0), np.int64), len(rows), -1)

    def _program(
        self, rows: list[tuple[Hop, int, int, float]], options: Options, halves: Array, tree: int, hub: int
    ) -> Program:
        rows, parts = list(rows), []
        for hop, *_ in rows:  # which grow by the parts of each hop that has alternatives
            parts.append([len(hop.scales), len(rows)])
            rows.extend((part, 0, -1, scale) for part, scale in hop.parts if hop.scales)
        described = [self._described(hop.parts[0][0]) for hop, *_ in rows]
        exponents = (options.content, options.centrality, options.structure)
        table = [
            [row[1], *columns, simple and (exponents == (1, 1, 1) or not row[0].inner), *own, row[2]]
            for row, ((*columns, simple), *_), own in zip(rows, described, parts, strict=True)
        ]
        by_labels = (len(rows), len(self._index.label_sets))
        norm = {None: 0, "cosine": COSINE, "mean": MEAN}[options.norm]
        return Program(
            hops=np.array(table, np.int64).reshape(len(rows), PATH + 1),
            factors=np.array([factor for *_, factor in rows], float),
            allowed=np.array([found[1] for found in described], bool).reshape(by_labels),
            origins=np.array([found[2] for found in described], bool).reshape(by_labels),
            exponents=np.array(exponents, float),
            halves=halves,
            self_sums=np.zeros((len(halves), 0)),
            admitted=np.empty(0, bool),
            settings=np.array(
                [options.min_score, norm, exponents == (1, 1, 1), tree, hub, options.exclude_linked, 0], float
            ),
        )

    def _described(self, hop: Hop) -> tuple[list[int], Array, Array]:
        """A hop's columns from SIDE to SIMPLE, and the label sets that it may reach and leave."""
        if hop not in self._rows:
            index, step = self._index, hop.step
            side, either = self._side(hop), step.direction == "either"
            back = index.graph.sides[[side, side + 1] if either else [side ^ 1]]
            first, last = int(back[:, LOW].min()), int(back[:, HIGH].max())
            allowed = index.fitting(step.labels)
            check = not allowed[index.graph.label_set[first] : index.graph.label_set[last - 1] + 1].all()
            near, far = (GATE if hop.inner == end else SPLIT if hop.split == end else 0 for end in ("near", "far"))
            columns = [side, either, hop.weighted, near, far, check, first, last, not (either or hop.split)]
            self._rows[hop] = columns, allowed, index.fitting(hop.origin)
        return self._rows[hop]

    def _side(self, hop: Hop) -> int:
        return 2 * self._index.types.index(hop.step.type) + (hop.step.direction == "in")

    def _ends_past_hubs(self, hops: Sequence[Hop]) -> bool:
        if len(hops) < 3 or any(hop.step.direction == "either" or hop.scales for hop in hops[-2:]):
            return False
        return self._side(hops[-2]) * len(self._index.graph.sides) + self._side(hops[-1]) in self._hub_pairs
