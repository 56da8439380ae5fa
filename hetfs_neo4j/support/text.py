"""Small helpers for comparing users' text and putting it into messages."""

import re
import shlex
import unicodedata
from collections.abc import Iterable

CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
FORMULA = re.compile(r"^[=+@\t\r-]")  # how a cell begins that a spreadsheet would run
NUMBER = re.compile(r"^[+-][0-9]+(\.[0-9]+)?$")


def fold(text: str) -> str:
    """Return a text in lower case, without accents or surplus white space, for comparing names."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(text.casefold().split())


def printable(text: str) -> str:
    """Return a text on one line, with control characters written as escapes so that they cannot steer a terminal."""
    return CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def quoted(value: object) -> str:
    """Return a user's value for use in a message: in double quotes, escaped, and shortened if it is long."""
    text = str(value)
    return '"' + printable(text if len(text) <= 120 else text[:117] + "...") + '"'


def listed(items: Iterable[str], most: int = 12) -> str:
    """Join the first `most` items with commas for a message, and say how many more there are."""
    names = list(items)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(printable(name) for name in names[:most]) + more


def counted(number: int, noun: str) -> str:
    """Return a number with its noun in the singular or plural, such as `1 row` or `1,200 rows`."""
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Return the error message for an unknown name, with the nearest known name and the choices.

    `kind` says what is named, such as "label" or "option".
    """
    from rapidfuzz import fuzz, process

    choices = sorted(known)
    nearest = process.extractOne(name, choices, scorer=fuzz.WRatio, processor=fold, score_cutoff=70)
    hint = f" Did you mean {quoted(nearest[0])}?" if nearest else ""
    return f"There is no {kind} {quoted(name)}.{hint} Choose from: {listed(choices, 30) or '(none)'}."


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe in front of a text that a spreadsheet would run as a formula."""
    return "'" + text if FORMULA.match(text) and not NUMBER.fullmatch(text) else text


def command_line(*arguments: str) -> str:
    """Return a `hetfs` command with these arguments, quoted for a POSIX shell."""
    return shlex.join(["hetfs", *arguments])


def missing_extra(problem: str, extra: str) -> str:
    """Return the one-line message for a missing optional dependency: the `problem`, and how to install the `extra`."""
    return f'{problem}. Install the "{extra}" extra: pip install "hetfs-neo4j[{extra}]"'
