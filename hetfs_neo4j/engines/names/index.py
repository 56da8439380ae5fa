"""An index of node names, in which the time of a search depends on the text more than on the size of the graph."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...model.nodes import Node
from .matching import SearchText, key_words, loose_form, spaced_words, tie_order

Array = NDArray[Any]

_LETTER_BITS = 10  # a letter is kept modulo 1,024; one that collides only adds candidates, which are all verified
_ROW_BITS = 32
_ROW_MASK = (1 << _ROW_BITS) - 1
_FIRST_BATCH = 256  # rows that are verified at once; each further batch is eight times as large
_MOST_MERGED = 20_000  # postings of several trigrams that are worth sorting; with more, a scan finds matches sooner
_NEAR_POSTINGS = 20_000  # postings from which the candidates for near matches are chosen
_NEAR_CANDIDATES = 500  # names that a misspelt text is compared with
_LONGEST_SWAPPED_TEXT = 8  # two swapped letters leave a text of up to this length few of its trigrams


class NameIndex:
    """The keys and names of some nodes, searchable by equality and by trigram. It never changes once it is built.

    Each node is a row, and the rows stand in `tie_order`, so a search can stop at the first few rows that match.

    A *posting* records that a row contains a trigram, as the number `trigram << 32 | row`, and `_postings` is the
    sorted array of them all. The trigrams of a row are those of its name's and its key's letters, with the spaces taken
    out. Each word also gives a trigram of a space and its first two letters.

    `_hashes` is a sorted array of the hashes of each row's key, name and element id, all in `loose_form`, and
    `_hash_rows` holds the row of each.
    """

    def __init__(self, nodes: Iterable[Node]) -> None:
        """Sort the nodes into rows, and build the columns, the hash table and the trigram index."""
        entries = sorted(((spaced_words(node.name), node) for node in nodes), key=lambda e: tie_order(e[1], e[0]))
        names_words = [words for words, _ in entries]
        rows = [node for _, node in entries]
        keys_words = list(map(key_words, rows))

        self._keys = _text_column([node.key for node in rows])
        self._names = _text_column([node.name for node in rows])
        self._element_ids = _text_column([node.element_id for node in rows])
        ids_are_element_ids = all(node.id == node.element_id for node in rows)
        self._ids = self._element_ids if ids_are_element_ids else pa.array([node.id for node in rows])
        self._names_words = _text_column(names_words)
        self._keys_words = _text_column(keys_words)
        self._name_lengths = np.array([len(words) - words.count(" ") for words in names_words], np.int32)

        self._label_sets = list(dict.fromkeys(node.labels for node in rows))
        numbers = {labels: number for number, labels in enumerate(self._label_sets)}
        self._label_set_of_row = np.array([numbers[node.labels] for node in rows], np.int32)  # -1 hides a row

        self._hashes, self._hash_rows = _hash_table(rows)
        self._postings = _postings(names_words, keys_words)
        self._added_nodes: dict[str, Node] = {}
        self._added_index: NameIndex | None = None

    def __len__(self) -> int:
        """Return the number of nodes that the index was built from, ignoring later changes by `patched`."""
        return len(self._keys)

    @property
    def patch_size(self) -> int:
        """The number of nodes that `patched` has added or changed since the index was built."""
        return len(self._added_nodes)

    def patched(self, changes: Mapping[str, Node | None]) -> "NameIndex":
        """Return a copy of the index with some nodes added, changed or removed. It shares this index's arrays.

        `changes` maps each element id to its node, or to None if the node is gone. The outdated rows are hidden, and
        the new nodes go into a small second index that every search also asks.
        """
        hidden_rows, added_nodes = [], dict(self._added_nodes)
        for element_id, node in changes.items():
            row = self._visible_row(element_id)
            if row is not None and self._node(row) == node:
                continue
            if row is not None:
                hidden_rows.append(row)
            if node is None:
                added_nodes.pop(element_id, None)
            else:
                added_nodes[element_id] = node
        index = copy(self)
        NameIndex._apply_patch(index, hidden_rows, added_nodes)
        return index

    def _apply_patch(self, hidden_rows: list[int], added_nodes: dict[str, Node]) -> None:
        """Exclude `hidden_rows` from searches, and make `added_nodes` the nodes of the small second index.

        This changes the index in place, so it is only for the fresh copy in `patched`, which no search uses yet.
        """
        if hidden_rows:
            self._label_set_of_row = self._label_set_of_row.copy()
            self._label_set_of_row[hidden_rows] = -1
        if added_nodes != self._added_nodes:
            self._added_nodes = added_nodes
            self._added_index = NameIndex(added_nodes.values())

    def loosely_equal(self, texts: Sequence[str], labels: Sequence[str]) -> list[Node]:
        """Return the nodes with any of the labels whose key, name or element id equals one of the texts.

        Both are compared in `loose_form`, which ignores case, accents and a whole number's ".0". An empty list of
        labels stands for the nodes that have no label.
        """
        allowed, forms = self._allowed_label_sets(labels), set(map(loose_form, texts))
        rows = {row for form in forms for row in self._rows_with_hash(form).tolist()}
        nodes = [self._node(row) for row in sorted(rows) if allowed[self._label_set_of_row[row]]]
        nodes = [node for node in nodes if not forms.isdisjoint(_loose_forms(node))]  # hashes may collide
        return nodes + self._added_index.loosely_equal(texts, labels) if self._added_index else nodes

    def find(self, text: SearchText, labels: Sequence[str], most: int) -> list[Node]:
        """Return up to `most` nodes with any of the labels that match a search text, best first.

        The literal matches are those that `text.best_matches` would find among all nodes. Fuzzy matches are sought only
        among the names that share the most trigrams with the text.
        """
        allowed = self._allowed_label_sets(labels)
        rows = self._literal_rows(text, allowed, most)
        if text.wants_near_matches(len(rows), most):
            rows.update(self._near_rows(text, allowed, most))
        nodes = list(map(self._node, sorted(rows)))
        if self._added_index:
            nodes += self._added_index.find(text, labels, most)
        return text.best_matches(nodes, most)

    def _node(self, row: int) -> Node:
        """Rebuild the `Node` that a row of the index stands for."""
        labels = self._label_sets[self._label_set_of_row[row]]
        key, name = self._keys[row].as_py(), self._names[row].as_py()
        return Node(self._ids[row].as_py(), labels, key, name, self._element_ids[row].as_py())

    def _allowed_label_sets(self, labels: Sequence[str]) -> Array:
        """Flag each combination of labels in `_label_sets` whose nodes a search of `labels` may return.

        Those have any of `labels`, or no label if `labels` is empty. A final False is appended for the removed rows,
        whose combination has the number -1.
        """
        asked = set(labels)
        flags = [not asked.isdisjoint(label_set) if asked else not label_set for label_set in self._label_sets]
        return np.array([*flags, False])

    def _rows_with_hash(self, form: str) -> Array:
        """Return, in ascending order, the rows whose key, name or element id has the hash of a text in loose form."""
        number = hash(form)
        return self._hash_rows[self._hashes.searchsorted(number) : self._hashes.searchsorted(number, "right")]

    def _visible_row(self, element_id: str) -> int | None:
        """Return the row of the node with an element id, or None if it has no row or the row is hidden."""
        for row in self._rows_with_hash(loose_form(element_id)).tolist():
            if self._label_set_of_row[row] >= 0 and self._element_ids[row].as_py() == element_id:
                return int(row)
        return None

    def _literal_rows(self, text: SearchText, allowed: Array, most: int) -> set[int]:
        """Return candidate rows that include the `most` best literal matches of a text, and few others.

        `allowed` flags the label sets to search, as `_allowed_label_sets` returns them.
        """
        equal = self._rows_with_hash(text.loose)
        equal = equal[allowed[self._label_set_of_row[equal]]]
        rows = set(equal[:most].tolist())
        if len(equal) > most:
            rows.update(equal[_as_flags(pc.equal(self._keys.take(equal), text.text))].tolist())
        for matching_rows in self._partial_matches(text, allowed):
            if len(rows) >= most:
                break
            rows.update(islice(matching_rows, most))
        return rows

    def _partial_matches(self, text: SearchText, allowed: Array) -> Iterator[Iterator[int]]:
        """Yield an iterator of matching rows for each way in which a text can be part of a name.

        The best `MatchKind` comes first, and each iterator ascends. `allowed` flags the label sets to search.
        """
        if not text.words:
            yield self._rows_matching(None, allowed, self._names, re.escape(text.text.strip()))
            return
        letters = text.letters
        from_word_start = " " + " ?".join(map(re.escape, letters))
        yield self._rows_matching(self._candidates(f" {letters}"), allowed, self._names_words, from_word_start)
        yield self._rows_matching(self._candidates(letters), allowed, self._names_words, re.escape(text.spaced[1:]))
        yield self._rows_with_every_word(text.words, allowed)

    def _rows_matching(self, candidates: Array | None, allowed: Array, column: pa.Array, regex: str) -> Iterator[int]:
        """Yield the candidate rows (None means all) whose text in `column` has a match of the regular expression.

        Rows whose label set is not flagged in `allowed` are skipped.
        """
        for rows in self._batches(candidates, allowed):
            yield from rows[_as_flags(pc.match_substring_regex(column.take(rows), regex))].tolist()

    def _rows_with_every_word(self, words: Sequence[str], allowed: Array) -> Iterator[int]:
        """Yield the rows in which each of `words` begins some word of the name or of the key.

        Rows whose label set is not flagged in `allowed` are skipped.
        """
        word_starts = [f" {word}" for word in sorted(set(words), key=len, reverse=True)]
        for rows in self._batches(self._candidates(*word_starts), allowed):
            for start in word_starts:
                in_name = pc.match_substring(self._names_words.take(rows), start)
                in_key = pc.match_substring(self._keys_words.take(rows), start)
                rows = rows[_as_flags(pc.or_(in_name, in_key))]
                if not len(rows):
                    break
            yield from rows.tolist()

    def _batches(self, candidates: Array | None, allowed: Array) -> Iterator[Array]:
        """Yield the row numbers in `candidates` (None means all rows), in batches of growing size.

        A row is skipped unless `allowed`, from `_allowed_label_sets`, flags its node's combination of labels.
        """
        total = len(self) if candidates is None else len(candidates)
        start, size = 0, _FIRST_BATCH
        while start < total:
            stop = min(start + size, total)
            rows = np.arange(start, stop) if candidates is None else candidates[start:stop] & _ROW_MASK
            rows = rows[allowed[self._label_set_of_row[rows]]]
            if len(rows):
                yield rows
            start, size = stop, 8 * size

    def _candidates(self, *parts: str) -> Array | None:
        """Use the trigram index to narrow down the rows that may contain all the strings in `parts`.

        Returns an ascending array with a row number in the low 32 bits of each entry, or None if all rows have to be
        checked.
        """
        trigrams = np.concatenate([_trigrams(_letter_codes(part)) for part in parts])
        if len(trigrams):
            starts, stops = self._first_posting(trigrams), self._first_posting(trigrams + 1)
            rarest = np.argmin(stops - starts)
            return self._postings[starts[rarest] : stops[rarest]]
        # A part of one or two letters is the beginning of a whole range of trigrams.
        lowest = _trigrams(_letter_codes(parts[0].ljust(3, "\0")))
        beyond = lowest + (1 << _LETTER_BITS * (3 - len(parts[0])))
        postings = self._postings[self._first_posting(lowest)[0] : self._first_posting(beyond)[0]]
        return _sorted_distinct(postings & _ROW_MASK) if len(postings) <= _MOST_MERGED else None

    def _first_posting(self, trigrams: Array, row: int = 0) -> Array:
        """Return, for each trigram, where its entries begin in the sorted (trigram, row) array `_postings`.

        Entries for rows below `row` are skipped.
        """
        return self._postings.searchsorted(trigrams << _ROW_BITS | row)

    def _near_rows(self, text: SearchText, allowed: Array, most: int) -> list[int]:
        """Return the rows of up to `most` nodes whose names are nearest to a text that may be misspelt.

        A row is skipped unless `allowed`, from `_allowed_label_sets`, flags its node's combination of labels.
        """
        rows = self._rows_sharing_trigrams(text.letters, allowed)
        if len(rows) < _NEAR_CANDIDATES:  # in a small label, every name can be compared
            all_rows = np.flatnonzero(allowed[self._label_set_of_row])
            rows = all_rows if len(all_rows) <= _NEAR_CANDIDATES else rows
        nearest = text.nearest(self._names_words.take(rows).to_pylist(), self._keys_words.take(rows).to_pylist(), most)
        return list(rows[nearest].tolist())

    def _rows_sharing_trigrams(self, letters: str, allowed: Array) -> Array:
        """Return, in ascending order, the rows that share the most trigrams with a search text's letters.

        These are the candidates for fuzzy matching. The work is capped, so the rarest trigrams are counted first.
        `allowed` flags the label sets to search.
        """
        spellings = [letters]
        if len(letters) <= _LONGEST_SWAPPED_TEXT:
            spellings += [letters[:i] + letters[i + 1] + letters[i] + letters[i + 2 :] for i in range(len(letters) - 1)]
        trigrams = _sorted_distinct(np.concatenate([_trigrams(_letter_codes(f" {each}\n")) for each in spellings]))
        first_long_enough = int(self._name_lengths.searchsorted(np.int32(len(letters) // 2)))
        starts, stops = self._first_posting(trigrams, first_long_enough), self._first_posting(trigrams + 1)
        parts, room = [], _NEAR_POSTINGS
        for trigram in np.argsort(stops - starts).tolist():
            rows = self._postings[starts[trigram] : min(stops[trigram], starts[trigram] + room)] & _ROW_MASK
            parts.append(rows[allowed[self._label_set_of_row[rows]]])
            room -= len(parts[-1])
        rows, shared = np.unique(np.concatenate(parts), return_counts=True)
        return np.sort(rows[np.argsort(-shared, kind="stable")[:_NEAR_CANDIDATES]])


def _text_column(texts: Sequence[str | None]) -> pa.Array:
    """Pack texts into an Arrow string array, with null for None."""
    return pa.array(texts, pa.large_string())


def _as_flags(booleans: pa.Array) -> Array:
    """Convert an Arrow array of booleans to NumPy."""
    return np.asarray(booleans.to_numpy(zero_copy_only=False))


def _loose_forms(node: Node) -> set[str]:
    """Return a node's key, name and element id without case, accents or a whole number's ".0"."""
    return {loose_form(text) for text in {node.key, node.name, node.element_id} if text is not None}


def _hash_table(nodes: Sequence[Node]) -> tuple[Array, Array]:
    """Return the sorted hashes of all the nodes' `_loose_forms`, and for each hash the position of its node."""
    hashes, rows = [], []
    for row, node in enumerate(nodes):
        for form in _loose_forms(node):
            hashes.append(hash(form))
            rows.append(row)
    unsorted = np.array(hashes, np.int64)
    order = np.argsort(unsorted, kind="stable")
    return unsorted[order], np.array(rows, np.int32)[order]


def _postings(names_words: Sequence[str], keys_words: Sequence[str]) -> Array:
    """Build the trigram index: a sorted array with `trigram << 32 | row` for each trigram that a row has.

    The arguments hold the `spaced_words` of each row's name, and its `key_words`.
    """
    lines = [
        f"{name}\n" if key in ("", name) else f"{name}\n{key}\n"
        for name, key in zip(names_words, keys_words, strict=True)
    ]
    code_points = _code_points("".join(lines))
    is_letter = code_points != ord(" ")
    rows = np.repeat(np.arange(len(lines), dtype=np.int32), np.array(list(map(len, lines)), np.int64))[is_letter]
    starts_word = np.roll(~is_letter, 1)[is_letter]
    trigrams = _trigrams(np.append(code_points[is_letter].astype(np.int64) % (1 << _LETTER_BITS), [0, 0]))
    word_trigrams = ord(" ") << 2 * _LETTER_BITS | trigrams[starts_word] >> _LETTER_BITS
    postings = np.concatenate([trigrams << _ROW_BITS | rows, word_trigrams << _ROW_BITS | rows[starts_word]])
    return _sorted_distinct(postings)


def _sorted_distinct(numbers: Array) -> Array:
    """Return the distinct values of a non-negative array, which is sorted in place. `np.unique` is slower."""
    numbers.sort()
    return np.asarray(numbers[np.diff(numbers, prepend=-1) != 0])


def _code_points(text: str) -> Array:
    """Return the Unicode code point of each character of a text, as a NumPy array."""
    return np.frombuffer(text.encode("utf-32-le"), np.uint32)


def _letter_codes(text: str) -> Array:
    """Return each letter of a text as the number that stands for it in a trigram."""
    return _code_points(text).astype(np.int64) % (1 << _LETTER_BITS)


def _trigrams(letter_codes: Array) -> Array:
    """Return each run of three letter codes packed into one number, with the first letter in the highest bits."""
    return np.asarray(letter_codes[:-2] << 2 * _LETTER_BITS | letter_codes[1:-1] << _LETTER_BITS | letter_codes[2:])
