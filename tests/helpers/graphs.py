"""Small graphs for tests, and ways to put them into Neo4j."""

import json
import warnings

import numpy as np

from helpers import ROOT
from hetfs_neo4j import Snapshot
from hetfs_neo4j.engines.memory.index.arrays import build_index
from hetfs_neo4j.evaluation.dataset import Dataset
from hetfs_neo4j.model.arrays import GraphArrays, Relationships
from hetfs_neo4j.model.schema import Catalog
from hetfs_neo4j.model.settings import Settings, WeightSource
from hetfs_neo4j.store.quoting import quote
from hetfs_neo4j.weights import compute_weights

VECTORS = {path.stem: json.loads(path.read_text()) for path in sorted((ROOT / "tests" / "vectors").glob("*.json"))}


def empty(db):
    """Delete all nodes, relationships, constraints and indexes, except the lock's constraint and the lookup indexes."""
    for pattern, delete in (("()-[x]->()", "DELETE"), ("(x)", "DETACH DELETE")):
        while db.write(f"MATCH {pattern} WITH x LIMIT 20000 {delete} x RETURN count(*) AS n")[0]["n"]:
            pass
    for row in db.read("SHOW CONSTRAINTS YIELD name WHERE name <> 'hetfs_lock'"):
        db.write(f"DROP CONSTRAINT {quote(row['name'])}")
    for row in db.read("SHOW INDEXES YIELD name, type WHERE type <> 'LOOKUP' AND name <> 'hetfs_lock'"):
        db.write(f"DROP INDEX {quote(row['name'])}")


def create(db, nodes, relationships):
    """Create nodes and relationships in Neo4j.

    A node is a dict of `key`, `labels` and other properties, and a relationship of `type`, `start`, `end` and others.
    """
    by_labels, by_type = {}, {}
    for node in nodes:
        by_labels.setdefault(tuple(node["labels"]), []).append({k: v for k, v in node.items() if k != "labels"})
    ids = {}
    for labels, rows in by_labels.items():
        names = "".join(f":{quote(label)}" for label in labels)
        made = db.write(f"UNWIND $rows AS row CREATE (n{names}) SET n = row RETURN n.key, elementId(n)", rows=rows)
        ids |= dict(row.values() for row in made)
    for relationship in relationships:
        properties = {k: v for k, v in relationship.items() if k not in ("type", "start", "end")}
        by_type.setdefault(relationship["type"], []).append(
            [ids[relationship["start"]], ids[relationship["end"]], properties]
        )
    for kind, rows in by_type.items():
        db.write(
            f"""UNWIND $rows AS row MATCH (a) WHERE elementId(a) = row[0] MATCH (b) WHERE elementId(b) = row[1]
            CREATE (a)-[r:{quote(kind)}]->(b) SET r = row[2]""",
            rows=rows,
        )


def sources_of(vector):
    """Return the weight sources of a test vector as arguments of `prepare`."""
    named = vector["weight_sources"].items()
    return {
        "weight": [f"{kind}.value" for kind, how in named if how == "value"],
        "rank": [f"{kind}.value" for kind, how in named if how == "rank"],
    }


def install(db, graph, vector):
    """Create a test vector's graph, prepare it, and store its nodes' content weights."""
    create(db, vector["nodes"], vector["relationships"])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* have no ")
        graph.prepare(**sources_of(vector))
    db.write("MATCH (n) WHERE n.key IN keys($chi) SET n.hetfs_content = $chi[n.key]", chi=vector["content"])


def sketch(db, text):
    """Create a graph from lines such as `Actor:a1 ACTED_IN Movie:m1 Movie:m2`; a lone `Movie:m9` is a node."""
    create(db, *_read_sketch(text))


def sketched(text, keys=None):
    """Return a snapshot of the graph that `sketch` would create, without a server. `keys` renames some nodes."""
    nodes, relationships = _read_sketch(text)
    place, labels = {node["key"]: at for at, node in enumerate(nodes)}, [tuple(node["labels"]) for node in nodes]
    label_sets, relations = sorted(set(labels)), {}
    for kind in {relationship["type"] for relationship in relationships}:
        start, end = np.array([[place[r["start"]], place[r["end"]]] for r in relationships if r["type"] == kind]).T
        relations[kind] = Relationships(start, end, np.arange(len(start)))
    names = [(keys or {}).get(key, key) for key in place]
    label_set = np.array([label_sets.index(node_labels) for node_labels in labels])
    arrays = GraphArrays(np.arange(len(names)), label_sets, label_set, relations, {"key": names, "name": names})
    return Snapshot(Dataset(arrays, Settings()).indexed().index)


def _read_sketch(text):
    """Parse the text of a sketch into lists of nodes and relationships."""
    nodes, relationships = {}, []

    def node(word):
        *labels, key = word.split(":")
        nodes.setdefault(key, {"key": key, "labels": labels})
        return key

    for line in text.strip().splitlines():
        first, *rest = line.split()
        start = node(first)
        relationships += [{"type": rest[0], "start": start, "end": node(word)} for word in rest[1:]]
    return list(nodes.values()), relationships


def pairs(table):
    """Return a ranking's rows as (key, score) pairs."""
    return list(zip(table["key"], table["score"], strict=True))


def skewed(seed=0, authors=900, papers=1500, venues=4):
    """Return a seeded snapshot of authors and papers in a few large venues. Some authors are editors too."""
    random = np.random.default_rng(seed)
    paper, venue = authors + np.arange(papers), authors + papers + np.arange(venues)

    def related(start, end, values=None):
        return Relationships(start.astype(np.int32), end.astype(np.int32), np.arange(len(start)), values)

    writers = (authors * random.random(3 * papers) ** 2.5).astype(int)
    twice = random.choice(paper, papers // 10)
    relations = {
        "WROTE": related(writers, np.repeat(paper, 3), np.tile([1.0, 2, 3], papers)),
        "PUBLISHED_IN": related(np.append(paper, twice), random.choice(venue, papers + len(twice))),
        "CITES": related(random.choice(paper, papers), authors + (papers * random.random(papers) ** 4).astype(int)),
    }
    label_set = np.concatenate(
        [random.random(authors) < 0.2, 2 + 2 * (random.random(papers) < 0.3), np.full(venues, 3)]
    )
    keys = [f"n{at}" for at in range(len(label_set))]
    labels = [("Author",), ("Author", "Editor"), ("Paper",), ("Venue",), ("Paper", "Short")]
    arrays = GraphArrays(np.arange(len(keys)), labels, label_set, relations, {"key": keys, "name": keys})
    weights = compute_weights(
        arrays, {"WROTE": WeightSource("position", "rank")}, random.choice([0.7, 1, 1.4], len(keys))
    )
    return Snapshot(build_index(arrays, weights, Catalog(arrays.schema(), weights.figures, {})))


def uncompiled(snapshot):
    """Return a copy of a snapshot that never gets compiled kernels, so that the SciPy fallback answers."""
    copy = Snapshot(snapshot._engine.index)
    copy._engine.runner.kernel_loader = {}
    return copy
