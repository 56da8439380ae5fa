"""The arrays that the kernels work on, and what their columns mean.

A node is its position in the per-node arrays. Snapshot files and pickles store a `Graph` by the names and the order of
its fields, so those must not change.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

Array = NDArray[Any]


class Graph(NamedTuple):
    """A graph and its weights, as compressed sparse rows. It never changes once it is built.

    Relation r has two *sides*: side 2r lists each node's outgoing edges, and side 2r + 1 its incoming ones. So the
    opposite of a side is `side ^ 1`. All sides lie one after the other in the same arrays, and `sides` says where.

    A side has rows only for the nodes in its range [LOW, HIGH). Nodes are sorted by their set of labels, which keeps
    that range short. With `row = ROWS + node - LOW`, a node's neighbours on a side are
    `neighbours[EDGES + starts[row] : EDGES + starts[row + 1]]`.

    A neighbour j is stored as ~j, which is negative, if the edge is on both sides of the same node: a pair that is
    stored both ways, or a self-loop. A step without an arrow then takes half of the edge's weight from each side.
    """

    sides: Array  # a row per side, with the columns named below
    starts: Array  # per side: where each row begins among the side's edges, and then where the last one ends
    degrees: Array  # β of each row's node, laid out like `starts`
    neighbours: Array
    weights: Array  # w of each edge, only for the sides that have a weight other than 1
    centrality: Array  # α per node
    content: Array  # χ per node
    label_set: Array  # per node, the number of its set of labels; ascending
    order: Array  # per node, its rank among nodes that tie on score; lower wins
    hubs: Array  # a row per shortlist, sorted, with the columns named below; `kernels.hubs` explains shortlists
    hub_nodes: Array  # per shortlist, the nodes that get most from the hub over two steps, most first; padded with -1
    hub_bounds: Array  # an upper bound on what each of those gets; the extra last column bounds all unlisted nodes


# The columns of Graph.sides: its range of nodes, and its offsets in `starts`, `neighbours` and `weights`. WEIGHTS is -1
# if all its weights are 1.
LOW, HIGH, ROWS, EDGES, WEIGHTS = range(5)
# The columns of Graph.hubs: the two sides that are followed, as first * number of sides + second, and the hub's node.
PAIR, HUB = range(2)


class Program(NamedTuple):
    """A plan in the form that the kernels run: a tree of hops, in which paths share their common beginnings.

    The rows of `hops` are the tree in depth-first order, then the hops that only `halves` refers to, and then the parts
    of the steps that have alternative relationship types.
    """

    hops: Array  # a row per hop, with the columns named below
    factors: Array  # per hop, what multiplies the sums of the path that ends with it; for a part, its own scale
    allowed: Array  # per hop and label set, whether the hop may reach such a node
    origins: Array  # per hop and label set, whether the hop may leave such a node
    exponents: Array  # of χ, α and β
    halves: Array  # per path, the hops from its start to its middle, and those from its end; padded with -1
    self_sums: Array  # per path and node, its tour sum with itself, or 0 while unknown; no columns if not cached
    admitted: Array  # per node, whether the filters let it be ranked; empty if there are no filters
    settings: Array  # floats, at the positions named below


# The columns of Program.hops.
(
    DEPTH,  # how many hops come before this one on its path
    SIDE,  # the side that it follows
    EITHER,  # whether it has no arrow, and so follows SIDE + 1 too
    WEIGHTED,  # whether it multiplies by w
    NEAR,  # the factor that it takes from the node that it leaves: 0 for none, GATE or SPLIT
    FAR,  # the same, for the node that it reaches
    CHECK,  # whether it has to check labels, because its sides also lead to nodes that it may not reach
    FIRST,  # it can only reach nodes in the range [FIRST, LAST)
    LAST,
    SIMPLE,  # whether it has one side, and no factor but GATE with exponents of 1: the usual case, and the fastest
    PARTS,  # for a step with alternative types, their number; else 0
    FIRST_PART,  # the row of the first of those parts
    PATH,  # the number of the path that ends with this hop, or -1
) = range(13)
GATE = 1  # multiply by the node's factor: content × centrality / degree
SPLIT = 2  # divide by the number of neighbours that fit the step, as HeteSim does

# The positions in Program.settings.
(
    MIN_SCORE,
    NORM,  # 0 for none, COSINE or MEAN
    PLAIN_EXPONENTS,  # whether all exponents are 1
    TREE,  # the number of hops in the tree
    HUB_HOP,  # the tree's last hop but one, if shortlists may be used from there; else -1
    UNLINKED,  # whether the source's neighbours are left out of the ranking
    STOP,  # set by another thread when the result is no longer wanted
) = range(7)
COSINE, MEAN = 1, 2


class Scratch(NamedTuple):
    """One thread's working memory. `sums`, `totals` and `blocked` are all zero between queries.

    A *frontier* is the set of nodes that a walk has reached after some hops, each with its sum over the walks so far.
    Frontiers lie one after the other on a stack, made of `nodes` and `values`, and are passed around as [begin, end).
    """

    sums: Array  # per node, its sum during one hop
    totals: Array  # per node, its score so far, over all paths
    touched: Array  # the nodes whose total is not 0
    nodes: Array  # the stack of frontiers: their nodes
    values: Array  # and those nodes' sums
    bounds: Array  # by depth in the tree, where that frontier begins on the stack
    sent: Array  # for each node of the frontier that is being pushed, its sum with all its factors applied
    spans: Array  # and where its edges begin and end, as pairs
    blocked: Array  # per node, whether it is left out of this ranking
    best: Array  # the best nodes so far; sorted, best first, when a ranking ends
    scores: Array  # their scores


class Tails(NamedTuple):
    """One thread's cache of *tails*: what a node sends over the last two hops of a path. See `kernels.bulk`."""

    spans: Array  # per node, where its tail begins and ends in `nodes` and `values`
    nodes: Array
    values: Array
    used: Array  # one number: where the next tail goes. It starts at 1, because an end of 0 means "not computed"
