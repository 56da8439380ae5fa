"""The data sets of the benchmarks for `recommend --auto`, read from their files straight into memory."""

import zipfile
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from hetfs_neo4j.evaluation.dataset import Dataset
from hetfs_neo4j.model.arrays import GraphArrays, Relationships
from hetfs_neo4j.model.settings import Settings

from ..common import data


class Links(NamedTuple):
    """The relationships of one type: the labels of their ends, the keys of those nodes, and perhaps their times."""

    start_label: str
    end_label: str
    starts: np.ndarray
    ends: np.ndarray
    times: np.ndarray | None = None


def dataset(keys: Mapping[str, np.ndarray], links: Mapping[str, Links]) -> Dataset:
    """Build a data set from the node keys of each label and the links of each type, in that order."""
    firsts = dict(zip(keys, np.cumsum([0, *map(len, keys.values())]), strict=False))

    def nodes(label: str, wanted: np.ndarray) -> np.ndarray:
        """Return the numbers of the nodes of a label that have the wanted keys."""
        return (firsts[label] + pd.Index(keys[label]).get_indexer(wanted)).astype(np.int32)

    relations = {}
    for kind, each in links.items():
        starts, ends = nodes(each.start_label, each.starts), nodes(each.end_label, each.ends)
        relations[kind] = Relationships(starts, ends, np.arange(len(starts)), times=each.times)
    texts = [str(key) for label_keys in keys.values() for key in label_keys]
    label_set = np.repeat(np.arange(len(keys), dtype=np.int32), [len(label_keys) for label_keys in keys.values()])
    columns = {"key": texts, "name": texts}
    graph = GraphArrays(np.arange(len(texts)), [(label,) for label in keys], label_set, relations, columns)
    return Dataset(graph, Settings())


def knowledge_graph(name: str) -> tuple[Dataset, dict[str, pd.DataFrame]]:
    """Return a knowledge graph's training triples as a data set, and the triples of "train", "valid" and "test".

    Every entity is a node, also those that no training triple has.
    """
    splits = {
        split: pd.read_csv(data(name) / f"{split}.txt", sep="\t", names=["head", "type", "tail"], dtype=str)
        for split in ("train", "valid", "test")
    }
    entities = np.unique(pd.concat(splits.values())[["head", "tail"]].to_numpy(str))
    links = {
        str(kind): Links("Entity", "Entity", triples["head"].to_numpy(), triples["tail"].to_numpy())
        for kind, triples in splits["train"].groupby("type")
    }
    return dataset({"Entity": entities}, links), splits


def check_ins(split: str) -> sparse.csr_array:
    """Return the matrix of users by places of `gowalla`, for the split "train" or "test"."""
    return sparse.csr_array(sparse.load_npz(data("gowalla") / f"gowalla_{split}.npz"), dtype=np.float32)


def visits(matrix: sparse.csr_array) -> Dataset:
    """Return a matrix of users by places as a data set with the type VISITED. Keys are row and column numbers."""
    keys = {"User": np.arange(matrix.shape[0]), "Place": np.arange(matrix.shape[1])}
    return dataset(keys, {"VISITED": Links("User", "Place", *matrix.nonzero())})


def ratings() -> Dataset:
    """Return `ml-latest-small` as users who RATED films at a time, and films that are IN_GENRE genres."""
    with zipfile.ZipFile(data("ml-latest-small") / "ml-latest-small.zip") as archive:
        rated, films = (pd.read_csv(archive.open(f"ml-latest-small/{name}.csv")) for name in ("ratings", "movies"))
    genres = films.assign(genre=films["genres"].str.split("|")).explode("genre")
    keys = {"User": rated["userId"].unique(), "Movie": films["movieId"].to_numpy(), "Genre": genres["genre"].unique()}
    links = {
        "RATED": Links("User", "Movie", rated["userId"], rated["movieId"], rated["timestamp"].to_numpy(float)),
        "IN_GENRE": Links("Movie", "Genre", genres["movieId"], genres["genre"]),
    }
    return dataset(keys, links)
