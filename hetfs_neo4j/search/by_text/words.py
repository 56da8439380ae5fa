"""Turns a user's text into a Lucene query that holds nothing but its words."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cache

from ...content.languages import common_words
from ...errors import warn
from ...model.settings import Settings

_MOST_WORDS = 150
_MOST_CLAUSES = 800  # Lucene refuses over 1,024, and synonyms add some
_JOINERS = "'’._\u200c"  # these may stand inside a word, as in "3.14", and mean nothing to Lucene
_LUCENE_OPERATORS = ("AND", "OR", "NOT")
_CHINESE_OR_JAPANESE = re.compile("([\u3005\u3041-\u30fa\u30fc-\u30ff\u3400-\u9fff\U00020000-\U0003ffff]+)")


def lucene_clauses(text: str, properties: Sequence[str], settings: Settings) -> dict[str, str]:
    """Return the words to search for in a text, each with the Lucene clause that matches it in some node properties.

    Stop words are left out, unless the text has no other words. A word also matches its synonyms, and counts as often
    as the text repeats it. The index's analyzer does the stemming.
    """
    all_words = [word.lower() if word in _LUCENE_OPERATORS else word for word in _split(text)]
    stop_words = _stop_words(settings.language or "en", settings.stop_words)
    counts = Counter([word for word in all_words if not _is_stop_word(word, stop_words)] or all_words)
    clauses_per_word = len(properties) * (len(properties) + 1) // 2
    most = max(1, min(_MOST_WORDS, _MOST_CLAUSES // clauses_per_word))
    if len(counts) > most:
        warn(f"The text has {len(counts):,} different words, and only the first {most} are searched for.")
    fields = [_escape(name) for name in properties]
    return {
        word: f"({_in_first_field([word, *_synonyms_of(word, settings)], fields)})^{count}"
        for word, count in list(counts.items())[:most]
    }


def _in_first_field(words: Sequence[str], fields: Sequence[str]) -> str:
    """Return a Lucene query that scores any of some words in the first of the fields that has it.

    Lucene would add up the fields' scores. One word in both the title and the abstract would then count as much as two
    different words.
    """
    in_field = [f"{field}:({' '.join(words)})" for field in fields]
    return " ".join(f"(+{' -'.join([clause, *in_field[:position]])})" for position, clause in enumerate(in_field))


def _escape(name: str) -> str:
    """Return a property's name as the name of a field in a Lucene query."""
    return "\\" + name if name in _LUCENE_OPERATORS else re.sub(r"(\W)", r"\\\1", name)


def _split(text: str) -> list[str]:
    """Split a text into words at all spaces, punctuation and symbols, which include every sign of Lucene's syntax.

    Chinese and Japanese have no spaces, so they are split into overlapping pairs of characters.
    """
    separators = [char for char in set(text) if char not in _JOINERS and unicodedata.category(char)[0] not in "LMN"]
    spaced = text.translate({ord(char): " " for char in separators})
    words = []
    for part in _CHINESE_OR_JAPANESE.sub(r" \1 ", spaced).split():
        if _CHINESE_OR_JAPANESE.match(part):
            words += [part[start : start + 2] for start in range(max(len(part) - 1, 1))]
        elif word := part.strip(_JOINERS):
            words.append(word)
    return words


@cache
def _stop_words(language: str, users_own: tuple[str, ...]) -> frozenset[str]:
    """Return the stop words of the language with this code, and the user's own, in lower case."""
    return common_words(language).union(map(str.lower, users_own))


def _is_stop_word(word: str, stop_words: frozenset[str]) -> bool:
    """Return whether a word is a stop word, or is one joined to a single letter or to another, as in "I'd"."""
    word = word.lower().replace("’", "'")
    parts = word.split("'")
    return word in stop_words or (len(parts) > 1 and all(len(part) == 1 or part in stop_words for part in parts))


def _synonyms_of(word: str, settings: Settings) -> list[str]:
    """Return the other words that the `synonyms` of `prepare` make equal to a word."""
    if not settings.synonyms:
        return []
    replacements = {old.lower(): new.lower() for old, new in settings.synonyms.items()}
    replacement = replacements.get(word.lower(), word.lower())
    equals = {replacement, *(old for old, new in replacements.items() if new == replacement)} - {word.lower()}
    return [part for other in sorted(equals) for part in _split(other)]
