"""Choosing the reading of a table that agrees with the database.

A reading is the graph that one mapping makes of a table. Guesses can change with the rows and with the release, and a
load never deletes, so a second reading would end up beside the first. A repeated load therefore reuses the mapping
that the database stores. Releases 0.1.0 and 0.2.0 stored none, and their readings are recognised by the stored keys.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from ...errors import HetFSError, collected_warnings, warn
from ...loading import Staged
from ...loading.guessing import kept
from ...store.connection import Connection
from ...store.state.counts import Counts
from ...store.state.mappings import StoredMapping, read_mappings
from ...store.state.meta import Meta
from ...support.progress import without_progress
from ...support.text import quoted
from .traces import find_trace
from .unrecorded import HeldTable

_REPEAT = "This repeats an earlier load, so the mapping that it stored in the database is reused"
_WOULD_DIFFER = "A fresh guess, which a dry run shows, would differ."


@contextmanager
def consistent_reading(
    db: Connection, staged: Staged, meta: Meta, counts: Counts
) -> Iterator[tuple[Staged, list[StoredMapping]]]:
    """Yield the data set to write, read as any earlier load of it was, and the mappings to store for its tables.

    This is `staged`, unless the database holds the same tables under older mappings. They are then staged again that
    way, and closed when the block ends. `meta` and `counts` say what the database holds.
    """
    mappings = read_mappings(db) if staged.guessed_load else []
    earlier = _earlier_loads(staged, mappings)
    of_this_data_set = [stored for stored in mappings if stored.mapping.get("name") == staged.name]
    is_known = staged.name in meta.data_sets
    with ExitStack() as cleanup:
        if any(earlier):
            reading = _earlier_reading(db, staged, earlier, cleanup)
            may_be_from_0_1 = any(stored and stored.release_0_1 for stored in earlier)
        elif of_this_data_set and not any(stored.release_0_1 for stored in of_this_data_set):
            reading, may_be_from_0_1 = staged, False  # only releases that store their mappings have loaded it
        elif is_known or not staged.settings.keys.keys().isdisjoint(counts.labels):
            reading = _unrecorded_reading(db, staged, HeldTable(db, staged, meta, counts), is_known, cleanup)
            may_be_from_0_1 = is_known or reading is not staged
        else:
            reading, may_be_from_0_1 = staged, False
        yield reading, mappings_to_store(reading, may_be_from_0_1=may_be_from_0_1)


def mappings_to_store(staged: Staged, *, may_be_from_0_1: bool = False) -> list[StoredMapping]:
    """Return a record of the guessed mapping of each table, for the database. It is empty if nothing was guessed.

    `may_be_from_0_1` notes that a release which stored no mappings may have loaded the tables before.
    """
    if not staged.guessed_load or not staged.guessed_mapping:
        return []
    return [
        StoredMapping(*identity, kept.mapping_of_table(staged.guessed_mapping, position), may_be_from_0_1)
        for position, identity in enumerate(staged.guessed_load.identities)
    ]


def _earlier_loads(staged: Staged, mappings: list[StoredMapping]) -> list[StoredMapping | None]:
    """Return for each table of a guessed load the mapping that an earlier load of that table stored, or None.

    The name and the flags must be the same. Without --auto, so must the columns, as the flags name the links.
    """
    if not staged.guessed_load or not staged.guessed_mapping:
        return []
    earlier: list[StoredMapping | None] = []
    for identity, section in zip(staged.guessed_load.identities, staged.guessed_mapping["table"], strict=True):
        candidates = [stored for stored in mappings if stored.identity == identity]
        if not candidates and "auto" in identity.flags:
            candidates = [
                stored
                for stored in mappings
                if stored.table == identity.table
                and kept.are_same_flags(stored.flags, identity.flags)
                and kept.can_read(stored.mapping, section, identity)
            ]
        earlier.append(candidates[-1] if candidates else None)
    return earlier


def _earlier_reading(db: Connection, staged: Staged, earlier: list[StoredMapping | None], cleanup: ExitStack) -> Staged:
    """Return the tables of `staged` as read by the mappings that `earlier` loads of some of them stored.

    `cleanup` closes whatever has to be staged anew.
    """
    load, fresh, first = staged.guessed_load, staged.guessed_mapping, earlier[0]
    assert load
    assert fresh
    if first and [first.identity] == load.identities and kept.is_of_one_file(first.mapping, first.flags):
        return _repeat_reading(db, staged, first, cleanup)
    with _explain_failed_repeat(staged):
        mappings = [stored.mapping if stored else None for stored in earlier]
        mapping = kept.kept_mapping(fresh, mappings, load.identities)
        reading = staged if mapping == fresh else cleanup.enter_context(load.stage_stored(mapping))
    note = f"{_REPEAT}." if reading is staged else f"{_REPEAT}. {_WOULD_DIFFER}"
    reading.spool.findings.assumptions.insert(0, note)
    reading.settings = replace(reading.settings, language=staged.settings.language)
    return reading


@contextmanager
def _explain_failed_repeat(staged: Staged) -> Iterator[None]:
    """Say in any HetFSError of the block that it comes from reading a data set by its stored mapping."""
    try:
        yield
    except HetFSError as error:
        raise HetFSError(
            f"This repeats an earlier load of {quoted(staged.name)}, whose stored mapping cannot read the data: "
            f"{error} To read it in another way, change the flags or load into another --database. "
            "Nothing was written."
        ) from error


def _repeat_reading(db: Connection, staged: Staged, stored: StoredMapping, cleanup: ExitStack) -> Staged:
    """Return the table of `staged` as read by the mapping that an earlier load of it `stored`.

    The mapping is extended to cover new values, unless that clashes with stored nodes. `cleanup` closes whatever has to
    be staged anew.
    """
    load = staged.guessed_load
    assert load
    reading = staged
    if stored.mapping != staged.guessed_mapping:
        with _explain_failed_repeat(staged):
            updated = load.stage_updated(stored.mapping)
        if updated:
            reading = cleanup.enter_context(updated)
    note = f"{_REPEAT}."
    if stored.mapping != reading.guessed_mapping:
        unchanged = _try_staging(lambda: load.stage_stored(stored.mapping), cleanup)
        if unchanged and (trace := find_trace(db, unchanged, reading, is_known=True)):
            _warn_of_older_reading(staged.name, "an earlier load", trace)
            reading = unchanged
        else:
            note = f"{_REPEAT}, and extended to cover the new values."
    if reading is not staged:
        note += f" {_WOULD_DIFFER}"
    reading.spool.findings.assumptions.insert(0, note)
    return reading


def _unrecorded_reading(db: Connection, staged: Staged, held: HeldTable, is_known: bool, cleanup: ExitStack) -> Staged:
    """Return the input as the database holds it, where no mapping is stored for it. That is `staged` if they agree.

    `is_known` says that the database lists this data set as loaded. `cleanup` closes whatever has to be staged anew.
    """
    if by_columns := held.stage_with_held_columns():
        return cleanup.enter_context(by_columns)
    # Unsplit lists may be a trace of release 0.1.0, whose other rules then apply too, so they are looked at last.
    reading = held.stage_with_held_cells(cleanup, may_undo_split=False) or staged
    if oldest := _reading_of_release_0_1(db, staged, reading, is_known, cleanup):
        return oldest
    reading = held.stage_with_held_cells(cleanup, may_undo_split=True) or staged
    if reading is not staged:
        _warn_of_older_reading(staged.name, "an earlier load", "values that today's guess would merge, split or skip")
    return reading


def _reading_of_release_0_1(
    db: Connection, staged: Staged, newer: Staged, is_known: bool, cleanup: ExitStack
) -> Staged | None:
    """Stage the input as release 0.1.0 would have, and return that if the database holds it so, not as `newer`.

    Otherwise return None. `is_known` says that the database lists this data set as loaded. `cleanup` closes the result.
    """
    old = _try_staging(staged.stage_as_release_0_1, cleanup)
    trace = find_trace(db, old, newer, is_known=is_known) if old else None
    if not old or not trace:
        return None
    _warn_of_older_reading(staged.name, "release 0.1.0", trace)
    old.spool.findings.assumptions.insert(0, "The earlier reading is kept, as the database holds it.")
    old.settings = replace(old.settings, language=staged.settings.language)
    return old


def _try_staging(stage: Callable[[], Staged | None], cleanup: ExitStack) -> Staged | None:
    """Return the result of `stage`, which reads the input by older rules, showing no progress or warnings.

    Return None if it fails. `cleanup` closes the result.
    """
    try:
        with without_progress(), collected_warnings():
            staged = stage()
    except HetFSError:
        return None
    return cleanup.enter_context(staged) if staged else None


def _warn_of_older_reading(data_set: str, reader: str, trace: str) -> None:
    """Warn that a data set keeps the older mapping by which it was loaded before.

    `reader` names what loaded it, such as "release 0.1.0". `trace` describes the stored key or property that gives the
    older mapping away.
    """
    warn(
        f"This database holds {quoted(data_set)} as {reader} read it, with {trace}. That reading is kept, "
        "so that the two do not mix. For today's, load into another --database."
    )
