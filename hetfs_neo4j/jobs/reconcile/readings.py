"""Choosing the reading of a table that agrees with the database.

A reading is the graph that one mapping makes of a table. Guesses can change with the rows and with the release, and a
load never deletes, so a second reading would end up beside the first. A repeated load therefore reuses the mapping
that the database stores. Release 0.1.0 stored none, and its reading is recognised by its traces.
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from ...errors import HetFSError, collected_warnings, warn
from ...loading import Staged
from ...store.connection import Connection
from ...store.state.mappings import StoredMapping, read_mappings
from ...support.progress import without_progress
from ...support.text import quoted
from .traces import find_trace

_REPEAT = "This repeats an earlier load, so the mapping that it stored in the database is reused"


@contextmanager
def consistent_reading(
    db: Connection, staged: Staged, stored_labels: Collection[str], data_sets: Collection[str]
) -> Iterator[tuple[Staged, StoredMapping | None]]:
    """Yield the data set to write, read as any earlier load of it was, and the mapping to store for it.

    This is `staged`, unless the database holds the same table under an older mapping. The table is then staged again
    that way, and closed when the block ends. `stored_labels` and `data_sets` name what the database holds.
    """
    mappings = read_mappings(db) if staged.guessed_load else []
    identity = staged.guessed_load.identity if staged.guessed_load else None
    repeated = next((stored for stored in mappings if stored.identity == identity), None)
    of_this_data_set = [stored for stored in mappings if stored.mapping.get("name") == staged.name]
    is_known = staged.name in data_sets
    with ExitStack() as cleanup:
        if repeated:
            reading = _repeat_reading(db, staged, repeated, cleanup)
            may_be_from_0_1 = repeated.release_0_1
        elif of_this_data_set and not any(stored.release_0_1 for stored in of_this_data_set):
            reading, may_be_from_0_1 = staged, False  # only releases that store their mappings have loaded it
        elif is_known or not staged.settings.keys.keys().isdisjoint(stored_labels):
            reading = _reading_of_release_0_1(db, staged, is_known, cleanup) or staged
            may_be_from_0_1 = is_known or reading is not staged
        else:
            reading, may_be_from_0_1 = staged, False
        yield reading, mapping_to_store(reading, may_be_from_0_1=may_be_from_0_1)


def mapping_to_store(staged: Staged, *, may_be_from_0_1: bool = False) -> StoredMapping | None:
    """Return the record of a table's guessed mapping for the database, or None if nothing was guessed.

    `may_be_from_0_1` notes that release 0.1.0, which stored no mappings, may have loaded this table before.
    """
    if not staged.guessed_load or not staged.guessed_mapping:
        return None
    return StoredMapping(*staged.guessed_load.identity, staged.guessed_mapping, may_be_from_0_1)


def _repeat_reading(db: Connection, staged: Staged, stored: StoredMapping, cleanup: ExitStack) -> Staged:
    """Return the table of `staged` as read by the mapping that an earlier load of it `stored`.

    The mapping is extended to cover new values, unless that clashes with stored nodes. `cleanup` closes whatever has to
    be staged anew.
    """
    load = staged.guessed_load
    assert load
    reading = staged
    if stored.mapping != staged.guessed_mapping:
        try:
            updated = load.stage_updated(stored.mapping)
        except HetFSError as error:
            raise HetFSError(
                f"This repeats an earlier load of {quoted(staged.name)}, whose stored mapping cannot read the table: "
                f"{error} To read it in another way, change the flags or load into another --database. "
                "Nothing was written."
            ) from error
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
        note += " A fresh guess, which a dry run shows, would differ."
    reading.spool.findings.assumptions.insert(0, note)
    return reading


def _reading_of_release_0_1(db: Connection, staged: Staged, is_known: bool, cleanup: ExitStack) -> Staged | None:
    """Stage the input as release 0.1.0 would have, and return that if the database holds it in that form.

    Otherwise return None. `is_known` says that the database lists this data set as loaded. `cleanup` closes the result.
    """
    old = _try_staging(staged.stage_as_release_0_1, cleanup)
    trace = find_trace(db, old, staged, is_known=is_known) if old else None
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
