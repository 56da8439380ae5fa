"""The commands that rank, score and look up nodes."""

import logging
from typing import Annotated

from typer import Argument, Option, Typer

from ..errors import HetFSError
from ..model.options import VERB_OPTIONS, with_unlike
from ..support.text import counted, printable, quoted
from .flags import (
    Arguments,
    CacheFlags,
    EngineFlags,
    Html,
    NodeArgument,
    OptionFlags,
    OutputFile,
    TimeoutFlags,
    Verbose,
    with_flag_groups,
)
from .output import FormatOption, OutputFormat, show_frame, show_json, show_rows

app = Typer()
log = logging.getLogger(__name__)

Sources = Annotated[list[str], Argument(metavar="NODE", help="A key or a name. Several mean: more like these.")]


@app.command()
@with_flag_groups
def similar(
    nodes: Sources,
    arguments: Annotated[Arguments, OptionFlags(VERB_OPTIONS["similar"])],
    source: EngineFlags,
    verbose: Verbose = False,
    format: FormatOption = OutputFormat.table,
) -> None:
    """Rank the nodes most like a node.

    --auto chooses the paths from the data, and reports them as flags that you can copy and edit.

    Example: hetfs similar "Alien" --auto --why
    """
    sources = with_unlike(nodes, arguments.pop("unlike", None))
    with source.open_graph(arguments) as graph:
        show_frame(graph.similar(sources, max_age=source.live_max_age, **arguments), format)


@app.command()
@with_flag_groups
def score(
    a: NodeArgument,
    b: NodeArgument,
    arguments: Annotated[Arguments, OptionFlags(VERB_OPTIONS["score"])],
    source: EngineFlags,
    verbose: Verbose = False,
    format: FormatOption = OutputFormat.table,
) -> None:
    """Score one pair of nodes.

    Example: hetfs score "Alien" "Aliens" -p MAM
    """
    with source.open_graph(arguments) as graph:
        value = graph.score(a, b, max_age=source.live_max_age, **arguments)
    row = {"a": a, "b": b, "score": float(value)}
    if hasattr(value, "standard_error"):
        row["standard_error"] = value.standard_error
        log.info("Standard error: %.3g", value.standard_error)
    if format is OutputFormat.csv:
        show_rows([row], list(row), format)
    else:
        print(repr(value))


@app.command()
@with_flag_groups
def find(
    text: Annotated[str, Argument(help="A key, a name or part of a name.")],
    arguments: Annotated[Arguments, OptionFlags(VERB_OPTIONS["find"])],
    source: EngineFlags,
    format: FormatOption = OutputFormat.table,
) -> None:
    """Look nodes up by name.

    Example: hetfs find terminator
    """
    with source.open_graph() as graph:
        matches = graph.find(text, **arguments)
    if matches.empty:
        log.warning("No key or name is like %s.", quoted(text))
    show_frame(matches, format)


@app.command()
@with_flag_groups
def cypher(
    nodes: Sources,
    arguments: Annotated[Arguments, OptionFlags(VERB_OPTIONS["cypher"])],
    source: EngineFlags,
    verbose: Verbose = False,
) -> None:
    """Print a Cypher query that gives the same ranking as similar.

    Example: hetfs cypher "Alien" -p MAM
    """
    sources = with_unlike(nodes, arguments.pop("unlike", None))
    with source.open_graph(arguments) as graph:
        print(graph.cypher(sources, max_age=source.live_max_age, **arguments))


@app.command()
@with_flag_groups
def schema(source: EngineFlags, html: Html = None, format: FormatOption = OutputFormat.table) -> None:
    """Show the labels, the relations and paths to try.

    CSV holds the relations alone. Example: hetfs schema
    """
    from ..search.overview import overview_json

    with source.open_graph() as graph:
        overview = graph.schema()
    if html:
        overview.save_html(html)
        log.info("Drew %s.", printable(html))
    if format is OutputFormat.json:
        show_json(overview_json(overview))
    elif format is OutputFormat.csv:
        show_frame(overview.relations, format)
    else:
        print(overview)


@app.command()
@with_flag_groups
def terms(
    database: TimeoutFlags,
    arguments: Annotated[Arguments, OptionFlags(VERB_OPTIONS["terms"])],
    node: Annotated[str | None, Argument(help="A key or a name.")] = None,
    format: FormatOption = OutputFormat.table,
) -> None:
    """Show a node's heaviest terms, or else the word lists.

    Example: hetfs terms "Alien"
    """
    with database.connect() as graph:
        show_frame(graph.terms(node, **arguments), format)


@app.command()
@with_flag_groups
def all_pairs(
    arguments: Annotated[Arguments, OptionFlags(VERB_OPTIONS["all_pairs"])],
    database: CacheFlags,
    output: OutputFile = None,
    write: Annotated[str | None, Option(help="Store the results as relationships of this type instead.")] = None,
    recommend: Annotated[str | None, Option(help="Rank as recommend does, by this type or path.")] = None,
    format: Annotated[OutputFormat | None, Option(help="How --top prints: table, csv or json.")] = None,
    verbose: Verbose = False,
) -> None:
    """Rank from every node, and keep each one's top k.

    With --recommend, the links' weights count only if you give --weighted. With --top, and neither -o nor --write,
    the results are printed.

    Example: hetfs all-pairs -p MAM -k 5 -o similar.csv
    """
    if recommend is not None and "top" in arguments and output is None and write is None:
        with database.open_snapshot(arguments) as snapshot:
            show_frame(snapshot.recommend_many(None, recommend, **arguments), format or OutputFormat.table)
        return
    if format is not None:
        raise HetFSError("--format is for what --top prints. A file's format follows from its name.")
    if output and write is None:
        with database.open_snapshot(arguments) as snapshot:
            rows = snapshot.all_pairs(output=output, recommend=recommend, **arguments)
        log.info("Wrote %s to %s.", counted(rows, "row"), printable(output))
        return
    with database.connect() as graph:
        rows = graph.all_pairs(output=output, write=write, recommend=recommend, max_age=database.max_age, **arguments)
    log.info("Wrote %s.", counted(rows, f"{printable(str(write))} relationship"))
