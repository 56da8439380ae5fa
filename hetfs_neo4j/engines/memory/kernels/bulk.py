"""The kernel that ranks from many sources.

Sources that are near each other end their tours in the same way. So, for as long as it runs one program, each thread
caches a node's *tail*: what the node sends over the path's last two hops. A tail is one long row with every factor
multiplied in, and replaces many short rows.
"""

from .hints import increment
from .jit import inlined, kernel, unsigned
from .layout import NORM, PARTS, SIDE, STOP, TREE, Array, Graph, Program, Scratch, Tails
from .push import add_to_sum, edge_range, walk_hop_range
from .ranking import push_last_hop, rank_one, set_blocked
from .selection import OVERFLOW, select

_UNKNOWN, _TOO_LONG = 0, -1  # stand in `Tails.spans` in place of a tail's end
_NO_TAILS = -2  # returned in place of a number of nodes when a source cannot be ranked by tails
_LONGEST_TAIL = 512  # for longer tails, the hubs' shortlists do better
_MAX_TAIL_GROWTH = (
    16  # if a tail is this much longer than its node's row, it is cheaper to merge sums after the first hop
)


@inlined
def _cache_tail(graph: Graph, program: Program, scratch: Scratch, tails: Tails, hop: int, node: int, top: int) -> None:
    """Cache in `tails` the nodes and sums that a node reaches over `hop` and the next: the node's tail.

    A tail that is too long is only marked as such. The walk overwrites `scratch.nodes` and `scratch.values` from
    position `top` on.
    """
    begin, end = walk_hop_range(graph, program, scratch, hop, hop + 2, node, top)
    low, high = edge_range(graph, program.hops[hop, SIDE], node)
    used = tails.used[0]
    if end - begin > min(_LONGEST_TAIL, _MAX_TAIL_GROWTH * (high - low + 2), len(tails.nodes) - used):
        tails.spans[node, 1] = _TOO_LONG
        return
    for i in range(end - begin):
        tails.nodes[unsigned(used + i)] = scratch.nodes[unsigned(begin + i)]
        tails.values[unsigned(used + i)] = scratch.values[unsigned(begin + i)]
    tails.spans[node, 0], tails.spans[node, 1] = used, used + end - begin
    tails.used[0] = used + end - begin


@inlined
def _push_tails(graph: Graph, program: Program, scratch: Scratch, tails: Tails, hop: int, begin: int, end: int) -> int:
    """Score the targets that lie two hops beyond the nodes `scratch.nodes[begin:end]`.

    `tails` caches what each node reaches over `hop` and the next, the path's last two hops; missing entries are
    computed first. The scores are added to `scratch.totals`, and the number of targets listed in `scratch.touched` is
    returned. If any entry is too long to cache, nothing is added and _NO_TAILS is returned.
    """
    for i in range(unsigned(begin), unsigned(end)):
        node = scratch.nodes[i]
        if tails.spans[unsigned(node), 1] == _UNKNOWN:
            _cache_tail(graph, program, scratch, tails, hop, node, end)
        if tails.spans[unsigned(node), 1] == _TOO_LONG:
            return _NO_TAILS
    touched, factor = 0, program.factors[hop + 1]
    for i in range(unsigned(begin), unsigned(end)):
        span, value = tails.spans[unsigned(scratch.nodes[i])], scratch.values[i] * factor
        at, stop = span[0], span[1]
        while at < stop:
            node, part = tails.nodes[unsigned(at)], value * tails.values[unsigned(at)]
            touched, at = add_to_sum(scratch.totals, scratch.touched, touched, node, part), increment(at)
    return touched


@inlined
def _rank_one_path(graph: Graph, program: Program, scratch: Scratch, tails: Tails, source: int, k: int) -> int:
    """Write a source's top `k` targets into `scratch.best`, for a single path without `normalize`.

    Returns the number ranked, OVERFLOW, or _NO_TAILS if the caller has to use `rank_one`. `tails` caches what each node
    reaches over the path's last two hops. A path of up to two hops needs no cache, but gains by being inlined: the call
    of `rank_one` alone takes as long as its walk.
    """
    hop_count = int(program.settings[TREE])
    first_tail_hop = hop_count - (2 if hop_count > 2 else 1)
    begin, end = walk_hop_range(graph, program, scratch, 0, first_tail_hop, source, 0)
    if hop_count > 2:
        touched = _push_tails(graph, program, scratch, tails, first_tail_hop, begin, end)
    else:
        touched = push_last_hop(graph, program, scratch, first_tail_hop, begin, end, program.factors[first_tail_hop], 0)
    if touched == _NO_TAILS:
        return _NO_TAILS
    set_blocked(graph, program, scratch, source, True)
    size = select(graph, program, scratch, touched, -1, k)
    set_blocked(graph, program, scratch, source, False)
    return size


@kernel
def rank_each(
    graph: Graph,
    program: Program,
    scratch: Scratch,
    tails: Tails,
    sources: Array,
    k: int,
    sizes: Array,
    nodes: Array,
    scores: Array,
) -> int:
    """Rank from each source, and write the rankings one after the other into `nodes` and `scores`.

    Those need room for k entries per source. `sizes` gets each ranking's length. Returns the total length, or OVERFLOW.
    """
    hops = int(program.settings[TREE])
    one_plain_path = (
        len(program.halves) == 1 and not program.settings[NORM] and (hops > 2 or not program.hops[hops - 1, PARTS])
    )
    at = 0
    for i in range(len(sources)):
        if program.settings[STOP]:
            break
        size = _rank_one_path(graph, program, scratch, tails, sources[i], k) if one_plain_path else _NO_TAILS
        if size == _NO_TAILS:
            size = rank_one(graph, program, scratch, sources[i], k)
        if size == OVERFLOW:
            return OVERFLOW
        sizes[i], rank = size, 0
        while rank < size:
            nodes[unsigned(at)], scores[unsigned(at)] = scratch.best[unsigned(rank)], scratch.scores[unsigned(rank)]
            at, rank = at + 1, increment(rank)
    return at
