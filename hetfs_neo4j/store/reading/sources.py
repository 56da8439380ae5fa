"""Reading and checking the user's graph with the properties that the weights are computed from."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...errors import HetFSError, warn
from ...model.arrays import Floats, GraphArrays, Ints, Relationships, column
from ...model.schema import Key, key_parts, match_name
from ...model.settings import (
    Settings,
    WeightSource,
    one_each,
    one_property_each,
    one_vector_source_each,
    one_weight_source_each,
)
from ...support.text import counted, printable, quoted, unknown
from ..connection import Connection, in_batches
from ..expressions import as_text, filter_columns, in_scope, key_of, name_of
from ..format import MUTUAL, WEIGHT
from ..ids import is_link, prefixes
from ..quoting import quote
from ..state.counts import Counts, read_counts
from .bulk import read_nodes, read_relationships
from .lookup import has_property, require_property
from .name_inference import Naming

_MISSING, _BAD = -1.0, -2.0  # stand-ins, since collect() drops nulls and no weight is negative
# The value that weighs the relationship `r`. $sources maps relationship types to property names.
SOURCE_VALUE = f"""CASE WHEN NOT type(r) IN keys($sources) OR r[$sources[type(r)]] IS NULL THEN {_MISSING}
  WHEN r[$sources[type(r)]] IS :: INTEGER | FLOAT AND r[$sources[type(r)]] >= 0 THEN toFloat(r[$sources[type(r)]])
  ELSE {_BAD} END"""
# The stored weight of the relationship `r`, negated if it is mutual. A weight of 0 keeps that sign as -0.0.
STORED_WEIGHT = f"coalesce(toFloatOrNull(r.{WEIGHT}), NaN) * CASE r.{MUTUAL} WHEN true THEN -1.0 ELSE 1.0 END"


def checked_settings(db: Connection, given: Settings) -> Settings:
    """Return the settings with labels and types spelled as in the database. A name that it lacks is an error."""
    counts = read_counts(db)

    def label(name: str) -> str:
        """Return the database's spelling of a label, or raise an error if it has no such label."""
        return match_name("label", name, counts.labels)

    def kind(name: str) -> str:
        """Return the database's spelling of a relationship type, or raise an error if it has no such type."""
        return match_name("relationship type", name, counts.types)

    def split_key(owner: str, key: Key) -> Key:
        """Split "a,b" into a tuple of properties, unless the label `owner` has a property of just that name."""
        if isinstance(key, str) and "," in key and not has_property(db, f"(x:{quote(owner)})", key):
            return tuple(part.strip() for part in key.split(",") if part.strip()) or key
        return key

    settings = replace(
        given,
        labels=tuple(map(label, given.labels)),
        types=tuple(map(kind, given.types)),
        weights=one_weight_source_each((kind(name), source) for name, source in given.weights.items()),
        keys=one_each("key", ((label(name), split_key(label(name), key)) for name, key in given.keys.items())),
        names=one_each("name", ((label(name), split_key(label(name), key)) for name, key in given.names.items())),
        texts=tuple((label(name), key) for name, key in given.texts),
        images=tuple((label(name), key) for name, key in given.images),
        vectors=one_vector_source_each((label(name), source) for name, source in given.vectors.items()),
        times=one_property_each(
            "time", ((_time_owner(db, counts, owner, name), name) for owner, name in given.times.items())
        ),
    )
    for name, source in settings.weights.items():
        require_property(db, f"()-[x:{quote(name)}]->()", name, source.property)
    vectors = [(name, source.properties) for name, source in settings.vectors.items()]
    for name, key in (*settings.keys.items(), *settings.names.items(), *settings.texts, *settings.images, *vectors):
        for part in key_parts(key):
            require_property(db, f"(x:{quote(name)})", name, part)
    return settings


def _time_owner(db: Connection, counts: Counts, owner: str, name: str) -> str:
    """Return the database's spelling of `owner`, the label or relationship type that has the time property `name`.

    A label and a type may differ only in case, as Order and ORDER do. The one that has the property is then meant.
    """
    patterns = [(kind, f"()-[x:{quote(kind)}]->()") for kind in counts.types]
    patterns += [(label, f"(x:{quote(label)})") for label in counts.labels]
    matching = [(known, pattern) for known, pattern in patterns if known.casefold() == owner.casefold()]
    if not matching:
        raise HetFSError(unknown("label or relationship type", owner, [known for known, _ in patterns]))
    matching.sort(key=lambda match: (not has_property(db, match[1], name), match[0] != owner))
    known, pattern = matching[0]
    require_property(db, pattern, known, name)
    return known


def read_sources(
    db: Connection, settings: Settings, counts: Counts, naming: Naming, properties: Sequence[str] = ()
) -> GraphArrays:
    """Read the user's graph, within the settings' labels and types, as the input for computing weights.

    Relationships get the checked values of the properties that weigh them, such as a rating. Nodes get their key, name,
    text and image properties, and the given `properties`.
    """
    columns = node_columns(naming.keys, naming.names, properties)
    nodes = read_nodes(db, in_scope("n", settings.labels), settings.labels, columns | content_columns(settings), {})
    graph = nodes.graph
    sources = {kind: source.property for kind, source in settings.weights.items()}
    types = list(counts.within(settings).types)
    values = [SOURCE_VALUE] if sources else []
    graph.relations = read_relationships(db, nodes, types, *values, sources=sources)
    for kind, relationships in graph.relations.items():
        source = settings.weights.get(kind)
        relationships.values = checked_values(db, naming, kind, relationships, source)
        warn_of_missing(kind, relationships, source)
    return graph


def warn_of_missing(kind: str, relationships: Relationships, source: WeightSource | None) -> None:
    """Warn if some relationships of a type have no value for the property that weighs them."""
    if source is None or relationships.values is None:
        return
    missing = np.isnan(relationships.values)
    if missing.any():
        instead = "count as 1" if missing.all() else "take the mean of the others"
        warn(
            f"{missing.sum():,} of {counted(len(missing), printable(kind) + ' relationship')} have no "
            f"{quoted(source.property)}, and {instead}."
        )


def content_columns(settings: Settings) -> dict[str, str]:
    """Return, by column name, the Cypher expression for each text or image property of a node `n`."""
    return {
        column(label, name): f"CASE WHEN n:{quote(label)} THEN coalesce(n.{quote(name)}, '') ELSE '' END"
        for label, name in settings.content
    }


def checked_values(
    db: Connection, naming: Naming, kind: str, relationships: Relationships, source: WeightSource | None
) -> Floats | None:
    """Validate and return the values of the property `source`, which weighs relationships of type `kind`.

    They come from `relationships.values`, as read by the Cypher expression `SOURCE_VALUE`. Missing values become NaN,
    and one that cannot be a weight or a rank is an error. Return None if no property weighs the type.
    """
    if source is None or relationships.values is None:
        return None
    missing = relationships.values == _MISSING
    bad = ~missing & ((relationships.values < (1 if source.kind == "rank" else 0)) | np.isinf(relationships.values))
    if bad.any():
        raise _bad_value(db, naming, kind, source, int(relationships.ids[bad][0]), int(bad.sum()))
    return np.where(missing, np.nan, relationships.values)


def _bad_value(db: Connection, naming: Naming, kind: str, source: WeightSource, example: int, count: int) -> HetFSError:
    """Build the error for `count` relationships of type `kind` whose property `source` cannot be a weight.

    The message shows the ends and the value of one of them, which has the id `example`.
    """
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
    """Read the property `name` of the relationships with these ids, as text that is empty where it is missing."""
    require_property(db, f"()-[x:{quote(kind)}]->()", kind, name)
    query = f"""UNWIND $ids AS i MATCH ()-[r]->() WHERE {is_link("r", "i")}
        RETURN collect(i) AS ids, collect(coalesce({as_text("r", name)}, '')) AS texts"""
    texts: dict[int, str] = {}
    prefix = prefixes(db)

    def fetch(start: int, stop: int) -> None:
        """Read the property of the relationships from `start` to `stop` in `ids`, into `texts`."""
        texts.update(zip(*db.read(query, ids=ids[start:stop].tolist(), **prefix)[0].values(), strict=True))

    in_batches(len(ids), fetch)
    return [texts.get(id, "") for id in ids.tolist()]


def node_columns(keys: Mapping[str, Key], names: Mapping[str, Key], properties: Sequence[str]) -> dict[str, str]:
    """Return, by column name, Cypher expressions for the key, name and given properties of a node `n`.

    Each property gets four columns for filtering: its type, and its value as text, as a number and as seconds.
    """
    key = key_of("n", keys)
    columns = {"key": key, "name": name_of("n", key, names)}
    for name in properties:
        columns |= filter_columns("n", name)
    return columns
