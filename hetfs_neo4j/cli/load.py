"""The command that loads."""

from typing import Annotated

from typer import Argument, Typer

from .flags import Database, grouped

app = Typer()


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
