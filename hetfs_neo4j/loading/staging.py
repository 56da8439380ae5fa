"""Reading and checking a whole data set before anything is written."""

import os
import sqlite3
from pathlib import Path
from typing import Self

from ..errors import HetFSError, warn
from ..progress import track
from ..store.connection import Connection
from ..text import counted, quoted
from .extraction import Extractor
from .files import find_files
from .mapping import Mapping
from .mapping_file import find_mapping, read_mapping
from .readers import read_rows
from .spool import Findings, Spool
from .summary import Count, LoadSummary
from .writing import write_graph


class Staged:
    """A data set that has been read and found sound. Close it, or use it in a `with`, to free its spool."""

    def __init__(self, mapping: Mapping, spool: Spool, extractor: Extractor) -> None:
        self.name = mapping.name
        self.settings = mapping.settings
        self._spool = spool
        self._extractor = extractor

    def write(self, db: Connection) -> LoadSummary:
        """Add what the database lacks and set the values. It deletes nothing, and is safe to repeat."""
        new_nodes, new_relationships = write_graph(db, self._spool, self.settings.keys)
        found, skipped = self._spool.findings, self._extractor.skipped
        return LoadSummary(
            name=self.name,
            rows=self._extractor.rows,
            labels={
                label: Count(found.nodes[label], new_nodes[label], found.repeated_nodes[label])
                for label in self.settings.keys
            },
            types={
                kind: Count(total, new_relationships[kind], found.repeated_relationships[kind])
                for kind, total in found.relationships.items()
            },
            skipped=skipped.count,
            dangling=found.dangling.count,
            skipped_examples=tuple(skipped.examples),
            dangling_examples=tuple(found.dangling.examples),
        )

    def close(self) -> None:
        self._spool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def stage(mapping: str | os.PathLike[str], path: str | os.PathLike[str] | None = None) -> Staged:
    """Read and check a data set, with no database.

    `mapping` is a built-in name or a TOML file. `path` is the data's folder, by default the mapping's own;
    for a mapping of one file it may be that file.
    """
    if path is not None and not isinstance(path, str | os.PathLike):
        raise HetFSError(f"The data is named by the path of a folder or file, not by a {type(path).__name__}.")
    file = find_mapping(mapping)
    data = file.parent if path is None else Path(os.path.expanduser(path))
    return stage_mapping(read_mapping(file), data)


def stage_mapping(mapping: Mapping, data: Path) -> Staged:
    """`stage` for a mapping that is already in memory."""
    tables = find_files(mapping, data)
    spool = Spool()
    try:
        extractor = Extractor(mapping, spool)
        with track(f"Reading {mapping.name}"):
            for table, files in tables:
                for file in files:
                    name = str(file.relative_to(data)) if data in file.parents else file.name
                    extractor.add(table, name, read_rows(file, name, table))
            spool.merge(mapping.weightings)
        if not spool.findings.nodes:
            examples = extractor.skipped.examples or spool.findings.dangling.examples
            reason = f"every row was skipped ({examples[0]})" if examples else "the files have no rows"
            raise HetFSError(f"There is nothing to load from {quoted(data)}: {reason}. Check the path and the keys.")
        _warn_of_conflicts(spool.findings)
    except BaseException as error:
        spool.close()
        if isinstance(error, sqlite3.OperationalError):
            raise HetFSError(f"Cannot write a temporary file: {error}. Free some space, or set TMPDIR.") from error
        raise
    return Staged(mapping, spool, extractor)


def _warn_of_conflicts(found: Findings) -> None:
    longer_key = 'To keep them apart, build the key from more columns, as in key = ["title", "year"].'
    for conflicts, noun, fix in (
        (found.node_conflicts, "node", longer_key),
        (found.relationship_conflicts, "relationship", "To keep every value, make each row a node."),
    ):
        for name, tally in conflicts.items():
            warn(
                f"Rows that disagree were merged into {counted(tally.count, f'{name} {noun}')}, "
                f"keeping the first values: {'; '.join(tally.examples)}. {fix}"
            )
