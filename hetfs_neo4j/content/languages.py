"""Lemmatisers, stemmers and common stop words for each language. None of them needs a download."""

from collections.abc import Callable
from functools import cache

from ..errors import HetFSError
from ..support.text import unknown

NONE = "none"

# Function words only. Published English lists also hold words such as "fire", "computer" and "back", which titles need.
_ENGLISH = """
a about above across after again against all almost along already also although always am among an and another any
anyone anything are aren't around as at be because been before being below between both but by can can't cannot could
couldn't did didn't do does doesn't doing don't down during each either else even ever every few for from had hadn't has
hasn't have haven't having he her here hers herself him himself his how however i if in into is isn't it its itself just
ll many me might more most much must my myself neither no nor not now of off often on once only onto or other others our
ours ourselves out over own per rather re same several shall she should shouldn't since so some such than that the their
theirs them themselves then there therefore these they this those though through throughout thus to too toward towards
under until up upon us ve very versus via vs was wasn't we were weren't what when where whereas whether which while who
whom whose why with within without won't would wouldn't yet you your yours yourself yourselves
"""


@cache
def _language_names() -> dict[str, str]:
    """Map each supported language's code to its English name, or to the code itself where no name is known."""
    from simplemma.strategies.dictionaries.dictionary_factory import SUPPORTED_LANGUAGES
    from stop_words import LANGUAGE_MAPPING

    return {code: code for code in (*SUPPORTED_LANGUAGES, NONE)} | dict(LANGUAGE_MAPPING)


def language_code(language: str) -> str:
    """Return the code of a language that is given by its code or its English name."""
    for code, name in _language_names().items():
        if language.lower() in (code, name):
            return code
    raise HetFSError(unknown("language", language, _language_names().values()) + f' "{NONE}" takes words as they are.')


def common_words(code: str) -> frozenset[str]:
    """Return the common stop words of a language, or an empty set if there is no list for it."""
    from stop_words import LANGUAGE_MAPPING, get_stop_words

    if code == "en":
        return frozenset(_ENGLISH.split())
    return frozenset(word.lower() for word in get_stop_words(code)) if code in LANGUAGE_MAPPING else frozenset()


def lemmatiser(code: str) -> Callable[[str], str]:
    """Return a function that gives a word's dictionary form in lower case, for one language."""
    from simplemma import lemmatize
    from simplemma.strategies.dictionaries.dictionary_factory import SUPPORTED_LANGUAGES

    def lemma(word: str) -> str:
        """Return a word's dictionary form, or the word itself if it has no usable one, in lower case."""
        # In German a capital tells a noun from a verb; elsewhere it only marks a title or a sentence's start.
        base_form = lemmatize(word if code == "de" else word.lower(), code) if word.isalpha() else word
        return (base_form if base_form.isalpha() and len(base_form) > 1 else word).lower()

    return lemma if code in SUPPORTED_LANGUAGES else str.lower


def stemmer(code: str) -> Callable[[str], str]:
    """Return a language's Snowball stemmer, or a function that changes nothing if there is none."""
    from nltk.stem.snowball import SnowballStemmer

    name = _language_names()[code]
    return SnowballStemmer(name).stem if name in SnowballStemmer.languages else str
