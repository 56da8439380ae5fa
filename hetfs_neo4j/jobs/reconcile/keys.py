"""Making a load use the key property that a label has in the database, and stopping one that would duplicate nodes."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from ...errors import HetFSError, warn
from ...loading import Staged
from ...loading.mapping.vocabulary import unused_name
from ...store.connection import Connection
from ...store.reading.keys import MatchCounts, properties_holding, some_keys
from ...store.state.counts import key_properties
from ...store.state.meta import Meta
from ...store.writing.ingest import earlier_keys
from ...support.text import counted, printable, quoted

SAMPLE_SIZE = 10_000  # keys of a label that are looked up in the database
_NAME_PROPERTY = re.compile(r"(name|title|^label)$", re.IGNORECASE)
_ID_PROPERTY = re.compile(r"(id|key|code|no|number|isbn|sku)\d*$", re.IGNORECASE)


def evenly_sampled(items: list[str]) -> list[str]:
    """Return at most SAMPLE_SIZE of the items, taken at equal steps."""
    return items[:: max(math.ceil(len(items) / SAMPLE_SIZE), 1)]


def match_key_properties(db: Connection, staged: Staged, meta: Meta, node_counts: Mapping[str, int]) -> bool:
    """Make a data set that is about to be loaded use the key properties that the database uses.

    It changes `staged` in place, and returns whether any of its nodes are stored already. `node_counts` has the
    database's number of nodes for each label. Raise HetFSError if the load would duplicate stored nodes.
    """
    shared_labels = [label for label in staged.settings.keys if label in node_counts]
    if not shared_labels:
        return False
    current_keys = key_properties(db, meta.settings, meta.inferred_keys)
    keys_of_loads = [*meta.settings.keys.items(), *earlier_keys(db)]
    joins_stored_nodes = False
    for label in shared_labels:
        loaded_by = [name for key_label, name in keys_of_loads if key_label == label]
        candidates = [name for name in dict.fromkeys([current_keys.get(label), *loaded_by]) if isinstance(name, str)]
        matcher = _KeyMatcher(db, staged, label, node_counts[label])
        chosen = matcher.choose_key(candidates, [name for name in candidates if name in loaded_by])
        if chosen != matcher.staged_key:
            matcher.switch_key(chosen, has_name_property=label in meta.settings.names)
        joins_stored_nodes = joins_stored_nodes or matcher.is_any_key_stored(chosen)
    return joins_stored_nodes


class _KeyMatcher:
    """Compares a sample of one label's staged nodes with that label's nodes in the database."""

    def __init__(self, db: Connection, staged: Staged, label: str, stored_count: int) -> None:
        """Sample the keys and properties of the `label` nodes to load. The database has `stored_count` such nodes."""
        self._db = db
        self._staged = staged
        self._label = label
        self.staged_key = str(staged.settings.keys[label])  # the property in which this load would store its keys
        self._is_unnamed = label in staged.unnamed_keys
        keys = staged.spool.keys(label)
        self._sample = evenly_sampled(keys)
        # How many sampled keys would be found if the smaller set of nodes lay wholly within the larger.
        self._max_matches = min(len(keys), stored_count) * len(self._sample) / len(keys)
        self._sampled_values: dict[str, set[str]] = {}  # by property
        for _, properties in staged.spool.nodes(label, self._sample):
            for name, value in properties.items():
                self._sampled_values.setdefault(name, set()).add(str(value))

    def choose_key(self, stored_keys: list[str], keys_of_loads: list[str]) -> str:
        """Return the property by which to join the staged nodes to the stored ones.

        `stored_keys` are the properties that identify the label's stored nodes, the current one first. `keys_of_loads`
        are those of them that earlier loads used. Raise HetFSError if the nodes match only by some other property.
        """
        staged_key = self.staged_key
        is_link_default = self._is_unnamed and staged_key == "name"  # which every link gets, whatever it holds
        if staged_key in stored_keys and not is_link_default:
            return staged_key
        candidates = [staged_key, *stored_keys]
        matches = Counter({name: counts.texts for name, counts in self._match(self._sample, candidates).items()})
        best = max(candidates, key=matches.__getitem__)
        if matches[best] < 0.5 * self._max_matches:
            self._refuse_if_keys_are_a_stored_property(matches[best], stored_keys)
            if staged_key not in stored_keys:
                self._refuse_if_a_property_holds_stored_keys(matches[best], stored_keys)
        if best == staged_key and (matches[best] or staged_key in stored_keys):
            return staged_key
        if matches[best] >= (1 if self._is_unnamed else max(0.1 * self._max_matches, 1)):
            if self._staged.guessed_load and not self._is_unnamed:  # a flag names another key, which is never overruled
                raise self._duplicates_error(best, matches[best], f"their {printable(best)} as its key")
            return best
        if not keys_of_loads:
            return staged_key
        usual_key = keys_of_loads[0]
        if self._is_unnamed and usual_key not in self._sampled_values and self._keys_look_like(usual_key):
            return usual_key
        warn(
            f"The database identifies its {printable(self._label)} nodes by {quoted(usual_key)}, and this "
            f"load by {quoted(staged_key)}, so they may stay apart. To join them, {self._how_to_join_by(usual_key)}."
        )
        return staged_key

    def switch_key(self, key: str, *, has_name_property: bool) -> None:
        """Store the staged nodes' keys under the property `key`, and rename any staged property of that name.

        `has_name_property` is whether the user has already said which property names the label's nodes.
        """
        staged, label = self._staged, self._label
        settings = staged.settings
        displaced = unused_name(key, self._sampled_values)
        staged.spool.renamed[label][key] = displaced
        renamed = {self.staged_key: key, key: displaced}
        texts = tuple((owner, renamed.get(text, text) if owner == label else text) for owner, text in settings.texts)
        names = dict(settings.names)
        # If ids go into `name`, results would show them. So another property is made the nodes' name.
        name_property = next((name for name in self._sampled_values if _NAME_PROPERTY.search(name)), None)
        if key == "name" and name_property and not has_name_property and _commonest_shape(self._sample) != "words":
            names[label] = renamed.get(name_property, name_property)
        staged.settings = replace(settings, keys={**settings.keys, label: key}, texts=texts, names=names)
        assumptions = staged.spool.findings.assumptions
        for position, line in enumerate(assumptions):  # keep the report's list of properties true
            line = line.replace(f" {label}.{key} (", f" {label}.{displaced} (")
            assumptions[position] = line.replace(f" {label}.{self.staged_key} (key)", f" {label}.{key} (key)")
        assumptions.append(f"{label} nodes are joined by {quoted(key)}, which is their key in the database.")

    def is_any_key_stored(self, key: str) -> bool:
        """Return whether any stored node has one of the sampled keys in the property `key`."""
        return bool(self._match(self._sample, [key]))

    def _match(self, texts: list[str], properties: list[str] | None = None) -> dict[str, MatchCounts]:
        """Count, by property of the label's stored nodes, how many `texts` occur in it and on how many nodes.

        `properties` limits the search to those names. Properties with no match are left out.
        """
        return properties_holding(self._db, self._label, texts, list(dict.fromkeys(properties)) if properties else None)

    def _refuse_if_keys_are_a_stored_property(self, key_matches: int, stored_keys: list[str]) -> None:
        """Raise HetFSError if the keys to load match a stored property that is not among the `stored_keys`.

        An example is a table of titles, where the stored nodes go by id. `key_matches` is the number of sampled keys
        that the best key property matched, which the other property has to exceed by far.
        """
        are_numbers = _commonest_shape(self._sample) == "number"  # which would match ages and years by accident
        for name, counts in sorted(self._match(self._sample).items(), key=lambda item: -item[1].texts):
            if name in (self.staged_key, *stored_keys) or (are_numbers and not _ID_PROPERTY.search(name)):
                continue
            if self._identifies_nodes(counts, key_matches, 0.2):
                raise self._duplicates_error(name, counts.texts, f"their {printable(name)} as its key")

    def _refuse_if_a_property_holds_stored_keys(self, key_matches: int, stored_keys: list[str]) -> None:
        """Raise HetFSError if a non-key property of the nodes to load matches stored nodes' keys or names.

        `stored_keys` are the database's key properties. `key_matches` is the number of sampled keys that the best key
        property matched, which the other property has to exceed by far.
        """
        candidates = [
            name
            for name in self._sampled_values
            if name in stored_keys or _NAME_PROPERTY.search(name) or _ID_PROPERTY.search(name)
        ]
        for staged_name in sorted(candidates, key=lambda name: name not in stored_keys)[:5]:
            texts = list(self._sampled_values[staged_name])
            are_numbers = _commonest_shape(texts) == "number"
            properties = [staged_name] if are_numbers else [*stored_keys, staged_name, "name", "title"]
            for name, counts in self._match(texts, properties).items():
                if self._identifies_nodes(counts, key_matches, 0.5):
                    where = f"their {printable(name)} in its {printable(staged_name)}"
                    raise self._duplicates_error(name, counts.texts, where)

    def _identifies_nodes(self, counts: MatchCounts, key_matches: int, min_share: float) -> bool:
        """Return whether a property's matches (`counts`) show that the nodes to load are stored already.

        They must be at least the fraction `min_share` of the possible matches, be more than twice the `key_matches`
        found by key, and hit about one stored node each.
        """
        return (
            counts.texts >= min_share * self._max_matches
            and counts.texts > 2 * key_matches
            and counts.nodes <= 1.5 * counts.texts
        )

    def _keys_look_like(self, stored_key: str) -> bool:
        """Return whether the staged keys and a stored property's values are both numbers, both codes or both words."""
        return _commonest_shape(self._sample) == _commonest_shape(some_keys(self._db, self._label, stored_key))

    def _duplicates_error(self, join_property: str, count: int, evidence: str) -> HetFSError:
        """Build the error for a load that would duplicate `count` nodes, with advice to use `join_property`.

        `evidence` is a phrase that says where the load has the stored values, such as "their title as its key".
        """
        nodes = counted(count, f"{printable(self._label)} node")
        return HetFSError(
            f"This load would make twins of at least {nodes} in the database: it has {evidence}, but would join them "
            f"by {quoted(self.staged_key)}. To join them, {self._how_to_join_by(join_property)}. If they are other "
            "things, give them another label or another --database. Nothing was written."
        )

    def _how_to_join_by(self, name: str) -> str:
        """Return advice for a message on how to make the property `name` the key: by a flag, or in the mapping."""
        if self._staged.guessed_load:
            return printable(f"write {self._label}.{name}=COLUMN after --node or --link, with the column that holds it")
        return printable(f"make that column the key, with {self._label} = {quoted(name)} in a mapping's [keys]")


def _commonest_shape(keys: list[str]) -> str:
    """Return the commonest kind of key: "number", "code" (one word with a digit or @) or "words"; "" for no keys."""
    shapes = Counter(
        "number" if key.isdigit() else "code" if re.fullmatch(r"\S*[\d@]\S*", key) else "words" for key in keys
    )
    return max(shapes, key=shapes.__getitem__, default="")
