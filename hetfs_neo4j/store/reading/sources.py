"""The user's graph with the properties that the weights are computed from, checked."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...errors import HetFSError, warn
from ...model.arrays import Floats, GraphArrays, Ints, Relationships, column
from ...model.schema import Key, named, parts
from ...model.settings import Settings, WeightSource, one_each, one_weight_source_each
from ...support.text import counted, printable, quoted
from ..connection import Connection, in_batches
from ..expressions import as_instant, as_number, as_text, as_time, in_scope, key_of, name_of
from ..ids import is_link, prefixes
from ..quoting import quote
from ..state.counts import Counts, read_counts
from .bulk import read_nodes, read_relationships
from .lookup import has_property, require_property
from .naming import Naming

_MISSING, _BAD = -1.0, -2.0  # collect() drops nulls, and no weight is negative
SOURCE_VALUE = f"""CASE WHEN NOT type(r) IN keys($sources) OR r[$sources[type(r)]] IS NULL THEN {_MISSING}
  WHEN r[$sources[type(r)]] IS :: INTEGER | FLOAT AND r[$sources[type(r)]] >= 0 THEN toFloat(r[$sources[type(r)]])
  ELSE {_BAD} END"""


def checked_settings(db: Connection, given: Settings) -> Settings:
    """The user's settings with every name as the database spells it. A name that it lacks is an error."""
    counts = read_counts(db)

    def label(name: str) -> str:
        return named("label", name, counts.labels)

    def kind(name: str) -> str:
        return named("relationship type", name, counts.types)

    def several(owner: str, key: Key) -> Key:
        """Names joined by commas, unless a property has just that name."""
        if isinstance(key, str) and "," in key and not has_property(db, f"(x:{quote(owner)})", key):
            return tuple(part.strip() for part in key.split(",") if part.strip()) or key
        return key

    settings = replace(
        given,
        labels=tuple(map(label, given.labels)),
        types=tuple(map(kind, given.types)),
        weights=one_weight_source_each((kind(name), source) for name, source in given.weights.items()),
        keys=one_each("key", ((label(name), several(label(name), key)) for name, key in given.keys.items())),
        names=one_each("name", ((label(name), several(label(name), key)) for name, key in given.names.items())),
        texts=tuple((label(name), key) for name, key in given.texts),
        images=tuple((label(name), key) for name, key in given.images),
    )
    for name, source in settings.weights.items():
        require_property(db, f"()-[x:{quote(name)}]->()", name, source.property)
    for name, key in (*settings.keys.items(), *settings.names.items(), *settings.texts, *settings.images):
        for part in parts(key):
            require_property(db, f"(x:{quote(name)})", name, part)
    return settings


def read_sources(
    db: Connection, settings: Settings, counts: Counts, naming: Naming, properties: Sequence[str] = ()
) -> GraphArrays:
    """The graph within the settings' labels and types, with its weight sources, its content and `node_columns`."""
    columns = node_columns(naming.keys, naming.names, properties)
    nodes = read_nodes(db, in_scope("n", settings.labels), settings.labels, columns | content_columns(settings), {})
    graph = nodes.graph
    sources = {kind: source.property for kind, source in settings.weights.items()}
    types = list(counts.within(settings).types)
    graph.relations = read_relationships(db, nodes, types, *[SOURCE_VALUE] * bool(sources), sources=sources)
    for kind, found in graph.relations.items():
        found.values = checked_values(db, naming, kind, found, source := settings.weights.get(kind))
        warn_of_missing(kind, found, source)
    return graph


def warn_of_missing(kind: str, found: Relationships, source: WeightSource | None) -> None:
    if source and found.values is not None and (missing := np.isnan(found.values)).any():
        instead = "count as 1" if missing.all() else "take the mean of the others"
        warn(
            f"{missing.sum():,} of {counted(len(missing), printable(kind) + ' relationship')} have no "
            f"{quoted(source.property)}, and {instead}."
        )


def content_columns(settings: Settings) -> dict[str, str]:
    return {
        column(label, name): f"CASE WHEN n:{quote(label)} THEN coalesce(n.{quote(name)}, '') ELSE '' END"
        for label, name in settings.content
    }


def checked_values(
    db: Connection, naming: Naming, kind: str, found: Relationships, source: WeightSource | None
) -> Floats | None:
    """What `SOURCE_VALUE` gave, with NaN where there was none. A value that cannot be a weight is an error."""
    if source is None or found.values is None:
        return None
    missing = found.values == _MISSING
    bad = ~missing & ((found.values < (1 if source.kind == "rank" else 0)) | np.isinf(found.values))
    if bad.any():
        raise _bad_value(db, naming, kind, source, int(found.ids[bad][0]), int(bad.sum()))
    return np.where(missing, np.nan, found.values)


def _bad_value(db: Connection, naming: Naming, kind: str, source: WeightSource, example: int, count: int) -> HetFSError:
    names = [name_of(end, key_of(end, naming.keys), naming.names) for end in "ab"]
    row = db.read(
        f"MATCH (a)-[r]->(b) WHERE {is_link('r', '$id')} RETURN {names[0]} AS a, {names[1]} AS b, r[$name] AS value",
        id=example,
        name=source.property,
        **prefixes(db),
    )[0]
    value = f"the text {quoted(row['value'])}" if isinstance(row["value"], str) else printable(str(row["value"])[:80])
    need = "A rank is a number counted from 1" if source.kind == "rank" else "A weight is a finite number of at least 0"
    others = f" ({count - 1:,} more are wrong too)" if count > 1 else ""
    return HetFSError(
        f"The {printable(kind)} relationship from {quoted(row['a'])} to {quoted(row['b'])} has "
        f"{printable(source.property)} = {value}{others}. {need}: correct or remove the value, and try again."
    )


def read_times(db: Connection, kind: str, ids: Ints, name: str) -> list[str]:
    """A property of some relationships of a type, as text; empty where they have none."""
    require_property(db, f"()-[x:{quote(kind)}]->()", kind, name)
    query = f"""UNWIND $ids AS i MATCH ()-[r]->() WHERE {is_link("r", "i")}
        RETURN collect(i) AS ids, collect(coalesce({as_text("r", name)}, '')) AS texts"""
    found: dict[int, str] = {}
    prefix = prefixes(db)

    def fetch(start: int, stop: int) -> None:
        found.update(zip(*db.read(query, ids=ids[start:stop].tolist(), **prefix)[0].values(), strict=True))

    in_batches(len(ids), fetch)
    return [found.get(id, "") for id in ids.tolist()]


def node_columns(keys: Mapping[str, Key], names: Mapping[str, Key], properties: Sequence[str]) -> dict[str, str]:
    """The key, the name, and each property as text, as a number and as seconds; false where it is not that."""
    key = key_of("n", keys)
    columns = {"key": key, "name": name_of("n", key, names)}
    for name in properties:
        columns[f"text:{name}"] = f"coalesce({as_text('n', name)}, false)"
        columns[f"number:{name}"] = f"coalesce({as_number('n', name)}, false)"
        columns[f"seconds:{name}"] = f"coalesce({as_instant('n', name)}, {as_time('n', name)}, false)"
    return columns
