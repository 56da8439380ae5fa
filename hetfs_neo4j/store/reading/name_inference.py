"""Inferring which property identifies each label's nodes, and which one names them."""

from collections.abc import Mapping
from typing import NamedTuple

from ...model.naming import PropertyStatistics, Sample, infer_name_property, key_candidates
from ...model.schema import Key
from ...model.settings import Settings
from ..connection import Connection, in_batches
from ..format import PROPERTY_PREFIX
from ..quoting import quote
from ..state.counts import Counts, key_properties
from ..state.meta import Meta
from .bulk import scan_nodes

_SAMPLE = 1000  # nodes of each label
# For each sampled label: the other labels that its nodes have, and statistics of each property.
_PROFILE = """
    WITH at, collect(n) AS nodes
    RETURN at, COLLECT { UNWIND nodes AS n UNWIND labels(n) AS label RETURN DISTINCT label } AS labels, COLLECT {
      UNWIND nodes AS n UNWIND [name IN keys(n) WHERE NOT name STARTS WITH $ours] AS name
      WITH name, n[name] AS value, 1.0 * size(nodes) AS total
      WITH name, total, value IS :: LIST<ANY> AS listed, head([] + value) AS value
      WITH name, total, listed, value IS :: STRING AS text, left(toStringOrNull(value), 200) AS shown
      WHERE shown <> '' AND (text OR NOT listed)
      WITH name, total, count(*) AS present, count(DISTINCT shown) AS different, avg(size(shown)) AS length,
        count(CASE WHEN text AND shown =~ '(?s).* .*|\\\\D*\\\\p{Ll}\\\\D*' THEN 1 END) AS wordy,
        count(CASE WHEN text THEN 1 END) AS texts, max(listed) AS lists
      RETURN [name, present / total, different / total, wordy / total, texts / total, length, lists]
    } AS properties"""


class Naming(NamedTuple):
    """The key and name properties by label. `inferred_keys` are the keys that we chose, and that have to be stored."""

    keys: Mapping[str, Key]
    names: Mapping[str, Key]
    inferred_keys: Mapping[str, Key]


def stored_naming(meta: Meta) -> Naming:
    """Return the keys and names that the last `prepare` stored, which is enough to name a node in a message."""
    return Naming({**meta.inferred_keys, **meta.settings.keys}, meta.names, {})


def infer_naming(db: Connection, meta: Meta, settings: Settings, counts: Counts) -> Naming:
    """Decide which properties identify (key) and which name the nodes of each label.

    It goes by the settings, the constraints and a sample of the nodes. Names are inferred on every call. Keys are
    inferred only until a first `prepare` has finished, since users rely on them from then on.
    """
    sizes = counts.within(settings).labels
    samples = _samples(db, sorted(sizes, key=lambda label: (-sizes[label], label)))
    keys = {label: key for label, key in key_properties(db, settings, meta.inferred_keys).items() if label in sizes}
    default_keys = {sample.label: name for sample in samples for name in ("key", "id") if name in sample.properties}
    inferred = dict(meta.inferred_keys)
    for sample in samples if meta.generation is None else ():
        # Of labels that share nodes, only the largest gets an inferred key, and none if another has a key already.
        sharing = sample.companions | {other.label for other in samples if sample.label in other.companions}
        candidates = (
            key_candidates(sample, infer_name_property(sample, None, sizes), sizes)
            if sharing.isdisjoint(keys | default_keys)
            else []
        )
        if key := next((name for name in candidates if _is_unique(db, sample.label, name)), None):
            keys[sample.label] = inferred[sample.label] = key
    names = {label: name for label, name in settings.names.items() if label in sizes}
    for sample in reversed(samples):
        key_property = next(
            (
                known_key
                for label in sorted(sample.companions)
                if (known_key := keys.get(label) or default_keys.get(label))
            ),
            None,
        )
        if name := infer_name_property(sample, key_property, sizes):
            names.setdefault(sample.label, name)
    return Naming(keys, names, inferred)


def _samples(db: Connection, labels: list[str]) -> list[Sample]:
    """Read statistics of the properties of up to 1,000 nodes of each label.

    Several labels share a query, since planning it takes longer than running it.
    """
    samples = {}

    def fetch(start: int, stop: int) -> None:
        """Sample the labels from `start` to `stop` in one query, and add them to `samples`."""
        matches = [f"MATCH (n:{quote(labels[at])}) RETURN {at} AS at, n LIMIT $most" for at in range(start, stop)]
        for row in db.read(
            f"CALL () {{ {' UNION ALL '.join(matches)} }}{_PROFILE}", most=_SAMPLE, ours=PROPERTY_PREFIX
        ):
            label = labels[row["at"]]
            spreads = {name: PropertyStatistics(*rest) for name, *rest in row["properties"]}
            samples[label] = Sample(label, frozenset([label, *row["labels"]]), spreads)

    in_batches(len(labels), fetch, 20)
    return [samples[label] for label in labels if label in samples]


def _is_unique(db: Connection, label: str, name: str) -> bool:
    """Tell whether the property `name`, read as text, differs on all nodes of the label that have it."""
    seen: set[str] = set()
    value = f"toStringOrNull(n.{quote(name)})"
    count = 0
    for chunk in scan_nodes(db, f"n:{quote(label)} AND {value} IS NOT NULL", {"key": value}):
        seen.update(chunk["key"])
        count += len(chunk["key"])
        if len(seen) < count:
            return False
    return True
