"""The one declaration of each query option. Python, the command line and the HTTP API all take theirs from here.

To add an option, add a field to one of the TypedDicts below. Every verb that takes that TypedDict then has the
keyword, the flag and the HTTP parameter, and the engines find the checked value in `plan.options`.

`hetfs --help` imports this module, so it must import nothing slow.
"""

from collections.abc import Iterable, Mapping
from dataclasses import field, make_dataclass, replace
from typing import Annotated, Any, TypedDict, get_type_hints

from ..errors import HetFSError, warn
from ..support.text import quoted, unknown
from .measures import MEASURES, METHODS, Measure, Norm, refuse_meaningless
from .option_types import (
    ChoiceOption,
    ConditionsOption,
    CountOption,
    FractionOption,
    IntegerOption,
    NodesOption,
    NumberOption,
    Option,
    PathsOption,
    SecondsOption,
    SwitchOption,
    TextOption,
    TypeWeightsOption,
    VectorOption,
)

MAX_DEPTH = 3
MAX_STEPS = 4


class CommonOptions(TypedDict, total=False):
    """The keyword arguments that every scoring and recommending method takes."""

    label: Annotated[str | None, TextOption("The label of the source node, where keys or names repeat.")]
    profile: Annotated[Any, Option("Use what tune saved under this name.", in_plan=False)]
    timeout: Annotated[
        float | None, SecondsOption("Give up after so many seconds. Default: never.", in_plan=False, remote=False)
    ]
    max_age: Annotated[
        float | None,
        NumberOption("Use a kept snapshot of up to so many seconds, even after a change.", in_plan=False, remote=False),
    ]


class FormulaOptions(TypedDict, total=False):
    """The keyword arguments that set the terms of the HetFS score."""

    auto: Annotated[
        bool | None,
        SwitchOption(
            "Choose the paths, their weights and the options from the data.", in_plan=False, opposite="--no-auto"
        ),
    ]
    normalize: Annotated[bool, SwitchOption("Score each path as a cosine, from 0 to 1.", opposite="--no-normalize")]
    depth: Annotated[
        int,
        IntegerOption("With no path: how many steps to go out before coming back.", 1, most=MAX_DEPTH, remote_most=2),
    ]
    decay: Annotated[float, FractionOption("The factor c for every two steps.", 0.8)]
    contribution: Annotated[
        Mapping[str, float] | None,
        TypeWeightsOption("A relation's contribution, as DIRECTED=0.5.", (), remote_most=100),
    ]
    content: Annotated[float, NumberOption("The exponent of content; 0 removes it.", 1.0)]
    centrality: Annotated[float, NumberOption("The exponent of centrality; 0 removes it.", 1.0)]
    semantics: Annotated[float, NumberOption("The exponent of the relations' contributions; 0 removes them.", 1.0)]
    structure: Annotated[float, NumberOption("The exponent of degree; 0 removes it.", 1.0)]
    weighted: Annotated[
        bool,
        SwitchOption("Count every edge as 1, whatever its weight.", True, spelling="unweighted", opposite="--weighted"),
    ]


class MethodOptions(TypedDict, total=False):
    """The keyword arguments that choose another measure than HetFS, or another way to compute it."""

    measure: Annotated[str, ChoiceOption(f"One of {', '.join(MEASURES)}.", "hetfs", tuple(MEASURES))]
    method: Annotated[
        str, ChoiceOption("How HetFS is computed: tours, recursive or sampled.", "tours", METHODS, remote=False)
    ]
    iterations: Annotated[int, IntegerOption("The depth of a recursive score.", 4, most=100, remote=False)]
    samples: Annotated[
        int,
        IntegerOption("The surfers of a sampled score, per end and path.", 10_000, least=2, most=10**8, remote=False),
    ]
    seed: Annotated[int, IntegerOption("The seed of a sampled score.", 0, least=0, remote=False)]


class ResultFilters(TypedDict, total=False):
    """The keyword arguments that leave nodes out of any ranking, even one that has no source node."""

    min_score: Annotated[float, NumberOption("Leave out scores below this.", 0.0)]
    where: Annotated[
        str | Iterable[str] | None, ConditionsOption('A condition on results, as "year>=2000".', (), remote_most=16)
    ]
    exclude: Annotated[Any, NodesOption("A node to leave out.", in_plan=False, remote_most=100)]


class FilterOptions(ResultFilters, total=False):
    """The keyword arguments that leave nodes out of a ranking from source nodes."""

    exclude_linked: Annotated[bool, SwitchOption("Leave out the source's neighbours.")]


class ScoreOptions(CommonOptions, FormulaOptions, MethodOptions, total=False):
    """The keyword arguments of `score` and `explain`."""


class RankOptions(ScoreOptions, FilterOptions, total=False):
    """The keyword arguments of `similar`, `similar_many`, `top` and `cypher`."""


class LinkOptions(TypedDict, total=False):
    """The keyword arguments that say what a source's existing links mean for its recommendations."""

    against: Annotated[
        str | None,
        TextOption("The type or path of dislikes: they are left out, and their like counts less.", in_plan=False),
    ]
    repeat: Annotated[bool, SwitchOption("Offer what is linked already, too.", in_plan=False)]


class AllPairsOptions(RankOptions, LinkOptions, total=False):
    """The keyword arguments of `all_pairs`."""


class RecommendOptions(CommonOptions, FilterOptions, LinkOptions, total=False):
    """The keyword arguments of `recommend` and `recommend_many`."""

    auto: Annotated[bool | None, SwitchOption("Fit the method to this graph's links, on first use.", in_plan=False)]
    weighted: Annotated[bool, SwitchOption("Let the links' weights count.", opposite="--unweighted")]


# The options that the methods name in their signatures.
PATHS = PathsOption(
    "A meta-path, as MAM or MDM=0.5. With none, every relation counts.",
    name="paths",
    spelling="path",
    short="-p",
    in_plan=False,
    remote_most=16,
)
K = CountOption("How many nodes at most.", 10, name="k", short="-k", remote_most=1000)
K_TOURS = replace(K, help="How many tours at most.", remote_most=100)
K_TERMS = replace(K, help="How many terms at most.", default=20)
WHY = SwitchOption("Name what led to each result.", name="why", in_plan=False)
PARTS = SwitchOption("Show what each of the source's links adds to a score.", name="parts", in_plan=False, remote=False)
GIVEN = NodesOption("A liked item, to count as linked.", name="given", in_plan=False, remote_most=100)
TOP = IntegerOption(
    "With --recommend and --auto: keep only so many results of all sources together.", name="top", in_plan=False
)
OTHER_LABEL = TextOption("The label of the second node, where keys or names repeat.", name="other_label", in_plan=False)
ONLY_LABEL = TextOption("Look only at this label.", name="label")
STEPS = IntegerOption(
    f"The most steps of a path, from 1 to {MAX_STEPS}.", MAX_STEPS, most=MAX_STEPS, name="steps", in_plan=False
)
VECTOR = VectorOption("The question's vector, as 0.1,-0.2,0.7, from the model of the nodes' vectors.", name="vector")
RESULT_LABEL = TextOption("The label of the results, such as Author. Default: the labels that hold text.", name="label")
SEARCH_PATHS = replace(
    PATHS, help="A meta-path from the label that holds the text to that of the results, as PA or PAP=0.5."
)
THREADS = IntegerOption("How many threads rank. Default: one per core.", name="threads", in_plan=False, remote=False)
SCHEDULER = TextOption(
    "The address of a Dask scheduler to run on instead.", name="scheduler", in_plan=False, remote=False
)
GROUP_PATHS = replace(PATHS, help="A meta-path from the label, as MAM or MDM=0.5. With none, auto chooses them.")
GROUPS = IntegerOption("How many groups to make. Default: chosen from the graph.", most=1000, name="groups")
GROUP_SEED = IntegerOption("The seed of the random choices.", 0, least=0, most=2**32 - 1, name="seed")
MAP_SIZE = IntegerOption("How many nodes to draw at most.", 600, least=2, most=2000, name="size")

# In Python this is a weight of -1 in the mapping of sources to weights: see `with_unlike`.
UNLIKE = NodesOption("A node that the results should not resemble.", name="unlike", in_plan=False, remote_most=100)


def declared(*declarations: Any) -> dict[str, Option]:
    """Collect `Option` objects into one dict by keyword.

    Each declaration is either an `Option`, or a TypedDict whose fields are annotated with `Option`s.
    """
    options: dict[str, Option] = {}
    for declaration in declarations:
        if isinstance(declaration, Option):
            options[declaration.name] = declaration
        else:
            for name, hint in get_type_hints(declaration, include_extras=True).items():
                options[name] = replace(hint.__metadata__[0], name=name)
    return options


LABEL, PROFILE, TIMEOUT, MAX_AGE = (
    declared(CommonOptions)[name] for name in ("label", "profile", "timeout", "max_age")
)

# The options that each verb's command and route offer.
VERB_OPTIONS: dict[str, dict[str, Option]] = {
    "similar": declared(PATHS, K, UNLIKE, WHY, RankOptions),
    "cypher": declared(PATHS, K, UNLIKE, RankOptions),
    "all_pairs": declared(PATHS, K, WHY, TOP, AllPairsOptions, THREADS, SCHEDULER),
    "score": declared(PATHS, ScoreOptions, OTHER_LABEL),
    "explain": declared(PATHS, K_TOURS, CommonOptions, FormulaOptions, OTHER_LABEL),
    "relate": declared(STEPS, LABEL, OTHER_LABEL, TIMEOUT, MAX_AGE),
    "recommend": declared(K, GIVEN, UNLIKE, WHY, PARTS, RecommendOptions),
    "search": declared(SEARCH_PATHS, K, VECTOR, RESULT_LABEL, WHY, ResultFilters, TIMEOUT),
    "classify": declared(GROUP_PATHS, WHY, GROUP_SEED, TIMEOUT, MAX_AGE),
    "cluster": declared(GROUP_PATHS, GROUPS, WHY, GROUP_SEED, TIMEOUT, MAX_AGE),
    "map": declared(GROUP_PATHS, GROUPS, MAP_SIZE, GROUP_SEED),
    "find": declared(K, ONLY_LABEL, TIMEOUT),
    "terms": declared(K_TERMS, ONLY_LABEL, TIMEOUT),
}

RANK_OPTIONS = declared(K, RankOptions)
RECOMMEND_OPTIONS = declared(K, RecommendOptions)
_PLAN_OPTIONS = {name: option for name, option in RANK_OPTIONS.items() if option.in_plan}
_PlanFields: Any = make_dataclass(
    "_PlanFields", [(name, Any, field(default=option.default)) for name, option in _PLAN_OPTIONS.items()], frozen=True
)


class Options(_PlanFields):  # type: ignore[misc]
    """The checked options that the engines read: a frozen dataclass with a field for each option that is `in_plan`."""

    k: int

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Options":
        """Check keyword arguments, singly and against each other, and fill in the defaults of those not given."""
        for name in arguments:
            if name not in _PLAN_OPTIONS:
                raise HetFSError(unknown("option", name, RANK_OPTIONS))
        return cls.from_checked(check_arguments(arguments, _PLAN_OPTIONS))

    @classmethod
    def from_checked(cls, values: Mapping[str, Any]) -> "Options":
        """Build `Options` from values that `check_arguments` has checked one by one.

        Raise an error if one was changed from its default but has no effect under the chosen measure and method.
        """
        in_plan = {name: value for name, value in values.items() if name in _PLAN_OPTIONS}
        options = cls(**in_plan)
        changed = {name for name, value in in_plan.items() if name != "k" and value != _PLAN_OPTIONS[name].default}
        if changed:
            refuse_meaningless(options.rules, options.method, changed)
        return options

    @property
    def rules(self) -> Measure:
        """Return the `Measure` that defines the chosen similarity measure, such as HetFS or PathSim."""
        return MEASURES[self.measure]

    @property
    def recursive(self) -> bool:
        """Whether the score is computed by recursion over neighbours, not along paths."""
        return self.method == "recursive" or bool(self.rules.recursion)

    @property
    def in_memory(self) -> bool:
        """Whether the score is recursive or sampled, which only the memory engine can compute."""
        return self.recursive or self.method == "sampled"

    @property
    def norm(self) -> Norm:
        """Return how each path's score is normalised: "cosine", "mean" (as in PathSim), or None for not at all."""
        return "cosine" if self.normalize else self.rules.norm


def check_arguments(arguments: Mapping[str, Any], options: Mapping[str, Option]) -> dict[str, Any]:
    """Check keyword arguments against their declarations, and return the checked values of those that were given.

    None means "not given", except for `k`.
    """
    values = {}
    for name, value in arguments.items():
        if name not in options:
            raise HetFSError(unknown("option", name, options))
        if value is not None or name == "k":
            values[name] = options[name].check(value)
    return values


def drop_unused(
    arguments: Mapping[str, Any], unused: Iterable[str], reason: str, *, only_warn: bool = False
) -> dict[str, Any]:
    """Return the arguments without the ranking options named in `unused`, which have no effect in this call.

    One that holds anything but None, its default or an empty list is refused, with the error "<name> <reason>".
    `only_warn` makes that a warning, for options that a released version accepted in this call.
    """
    remaining = dict(arguments)
    for name in unused:
        value, option = remaining.pop(name, None), RANK_OPTIONS[name]
        if value is not None and option.check(value) not in (option.default, []):
            if not only_warn:
                raise HetFSError(f"{name} {reason}")
            warn(f"{name} {reason}")
    return remaining


def arguments_from_text(
    given: Mapping[str, Any], options: Mapping[str, Option], *, as_flags: bool = False
) -> dict[str, Any]:
    """Turn the flags or HTTP parameters that a user gave into keyword arguments.

    `given` holds the parsed values by `Option.parameter`. What it lacks stays out of the result, so that a profile's
    value holds. Errors spell an option as a flag if `as_flags` is set.
    """
    arguments = {}
    for name, option in options.items():
        if option.parameter in given:
            written_as = (option.short or option.flag) if as_flags else option.parameter
            arguments[name] = option.from_text(given[option.parameter], written_as)
    return arguments


def with_unlike(liked: list[str], unlike: Iterable[str] | None) -> list[str] | dict[str, float]:
    """Combine the source nodes `liked` and the `--unlike` nodes into the `node` argument of `similar`.

    That is `liked` itself if there are no unlike nodes, and else a dict that weighs liked nodes 1 and unlike ones -1.
    """
    if not unlike:
        return liked
    weights = dict.fromkeys(liked, 1.0)
    for node in unlike:
        if weights.setdefault(node, -1.0) > 0:
            raise HetFSError(f"{quoted(node)} is both a source and in unlike. Give it as one or the other.")
    return weights
