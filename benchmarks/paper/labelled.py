"""The public graphs whose nodes have classes, in memory, for the experiments of `classify` and `cluster`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from hetfs_neo4j.evaluation.dataset import Dataset
from hetfs_neo4j.evaluation.pairs import nodes_by_key
from hetfs_neo4j.model.arrays import Relationships
from hetfs_neo4j.model.settings import Settings

from ..common import data
from .graphs import GRAPHS, heco_classes


@dataclass(frozen=True)
class LabelledGraph:
    """A graph, the true classes of one label's nodes, and the paths that metapath2vec walks on it."""

    dataset: Dataset
    label: str
    classes: np.ndarray  # per node; -1 where it has none
    paths: list[str]


def film_rows() -> pd.DataFrame:
    """Read the films that have a director. The column `kind` numbers the first of three genres listed, or is -1."""
    rows = pd.read_csv(data("imdb5000") / "movie_metadata.csv").dropna(subset="director_name")
    class_names = ["Action", "Comedy", "Drama"]
    return rows.assign(
        kind=[next((class_names.index(g) for g in listed.split("|") if g in class_names), -1) for listed in rows.genres]
    )


def film_classes(dataset: Dataset) -> np.ndarray:
    """Return the genre of each node of `imdb5000` as a number, or -1 unless it is a film of one of the three genres."""
    by_key = {
        row.movie_title.strip() + ("" if pd.isna(row.title_year) else f" ({row.title_year:.0f})"): row.kind
        for row in film_rows().itertuples()
    }
    return _class_array(dataset, "Movie", by_key)


def _class_array(dataset: Dataset, label: str, by_key: dict[str, int]) -> np.ndarray:
    """Turn the classes of a label's nodes by key into an array over all nodes, which is -1 for the others."""
    nodes, classes = nodes_by_key(dataset, label), np.full(len(dataset), -1)
    classes[[nodes[key] for key in by_key]] = list(by_key.values())
    return classes


def _films() -> LabelledGraph:
    """Read `imdb5000` without its genres, which are the classes."""
    dataset = Dataset(GRAPHS["imdb5000"]().without("IN_GENRE").arrays, Settings())
    return LabelledGraph(dataset, "Movie", film_classes(dataset), ["MAM", "MDM", "MKM", "MTM"])


def _authors() -> LabelledGraph:
    """Read all years of `academic`, with the research areas that the data set gives for some authors."""
    graph = GRAPHS["academic"]()
    dataset = Dataset(graph.arrays, Settings(weights=dict(graph.sources)))
    files = [data("academic") / f"a_class_{part}.txt" for part in ("train", "test")]
    rows = pd.concat(pd.read_csv(file, header=None, dtype={0: str}) for file in files)
    classes = _class_array(dataset, "Author", dict(zip(rows[0], rows[1], strict=True)))
    return LabelledGraph(dataset, "Author", classes, ["APAPA", "APVPA", "APPPA"])


def _papers(name: str) -> LabelledGraph:
    """Read one of HeCo's sets. The words of `heco-acm`, which HeCo takes as features, become nodes."""
    dataset = Dataset(GRAPHS[name]().arrays, Settings())
    words_file = data(name) / "p_feat.npz"
    if words_file.exists():
        dataset = _with_words(dataset, sparse.load_npz(words_file).tocoo())
    paths = ["PAP", "PSP", "PWP"] if words_file.exists() else ["PAP", "PRP"]
    return LabelledGraph(dataset, "Paper", _class_array(dataset, "Paper", heco_classes(name)), paths)


def _with_words(dataset: Dataset, words: sparse.coo_array) -> Dataset:
    """Return the data set with a Word node for each column of `words`, a matrix with a row per paper."""
    graph, count, papers = dataset.graph, words.shape[1], nodes_by_key(dataset, "Paper")
    starts = np.array([papers[str(paper)] for paper in words.row])
    larger = replace(
        graph,
        ids=np.arange(len(graph) + count),
        label_sets=[*graph.label_sets, ("Word",)],
        label_set=np.append(graph.label_set, np.full(count, len(graph.label_sets))),
        relations=graph.relations | {"HAS_WORD": Relationships(starts, len(graph) + words.col, np.arange(words.nnz))},
        columns={name: [*values, *map(str, range(count))] for name, values in graph.columns.items()},
    )
    return Dataset(larger, dataset.settings)


LABELLED: dict[str, Callable[[], LabelledGraph]] = {
    "heco-acm": partial(_papers, "heco-acm"),
    "heco-aminer": partial(_papers, "heco-aminer"),
    "imdb5000": _films,
    "academic": _authors,
}
