"""The commands that measure quality: `evaluate` and `tune`."""

import sys
from dataclasses import dataclass, replace
from typing import Annotated

from typer import Argument, Option, Typer

from ..model.option_types import path_weights
from ..model.options import LABEL, PATHS, PROFILE, RECOMMEND_OPTIONS, FormulaOptions, MethodOptions, declared
from ..support.tables import records
from .flags import Arguments, OptionFlags, TimeoutFlags, with_flag_groups
from .output import FormatOption, OutputFormat, show_frame, show_json

app = Typer()

TaskName = Annotated[str, Argument(help="links, recommend, classify or cluster.")]
Target = Annotated[str, Argument(help="A relationship type; for recommend also a path; else classes, as Movie.genre.")]

_METHOD_OPTIONS = declared(MethodOptions)
_SOURCE_LABEL = replace(LABEL, help="The label to predict from, where the type or the paths leave that open.")
_EVALUATE_OPTIONS = declared(
    PATHS,
    PROFILE,
    FormulaOptions,
    _SOURCE_LABEL,
    replace(_METHOD_OPTIONS["method"], help="How HetFS is computed: tours or recursive."),
    _METHOD_OPTIONS["iterations"],
)
_TUNE_OPTIONS = declared(
    replace(PATHS, help="A path to try. With none, they come from the schema."),
    _SOURCE_LABEL,
    replace(RECOMMEND_OPTIONS["auto"], help="For recommend: search the settings of auto, instead of a mix of paths."),
)


@dataclass
class SplitFlags:
    """The flags that say how the test data is set aside."""

    test: Annotated[float, Option(help="The share to hold out.")] = 0.2
    seed: Annotated[int, Option(help="The seed of the split.")] = 0
    k: Annotated[int, Option("-k", "--k", help="The length of the rankings, or the number of voters.")] = 20
    negatives: Annotated[str, Option(help="For links: random or two-hop.")] = "random"
    time: Annotated[str | None, Option(help="Hold out the latest by this property, as Paper.year.")] = None
    cutoff: Annotated[str | None, Option(help="The first time that is held out.")] = None
    latest: Annotated[int | None, Option(help="Hold out so many of each source's latest links.")] = None
    pairs: Annotated[str | None, Option(help="A file of labelled pairs: two keys, then 1 or 0.")] = None


@app.command()
@with_flag_groups
def evaluate(
    task: TaskName,
    target: Target,
    arguments: Annotated[Arguments, OptionFlags(_EVALUATE_OPTIONS)],
    split: SplitFlags,
    database: TimeoutFlags,
    sets: Annotated[list[str] | None, Option("--set", help="Another set of paths, as MAM,MDM=0.5. Repeatable.")] = None,
    measure: Annotated[list[str] | None, Option(help="A measure to compare. Repeatable. Default: hetfs.")] = None,
    ablate: Annotated[bool, Option("--ablate", help="Also remove content, centrality and semantics in turn.")] = False,
    format: FormatOption = OutputFormat.table,
) -> None:
    """Measure how well paths, or recommend, predict links or classes.

    It writes nothing. For recommend, --auto and --weighted each add a row for that option.

    --measure classify and --measure cluster add rows that judge those commands' own results.

    Example: hetfs evaluate links ACTED_IN -p AMDM --set AMAM,AMTM
    """
    if measure:
        arguments["measure"] = [name.strip() for item in measure for name in item.split(",")]
    path_sets = [path_weights(item.split(","), "--set") for item in sets or ()]
    with database.connect() as graph:
        show_frame(graph.evaluate(task, target, sets=path_sets, ablate=ablate, **arguments, **vars(split)), format)


@app.command()
@with_flag_groups
def tune(
    task: TaskName,
    target: Target,
    arguments: Annotated[Arguments, OptionFlags(_TUNE_OPTIONS)],
    split: SplitFlags,
    database: TimeoutFlags,
    metric: Annotated[
        str | None, Option(help="For links: ndcg, auc, mrr or recall. Default: ndcg; with pairs, auc.")
    ] = None,
    save: Annotated[str | None, Option(help="Store the result in the database, as a profile of this name.")] = None,
    format: FormatOption = OutputFormat.table,
) -> None:
    """Find good paths, weights and options.

    It writes nothing, unless it is to save them.

    Example: hetfs tune recommend ACTED_IN --save roles
    """
    from ..evaluation.tuning import describe_outcome

    with database.connect() as graph:
        tuned = graph.tune(task, target, metric=metric, save=save, **arguments, **vars(split))
    if format is OutputFormat.json:
        show_json(
            {**vars(tuned), "profile": tuned.profile.to_json(), "flags": tuned.flags, "results": records(tuned.results)}
        )
    else:
        show_frame(tuned.results, format)
        print(f"\n{describe_outcome(tuned)}", file=sys.stdout if format is OutputFormat.table else sys.stderr)
