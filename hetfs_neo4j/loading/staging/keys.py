"""Matches a file's keys, which are always text, to the key values that a database holds."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

# Numbers as programs write them. 007, +7 and 1e5 are codes.
_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,30})(\.[0-9]+([eE][-+]?[0-9]{1,3})?|[eE][-+][0-9]{1,3})?")

ODD_SPACES = "\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000"
UNSEEN = "\u00ad\u200b\u200e\u200f\u2060\ufeff"
_ODD_SPACE, _UNSEEN = re.compile(f"[{ODD_SPACES}]"), re.compile(f"[{UNSEEN}]")


def tidy_key(key: str) -> str:
    """Normalise a key so that look-alikes are equal: composed accents, plain spaces, no invisible characters."""
    if key.isascii():
        return key
    return unicodedata.normalize("NFC", _ODD_SPACE.sub(" ", _UNSEEN.sub("", key))).strip()


def lower_case_word(key: str) -> str:
    """Return a key in lower case, unless it may be a code or an address, in which letter case can matter."""
    return key if len(key) <= 2 or re.search(r"\d|://", key) else key.lower()


class KeyValues:
    """Converts the text keys of one label to the values to look up or store in the database.

    A key matches a stored key with the same text, else one that only looks the same, else the number that it spells.
    """

    def __init__(
        self, stored: Iterable[tuple[Any, str]] = (), declared: type | None = None, *, ignore_case: bool = False
    ) -> None:
        """Index the keys that the database has for one label. `stored` gives each as a value and as text.

        A new key that spells a number becomes one if most stored keys are numbers, or if the file `declared` int or
        float. With `ignore_case`, a word also matches a stored one that differs only in letter case.
        """
        self._by_text: dict[str, Any] = {}
        self._numbers: dict[float, float] = {}
        kinds: Counter[type] = Counter()
        for value, text in stored:
            kinds[type(value)] += 1
            if type(value) in (int, float):
                self._numbers[value] = value
            if value == text or text not in self._by_text:
                self._by_text[text] = value
        self._by_tidied_text = {
            tidy_key(text): value for text, value in self._by_text.items() if tidy_key(text) != text
        }
        self._by_lower_case = {lower_case_word(text): value for text, value in self._by_text.items() if ignore_case}
        numeric = kinds[int] + kinds[float] >= max(kinds[str], 1)
        self._number_type = (int if kinds[int] >= kinds[float] else float) if numeric else declared

    def __call__(self, key: str) -> Any:
        """Return the stored value that a text key matches, or else the value to store for a new node."""
        if key in self._by_text:
            return self._by_text[key]
        if (plain := tidy_key(key)) in self._by_text or plain in self._by_tidied_text:
            return self._by_text[plain] if plain in self._by_text else self._by_tidied_text[plain]
        if self._by_lower_case and (word := lower_case_word(plain)) in self._by_lower_case:
            return self._by_lower_case[word]
        if not (self._number_type or self._numbers) or (number := _exact_number(key)) is None:
            return key
        if number in self._numbers:
            return self._numbers[number]
        if self._number_type is None:
            return key
        return float(number) if self._number_type is float and float(number) == number else number


def _exact_number(text: str) -> float | None:
    """Return the number that a text spells, or None if it is no number or Neo4j would lose a digit of it."""
    if not _NUMBER.fullmatch(text):
        return None
    exact = Decimal(text)
    if abs(exact) < 2**63 and exact == int(exact):
        return int(exact)
    number = float(text)
    is_huge_integer = text.lstrip("-").isdigit()
    if is_huge_integer or not math.isfinite(number) or Decimal(repr(number)) != exact:
        return None
    return number
