"""The commands that write."""

from typing import Annotated

from typer import Argument, Option, Typer

from .flags import Database, grouped

app = Typer()
Several = list[str] | None


@app.command()
@grouped
def load(
    mapping: Annotated[str, Argument(help="A built-in mapping's name, or a TOML file.")],
    database: Database,
    path: Annotated[str | None, Argument(help="The folder that holds the data.")] = None,
) -> None:
    """Load files into Neo4j, then prepare them.

    Example: hetfs load imdb5000 downloads/
    """
    with database.connect() as graph:
        print(graph.load(mapping, path))


@app.command()
@grouped
def prepare(
    database: Database,
    weight: Annotated[Several, Option(help="A property that weighs edges, as RATED.stars. Repeatable.")] = None,
    rank: Annotated[Several, Option(help="A property that ranks edges, as ACTED_IN.billing. Repeatable.")] = None,
    key: Annotated[Several, Option(help="The property that identifies nodes, as Movie.title. Repeatable.")] = None,
    labels: Annotated[Several, Option(help="Use only these labels. Repeatable, or joined by commas.")] = None,
    types: Annotated[Several, Option(help="Use only these relationship types. Likewise.")] = None,
    reset: Annotated[bool, Option("--reset", help="Forget the stored settings first.")] = False,
) -> None:
    """Compute the weights and store them in the database.

    Example: hetfs prepare --rank ACTED_IN.billing
    """
    with database.connect() as graph:
        print(graph.prepare(weight=weight, rank=rank, key=key, labels=_split(labels), types=_split(types), reset=reset))


def _split(items: Several) -> list[str]:
    """Names joined by commas, apart. A name with a comma of its own stands in backticks."""
    return [
        name.strip()
        for item in items or ()
        for name in ([item[1:-1]] if len(item) > 2 and item[0] == item[-1] == "`" else item.split(","))
    ]
