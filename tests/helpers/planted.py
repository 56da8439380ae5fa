"""Graphs of papers whose topics are planted, for the tests of `classify` and `cluster`."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from helpers.graphs import sketched
from hetfs_neo4j import Snapshot
from hetfs_neo4j.engines.memory.index.arrays import Property
from hetfs_neo4j.model.filters import ValueType

_TYPES = {str: ValueType.TEXT, int: ValueType.NUMBER, float: ValueType.NUMBER, bool: ValueType.BOOLEAN}


def planted(sizes, noise=0.1, seed=0):
    """Return a sketch of papers in topics of these sizes, and each paper's topic by its key.

    A paper has three authors, each from its own topic unless `noise` strikes, and one shelf that means nothing.
    """
    random, lines, topics = np.random.default_rng(seed), [], {}
    for topic, size in enumerate(sizes):
        for number in range(size):
            paper = f"p{topic}_{number}"
            topics[paper] = f"t{topic}"
            fields = [random.integers(len(sizes)) if random.random() < noise else topic for _ in range(3)]
            authors = [f"Author:a{field}_{random.integers(max(2, sizes[field] // 4))}" for field in fields]
            lines += [f"Paper:{paper} BY {' '.join(authors)}", f"Paper:{paper} ON Shelf:s{random.integers(6)}"]
    return "\n".join(lines), topics


def with_topics(sketch, values):
    """Return a snapshot of a sketch, which carries the property `topic` with these values by key."""
    index = sketched(sketch)._engine.index
    column = [values.get(key) for key in index.keys.to_pylist()]
    texts = [None if value is None else str(value).lower() for value in column]
    types = np.array([_TYPES.get(type(value), ValueType.MISSING) for value in column], np.uint8)
    nothing = np.full(len(column), np.nan)
    topic = Property(pa.array(texts, pa.large_string()), nothing, nothing, types)
    return Snapshot(replace(index, properties={"topic": topic}))


def first_of_each(topics, count):
    """Return the topics of only the first `count` papers of each topic."""
    return {key: topic for key, topic in topics.items() if int(key.partition("_")[2]) < count}


def accuracy(table, topics):
    """Return the share of a `classify` table's rows that have the planted topic."""
    return float(np.mean(table["value"] == table["key"].map(topics)))
