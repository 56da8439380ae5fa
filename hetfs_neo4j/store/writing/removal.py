"""Removing everything of the stored format from a database."""

import numpy as np

from ...model.terms import HAS_TERM, NEAR, TERM
from ...support.progress import track
from ..connection import Connection, Forbidden
from ..format import META, PROFILE, PROPERTY_PREFIX, RELATION, WRITTEN
from ..ids import id_of, is_link, is_node
from ..quoting import quote
from .batches import Writer, lock, run_show_command
from .links import delete_links, stored_link_ids
from .values import remove_written_values

_RELATIONSHIPS = "(a)-[x]->(b)"


def remove_data(writer: Writer) -> tuple[int, int]:
    """Delete all that HetFS stored as data: results, terms, neighbours, bookkeeping nodes, weights and vectors.

    Return the numbers of nodes and of relationships that had weights. The HetfsMeta node goes last, so a run that is
    cut short still shows as "cleaning".
    """
    names = property_names(writer.db)
    _change_all(writer, "Removing written-back results", _RELATIONSHIPS, f"x.{WRITTEN} IS NOT NULL", "DELETE x")
    remove_written_values(writer, names)
    for kind, description in ((HAS_TERM, "Removing terms"), (NEAR, "Removing neighbours")):
        if len(links := stored_link_ids(writer.db, kind)):
            with track(description, len(links)) as advance:
                delete_links(writer, kind, links, advance)
    _change_all(writer, "Removing bookkeeping", "(x)", f"x:{TERM}|{RELATION}|{PROFILE}", "DETACH DELETE x")
    nodes = relationships = 0
    if names:
        has_weights = f"any(name IN keys(x) WHERE name STARTS WITH '{PROPERTY_PREFIX}')"
        remove = "REMOVE " + ", ".join(f"x.{quote(name)}" for name in names)
        nodes = _change_all(writer, "Removing node weights", "(x)", has_weights, remove)
        relationships = _change_all(writer, "Removing edge weights", _RELATIONSHIPS, has_weights, remove)
    writer.db.write(f"MATCH (meta:{META}) DETACH DELETE meta")
    return nodes, relationships


def property_names(db: Connection) -> list[str]:
    """Return the names of HetFS's properties that the database has ever held."""
    names = [row["propertyKey"] for row in db.read("CALL db.propertyKeys()")]
    return [name for name in names if name.startswith(PROPERTY_PREFIX)]


def remove_from_nodes(writer: Writer, description: str, names: list[str]) -> None:
    """Remove the properties `names` from every node that has one. `description` is shown as the progress."""
    if names:
        remove = "REMOVE " + ", ".join(f"x.{quote(name)}" for name in names)
        _change_all(writer, description, "(x)", "any(name IN keys(x) WHERE name IN $names)", remove, names=names)


def remove_indexes(db: Connection) -> list[str]:
    """Drop our constraints and indexes, and return the names of those that the user may not drop."""
    not_dropped = []
    for kind, plural in (("CONSTRAINT", "CONSTRAINTS"), ("INDEX", "INDEXES")):
        for row in run_show_command(db, f"SHOW {plural} YIELD name WHERE name STARTS WITH '{PROPERTY_PREFIX}'"):
            try:
                if row["name"] not in not_dropped:  # a constraint's index has its name
                    db.write(f"DROP {kind} {quote(row['name'])} IF EXISTS")
            except Forbidden:
                not_dropped.append(row["name"])
    return not_dropped


def _change_all(
    writer: Writer, description: str, pattern: str, condition: str, change: str, **parameters: object
) -> int:
    """Apply the Cypher `change` to every `x` of `pattern` that meets `condition`, in batches, and count them.

    `pattern` is "(x)" for nodes or `_RELATIONSHIPS`. `description` is shown as the progress.
    """
    ids = writer.db.integers(f"MATCH {pattern} WHERE {condition} RETURN {id_of('x')}", **parameters)
    if len(ids):
        has_id = is_link("x", "$ids[i]") if pattern == _RELATIONSHIPS else is_node("x", "$ids[i]")
        match = f"MATCH {pattern} WHERE {has_id} AND {condition}"
        with track(description, len(ids)) as advance:
            if pattern == _RELATIONSHIPS:
                writer.each_link(match, lock("a", "b", "x"), change, {"ids": np.sort(ids)}, advance, **parameters)
            else:
                writer.each(f"{match} {change}", {"ids": np.sort(ids)}, advance, **parameters)
    return len(ids)
