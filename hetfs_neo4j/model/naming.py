"""Infers from a sample of a label's nodes which property holds their names, and which could be their key."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from .schema import Key

_NAME_WORDS = (
    *("name", "title", "label", "caption", "heading", "headline", "subject", "symbol", "handle", "login"),
    *("nom", "nombre", "titel", "titre", "titulo"),
)
_OWN_NAME_PREFIXES = (
    "",
    "full",
    "display",
    "user",
    "nick",
    "screen",
    "common",
    "short",
    "official",
    "primary",
    "pref",
    "preferred",
)
# What stands before "name" in a property that names something else than the node, or only a part of it.
_OTHER_NAME_PREFIXES = (
    "ship",
    "shipping",
    "billing",
    "contact",
    "parent",
    "owner",
    "file",
    "job",
    "first",
    "middle",
    "last",
    "sur",
)
_PERSONAL_NAME_PAIRS = (
    ("firstname", "lastname"),
    ("givenname", "familyname"),
    ("forename", "surname"),
    ("firstname", "surname"),
)
_KEY_WORDS = ("id", "key", "uuid", "guid", "uid", "code", "sku", "isbn", "doi", "slug", "number", "no")
_LONGEST = 120  # mean characters of a name


class PropertyStatistics(NamedTuple):
    """Statistics of one property in a sample of nodes. Each number but `length` is a share of the sample."""

    present: float
    distinct: float
    wordy: float  # text with a space in it, or with small letters and no digit
    text: float
    length: float
    lists: bool


@dataclass(frozen=True)
class Sample:
    """The statistics of each property, measured on some nodes of one label."""

    label: str
    companions: frozenset[str]  # all the labels that its nodes have
    properties: Mapping[str, PropertyStatistics]


def infer_name_property(sample: Sample, key: Key | None, labels: Collection[str]) -> Key | None:
    """Choose the property, or the pair of first and last name, to display as the name of a label's nodes.

    Return None if no property would serve better than the label's `key`. `labels` are all labels of the graph: with
    them, `companyName` can be taken as the name of a company but not of a person.
    """
    usable = {name: statistics for name, statistics in sample.properties.items() if statistics.present >= 0.5}
    if "name" in usable:
        return "name"
    usable = {name: statistics for name, statistics in usable.items() if statistics.length <= _LONGEST}
    by_plain = {_comparable(name): name for name in usable}
    personal = next((pair for pair in _PERSONAL_NAME_PAIRS if set(pair) <= by_plain.keys()), None)
    readable_key = isinstance(key, str) and key in usable and usable[key].wordy >= 0.5
    other_labels = {_comparable(label) for label in labels if label not in sample.companions}
    own_prefixes = {*_OWN_NAME_PREFIXES, *map(_comparable, sample.companions)}

    def name_rank(name: str) -> int | None:
        """Rate how well the property `name` would serve as the nodes' name: 0 is best, and None is unfit."""
        statistics, plain = usable[name], _comparable(name)
        word = next((word for word in (*_NAME_WORDS, "description") if plain.endswith(word)), None)
        prefix = plain.removesuffix(word or "")
        varied = statistics.distinct >= 0.5 * statistics.present
        if word == "name" and prefix in own_prefixes:
            return 0
        if word == "title" and prefix in own_prefixes:
            if personal:  # a person's title is no name
                return None
            return 1 if varied else 3
        improves_on_key = not readable_key or plain in ("label", "caption")
        if (
            word
            and statistics.text
            and varied
            and improves_on_key
            and prefix not in (*_OTHER_NAME_PREFIXES, *other_labels)
        ):
            if word != "description":
                return 2
            return 4 if statistics.length <= 40 or key is None else None
        is_named_for_label = plain.removesuffix("value") in {
            "",
            *map(_comparable, sample.companions),
        }  # as city on City
        if is_named_for_label and statistics.wordy >= 0.5 and varied and key and not readable_key:
            return 4
        if key:
            return None
        return 5 if statistics.text and varied else 6

    ranked = sorted(
        (place, -usable[name].distinct, usable[name].length, name)
        for name in usable
        if (place := name_rank(name)) is not None
    )
    if personal and not (ranked and ranked[0][0] == 0 and not _comparable(ranked[0][-1]).startswith(("user", "nick"))):
        return tuple(by_plain[part] for part in personal)
    if ranked:
        return ranked[0][-1]
    return None if key else max(sorted(sample.properties), key=lambda name: sample.properties[name], default=None)


def key_candidates(sample: Sample, name: Key | None, labels: Collection[str]) -> list[str]:
    """Return the properties that could be the key of the sampled label's nodes, best first.

    Each is on nearly every sampled node, never repeats, and is called like an identifier or is the label's `name`
    property. `labels` are all labels of the graph, by which a foreign key such as `companyId` on a person is ruled out.
    """
    own_prefixes = {"", *map(_comparable, sample.companions)}
    other_labels = {_comparable(label) for label in labels} - own_prefixes
    ranked = []
    for candidate, statistics in sample.properties.items():
        words = [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", candidate)] or [""]
        plain = _comparable(candidate)
        if (
            statistics.lists
            or statistics.present < 0.9
            or statistics.distinct < statistics.present
            or statistics.length > _LONGEST
        ):
            continue
        if exact := [
            rank for rank, word in enumerate(_KEY_WORDS) if plain in {prefix + word for prefix in own_prefixes}
        ]:
            ranked.append((0, exact[0], candidate))
        elif words[-1] in _KEY_WORDS[:5] and "".join(words[:-1]) not in other_labels:  # else it points at another node
            ranked.append((1, 0, candidate))
        elif candidate == name and plain.endswith(_NAME_WORDS):
            ranked.append((2, 0, candidate))
    return [candidate for *_, candidate in sorted(ranked)]


def _comparable(name: str) -> str:
    """Return a property's name in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", name.casefold())
