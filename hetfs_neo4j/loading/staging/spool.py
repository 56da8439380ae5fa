"""Collects a load's nodes and relationships as rows mention them, and merges the repeated ones.

Keys, pairs and weights stay in memory. Other properties go to a temporary file, and are referred to by an id.
"""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import compress, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import HetFSError
from ...model.arrays import Ints
from ...support.text import printable, quoted
from .bad_rows import BadRows
from .merging import Conflict, combine_weights, group_equal, merge_properties
from .property_file import NO_PROPERTIES, Properties, PropertyFile
from .summary import Tally

Place = tuple[str, int]  # file, line
_BATCH = 5000  # how many nodes' or relationships' properties are fetched at once
_SMALL_LINK = 2000  # a link with fewer relationships than this is written from one end only
# One record for each time that a row mentions a node with properties, or a pair. Nodes, links and files are numbers.
# Bit 1 of may_be_new allows creating the start node, and bit 2 the end node.
_NODE_MENTION = np.dtype([(name, np.intc) for name in ("node", "properties_id", "file", "line")])
_PAIR_MENTION = np.dtype(
    [(name, np.intc) for name in ("link", "start", "end", "may_be_new", "properties_id", "file", "line")]
)


class Link(NamedTuple):
    """The relationships of one type between two labels."""

    type: str
    start: str
    end: str


@dataclass
class Findings:
    """The counts and problems that come up while a data set is read and merged."""

    rows: int = 0
    skipped: Tally = field(default_factory=Tally)
    bad: BadRows = field(default_factory=BadRows)
    assumptions: list[str] = field(default_factory=list)
    nodes: Counter[str] = field(default_factory=Counter)
    relationships: Counter[str] = field(default_factory=Counter)
    repeated_nodes: Counter[str] = field(default_factory=Counter)
    repeated_relationships: Counter[str] = field(default_factory=Counter)
    node_conflicts: dict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))
    relationship_conflicts: dict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))
    dangling: Tally = field(default_factory=Tally)


class MergedPairs(NamedTuple):
    """The merged relationships of one link, as parallel arrays. `start` and `end` hold node numbers."""

    start: Ints
    end: Ints
    properties_id: Ints  # the id of each one's properties
    weight_name: str
    weights: NDArray[np.object_]  # an int, a float or None for each


class Spool:
    """Takes nodes and relationships as often as rows mention them, and after `merge` gives each back once."""

    def __init__(self) -> None:
        """Start an empty staging area for the nodes and relationships of a load."""
        self._property_file = PropertyFile()
        self._numbers: dict[str, dict[str, int]] = defaultdict(dict)  # label -> key -> node
        self._keys: list[str] = []
        self._labels: list[str] = []
        self._is_described = bytearray()  # whether a row describes the node, and does not just refer to it
        self._links: dict[Link, int] = {}
        self._files: dict[str, int] = {}
        self._node_mentions, self._pair_mentions = array("i"), array("i")  # records of _NODE_MENTION and _PAIR_MENTION
        self._weights: list[float | None] = []
        self._row_hashes = array("q")
        # `merge` fills in these three. The first two are indexed by node number.
        self._is_loaded = np.empty(0, bool)
        self._properties_id = np.empty(0, np.intc)
        self._pairs: dict[Link, MergedPairs] = {}
        self.more_labels: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)  # label, another label -> keys
        self.numbered: dict[str, type] = {}  # the labels whose keys the files declare to be int or float
        self.renamed: dict[str, dict[str, str]] = defaultdict(dict)  # label -> property -> the name to store it by
        self.findings = Findings()

    def close(self) -> None:
        """Close the temporary file that holds the properties."""
        self._property_file.close()

    def add_node(self, label: str, key: str, properties: Properties, place: Place) -> None:
        """Record a node and its properties, as given by the row at `place` (file and line). Repeats are allowed."""
        node = self._node_number(label, key)
        if self._is_described[node]:
            self.findings.repeated_nodes[label] += 1
        self._is_described[node] = True
        self._mention_node(node, properties, place)

    def add_properties(self, label: str, key: str, properties: Properties, place: Place) -> None:
        """Record further properties of a node that has been added, or else report the row at `place` as dangling."""
        node = self._numbers[label].get(key)
        if node is not None and self._is_described[node]:
            self._mention_node(node, properties, place)
        else:
            self.findings.dangling.add(f"{place[0]}, line {place[1]}: there is no {label} {quoted(key)}")

    def _mention_node(self, node: int, properties: Properties, place: Place) -> None:
        """Store the properties, if any, that the row at `place` gives the node with this number."""
        if properties:
            file = self._files.setdefault(place[0], len(self._files))
            self._node_mentions.fromlist([node, self._property_file.put(properties), file, place[1]])

    def add_relationship(
        self,
        link: Link,
        keys: tuple[str, str],
        may_be_new: tuple[bool, bool],
        weight: float | None,
        row_hash: int,
        properties: Properties,
        place: Place,
    ) -> None:
        """Record a relationship between the nodes with these two `keys`, from the row at `place` (file and line).

        `link` gives its type and the labels of its ends. `may_be_new` says for each end whether to create the node if
        no row describes it. `row_hash` identifies identical rows, whose weights count once.
        """
        self._pair_mentions.fromlist(
            [
                self._links.setdefault(link, len(self._links)),
                self._node_number(link.start, keys[0]),
                self._node_number(link.end, keys[1]),
                may_be_new[0] + 2 * may_be_new[1],
                self._property_file.put(properties) if properties else NO_PROPERTIES,
                self._files.setdefault(place[0], len(self._files)),
                place[1],
            ]
        )
        self._weights.append(weight)
        self._row_hashes.append(row_hash)

    def merge(self, weightings: dict[str, tuple[str, str]]) -> None:
        """Merge repeated nodes and relationships, and drop relationships to unknown nodes.

        Call it once, after everything is added. `weightings` maps each weighted type to its weight option, such as
        "rank", and the property that stores the weight.
        """
        self._is_loaded = np.array(self._is_described, bool)
        self._merge_nodes()
        mentions, weights = np.frombuffer(self._pair_mentions, _PAIR_MENTION), np.array(self._weights, object)
        self._weights.clear()
        self._drop_dangling(mentions)
        order = np.argsort(mentions["link"], kind="stable")
        bounds = np.searchsorted(mentions["link"][order], np.arange(len(self._links) + 1))
        for link, number in self._links.items():
            rows = order[bounds[number] : bounds[number + 1]]
            self._pairs[link] = self._merge_pairs(link.type, rows, weights, *weightings.get(link.type, ("", "")))
        self._row_hashes = array("q")
        self.findings.nodes.update(compress(self._labels, self._is_loaded.tolist()))

    @property
    def links(self) -> list[Link]:
        """The combinations of relationship type, start label and end label that were added."""
        return list(self._links)

    @property
    def size(self) -> int:
        """The number of distinct nodes that rows have named. Nodes are numbered from 0 to `size` - 1."""
        return len(self._keys)

    def numbers(self, label: str) -> Ints:
        """Return the spool's own numbers for the nodes of a label that will be loaded, in the order of `keys`."""
        named = np.fromiter(self._numbers[label].values(), np.intc)
        return named[self._is_loaded[named]]

    def keys(self, label: str) -> list[str]:
        """Return the keys of a label's nodes that will be loaded."""
        return [self._keys[node] for node in self.numbers(label).tolist()]

    def has_only_keys(self, label: str) -> bool:
        """Return whether a label's nodes have nothing but a text key: no other property, and no further label."""
        has_further_labels = any(first_label == label for first_label, _ in self.more_labels)
        return not (
            has_further_labels
            or label in self.numbered
            or (self._properties_id[self.numbers(label)] != NO_PROPERTIES).any()
        )

    def nodes(self, label: str, keys: Iterable[str] | None = None) -> Iterator[tuple[str, Properties]]:
        """Yield the key and the properties of each node of a label, or only of the nodes with these keys."""
        renamed = self.renamed[label]
        remaining = iter(self.numbers(label).tolist() if keys is None else map(self._numbers[label].__getitem__, keys))
        while nodes := list(islice(remaining, _BATCH)):
            for node, values in zip(nodes, self._property_file.get(self._properties_id[nodes].tolist()), strict=True):
                yield self._keys[node], {renamed.get(n, n): value for n, value in values.items()} if renamed else values

    def pairs(self, link: Link) -> MergedPairs:
        """Return the merged relationships of one type between two labels, as parallel arrays."""
        return self._pairs[link]

    def values(self, link: Link, rows: Ints | slice) -> list[Properties]:
        """Return the properties, weight included, of the relationships at the indices `rows` of `pairs(link)`."""
        pairs = self._pairs[link]
        properties = self._property_file.get(pairs.properties_id[rows].tolist())
        for values, weight in zip(properties, pairs.weights[rows].tolist(), strict=True):
            if weight is not None:
                values[pairs.weight_name] = weight
        return properties

    def first_relationship(self, link: Link) -> tuple[str, str, Properties] | None:
        """Return (start key, end key, properties) of the first relationship of `link`, or None if none.

        `link` gives a relationship type and the labels of its two ends.
        """
        if not len((pairs := self._pairs[link]).start):
            return None
        return self._keys[pairs.start[0]], self._keys[pairs.end[0]], self.values(link, slice(1))[0]

    def relationships(self, link: Link) -> Iterator[tuple[bool, str, str, Properties]]:
        """Yield the relationships of one type between two labels, grouped by the end node that has fewer of them.

        Each item is (whether that node is the start, its key, the other node's key, the properties). The grouping lets
        a writer look up each node and its existing relationships once.
        """
        start, end, *_ = self._pairs[link]
        if len(start) < _SMALL_LINK:
            # Each direction is a query to plan, and a knowledge graph has hundreds of small types.
            outward = np.full(len(start), len(np.unique(start)) >= len(np.unique(end)))
        else:
            outward = np.bincount(start)[start] <= np.bincount(end)[end]
        for forward, near, far in ((True, start, end), (False, end, start)):
            rows = np.flatnonzero(outward == forward)
            rows = rows[np.lexsort((far[rows], near[rows]))]
            for part in np.split(rows, range(_BATCH, len(rows), _BATCH)):
                for a, b, values in zip(near[part].tolist(), far[part].tolist(), self.values(link, part), strict=True):
                    yield forward, self._keys[a], self._keys[b], values

    def origin(self, label: str, key: str, link: Link | None = None, end: str = "") -> str | None:
        """Say which file and line a node came from, for an error message, or return None if that is not known.

        With `link`, do so for the node's relationship of that type to the node with the key `end`.
        """
        node = self._numbers[label][key]
        nodes, pairs = (
            np.frombuffer(self._node_mentions, _NODE_MENTION),
            np.frombuffer(self._pair_mentions, _PAIR_MENTION),
        )
        if link:
            joined = (pairs["start"] == node) & (pairs["end"] == self._numbers[link.end][end])
            searches = [pairs[joined & (pairs["link"] == self._links[link])]]
        else:
            joined = (pairs["start"] == node) | (pairs["end"] == node)
            searches = [nodes[nodes["node"] == node], pairs[joined & (pairs["link"] >= 0)]]
        return next((self._describe_place(matches[0]) for matches in searches if len(matches)), None)

    def _merge_nodes(self) -> None:
        """Merge the properties of each node that several rows describe, and record values that disagree."""
        mentions = np.frombuffer(self._node_mentions, _NODE_MENTION)
        order, firsts, counts = group_equal(mentions["node"])
        nodes, properties_id = mentions["node"][order[firsts]], mentions["properties_id"][order]
        self._properties_id = np.full(self.size, NO_PROPERTIES, np.intc)
        self._properties_id[nodes] = properties_id[firsts]
        for node, first, count in zip(*(each[counts > 1].tolist() for each in (nodes, firsts, counts)), strict=True):
            self._properties_id[node], conflict = self._merge_stored_properties(
                properties_id[first : first + count].tolist()
            )
            if conflict:
                described = self._describe_conflict(conflict, mentions[order[first + conflict.position]])
                self.findings.node_conflicts[self._labels[node]].add(f"{quoted(self._keys[node])} {described}")

    def _merge_pairs(
        self, kind: str, rows: Ints, given_weights: NDArray[np.object_], weight_option: str, weight_name: str
    ) -> MergedPairs:
        """Merge the recorded relationships of the type `kind` between two labels into one per pair of nodes.

        `rows` are their indices among all recorded relationships, whose weights are `given_weights`. `weight_option`
        says how weights combine, and `weight_name` is the property for the result. For speed, a Python loop handles
        only the pairs that repeat or have an invalid weight.
        """
        mentions, findings = np.frombuffer(self._pair_mentions, _PAIR_MENTION), self.findings
        order, firsts, counts = group_equal(
            mentions["start"][rows].astype(np.int64) * self.size + mentions["end"][rows]
        )
        rows = rows[order]
        start, end, properties_id = (mentions[column][rows[firsts]] for column in ("start", "end", "properties_id"))
        weights = np.full(len(firsts), None)
        has_weights = weight_option not in ("", "count_rows")
        kept = np.ones(len(firsts), bool)
        is_invalid = np.zeros(len(firsts), bool)
        if has_weights:
            weights = given_weights[rows[firsts]]
            numbers = weights.astype(float)
            weights[~np.isnan(numbers)] += 0  # turns True into 1, as summing several mentions does
            is_invalid = (numbers < 0) | (numbers >= 2.0**63)
        elif weight_option:
            weights = counts.astype(object)
        has_properties = np.logical_or.reduceat(mentions["properties_id"][rows] != NO_PROPERTIES, firsts)
        hashes = np.frombuffer(self._row_hashes, np.int64)
        for pair in np.flatnonzero(((counts > 1) & (has_properties | has_weights)) | is_invalid).tolist():
            pair_rows = rows[firsts[pair] : firsts[pair] + counts[pair]]
            if has_properties[pair]:
                properties_id[pair], conflict = self._merge_stored_properties(
                    mentions["properties_id"][pair_rows].tolist()
                )
                if conflict:
                    difference = self._describe_conflict(conflict, mentions[pair_rows[conflict.position]])
                    example = f"{self._describe_pair(start[pair], end[pair])} {difference}"
                    findings.relationship_conflicts[kind].add(example)
            if (
                has_weights
                and (
                    total := combine_weights(
                        weight_option, given_weights[pair_rows].tolist(), hashes[pair_rows].tolist()
                    )
                )
                is not None
            ):
                weights[pair], kept[pair] = total, total >= 0
                if not 0 <= total < (2**63 if isinstance(total, int) else math.inf):
                    self._report_bad_weight(
                        kind,
                        weight_name,
                        total,
                        mentions[pair_rows[np.argmax(given_weights[pair_rows].astype(float) < 0)]],
                    )
        self._is_loaded[start[kept]] = self._is_loaded[end[kept]] = True
        if total := int(kept.sum()):
            findings.relationships[kind] += total
            findings.repeated_relationships[kind] += int(counts[kept].sum()) - total
        return MergedPairs(start[kept], end[kept], properties_id[kept], weight_name, weights[kept])

    def _merge_stored_properties(self, ids: list[int]) -> tuple[int, Conflict | None]:
        """Merge the property dictionaries that the property file holds under `ids`.

        Return the id of the merged dictionary, and the first property on which they disagree, or None.
        """
        mentions = self._property_file.get(ids)
        values, conflict = merge_properties(mentions)
        return ids[0] if len(values) == len(mentions[0]) else self._property_file.put(values), conflict

    def _report_bad_weight(self, kind: str, name: str, total: float, mention: Any) -> None:
        """Record a node pair's negative `total` weight as a bad row, or raise HetFSError if it is too large.

        `kind` is the relationship type, `name` the weight property, and `mention` the record of the row to blame.
        """
        pair = self._describe_pair(mention["start"], mention["end"])
        if total > 0:
            raise HetFSError(f"The {printable(kind)} weights of {pair} add up to too much to store. Scale them down.")
        problem = f"the {name} of {pair} comes to {total:g}, and a weight cannot be negative. Correct it."
        self.findings.bad.add(list(self._files)[mention["file"]], int(mention["line"]), problem)

    def _drop_dangling(self, mentions: NDArray[Any]) -> None:
        """Drop and report the recorded relationships with an end that no row describes and may not be created.

        A record in `mentions` is marked as dropped by setting its `link` field to -1.
        """
        start, end = (
            ~self._is_loaded[mentions[column]] & (mentions["may_be_new"] & bit == 0)
            for column, bit in (("start", 1), ("end", 2))
        )
        rows, tally = np.flatnonzero(start | end), self.findings.dangling
        for row in rows[: tally.most]:
            node = mentions["start" if start[row] else "end"][row]
            tally.add(
                f"{self._describe_place(mentions[row])}: there is no {self._labels[node]} {quoted(self._keys[node])}"
            )
        tally.count += len(rows[tally.most :])
        mentions["link"][rows] = -1

    def _node_number(self, label: str, key: str) -> int:
        """Return the number of the node with this label and key, assigning the next number to a new one."""
        numbers = self._numbers[label]
        if (node := numbers.get(key)) is None:
            key = str(key)  # the driver cannot send a subclass of str
            node = numbers[key] = len(self._keys)
            self._keys.append(key)
            self._labels.append(label)
            self._is_described.append(False)
        return node

    def _describe_place(self, mention: Any) -> str:
        """Return "FILE, line N" for `mention`, the record of a row that gave a node or relationship."""
        return f"{list(self._files)[mention['file']]}, line {mention['line']}"

    def _describe_pair(self, start: int, end: int) -> str:
        """Return the keys of two numbered nodes, as text for a message."""
        return f"{quoted(self._keys[start])} to {quoted(self._keys[end])}"

    def _describe_conflict(self, conflict: Conflict, mention: Any) -> str:
        """Describe two rows' differing values for one property, as text for a message.

        `mention` is the record of the row with the second value, whose file and line are included.
        """
        place = self._describe_place(mention)
        return f"has {conflict.name} {quoted(conflict.kept)}, but {quoted(conflict.other)} in {place}"
