"""The kernels that score and rank from one source."""

import math

from .hubs import best_through_hubs, move_hubs_last
from .jit import inlined, inner, kernel
from .layout import (
    DEPTH,
    HUB_HOP,
    MEAN,
    NORM,
    PARTS,
    PATH,
    STOP,
    TREE,
    UNLINKED,
    Graph,
    Program,
    Scratch,
)
from .push import add_to_sum, advance, edge_at, edge_range, push, self_sum
from .selection import select


@inlined
def _cached_self_sum(graph: Graph, program: Program, scratch: Scratch, path: int, node: int, top: int) -> float:
    """Return the tour sum with itself of a node at the end of path number `path`, for normalising.

    It is cached in `program.self_sums`, where racing threads store the same value. Computing it overwrites
    `scratch.nodes` and `scratch.values` from position `top` on.
    """
    cached = program.self_sums.shape[1] > 0
    total: float = program.self_sums[path, node] if cached else 0.0
    if total == 0:
        total = self_sum(graph, program, scratch, program.halves[path, 1], node, top)
        if cached:
            program.self_sums[path, node] = total
    return total


@inlined
def set_blocked(graph: Graph, program: Program, scratch: Scratch, source: int, blocked: bool) -> None:
    """Set or clear a source's flag in `scratch.blocked`, which keeps it out of its own ranking.

    Under `exclude_linked` (the UNLINKED setting), the flags of all its neighbours are set or cleared too.
    """
    scratch.blocked[source] = blocked
    for side in range(len(graph.sides) if program.settings[UNLINKED] else 0):
        begin, end = edge_range(graph, side, source)
        for at in range(begin, end):
            scratch.blocked[edge_at(graph, side, at)[0]] = blocked


@inlined
def push_last_hop(
    graph: Graph, program: Program, scratch: Scratch, hop: int, begin: int, end: int, factor: float, touched: int
) -> int:
    """Take a path's last hop from `scratch.nodes[begin:end]`, and add the scores to `scratch.totals`.

    They are multiplied by `factor`. `touched` is the length of `scratch.touched`, the list of the nodes that have a
    score, and the new length is returned.
    """
    return push(
        graph, program, scratch, hop, begin, end, factor, scratch.totals, scratch.touched, touched, touched == 0
    )


@inlined
def _run_tree(
    graph: Graph, program: Program, scratch: Scratch, source: int, share: float, touched: int, stop: int
) -> int:
    """Walk the program's paths from a source, and add their scores, times the weight `share`, to `scratch.totals`.

    Only the first `stop` hops of the tree of paths are run. `touched` is the length of `scratch.touched`, and the new
    length is returned. The hops are in depth-first order, so the nodes that a hop starts from are still in
    `scratch.nodes`, at the `bounds` of its depth.
    """
    bounds = scratch.bounds
    scratch.nodes[0], scratch.values[0] = source, 1.0
    bounds[0], bounds[1] = 0, 1
    for hop in range(stop):
        depth, path = program.hops[hop, DEPTH], program.hops[hop, PATH]
        begin, end = bounds[depth], bounds[depth + 1]
        factor = program.factors[hop] * share
        if path < 0:  # no path ends here
            bounds[depth + 2] = advance(graph, program, scratch, hop, begin, end)
        elif not program.settings[NORM] and not program.hops[hop, PARTS]:
            touched = push_last_hop(graph, program, scratch, hop, begin, end, factor, touched)
        else:  # each node's sum along the path has to be complete before it is added to the total
            top = advance(graph, program, scratch, hop, begin, end)
            source_sum = target_sum = 1.0
            if program.settings[NORM]:
                source_sum = self_sum(graph, program, scratch, program.halves[path, 0], source, top)
            for i in range(end, top):
                node = scratch.nodes[i]
                if program.settings[NORM] and not program.settings[STOP]:
                    target_sum = _cached_self_sum(graph, program, scratch, path, node, top)
                norm = (
                    (source_sum + target_sum) / 2
                    if program.settings[NORM] == MEAN
                    else math.sqrt(source_sum) * math.sqrt(target_sum)
                )
                touched = add_to_sum(scratch.totals, scratch.touched, touched, node, factor * scratch.values[i] / norm)
    return touched


@inner
def _push_last_two_hops(
    graph: Graph, program: Program, scratch: Scratch, hop: int, begin: int, end: int, touched: int
) -> int:
    """Walk a path's last two hops, `hop` and `hop + 1`, and add the scores to `scratch.totals`.

    The walk starts at the frontier `scratch.nodes[begin:end]`, and overwrites `scratch.nodes` and `scratch.values` from
    `end` on. `touched` is the length of `scratch.touched`, the list of the nodes that have a score, and the new length
    is returned.
    """
    top = advance(graph, program, scratch, hop, begin, end)
    return push_last_hop(graph, program, scratch, hop + 1, end, top, program.factors[hop + 1], touched)


@kernel
def rank_one(graph: Graph, program: Program, scratch: Scratch, source: int, k: int) -> int:
    """Rank from one source, and leave the best k nodes in `scratch.best` and `scratch.scores`.

    Returns their number, or OVERFLOW. Where the last path's final two hops start at high-degree nodes, it first tries
    those hubs' shortlists (precomputed lists of their best targets) instead of walking all their edges.
    """
    hop = int(program.settings[HUB_HOP]) if k < graph.hub_nodes.shape[1] else -1
    set_blocked(graph, program, scratch, source, True)
    touched = _run_tree(graph, program, scratch, source, 1.0, 0, hop if hop >= 0 else int(program.settings[TREE]))
    size = -1  # the number of nodes that the shortlists have chosen, or -1 while `select` has to choose
    if hop >= 0:
        depth = program.hops[hop, DEPTH]
        begin, end = scratch.bounds[depth], scratch.bounds[depth + 1]
        first_hub = move_hubs_last(graph, program, scratch, hop, begin, end)
        # The other nodes are pushed from a copy behind the hubs, which have to stay on the stack.
        for i in range(first_hub - begin):
            scratch.nodes[end + i], scratch.values[end + i] = scratch.nodes[begin + i], scratch.values[begin + i]
        touched = _push_last_two_hops(graph, program, scratch, hop, end, end + first_hub - begin, touched)
        if first_hub < end:
            size = best_through_hubs(graph, program, scratch, hop, first_hub, end, touched, k)
            if size < 0:
                touched = _push_last_two_hops(graph, program, scratch, hop, first_hub, end, touched)
    size = select(graph, program, scratch, touched, size, k)
    set_blocked(graph, program, scratch, source, False)
    return size


@kernel
def add_scores(graph: Graph, program: Program, scratch: Scratch, source: int, share: float, touched: int) -> int:
    """Add every node's score from a source, times the source's weight `share`, to `scratch.totals`.

    `touched` is the length of `scratch.touched`, the list of the nodes that have a score, and the new length is
    returned. `share` must not be negative, and the caller has to clear the totals.
    """
    return _run_tree(graph, program, scratch, source, share, touched, int(program.settings[TREE]))
