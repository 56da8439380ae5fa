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
    """Return the range [begin, end) of a node's edges within `side`, which is one direction of a relation.

    It is (0, 0) for a node that has no row in that direction.
    """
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
    """Return the neighbour and the weight of edge number `at` of `side`, one direction of a relation.

    The weight is the full one, even for an edge that is stored in both directions.
    """
    node = graph.neighbours[unsigned(graph.sides[side, EDGES] + at)]
    first = graph.sides[side, WEIGHTS]
    return _decoded(node), (1.0 if first < 0 else graph.weights[unsigned(first + at)])


@inlined
def gate(graph: Graph, program: Program, side: int, node: int) -> float:
    """Return a node's factor in a tour: content × centrality / degree, with the query's exponents.

    `side` is one direction of the relation in which the degree is counted. Either direction will do, as both store the
    degree. A node that lies outside the adjacency rows of both directions gets 0.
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
    """Return a node's content × centrality / degree. `at` is the position of its degree in `Graph.degrees`."""
    value: float = graph.content[unsigned(node)] * graph.centrality[unsigned(node)] / graph.degrees[unsigned(at)]
    return value


@inner
def _gate_with_exponents(content: float, centrality: float, degree: float, exponents: Array) -> float:
    """Return content × centrality / degree, with each of the three raised to its entry in `exponents`."""
    return _power(content, exponents[0]) * _power(centrality, exponents[1]) / _power(degree, exponents[2])


@inlined
def _power(base: float, exponent: float) -> float:
    """Return base ** exponent, without the slow call in the common cases."""
    return 1.0 if exponent == 0 or base == 1 else base if exponent == 1 else base**exponent


@inner
def _count_neighbours(graph: Graph, labels: Array, side: int, either: int, node: int) -> float:
    """Count a node's neighbours along `side`, one direction of a relation, that have allowed labels.

    `labels` has a flag for each distinct combination of labels. If `either` is 1, the opposite direction is followed
    too.
    """
    count = 0.0
    for other in range(1 + either):
        begin, end = edge_range(graph, side ^ other, node)
        for at in range(begin, end):
            if labels[graph.label_set[edge_at(graph, side ^ other, at)[0]]]:
                count += 0.5 if either and graph.neighbours[graph.sides[side ^ other, EDGES] + at] < 0 else 1.0
    return count


@inlined
def add_to_sum(sums: Array, touched: Array, count: int, node: int, part: float) -> int:
    """Add `part` to `sums[node]`, and append the node to the list `touched` if that sum thereby leaves 0.

    `count` is the list's length, and the new length is returned. To avoid a branch, the node is always written behind
    the list, which therefore needs one spare place.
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
    """Add the value of each node in `scratch.nodes[begin:end]`, weighted for a hop, to its neighbours' `sums`.

    Each part is multiplied by `factor`, but not by the factor of the node reached. The nodes reached are appended to
    `touched`, whose length is `count`, and the new length is returned. `empty` says that all sums are 0 so far. If so,
    and the hop has more edges than there are nodes to reach, they are found afterwards by a sweep, which is cheaper.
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
    """Work out what each node in `scratch.nodes[begin:end]` passes to its neighbours in one hop.

    `scratch.sent` gets each node's value times `factor` and the node's own factor, and `scratch.spans` gets its range
    of edges. Returns the nodes' total number of edges. In a separate loop these scattered memory reads overlap; inside
    `push`, each would wait for the one before.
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
    """Multiply each of `values`, in place, by the factor that its node in `nodes` has in a hop.

    `kind` is GATE for content × centrality / degree, or SPLIT for 1 / the number of neighbours that fit the step. `far`
    is 1 if the hop reaches the nodes, and 0 if it leaves them. Hops flagged SIMPLE use faster code instead.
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
    """Add each value in `scratch.sent` to its node's neighbours' `sums`, in the slower case of `push`.

    That is a hop that follows both directions of a relation, or has to check the neighbours' labels. The sending nodes
    are `scratch.nodes[begin:end]`. Unless `dense` says that the caller will find them by scanning `sums`, the
    neighbours are appended to `touched`, whose length is `count`. Returns the new length.
    """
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
    """Take a hop of one relationship type from the nodes in `scratch.nodes[begin:end]`.

    The nodes reached, and their sums times `factor`, go into `scratch.nodes` and `scratch.values` from position `top`
    on. Returns the position where they end, and leaves `scratch.sums` at zero again.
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
    """Do what `advance` does, for a hop that may follow any of several relationship types.

    It writes the nodes reached into `scratch.nodes` from `end` on, and returns where they end. Each type's nodes are
    merged into the earlier ones at once, so that part of the buffer never holds a node more than twice.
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
    """Take one hop from the nodes in `scratch.nodes[begin:end]`, whose sums are in `scratch.values`.

    The nodes reached and their sums go into the same two arrays from `end` on. Returns the position where they end.
    """
    if program.hops[hop, PARTS]:
        return _advance_alternatives(graph, program, scratch, hop, begin, end)
    return _advance_one_type(graph, program, scratch, hop, begin, end, end, 1.0)


@inlined
def walk_hop_range(
    graph: Graph, program: Program, scratch: Scratch, first: int, last: int, node: int, top: int
) -> tuple[int, int]:
    """Walk from a node along the program's hops numbered `first` to `last` - 1.

    Returns the range [begin, end) of `scratch.nodes` and `scratch.values` that holds the nodes reached and their sums.
    Those arrays are overwritten from position `top` on.
    """
    scratch.nodes[unsigned(top)], scratch.values[unsigned(top)] = node, 1.0
    begin, end = top, top + 1
    for hop in range(first, last):
        begin, end = end, advance(graph, program, scratch, hop, begin, end)
    return begin, end


@kernel
def follow(graph: Graph, program: Program, scratch: Scratch, hops: Array, source: int, top: int) -> tuple[int, int]:
    """Walk from a source along the program's hops whose numbers are in `hops`; -1 is padding.

    Returns the range [begin, end) of `scratch.nodes` and `scratch.values` that holds the nodes reached and their sums.
    Those arrays are overwritten from position `top` on.
    """
    scratch.nodes[top], scratch.values[top] = source, 1.0
    begin, end = top, top + 1
    for hop in hops:
        if hop >= 0:
            begin, end = end, advance(graph, program, scratch, hop, begin, end)
    return begin, end


@inner
def self_sum(graph: Graph, program: Program, scratch: Scratch, hops: Array, node: int, top: int) -> float:
    """Return the sum over the tours from a node back to itself, given the hops to the path's middle.

    It overwrites `scratch.nodes` and `scratch.values` from position `top` on.
    """
    begin, end = follow(graph, program, scratch, hops, node, top)
    total = 0.0
    for i in range(begin, end):
        total += scratch.values[i] * scratch.values[i]
    return total
