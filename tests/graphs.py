"""Small graphs for tests, and ways to put them into Neo4j."""

import json
import warnings
from pathlib import Path

from hetfs_neo4j.store.quoting import quote

VECTORS = {
    path.stem: json.loads(path.read_text()) for path in sorted((Path(__file__).parent / "vectors").glob("*.json"))
}


def create(db, nodes, relationships):
    """Nodes are dicts of `key`, `labels` and other properties; relationships of `type`, `start`, `end` and others."""
    by_labels, by_type = {}, {}
    for node in nodes:
        by_labels.setdefault(tuple(node["labels"]), []).append({k: v for k, v in node.items() if k != "labels"})
    ids = {}
    for labels, rows in by_labels.items():
        names = "".join(f":{quote(label)}" for label in labels)
        made = db.write(f"UNWIND $rows AS row CREATE (n{names}) SET n = row RETURN n.key, elementId(n)", rows=rows)
        ids |= dict(row.values() for row in made)
    for found in relationships:
        properties = {k: v for k, v in found.items() if k not in ("type", "start", "end")}
        by_type.setdefault(found["type"], []).append([ids[found["start"]], ids[found["end"]], properties])
    for kind, rows in by_type.items():
        db.write(
            f"""UNWIND $rows AS row MATCH (a) WHERE elementId(a) = row[0] MATCH (b) WHERE elementId(b) = row[1]
            CREATE (a)-[r:{quote(kind)}]->(b) SET r = row[2]""",
            rows=rows,
        )


def sources_of(vector):
    """A vector's weight sources as arguments of prepare."""
    named = vector["weight_sources"].items()
    return {
        "weight": [f"{kind}.value" for kind, how in named if how == "value"],
        "rank": [f"{kind}.value" for kind, how in named if how == "rank"],
    }


def install(db, graph, vector):
    """Create a vector's graph, prepare it, and give its nodes their χ."""
    create(db, vector["nodes"], vector["relationships"])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* have no ")
        graph.prepare(**sources_of(vector))
    db.write("MATCH (n) WHERE n.key IN keys($chi) SET n.hetfs_content = $chi[n.key]", chi=vector["content"])


def sketch(db, text):
    """Create a graph from lines such as `Actor:a1 ACTED_IN Movie:m1 Movie:m2`; a lone `Movie:m9` is a node."""
    nodes, relationships = {}, []

    def node(word):
        *labels, key = word.split(":")
        nodes.setdefault(key, {"key": key, "labels": labels})
        return key

    for line in text.strip().splitlines():
        first, *rest = line.split()
        start = node(first)
        relationships += [{"type": rest[0], "start": start, "end": node(word)} for word in rest[1:]]
    create(db, nodes.values(), relationships)


def pairs(table):
    return list(zip(table["key"], table["score"], strict=True))
