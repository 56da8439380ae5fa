"""Repeating the load of a data set for which the database stores no mapping, as after a load by release 0.2.0."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

from ...errors import HetFSError, collected_warnings, warn
from ...loading import Staged
from ...loading.advice import without_mapping
from ...loading.guessing import held
from ...loading.guessing.commands import load_command, options_for_mapping, options_for_roles
from ...loading.guessing.guess import guess_with_roles
from ...loading.guessing.profile import TableProfile
from ...loading.guessing.reading import profile_sample
from ...loading.guessing.repeats import stored_form
from ...loading.guessing.roles import ColumnRoles, roles_in_mapping
from ...loading.mapping.apply import stage_mapping
from ...loading.mapping.document import Document, validate_mapping
from ...loading.options import FILE_OPTIONS, LAYOUT_OPTIONS
from ...store.connection import Connection
from ...store.reading.keys import some_keys
from ...store.reading.linked_keys import linked_keys
from ...store.state.counts import Counts
from ...store.state.meta import Meta
from ...support.text import listed, quoted

_KEPT = "The earlier reading is kept, as the database holds it."
_SAMPLED_KEYS = 500


class HeldTable:
    """Compares a freshly guessed data set with what the database holds under the same name."""

    def __init__(self, db: Connection, staged: Staged, meta: Meta, counts: Counts) -> None:
        """Prepare to compare `staged` with the database, whose bookkeeping and numbers are `meta` and `counts`."""
        keys = {
            label: key for label, key in meta.settings.keys.items() if isinstance(key, str) and label in counts.labels
        }
        self._db = db
        self._staged = staged
        self._meta = meta
        self._counts = counts
        self._graph = held.HeldGraph(replace(meta.settings, keys=keys), partial(linked_keys, db, key_properties=keys))
        self._table: Any = staged.as_one_table[0] if staged.as_one_table else None
        self._options: Any = staged.as_one_table[1] if staged.as_one_table else {}
        self._is_known = staged.name in meta.data_sets
        # The guess for one table, or None if the input was read as several tables or as a graph.
        self._fresh = staged.guessed_mapping if self._table and not staged.outline else None

    def stage_with_held_columns(self) -> Staged | None:
        """Stage the input with the key and links that the database holds it by, if those differ from --auto's.

        Return None if they do not differ. Raise HetFSError if they do, but the stored keys do not show how.
        """
        is_frame = self._table and not self._table.stem  # its data set is named after a label, which is a guess too
        if not (self._is_known or is_frame) or not (self._staged.outline or "auto" in self._options):
            return None
        if self._holds_fresh_reading():
            return None
        if not self._table:
            raise self._conflict(None, {})
        reading: Any = {name: value for name, value in self._options.items() if name in (*FILE_OPTIONS, "columns")}
        fresh_roles = roles_in_mapping(validate_mapping(self._fresh, "The guess")) if self._fresh else None
        likely: ColumnRoles | None = None
        try:
            with without_mapping(), collected_warnings():
                # With these options, the rows and columns are not rearranged, which earlier releases never did.
                sample = profile_sample(self._table, reading | {"node": "Row=row", "gather": {}, "records": ""})
                roles = held.held_roles(sample.profile, sample.rows, self._graph, fresh_roles)
                if roles and not (self._is_known or roles.label.lower() in self._meta.data_sets):
                    return None
                if roles and fresh_roles and held.have_same_shape(roles, fresh_roles):
                    return None
                if sample.made_up_columns:
                    reading["columns"] = sample.made_up_columns
                likely = roles or self._likely_roles(sample.profile)
                result = self._stage_with_roles(roles, reading) if roles else None
        except HetFSError as error:
            raise self._conflict(likely, reading) from error
        if result:
            staged, flags = result
            warn(
                f"This database holds {quoted(self._staged.name)} in another way than --auto now reads it. That "
                f"reading is kept, so that the two do not mix: {flags}\nFor today's, load into another --database: "
                f"{self._fresh_command()}"
            )
            return staged
        is_rearranged = not self._fresh or not self._fresh["table"][0].keys().isdisjoint(LAYOUT_OPTIONS)
        if self._is_known and (likely or is_rearranged) and not self._has_only_stored_names():
            raise self._conflict(likely, reading)
        return None

    def stage_with_held_cells(self, cleanup: ExitStack, *, may_undo_split: bool) -> Staged | None:
        """Stage the table without the guesses about its cells that the stored keys contradict, or return None.

        `may_undo_split` is as in `with_held_cells`, and `cleanup` closes the result.
        """
        if not self._is_known or not self._fresh:
            return None
        mapping = held.with_held_cells(self._fresh, self._table, self._graph, may_undo_split=may_undo_split)
        return None if mapping == self._fresh else cleanup.enter_context(self._stage(mapping))

    def _likely_roles(self, profile: TableProfile) -> ColumnRoles | None:
        """Return the roles that an earlier load probably gave the table's columns, or None if no key is named for one.

        Of several labels whose key property is named for a column, that with the most links is taken for the rows.
        """
        settings = self._graph.settings
        choices: list[ColumnRoles] = []
        for label, key, is_named_so in held.key_candidates(profile, settings):
            if is_named_so:
                stored = self._graph.links_of(label, some_keys(self._db, label, str(settings.keys[label])))
                choices.append(held.likely_roles(profile, self._graph, label, key, list(chain(*stored.values()))))
        return max(choices, key=lambda roles: len(roles.links), default=None)

    def _stage_with_roles(self, roles: ColumnRoles, reading: Any) -> tuple[Staged, str]:
        """Stage the table with the `roles` that the database shows, and return the result with its command."""
        keys = self._graph.settings.keys
        roles.key_property = str(keys[roles.label])
        for link in roles.links:
            link.key_property = str(keys[link.label])
        guess = guess_with_roles(self._table, reading, roles)
        mapping = held.with_held_cells(stored_form(guess.mapping), self._table, self._graph, may_undo_split=True)
        return self._stage(mapping), load_command(self._table.location, options_for_mapping(guess.mapping, reading))

    def _stage(self, document: Document) -> Staged:
        """Read and check the table with a mapping in its stored form, and note that it is the earlier reading."""
        if self._fresh and self._staged.guessed_load:
            staged = self._staged.guessed_load.stage_stored(document)
        else:
            mapping = validate_mapping(document, "The earlier reading")
            section = mapping.tables[0].model_copy(update={"skip_bad_rows": "skip_bad_rows" in self._options})
            staged = stage_mapping(mapping, [(section, self._table)])
        staged.spool.findings.assumptions.insert(0, _KEPT)
        return staged

    def _holds_fresh_reading(self) -> bool:
        """Return whether the database plainly holds the fresh reading already, so that nothing needs comparing.

        For one table, the numbers of nodes and relationships must be the same, and for several, the labels and types
        must exist. For a graph's file, which may have grown by whole labels, most labels must have stored keys.
        """
        spool, counts = self._staged.spool, self._counts
        if self._fresh:
            return (dict(spool.findings.nodes), dict(spool.findings.relationships)) == (counts.labels, counts.types)
        if self._staged.outline:
            return self._has_only_stored_names()
        labels = self._staged.settings.keys.keys()
        shared = labels & self._graph.settings.keys.keys()
        return 2 * sum(bool(self._graph.links_of(label, spool.keys(label)[:_SAMPLED_KEYS])) for label in shared) > len(
            labels
        )

    def _has_only_stored_names(self) -> bool:
        """Return whether the database has every label and relationship type of the fresh reading."""
        findings = self._staged.spool.findings
        return (
            findings.nodes.keys() <= self._counts.labels.keys()
            and findings.relationships.keys() <= self._counts.types.keys()
        )

    def _fresh_command(self) -> str:
        """Return the command that gives today's reading, with explicit flags where flags can say it."""
        if not self._fresh:
            return load_command(self._table.location if self._table else None, {"auto": True})
        mapping = validate_mapping(self._fresh, "The guess")
        return load_command(self._table.location, options_for_mapping(mapping, self._options))

    def _conflict(self, likely: ColumnRoles | None, reading: Any) -> HetFSError:
        """Build the error for an earlier reading that cannot be rebuilt, with the commands for it and for today's.

        `likely` has the roles that the columns probably had, and `reading` the options that say how to read the file.
        """
        labels = [f"{label} by {key}" for label, key in self._graph.settings.keys.items()]
        earlier = "repeat the command or the mapping of the earlier load."
        if likely:
            earlier = f"check and run: {load_command(self._table.location, options_for_roles(likely, reading))}"
        return HetFSError(
            f"This database holds {quoted(self._staged.name)} in another way than --auto now reads it, so nothing was "
            f"written. It has the labels {listed(labels)}, and the types {listed(self._counts.types) or '(none)'}.\n"
            f"To add to that reading, {earlier}\nFor today's, load into another --database: {self._fresh_command()}"
        )
