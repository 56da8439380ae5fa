"""Helpers for comparing the ways of loading: a data set with every kind of value, and a dump of a database."""

from hetfs_neo4j.jobs.load import write_graph
from hetfs_neo4j.jobs.prepare import prepare
from hetfs_neo4j.loading.staging.spool import Link
from hetfs_neo4j.loading.staging.staged import stage_with
from hetfs_neo4j.model.settings import Settings, WeightSource
from hetfs_neo4j.store.state.lock import exclusively
from hetfs_neo4j.store.state.meta import load_mark

TEXTS = [
    *('Say "when"', '"', '""', "I, Robot", "a;b", "two\nlines", "cr\rlf\r\n", "\n", "back\\", '\\"', "\\n", "\ttab"),
    *(
        " padded ",
        " ",
        "007",
        "1.0",
        "true",
        "null",
        "2024-05-08",
        "漢 é 😀",
        "\ufeffmark",
        "\u2028",
        "#note",
        "x" * 3000,
    ),
]
NUMBERS = {
    "whole": [0, -1, 2**63 - 1, -(2**63), 2**53 + 1],
    "real": [1.0, 0.1, -0.0, 1e22, 5e-324, 1.7976931348623157e308, 1 / 3],
    "flag": [True, False],
}
PLOTS = ["a robot hunts a ship", "the ship and the whale", "a whale eats a robot", "", "nothing shared"]
_TOKENS = ("run", "generation", "revision", "terms_digest")


def odd_data(label="Odd film", kind="SAW `it`, twice", **more):
    """Stage a small data set with awkward names and values. `more` are further properties for one node."""

    def fill(spool):
        """Add the nodes and relationships to the spool, and return the data set's settings."""

        def relate(link, start, end, weight=None, **properties):
            """Add one relationship between two keys to the spool."""
            spool.add_relationship(link, (start, end), (True, True), weight, 0, properties, ("rows", 1))

        spool.numbered["Person"] = int
        for at, text in enumerate(TEXTS):
            values = {"a text": text, "naïve, isn't it": "", "texts": [text, "z", text], "plot": PLOTS[at % 5]}
            values |= {name: found[at % len(found)] for name, found in NUMBERS.items() if at % 9}
            values |= {f"{name}s": found for name, found in NUMBERS.items() if at % 2}
            spool.add_node(
                label, text, values | {"title": TEXTS[at - at % 2]} | (more if at == 3 else {}), ("rows", at)
            )
            relate(Link(kind, "Person", label), str(at % 7), text, 1 + at % 3, note=text, notes=[text])
            relate(Link(kind, "Club", label), "club", text, 2)
            relate(Link("KNOWS", "Person", "Person"), str(at % 5), str(at % 4))  # with loops, and both ways
            relate(Link("PAID", "Person", "Club"), str(at % 7), "club", at / 8)
        spool.add_node("Club", "alone", {}, ("rows", 1))
        spool.add_node("Club", "named", {"title": "x"}, ("rows", 1))
        relate(Link("TAGGED", "Club", "Tag"), "named", "x")  # a key that is another node's name
        spool.more_labels["Person", "Star"] |= dict.fromkeys("12")
        spool.more_labels["Person", "Old star"] |= dict.fromkeys("23")
        spool.more_labels["Club", "Star"] |= {"alone": None}
        spool.merge({kind: ("rank", "place"), "PAID": ("weight", "sum")})
        return Settings(
            weights={kind: WeightSource("place", "rank"), "PAID": WeightSource("sum", "value")},
            keys={label: "the key", "Person": "id", "Club": "code", "Tag": "name"},
            texts=((label, "plot"),),
        )

    return stage_with("odd", fill)


def merge_and_prepare(db, staged):
    """Load a data set the general way, by merging and then preparing, and return the two summaries."""
    with exclusively(db):
        return write_graph(db, staged, load_mark(staged.settings, [staged.name])), prepare(db, Settings())


def everything(db):
    """Return all nodes, relationships, constraints and indexes of a database, in a form that can be compared."""

    def shown(values):
        """Return properties as text that shows their types, with computed weights rounded and random tokens masked."""
        computed = [name for name, value in values.items() if name.startswith("hetfs_") and isinstance(value, float)]
        rounded = {name: float(f"{values[name]:.10g}") for name in computed}
        return repr(sorted((values | rounded | {name: "set" for name in _TOKENS if name in values}).items()))

    nodes = {
        row["id"]: f"{sorted(row['labels'])} {shown(row['values'])}"
        for row in db.read("MATCH (n) RETURN elementId(n) AS id, labels(n) AS labels, properties(n) AS values")
    }
    links = db.read("MATCH (a)-[r]->(b) RETURN elementId(a) AS a, type(r) AS r, elementId(b) AS b, properties(r) AS p")
    rules = "YIELD name, type, entityType, labelsOrTypes, properties"
    return {
        "nodes": sorted(nodes.values()),
        "relationships": sorted((nodes[row["a"]], row["r"], nodes[row["b"]], shown(row["p"])) for row in links),
        "constraints": db.read("SHOW CONSTRAINTS YIELD name, labelsOrTypes, properties ORDER BY name"),
        "indexes": db.read(f"SHOW INDEXES {rules}, state ORDER BY name"),
    }
