"""Generates seeded graphs with the shape and skew of `academic`, at any multiple of its size."""

from pathlib import Path

import numpy as np
import pandas as pd

from hetfs_neo4j.model.arrays import GraphArrays, Relationships

from .common import SEED

AUTHORS, PAPERS, VENUES, CITATIONS = 28_645, 21_044, 18, 21_357


def generate(factor: int) -> GraphArrays:
    """Generate a graph `factor` times the size of `academic`. Nodes are numbered authors, then papers, then venues."""
    random = np.random.default_rng(SEED)
    authors, papers, venues = AUTHORS * factor, PAPERS * factor, VENUES * factor

    def popular(count: int, size: int, skew: float) -> np.ndarray:
        """Draw `size` node numbers below `count`, such that a few nodes are drawn far more often than the rest."""
        chance = random.lognormal(0, skew, count)
        return random.choice(count, size, p=chance / chance.sum())

    def related(start: np.ndarray, end: np.ndarray, values: np.ndarray | None = None) -> Relationships:
        return Relationships(start.astype(np.int32), end.astype(np.int32), np.arange(len(start)), values)

    team = 1 + random.poisson(2.3, papers)
    paper = authors + np.arange(papers)
    position = np.arange(team.sum()) - np.repeat(np.cumsum(team) - team, team) + 1.0
    writers = random.permutation(np.append(np.arange(authors), popular(authors, team.sum() - authors, 1.5)))
    citations = CITATIONS * factor
    relations = {
        "WROTE": related(writers, np.repeat(paper, team), position),
        "PUBLISHED_IN": related(paper, authors + papers + popular(venues, papers, 0.7)),
        "CITES": related(random.choice(paper, citations), authors + popular(papers, citations, 1.5)),
    }
    keys = [str(at) for count in (authors, papers, venues) for at in range(count)]
    label_set = np.repeat(np.arange(3, dtype=np.int32), [authors, papers, venues])
    labels = [("Author",), ("Paper",), ("Venue",)]
    return GraphArrays(np.arange(len(keys)), labels, label_set, relations, {"key": keys, "name": keys})


def write_files(graph: GraphArrays, folder: Path) -> Path:
    """Write the graph as one CSV file per relationship type, and return the path of a mapping that loads them."""
    keys = np.array(graph.columns["key"], object)
    mapping = ["version = 1"]
    for kind, relationships in graph.relations.items():
        columns = {"a": keys[relationships.start], "b": keys[relationships.end]}
        if relationships.values is not None:
            columns["position"] = relationships.values.astype(int)
        pd.DataFrame(columns).to_csv(folder / f"{kind}.csv", index=False)
        start, end = (
            graph.label_sets[graph.label_set[ends[0]]][0] for ends in (relationships.start, relationships.end)
        )
        mapping += ["[[table]]", f'files = "{kind}.csv"', "[[table.relationship]]", f'type = "{kind}"']
        mapping += [f'from = {{ label = "{start}", key = "a" }}', f'to = {{ label = "{end}", key = "b" }}']
        if relationships.values is not None:
            mapping.append('rank = "position"')
    (folder / "generated.toml").write_text("\n".join(mapping))
    return folder / "generated.toml"
