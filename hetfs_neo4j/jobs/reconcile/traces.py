"""Finding traces of an older reading of a table in the database: keys or properties that only it gives."""

from collections import Counter
from itertools import islice

from ...loading import Staged
from ...loading.staging.keys import lower_case_word, tidy_key
from ...store.connection import Connection
from ...store.reading.keys import values_by_key
from ...support.text import printable, quoted
from .keys import SAMPLE_SIZE, evenly_sampled


def find_trace(db: Connection, old: Staged, new: Staged, *, is_known: bool) -> str | None:
    """Describe a stored key or property which shows that a table was loaded as `old`, or return None.

    `old` and `new` are one table staged by different mappings, and a key or property that only `old` has is evidence.
    If the database lists the data set as loaded (`is_known`), one stored piece of evidence is enough. Otherwise it
    could come from other data, so the fraction of the evidence that is stored must be at least half the fraction of the
    rows' own nodes that are stored.
    """

    def look_up(label: str, keys: list[str]) -> tuple[float, list[str]]:
        """Look up a sample of a label's keys in the database, and return the fraction found and the keys found."""
        sample = evenly_sampled(keys)
        stored = list(values_by_key(db, label, str(old.settings.keys[label]), sample)) if sample else []
        return len(stored) / max(len(sample), 1), stored

    row_label = next(iter(old.settings.keys))
    min_share = 0.0
    if not is_known:
        min_share = look_up(row_label, old.spool.keys(row_label))[0] / 2
        if not min_share:
            return None
    traces = []
    for label in old.settings.keys:
        old_keys = old.spool.keys(label)
        new_keys = set(new.spool.keys(label))
        usual = _usual_spellings(old_keys, new_keys, ignore_case=label in new.caseless_labels)
        old_only_share, stored_old_only = look_up(label, [key for key in old_keys if usual[key] not in new_keys])
        if old_only_share < 0.5:
            new_only_share, _ = look_up(label, sorted(new_keys - set(usual.values())))
            if new_only_share >= 0.5:
                return None  # the database holds the new reading
        # A key joins one stored spelling of itself, so only two stored spellings are a trace.
        respelled = {usual[key] for key in old_keys if key not in new_keys} & new_keys
        _, stored_spellings = look_up(label, [key for key in old_keys if usual[key] in respelled])
        spelling_counts = Counter(usual[key] for key in stored_spellings)
        traces += [f"two spellings of {quoted(key)}" for key, count in spelling_counts.items() if count > 1]
        if stored_old_only and old_only_share >= min_share:
            traces.append(f"the {printable(label)} {quoted(stored_old_only[0])}")
    return traces[0] if traces else _find_stale_property(db, old, new, row_label, min_share)


def _usual_spellings(old_keys: list[str], new_keys: set[str], *, ignore_case: bool) -> dict[str, str]:
    """Return for each of the `old_keys` its tidied form or, with `ignore_case`, any new key that differs in case."""
    by_lower_case = {lower_case_word(key): key for key in sorted(new_keys)} if ignore_case else {}
    tidied = {key: tidy_key(key) for key in old_keys}
    return {
        key: text if text in new_keys else by_lower_case.get(lower_case_word(text), text)
        for key, text in tidied.items()
    }


def _find_stale_property(db: Connection, old: Staged, new: Staged, label: str, min_share: float) -> str | None:
    """Describe a stored property of a `label` node that a table gives as `old` but not as `new`.

    Return None unless some, and at least the fraction `min_share`, of such values are stored. `new` lacks a property if
    it moves the column to a relationship, or takes the value for a placeholder.
    """
    common_keys = sorted(set(old.spool.keys(label)) & set(new.spool.keys(label)))
    node_pairs = zip(old.spool.nodes(label, common_keys), new.spool.nodes(label, common_keys), strict=True)
    old_only = (
        (key, name, old_values[name])
        for (key, old_values), (_, new_values) in node_pairs
        for name in sorted(old_values.keys() - new_values.keys())
    )
    sample = list(islice(old_only, SAMPLE_SIZE))
    if not sample:
        return None
    keys, names, _ = zip(*sample, strict=True)
    stored = values_by_key(db, label, str(old.settings.keys[label]), list(set(keys)), list(set(names)))
    matches = [(name, value) for key, name, value in sample if key in stored and stored[key][name] == value]
    if not matches or len(matches) < min_share * len(sample):
        return None
    name, value = matches[0]
    return f"the {printable(name)} {quoted(value)} on a {printable(label)} node"
