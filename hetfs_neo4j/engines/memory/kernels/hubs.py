"""Kernels that finish a path through hubs without visiting most of the hubs' neighbours.

A hub has a shortlist of the nodes that get most from it over the last two hops (`index.shortlists` builds them). The
lists of the frontier's hubs are read side by side, and each node on them is scored exactly, by walking back from it.
That stops once a node further down on every list could not enter the top k (Fagin's threshold algorithm). If the lists
run out first, or cost more than a push would, the caller pushes as usual. So the result is always exact.

The bounds hold only for sums that are not negative, with exponents of 1 and with edge weights on. The program's
HUB_HOP is -1 for any other query.
"""

from .jit import inlined, inner, unsigned
from .layout import HUB, NEAR, PAIR, SIDE, Graph, Program, Scratch
from .push import edge_at, edge_range, gate
from .selection import eligible, entry_threshold, offer

SMALLEST_HUB = 64  # neighbours


@inlined
def _find_shortlist(graph: Graph, program: Program, hop: int, node: int) -> int:
    """Return the row in `Graph.hubs` of a node's shortlist for this hop and the next, or -1 if it has none.

    A shortlist is the precomputed list of the nodes that get the highest sums from a hub over two hops.
    """
    side = program.hops[hop, SIDE]
    begin, end = edge_range(graph, side, node)
    if end - begin < SMALLEST_HUB:
        return -1
    pair = side * len(graph.sides) + program.hops[hop + 1, SIDE]
    low, high = 0, len(graph.hubs)
    while low < high:
        middle = (low + high) // 2
        if (graph.hubs[middle, PAIR], graph.hubs[middle, HUB]) < (pair, node):
            low = middle + 1
        else:
            high = middle
    exists = low < len(graph.hubs) and graph.hubs[low, PAIR] == pair and graph.hubs[low, HUB] == node
    return low if exists else -1


@inner
def move_hubs_last(graph: Graph, program: Program, scratch: Scratch, hop: int, begin: int, end: int) -> int:
    """Reorder `scratch.nodes[begin:end]` and their values, so that hubs with a shortlist for `hop` come last.

    Returns the position of the first such hub. If hubs have no more than half of these nodes' edges, it moves nothing
    and returns `end`, because their shortlists would cost more than they save.
    """
    nodes, values, excess = scratch.nodes, scratch.values, 0
    for i in range(begin, end):
        low, high = edge_range(graph, program.hops[hop, SIDE], nodes[unsigned(i)])
        excess += high - low if high - low >= SMALLEST_HUB else low - high
    for i in range(end - 1 if excess > 0 else -1, begin - 1, -1):
        if _find_shortlist(graph, program, hop, nodes[i]) >= 0:
            end -= 1
            nodes[i], nodes[end] = nodes[end], nodes[i]
            values[i], values[end] = values[end], values[i]
    return end


@inlined
def _score_from_hubs(graph: Graph, program: Program, scratch: Scratch, hop: int, node: int) -> tuple[float, int]:
    """Return the part of a node's score that comes from hubs over `hop` and the next, and the edges read.

    It walks back from the node, and counts the edges on the way. The hubs' values are in `scratch.sums`, which is 0 for
    every other node.
    """
    first, second = program.hops[hop, SIDE], program.hops[hop + 1, SIDE]
    begin, end = edge_range(graph, second ^ 1, node)
    total, work = 0.0, 0
    for at in range(begin, end):
        between, weight = edge_at(graph, second ^ 1, at)
        low, high = edge_range(graph, first ^ 1, between)
        value = 0.0
        for other in range(low, high):
            hub, hub_weight = edge_at(graph, first ^ 1, other)
            value += scratch.sums[unsigned(hub)] * hub_weight
        if value != 0 and program.allowed[hop, graph.label_set[between]]:
            total += value * gate(graph, program, second, between) * weight
        work += 1 + high - low
    return total, work


@inner
def best_through_hubs(
    graph: Graph, program: Program, scratch: Scratch, hop: int, begin: int, end: int, touched: int, k: int
) -> int:
    """Put the k best nodes into `scratch.best` without following every edge of the hubs.

    The hubs, nodes with many edges, are `scratch.nodes[begin:end]`. A node's score is its `scratch.totals` plus what
    they send it over `hop` and the next. The candidates are each hub's shortlist (its precomputed best nodes) and the
    first `touched` nodes of `scratch.touched`. Returns how many were chosen, or -1 if the shortlists could not settle
    the ranking. Either way the totals are unchanged, and `scratch.sums` and `scratch.blocked` are as before.
    """
    side, hub_count = program.hops[hop, SIDE], end - begin
    # The free part of the stack holds each hub's row in `Graph.hubs`, and then the nodes that have been scored.
    lists, seen = scratch.nodes[end : end + hub_count], scratch.nodes[end + hub_count :]
    budget = 0  # about what pushing would cost
    for i in range(hub_count):
        hub = scratch.nodes[begin + i]
        hub_gate = gate(graph, program, side, hub) if program.hops[hop, NEAR] else 1.0
        scratch.sums[hub] = scratch.values[begin + i] * hub_gate * program.factors[hop + 1]
        lists[i] = _find_shortlist(graph, program, hop, hub)
        low, high = edge_range(graph, side, hub)
        budget += 4 * (high - low)

    size = seen_count = 0
    unseen_bound, settled = 0.0, False  # the bound is the most that a node not yet seen can get from the hubs
    for depth in range(graph.hub_bounds.shape[1]):
        unseen_bound = 0.0
        for i in range(hub_count):
            unseen_bound += scratch.sums[scratch.nodes[begin + i]] * graph.hub_bounds[lists[i], depth]
        settled = unseen_bound < entry_threshold(program, scratch, size, k)
        if settled or budget < 0 or depth == graph.hub_nodes.shape[1]:
            break
        for i in range(hub_count):
            node = graph.hub_nodes[lists[i], depth]
            if node >= 0 and eligible(program, scratch, node):
                # Blocking it for the time being keeps it from being offered twice.
                scratch.blocked[node], seen[seen_count] = True, node
                seen_count += 1
                size, work = _score_and_offer(graph, program, scratch, hop, node, size, k)
                budget -= work

    # A node that is on no list may still win by what the other nodes and paths gave it.
    for i in range(touched if settled else 0):
        node = scratch.touched[i]
        if eligible(program, scratch, node) and scratch.totals[node] + unseen_bound >= entry_threshold(
            program, scratch, size, k
        ):
            size, _ = _score_and_offer(graph, program, scratch, hop, node, size, k)
    for i in range(seen_count):
        scratch.blocked[seen[i]] = False
    for i in range(begin, end):
        scratch.sums[scratch.nodes[i]] = 0
    return size if settled else -1


@inlined
def _score_and_offer(
    graph: Graph, program: Program, scratch: Scratch, hop: int, node: int, size: int, k: int
) -> tuple[int, int]:
    """Compute a node's exact score, with the hubs' part, and add it to `scratch.best` if it is in the top k.

    `size` is the number of nodes in `scratch.best`. Returns their new number, and the number of edges that were read.
    """
    score, work = 0.0, 0
    if program.allowed[hop + 1, graph.label_set[node]]:
        score, work = _score_from_hubs(graph, program, scratch, hop, node)
    score += scratch.totals[node]
    if score >= entry_threshold(program, scratch, size, k):
        size = offer(graph, scratch, size, k, node, score)
    return size, work
