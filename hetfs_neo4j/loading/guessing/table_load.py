"""Staging a table that came with no mapping, and saving the mapping that was guessed for it."""

import os
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from ...errors import HetFSError, collected_warnings, warn
from ...support.files import check_writable
from ...support.text import quoted
from ..advice import without_mapping
from ..checks import check_result
from ..mapping.apply import stage_mapping
from ..mapping.document import Document, is_saved, save_mapping, validate_mapping
from ..options import LoadOptions
from ..spec import MappingSpec
from ..staging.staged import GuessedLoad, LoadIdentity, Staged
from ..tables import SourceTable, as_path
from . import release_0_1, repeats
from .commands import load_command, options_for_mapping, shell_quote
from .guess import MappingGuess, guess_mapping, simpler_guesses
from .labels import label_for_link
from .suggestion import NeedsFlags, suggest

_STORED = "The mapping that the database stores for this table"


def stage_table(table: SourceTable, options: LoadOptions, language: str | None) -> Staged:
    """Guess a mapping for a table from the options, then read and check the table with it.

    If neither `node` nor `auto` is given, raise NeedsFlags with suggested options instead.
    """
    if language:
        options = options | {"language": language}
    if "node" not in options and "auto" not in options:
        raise NeedsFlags(suggest(table, options))
    return TableLoad(table, options).stage()


class TableLoad(GuessedLoad):
    """One table with its flags, and the mapping that is guessed from them."""

    def __init__(self, table: SourceTable, options: LoadOptions) -> None:
        """Check that any --save-mapping file can be written, then read the table and guess its mapping."""
        self._table = table
        self._options = options
        self._mapping_file = as_path(options.get("save_mapping"))
        if self._mapping_file and not os.path.isfile(self._mapping_file):
            check_writable(self._mapping_file)
        self._created_mapping_file = False
        self._guess = guess_mapping(table, options)

    @property
    def identities(self) -> list[LoadIdentity]:
        """Return the table's name, flags and columns, which a later load must share to count as a repeat."""
        return [repeats.load_identity(self._table, self._options, self._guess)]

    def stage(self) -> Staged:
        """Read and check the table with the guessed mapping, and if that succeeds write any --save-mapping file."""
        try:
            staged = self._stage_guess(self._guess)
        except HetFSError as error:
            staged = self._stage_simpler_guess(error)
        for warning in self._guess.warnings:
            warn(warning)
        staged.stage_as_release_0_1 = self._stage_as_release_0_1
        try:
            if "auto" in self._options:
                check_result(staged, "" if staged.spool.findings.relationships else self._advice_on_links())
            self._save_guess()
        except BaseException:
            staged.spool.close()
            raise
        return staged

    def _stage_guess(self, guess: MappingGuess) -> Staged:
        """Read and check the table with a guessed mapping, and report its assumptions."""
        return self._stage(guess.mapping, [*self._flags_line(guess.mapping), *guess.assumptions])

    def _stage_simpler_guess(self, error: HetFSError) -> Staged:
        """Stage the table without the weights or types that --auto chose from a sample, after they failed on a row.

        If that fails too, the fault is not theirs, and the first `error` is raised.
        """
        with suppress(HetFSError):
            for guess in simpler_guesses(self._table, self._options, self._guess):
                with suppress(HetFSError):
                    staged = self._stage_guess(guess)
                    self._guess = guess
                    return staged
        raise error

    def _advice_on_links(self) -> str:
        """Say which flags might give the table relationships, and which would load its nodes alone."""
        roles = self._guess.roles
        unused = [
            column for column in self._guess.profiled.profile.columns.values() if column.name not in roles.used_columns
        ]
        repeating = [column for column in unused if column.could_be_key or column.holds_lists]
        repeating.sort(key=lambda column: len(column.rows_per_item) - column.rows_per_item.total())
        links = [f"--link {shell_quote(f'{label_for_link(column)}={column.name}')}" for column in repeating[:3]]
        nodes_alone = load_command(self._table.location, options_for_mapping(self._guess.mapping, self._options))
        return (
            f"Name a column whose values the rows share, as in {' or '.join(links) or '--link Label=column'}. "
            "If the columns are themselves items, try --gather item=FIRST..LAST, and if each line lists items, "
            f"--format baskets. To load the nodes alone, run: {nodes_alone}"
        )

    def stage_stored(self, mapping: Document) -> Staged:
        """Read and check the table with the `mapping` that an earlier load stored, unchanged."""
        stored = validate_mapping(mapping, _STORED)
        return self._stage(stored, [*self._flags_line(stored), *repeats.describe_cell_rules(stored)])

    def stage_updated(self, mapping: Document) -> Staged | None:
        """Read and check the table with an earlier load's `mapping`, adjusted to the file's present cells.

        Return None if the adjusted mapping equals the one that was just guessed.
        """
        stored = validate_mapping(mapping, _STORED)
        with without_mapping(), collected_warnings():  # those on reading the file were given with the first guess
            fresh = repeats.guess_with_stored_roles(self._table, self._options, stored)
        updated = validate_mapping(repeats.updated_mapping(mapping, fresh), _STORED)
        if repeats.stored_form(updated) == repeats.stored_form(self._guess.mapping):
            return None
        for warning in fresh.warnings:
            if warning not in self._guess.warnings:
                warn(warning)
        return self._stage(updated, [*self._flags_line(updated), *repeats.describe_cell_rules(updated)])

    def update_saved_file(self, mapping: Document) -> None:
        """Rewrite the --save-mapping file if this load created it, but used a `mapping` other than its guess.

        If the file existed before and holds the guess, leave it and warn.
        """
        file = self._mapping_file
        if not file or mapping == repeats.stored_form(self._guess.mapping):
            return
        if self._created_mapping_file:
            save_mapping(self._as_saved(mapping), file)
        elif is_saved(self._as_saved(self._guess.document), file):
            warn(
                f"{quoted(file)} stays as it is, but this load used another mapping, to agree with the database. "
                "To have that one saved, delete the file and load again."
            )

    @cached_property
    def _guess_of_release_0_1(self) -> MappingGuess | None:
        """The mapping that release 0.1.0 would guess for this table. None if it is the same, or there is none."""
        with suppress(HetFSError), without_mapping(), collected_warnings():
            return release_0_1.guess_mapping(self._table, self._options, self._guess)
        return None

    def _stage_as_release_0_1(self) -> Staged | None:
        """Read and check the table with the mapping of release 0.1.0. Return None if it had no different one."""
        guess = self._guess_of_release_0_1
        return self._stage(guess.mapping, guess.assumptions) if guess else None

    def _stage(self, mapping: MappingSpec, assumptions: Sequence[str]) -> Staged:
        """Read and check the table with a mapping, applying this run's `language` and `skip_bad_rows`.

        `assumptions` are notes for the load's report.
        """
        spec = mapping.tables[0].model_copy(update={"skip_bad_rows": "skip_bad_rows" in self._options})
        mapping = mapping.model_copy(update={"tables": [spec], "language": self._options.get("language")})
        with without_mapping():
            staged = stage_mapping(mapping, [(spec, self._table)], assumptions)
        staged.guessed_load = self
        staged.guessed_mapping = repeats.stored_form(mapping)
        staged.unnamed_keys = frozenset(mapping.labels) - self._guess.roles.labels_with_named_key
        staged.caseless_labels = frozenset(self._guess.caseless_labels)
        return staged

    def _flags_line(self, mapping: MappingSpec) -> list[str]:
        """Return a line for the load's report with the explicit command that gives the same mapping as --auto.

        The list is empty if --auto was not used, or if flags cannot say the mapping, as for one of related tables.
        """
        table = mapping.tables[0]
        ends = [end for entry in table.relationships for end in (entry.start, entry.end)]
        refers_to_other_tables = any(end.by_alias or end.missing == "skip" for end in ends)
        if "auto" not in self._options or len(table.nodes) != 1 or refers_to_other_tables:
            return []
        return [f"The flags: {load_command(self._table.location, options_for_mapping(mapping, self._options))}"]

    def _as_saved(self, document: Document) -> Document:
        """Return a copy of a mapping as --save-mapping writes it.

        The table's path is made relative to the saved file, and this run's `language` and `skip_bad_rows` are added.
        """
        assert self._mapping_file
        section = dict(document["table"][0])
        if path := self._table.path_from(self._mapping_file.parent):
            section["files"] = path
        if "skip_bad_rows" in self._options:
            section["skip_bad_rows"] = True
        saved = document | {"table": [section]}
        if language := self._options.get("language"):
            saved["language"] = language
        return saved

    def _save_guess(self) -> None:
        """Write the guessed mapping to the --save-mapping file, if one was named and does not exist yet.

        If it exists with other content, raise HetFSError, or only warn if it holds what release 0.1.0 guessed.
        """
        file = self._mapping_file
        if not file:
            return
        if not os.path.exists(file):
            save_mapping(self._as_saved(self._guess.document), file)
            self._created_mapping_file = True
        elif not is_saved(self._as_saved(self._guess.document), file):
            if is_saved(self._as_saved(_without_newer_options(self._guess.document)), file):
                warn(f"{quoted(file)} lacks options that this release guesses, and stays. Delete it to have them.")
                return
            old = self._guess_of_release_0_1
            old_forms = [old.document, repeats.stored_form(old.mapping)] if old else []
            if not any(is_saved(self._as_saved(document), file) for document in old_forms):
                raise HetFSError(
                    f"{quoted(file)} exists, with other content. Delete it, or give --save-mapping another name."
                )
            warn(f"{quoted(file)} holds the reading of release 0.1.0, and stays. Delete it to have today's saved.")


def _without_newer_options(part: Any) -> Any:
    """Return a guessed mapping, or a part of one, without the options that release 0.2.0 did not guess."""
    if isinstance(part, list):
        return list(map(_without_newer_options, part))
    if not isinstance(part, dict):
        return part
    kept = {
        name: value if name in ("keys", "properties") else _without_newer_options(value)
        for name, value in part.items()
        if name not in ("time", "replace", "field_optional")
    }
    return kept["column"] if kept.keys() == {"column"} else kept
