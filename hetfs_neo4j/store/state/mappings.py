"""The mappings by which tables were loaded, which the HetfsMeta node keeps so that a repeated load can reuse them."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

from ...errors import HetFSError
from ..connection import Connection
from ..format import META
from .meta import TOUCH


@dataclass(frozen=True)
class StoredMapping:
    """One entry of the `mappings` property. docs/internals/stored-format.md describes each field."""

    table: str
    flags: dict[str, list[str]]
    columns: list[str]
    mapping: dict[str, Any]
    release_0_1: bool

    @property
    def identity(self) -> tuple[str, dict[str, list[str]], list[str]]:
        """Return the table's name, the flags that it was loaded with, and its column names.

        A later load counts as a repeat of the load that stored this mapping if all three are the same.
        """
        return self.table, self.flags, self.columns


def read_mappings(db: Connection) -> list[StoredMapping]:
    """Return the stored mappings, oldest first. Fields that a later release may have added are ignored."""
    # A read could go to a cluster member that has not yet seen the last load.
    rows = db.write(f"MATCH (meta:{META}) RETURN properties(meta).mappings AS mappings")
    try:
        entries = json.loads(rows[0]["mappings"] or "[]") if rows else []
        return [StoredMapping(*(entry[field.name] for field in fields(StoredMapping))) for entry in entries]
    except (ValueError, TypeError, KeyError) as error:
        raise HetFSError(
            "The mappings that earlier loads stored in this database are damaged. "
            f"Remove them with: MATCH (meta:{META}) REMOVE meta.mappings"
        ) from error


def store_mappings(db: Connection, added: Sequence[StoredMapping]) -> None:
    """Add mappings to those in the database, in place of any for the same table, flags and columns."""
    if not added:
        return
    identities = [stored.identity for stored in added]
    others = [other for other in read_mappings(db) if other.identity not in identities]
    db.write(f"{TOUCH}, meta.mappings = $mappings", mappings=json.dumps([asdict(entry) for entry in (*others, *added)]))
