"""The similarity measures and the methods of computing HetFS, and which options each can use."""

from dataclasses import dataclass
from typing import Literal

from ..errors import HetFSError

Norm = Literal["cosine", "mean"] | None


@dataclass(frozen=True)
class Measure:
    """The definition of a similarity measure. With every field but the title at its default, it counts tours.

    Attributes:
        title: The name to show to users.
        weighs: Each step is multiplied by its edge's weight, its relation's contribution and its inner node's weights.
        splits: Each step is divided by the number of neighbours among which a random walker would have chosen.
        norm: A path's sum is divided by the geometric ("cosine") or arithmetic mean of its two ends' self-sums.
        recursion: The measure follows no paths, but recurses over all neighbours, pooled or relation by relation.
    """

    title: str
    weighs: bool = False
    splits: bool = False
    norm: Norm = None
    recursion: Literal["pooled", "by relation"] | None = None


MEASURES = {
    "hetfs": Measure("HetFS", weighs=True),
    "pathsim": Measure("PathSim", norm="mean"),
    "hetesim": Measure("HeteSim", splits=True, norm="cosine"),
    "simrank": Measure("SimRank", recursion="pooled"),
    "howsim": Measure("HowSim", recursion="by relation"),
}
METHODS = ("tours", "recursive", "sampled")

_WEIGHT_OPTIONS = ("content", "centrality", "semantics", "structure", "weighted")


def refuse_meaningless(measure: Measure, method: str, changed: set[str]) -> None:
    """Raise an error if the user set an option that has no effect under this measure and method.

    `changed` holds the names of the options whose values differ from their defaults.
    """
    reasons = inapplicable_options(measure, method)
    refused = changed & reasons.keys()
    if refused:
        option = min(refused)
        raise HetFSError(f"{option} has no meaning here: {reasons[option]}. Leave it out.")


def inapplicable_options(measure: Measure, method: str) -> dict[str, str]:
    """Return the options that a measure and method cannot use, each with the reason."""
    name = measure.title
    reasons: dict[str, str] = {}
    if not measure.weighs:
        reasons |= dict.fromkeys(_WEIGHT_OPTIONS, f"{name} does not use the weights of HetFS")
        if method != "recursive" or not measure.recursion:
            reasons["method"] = f"the methods are ways to compute HetFS, and {name} has one of its own"
        if not measure.recursion:
            reasons |= dict.fromkeys(("decay", "contribution"), f"a constant factor cancels out of {name}")
    if measure.norm or measure.recursion:
        reasons["normalize"] = f"{name} already lies between 0 and 1"
    if measure.recursion == "pooled":
        reasons["contribution"] = f"{name} treats all relations alike (HowSim has a decay for each)"
    if method == "recursive" or measure.recursion:
        reasons["depth"] = "a recursive score follows no paths, and goes as deep as iterations says"
        reasons.setdefault("normalize", "the recursion already scores each node 1 with itself")
    else:
        reasons["iterations"] = 'it belongs to method="recursive", SimRank and HowSim'
    if method == "sampled":
        reasons["normalize"] = "a ratio of estimates would be biased"
    else:
        reasons |= dict.fromkeys(("samples", "seed"), 'it belongs to method="sampled"')
    return reasons
