"""The web application: the routes and the page behind the guard, with the library's errors as status codes."""

import mimetypes
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles
from starlette.types import ASGIApp

from ..errors import HetFSError
from ..store.connection import Unreachable
from ..support.deadline import NotReady, OutOfTime
from .guard import Guard, error_response
from .routes import routes
from .served_graph import ServedGraph

_RETRY_AFTER = {"retry-after": "2"}


def application(served: ServedGraph, *, timeout: float, local: bool = True, token: str | None = None) -> ASGIApp:
    """Return the ASGI application that serves a graph's API and the explorer page.

    A request may take `timeout` seconds. A `local` server answers only under loopback host names. With a `token`, the
    API requires it as a bearer token.
    """
    app = FastAPI(
        title="HetFS",
        summary="Similarity search along meta-paths. Every route only reads.",
        version=version("hetfs-neo4j"),
        docs_url=None,  # both viewers load their scripts from elsewhere
        redoc_url=None,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        routes=routes(served, timeout).routes,
    )
    mimetypes.add_type("text/javascript", ".js")  # Windows' registry may say otherwise, and modules then do not load
    app.mount("/", StaticFiles(directory=Path(__file__).parent / "page", html=True))
    app.exception_handler(HetFSError)(_response_for_error)
    return Guard(app, local=local, token=token)


async def _response_for_error(request: Request, error: HetFSError) -> Response:
    """Turn one of the library's errors into a response: 503 or 504 if the server is at fault, and else 400."""
    if isinstance(error, NotReady):
        return error_response(503, str(error), _RETRY_AFTER, reason="building")
    # /health needs no token, so it must not give away the database's address.
    message = "The database does not answer." if request.url.path == "/health" else str(error)
    if isinstance(error, Unreachable):
        return error_response(503, message, _RETRY_AFTER, reason="unreachable")
    if isinstance(error, OutOfTime):
        return error_response(504, message)
    return error_response(400, str(error), parameter=getattr(error, "parameter", None))
