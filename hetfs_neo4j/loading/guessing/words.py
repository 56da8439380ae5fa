"""The English words that column names are made of, and what a name says about its column."""

import re

from ...support.text import fold


def _word_list(text: str) -> list[str]:
    """Split a text into words at white space."""
    return text.split()


def _labels_by_noun(nouns: str, **synonyms: str) -> dict[str, str]:
    """Map each of the space-separated nouns to its capitalised form, and each synonym to the label given for it."""
    return {noun: noun.title() for noun in nouns.split()} | synonyms


# Nouns with their labels: those who choose, what they choose, who makes it, and what such things have in common.
USERS = _labels_by_noun(
    "user customer reviewer member client buyer visitor listener reader student playlist session basket order invoice "
    "transaction"
)
WORKS = _labels_by_noun(
    "movie show book song track product item paper article game anime recipe business course restaurant video",
    film="Movie", isbn="Book", asin="Product", sku="Product", stock="Product", publication="Paper",
)  # fmt: skip
MAKERS = _labels_by_noun(
    "actor director author writer artist composer producer creator editor developer designer crew",
    cast="Actor", actress="Actor", star="Actor", starring="Actor", performer="Artist", singer="Artist", band="Artist",
    authorship="Author",
)  # fmt: skip
GROUPS = _labels_by_noun(
    "genre keyword tag category subcategory topic subject theme brand manufacturer publisher studio company album "
    "series collection venue ingredient skill mechanic industry team city affiliation institution concept",
    journal="Venue", conference="Venue", hashtag="Tag",
)  # fmt: skip
NOUNS = USERS | WORKS | MAKERS | GROUPS
# Nouns for another node of the row's own label.
PEERS = set(_word_list("friend follower followee following reference cite cited parent neighbor neighbour"))
OCCASIONS = ("Session", "Basket", "Order", "Invoice", "Transaction")  # the labels of things that happen at one time

IDS = {"id", "ids", "uuid", "guid", "uid", "eid", "isbn", "asin", "sku", "doi"}
TITLES = ("title", "name", "label")
PROSE = set(_word_list("plot overview description summary abstract synopsis about extract text lyric storyline"))
WEIGHTS = _word_list("weight rating play playcount count quantity qty score star overall strength value")  # best first
RANKS = {"rank", "ranking", "billing", "position", "ordering"}
TIMES = {"date", "time", "timestamp", "year", "month", "day", "created", "updated"}
# Words for a column that says what a user did, and for one that says whether there is a link at all.
EVENTS = set(_word_list("event action activity behavior behaviour feedback interaction reaction"))
OUTCOMES = set(
    _word_list(
        "bought buy purchase purchased click clicked like liked view viewed watched played read visited label target "
        "y link linked edge exist interaction interacted response outcome feedback vote rating weight value"
    )
)
KINDS = ("kind", "type", "class", "labels")
RELATIONS = ("relation", "relationship", "predicate", "metaedge", "rel", "interaction", "type", "label", "edge")
EDGE_ENDS = (
    ("source", "target"), ("head", "tail"), ("subject", "object"), ("from", "to"), ("src", "dst"), ("src", "dest"),
    ("source", "destination"), ("origin", "destination"), ("start", "end"),
    ("x", "y"), ("1", "2"), ("a", "b"), ("u", "v"),
)  # fmt: skip
# Words for attributes that describe a row, and make poor nodes.
TRAITS = {*TIMES, *KINDS, *TITLES, *PROSE, *WEIGHTS} | set(
    _word_list(
        "status format gender sex color colour currency duration runtime price size age certificate review comment "
        "note tagline url link path image address email phone language role character stage access page volume issue "
        "issn version unit"
    )
)
_FILLERS = {"name", "display", "full", "list", "code", "no", "number", "key", "s", *IDS}
_GLUED_SUFFIXES = ("id", "name", "code")  # as in movieid


def split_name(name: str) -> list[str]:
    """Split a column's name into lower-case words: `["movie", "id"]` for `movieId`, `Movie-ID` or `movieid`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name.replace("(s)", ""))
    return [part for word in re.findall(r"[^\W\d_]+|\d+", fold(spaced)) for part in _split_glued_suffix(word)]


def _split_glued_suffix(word: str) -> list[str]:
    """Split `id`, `name` or `code` off the end of a known noun. Return any other word whole, in a list."""
    for suffix in _GLUED_SUFFIXES:
        noun = word.removesuffix(suffix)
        if noun in NOUNS or noun in PEERS or noun == "node":
            return [word] if noun == word else [noun, suffix]
    return [word]


def singular(word: str) -> str:
    """Return the singular of an English noun, by simple suffix rules."""
    if word in NOUNS or word.endswith(("ss", "us", "is")) or len(word) < 4:
        return word
    if word.endswith("ies") and word[:-1] not in NOUNS:
        return word[:-3] + "y"
    return word[:-2] if word.endswith(("sses", "shes", "ches", "xes")) else word.removesuffix("s")


def topic_words(name: str) -> list[str]:
    """Return the singular words that say what a column is about: `["actor"]` for `actor_1_name` or `Actors`."""
    singulars = [singular(word) for word in split_name(name) if not word.isdigit()]
    return [word for word in singulars if word not in _FILLERS or word in NOUNS]


def known_noun(name: str) -> str:
    """Return the known noun for what a column names: "actor" for `lead_actors`, but "" for `num_actors`."""
    *qualifiers, last = topic_words(name) or [""]
    if qualifiers[-1:] in (["referenced"], ["cited"]) and last in ("work", "paper", "article"):
        return "reference"
    is_count_or_time = not {*TIMES, "num", "of"}.isdisjoint(qualifiers)
    return last if (last in NOUNS or last in PEERS) and not is_count_or_time else ""


def is_id(name: str) -> bool:
    """Return whether a column is named like an identifier, as `user_id`, `ISBN` and `product_code` are."""
    *qualifiers, last = [word for word in split_name(name) if not word.isdigit()] or [""]
    return last in IDS or (last in ("code", "key", "no") and bool(qualifiers) and qualifiers[-1] in NOUNS)


def is_usual_column_name(text: str) -> bool:
    """Return whether the text ends in a word that is common in headers, and holds no number of two or more digits."""
    end_words = {word for pair in EDGE_ENDS for word in pair if len(word) > 1}
    known = {*NOUNS, *PEERS, *IDS, *TRAITS, *RELATIONS, *end_words}
    words = split_name(text)
    return bool(words) and singular(words[-1]) in known and not re.search(r"\d{2}", text)


def are_edge_ends(first: str, second: str) -> bool:
    """Return whether two columns are named like an edge's start and end: `source` and `target`, `FromId` and `ToId`."""
    first_words, second_words = split_name(first), split_name(second)
    if len(first_words) != len(second_words):
        return False
    differences = [pair for pair in zip(first_words, second_words, strict=True) if pair[0] != pair[1]]
    return len(differences) == 1 and differences[0] in EDGE_ENDS
