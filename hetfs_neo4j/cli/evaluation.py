"""The commands that measure quality."""

import sys
from dataclasses import dataclass
from typing import Annotated

from typer import Argument, Option, Typer

from ..model.options import path_weights
from ..support.tables import records
from .flags import Scoring, Timed, changed, grouped
from .output import Format, FormatOption, show_frame, show_json

app = Typer()

TaskName = Annotated[str, Argument(help="links, recommend, classify or cluster.")]
Target = Annotated[str, Argument(help="A relationship type; for recommend also a path; else classes, as Movie.genre.")]


@dataclass
class Splitting:
    test: Annotated[float, Option(help="The share to hold out.")] = 0.2
    seed: Annotated[int, Option(help="The seed of the split.")] = 0
    k: Annotated[int, Option("-k", "--k", help="The length of the rankings, or the number of voters.")] = 20
    negatives: Annotated[str, Option(help="For links: random or two-hop.")] = "random"
    time: Annotated[str | None, Option(help="Hold out the latest by this property, as Paper.year.")] = None
    cutoff: Annotated[str | None, Option(help="The first time that is held out.")] = None
    pairs: Annotated[str | None, Option(help="A file of labelled pairs: two keys, then 1 or 0.")] = None


@app.command()
@grouped
def evaluate(
    task: TaskName,
    target: Target,
    scoring: Scoring,
    splitting: Splitting,
    database: Timed,
    sets: Annotated[list[str] | None, Option("--set", help="Another set of paths, as MAM,MDM=0.5. Repeatable.")] = None,
    measure: Annotated[list[str] | None, Option(help="A measure to compare. Repeatable. Default: hetfs.")] = None,
    method: Annotated[str, Option(help="How HetFS is computed: tours or recursive.")] = "tours",
    iterations: Annotated[int, Option(help="The depth of a recursive score.")] = 4,
    ablate: Annotated[bool, Option("--ablate", help="Also remove content, centrality and semantics in turn.")] = False,
    weighted: Annotated[bool, Option("--weighted", help="For recommend: also try it with the links' weights.")] = False,
    format: FormatOption = Format.table,
) -> None:
    """Measure how well paths, or recommend, predict links or classes.

    It writes nothing.

    Example: hetfs evaluate links ACTED_IN -p AMDM --set AMAM,AMTM
    """
    measures = [name.strip() for item in measure or () for name in item.split(",")]
    arguments = scoring.arguments()
    arguments.update(method=method, iterations=iterations, measure=measures or None)
    if task == "recommend":  # which refuses the options of similar
        arguments = changed({name: value for name, value in arguments.items() if value is not None})
    arguments |= vars(splitting) | ({"weighted": True} if weighted else {})
    others = [path_weights(item.split(",")) for item in sets or ()]
    with database.connect() as graph:
        show_frame(graph.evaluate(task, target, sets=others, ablate=ablate, **arguments), format)


@app.command()
@grouped
def tune(
    task: TaskName,
    target: Target,
    splitting: Splitting,
    database: Timed,
    path: Annotated[list[str] | None, Option("-p", "--path", help="A path to try. Default: from the schema.")] = None,
    label: Annotated[str | None, Option(help="For links with no path: the label to predict from.")] = None,
    metric: Annotated[
        str | None, Option(help="For links: ndcg, auc, mrr or recall. Default: ndcg; with pairs, auc.")
    ] = None,
    save: Annotated[str | None, Option(help="Store the result in the database, as a profile of this name.")] = None,
    format: FormatOption = Format.table,
) -> None:
    """Find good paths, weights and options.

    It writes nothing, unless it is to save them.

    Example: hetfs tune recommend ACTED_IN --save roles
    """
    from ..evaluation.tuning import describe_outcome

    with database.connect() as graph:
        found = graph.tune(
            task, target, path_weights(path or []) or None, metric=metric, label=label, save=save, **vars(splitting)
        )
    if format is Format.json:
        show_json(
            {**vars(found), "profile": found.profile.to_json(), "flags": found.flags, "results": records(found.results)}
        )
    else:
        show_frame(found.results, format)
        print(f"\n{describe_outcome(found)}", file=sys.stdout if format is Format.table else sys.stderr)
