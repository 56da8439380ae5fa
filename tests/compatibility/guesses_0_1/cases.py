"""The inputs on which the guesses of release 0.1.0 were recorded."""

import json
from pathlib import Path

import networkx as nx

TABLES = sorted(file.stem for file in Path(__file__).with_name("tables").glob("*.csv"))
CASES = [*TABLES, "networkx"]


def arguments(case):
    """Return what to load for a case, and the options."""
    if case == "networkx":
        graph = nx.path_graph(["a", "b", "c"])
        nx.set_node_attributes(graph, {"a": "Ash", "b": "Birch", "c": "Cedar"}, "label")
        return graph, {}
    options = {"node": "Work=id", "link": "Item=x"}
    if case == "unchanged":
        options["weight"] = "plays"
    return Path(__file__).with_name("tables") / f"{case}.csv", options


def written(case):
    """Return what `record.py` recorded for a case."""
    records = map(json.loads, Path(__file__).with_name("written.jsonl").read_text().splitlines())
    return next(record for record in records if record["case"] == case)


def stored_graph(read):
    """Return the user's nodes and relationships without weights, in a fixed order. `read` runs a Cypher query."""

    def users(properties):
        return {name: value for name, value in sorted(properties.items()) if not name.startswith("hetfs_")}

    nodes = read("MATCH (n) WHERE NOT n:HetfsMeta|HetfsRelation RETURN labels(n) AS labels, properties(n) AS values")
    relationships = read(
        """MATCH (a)-[r]->(b) RETURN [labels(a)[0], coalesce(a.id, a.name)] AS start, type(r) AS type,
        [labels(b)[0], coalesce(b.id, b.name)] AS end, properties(r) AS values"""
    )
    return {
        "nodes": sorted(([row["labels"], users(row["values"])] for row in nodes), key=repr),
        "relationships": sorted(
            ([row["start"], row["type"], row["end"], users(row["values"])] for row in relationships), key=repr
        ),
    }
