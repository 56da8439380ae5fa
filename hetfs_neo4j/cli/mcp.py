"""The `mcp` command: the queries as tools for an AI assistant."""

from importlib.util import find_spec

from typer import Typer

from ..errors import HetFSError
from ..model.checks import seconds
from ..support.text import missing_extra
from .flags import DatabaseFlags, with_flag_groups
from .serve import RequestTimeout, ServedSnapshot, ServingEngine, SnapshotAge, open_served_graph

app = Typer()


@app.command()
@with_flag_groups
def mcp(
    database: DatabaseFlags,
    snapshot: ServedSnapshot = None,
    timeout: RequestTimeout = 30,
    engine: ServingEngine = None,
    max_age: SnapshotAge = None,
) -> None:
    """Let an AI assistant query the graph, over MCP.

    It only reads. The assistant starts it, and talks to it on stdin and stdout. Example: hetfs mcp --database demo
    """
    if find_spec("mcp") is None or find_spec("mcp.server.mcpserver") is None:  # the second is new in version 2
        raise HetFSError(missing_extra("The MCP server needs version 2 of the library mcp", "mcp"))
    from ..web.mcp_server import serve_on_stdio

    seconds("--timeout", timeout)
    with open_served_graph(database, snapshot, engine, max_age) as graph:
        serve_on_stdio(graph, timeout)
