"""Running the web server: its token, its listening socket, and uvicorn's settings."""

import errno
import os
import socket

import uvicorn
from starlette.types import ASGIApp

from ..errors import HetFSError
from ..support.text import quoted
from .guard import TOKEN_VARIABLE, is_loopback

_SHORTEST_TOKEN = 16


def token_for(host: str) -> str | None:
    """Return the access token from HETFS_TOKEN for a server that listens on `host`, or None if it is unset.

    Raises an error if the token is weak, or if there is none and `host` is not a loopback address.
    """
    token = os.environ.get(TOKEN_VARIABLE) or None
    advice = 'Make one with: python -c "import secrets; print(secrets.token_urlsafe())"'
    if token is None and not is_loopback(host):
        raise HetFSError(
            f"Others could read the graph at {quoted(host)}, so {TOKEN_VARIABLE} has to hold a secret. {advice}"
        )
    if token and (len(token) < _SHORTEST_TOKEN or not all("!" <= letter <= "~" for letter in token)):
        raise HetFSError(f"{TOKEN_VARIABLE} needs at least {_SHORTEST_TOKEN} ASCII characters, and no space. {advice}")
    return token


def listen(host: str, port: int) -> socket.socket:
    """Open a listening socket on a host and port, or raise an error that names the flag to change."""
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listening = socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise HetFSError(f"Port {port} is in use. Choose another with --port; 0 takes any free one.") from None
        raise HetFSError(f"Cannot listen on {quoted(host)}, port {port}: {error}. Check --host and --port.") from None
    # asyncio turns Nagle's delay off only for a socket that names its protocol.
    return socket.socket(family, kind, protocol, listening.detach())


def address_of(listening: socket.socket) -> str:
    """Return the URL at which a listening socket is reached."""
    host, port = listening.getsockname()[:2]
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/"


def server(app: ASGIApp) -> uvicorn.Server:
    """Return a uvicorn server for the application. It logs no requests, because their URLs hold users' queries."""
    return uvicorn.Server(
        uvicorn.Config(
            app,
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
    )
