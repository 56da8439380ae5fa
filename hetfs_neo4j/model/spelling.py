"""The syntax of a written path: from text to names and arrows, with no schema involved."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from ..errors import HetFSError
from ..support.text import quoted
from .metapath import MAX_STEPS, Direction

_NAME = r"(?:`(?:[^`]|``)+`|\w+)"
_NAMES = rf"{_NAME}(?:\s*\|\s*:?\s*{_NAME})*"
_STOP = re.compile(rf"\s*(\()?\s*:?\s*(?P<names>{_NAMES})\s*(?(1)\))\s*")
_JOIN = re.compile(rf"(?P<left><)?-(?:\s*\[\s*:?\s*(?P<types>{_NAMES})\s*\]\s*-|-)?(?P<right>>)?")
_FORMS = "Write it as MAM, Movie-Actor-Movie or Movie<-[ACTED_IN]-Actor-[ACTED_IN]->Movie."


@dataclass(frozen=True)
class Join:
    """What is written between two nodes of a path, as in `-[ACTED_IN]->`. Types and arrow may both be missing."""

    types: tuple[str, ...] = ()
    direction: Direction | None = None


@dataclass(frozen=True)
class Spelling:
    """A written path, taken apart. Its names may still be initials or prefixes. `joins[i]` follows `stops[i]`."""

    stops: list[tuple[str, ...]]  # for each node of the path: one name, or a choice of several
    joins: list[Join]


def tokenize_path(text: str, digits_are_suffixes: bool = True) -> Spelling:
    """Take a written path apart into names and joins, or raise an error that shows how to write one.

    `digits_are_suffixes` says whether a digit belongs to the letter before it, as in MC1M, or is an initial itself.
    """
    stripped = text.strip()
    if stripped.isalnum():
        letters = re.findall(".[0-9]*" if digits_are_suffixes else ".", stripped)
        spelling = Spelling([(letter,) for letter in letters], [Join()] * (len(letters) - 1))
    else:
        spelling = _tokenize_names(text)
    if not spelling.joins:
        raise no_step_error(text)
    if len(spelling.stops[0]) > 1 or len(spelling.stops[-1]) > 1:
        raise HetFSError(f"The path {quoted(text)} has a choice of labels at an end. Use | for inner nodes only.")
    return spelling


def check_length(text: str, spelling: Spelling) -> None:
    """Refuse a path with more than `MAX_STEPS` steps."""
    if len(spelling.joins) > MAX_STEPS:
        raise HetFSError(f"The path {quoted(text)} has {len(spelling.joins)} steps. Shorten it to at most {MAX_STEPS}.")


def expand_initials(spelling: Spelling, is_initials: Callable[[str], bool]) -> Spelling:
    """Split each run of initials in a written path into one node per letter.

    An example is APV in `APV-[PUBLISHED_IN]-P`. `is_initials` tells such a run from the name of a label.
    """
    expanded = Spelling([], [])
    for position, names in enumerate(spelling.stops):
        if len(names) == 1 and names[0].isalpha() and is_initials(names[0]):
            expanded.stops.extend((letter,) for letter in names[0])
            expanded.joins.extend([Join()] * (len(names[0]) - 1))
        else:
            expanded.stops.append(names)
        if position < len(spelling.joins):
            expanded.joins.append(spelling.joins[position])
    return expanded


def no_step_error(text: str) -> HetFSError:
    """Return the error for a path that consists of a single label."""
    return HetFSError(f"The path {quoted(text)} has no step. {_FORMS}")


def _tokenize_names(text: str) -> Spelling:
    """Take apart a path whose names are joined by hyphens or arrows. An error shows where reading stopped."""
    spelling = Spelling([], [])
    offset = 0
    while stop := _STOP.match(text, offset):
        spelling.stops.append(_unquoted_names(stop["names"]))
        offset = stop.end()
        if offset == len(text):
            return spelling
        join = _JOIN.match(text, offset)
        if join is None or (join["left"] and join["right"]):
            break
        direction: Direction | None = None
        if join["left"]:
            direction = "in"
        elif join["right"]:
            direction = "out"
        spelling.joins.append(Join(_unquoted_names(join["types"] or ""), direction))
        offset = join.end()
    rest = text[offset:]
    where = f"from {quoted(rest)} on" if rest.strip() else "because a label is missing at its end"
    raise HetFSError(f"Cannot read the path {quoted(text)} {where}. {_FORMS} Put odd names in backticks.")


def _unquoted_names(text: str) -> tuple[str, ...]:
    """Split alternatives such as `A|B` into their names, removing any backticks around them."""
    return tuple(name[1:-1].replace("``", "`") if name[0] == "`" else name for name in re.findall(_NAME, text))
