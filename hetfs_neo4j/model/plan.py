"""A plan says which relation each step follows and which factors it applies. Both engines run it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from ..errors import HetFSError
from ..text import listed, printable
from .metapath import MetaPath, Step
from .options import Options
from .parser import parse
from .schema import Catalog, named


@dataclass(frozen=True)
class Hop:
    """A step, and the end of it whose g = χ · α / β it takes: the one left, the one reached, or neither."""

    step: Step
    inner: Literal["near", "far"] | None


@dataclass(frozen=True)
class Route:
    """One path of a query."""

    path: MetaPath
    weight: float
    scale: float  # the product of sqrt(c · μ) over its steps

    @property
    def hops(self) -> list[Hop]:
        return _hops(self.path)

    def halves(self) -> tuple[list[Hop], list[Hop]]:
        """The hops from the start and those from the end that meet at one node and make up the whole."""
        length = len(self.path.steps)
        return self.hops[: length - length // 2], _hops(self.path.reversed())[: length // 2]


@dataclass(frozen=True)
class Plan:
    start: str
    routes: tuple[Route, ...]
    options: Options

    @property
    def ends(self) -> list[str]:
        """The labels that the paths end at, in the order of the paths."""
        return list(dict.fromkeys(route.path.end for route in self.routes)) or [self.start]

    def factor(self, route: Route) -> float:
        """What multiplies a route's sum of w and g. Normalising cancels its scale, unless that is 0."""
        return route.weight * (float(route.scale > 0) if self.options.normalize else route.scale)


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
    return _plan(catalog, starts[0], weights, options)


def plan_free(catalog: Catalog, label: str, options: Options) -> Plan:
    """The plan for a meta-path-free search from a label."""
    return _plan(catalog, label, dict.fromkeys(catalog.schema.free_paths(label, options.depth), 1.0), options)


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


def _plan(catalog: Catalog, start: str, weights: dict[MetaPath, float], options: Options) -> Plan:
    mu = contributions(catalog, options)
    routes = []
    for path, weight in weights.items():
        if options.normalize and not path.is_mirrored:
            raise HetFSError(
                f"normalize needs paths of even length that read the same backwards, and "
                f"{printable(str(path))} does not. Leave out that path, or normalize."
            )
        scale = math.prod(math.sqrt(options.decay * mu[step.type]) for step in path.steps)
        if not math.isfinite(scale * weight):
            raise overflow()
        routes.append(Route(path, weight, scale))
    return Plan(start, tuple(routes), options)


def _hops(path: MetaPath) -> list[Hop]:
    length = len(path.steps)
    return [
        Hop(step, "far" if 2 * i <= length else "near" if 2 * (i - 1) >= length else None)
        for i, step in enumerate(path.steps, 1)
    ]
