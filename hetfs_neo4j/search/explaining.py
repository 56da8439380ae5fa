"""Why two nodes score as they do."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from os import PathLike
from typing import Any

import pandas as pd

from ..engines.base import Engine, Weighed, multipliers
from ..errors import HetFSError
from ..model.metapath import ARROWS, MetaPath
from ..model.nodes import Hit, Node
from ..model.options import Options
from ..model.parser import shortest_spelling
from ..model.plan import Plan, contributions, overflow
from ..model.terms import TERM
from ..pictures import Figure, save_page
from ..pictures.tours import Drawn, draw_tours
from ..support.tables import records
from ..support.text import counted, printable
from .tours import Tour, Tours, rounded

COLUMNS = ["path", "via", "score", "share", "pr", "w", "content", "centrality", "structure", "contribution"]
DETAILS = ["tour", "nodes", "keys", "types"]
NOTHING = "No tour joins them along these paths. relate finds the paths that do."
_REASONS, _TOURS_FOR_REASONS = 3, 8


@dataclass(frozen=True, eq=False)
class Explanation:
    """The heaviest tours between two nodes. `tours["score"]` and `remainder` add up to `score`."""

    score: float
    tours: pd.DataFrame
    remainder: float
    count: int  # of all tours, listed or not
    _ends: tuple[Node, Node] = field(repr=False)
    _drawn: Sequence[Drawn] = field(repr=False)

    def __repr__(self) -> str:
        lines = [f"{row.share:6.1%}  {row.tour}" for row in self.tours.itertuples()]
        if self.remainder:
            lines.append(f"{self.remainder / self.score:6.1%}  {unlisted(self)}")
        return "\n".join(map(printable, [self._title, *(lines or [NOTHING])]))

    @property
    def _title(self) -> str:
        a, b = self._ends
        return f"{a.name} and {b.name} score {self.score:.4g}, from {counted(self.count, 'tour')}"

    def _repr_html_(self) -> str:
        return self._figure().html()

    def _repr_svg_(self) -> str:
        return self._figure().svg()

    def _figure(self) -> Figure:
        rest = f"{unlisted(self)}: {self.remainder / self.score:.1%}" if self.remainder else ""
        return draw_tours(self._title, self._ends, self._drawn, rest)

    def save_html(self, path: str | PathLike[str]) -> None:
        """Write the picture as one page that needs no network."""
        save_page(path, self._title, self._repr_html_())


def unlisted(found: Explanation) -> str:
    """What the remainder comes from."""
    return counted(found.count - len(found.tours), "other tour") if found.count else "by definition"


def tour_rows(found: Explanation) -> list[dict[str, Any]]:
    """The tours, and a last row for the remainder."""
    rows = records(found.tours)
    if found.remainder:
        rest = {"via": unlisted(found), "score": found.remainder, "share": found.remainder / found.score}
        rows.append(dict.fromkeys(found.tours.columns) | rest)
    return rows


def explanation_json(found: Explanation) -> dict[str, Any]:
    return {"score": found.score, "count": found.count, "remainder": found.remainder, "tours": records(found.tours)}


def require_tours(options: Options, what: str) -> None:
    if not options.rules.weighs or options.method != "tours":
        asked = f"The {options.method} method" if options.rules.weighs else options.rules.title
        raise HetFSError(f"{asked} is no sum of weighted tours, so {what} has none to show. Leave one of them out.")


def explain(engine: Engine, source: Node, target: Node, plan: Plan) -> Explanation:
    ends = (source, target)
    if source == target:
        return Explanation(1.0, pd.DataFrame(columns=COLUMNS + DETAILS), 1.0, 0, ends, ())
    sums = engine.sums(source, target, plan)
    factors = multipliers(plan, target, sums)
    total = sum(factor * between for factor, (between, _, _) in zip(factors, sums, strict=True))
    if not math.isfinite(total):
        raise overflow()
    found: list[tuple[float, Tour]] = []
    count = 0
    for route, factor in zip(plan.routes, factors, strict=True):
        if factor > 0:
            tours = Tours(engine, plan, route, source.id, [target.id])
            count += tours.counts.get(target.id, 0)
            best = islice(tours.heaviest(target.id), plan.options.k)
            found += [(factor * tour.probability / route.scale, tour) for tour in best]
    found = sorted(found, key=lambda item: -rounded(item[0]))[: plan.options.k]
    listed = math.fsum(score for score, _ in found)
    # What is left of a rounding error is no remainder.
    total = total if total - listed > 1e-13 * total else listed
    mu = contributions(engine.catalog, Options(contribution=plan.options.contribution))
    rows = [_row(engine, tour, score, total, mu) for score, tour in found]
    drawn = [
        Drawn(row["path"], [stop.node for stop in tour.stops], row["types"], row["share"])
        for row, (_, tour) in zip(rows, found, strict=True)
    ]
    return Explanation(total, pd.DataFrame(rows, columns=COLUMNS + DETAILS), total - listed, count, ends, drawn)


def _row(engine: Engine, tour: Tour, score: float, total: float, mu: dict[str, float]) -> dict[str, Any]:
    steps, stops = tuple(hop.step for hop in tour.hops), tour.stops
    inner = [(stops[at + (hop.inner == "far")], hop.step.type) for at, hop in enumerate(tour.hops) if hop.inner]
    links = [ARROWS[step.direction].format(f"[{step.type}]") for step in steps]
    return {
        "path": shortest_spelling(MetaPath(tour.hops[0].origin[0], steps), engine.catalog.schema),
        "via": " > ".join(map(_shown, stops[1:-1])) or steps[0].type,
        "score": score,
        "share": score / total,
        "pr": tour.probability,
        "w": list(tour.weights),
        "content": [stop.content for stop, _ in inner],
        "centrality": [stop.centrality for stop, _ in inner],
        "structure": [stop.degrees[kind] for stop, kind in inner],
        "contribution": [mu[step.type] for step in steps],
        "tour": _shown(stops[0]) + "".join(f" {link} {_shown(to)}" for link, to in zip(links, stops[1:], strict=True)),
        "nodes": [stop.node.name for stop in stops],
        "keys": [stop.node.key for stop in stops],
        "types": [step.type for step in steps],
    }


def shown(node: Node) -> str:
    """A node's name among reasons, where a term stands in quotes."""
    return f'"{node.name}"' if TERM in node.labels else node.name


def _shown(stop: Weighed) -> str:
    return shown(stop.node)


def reasons(engine: Engine, sources: Sequence[Node], hits: Sequence[Hit], plan: Plan) -> list[str]:
    """Return the `why` text of each hit: the names of the nodes in the middle of its heaviest tours.

    A name counts for less, or is left out, if it also joins the hit to a source of negative weight.
    """
    if not hits:
        return []
    targets = [weighed.node for weighed in engine.weighed([hit.id for hit in hits], [])]
    support: list[dict[str, float]] = [defaultdict(float) for _ in hits]
    opposition: list[dict[str, float]] = [defaultdict(float) for _ in hits]
    for source, share in zip(sources, plan.shares(len(sources)), strict=True):
        if share != 0:
            totals = support if share > 0 else opposition
            for position, name, score in _middles(engine, source, targets, plan):
                totals[position][name] += abs(share) * score
    return list(map(_strongest_names, support, opposition))


def _middles(engine: Engine, source: Node, targets: Sequence[Node], plan: Plan) -> Iterator[tuple[int, str, float]]:
    """Yield the heaviest tours to each target as (the target's position, the middle node's name, the tour's score).

    A tour of one step has no middle node, and goes by its relationship type.
    """
    factors = [
        multipliers(plan, target, engine.sums(source, target, plan) if plan.options.norm else None)
        for target in targets
    ]
    for number, route in enumerate(plan.routes):
        positions = [position for position in range(len(targets)) if factors[position][number] > 0]
        tours = Tours(engine, plan, route, source.id, [targets[position].id for position in positions])
        for position in positions:
            for tour in islice(tours.heaviest(targets[position].id), _TOURS_FOR_REASONS):
                length = len(tour.hops)
                name = shown(tour.stops[length // 2].node) if length > 1 else tour.hops[0].step.type
                yield position, name, factors[position][number] * tour.probability / route.scale


def _strongest_names(support: dict[str, float], opposition: dict[str, float]) -> str:
    """Join the few names whose support most exceeds their opposition; or, if none does, those with most support."""
    net = {
        name: score - opposition.get(name, 0.0)
        for name, score in support.items()
        if rounded(score) > rounded(opposition.get(name, 0.0))
    }
    strengths = net or support
    return ", ".join(sorted(strengths, key=lambda name: -rounded(strengths[name]))[:_REASONS])
