"""The commands that ask."""

import logging
from typing import Annotated

from typer import Argument, Option, Typer

from ..text import quoted
from .flags import Count, Database, MinScore, Scoring, grouped
from .output import Format, FormatOption, records, show_frame, show_json, show_rows

app = Typer()
log = logging.getLogger(__name__)

Sources = Annotated[list[str], Argument(metavar="NODE", help="A key or a name. Several mean: more like these.")]
End = Annotated[str, Argument(help="A key or a name.")]


@app.command()
@grouped
def similar(
    nodes: Sources,
    scoring: Scoring,
    database: Database,
    k: Count = 10,
    min_score: MinScore = 0.0,
    format: FormatOption = Format.table,
) -> None:
    """Rank the nodes most like a node.

    Example: hetfs similar "Alien" -p MAM -p MDM=0.5 -k 5
    """
    arguments = scoring.arguments()
    with database.connect() as graph:
        source = nodes if len(nodes) > 1 else nodes[0]
        show_frame(graph.similar(source, k=k, min_score=min_score, **arguments), format)


@app.command()
@grouped
def score(a: End, b: End, scoring: Scoring, database: Database, format: FormatOption = Format.table) -> None:
    """Score one pair of nodes.

    Example: hetfs score "Alien" "Aliens" -p MAM
    """
    arguments = scoring.arguments()
    with database.connect() as graph:
        value = graph.score(a, b, **arguments)
    if format is Format.csv:
        show_rows([{"a": a, "b": b, "score": value}], ["a", "b", "score"], format)
    else:
        print(repr(value))


@app.command()
@grouped
def find(
    text: Annotated[str, Argument(help="A key, a name or part of a name.")],
    database: Database,
    label: Annotated[str | None, Option(help="Look only at this label.")] = None,
    k: Count = 10,
    format: FormatOption = Format.table,
) -> None:
    """Look nodes up by name.

    Example: hetfs find terminator
    """
    with database.connect() as graph:
        found = graph.find(text, label=label, k=k)
    if found.empty:
        log.warning("No key or name is like %s.", quoted(text))
    show_frame(found, format)


@app.command()
@grouped
def cypher(nodes: Sources, scoring: Scoring, database: Database, k: Count = 10, min_score: MinScore = 0.0) -> None:
    """Print a Cypher query that gives the same ranking as similar.

    Example: hetfs cypher "Alien" -p MAM
    """
    arguments = scoring.arguments()
    with database.connect() as graph:
        print(graph.cypher(nodes, k=k, min_score=min_score, **arguments))


@app.command()
@grouped
def schema(database: Database, format: FormatOption = Format.table) -> None:
    """Show the labels, the relations and paths to try.

    CSV holds the relations alone. Example: hetfs schema
    """
    with database.connect() as graph:
        found = graph.schema()
    tables = {"labels": found.labels, "relations": found.relations, "paths": found.paths}
    if format is Format.json:
        show_json({name: records(table) for name, table in tables.items()})
    elif format is Format.csv:
        show_frame(found.relations, format)
    else:
        for title, table in zip(("Labels", "\nRelations", "\nPaths to try"), tables.values(), strict=True):
            print(title)
            show_frame(table, format)
