"""The `search` command."""

from typing import Annotated

from typer import Argument, Option, Typer

from ..errors import HetFSError
from ..model.options import VERB_OPTIONS
from .flags import Arguments, OptionFlags, TimeoutFlags, with_flag_groups
from .output import FormatOption, OutputFormat, show_frame

app = Typer()


@app.command()
@with_flag_groups
def search(
    arguments: Annotated[Arguments, OptionFlags(VERB_OPTIONS["search"])],
    database: TimeoutFlags,
    words: Annotated[list[str] | None, Argument(metavar="TEXT", help="The question, in plain words.")] = None,
    snapshot: Annotated[str | None, Option(hidden=True)] = None,  # accepted only in order to say why it cannot work
    format: FormatOption = OutputFormat.table,
) -> None:
    """Rank the nodes that fit a question in words.

    Example: hetfs search "a robot from the future" --label Director --why
    """
    from ..verbs.search import NO_SEARCH_IN_SNAPSHOTS

    if snapshot is not None:
        raise HetFSError(NO_SEARCH_IN_SNAPSHOTS)
    with database.connect() as graph:
        show_frame(graph.search(" ".join(words or ()), **arguments), format)
