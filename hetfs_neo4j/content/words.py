"""Splits a text into words: tokenises it, lemmatises the tokens, and drops stop words."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from ..errors import HetFSError
from ..support.text import fold, quoted
from .languages import common_words, language_code, lemmatiser

_LONGEST = 60  # letters; anything longer is an address or a blob
# Scripts written without spaces: Thai, Lao, Myanmar, Khmer, kana and Han.
_UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005\u3041-\u30fa\u30fc-\u30ff\u3400-\u9fff\U00020000-\U0003ffff"
_IS_UNSPACED = re.compile(f"[{_UNSPACED}]")


@cache
def _regexp_tokenizer() -> Any:
    """Build the NLTK tokenizer that finds words in any script, and runs of scripts written without spaces."""
    from nltk.tokenize import RegexpTokenizer

    # To \w, the vowel signs of Indic scripts are not letters.
    marks = "".join(c for c in map(chr, range(0x300, 0x3000)) if unicodedata.category(c)[0] == "M")
    word = rf"(?:[^\W_{_UNSPACED}]|[{marks}])+"
    return RegexpTokenizer(rf"[{_UNSPACED}]+|{word}(?:'{word})*")


class Tokenizer:
    """Turns texts of one language into words, applying the user's own stop words and synonyms."""

    def __init__(self, language: str, stop_words: Iterable[str], synonyms: Mapping[str, str]) -> None:
        """Set up the language's lemmatiser, and reduce the user's stop words and synonyms to lemmas."""
        self.language = language = language_code(language)
        self._lemma = lemmatiser(language)
        self._common = common_words(language)
        self._lemmas_by_token: dict[str, list[str]] = {}
        self._stop = {word for text in stop_words for word in self._lemmas(text)}
        self._synonyms = {self._single_word(word): self._single_word(other) for word, other in synonyms.items()}
        self.protected_words = frozenset(self._synonyms.values())  # no derived list may take these away

    def words(self, value: object) -> list[str]:
        """Split a text, or a list of texts, into lemmas, dropping stop words and replacing synonyms.

        A value of any other type gives an empty list.
        """
        texts = value if isinstance(value, list) else [value]
        lemmas = [word for text in texts if isinstance(text, str) for word in self._lemmas(text)]
        return [self._synonyms.get(word, word) for word in lemmas if word not in self._stop]

    def _lemmas(self, text: str) -> list[str]:
        """Split a text into lemmas and drop the language's stop words, but not yet the user's."""
        words: list[str] = []
        for token in _regexp_tokenizer().tokenize(unicodedata.normalize("NFKC", text).replace("’", "'")):
            if token not in self._lemmas_by_token:
                self._lemmas_by_token[token] = self._lemmas_of_token(token)
            words += self._lemmas_by_token[token]
        return words

    def _lemmas_of_token(self, token: str) -> list[str]:
        """Return the lemmas of one token, or its pairs of characters if its script has no spaces."""
        if _IS_UNSPACED.match(token):
            pairs = [token[at : at + 2] for at in range(max(len(token) - 1, 1))]
            return [pair for pair in pairs if pair not in self._common]
        parts = [] if token.lower() in self._common else token.split("'")
        lemmas = [self._lemma(part) for part in parts if 1 < len(part) <= _LONGEST and part.lower() not in self._common]
        # Only Latin letters lose their accents: in other scripts the marks are the vowels.
        return [fold(lemma) if lemma[0] < "\u0250" else lemma for lemma in lemmas if lemma not in self._common]

    def _single_word(self, text: str) -> str:
        """Return the lemma of a user's synonym, or raise an error if it is not exactly one word."""
        words = self._lemmas(text)
        if len(words) != 1:
            raise HetFSError(f"A synonym has to be one word that is not a stop word, and {quoted(text)} is not.")
        return words[0]
