"""A store that release 0.1.0 loaded keeps that release's reading of a table, as a load never deletes."""

import warnings
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice

from ...errors import HetFSError, HetFSWarning, warn
from ...loading import Staged
from ...loading.staging.keys import tidy
from ...store.connection import Connection
from ...store.reading.keys import values_by_key
from ...support.progress import quietly
from ...support.text import printable, quoted
from .keys import SAMPLE, spread


@contextmanager
def reading_for(
    db: Connection, staged: Staged, labels: Collection[str], data_sets: Collection[str]
) -> Iterator[Staged]:
    """`staged`, or its earlier reading if the database shows traces of that. `labels` are the database's."""
    before, again = None, staged.name in data_sets
    if staged.earlier and (again or not staged.settings.keys.keys().isdisjoint(labels)):
        # What that release refused, it has not loaded.
        with suppress(HetFSError), quietly(), warnings.catch_warnings(action="ignore", category=HetFSWarning):
            before = staged.earlier.stage()
    if not (before and staged.earlier):
        yield staged
        return
    with before:
        if not (trace := _trace(db, before, staged, again)):
            yield staged
            return
        warn(
            f"This database holds {quoted(staged.name)} as release 0.1.0 read it, with {trace}. That reading is kept, "
            "so that the two do not mix. For today's, load into another --database."
        )
        before.spool.findings.assumptions.insert(0, "The earlier reading is kept, as the database holds it.")
        before.settings = replace(before.settings, language=staged.settings.language)
        staged.earlier.chosen()
        yield before


def _trace(db: Connection, before: Staged, now: Staged, again: bool) -> str | None:
    """Something that the database has, and that only the earlier reading gives."""

    def stored(label: str, keys: list[str]) -> tuple[float, list[str]]:
        asked = spread(keys)
        found = list(values_by_key(db, label, str(before.settings.keys[label]), asked)) if asked else []
        return len(found) / max(len(asked), 1), found

    own = next(iter(before.settings.keys))
    # Unless the data set is known, the traces have to be about as complete as its nodes are.
    needed = 0 if again else stored(own, before.spool.keys(own))[0] / 2 or 1.1
    traces = []
    for label in before.settings.keys:
        old, new = before.spool.keys(label), now.spool.keys(label)
        known, tidied = set(new), set(map(tidy, old))
        share, found = stored(label, [key for key in old if tidy(key) not in known])
        if share < 0.5 <= stored(label, sorted(known - tidied))[0]:
            return None
        # One old spelling of a key is joined, so it is no obstacle. Two are.
        odd = {tidy(key) for key in old if key not in known} & known
        spellings = Counter(map(tidy, stored(label, [key for key in old if tidy(key) in odd])[1]))
        traces += [f"two spellings of {quoted(key)}" for key, count in spellings.items() if count > 1 and needed <= 1]
        traces += [f"the {printable(label)} {quoted(found[0])}"] if found and share >= needed else []
    return traces[0] if traces else _stale_property(db, before, now, own, needed)


def _stale_property(db: Connection, before: Staged, now: Staged, label: str, needed: float) -> str | None:
    """One that is now on a relationship, or that held a placeholder."""
    common = sorted(set(before.spool.keys(label)) & set(now.spool.keys(label)))
    pairs = zip(before.spool.nodes(label, common), now.spool.nodes(label, common), strict=True)
    gone = ((key, name, old[name]) for (key, old), (_, new) in pairs for name in sorted(old.keys() - new.keys()))
    if not (asked := list(islice(gone, SAMPLE))):
        return None
    keys, names, _ = zip(*asked, strict=True)
    stored = values_by_key(db, label, str(before.settings.keys[label]), list(set(keys)), list(set(names)))
    found = [(name, value) for key, name, value in asked if key in stored and stored[key][name] == value]
    if found and len(found) >= needed * len(asked):
        return f"the {printable(found[0][0])} {quoted(found[0][1])} on a {printable(label)} node"
    return None
