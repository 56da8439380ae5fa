"""What the words in a column's name say about it."""

import re

from ...support.text import fold


def _list(words: str) -> list[str]:
    return words.split()


def _set(words: str) -> set[str]:
    return set(words.split())


def _nouns(words: str, **synonyms: str) -> dict[str, str]:
    return {word: word.title() for word in words.split()} | synonyms


# Nouns with their labels: those who choose, what they choose, and what such things have in common.
USERS = _nouns(
    "user customer reviewer member client buyer visitor listener reader student playlist session basket order invoice"
)
WORKS = _nouns(
    "movie show book song track product item paper article game anime recipe business course restaurant video",
    film="Movie", isbn="Book", asin="Product", sku="Product", stock="Product", publication="Paper",
)  # fmt: skip
MAKERS = _nouns(
    "actor director author writer artist composer producer creator editor developer designer crew",
    cast="Actor", actress="Actor", star="Actor", starring="Actor", performer="Artist", singer="Artist", band="Artist",
)  # fmt: skip
GROUPS = _nouns(
    "genre keyword tag category subcategory topic subject theme brand manufacturer publisher studio company album "
    "series collection venue ingredient skill mechanic industry team city affiliation institution",
    journal="Venue", conference="Venue", hashtag="Tag",
)  # fmt: skip
NOUNS = USERS | WORKS | MAKERS | GROUPS
PEERS = {"friend", "follower", "followee", "following", "reference", "cite", "cited", "parent", "neighbor", "neighbour"}

IDS = {"id", "ids", "uuid", "guid", "uid", "eid", "isbn", "asin", "sku", "doi"}
TITLES = ("title", "name", "label")
PROSE = _set("plot overview description summary abstract synopsis about extract text lyric storyline")
WEIGHTS = _list("weight rating play playcount count quantity qty score star overall strength value")
RANKS = {"rank", "ranking", "billing", "position", "ordering"}
TIMES = {"date", "time", "timestamp", "year", "month", "day", "created", "updated"}
KINDS = ("kind", "type", "class", "labels")
RELATIONS = ("relation", "relationship", "predicate", "metaedge", "rel", "interaction", "type", "label", "edge")
ENDS = (
    ("source", "target"), ("head", "tail"), ("subject", "object"), ("from", "to"), ("src", "dst"), ("src", "dest"),
    ("source", "destination"), ("origin", "destination"), ("start", "end"),
    ("x", "y"), ("1", "2"), ("a", "b"), ("u", "v"),
)  # fmt: skip
# What describes a row, and is nothing that it could be linked to.
TRAITS = {*TIMES, *KINDS, *TITLES, *PROSE, *WEIGHTS} | _set(
    "status format gender sex color colour currency duration runtime price size age certificate review comment note "
    "tagline url link path image address email phone language role character stage access page volume issue issn "
    "version unit"
)
_FILLING = {"name", "full", "list", "code", "no", "number", "key", "s", *IDS}


def words(name: str) -> list[str]:
    """`["movie", "id"]` for `movieId`, `Movie-ID` or `movieid`."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name.replace("(s)", ""))
    found = []
    for word in re.findall(r"[^\W\d_]+|\d+", fold(apart)):
        ending = next((end for end in ("id", "name", "code") if word.removesuffix(end) in (*NOUNS, *PEERS, "node")), "")
        found += [word.removesuffix(ending), ending] if ending and word.endswith(ending) else [word]
    return found


def singular(word: str) -> str:
    if word in NOUNS or word.endswith(("ss", "us", "is")) or len(word) < 4:
        return word
    if word.endswith("ies") and word[:-1] not in NOUNS:
        return word[:-3] + "y"
    return word[:-2] if word.endswith(("sses", "shes", "ches", "xes")) else word.removesuffix("s")


def stem(name: str) -> list[str]:
    """What a column is about: `["actor"]` for `actor_1_name` or `Actors`."""
    found = [singular(word) for word in words(name) if not word.isdigit()]
    return [word for word in found if word not in _FILLING or word in NOUNS]


def noun(name: str) -> str:
    """The last word of the stem, if it is one of the known nouns."""
    *before, last = stem(name) or [""]
    return last if (last in NOUNS or last in PEERS) and not {*before} & {*TIMES, "num", "of"} else ""


def is_id(name: str) -> bool:
    *before, last = [word for word in words(name) if not word.isdigit()] or [""]
    return last in IDS or (last in ("code", "key", "no") and bool(before) and before[-1] in NOUNS)


def is_heading(text: str) -> bool:
    """Whether it is a usual name for a column."""
    known = {*NOUNS, *PEERS, *IDS, *TRAITS, *RELATIONS, *(word for pair in ENDS for word in pair if len(word) > 1)}
    return not re.search(r"\d{2}", text) and any(singular(word) in known for word in words(text)[-1:])


def are_ends(first: str, second: str) -> bool:
    """Whether two columns are named like the ends of an edge: `source` and `target`, `FromNode` and `ToNode`."""
    a, b = words(first), words(second)
    differing = [(x, y) for x, y in zip(a, b, strict=False) if x != y]
    return len(a) == len(b) and len(differing) == 1 and differing[0] in ENDS
