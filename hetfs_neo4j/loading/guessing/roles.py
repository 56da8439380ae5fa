"""What a table is, and what each of its columns is for."""

from dataclasses import dataclass, field
from itertools import permutations

from ..spec import MOST_NAMES
from . import labels, words
from .columns import UNIQUE, Column
from .keys import key_among
from .links import Link, links_among

_DIRECTIONS = {"directed", "undirected", "mixed"}  # what Gephi calls an edge's type


@dataclass
class Roles:
    label: str
    key: list[Column]
    links: list[Link] = field(default_factory=list)
    weight: Column | None = None  # of the first link, as are the rank and the types
    rank: Column | None = None
    types: Column | None = None
    labels: Column | None = None
    texts: list[Column] = field(default_factory=list)
    remarks: dict[str, str] = field(default_factory=dict)  # by column: why it is no link


def roles_of(columns: list[Column], file: str, given: Roles | None) -> Roles:
    """`given` has the label and the key where the user has said them."""
    columns = [column for column in columns if column.kind != "empty"] or columns
    for edges in (_between_peers(columns), _choices(columns)):
        if edges and (not given or given.key == edges.key):
            if given:
                edges.links[0].label = given.label if edges.links[0].label == edges.label else edges.links[0].label
                edges.label = given.label
            return _weighed(edges, columns)
    if not given:
        key = key_among(columns)
        given = Roles(labels.of_rows(key[0], columns, file), key)
    return _things(given, columns)


def _things(found: Roles, columns: list[Column]) -> Roles:
    """A row for each thing; or, in a long table, for each of a thing's links."""
    key, *more = found.key
    others = [column for column in columns if column is not key]
    repeats = 0 if more else 1 - len(key.texts) / max(key.filled, 1)
    is_long = repeats > 0.4 or (repeats > 0.1 and len(columns) == 3)
    found.links = links_among(others, found.label, found.remarks, long=is_long or len(columns) == 2)
    spent = {*more, *(column for link in found.links for column in link.columns)}
    own = [column for column in others if column not in spent and (not is_long or key.determines(column))]
    found.texts = list(filter(_is_content, own))
    if found.label == labels.ANY:
        found.labels = next(filter(labels.holds_kinds, own), None)
    if is_long and found.links and not found.links[0].columns[0].is_list:
        return _weighed(found, [column for column in columns if column not in own or column.says(["weight"])])
    return found


def _between_peers(columns: list[Column]) -> Roles | None:
    """An edge list or triples: two columns name nodes of one kind."""
    things = [column for column in columns[:12] if column.names_things]
    pairs = [(a, b) for a, b in permutations(things, 2) if _are_peers(a, b, columns)]
    if not pairs:
        return None
    start, end = min(pairs, key=lambda pair: (not words.are_ends(pair[0].name, pair[1].name), not pair[0].is_id))
    rest = [column for column in columns if column not in (start, end)]
    of_the_edge = [column for column in rest if not column.says([start.words[0], end.words[0]])]  # unlike source_type
    named = [column for word in words.RELATIONS for column in of_the_edge if column.says([word])]
    between = rest if len(columns) == 3 and (rest[0].kind != "whole" or rest == columns[1:2]) else []
    types = next((column for column in (*named, *between) if _holds_types(column, named=column in named[:1])), None)
    label = labels.of_peers(start, end)
    has_type = types or (label, end.noun) == ("User", "friend") or label == "Paper"
    return Roles(label, [start], [Link(label, [end], None if has_type else "LINKED_TO")], types=types)


def _are_peers(a: Column, b: Column, columns: list[Column]) -> bool:
    if words.are_ends(a.name, b.name):
        # actor_1 and actor_2 beside a title are two links, and x and y beside an id are a position.
        plainly = a.says(["source", "head", "subject", "from", "src"]) or (a.is_id and a.words[0] == "x")
        return plainly or a is columns[0]
    if len(columns) > 4 or a is not columns[0]:
        return False
    if b.noun in words.PEERS:
        return not b.is_list
    if a.noun or b.noun or a.is_id or b.is_id or labels.is_title(a) or "whole" in (a.kind, b.kind):
        return False
    return a.overlap(b) >= 0.3 and a.cells != b.cells


def _holds_types(column: Column, *, named: bool) -> bool:
    if column.kind not in ("text", "whole", "address") or _DIRECTIONS.issuperset(map(str.lower, column.texts)):
        return False
    few = column.variety <= 0.7 or (named and column.rows < 20 and not column.says(["label"]))
    return few and len(column.texts) <= MOST_NAMES and column.filled == column.rows


def _choices(columns: list[Column]) -> Roles | None:
    """Ratings, plays or purchases: who chose what."""
    things = [column for column in columns if column.names_things and column.noun]
    users = [column for noun in words.USERS for column in things if column.noun == noun and not column.is_list]
    works = [column for column in things if column.noun in words.WORKS] or [c for c in things if c.noun == "artist"]
    if not users or not works:
        return None
    user = max((column for column in users if column.noun == users[0].noun), key=lambda column: column.is_id)
    work = max(works, key=lambda column: column.is_id)
    if work.variety >= UNIQUE and columns.index(work) < columns.index(user) and any(map(labels.is_title, columns)):
        return None  # a table of works, each with its owner
    found = Roles(words.USERS[user.noun], [user], [Link(words.NOUNS[work.noun], [work])])
    tags = [column for column in things if column.noun in ("tag", "hashtag", "keyword") and not work.determines(column)]
    found.links += links_among(tags, found.label, found.remarks, long=True)
    return found


def _weighed(found: Roles, columns: list[Column]) -> Roles:
    """With the weight or the rank of its first link."""
    spent = {*found.key, found.types, *(column for link in found.links for column in link.columns)}
    numbers = [c for c in columns if c not in spent and c.kind in ("whole", "number") and c.numbers and not c.is_id]
    named = [column for word in words.WEIGHTS for column in numbers if column.says([word])]
    unnamed = [c for c in numbers if not c.says({*words.TIMES, *words.RANKS}) and max(c.numbers) < 1e8]
    only = [column for column in unnamed if len(columns) == 3 and not found.key[0].determines(column)]
    # A weight of 0 cuts a link, and many data sets write 0 for "not rated".
    usable = (c for c in (*named, *only) if sum(number <= 0 for number in c.numbers) <= 0.3 * len(c.numbers))
    found.weight = next(usable, None)
    if not found.weight:
        found.rank = next((c for c in numbers if c.words[-1] in (*words.RANKS, "order") and min(c.numbers) >= 0), None)
    if found.label in words.USERS.values() and any(column.says(["rating", "stars", "overall"]) for column in named):
        found.links[0].type = "RATED"
    return found


def _is_content(column: Column) -> bool:
    if column.says(words.PROSE):
        return column.kind in ("text", "prose") and not column.is_id
    if column.kind != "prose" or column.noun or labels.is_title(column):
        return False
    listing = sum(text.count(";") + text.count("|") for text in column.texts) > 2 * len(column.texts)
    return len(column.texts) > column.filled / 2 and not listing
