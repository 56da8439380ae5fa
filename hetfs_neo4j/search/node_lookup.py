"""Finding the node that a user means by a key, a name or a driver's node object, and saying why if there is none."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from operator import attrgetter
from typing import Any
from unicodedata import east_asian_width

from ..engines.base import Engine
from ..engines.names.matching import loose_form
from ..engines.names.search import NameSearch, name_search
from ..errors import HetFSError, warn
from ..model.nodes import Node
from ..model.schema import key_parts
from ..support.text import listed, printable, quoted
from .details import node_details

NodeName = str | int | Mapping[str, Any]  # the last is a node of the neo4j driver, or of py2neo
_MOST_LISTED = 10  # nodes, in the error for an ambiguous name
_MOST_SUGGESTED = 5  # names, in the error for an unknown one
_WORDS_IN_A_TOPIC = 3  # an unknown name of so many words may be a pasted sentence
_WIDE_CHARACTERS_IN_A_TOPIC = 8  # the same for Chinese and Japanese, which have no spaces


class UnresolvedNode(HetFSError):
    """A key or name fits no node, or several. `text` is what was given."""

    def __init__(self, message: str, text: str = "") -> None:
        """Keep `text`, the key or name that fits no node or several, with the error message."""
        super().__init__(message)
        self.text = text


def as_text(node: object) -> str:
    """Return a key or name as text. A number counts as its digits, and 42.0 as "42"."""
    if isinstance(node, str):
        return node
    if isinstance(node, Real) and not isinstance(node, bool):
        is_whole = isinstance(node, Integral) or float(node).is_integer()
        return str(int(node) if is_whole else node)  # type: ignore[call-overload]
    raise HetFSError(f"Name a node by its key or its name, as text or a number, not by a {type(node).__name__}.")


def as_list(nodes: object) -> list[object]:
    """Return an argument that is one node or an iterable of nodes as a list."""
    is_single = isinstance(nodes, str | bytes) or is_node(nodes)
    return list(nodes) if isinstance(nodes, Iterable) and not is_single else [nodes]


def as_nonempty_list(nodes: object) -> list[object]:
    """Return an argument that is one node or an iterable of nodes as a list, and refuse an empty one."""
    node_list = as_list(nodes)
    if not node_list:
        raise HetFSError("The list of nodes is empty. Name at least one node.")
    return node_list


def is_node(node: object) -> bool:
    """Return whether a value is a node object of the neo4j driver or of py2neo."""
    return isinstance(node, Mapping) and hasattr(node, "labels")


def describe_node(node: Node) -> str:
    """Return a node as messages show it: `Movie "Heat" (key "949")`."""
    key = "" if node.key in (node.name, node.element_id) else f" (key {quoted(node.key)})"
    return f"{printable(':'.join(node.labels))} {quoted(node.name)}{key}"


def find_nodes(engine: Engine, text: object, label: str | None, most: int) -> list[Node]:
    """Return up to `most` nodes, of `label` or of any, whose key or name is, holds or resembles the text."""
    schema = engine.catalog.schema
    labels = [schema.label_named(label)] if label else schema.user_labels
    return name_search(engine).find(as_text(text), labels, most)


def exact_matches(engine: Engine, texts: Sequence[str], labels: Sequence[str]) -> list[Node]:
    """Return the nodes with any of the labels whose key, name or element id is exactly one of the texts."""
    return name_search(engine).exact(texts, labels)


def resolve(engine: Engine, node: object, labels: Sequence[str], *, label_option: str = "label") -> Node:
    """Return the one node with any of the labels that a key, a name or a node object means, as `resolve_all` does."""
    return resolve_all(engine, [node], labels, label_option=label_option)[0]


def resolve_all(
    engine: Engine,
    nodes: Sequence[object],
    labels: Sequence[str],
    missing: list[str] | None = None,
    *,
    label_option: str = "label",
) -> list[Node]:
    """Return the node with any of the labels that each key, name or node object means.

    A text is matched against keys, then names, then element ids, then keys and names without case and accents. One
    that fits several nodes is an error, which names `label_option` as a way to choose. One that fits none is an error
    too, unless a list `missing` is given: then the text is added to that list and left out of the result.
    """
    search = name_search(engine)
    texts = list(dict.fromkeys(as_text(node) for node in nodes if not is_node(node)))
    exact = search.exact(texts, labels)
    by_key, by_name, by_id = (_grouped(exact, attrgetter(field)) for field in ("key", "name", "element_id"))
    matches = {text: by_key.get(text) or by_name.get(text) or by_id.get(text) or [] for text in texts}
    if unmatched := [text for text in texts if not matches[text]]:
        matches |= _loose_matches(search, unmatched, labels)

    unknown_texts = [text for text in texts if not matches[text]]
    if missing is not None:
        missing += unknown_texts
    elif unknown_texts:
        raise _not_found(engine, search, unknown_texts[0], labels)
    for text, candidates in matches.items():
        if len(candidates) > 1:
            raise _ambiguous(engine, text, candidates, label_option)

    chosen = {text: candidates[0] for text, candidates in matches.items() if candidates}
    _warn_of_namesakes(
        [(node, other) for text, node in chosen.items() for other in by_name.get(text, ()) if other != node]
    )
    resolved = []
    for node in nodes:
        if is_node(node):
            resolved.append(_resolve_object(engine, node, labels))
        elif as_text(node) in chosen:
            resolved.append(chosen[as_text(node)])
    return resolved


def _loose_matches(search: NameSearch, texts: Sequence[str], labels: Sequence[str]) -> dict[str, list[Node]]:
    """Return, for each text, the nodes that have it as their key, or else as their name, ignoring case and accents."""
    nodes = search.loose(texts, labels)
    by_key = _grouped(nodes, lambda node: loose_form(node.key))
    by_name = _grouped(nodes, lambda node: loose_form(node.name))
    return {text: by_key.get(loose_form(text)) or by_name.get(loose_form(text)) or [] for text in texts}


def _grouped(nodes: Iterable[Node], text_of: Callable[[Node], str]) -> dict[str, list[Node]]:
    """Group nodes by the text that `text_of` gives for each."""
    groups = defaultdict(list)
    for node in nodes:
        groups[text_of(node)].append(node)
    return groups


def _warn_of_namesakes(clashes: list[tuple[Node, Node]]) -> None:
    """Warn if a text that the user gave was taken as one node's key, but is also the name of another node.

    `clashes` holds a pair (the node that was taken, the other node) for each such case.
    """
    if not clashes:
        return
    taken, other = clashes[0]
    message = (
        f"{quoted(taken.key)} was taken as the key of {describe_node(taken)}. It is also the name of "
        f"{describe_node(other)}: for that one, give {quoted(other.key)}."
    )
    if further_keys := len({node for node, _ in clashes}) - 1:
        message += f" {further_keys:,} more keys are also names."
    warn(message)


def _resolve_object(engine: Engine, node: Any, labels: Sequence[str]) -> Node:
    """Return the engine's node for a node object of the neo4j driver or py2neo: by its key, or else by its id."""
    shared_labels = [label for label in labels if label in node.labels]
    if not shared_labels:
        its_labels = listed(sorted(node.labels)) or "no label"
        raise HetFSError(f"That node has {its_labels}, but one with the label {listed(labels)} is needed here.")
    key = _key_of_object(engine, node)
    element_id = getattr(node, "element_id", None)
    texts = [text for text in (key, element_id) if text]
    candidates = exact_matches(engine, texts, shared_labels) if texts else list(engine.directory(shared_labels))

    same_key = [candidate for candidate in candidates if candidate.key == key]
    if len(same_key) == 1:
        return same_key[0]
    for candidate in candidates:
        candidate_id = candidate.element_id or candidate.key
        # py2neo knows only the number at the end of an element id.
        if candidate_id == element_id or (not element_id and candidate_id.endswith(f":{node.identity}")):
            return candidate
    if key and same_key:
        raise _ambiguous(engine, key, same_key, "label")
    raise HetFSError("That node is not in this graph. Fetch it again from this database, or name it by its key.")


def _key_of_object(engine: Engine, node: Any) -> str | None:
    """Return the key of a Neo4j driver's node object as text, or None if it has no key property.

    As in the engines, the key properties of its labels are tried first, then `id`, then `key`.
    """
    keys = engine.catalog.keys
    declared_keys = [key_parts(keys[label]) for label in sorted(node.labels) if label in keys]
    for properties in [*declared_keys, ("id",), ("key",)]:
        if all(node.get(name) is not None for name in properties):
            first, *rest = (str(node[name]) for name in properties)
            return f"{first} ({', '.join(rest)})" if rest else first
    return None


def _not_found(engine: Engine, search: NameSearch, text: str, labels: Sequence[str]) -> UnresolvedNode:
    """Return the error for a key or name that no node with `labels` has.

    Its hint points to a matching node with another label or with none, or else lists the closest names.
    """
    other_labels = [label for label in engine.catalog.schema.user_labels if label not in labels]
    subject = printable(" or ".join(labels)) if other_labels else "node"
    elsewhere = search.exact([text], other_labels) if other_labels else []
    if elsewhere:
        labels_there = listed(sorted({label for node in elsewhere for label in node.labels}))
        hint = (
            f"There is one with the label {labels_there}: use a path that fits it. "
            "relate finds the paths that join any two nodes."
        )
    elif search.exact([text], []):
        hint = "There is one with no label, but paths lead from label to label: give it one."
    elif nearest := search.find(text, labels, _MOST_SUGGESTED):
        hint = f"The closest: {', '.join(dict.fromkeys(quoted(node.name) for node in nearest))}."
    else:
        hint = "Look for it with find."
    is_sentence = len(text.split()) >= _WORDS_IN_A_TOPIC or (
        len(text) >= _WIDE_CHARACTERS_IN_A_TOPIC and east_asian_width(text[0]) == "W"
    )
    if is_sentence and not elsewhere:
        hint += " To find nodes by what their text is about, use search."
    return UnresolvedNode(f"No {subject} has the key or name {quoted(text)}. {hint}", text)


def _ambiguous(engine: Engine, text: str, nodes: list[Node], label_option: str) -> UnresolvedNode:
    """Return the error for a text that fits several nodes. It lists them, each with what tells it from the others."""
    shown = sorted(nodes, key=lambda node: (node.labels, node.key))[:_MOST_LISTED]
    keys_repeat = len({(node.labels, node.key) for node in shown}) < len(shown)
    lines = []
    for node, detail in zip(shown, node_details(engine, shown), strict=True):
        heading = ":".join(node.labels)
        if node.name not in (text, node.key):
            heading += f" {quoted(node.name)}"
        facts = [heading, detail] if detail else [heading]
        if keys_repeat and node.element_id:
            facts.append(f"element id {node.element_id}")
        lines.append(f"  {quoted(node.key)}  {listed(facts)}")
    if len(nodes) > len(shown):
        lines.append(f"  ... and {len(nodes) - len(shown):,} more")
    fix = "its element id" if keys_repeat else "its key"
    if len({node.labels for node in nodes}) > 1:
        fix += f", and its label (--{label_option.replace('_', '-')}, or {label_option}=)"
    return UnresolvedNode(f"{quoted(text)} matches {len(nodes):,} nodes. Name one by {fix}:\n" + "\n".join(lines), text)
