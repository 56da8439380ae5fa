"""Computes the score tour by tour, straight from its definition. It shares no code with the package."""

import math
from collections import defaultdict
from statistics import fmean


class Reference:
    """The weights and scores of one small graph. A path is a list of (type, direction, label) steps."""

    def __init__(self, nodes, relationships, weight_sources, content):
        self.labels = {node["key"]: set(node["labels"]) for node in nodes}
        self.chi = defaultdict(lambda: 1.0, content)
        self.arrows = {}  # type -> (start, end) -> w
        self.neighbours = defaultdict(lambda: defaultdict(set))
        for kind in {relationship["type"] for relationship in relationships}:
            self._add(
                kind,
                [relationship for relationship in relationships if relationship["type"] == kind],
                weight_sources.get(kind),
            )
        linked = {x for by_node in self.neighbours.values() for x in by_node}
        edges = {kind: len({frozenset(pair) for pair in arrows}) for kind, arrows in self.arrows.items()}
        self.mu = {
            kind: count / sum(edges.values()) * math.log(1 + len(linked) / len(self.neighbours[kind]))
            for kind, count in edges.items()
        }
        kinds = {x: sum(x in by_node for by_node in self.neighbours.values()) for x in linked}
        self.alpha = dict.fromkeys(linked, 1.0)
        for _ in range(220):
            self.alpha = {
                x: 0.15
                + 0.85
                * sum(
                    self.alpha[y] / (len(by_node[y]) * kinds[y])
                    for by_node in self.neighbours.values()
                    for y in by_node.get(x, ())
                )
                for x in linked
            }

    def _add(self, kind, relationships, source):
        """Record the neighbours and the scaled edge weights of one relationship type."""
        given = [r["value"] if source == "value" else 1 / r["value"] for r in relationships if source and "value" in r]
        arrows = self.arrows[kind] = defaultdict(float)
        for r in relationships:
            self.neighbours[kind][r["start"]].add(r["end"])
            self.neighbours[kind][r["end"]].add(r["start"])
            if not given:
                arrows[r["start"], r["end"]] = 1.0
            elif "value" in r:
                arrows[r["start"], r["end"]] += r["value"] if source == "value" else 1 / r["value"]
            else:
                arrows[r["start"], r["end"]] += fmean(given)
        mean = fmean(self.w(kind, "either", *pair) for pair in {tuple(sorted(pair)) for pair in arrows})
        self.arrows[kind] = {pair: value / (mean or 1) for pair, value in arrows.items()}

    def w(self, kind, direction, x, y):
        """Return the edge weight of a step from x to y, or None if the step does not lead there."""
        ways = {"out": {(x, y)}, "in": {(y, x)}, "either": {(x, y), (y, x)}}[direction]
        values = [self.arrows[kind][way] for way in ways if way in self.arrows[kind]]
        return fmean(values) if values else None

    def onward(self, x, kind, direction, label):
        """Return the nodes that one step leads to from x."""
        return [
            y
            for y in sorted(self.neighbours[kind].get(x, ()))
            if label in self.labels[y] and self.w(kind, direction, x, y) is not None
        ]

    def tours(self, source, steps):
        tours = [[source]]
        for step in steps:
            tours = [[*tour, y] for tour in tours for y in self.onward(tour[-1], *step)]
        return tours

    def probability(self, tour, steps, decay=0.8, content=1, centrality=1, semantics=1, structure=1):
        value = 1.0
        for i, (kind, direction, _) in enumerate(steps, 1):
            value *= math.sqrt(decay * self.mu[kind] ** semantics) * self.w(kind, direction, tour[i - 1], tour[i])
            if 2 * i <= len(steps) or 2 * (i - 1) >= len(steps):
                x = tour[i] if 2 * i <= len(steps) else tour[i - 1]
                value *= self.chi[x] ** content * self.alpha[x] ** centrality
                value /= len(self.neighbours[kind][x]) ** structure
        return value

    def sums(self, source, steps, **options):
        sums = defaultdict(float)
        for tour in self.tours(source, steps):
            sums[tour[-1]] += self.probability(tour, steps, **options)
        return sums

    def scores(self, source, weighted_paths, normalize=False, **options):
        scores = defaultdict(float)
        for steps, weight in weighted_paths:
            sums = self.sums(source, steps, **options)
            for node, value in sums.items():
                if value > 0 and node != source:
                    own = sums[source] * self.sums(node, steps, **options)[node] if normalize else 1
                    scores[node] += weight * value / math.sqrt(own)
        return scores

    def ranking(self, scores):
        return sorted(
            scores.items(),
            key=lambda item: (-float(f"{item[1]:.11e}"), -round(self.alpha[item[0]], 9), item[0]),
        )


def spelled(start, steps):
    """Return the full spelling of a path."""
    arrows = {"out": "-[{}]->{}", "in": "<-[{}]-{}", "either": "-[{}]-{}"}
    return start + "".join(arrows[direction].format(kind, label) for kind, direction, label in steps)
