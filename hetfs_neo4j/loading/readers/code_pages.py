"""Guesses the encoding of a sample of bytes.

charset-normalizer needs more text than the few non-ASCII names in a typical table, and misreads such samples. So each
common code page is first scored by rules about its own script, and the library decides only when none of them fits.
tests/loading/readers/test_libraries.py has the files that it gets wrong.
"""

import re
from collections.abc import Callable
from functools import partial

from ..spec import MIXED

_NON_ASCII_RUN = re.compile(rb"[\x80-\xff]+")
_PLAUSIBLE_SCORE = 0.85
_COMMON_KOREAN_SYLLABLES = set(
    "이다의는에을하한고가로기지사서은도를대정리자수시인어아일스나적해보부주구전상김박최영민성현진화동미우준"
)


def is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeError:
        return False
    return True


def guess_encoding(sample: bytes) -> str:
    """Return the name of the encoding that a sample of bytes is most likely in."""
    runs = _NON_ASCII_RUN.findall(sample)
    invalid_runs = [run for run in runs if not is_utf8(run)]
    valid_runs = len(runs) - len(invalid_runs)
    if not invalid_runs:
        return "utf-8"
    if (
        10 * valid_runs >= len(invalid_runs)
        and sum(map(len, invalid_runs)) <= 2 * len(invalid_runs)
        and _western_score(b" ".join(non_utf8_words(sample))) > 0.5
    ):
        return MIXED
    if valid_runs >= 4 * len(invalid_runs):
        return "utf-8"  # and damaged, which reading will report with the line
    # Statistics need more text than a few names give, so the common code pages are first tried by their own rules.
    scores = {name: score(sample) for name, score in _SCORES.items()}
    best = max(scores, key=scores.__getitem__)
    if _non_ascii_is_sparse(sample) and not (
        best == "cp932" and re.search("[ぁ-ヶ]{2}", _decode_or_empty(sample, best))
    ):
        return "cp1252"
    return best if scores[best] >= _PLAUSIBLE_SCORE else _charset_normalizer_guess(sample)


def _non_ascii_is_sparse(sample: bytes) -> bool:
    """Return whether non-ASCII bytes mostly stand alone, as accented letters do in Western text."""
    runs = _NON_ASCII_RUN.findall(sample)
    return sum(map(len, runs)) < 1.5 * len(runs)


def _charset_normalizer_guess(sample: bytes) -> str:
    """Return the encoding that the library charset_normalizer finds most likely, or else cp1252."""
    from charset_normalizer import from_bytes

    best = from_bytes(sample).best()
    return best.encoding if best else "cp1252"


def non_utf8_words(sample: bytes) -> list[bytes]:
    """Return the words of a sample that are not valid UTF-8."""
    return [word for word in re.findall(rb"[\w\x80-\xff]+", sample) if not is_utf8(word)]


def _decode_or_empty(sample: bytes, encoding: str) -> str:
    """Decode the bytes, or return "" if they are not valid in this encoding."""
    try:
        return sample.decode(encoding)
    except UnicodeError:
        return ""


def _plausible_share(text: str, is_plausible: Callable[[str], float]) -> float:
    """Return the fraction of a text's non-ASCII characters that are in plausible words, ignoring punctuation.

    `is_plausible` scores a word from 0 to 1. A low result suggests that the text was decoded with the wrong encoding.
    """
    words = [word for word in re.findall(r"[^\s\x00-@\[-`{-\x7f«»–—‘’“”„…№]+", text) if not word.isascii()]
    sizes = [sum(not c.isascii() for c in word) for word in words]
    if not words:
        return float(bool(text))
    return sum(size * is_plausible(word) for word, size in zip(words, sizes, strict=True)) / sum(sizes)


def _western_score(sample: bytes) -> float:
    """Score from 0 to 1 how much the bytes look like Western European text in cp1252."""

    def is_plausible(word: str) -> bool:
        """Return whether a word is Latin with a few accents, or has just one non-ASCII character."""
        latin = word.isalpha() and re.search("[A-Za-z]", word) and not re.search(r"[^\x00-\x7f]{3}", word)
        return bool(latin) or sum(not c.isascii() for c in word) == 1

    return _plausible_share(_decode_or_empty(sample, "cp1252"), is_plausible)


def _cyrillic_score(encoding: str, sample: bytes) -> float:
    """Score from 0 to 1 how much the bytes look like Cyrillic text in the given encoding."""

    def is_plausible(word: str) -> float:
        """Score a word: 1 for Cyrillic in lower or title case, 0.9 for capitals, and otherwise 0."""
        if not re.fullmatch("[Ѐ-ӿ]+", word):
            return 0
        if word.islower() or word.istitle():
            return 1
        return 0.9 if word.isupper() else 0

    text = _decode_or_empty(sample, encoding)
    letters = re.findall("[Ѐ-ӿ]", text.lower())
    commonest = sum(letter in "оеаинтсрвлкмі" for letter in letters)
    score = _plausible_share(text, is_plausible)
    if commonest >= 0.55 * len(letters):
        return score
    # Greek and Hebrew bytes also decode to Cyrillic words, but of rare letters. A word or two cannot show that.
    return 0.9 * score if len(set(letters)) < 14 else 0


def _double_byte_score(encoding: str, common: bytes, sample: bytes) -> float:
    """Return the share of non-ASCII characters whose two bytes in an East Asian encoding match `common`.

    `common` is a pattern for the byte ranges in which the encoding keeps punctuation and everyday characters.
    """
    characters = [c.encode(encoding, "replace") for c in _decode_or_empty(sample, encoding) if not c.isascii()]
    return sum(bool(re.fullmatch(common, pair, re.DOTALL)) for pair in characters) / max(len(characters), 1)


def _korean_score(sample: bytes) -> float:
    """Score from 0 to 1 how much the bytes look like Korean text in cp949."""
    # Korean syllables use the same bytes as everyday Chinese. Common syllables, many different ones, or spaces
    # between words tell the two apart.
    text = _decode_or_empty(sample, "cp949")
    syllables = set(re.findall("[가-힣]", text))
    everyday = len(syllables & _COMMON_KOREAN_SYLLABLES) >= len(syllables) / 2
    if not (everyday or len(syllables) >= 16 or re.search("[가-힣] [가-힣]", text)):
        return 0
    return _double_byte_score("cp949", rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]", sample)


_SCORES: dict[str, Callable[[bytes], float]] = {  # the first wins a tie
    "cp1252": _western_score,
    "cp1251": partial(_cyrillic_score, "cp1251"),
    "koi8_r": partial(_cyrillic_score, "koi8_r"),
    "cp949": _korean_score,
    "gb18030": partial(_double_byte_score, "gb18030", rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]"),
    "cp932": partial(_double_byte_score, "cp932", rb"[\x81-\x83\x88-\x98]."),
    "cp950": partial(_double_byte_score, "cp950", rb"[\xa1\xa4-\xc6]."),
}
