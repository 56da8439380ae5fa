"""A plan says which relation each step follows and which factors it applies. Both engines run it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from ..errors import HetFSError
from ..support.text import listed, printable
from .measures import Measure
from .metapath import MetaPath, Step
from .nodes import Node
from .options import Options
from .parser import parse, shortest_spelling
from .schema import Catalog, Labels, Schema, named

End = Literal["near", "far"]  # of a step: the node that it leaves, or the one that it reaches
# With sources of both signs, a score below this fraction of the sum of its parts' sizes is a rounding error, and counts
# as 0. Otherwise a node that is equally close to a liked and a disliked source would be ranked by some engines only.
CANCELLED = 1e-12


@dataclass(frozen=True)
class Hop:
    """A step with its factors."""

    step: Step
    origin: Labels  # of the node that it leaves
    weighted: bool  # it takes w; else each edge counts 1
    inner: End | None  # the end whose g = χ · α / β it takes
    split: End | None  # the end whose number of fitting neighbours it is divided by
    scales: tuple[float, ...] = ()  # sqrt(c · μ) of each type, where the step has alternatives

    @property
    def parts(self) -> list[tuple["Hop", float]]:
        """The hops of one type each that it is the sum of, with their factors."""
        if not self.scales:
            return [(self, 1.0)]
        steps = [replace(self.step, types=(kind,)) for kind in self.step.types]
        return [(replace(self, step=step, scales=()), scale) for step, scale in zip(steps, self.scales, strict=True)]


@dataclass(frozen=True)
class Route:
    """One path of a query."""

    path: MetaPath
    weight: float
    scale: float  # the product of sqrt(c · μ) over its steps of one type
    measure: Measure
    weighted: bool
    scales: tuple[tuple[float, ...], ...]  # per step, its `Hop.scales`

    @property
    def hops(self) -> list[Hop]:
        return _hops(self.path, self.measure, self.weighted, self.scales)

    def halves(self) -> tuple[list[Hop], list[Hop]]:
        """The hops from the start and those from the end that meet at one node and make up the whole."""
        length = len(self.path.steps)
        back = _hops(self.path.reversed(), self.measure, self.weighted, self.scales[::-1])
        return self.hops[: length - length // 2], back[: length // 2]


@dataclass(frozen=True)
class Plan:
    """A recursive plan has no routes: it follows `relations`, or all if that is empty, and ends where it starts."""

    start: str
    routes: tuple[Route, ...]
    options: Options
    relations: tuple[str, ...] = ()
    excluded: tuple[Node, ...] = ()
    # One per source, in the sources' order, already divided by the sum of the positive ones. None means the mean.
    source_weights: tuple[float, ...] | None = None

    def shares(self, source_count: int) -> tuple[float, ...]:
        """Return the factor of each source's scores in the ranking: its weight, or else 1 / source_count."""
        return self.source_weights or (1 / source_count,) * source_count

    @property
    def ends(self) -> list[str]:
        """The labels that the paths end at, in the order of the paths."""
        return list(dict.fromkeys(route.path.end for route in self.routes)) or [self.start]

    def factor(self, route: Route) -> float:
        """What multiplies a route's sum over its hops. Normalising cancels its scale, unless that is 0."""
        return route.weight * (float(route.scale > 0) if self.options.norm else route.scale)


def plan_paths(catalog: Catalog, paths: Iterable[tuple[str, float]], options: Options) -> Plan:
    """The plan for paths that the user wrote."""
    if options.depth != 1:
        raise HetFSError("depth belongs to a search without paths. Leave out the paths, or depth.")
    weights: dict[MetaPath, float] = {}
    for text, weight in paths:
        path = parse(text, catalog.schema)
        weights[path] = weights.get(path, 0.0) + weight
    starts = sorted({path.start for path in weights})
    if len(starts) > 1:
        raise HetFSError(f"The paths of one query have to start at one label, but these start at {listed(starts)}.")
    if not options.recursive:
        return plan_routes(catalog, starts[0], weights, options)
    if options.rules.recursion == "pooled":
        raise HetFSError(f"{options.rules.title} follows every relation alike, so paths have no meaning. Try HowSim.")
    if any(weight != 1 for weight in weights.values()) or any(path.end != path.start for path in weights):
        raise HetFSError(
            "For a recursive score, paths only name the relations, and it compares nodes of one label. "
            "Give paths such as MAM, with no weights; contribution weighs a relation."
        )
    return Plan(starts[0], (), options, tuple(sorted({kind for path in weights for kind in path.types})))


def plan_free(catalog: Catalog, label: str, options: Options) -> Plan:
    """The plan for a meta-path-free search from a label."""
    if options.recursive:
        return Plan(label, (), options)
    return plan_routes(catalog, label, dict.fromkeys(catalog.schema.free_paths(label, options.depth), 1.0), options)


def spell_routes(schema: Schema, plan: Plan) -> str:
    """A plan's paths and their weights, as in `MAM + MDM=0.5`."""
    return " + ".join(
        shortest_spelling(route.path, schema) + (f"={route.weight:g}" if route.weight != 1 else "")
        for route in plan.routes
    )


def contributions(catalog: Catalog, options: Options) -> dict[str, float]:
    """μ of every relation as this query uses it."""
    mu = {kind: relation.mu for kind, relation in catalog.relations.items()}
    mu |= {named("relationship type", kind, mu): value for kind, value in options.contribution}
    try:
        return {kind: value**options.semantics for kind, value in mu.items()}
    except OverflowError:
        raise overflow() from None


def overflow() -> HetFSError:
    return HetFSError("The scores are too large to hold. Use smaller exponents, contributions or path weights.")


def plan_routes(catalog: Catalog, start: str, weights: dict[MetaPath, float], options: Options) -> Plan:
    mu = contributions(catalog, options)
    routes = []
    for path, weight in weights.items():
        _check_shape(path, options)
        each = [
            [math.sqrt(options.decay * mu[t]) if options.rules.weighs else 1.0 for t in s.types] for s in path.steps
        ]
        scale = math.prod((found[0] for found in each if len(found) == 1), start=1.0)
        if not math.isfinite(scale * weight):
            raise overflow()
        scales = tuple(tuple(found) if len(found) > 1 else () for found in each)
        routes.append(Route(path, weight, scale, options.rules, options.weighted, scales))
    return Plan(start, tuple(routes), options)


def _check_shape(path: MetaPath, options: Options) -> None:
    if options.rules.splits:
        if len(path.steps) % 2:
            raise HetFSError(
                f"{options.rules.title} compares two nodes at a path's middle node, and {printable(str(path))} has "
                "none. Use a path with an even number of steps."
            )
    elif options.norm and not path.is_mirrored:
        name = "normalize" if options.normalize else options.rules.title
        raise HetFSError(
            f"{name} needs paths of even length that read the same backwards, and "
            f"{printable(str(path))} does not. Leave out that path, or {name}."
        )


def _hops(path: MetaPath, measure: Measure, weighted: bool, scales: tuple[tuple[float, ...], ...]) -> list[Hop]:
    length, hops = len(path.steps), []
    for i, (step, origin) in enumerate(zip(path.steps, path.stops, strict=False), 1):
        inner: End | None = "far" if 2 * i <= length else "near" if 2 * (i - 1) >= length else None
        outer: End = "near" if inner == "far" else "far"
        own = measure.weighs
        split = outer if measure.splits else None
        hops.append(Hop(step, origin, own and weighted, inner if own else None, split, scales[i - 1]))
    return hops
