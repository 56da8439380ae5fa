"""Explanations of a score: the tours between two nodes for `explain`, and the short reasons of the `why` column."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from os import PathLike
from typing import Any

import pandas as pd

from ..engines.base import Engine, EngineWithReasons, multipliers, score_from_sums
from ..errors import HetFSError
from ..model.metapath import ARROWS, MetaPath
from ..model.nodes import Hit, Node
from ..model.options import Options
from ..model.parser import shortest_spelling
from ..model.plan import Plan, contributions
from ..model.terms import NEAR, TERM
from ..pictures import Figure, save_page
from ..pictures.tours import DrawnTour, draw_tours
from ..support.tables import records
from ..support.text import counted, printable
from .tours import Tour, Tours, rounded

COLUMNS = ["path", "via", "score", "share", "pr", "w", "content", "centrality", "structure", "contribution"]
DETAILS = ["tour", "nodes", "keys", "types"]
NOTHING = "No tour joins them along these paths. relate finds the paths that do."
_REASONS = 3  # names in one `why` text
_TYPES_IN_WORDS = {NEAR: "similar meaning"}


@dataclass(frozen=True, eq=False)
class Explanation:
    """The heaviest tours between two nodes, as `explain` returns them. Print it, or show it in a notebook as a picture.

    Attributes:
        score: The score of the two nodes. `tours["score"]` and `remainder` add up to it.
        tours: A DataFrame with a row per listed tour, heaviest first, and columns for its nodes and its factors.
        remainder: What the tours that are not listed add to the score.
        count: The number of all tours, listed or not.

    Example:
        explanation = graph.explain("Alien", "Aliens", "MAM")
        print(explanation.tours[["via", "share"]])
    """

    score: float
    tours: pd.DataFrame
    remainder: float
    count: int
    _ends: tuple[Node, Node] = field(repr=False)
    _drawn: Sequence[DrawnTour] = field(repr=False)

    def __repr__(self) -> str:
        """Return a heading with the score, and then a line per tour with its percentage of that score."""
        lines = [f"{row.share:6.1%}  {row.tour}" for row in self.tours.itertuples()]
        if self.remainder:
            lines.append(f"{self.remainder / self.score:6.1%}  {_remainder_label(self)}")
        return "\n".join(map(printable, [self._title, *(lines or [NOTHING])]))

    @property
    def _title(self) -> str:
        """The heading of the text and of the picture: both names, the score and the number of tours."""
        a, b = self._ends
        return f"{a.name} and {b.name} score {self.score:.4g}, from {counted(self.count, 'tour')}"

    def _repr_html_(self) -> str:
        """Return the picture of the tours as HTML, for a notebook."""
        return self._figure().html()

    def _repr_svg_(self) -> str:
        """Return the picture of the tours as SVG, for a notebook."""
        return self._figure().svg()

    def _figure(self) -> Figure:
        """Draw the listed tours, with a line for the remainder."""
        rest = f"{_remainder_label(self)}: {self.remainder / self.score:.1%}" if self.remainder else ""
        return draw_tours(self._title, self._ends, self._drawn, rest)

    def save_html(self, path: str | PathLike[str]) -> None:
        """Write the picture of the tours to an HTML file that needs no network to open.

        Args:
            path: The file to write. An existing one is replaced.

        Example:
            graph.explain("Alien", "Aliens", "MAM").save_html("why.html")
        """
        save_page(path, self._title, self._repr_html_())


def _remainder_label(explanation: Explanation) -> str:
    """Return the caption for the part of a score that the listed tours leave over, such as "12 other tours".

    For a node with itself, which scores 1 without any tour, it is "by definition".
    """
    return counted(explanation.count - len(explanation.tours), "other tour") if explanation.count else "by definition"


def tour_rows(explanation: Explanation) -> list[dict[str, Any]]:
    """Return an explanation's tours as a list of dicts, with one more row for the remainder if there is any."""
    rows = records(explanation.tours)
    if explanation.remainder:
        rest = {
            "via": _remainder_label(explanation),
            "score": explanation.remainder,
            "share": explanation.remainder / explanation.score,
        }
        rows.append(dict.fromkeys(explanation.tours.columns) | rest)
    return rows


def explanation_json(explanation: Explanation) -> dict[str, Any]:
    """Return an explanation as a dict of plain values, for JSON output."""
    return {
        "score": explanation.score,
        "count": explanation.count,
        "remainder": explanation.remainder,
        "tours": records(explanation.tours),
    }


def require_tours(options: Options, feature: str) -> None:
    """Raise `HetFSError` unless the measure and method sum over tours, as `feature` (why or explain) needs."""
    if not options.rules.weighs or options.method != "tours":
        chosen = f"The {options.method} method" if options.rules.weighs else options.rules.title
        raise HetFSError(f"{chosen} is no sum of weighted tours, so {feature} has none to show. Leave one of them out.")


def explain(engine: Engine, source: Node, target: Node, plan: Plan) -> Explanation:
    """List the plan's k heaviest tours from the source to the target, with their factors and shares of the score."""
    ends = (source, target)
    if source == target:
        return Explanation(1.0, pd.DataFrame(columns=COLUMNS + DETAILS), 1.0, 0, ends, ())
    sums = engine.sums(source, target, plan)
    factors = multipliers(plan, target, sums)
    total = score_from_sums(plan, target, sums)
    scored: list[tuple[float, Tour]] = []
    count = 0
    for route, factor in zip(plan.routes, factors, strict=True):
        if factor > 0:
            tours = Tours(engine, plan, route, source.id, [target.id])
            count += tours.counts.get(target.id, 0)
            best = islice(tours.heaviest(target.id), plan.options.k)
            scored += [(factor * tour.probability / route.scale, tour) for tour in best]
    scored = sorted(scored, key=lambda item: -rounded(item[0]))[: plan.options.k]
    listed = math.fsum(score for score, _ in scored)
    if total - listed <= 1e-13 * total:  # a rounding error is not a remainder
        total = listed
    mu = contributions(engine.catalog, Options(contribution=plan.options.contribution))
    rows = [_tour_row(engine, tour, score, total, mu) for score, tour in scored]
    drawn = [
        DrawnTour(row["path"], [stop.node for stop in tour.stops], row["types"], row["share"])
        for row, (_, tour) in zip(rows, scored, strict=True)
    ]
    return Explanation(total, pd.DataFrame(rows, columns=COLUMNS + DETAILS), total - listed, count, ends, drawn)


def _tour_row(engine: Engine, tour: Tour, score: float, total: float, mu: dict[str, float]) -> dict[str, Any]:
    """Return one tour's row of `Explanation.tours`, with its nodes and the factors of its weight.

    `score` is what the tour adds to the `total` score, and `mu` holds the contribution of each relationship type.
    """
    steps, stops = tuple(hop.step for hop in tour.hops), tour.stops
    inner = [(stops[at + (hop.inner == "far")], hop.step.type) for at, hop in enumerate(tour.hops) if hop.inner]
    names = [display_name(stop.node) for stop in stops]
    links = [ARROWS[step.direction].format(f"[{step.type}]") for step in steps]
    return {
        "path": shortest_spelling(MetaPath(tour.hops[0].origin[0], steps), engine.catalog.schema),
        "via": " > ".join(names[1:-1]) or steps[0].type,
        "score": score,
        "share": score / total,
        "pr": tour.probability,
        "w": list(tour.weights),
        "content": [stop.content for stop, _ in inner],
        "centrality": [stop.centrality for stop, _ in inner],
        "structure": [stop.degrees[relationship_type] for stop, relationship_type in inner],
        "contribution": [mu[step.type] for step in steps],
        "tour": names[0] + "".join(f" {link} {name}" for link, name in zip(links, names[1:], strict=True)),
        "nodes": [stop.node.name for stop in stops],
        "keys": [stop.node.key for stop in stops],
        "types": [step.type for step in steps],
    }


def display_name(node: Node) -> str:
    """Return a node's name as explanations show it: as it is, or in quotes if the node is a term from a text."""
    return f'"{node.name}"' if TERM in node.labels else node.name


def _reason_name(node: Node) -> str:
    """Return a node's name for the `why` column. A bare number gets the node's first label, as in "Invoice 214"."""
    name = display_name(node)
    return f"{min(node.labels)} {name}" if node.labels and name.isascii() and name.isdigit() else name


def reasons(engine: Engine, sources: Sequence[Node], hits: Sequence[Hit], plan: Plan) -> list[str]:
    """Return the `why` text of each hit: the names of the most telling nodes in the middle of its tours.

    A node is the more telling, the more it adds to the score and the fewer nodes share it. A name counts for less, or
    is left out, if it also joins the hit to a source of negative weight.
    """
    if not hits:
        return []
    if isinstance(engine, EngineWithReasons) and (texts := engine.reasons(sources, hits, plan)):
        return texts
    targets = [weighed.node for weighed in engine.weighed([hit.id for hit in hits], [])]
    support: list[dict[str, float]] = [defaultdict(float) for _ in hits]
    opposition: list[dict[str, float]] = [defaultdict(float) for _ in hits]
    for source, share in zip(sources, plan.shares(len(sources)), strict=True):
        if share != 0:
            totals = support if share > 0 else opposition
            for position, name, score in _middles(engine, source, targets, plan):
                totals[position][name] += abs(share) * score
    source_names = set(map(_reason_name, sources))
    return [
        _strongest_names(support[position], opposition[position], source_names | {_reason_name(target)})
        for position, target in enumerate(targets)
    ]


def _middles(engine: Engine, source: Node, targets: Sequence[Node], plan: Plan) -> Iterator[tuple[int, str, float]]:
    """Yield the middle nodes of the tours from `source` to each target, for the `why` column.

    Each item is (index into `targets`, the middle node's name, what its tours add to the score divided by its degree).
    A tour of one step has no middle node, so its relationship type is the name, and nothing is divided.
    """
    factors = [
        multipliers(plan, target, engine.sums(source, target, plan) if plan.options.norm else None)
        for target in targets
    ]
    for number, route in enumerate(plan.routes):
        positions = [position for position in range(len(targets)) if factors[position][number] > 0]
        tours = Tours(engine, plan, route, source.id, [targets[position].id for position in positions])
        for position in positions:
            target, factor = targets[position].id, factors[position][number] / route.scale
            if len(route.path.steps) == 1:
                parts = [(_TYPES_IN_WORDS.get(kind, kind), weight) for kind, weight in tours.by_type(target).items()]
            else:
                parts = [(_reason_name(node), weight) for node, weight in tours.by_middle(target)]
            yield from ((position, name, factor * weight) for name, weight in parts if weight > 0)


def _strongest_names(support: dict[str, float], opposition: dict[str, float], own_names: set[str]) -> str:
    """Return one result's `why` text: the few names of middle nodes that are most telling.

    `support` holds each name's score from sources of positive weight, and `opposition` from those of negative weight.
    Names are ranked by the difference or, if none is above 0, by support alone. `own_names` are those of the sources
    and the result, which long tours pass through. They explain nothing, and are left out if there are others.
    """
    net = {
        name: score - opposition.get(name, 0.0)
        for name, score in support.items()
        if rounded(score) > rounded(opposition.get(name, 0.0))
    }
    strengths = net or support
    names = strengths.keys() - own_names or strengths.keys()
    return ", ".join(sorted(names, key=lambda name: (-rounded(strengths[name]), name))[:_REASONS])
