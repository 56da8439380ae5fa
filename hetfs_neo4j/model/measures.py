"""Which options go with which measure and method, and why the others do not."""

from ..errors import HetFSError

MEASURES = {"hetfs": "HetFS", "pathsim": "PathSim", "hetesim": "HeteSim", "simrank": "SimRank", "howsim": "HowSim"}
METHODS = ("tours", "recursive", "sampled")

_WEIGHTS = ("content", "centrality", "semantics", "structure", "weighted")


def refuse_meaningless(measure: str, method: str, changed: set[str]) -> None:
    """`changed` are the options that differ from their defaults."""
    name = MEASURES[measure]
    recursive = method == "recursive" or measure in ("simrank", "howsim")
    reasons: dict[str, str] = {}
    if measure != "hetfs":
        reasons |= dict.fromkeys(_WEIGHTS, f"{name} does not use the weights of HetFS")
        reasons["normalize"] = f"{name} already lies between 0 and 1"
        if not (recursive and method == "recursive"):
            reasons["method"] = f"the methods are ways to compute HetFS, and {name} has one of its own"
    if measure in ("pathsim", "hetesim"):
        reasons |= dict.fromkeys(("decay", "contribution"), f"a constant factor cancels out of {name}")
    if measure == "simrank":
        reasons["contribution"] = "SimRank treats all relations alike (HowSim has a decay for each)"
    if recursive:
        reasons["depth"] = "a recursive score follows no paths, and goes as deep as iterations says"
        reasons.setdefault("normalize", "the recursion already scores each node 1 with itself")
    else:
        reasons["iterations"] = 'it belongs to method="recursive", SimRank and HowSim'
    if method == "sampled":
        reasons["normalize"] = "a ratio of estimates would be biased"
    else:
        reasons |= dict.fromkeys(("samples", "seed"), 'it belongs to method="sampled"')
    for option in sorted(changed & reasons.keys()):
        raise HetFSError(f"{option} has no meaning here: {reasons[option]}. Leave it out.")
