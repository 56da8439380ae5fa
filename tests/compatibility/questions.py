"""The questions whose answers a release recorded, in calls that every release takes."""

import json

_SOURCE = "Harbour Lights"
_RANKINGS = {
    "actors": {"paths": "MAM"},
    "own contribution": {"paths": "MDM"},
    "terms": {"paths": "MTM"},
    "no path": {},
    "weighted paths": {"paths": {"MAM": 1, "MDM": 0.5, "MAMAM": 2}},
    "normalised": {"paths": "MAMAM", "normalize": True},
    "another label": {"paths": "MAMD"},
    "filtered": {"where": "year>=2000"},
    "exponents": {"centrality": 0.5, "structure": 0, "content": 2},
}


def rows(table):
    return json.loads(json.dumps(table.astype(object).where(table.notna(), None).to_numpy().tolist()))


def answers(searcher):
    """Ask a live database or a snapshot the recorded questions, and return the rows by question."""
    rankings = {name: rows(searcher.similar(_SOURCE, k=5, **options)) for name, options in _RANKINGS.items()}
    overview = searcher.schema()
    return rankings | {
        "score": [[searcher.score(_SOURCE, "Harbour Dawn")]],
        "tours": rows(searcher.explain(_SOURCE, "Harbour Dawn").tours[["path", "via", "score"]]),
        "found": rows(searcher.find("harbour")),
        "labels": rows(overview.labels[["label", "nodes", "key"]]),
        "relations": rows(overview.relations[["type", "edges", "nodes", "contribution", "computed", "weight"]]),
    }


def hub_answers(snapshot):
    """Rank along a path that ends just past a hub, so that the shortlists in the snapshot's file are read."""
    return {author: rows(snapshot.similar(author, "APVPA", k=5)) for author in ("a0", "a17", "a40")}


def contents(run):
    """Return the user's nodes and relationships and the terms, with every property, as sorted lines of JSON."""
    shown = "coalesce({0}.title, {0}.name)".format
    nodes = run("MATCH (n) WHERE NOT n:HetfsMeta|HetfsRelation RETURN labels(n) AS labels, properties(n) AS values")
    links = run(
        f"MATCH (a)-[r]->(b) RETURN {shown('a')} AS a, type(r) AS t, {shown('b')} AS b, properties(r) AS values"
    )
    return sorted(json.dumps(_rounded(dict(row)), sort_keys=True) for row in [*nodes, *links])


def _rounded(row):
    return row | {"values": {k: float(f"{v:.8g}") if isinstance(v, float) else v for k, v in row["values"].items()}}
