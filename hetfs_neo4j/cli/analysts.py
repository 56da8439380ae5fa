"""The commands that explain scores, and those for analysts who write their own Cypher."""

import logging
from typing import Annotated, Any

from typer import Argument, Option, Typer

from ..errors import HetFSError
from ..model.options import MAX_STEPS, VERB_OPTIONS
from ..support.shipped import shipped
from ..support.tables import records
from ..support.text import command_line, counted, printable, unknown
from .flags import (
    Arguments,
    DatabaseFlags,
    EngineFlags,
    Html,
    NodeArgument,
    OptionFlags,
    SnapshotFlags,
    Verbose,
    with_flag_groups,
)
from .output import FormatOption, OutputFormat, show_json, show_rows

app = Typer()
log = logging.getLogger(__name__)

_MOST_PATHS = 25
_SYMBOLS = {"content": "χ", "centrality": "α", "structure": "β", "contribution": "μ"}


@app.command()
@with_flag_groups
def explain(
    a: NodeArgument,
    b: NodeArgument,
    arguments: Annotated[Arguments, OptionFlags(VERB_OPTIONS["explain"])],
    source: EngineFlags,
    verbose: Verbose = False,
    html: Html = None,
    format: FormatOption = OutputFormat.table,
) -> None:
    """Show the heaviest tours between two nodes.

    Example: hetfs explain "Alien" "Aliens" --html why.html
    """
    from ..search.explanations import explanation_json, tour_rows

    with source.open_graph(arguments) as graph:
        explanation = graph.explain(a, b, max_age=source.live_max_age, **arguments)
    if html:
        explanation.save_html(html)
        log.info("Drew %s.", printable(html))
    rows = tour_rows(explanation)
    if not rows:
        log.warning("No tour joins them along these paths. Find those that do: %s", command_line("relate", a, b))
    if format is OutputFormat.json:
        show_json(explanation_json(explanation))
    elif format is OutputFormat.csv:
        show_rows(rows, list(explanation.tours.columns), format)
    else:
        print(str(explanation).partition("\n")[0])  # the title
        if rows:
            print()
            show_rows(
                list(map(_compact_tour, rows)), ["path", "via", "score", "share", "w", *_SYMBOLS.values()], format
            )


def _compact_tour(row: dict[str, Any]) -> dict[str, Any]:
    """Shorten a tour's row for the terminal.

    The factors are rounded and get Greek letters as column names, and the tour's part of the score becomes a
    percentage.
    """
    compact = {_SYMBOLS.get(name, name): _format_factors(value) for name, value in row.items()}
    return compact | {"share": f"{row['share']:6.1%}"}


def _format_factors(value: Any) -> Any:
    """Join a list of per-step numbers into text, with one number if all are equal. Return other values unchanged."""
    if not isinstance(value, list) or not all(isinstance(item, int | float) for item in value):
        return value
    texts = [f"{item:.2f}" if isinstance(item, float) else str(item) for item in value]
    return " ".join(texts[:1] if len(set(texts)) == 1 else texts)


@app.command()
@with_flag_groups
def relate(
    a: NodeArgument,
    b: NodeArgument,
    arguments: Annotated[Arguments, OptionFlags(VERB_OPTIONS["relate"])],
    database: SnapshotFlags,
    format: FormatOption = OutputFormat.table,
) -> None:
    """Find the paths that join any two nodes.

    Those come first on which B stands highest among A's results. Example: hetfs relate "Tom Hanks" "The Matrix"
    """
    with database.open_snapshot(arguments) as snapshot:
        paths = snapshot.relate(a, b, **arguments)
    rows = records(paths)
    shown = rows[:_MOST_PATHS] if format is OutputFormat.table else rows
    if shown or format is not OutputFormat.table:
        show_rows(shown, list(paths.columns), format)
    if not rows:
        log.warning("No path of up to %s joins them.", counted(arguments.get("steps", MAX_STEPS), "step"))
    elif len(rows) > len(shown):
        log.info("%s more: --format csv lists the rest of these.", counted(len(rows) - len(shown), "path"))


@app.command()
@with_flag_groups
def contribution(
    type: Annotated[str, Argument(help="A relationship type.")],
    database: DatabaseFlags,
    value: Annotated[float | None, Argument(help="Its contribution μ.")] = None,
    reset: Annotated[bool, Option("--reset", help="Go back to the computed value.")] = False,
) -> None:
    """Set how much a relation counts, for good.

    Example: hetfs contribution DIRECTED 0.5
    """
    if reset == (value is not None):
        raise HetFSError("Give either a value or --reset. `hetfs schema` shows the contributions.")
    with database.connect() as graph:
        print(f"The contribution of {printable(type)} is now {graph.set_contribution(type, value):.4g}.")


@app.command()
def queries(
    name: Annotated[str | None, Argument(help="The query to print.")] = None, format: FormatOption = OutputFormat.table
) -> None:
    """List the Cypher queries for analysts, or print one.

    Example: hetfs queries most-central
    """
    texts = {file.stem: file.read_text(encoding="utf-8") for file in sorted(shipped("cypher").glob("*.cypher"))}
    if name is None:
        rows = [{"name": stem, "shows": text.partition("\n")[0].removeprefix("// ")} for stem, text in texts.items()]
        show_rows(rows, ["name", "shows"], format)
    elif name in texts:
        print(texts[name], end="")
    else:
        raise HetFSError(unknown("query", name, texts))
