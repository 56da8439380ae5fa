"""Looks up a database's search indexes, and says which command to run if it lacks them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any
from weakref import WeakKeyDictionary

from ...engines.cypher.text_search import TextSource, sample_properties
from ...errors import HetFSError
from ...model.schema import Catalog
from ...store.connection import Connection
from ...store.state.indexes import SearchIndexes, read_search_indexes
from ...support.text import command_line, listed, printable

_WORDS_IN_PROSE = 4  # a property whose values have so many words on average is suggested before names are
_SHORTEST_VECTOR = 17  # a shorter list of numbers is not suggested as a vector
_MOST_SUGGESTED = 4

_cache: WeakKeyDictionary[Catalog, dict[str, SearchIndexes]] = WeakKeyDictionary()


def search_indexes(db: Connection, catalog: Catalog, *, refresh: bool = False) -> dict[str, SearchIndexes]:
    """Return the indexes of each label that holds text or vectors, or raise an error if no label does.

    They are read once per catalog, and again with `refresh` or while any is missing.
    """
    if not refresh and catalog in _cache:
        return _cache[catalog]
    _cache.pop(catalog, None)
    assert catalog.settings is not None
    stored = read_search_indexes(db, catalog.settings)
    by_label = {
        label: _shortest_text_first(db, label, each) for label, each in stored.items() if label in catalog.schema.labels
    }
    if not by_label:
        raise HetFSError(_how_to_name_text(db, catalog))
    if all((each.fulltext or not each.texts) and (each.vector or not each.vectors) for each in by_label.values()):
        _cache[catalog] = by_label
    return by_label


def _shortest_text_first(db: Connection, label: str, indexes: SearchIndexes) -> SearchIndexes:
    """Return a label's indexes with its text properties ordered by length, so that a title precedes an abstract."""
    if len(indexes.texts) < 2:
        return indexes
    sample = sample_properties(db, label)
    lengths = {name: fmean(len(str(value)) for value in sample[name]) for name in indexes.texts if name in sample}
    return replace(indexes, texts=tuple(sorted(indexes.texts, key=lambda name: lengths.get(name, math.inf))))


def require_fulltext(sources: Sequence[TextSource]) -> None:
    """Raise an error if any of the sources has no full-text index, as in a database that release 0.2 prepared."""
    if missing := [source.label for source in sources if source.indexes.fulltext is None]:
        raise HetFSError(
            f"The text of {listed(missing)} has no full-text index. Run `hetfs prepare`, or graph.prepare() in Python, "
            "which makes one and keeps the stored settings. If there is one, your role needs the right SHOW INDEX."
        )


def _how_to_name_text(db: Connection, catalog: Catalog) -> str:
    """Return the message for a database with no text or vectors named, with a command that fits its properties."""
    schema, word_counts, vectors = catalog.schema, {}, []
    # A label that nodes of several kinds share, such as __Entity__, is covered by their own labels.
    labels = [label for label in schema.user_labels if schema.narrowest_first(schema.companions(label))[0] == label]
    for label in labels:
        for name, values in sample_properties(db, label).items():
            if all(isinstance(value, str) for value in values):
                word_counts[label, name] = sum(len(value.split()) for value in values) / len(values)
            elif all(_is_vector(value) for value in values):
                vectors.append((label, name))
    longest_first = sorted(word_counts, key=lambda pair: -word_counts[pair])
    texts = [pair for pair in longest_first if word_counts[pair] >= _WORDS_IN_PROSE] or longest_first[:1]
    flags = [word for label, name in texts[:_MOST_SUGGESTED] for word in ("--text", f"{label}.{name}")]
    flags += [word for label, name in vectors[:1] for word in ("--embedding", f"{label}.{name}")]
    if not flags:
        return "No node has a text or a vector to search in. To look a node up by its key, use find."
    return (
        "search needs to know which properties hold text. Name them once, as in: "
        f"{printable(command_line('prepare', *flags))}"
    )


def _is_vector(value: Any) -> bool:
    """Return whether a property's value is a long list of floats."""
    return isinstance(value, list) and len(value) >= _SHORTEST_VECTOR and isinstance(value[0], float)
