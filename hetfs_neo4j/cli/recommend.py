"""The commands that recommend, and that list and remove the profiles that `tune` saved."""

import logging
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from ..model.options import VERB_OPTIONS
from ..support.tables import records
from ..support.text import quoted
from .flags import Arguments, EngineFlags, OptionFlags, TimeoutFlags, with_flag_groups
from .output import FormatOption, OutputFormat, show_frame

if TYPE_CHECKING:
    import pandas as pd

app = Typer()
log = logging.getLogger(__name__)


@app.command()
@with_flag_groups
def recommend(
    arguments: Annotated[Arguments, OptionFlags(VERB_OPTIONS["recommend"])],
    source: EngineFlags,
    node: Annotated[str | None, Argument(help="A key or a name. With --given it may be left out.")] = None,
    type: Annotated[str | None, Argument(help="A relationship type, or a path such as AMA.")] = None,
    format: FormatOption = OutputFormat.table,
) -> None:
    """Rank what a node is likeliest to link to next.

    The node's own links are read now, and the rest comes from a kept snapshot of up to 60 seconds (--max-age).
    For every node, use all-pairs --recommend.

    Example: hetfs recommend "Tom Hanks" ACTED_IN --why
    """
    if "given" in arguments and "profile" not in arguments and type is None:
        node, type = None, node  # the only argument is the type
    with source.open_graph(arguments, cached=True) as graph:
        ranking = graph.recommend(node, type, max_age=source.live_max_age, **arguments)
    if arguments.get("parts") and format is not OutputFormat.json:
        ranking = _one_row_per_part(ranking)
    show_frame(ranking, format)


def _one_row_per_part(ranking: "pd.DataFrame") -> "pd.DataFrame":
    """Expand a ranking of recommendations into one row for each part of each score.

    The lists in the `parts` column become the columns `via`, `link` and `part`. A result with no parts keeps one row.
    """
    import pandas as pd

    rows = [
        row | {"via": part.get("via"), "link": part.get("name"), "part": part.get("part")}
        for row in records(ranking)
        for part in row["parts"] or [{}]
    ]
    return pd.DataFrame(rows, columns=[*ranking.columns.drop("parts"), "via", "link", "part"])


@app.command()
@with_flag_groups
def profiles(
    database: TimeoutFlags,
    remove: Annotated[str | None, Option(help="Remove the profile of this name instead.")] = None,
    format: FormatOption = OutputFormat.table,
) -> None:
    """List what tune has saved.

    Example: hetfs profiles --remove listens
    """
    with database.connect() as graph:
        if remove is not None:
            graph.remove_profile(remove)
            print(f"Removed the profile {quoted(remove)}.")
            return
        saved = graph.profiles()
    if saved.empty:
        log.warning("There is no profile yet. Save one with tune --save NAME.")
    show_frame(saved, format)
