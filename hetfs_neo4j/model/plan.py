"""Plans: which relation each step of a query follows, and which factors it applies. Every engine runs the same plan.

docs/reference/score.md defines the symbols w, g, μ and c.
"""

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
from .schema import Catalog, Labels, Schema, match_name

End = Literal["near", "far"]  # of a step: the node that it leaves, or the one that it reaches
# With sources of both signs, a score below this fraction of the sum of its parts' sizes is a rounding error, and counts
# as 0. Otherwise a node that is equally close to a liked and a disliked source would be ranked by some engines only.
CANCELLED = 1e-12


@dataclass(frozen=True)
class Hop:
    """One step of a path, together with the factors that the score applies on it."""

    step: Step
    origin: Labels  # the labels of the node that it leaves
    weighted: bool  # whether it multiplies by the edge weight w; if not, each edge counts 1
    inner: End | None  # the end whose g = χ · α / β it multiplies by
    split: End | None  # the end whose number of neighbours on this step it divides by, as HeteSim does
    scales: tuple[float, ...] = ()  # if the step has alternative types, sqrt(c · μ) of each

    @property
    def parts(self) -> list[tuple["Hop", float]]:
        """Split a step that allows several relationship types, as in A|B, into a (hop, factor) pair per type.

        The factor is that type's sqrt(decay × contribution). The step's matrix is the sum of those hops' matrices, each
        times its factor. A step of one type gives itself and 1.
        """
        if not self.scales:
            return [(self, 1.0)]
        steps = [replace(self.step, types=(relationship_type,)) for relationship_type in self.step.types]
        return [(replace(self, step=step, scales=()), scale) for step, scale in zip(steps, self.scales, strict=True)]


@dataclass(frozen=True)
class Route:
    """One path of a query, with its weight and its constant factors."""

    path: MetaPath
    weight: float  # as the user gave it
    scale: float  # the product of sqrt(c · μ) over its steps of one type
    measure: Measure
    weighted: bool
    scales: tuple[tuple[float, ...], ...]  # per step, its `Hop.scales`

    @property
    def hops(self) -> list[Hop]:
        """Return the path's steps from start to end, each as a `Hop` that says which weights apply on it."""
        return _hops_of(self.path, self.measure, self.weighted, self.scales)

    def halves(self) -> tuple[list[Hop], list[Hop]]:
        """Return the hops from the path's start to its middle node, and those from its end back to that node.

        The first half has the extra step of a path of odd length.
        """
        length = len(self.path.steps)
        back = _hops_of(self.path.reversed(), self.measure, self.weighted, self.scales[::-1])
        return self.hops[: length - length // 2], back[: length // 2]


@dataclass(frozen=True)
class Plan:
    """Everything that an engine needs to score or rank from nodes of the label `start`.

    A recursive plan has no routes. It follows `relations`, or all relations if that is empty, and ends at `start`.
    """

    start: str
    routes: tuple[Route, ...]
    options: Options
    relations: tuple[str, ...] = ()
    excluded: tuple[Node, ...] = ()
    # One per source, in the sources' order, already divided by the sum of the positive ones. None means the mean.
    source_weights: tuple[float, ...] | None = None
    auto: bool = False  # whether `auto` chose the paths

    def shares(self, source_count: int) -> tuple[float, ...]:
        """Return the factor by which each source's scores count in a ranking from several sources.

        These are the sources' normalised weights or, if they have none, 1 / `source_count` each.
        """
        return self.source_weights or (1 / source_count,) * source_count

    @property
    def ends(self) -> list[str]:
        """The labels that the paths end at, in the order of the paths."""
        return list(dict.fromkeys(route.path.end for route in self.routes)) or [self.start]

    def factor(self, route: Route) -> float:
        """Return the constant by which the sum over one path's tours is multiplied in the score.

        It is the path's weight times `route.scale`, the part that comes from decay and contributions. Normalising
        cancels that scale, unless it is 0.
        """
        return route.weight * (float(route.scale > 0) if self.options.norm else route.scale)


def plan_paths(catalog: Catalog, paths: Iterable[tuple[str, float]], options: Options) -> Plan:
    """Parse the user's paths, given as pairs of text and weight, and return their plan."""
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
    return Plan(
        starts[0],
        (),
        options,
        tuple(sorted({relationship_type for path in weights for relationship_type in path.types})),
    )


def plan_free(catalog: Catalog, label: str, options: Options) -> Plan:
    """Return the plan for a query that names no paths, from nodes of `label`.

    It follows every path that goes up to `options.depth` steps out and the same way back. A recursive score has no
    paths.
    """
    if options.recursive:
        return Plan(label, (), options)
    return plan_routes(catalog, label, dict.fromkeys(catalog.schema.free_paths(label, options.depth), 1.0), options)


def spell_routes(schema: Schema, plan: Plan) -> str:
    """Return a plan's paths and their weights as short text, such as `MAM + MDM=0.5`."""
    return " + ".join(
        shortest_spelling(route.path, schema) + (f"={route.weight:g}" if route.weight != 1 else "")
        for route in plan.routes
    )


def contributions(catalog: Catalog, options: Options) -> dict[str, float]:
    """Return the contribution of every relationship type for one query.

    It is the stored value, or the one in `options.contribution`, raised to the exponent `options.semantics`.
    """
    mu = {relationship_type: relation.mu for relationship_type, relation in catalog.relations.items()}
    mu |= {
        match_name("relationship type", relationship_type, mu): value
        for relationship_type, value in options.contribution
    }
    try:
        return {relationship_type: value**options.semantics for relationship_type, value in mu.items()}
    except OverflowError:
        raise overflow_error() from None


def overflow_error() -> HetFSError:
    """Return the error for scores that are too large for a float."""
    return HetFSError("The scores are too large to hold. Use smaller exponents, contributions or path weights.")


def plan_routes(catalog: Catalog, start: str, weights: dict[MetaPath, float], options: Options) -> Plan:
    """Return the plan for parsed paths with their weights, all of which start at the label `start`."""
    mu = contributions(catalog, options)
    routes = []
    for path, weight in weights.items():
        _check_shape(path, options)
        # The factor of a step of one type goes into the route's scale. A step with alternatives keeps its own.
        by_step = [[_step_scale(mu[name], options) for name in step.types] for step in path.steps]
        scale = math.prod((factors[0] for factors in by_step if len(factors) == 1), start=1.0)
        if not math.isfinite(scale * weight):
            raise overflow_error()
        scales = tuple(tuple(factors) if len(factors) > 1 else () for factors in by_step)
        routes.append(Route(path, weight, scale, options.rules, options.weighted, scales))
    return Plan(start, tuple(routes), options)


def _step_scale(mu: float, options: Options) -> float:
    """Return the constant factor of one step: sqrt(decay × `mu`), where `mu` is its relation's contribution.

    It is 1 under a measure other than HetFS.
    """
    return math.sqrt(options.decay * mu) if options.rules.weighs else 1.0


def _check_shape(path: MetaPath, options: Options) -> None:
    """Raise `HetFSError` if a path's shape does not suit the measure or `normalize`.

    HeteSim needs an even number of steps. PathSim and `normalize` also need a path that reads the same backwards.
    """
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


def _hops_of(path: MetaPath, measure: Measure, weighted: bool, scales: tuple[tuple[float, ...], ...]) -> list[Hop]:
    """Return a `Hop` for each step of a path, which says what factors the measure applies on that step.

    Under HetFS, a step applies the node factor (content × centrality / degree) of its end that is nearer the path's
    middle. The middle step of an odd path applies none. `scales` holds each step's `Hop.scales`.
    """
    length, hops = len(path.steps), []
    for number, (step, origin) in enumerate(zip(path.steps, path.stops, strict=False), 1):
        inner: End | None = None
        if 2 * number <= length:
            inner = "far"
        elif 2 * (number - 1) >= length:
            inner = "near"
        outer: End = "near" if inner == "far" else "far"
        hop = Hop(
            step,
            origin,
            weighted=measure.weighs and weighted,
            inner=inner if measure.weighs else None,
            split=outer if measure.splits else None,
            scales=scales[number - 1],
        )
        hops.append(hop)
    return hops
