"""Kernels that move sums along hops. Their cost grows with the edges that they touch, not with the graph.

A frontier (see `Scratch`) is pushed by adding each node's sum, times the hop's factors, to the sum of each neighbour.
"""

from .hints import increment, prefetch
from .jit import inlined, inner, kernel, unsigned
from .layout import (
    CHECK,
    EDGES,
    EITHER,
    FAR,
    FIRST,
    FIRST_PART,
    GATE,
    HIGH,
    LAST,
    LOW,
    NEAR,
    PARTS,
    PLAIN_EXPONENTS,
    ROWS,
    SIDE,
    SIMPLE,
    WEIGHTED,
    WEIGHTS,
    Array,
    Graph,
    Program,
    Scratch,
)


@inlined
def edge_range(graph: Graph, side: int, node: int) -> tuple[int, int]:
    """Return where a node's edges begin and end among the edges of a side; (0, 0) if it has no row there."""
    if not graph.sides[side, LOW] <= node < graph.sides[side, HIGH]:
        return 0, 0
    at = graph.sides[side, ROWS] + node - graph.sides[side, LOW]
    return graph.starts[unsigned(at)], graph.starts[unsigned(at + 1)]


@inlined
def _decoded(stored: int) -> int:
    """Return the node that an entry of `Graph.neighbours` stands for, whether it is stored as j or as ~j."""
    return stored ^ (stored >> 63)


@inlined
def edge_at(graph: Graph, side: int, at: int) -> tuple[int, float]:
    """Return the neighbour and the weight of the edge at a position among a side's edges. The weight is not halved."""
    node = graph.neighbours[unsigned(graph.sides[side, EDGES] + at)]
    first = graph.sides[side, WEIGHTS]
    return _decoded(node), (1.0 if first < 0 else graph.weights[unsigned(first + at)])


@inlined
def gate(graph: Graph, program: Program, side: int, node: int) -> float:
    """Return a node's g = χ · α / β for the relation of a side, with the program's exponents.

    β is stored on both sides of a relation, so either serves. A node that has a row on neither gets 0.
    """
    if not graph.sides[side, LOW] <= node < graph.sides[side, HIGH]:
        side ^= 1
        if not graph.sides[side, LOW] <= node < graph.sides[side, HIGH]:
            return 0.0
    at = graph.sides[side, ROWS] + node - graph.sides[side, LOW]
    if program.settings[PLAIN_EXPONENTS]:
        return _plain_gate(graph, node, at)
    return _gate_with_exponents(
        graph.content[node], graph.centrality[node], float(graph.degrees[at]), program.exponents
    )


@inlined
def _plain_gate(graph: Graph, node: int, at: int) -> float:
    """Return a node's g = χ · α / β with exponents of 1. `at` is the position of its β in `Graph.degrees`."""
    value: float = graph.content[unsigned(node)] * graph.centrality[unsigned(node)] / graph.degrees[unsigned(at)]
    return value


@inner
def _gate_with_exponents(content: float, centrality: float, degree: float, exponents: Array) -> float:
    """Return χ · α / β, each raised to its exponent."""
    return _power(content, exponents[0]) * _power(centrality, exponents[1]) / _power(degree, exponents[2])


@inlined
def _power(base: float, exponent: float) -> float:
    """Return base ** exponent, without the slow call in the common cases."""
    return 1.0 if exponent == 0 or base == 1 else base if exponent == 1 else base**exponent


@inner
def _count_neighbours(graph: Graph, labels: Array, side: int, either: int, node: int) -> float:
    """Count a node's neighbours on a side (on both, if `either`) whose label set is flagged in `labels`."""
    count = 0.0
    for other in range(1 + either):
        begin, end = edge_range(graph, side ^ other, node)
        for at in range(begin, end):
            if labels[graph.label_set[edge_at(graph, side ^ other, at)[0]]]:
                count += 0.5 if either and graph.neighbours[graph.sides[side ^ other, EDGES] + at] < 0 else 1.0
    return count


@inlined
def add_to_sum(sums: Array, touched: Array, count: int, node: int, part: float) -> int:
    """Add `part` to a node's sum, and append the node to `touched` if its sum was 0. Returns the new length of
    `touched`.

    To avoid a branch, the node is always written behind the list, which therefore needs one spare place.
    """
    before: float = sums[unsigned(node)]
    sums[unsigned(node)] = before + part
    touched[unsigned(count)] = node
    return count + ((before == 0) & (part != 0))


@inlined
def push(
    graph: Graph,
    program: Program,
    scratch: Scratch,
    hop: int,
    begin: int,
    end: int,
    factor: float,
    sums: Array,
    touched: Array,
    count: int,
    empty: bool,
) -> int:
    """Add to `sums` what the frontier at [begin, end) sends over a hop, times `factor`.

    The nodes reached are appended to `touched` from position `count` on, and its new end is returned. The factor of the
    nodes reached is not applied here. `empty` says that all sums are 0 so far. If so, and the hop has more edges than
    there are nodes to reach, it is cheaper to add without listing, and to find the nodes afterwards by a sweep.
    """
    columns, work = program.hops[unsigned(hop)], _prepare_rows(graph, program, scratch, hop, begin, end, factor)
    dense = empty and work > columns[LAST] - columns[FIRST]
    if columns[EITHER] or columns[CHECK]:
        count = _push_with_checks(graph, program, scratch, hop, begin, end, sums, touched, count, dense)
    else:
        side = graph.sides[unsigned(columns[SIDE])]
        neighbours, weights = graph.neighbours[side[EDGES] :], graph.weights[max(side[WEIGHTS], 0) :]
        weighted = columns[WEIGHTED] and side[WEIGHTS] >= 0
        for i in range(end - begin):
            value, at, stop = scratch.sent[i], scratch.spans[2 * i], scratch.spans[2 * i + 1]
            if dense:
                for j in range(unsigned(at), unsigned(stop)):
                    sums[unsigned(_decoded(neighbours[j]))] += value * weights[j] if weighted else value
                continue
            while at < stop:
                part = value * weights[unsigned(at)] if weighted else value
                count, at = add_to_sum(sums, touched, count, _decoded(neighbours[unsigned(at)]), part), increment(at)
    for node in range(columns[FIRST], columns[LAST] if dense else 0):
        touched[unsigned(count)] = node
        count += sums[unsigned(node)] != 0
    return count


@inlined
def _prepare_rows(
    graph: Graph, program: Program, scratch: Scratch, hop: int, begin: int, end: int, factor: float
) -> int:
    """Fill `scratch.sent` and `scratch.spans` for the frontier at [begin, end), and return the number of its edges.

    In a loop of their own, these scattered reads overlap. Between the rows, each would wait for the one before.
    """
    columns = program.hops[unsigned(hop)]
    side, gated = graph.sides[unsigned(columns[SIDE])], columns[NEAR] and columns[SIMPLE]
    low, size, rows = side[LOW], side[HIGH] - side[LOW], side[ROWS] - side[LOW]
    edges, weights, work, i = side[EDGES], side[WEIGHTS], 0, 0
    while i < end - begin:
        node, value = scratch.nodes[unsigned(begin + i)], factor * scratch.values[unsigned(begin + i)]
        at = stop = 0
        if unsigned(node - low) < unsigned(size):  # low <= node < high, in one comparison
            at, stop = graph.starts[unsigned(rows + node)], graph.starts[unsigned(rows + node + 1)]
            prefetch(graph.neighbours, edges + at)
            prefetch(graph.weights, weights + at)
            if gated:
                value *= _plain_gate(graph, node, rows + node)
        scratch.sent[unsigned(i)], scratch.spans[unsigned(2 * i)], scratch.spans[unsigned(2 * i + 1)] = value, at, stop
        work, i = work + stop - at, increment(i)
    if columns[NEAR] and not gated:
        _apply_node_factors(graph, program, hop, columns[NEAR], 0, scratch.nodes[begin:end], scratch.sent)
    return work


@inner
def _apply_node_factors(
    graph: Graph, program: Program, hop: int, kind: int, far: int, nodes: Array, values: Array
) -> None:
    """Multiply `values` by each node's factor of this kind (GATE or SPLIT), for a hop that is not SIMPLE.

    `far` is 1 if the hop reaches the nodes, and 0 if it leaves them.
    """
    side, either = program.hops[hop, SIDE] ^ far, program.hops[hop, EITHER]
    labels = program.origins[hop] if far else program.allowed[hop]
    for i in range(len(nodes)):
        if kind == GATE:
            values[i] *= gate(graph, program, side, nodes[i])
        else:
            values[i] /= max(_count_neighbours(graph, labels, side, either, nodes[i]), 1.0)


@inner
def _push_with_checks(
    graph: Graph,
    program: Program,
    scratch: Scratch,
    hop: int,
    begin: int,
    end: int,
    sums: Array,
    touched: Array,
    count: int,
    dense: bool,
) -> int:
    """Run the edge loop of `push` for a hop that follows both sides, or that has to check its neighbours' labels."""
    columns = program.hops[hop]
    half, check = (0.5 if columns[EITHER] else 1.0), columns[CHECK]
    for side in range(columns[SIDE], columns[SIDE] + columns[EITHER] + 1):
        neighbours = graph.neighbours[graph.sides[side, EDGES] :]
        weighted = columns[WEIGHTED] and graph.sides[side, WEIGHTS] >= 0
        weights = graph.weights[max(graph.sides[side, WEIGHTS], 0) :]
        for i in range(end - begin):
            value, (start, stop) = scratch.sent[i], edge_range(graph, side, scratch.nodes[unsigned(begin + i)])
            for at in range(unsigned(start), unsigned(stop)):
                node, part = neighbours[at], value * weights[at] if weighted else value
                if node < 0:
                    node, part = ~node, part * half
                if check and not program.allowed[hop, graph.label_set[node]]:
                    continue
                if dense:
                    sums[unsigned(node)] += part
                else:
                    count = add_to_sum(sums, touched, count, node, part)
    return count


@inlined
def _advance_one_type(
    graph: Graph, program: Program, scratch: Scratch, hop: int, begin: int, end: int, top: int, factor: float
) -> int:
    """Take a hop of one relationship type from the frontier at [begin, end), and put the next frontier at `top`.

    Returns the end of that frontier, and leaves `scratch.sums` at zero again.
    """
    stop = push(graph, program, scratch, hop, begin, end, factor, scratch.sums, scratch.nodes, top, True)
    columns = program.hops[unsigned(hop)]
    back = graph.sides[unsigned(columns[SIDE] ^ 1)]
    # A node that was reached has a row on the opposite side, so its β is read there with no test of the range.
    gated, rows, i = columns[FAR] and columns[SIMPLE], back[ROWS] - back[LOW], top
    while i < stop:
        node = scratch.nodes[unsigned(i)]
        value, scratch.sums[unsigned(node)] = scratch.sums[unsigned(node)], 0
        scratch.values[unsigned(i)], i = value * _plain_gate(graph, node, rows + node) if gated else value, increment(i)
    if columns[FAR] and not gated:
        _apply_node_factors(graph, program, hop, columns[FAR], 1, scratch.nodes[top:stop], scratch.values[top:stop])
    return stop


@inner
def _advance_alternatives(graph: Graph, program: Program, scratch: Scratch, hop: int, begin: int, end: int) -> int:
    """Take a hop with alternative types from the frontier at [begin, end), and return the end of the next frontier.

    Each type's frontier is merged into the earlier ones at once, so the stack never holds a node more than twice.
    """
    top, first = end, program.hops[hop, FIRST_PART]
    for part in range(first, first + program.hops[hop, PARTS]):
        stop, top = _advance_one_type(graph, program, scratch, part, begin, end, top, program.factors[part]), end
        for i in range(end, stop):
            scratch.sums[scratch.nodes[i]] += scratch.values[i]
        for node in scratch.nodes[end:stop]:
            if scratch.sums[node] != 0:
                scratch.nodes[top], scratch.values[top], scratch.sums[node] = node, scratch.sums[node], 0
                top += 1
    return top


@inlined
def advance(graph: Graph, program: Program, scratch: Scratch, hop: int, begin: int, end: int) -> int:
    """Take a hop from the frontier at [begin, end). The next frontier begins at `end`, and its end is returned."""
    if program.hops[hop, PARTS]:
        return _advance_alternatives(graph, program, scratch, hop, begin, end)
    return _advance_one_type(graph, program, scratch, hop, begin, end, end, 1.0)


@inlined
def walk_hop_range(
    graph: Graph, program: Program, scratch: Scratch, first: int, last: int, node: int, top: int
) -> tuple[int, int]:
    """Walk the hops [first, last) from a node, using the stack from `top` on.

    Returns the last frontier's [begin, end).
    """
    scratch.nodes[unsigned(top)], scratch.values[unsigned(top)] = node, 1.0
    begin, end = top, top + 1
    for hop in range(first, last):
        begin, end = end, advance(graph, program, scratch, hop, begin, end)
    return begin, end


@kernel
def follow(graph: Graph, program: Program, scratch: Scratch, hops: Array, source: int, top: int) -> tuple[int, int]:
    """Walk the listed hops from a node, using the stack from `top` on. Returns the last frontier's [begin, end).

    Entries of -1 in `hops` are padding.
    """
    scratch.nodes[top], scratch.values[top] = source, 1.0
    begin, end = top, top + 1
    for hop in hops:
        if hop >= 0:
            begin, end = end, advance(graph, program, scratch, hop, begin, end)
    return begin, end


@inner
def self_sum(graph: Graph, program: Program, scratch: Scratch, hops: Array, node: int, top: int) -> float:
    """Return T(node, node), the sum over the tours from a node back to itself, given the hops to the path's middle."""
    begin, end = follow(graph, program, scratch, hops, node, top)
    total = 0.0
    for i in range(begin, end):
        total += scratch.values[i] * scratch.values[i]
    return total
