"""The `serve` command: the explorer page and the HTTP API."""

import logging
from contextlib import ExitStack, closing
from enum import StrEnum
from typing import Annotated

from typer import Argument, Option, Typer

from ..engines import LIVE
from ..errors import HetFSError
from ..model.checks import non_negative_number, seconds, whole_number
from ..support.progress import track
from .flags import NO_DATABASE, DatabaseFlags, with_flag_groups

app = Typer()
log = logging.getLogger(__name__)

LiveName = StrEnum("LiveName", list(LIVE))  # type: ignore[misc]


@app.command()
@with_flag_groups
def serve(
    database: DatabaseFlags,
    snapshot: Annotated[str | None, Argument(help="A snapshot file to serve, with no Neo4j.")] = None,
    host: Annotated[str, Option(help="Any address but loopback needs a secret in HETFS_TOKEN.")] = "127.0.0.1",
    port: Annotated[int, Option(help="0 takes any free one.")] = 8000,
    timeout: Annotated[float, Option(help="The seconds that a request may take.")] = 30,
    engine: Annotated[LiveName | None, Option(help="Default: the plugin where it is, else Cypher.")] = None,
    max_age: Annotated[
        float | None, Option(help="Let relate and recommend use a kept snapshot of up to so many seconds.")
    ] = None,
) -> None:
    """Explore the graph in a browser, or ask it over HTTP.

    It only reads, and runs until Ctrl-C. Example: hetfs serve --database demo
    """
    from ..web import listener, served_graph
    from ..web.app import application
    from ..web.guard import is_loopback

    opening = {name: value for name, value in vars(database).items() if value}
    if snapshot is not None and (opening or engine or max_age is not None):
        raise HetFSError(NO_DATABASE)
    seconds("--timeout", timeout)
    max_age = None if max_age is None else non_negative_number("--max-age", max_age)
    token = listener.token_for(host)
    with ExitStack() as resources:
        listening = resources.enter_context(listener.listen(host, whole_number("--port", port, 65535, least=0)))
        graph: served_graph.ServedGraph
        if snapshot is None:
            db = resources.enter_context(closing(database.open()))
            with track("Reading the names"):
                graph = resources.enter_context(served_graph.ServedDatabase(db, engine, opening, max_age))
        else:
            with track("Reading the names"):
                graph = served_graph.ServedFile(snapshot)
            graph.warm_up()
        logging.getLogger("hetfs_neo4j").setLevel(logging.DEBUG if log.isEnabledFor(logging.DEBUG) else logging.ERROR)
        print(f"Open {listener.address_of(listening)} in a browser. Ctrl-C stops the server.", flush=True)
        listener.server(application(graph, timeout=timeout, local=is_loopback(host), token=token)).run([listening])
