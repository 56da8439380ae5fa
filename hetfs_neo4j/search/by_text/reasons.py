"""The texts of the column `why` of a search."""

from collections.abc import Mapping, Sequence

from ...engines.cypher.text_search import Arrival
from ...model.nodes import Node
from ...model.terms import NEAR

_MOST_WORDS = 6
_WEAKEST_LINK = 0.02  # a link that carries less weight hardly changes a score, so other reasons go without it
_LONGEST_NAME = 60  # characters


def describe_match(
    words: Sequence[str], cosine: float | None, arrivals: Sequence[Arrival], nodes: Mapping[str, Node]
) -> str:
    """Say why a node that holds text was found, as in `words: graph, mining; meaning: 0.61; CITES link with "X"`.

    `words` are the question's words that it has, and `cosine` is its vector's with the question, if that counted. The
    first of `arrivals` names the link to another match, and `nodes` has its nodes by their element ids.
    """
    reasons = []
    if words:
        reasons.append(f"words: {', '.join(words[:_MOST_WORDS])}")
    if cosine is not None:
        reasons.append(f"meaning: {min(cosine, 1.0):.2f}")  # an index that rounds its vectors can exceed 1
    if arrivals and arrivals[0].seed in nodes and (arrivals[0].weight >= _WEAKEST_LINK or not reasons):
        reasons.append(f"{_describe_link(arrivals[0], nodes)} {_short_name(nodes[arrivals[0].seed])}")
    return "; ".join(reasons)


def describe_votes(arrivals: Sequence[Arrival], nodes: Mapping[str, Node], most: int) -> str:
    """Name the first `most` matches that led to a node, and count the others, as in `"X", "Y" and 4 more`.

    `arrivals` has one arrival per match, and `nodes` has the matches by their element ids.
    """
    names = [_short_name(nodes[arrival.seed]) for arrival in arrivals[:most] if arrival.seed in nodes]
    others = len(arrivals) - len(names)
    return ", ".join(names) + (f" and {others:,} more" if others else "")


def _describe_link(arrival: Arrival, nodes: Mapping[str, Node]) -> str:
    """Return the words that go before the name of a match to say how it is linked, such as `shares "Ann" with`."""
    path = arrival.path
    if path.types == {NEAR}:
        return "similar text to"
    if len(path.steps) == 1:
        return f"{'|'.join(path.steps[0].types)} link with"
    if len(path.steps) == 2 and path.is_mirrored and arrival.previous in nodes:
        return f"shares {_short_name(nodes[arrival.previous])} with"
    return f"{path.in_words()} from"


def _short_name(node: Node) -> str:
    """Return a node's name in double quotes, on one line, and cut short if it is long."""
    name = " ".join(node.name.split())
    return f'"{name}"' if len(name) <= _LONGEST_NAME else f'"{name[: _LONGEST_NAME - 3]}..."'
