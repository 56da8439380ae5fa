"""Random graphs with parallel, mutual and self edges and nodes of several labels, and paths that fit them."""

from hypothesis import strategies as st

OPPOSITE = {"out": "in", "in": "out", "either": "either"}


@st.composite
def graphs(draw):
    labels = st.lists(st.sampled_from("ABC"), min_size=1, max_size=2, unique=True)
    nodes = [{"key": f"n{i}", "labels": draw(labels)} for i in range(draw(st.integers(3, 7)))]
    keys = st.sampled_from([node["key"] for node in nodes])
    sources = draw(st.dictionaries(st.sampled_from("RS"), st.sampled_from(["value", "rank"])))
    relationships = []
    for _ in range(draw(st.integers(4, 18))):
        relationship = {"type": draw(st.sampled_from("RS")), "start": draw(keys), "end": draw(keys)}
        value = draw(st.sampled_from([1, 2, 3.5, 7, None] + [0] * (sources.get(relationship["type"]) == "value")))
        relationships.append(relationship if value is None else {**relationship, "value": value})
    return {
        "nodes": nodes,
        "relationships": relationships,
        "weight_sources": {
            kind: how for kind, how in sources.items() if any(r["type"] == kind and "value" in r for r in relationships)
        },
        "content": draw(st.dictionaries(keys, st.sampled_from([0.6, 1.3]), max_size=3)),
    }


@st.composite
def steps_from(draw, graph, source, length):
    """Draw the steps of a path that at least one tour from the source follows."""
    labels = {node["key"]: node["labels"] for node in graph["nodes"]}
    steps, here = [], source
    for _ in range(length):
        moves = [(r["type"], "out", r["end"]) for r in graph["relationships"] if r["start"] == here]
        moves += [(r["type"], "in", r["start"]) for r in graph["relationships"] if r["end"] == here]
        kind, direction, here = draw(st.sampled_from(moves))
        steps.append((kind, draw(st.sampled_from([direction, "either"])), draw(st.sampled_from(labels[here]))))
    return steps


def mirrored(start, half):
    """Return the steps that go out along `half` and come back the same way."""
    stops = [start, *(label for _, _, label in half)]
    return half + [(kind, OPPOSITE[way], stops[at]) for at, (kind, way, _) in reversed(list(enumerate(half)))]


@st.composite
def queries(draw, graph):
    """Draw a query on a graph: a source, its label, weighted lists of steps, and options."""
    source = draw(st.sampled_from(sorted({r[end] for r in graph["relationships"] for end in ("start", "end")})))
    start = draw(st.sampled_from(next(node["labels"] for node in graph["nodes"] if node["key"] == source)))
    exponents = st.sampled_from(["content", "centrality", "semantics", "structure"])
    options = draw(st.dictionaries(exponents, st.sampled_from([0, 0.5, 2]), max_size=2))
    options["normalize"] = draw(st.booleans())
    paths = []
    for _ in range(draw(st.integers(1, 2))):
        steps = draw(steps_from(graph, source, draw(st.integers(1, 2 if options["normalize"] else 5))))
        paths.append((mirrored(start, steps) if options["normalize"] else steps, draw(st.sampled_from([1, 0.3]))))
    return source, start, paths, options
