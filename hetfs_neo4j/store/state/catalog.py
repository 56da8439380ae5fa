"""The catalog of a live database: what `prepare` stored, brought up to date with what has changed since."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean
from typing import Any, NamedTuple

from ...errors import HetFSError
from ...model.schema import Catalog, Link, Relation, Schema
from ...support.text import listed
from ..connection import Connection, Forbidden, Refused
from ..expressions import in_scope
from ..format import META, WRITTEN
from ..quoting import quote
from .counts import Counts, key_properties, read_counts
from .meta import REVISION, Meta

_LABELS_IN_STAMP = 50
_SMALL_LABEL = 10_000  # nodes; when a label of up to this size gains or loses some, its relationships are scanned


@dataclass(frozen=True)
class KnownLinks:
    """Which labels each relationship type is known to join. Counts cannot show that, so it takes a scan to find out.

    It starts as what the `prepare` of `generation` stored, and then only grows. `counts` are those at the last scan.
    """

    generation: str | None
    schema: Schema
    counts: Counts


@dataclass(frozen=True)
class LiveCatalog:
    """A catalog, with the state of the database that it was made from."""

    catalog: Catalog
    meta: Meta
    counts: Counts
    links: KnownLinks
    warning: str | None  # why the weights are out of date, if they are
    neutral: Relation  # the figures for a relationship type that has no stored ones

    @cached_property
    def types_to_scan(self) -> list[str]:
        """The relationship types whose count has changed since the last scan of which labels they join."""
        return _changed_types(self.meta, self.links.counts, self.counts)

    @cached_property
    def labels_to_scan(self) -> list[str]:
        """The labels whose relationships have to be scanned to update the schema.

        These are the labels that are new since the last scan, and the small ones whose node count has changed.
        """
        before, now = self.links.counts.labels, self.counts.labels
        changed = [label for label in _changed(before, now) if label in now]
        return [label for label in changed if label not in before or now[label] <= _SMALL_LABEL]

    @cached_property
    def has_unseen_names(self) -> bool:
        """Whether the database has a label or relationship type that the known schema lacks.

        No meta-path can use it until its relationships have been scanned.
        """
        unseen_types = set(self.types_to_scan) - self.links.counts.types.keys() - set(self.links.schema.types)
        return bool(unseen_types or self.counts.labels.keys() - self.links.schema.labels.keys())

    @property
    def needs_scan(self) -> bool:
        """Whether changed counts suggest that relationships may now join labels in ways that the schema lacks."""
        return bool(self.types_to_scan or self.labels_to_scan)


class Stamp(NamedTuple):
    """Values that are cheap to read, and that differ whenever a catalog has to be read again."""

    revision: Any  # of HetFS's bookkeeping nodes
    counts: Any


def read_catalog(db: Connection, meta: Meta, links: KnownLinks | None) -> LiveCatalog:
    """Return the database's current schema, relations and keys, and any warning of outdated weights.

    Only counts and constraints are read. Which labels each type joins is taken from `links`, an earlier scan's result,
    or else from what `prepare` stored. An unprepared database is an error.
    """
    if meta.generation is None:
        raise HetFSError(unprepared_message(db, meta))
    if links is None or links.generation != meta.generation:
        links = KnownLinks(meta.generation, meta.schema, meta.counts)
    counts = read_counts(db).within(meta.settings)
    changed = _changed(meta.counts.labels, counts.labels) + _changed_types(meta, meta.counts, counts)
    schema = Schema({**links.schema.labels, **counts.labels}, links.schema.links)

    neutral = Relation(0, 0, fmean([relation.contribution for relation in meta.relations.values()] or [1.0]))
    relations = {
        kind: meta.relations.get(kind) or replace(neutral, edges=counts.types.get(kind, 0)) for kind in schema.types
    }
    all_keys = key_properties(db, meta.settings, meta.inferred_keys)
    keys = {label: key for label, key in all_keys.items() if label in schema.labels}
    written = frozenset(meta.written)
    catalog = Catalog(
        schema,
        relations,
        keys,
        written,
        meta.names,
        meta.namesakes,
        meta.settings.chosen,
        auto=meta.auto,
        settings=meta.settings,
    )
    return LiveCatalog(catalog, meta, counts, links, _outdated_warning(meta, changed), neutral)


def scan_links(db: Connection, live: LiveCatalog, *, everything: bool) -> KnownLinks:
    """Scan relationships to learn which labels each type joins, and return that with what `live` knows.

    Only the types and labels whose counts have changed are scanned, unless `everything` is set.
    """
    types = list(live.counts.types) if everything else live.types_to_scan
    patterns = [f"(a)-[r:{quote(kind)}]->(b)" for kind in types if kind in live.counts.types]
    if not everything:
        for label in map(quote, live.labels_to_scan):
            patterns += [f"(a:{label})-[r]->(b)", f"(a)-[r]->(b:{label})"]
    chosen = live.meta.settings.labels
    links: set[Link] = set(live.catalog.schema.links)
    for pattern in patterns:
        for row in db.read(
            f"""MATCH {pattern} WHERE r.{WRITTEN} IS NULL AND {in_scope("a", chosen)} AND {in_scope("b", chosen)}
            RETURN DISTINCT labels(a) AS a, type(r) AS type, labels(b) AS b"""
        ):
            if row["type"] in live.counts.types:
                starts, ends = (tuple(sorted(x for x in row[end] if not chosen or x in chosen)) for end in "ab")
                links.add((starts, row["type"], ends))
    return KnownLinks(live.meta.generation, Schema(live.catalog.schema.labels, frozenset(links)), live.counts)


def read_stamp(db: Connection, labels: Sequence[str]) -> Stamp:
    """Read a cheap fingerprint of the database, which shows whether a cached catalog is out of date.

    It holds the revision of HetFS's bookkeeping, the labels and types in use, the total numbers of nodes and
    relationships, and the node counts of the first 50 `labels`.
    """
    patterns = ["(x)", "()-[x]->()", *(f"(x:{quote(label)})" for label in labels[:_LABELS_IN_STAMP])]
    counts = [f"COUNT {{ MATCH {pattern} }}" for pattern in patterns]
    counts += [f"COLLECT {{ CALL db.{kind}s() YIELD {kind} RETURN {kind} }}" for kind in ("label", "relationshipType")]
    (row,) = db.read(f"RETURN {REVISION} AS revision, [{', '.join(counts)}] AS counts")
    return Stamp(row["revision"], row["counts"])


def read_revision(db: Connection) -> Any:
    """Read a value that changes whenever HetFS's bookkeeping nodes do. Unlike `read_stamp`, it counts nothing."""
    return db.read(f"RETURN {REVISION} AS revision")[0]["revision"]


def read_state_and_run(db: Connection) -> tuple[str | None, str | None]:
    """Return the database's state, such as "ready", and the token of the last prepare or refresh begun.

    Either is None if it is not recorded. This is quicker than `read_meta`.
    """
    rows = db.read(f"MATCH (meta:{META}) RETURN meta.state AS state, meta.run AS run")
    return (rows[0]["state"], rows[0]["run"]) if rows else (None, None)


def counts_are_scans(db: Connection) -> bool:
    """Return whether Neo4j has to scan the graph to count nodes and relationships for this user.

    Its stored counts serve only users whose role may see the whole graph.
    """
    try:
        return limits_traversal(db.read("SHOW USER PRIVILEGES YIELD access, action, graph, segment"), db.database)
    except (Forbidden, Refused):  # an edition without roles
        return False


def limits_traversal(privileges: Sequence[Mapping[str, str]], database: str | None) -> bool:
    """Return whether the rows of SHOW USER PRIVILEGES keep the user from some nodes or relationships of a database."""
    rules = {
        (row["access"], row["segment"])
        for row in privileges
        if row["graph"] in ("*", "HOME", "DEFAULT", database)
        and row["action"] in ("traverse", "match", "graph_actions")
    }
    grants_everything = {("GRANTED", "NODE(*)"), ("GRANTED", "RELATIONSHIP(*)")} <= rules
    return not grants_everything or any(access == "DENIED" for access, _ in rules)


def unprepared_message(db: Connection, meta: Meta) -> str:
    """Return the message for a database that has no finished weights, with the cause and the fix."""
    if meta.state == "loading":
        return "A load into this database has not finished, so it is not prepared. Run the same load again."
    if meta.state == "cleaning":
        return "A clean of this database has not finished. Run clean again, or prepare."
    if meta.state is not None:
        return "The first prepare of this database has not finished. Run prepare again to complete it."
    if not db.read("MATCH (n) RETURN 1 LIMIT 1"):
        return (
            "This database is empty. Load some data with `hetfs load`, or choose another database with "
            "--database (the demo's is `--database demo`)."
        )
    return (
        "This database has no weights yet. Run `hetfs prepare`, or graph.prepare() in Python. "
        "If you may only read it, use --engine memory, or graph.snapshot()."
    )


def _changed(before: Mapping[str, int], now: Mapping[str, int]) -> list[str]:
    """Return the sorted names whose count differs between two mappings, or that only one of them has."""
    return sorted(name for name in {*before, *now} if before.get(name) != now.get(name))


def _changed_types(meta: Meta, before: Counts, now: Counts) -> list[str]:
    """Return the relationship types whose count differs between `before` and `now`.

    If only some labels were prepared, the types that joined none of their nodes at that time are left out.
    """
    # If the graph is restricted to some labels, a type that joined none of them at the last prepare is ignored.
    ignored = meta.counts.types.keys() - meta.relations.keys() if meta.settings.labels else set()
    return [kind for kind in _changed(before.types, now.types) if kind not in ignored]


def _outdated_warning(meta: Meta, changed: list[str]) -> str | None:
    """Return the warning that weights are unfinished, or older than the `changed` labels and types; else None."""
    if meta.state != "ready":
        work = "load" if meta.state == "loading" else "prepare"
        return (
            f"A {work} is under way or was cut short, so old and new weights are mixed and scores may be off. "
            f"Let it finish, or run {work} again."
        )
    if changed:
        return (
            f"The graph has changed since it was prepared ({listed(changed, 5)}). What is new counts with estimated "
            "weights until you run refresh."
        )
    return None
