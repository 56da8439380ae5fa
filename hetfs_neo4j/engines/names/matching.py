"""Which nodes match a search text, and in which order."""

import re
from collections.abc import Iterable, Sequence
from enum import IntEnum

from ...model.nodes import Node
from ...support.text import fold

_WORD = re.compile(r"(?:[^\W_]|[+#])+")  # + and # count as letters, for names such as C++ and C#
_LEAST_SIMILARITY = 72  # of RapidFuzz's 100, for a near match
_SHORTEST_FILLED_TEXT = 4  # a shorter text is near to too many names, so these only stand in for no match at all


class MatchKind(IntEnum):
    """The ways in which a node can match a text literally, the best first."""

    KEY = 0
    SAME_BUT_FOR_CASE = 1
    NAME_FROM_A_WORD_START = 2
    INSIDE_NAME = 3
    EVERY_WORD = 4


def loose_form(text: str) -> str:
    """Return a key or name without case and accents, and a whole number such as "42.0" without its point."""
    is_whole_number = text.endswith(".0") and text[:-2].lstrip("-").isdigit()
    return fold(text[:-2] if is_whole_number else text)


def spaced_words(text: str) -> str:
    """Return a text's words without case, accents and punctuation, each after a space: " wall e" for "WALL-E"."""
    return " ".join(["", *_WORD.findall(fold(text))])


def key_words(node: Node) -> str:
    """Return the `spaced_words` of a node's key, or "" if the key is only its name or its element id."""
    return "" if node.key in (node.name, node.element_id) else spaced_words(node.key)


def tie_order(node: Node, name_words: str) -> tuple[int, str, str]:
    """Return the key that sorts equally good matches: shorter names first, then by name and by key.

    `name_words` is the `spaced_words` of the node's name.
    """
    return len(name_words) - name_words.count(" "), name_words, node.key


class SearchText:
    """What a user searches for, in the forms in which it is compared with names."""

    def __init__(self, text: str) -> None:
        """Keep a user's search text, and derive its forms without case, accents, punctuation and spaces."""
        self.text = text
        self.loose = loose_form(text)
        self.spaced = spaced_words(text)
        self.words = self.spaced.split()
        self.letters = "".join(self.words)

    def kind_of_match(self, node: Node) -> MatchKind | None:
        """Return the best way in which a node matches this text literally, or None if it does not."""
        if node.key == self.text:
            return MatchKind.KEY
        if self.loose in (loose_form(node.name), loose_form(node.key)):
            return MatchKind.SAME_BUT_FOR_CASE
        if not self.words:  # such as "!!!", or an emoji
            return MatchKind.INSIDE_NAME if self.text.strip() in node.name else None
        name_words = spaced_words(node.name)
        words = name_words.split()
        if any("".join(words[first:]).startswith(self.letters) for first in range(len(words))):
            return MatchKind.NAME_FROM_A_WORD_START
        if self.spaced[1:] in name_words:
            return MatchKind.INSIDE_NAME
        all_words = name_words + key_words(node)
        return MatchKind.EVERY_WORD if all(f" {word}" in all_words for word in self.words) else None

    def wants_near_matches(self, literal_matches: int, most: int) -> bool:
        """Return whether to add fuzzy matches to a result that has this many literal matches so far.

        They are added while the result has fewer than `most` nodes; for a very short text, only if it is empty.
        """
        if not self.words or literal_matches >= most:
            return False
        return literal_matches == 0 or len(self.letters) >= _SHORTEST_FILLED_TEXT

    def nearest(self, names_words: Sequence[str], keys_words: Sequence[str], most: int) -> list[int]:
        """Return the positions of up to `most` nodes that resemble this text, the nearest first.

        The nodes are given by the `spaced_words` of their names and their `key_words`. Keys count only for a text of
        several words, such as a title and a year.
        """
        from rapidfuzz import fuzz, process

        text = self.spaced[1:]
        similarities: dict[int, float] = {}
        for column in (names_words, keys_words) if len(self.words) > 1 else (names_words,):
            # A far shorter name would match by being a scrap of the text.
            choices = {row: words[1:] for row, words in enumerate(column) if 3 * (len(words) - 1) >= 2 * len(text)}
            for choice, partial_ratio, row in process.extract(
                text, choices, scorer=fuzz.partial_ratio, score_cutoff=_LEAST_SIMILARITY, limit=None
            ):
                similarity = 3 * self._similarity_by_words(choice) + partial_ratio + fuzz.ratio(text, choice) / 2
                similarities[row] = max(similarities.get(row, 0), similarity)
        return sorted(similarities, key=lambda row: (-similarities[row], row))[:most]

    def _similarity_by_words(self, name: str) -> float:
        """Return the similarity, from 0 to 100, of this text to the closest run of words in a name.

        A run has as many words as the text, and is compared with it by edit distance.
        """
        from rapidfuzz.distance import OSA  # two swapped letters are one edit

        words, count = name.split(), len(self.words)
        runs = ["".join(words[first : first + count]) for first in range(max(1, len(words) - count + 1))]
        return 100 * max(OSA.normalized_similarity(self.letters, run) for run in runs)

    def best_matches(self, nodes: Iterable[Node], most: int) -> list[Node]:
        """Return up to `most` of the nodes, best first: literal matches by their `MatchKind`, then near matches."""
        ordered = sorted(dict.fromkeys(nodes), key=lambda node: tie_order(node, spaced_words(node.name)))
        kinds = [self.kind_of_match(node) for node in ordered]
        literal = sorted((kind, row) for row, kind in enumerate(kinds) if kind is not None)
        best = [ordered[row] for _, row in literal[:most]]
        if self.wants_near_matches(len(best), most):
            others = [node for node, kind in zip(ordered, kinds, strict=True) if kind is None]
            names_words = [spaced_words(node.name) for node in others]
            best += [others[row] for row in self.nearest(names_words, list(map(key_words, others)), most - len(best))]
        return best


def can_be_sent(text: str) -> bool:
    """Return whether a text is valid Unicode. A shell hands over bytes that are not UTF-8 as lone surrogates."""
    return text.isascii() or not any("\ud800" <= letter <= "\udfff" for letter in text)
