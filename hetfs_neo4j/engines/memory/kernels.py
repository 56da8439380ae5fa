"""The kernels that Python calls: whole rankings, and single walks."""

import math

from .hubs import best_through_hubs, hubs_last
from .layout import DEPTH, HUB_HOP, NORMALIZE, PATH, Array, Graph, Program, Scratch, inlined, kernel, unsigned
from .push import advance, follow, push, self_sum
from .selection import entry_bar, offer, put_in_order

OVERFLOW = -1


@inlined
def _spread(
    graph: Graph, program: Program, scratch: Scratch, source: int, share: float, touched: int, stop: int
) -> int:
    """Add a source's sums over the first `stop` hops to `totals`. Gives the number of nodes that have one."""
    bounds = scratch.bounds
    scratch.nodes[0], scratch.values[0] = source, 1.0
    bounds[0], bounds[1] = 0, 1
    for hop in range(stop):
        depth, path = program.hops[hop, DEPTH], program.hops[hop, PATH]
        begin, end = bounds[depth], bounds[depth + 1]
        factor = program.factors[hop] * share
        if path < 0:
            bounds[depth + 2] = advance(graph, program, scratch, hop, begin, end)
        elif not program.settings[NORMALIZE]:
            nodes, values = scratch.nodes[begin:end], scratch.values[begin:end]
            touched = push(graph, program, hop, nodes, values, factor, scratch.totals, scratch.touched, touched)
        else:
            top = advance(graph, program, scratch, hop, begin, end)
            own = math.sqrt(self_sum(graph, program, scratch, path, source, top))
            for i in range(end, top):
                node = scratch.nodes[i]
                other = math.sqrt(self_sum(graph, program, scratch, path, node, top))
                part = factor * scratch.values[i] / (own * other)
                scratch.touched[touched] = node
                touched += (scratch.totals[node] == 0) & (part != 0)
                scratch.totals[node] += part
    return touched


@kernel
def _two_hops(graph: Graph, program: Program, scratch: Scratch, hop: int, begin: int, end: int, touched: int) -> int:
    """Finish the last path from the frontier at [begin, end). It overwrites the stack behind that."""
    top = advance(graph, program, scratch, hop, begin, end)
    nodes, values, factor = scratch.nodes[end:top], scratch.values[end:top], program.factors[hop + 1]
    return push(graph, program, hop + 1, nodes, values, factor, scratch.totals, scratch.touched, touched)


@inlined
def _select(graph: Graph, program: Program, scratch: Scratch, touched: int, size: int, k: int) -> int:
    """Clear `totals`, choosing the best of them unless the heap already has a `size`."""
    choose, finite = size < 0, True
    size = max(size, 0)
    bar = entry_bar(program, scratch, size, k) if choose else math.inf
    for i in range(touched):
        node = scratch.touched[i]
        score = scratch.totals[unsigned(node)]
        scratch.totals[unsigned(node)] = 0
        if not score < bar and not scratch.blocked[node]:
            if score < math.inf:
                size = offer(graph, scratch, size, k, node, score)
                bar = entry_bar(program, scratch, size, k)
            else:
                finite = False
    put_in_order(graph, scratch, size, k)
    return size if finite and (size == 0 or scratch.scores[0] < math.inf) else OVERFLOW


@kernel
def rank_one(graph: Graph, program: Program, scratch: Scratch, source: int, k: int) -> int:
    """Leave the best nodes from one source in `best` and `scores`, and give their number."""
    hop = int(program.settings[HUB_HOP]) if k < graph.hub_nodes.shape[1] else -1
    was_blocked = scratch.blocked[source]
    scratch.blocked[source] = True
    touched = _spread(graph, program, scratch, source, 1.0, 0, hop if hop >= 0 else len(program.hops))
    size = -1
    if hop >= 0:
        depth = program.hops[hop, DEPTH]
        begin, end = scratch.bounds[depth], scratch.bounds[depth + 1]
        first_hub = hubs_last(graph, program, scratch, hop, begin, end)
        # The other nodes are pushed from a copy behind the hubs, which have to stay on the stack.
        for i in range(first_hub - begin):
            scratch.nodes[end + i], scratch.values[end + i] = scratch.nodes[begin + i], scratch.values[begin + i]
        touched = _two_hops(graph, program, scratch, hop, end, end + first_hub - begin, touched)
        if first_hub < end:
            size = best_through_hubs(graph, program, scratch, hop, first_hub, end, touched, k)
            if size < 0:
                touched = _two_hops(graph, program, scratch, hop, first_hub, end, touched)
    size = _select(graph, program, scratch, touched, size, k)
    scratch.blocked[source] = was_blocked
    return size


@kernel
def rank_mean(graph: Graph, program: Program, scratch: Scratch, sources: Array, k: int) -> int:
    """Like `rank_one`, by the mean score from several sources."""
    touched = 0
    for source in sources:
        touched = _spread(graph, program, scratch, source, 1 / len(sources), touched, len(program.hops))
    for source in sources:
        scratch.totals[source] = 0
    return _select(graph, program, scratch, touched, -1, k)


@kernel
def rank_each(
    graph: Graph, program: Program, scratch: Scratch, sources: Array, k: int, sizes: Array, nodes: Array, scores: Array
) -> int:
    """A ranking per source, one behind the other in `nodes` and `scores`. Gives their whole length."""
    at = 0
    for i in range(len(sources)):
        size = sizes[i] = rank_one(graph, program, scratch, sources[i], k)
        if size == OVERFLOW:
            return OVERFLOW
        for place in range(size):
            nodes[at + place], scores[at + place] = scratch.best[place], scratch.scores[place]
        at += size
    return at


@kernel
def walk(graph: Graph, program: Program, scratch: Scratch, hops: Array, source: int) -> tuple[int, int]:
    """Where on the stack the nodes that some hops reach, and their sums, are left."""
    return follow(graph, program, scratch, hops, source, 0)
