"""The `serve` command: the explorer page and the HTTP API."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from ..engines import LIVE
from ..errors import HetFSError
from ..model.checks import non_negative_number, seconds, whole_number
from ..support.progress import track
from .flags import NO_DATABASE, DatabaseFlags, with_flag_groups

if TYPE_CHECKING:
    from ..web.served_graph import ServedGraph

app = Typer()
log = logging.getLogger(__name__)

LiveName = StrEnum("LiveName", list(LIVE))  # type: ignore[misc]
ServedSnapshot = Annotated[str | None, Argument(help="A snapshot file to serve, with no Neo4j.")]
RequestTimeout = Annotated[float, Option(help="The seconds that a request may take.")]
ServingEngine = Annotated[LiveName | None, Option(help="Default: the plugin where it is, else Cypher.")]
SnapshotAge = Annotated[
    float | None, Option(help="Let relate and recommend use a kept snapshot of up to so many seconds.")
]


@app.command()
@with_flag_groups
def serve(
    database: DatabaseFlags,
    snapshot: ServedSnapshot = None,
    host: Annotated[str, Option(help="Any address but loopback needs a secret in HETFS_TOKEN.")] = "127.0.0.1",
    port: Annotated[int, Option(help="0 takes any free one.")] = 8000,
    timeout: RequestTimeout = 30,
    engine: ServingEngine = None,
    max_age: SnapshotAge = None,
) -> None:
    """Explore the graph in a browser, or ask it over HTTP.

    It only reads, and runs until Ctrl-C. Example: hetfs serve --database demo
    """
    from ..web import listener, served_graph
    from ..web.app import application
    from ..web.guard import is_loopback

    seconds("--timeout", timeout)
    token = listener.token_for(host)
    with (
        listener.listen(host, whole_number("--port", port, 65535, least=0)) as listening,
        open_served_graph(database, snapshot, engine, max_age) as graph,
    ):
        if isinstance(graph, served_graph.ServedFile):
            graph.warm_up()
        print(f"Open {listener.address_of(listening)} in a browser. Ctrl-C stops the server.", flush=True)
        listener.server(application(graph, timeout=timeout, local=is_loopback(host), token=token)).run([listening])


@contextmanager
def open_served_graph(
    database: DatabaseFlags, snapshot: str | None, engine: str | None, max_age: float | None
) -> Iterator["ServedGraph"]:
    """Yield the snapshot file, or else the database, ready to be served. From then on only errors are logged."""
    from ..web.served_graph import ServedDatabase, ServedFile

    opening = {name: value for name, value in vars(database).items() if value}
    if snapshot is not None and (opening or engine or max_age is not None):
        raise HetFSError(NO_DATABASE)
    max_age = None if max_age is None else non_negative_number("--max-age", max_age)
    with ExitStack() as resources:
        graph: ServedGraph
        if snapshot is None:
            db = resources.enter_context(closing(database.open()))
            with track("Reading the names"):
                graph = resources.enter_context(ServedDatabase(db, engine, opening, max_age))
        else:
            with track("Reading the names"):
                graph = ServedFile(snapshot)
        logging.getLogger("hetfs_neo4j").setLevel(logging.DEBUG if log.isEnabledFor(logging.DEBUG) else logging.ERROR)
        yield graph
