"""Staging several related tables that came with no mapping, and saving the mapping that was guessed for them."""

import os
from typing import cast

from ....errors import HetFSError, warn
from ....support.files import check_writable
from ....support.text import listed, printable, quoted
from ...checks import check_result
from ...mapping.apply import stage_mapping
from ...mapping.document import Document, is_saved, save_mapping, validate_mapping
from ...options import LoadOptions
from ...spec import MappingSpec
from ...staging.staged import GuessedLoad, LoadIdentity, Staged
from ...tables import SourceTable, TableSource, as_path
from ..kept import RELATED
from ..repeats import stored_flags, stored_form
from ..suggestion import NeedsFlags, Suggestion
from .layout import lay_out
from .outline import outline
from .sections import RelatedMappingBuilder
from .selection import LeftOut, describe_left_out, parts_of, sample_tables

READING_OPTIONS = ("encoding", "delimiter", "quote", "decimal", "keep_placeholders", "keep_case")
_NO_LINK_ADVICE = (
    "No column has both the name and the values of another table's key, as customer_id has for customers. Add the "
    "relationships to the file that --dry-run --save-mapping FILE.toml writes, or load one --table with "
    "--node and --link."
)


def stage_tables(source: TableSource, tables: list[SourceTable], left_out: LeftOut, options: LoadOptions) -> Staged:
    """Guess one mapping for some `tables` of a source, then read and check them with it.

    `left_out` has the source's other tables. Without the option `auto`, raise NeedsFlags, which describes the guess.
    """
    load = RelatedLoad(source, tables, left_out, options)
    if "auto" not in options:
        heading = f"{quoted(source.name)} is {source.kind}, whose tables would give:"
        lines = [heading, *(f"  {line}" for line in outline(load.mapping)), *map(printable, load.notes), ""]
        raise NeedsFlags(Suggestion(source.location, options | {"auto": True}, "\n".join(lines)))
    return load.stage()


class RelatedLoad(GuessedLoad):
    """Several tables of one source, and the mapping that is guessed for them."""

    def __init__(self, source: TableSource, tables: list[SourceTable], left_out: LeftOut, options: LoadOptions) -> None:
        """Check that any --save-mapping file can be written, then read the tables and guess their mapping."""
        self._source = source
        self._options = options
        self._mapping_file = as_path(options.get("save_mapping"))
        self._is_new_file = bool(self._mapping_file) and not os.path.isfile(self._mapping_file or "")
        if self._mapping_file and self._is_new_file:
            check_writable(self._mapping_file)
        reading = cast(LoadOptions, {name: value for name, value in options.items() if name in READING_OPTIONS})
        scanned = lay_out(sample_tables(tables, reading, left_out), left_out, are_named="table" in options)
        if not scanned:
            reasons = " ".join(describe_left_out(left_out)) or "It has no tables."
            raise HetFSError(
                f"There is nothing to load from {quoted(source.name)}. {reasons} Choose tables with --table, or name "
                "a SQLite file by itself."
            )
        builder = RelatedMappingBuilder(scanned, reading)
        self._document = builder.build(source.name)
        for warning in builder.warnings:
            warn(warning)
        self._caseless_labels = frozenset(builder.caseless_labels)
        self._tables = [table.table for table in builder.ordered_tables]
        self._columns = [sorted(table.columns) for table in builder.ordered_tables]
        self.mapping = validate_mapping(self._document, "The mapping that these tables give")
        self.notes = [*builder.notes, *describe_left_out(left_out)]
        for table, section in zip(builder.ordered_tables, self.mapping.tables, strict=True):
            unused = {name for name, column in table.columns.items() if column.filled} - set(section.used_columns)
            if unused and not section.made_columns:
                self.notes.append(f"Not loaded from {table.table.name}: {listed(map(quoted, sorted(unused)))}.")

    @property
    def identities(self) -> list[LoadIdentity]:
        """Return each table's name, flags and columns, in the order of the mapping's sections."""
        flags = stored_flags(self._options)
        flags[RELATED] = []
        return [
            LoadIdentity(table.stem, flags, names) for table, names in zip(self._tables, self._columns, strict=True)
        ]

    def stage(self) -> Staged:
        """Read and check the tables with the guessed mapping, and if that succeeds write any --save-mapping file."""
        file = self._mapping_file
        if file and not self._is_new_file and not is_saved(self._as_saved(self._document), file):
            raise HetFSError(
                f"{quoted(file)} exists, with other content. Delete it, or give --save-mapping another name."
            )
        staged = self._stage(self.mapping, self.notes)
        try:
            check_result(staged, _NO_LINK_ADVICE)
            if file and self._is_new_file:
                save_mapping(self._as_saved(self._document), file)
        except BaseException:
            staged.spool.close()
            raise
        return staged

    def stage_stored(self, mapping: Document) -> Staged:
        """Read and check the tables with a `mapping` that keeps what earlier loads stored for them."""
        return self._stage(validate_mapping(mapping, "The mapping that the database stores for these tables"), [])

    def update_saved_file(self, mapping: Document) -> None:
        """Rewrite the --save-mapping file if this load used a `mapping` other than its guess.

        If the file existed before, leave it and warn.
        """
        if not self._mapping_file or mapping == stored_form(self.mapping):
            return
        if self._is_new_file:
            save_mapping(self._as_saved(mapping), self._mapping_file)
        else:
            warn(f"This load used another mapping than {quoted(self._mapping_file)}, to agree with the database.")

    def _stage(self, mapping: MappingSpec, notes: list[str]) -> Staged:
        """Read and check the tables with a mapping that has a section for each. `notes` are for the load's report."""
        skipping = {"skip_bad_rows": "skip_bad_rows" in self._options}
        matches = [
            (section.model_copy(update=skipping), part)
            for section, table in zip(mapping.tables, self._tables, strict=True)
            for part in parts_of(table)
        ]
        staged = stage_mapping(mapping, matches, notes)
        staged.guessed_load = self
        staged.guessed_mapping = stored_form(mapping)
        staged.unnamed_keys = frozenset(mapping.labels)
        staged.caseless_labels = self._caseless_labels
        staged.outline = tuple(outline(mapping))
        return staged

    def _as_saved(self, document: Document) -> Document:
        """Return a mapping as --save-mapping writes it: with its source, the language and `skip_bad_rows`."""
        assert self._mapping_file
        saved = {"version": document["version"], "name": document["name"]}
        if source := self._source.path_from(self._mapping_file.parent):
            saved["source"] = source
        if language := self._options.get("language"):
            saved["language"] = language
        skipping = {"skip_bad_rows": True} if "skip_bad_rows" in self._options else {}
        return saved | document | {"table": [section | skipping for section in document["table"]]}
