"""The commands that give each node of a label a class or a group: `classify` and `cluster`."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

from ..errors import HetFSError
from ..model.options import VERB_OPTIONS
from ..support.text import counted, printable
from .flags import Arguments, EngineFlags, OptionFlags, OutputFile, SnapshotFlags, with_flag_groups
from .output import FormatOption, OutputFormat, show_frame, show_rows

if TYPE_CHECKING:
    import pandas as pd


app = Typer()
log = logging.getLogger(__name__)

_MOST_TABLE_ROWS = 50


@dataclass
class ResultFlags:
    """The flags that say where a table of nodes goes."""

    output: OutputFile = None
    write: Annotated[
        str | None, Option(help="Store the results in this property. Your own values are never overwritten.")
    ] = None
    format: FormatOption = OutputFormat.table

    @property
    def prints_rows(self) -> bool:
        """Whether the rows are printed: they go nowhere else, or a format other than a table was asked for."""
        return (self.output is None and self.write is None) or self.format is not OutputFormat.table


@app.command()
@with_flag_groups
def classify(
    target: Annotated[str, Argument(help="The label and the property, as Paper.topic.")],
    arguments: Annotated[Arguments, OptionFlags(VERB_OPTIONS["classify"])],
    results: ResultFlags,
    database: SnapshotFlags,
) -> None:
    """Predict a property for the nodes that lack it.

    It also prints its cross-validated accuracy. Example: hetfs classify Paper.topic --why
    """
    rows = _ask(database, results, lambda graph, **more: graph.classify(target, **arguments, **more))
    if rows.empty:
        log.warning("Every node has a value already, so there is nothing to predict.")
    if results.prints_rows and (len(rows) or results.format is not OutputFormat.table):
        _show_nodes(rows, results.format)


@app.command()
@with_flag_groups
def cluster(
    label: Annotated[str, Argument(help="The label whose nodes are grouped.")],
    arguments: Annotated[Arguments, OptionFlags(VERB_OPTIONS["cluster"])],
    results: ResultFlags,
    database: SnapshotFlags,
    describe: Annotated[bool, Option("--describe", help="Print a row for each group, not for each node.")] = False,
) -> None:
    """Divide a label's nodes into groups, and describe each.

    Example: hetfs cluster Movie --groups 8 -o groups.csv
    """
    if describe and arguments.get("why") and results.output is None:
        raise HetFSError("--why adds to the nodes' rows, which --describe does not print. Leave out one, or add -o.")
    rows = _ask(database, results, lambda graph, **more: graph.cluster(label, **arguments, **more))
    is_table = results.format is OutputFormat.table
    if describe or is_table:
        _show_groups(rows.attrs["groups"], results.format)
    if results.prints_rows and not describe:
        if is_table:
            print()
        _show_nodes(rows, results.format)


def _ask(database: SnapshotFlags, results: ResultFlags, verb: Callable[..., "pd.DataFrame"]) -> "pd.DataFrame":
    """Open the graph that the flags name, and call `verb` with it and with the arguments `output` and `write`."""
    source = EngineFlags(**vars(database))
    with source.open_graph(cached=True) as graph:
        rows = verb(graph, output=results.output, write=results.write, max_age=source.live_max_age)
    if results.output:
        log.info("Wrote %s to %s.", counted(len(rows), "row"), printable(results.output))
    return rows


def _show_nodes(rows: "pd.DataFrame", format: OutputFormat) -> None:
    """Print a table of nodes. One for people is cut short, with a note on how to get the rest."""
    from ..groups.tables import with_none

    shown = rows.head(_MOST_TABLE_ROWS) if format is OutputFormat.table else rows
    show_frame(with_none(shown), format)
    if len(shown) < len(rows):
        log.info("%s more: --format csv or -o FILE gives them all.", counted(len(rows) - len(shown), "row"))


def _show_groups(groups: list[dict[str, Any]], format: OutputFormat) -> None:
    """Print the groups' descriptions. Outside JSON, each list of names becomes one text."""
    columns = list(groups[0])
    if format is not OutputFormat.json:
        groups = [
            {name: "; ".join(value) if isinstance(value, list) else value for name, value in group.items()}
            for group in groups
        ]
    if format is OutputFormat.table:
        columns = [name for name in columns if any(group[name] for group in groups)]
    show_rows(groups, columns, format)
