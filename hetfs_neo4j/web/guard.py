"""Access control for the server, and the security headers of every response."""

import ipaddress
from hmac import compare_digest

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

TOKEN_VARIABLE = "HETFS_TOKEN"
_LONGEST_ADDRESS = 8192  # bytes

_CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_SECURITY_HEADERS = [
    (b"content-security-policy", _CONTENT_SECURITY_POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"no-referrer"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cache-control", b"no-cache, private"),
]


def is_loopback(host: str) -> bool:
    """Return whether a host name or IP address is one that only this machine can reach."""
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class Guard:
    """ASGI middleware that refuses the requests which may not be answered, and adds the security headers.

    A `local` server answers only under loopback's own names, because any other name may belong to a site that has
    pointed it here (DNS rebinding). With a `token`, the API needs it as a bearer token.
    """

    def __init__(self, app: ASGIApp, *, local: bool, token: str | None) -> None:
        """Wrap `app`. `local` allows only loopback host names, and `token` is the API's bearer token, if any."""
        self._app = app
        self._local = local
        self._authorization = f"Bearer {token}".encode() if token else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass a request on to the application, or refuse it. Either response gets the security headers."""

        async def send_with_headers(message: Message) -> None:
            """Send a part of the response, with the security headers added to its start."""
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_SECURITY_HEADERS]
            await send(message)

        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> JSONResponse | None:
        """Return the error response for a request that may not be answered, or None if it may."""
        headers = Headers(scope=scope)
        if self._local and not is_loopback(_host_name(headers.get("host", ""))):
            return error_response(400, "This server answers only as localhost or 127.0.0.1.")
        if scope["method"] not in ("GET", "HEAD"):
            return error_response(405, "This server only reads: use GET.", {"allow": "GET, HEAD"})
        if len(scope["path"]) + len(scope["query_string"]) > _LONGEST_ADDRESS:
            return error_response(414, f"The address is longer than {_LONGEST_ADDRESS:,} bytes. Ask for less at once.")
        if not scope["path"].startswith(("/api/", "/openapi")):  # the page and /health hold nothing of the graph
            return None
        authorization = headers.get("authorization", "").encode("latin-1")
        if self._authorization and not compare_digest(authorization, self._authorization):
            message = f"Send the server's {TOKEN_VARIABLE} in the header Authorization: Bearer ..."
            return error_response(401, message, {"www-authenticate": "Bearer"})
        if headers.get("sec-fetch-site") in ("cross-site", "same-site") and headers.get("sec-fetch-dest") != "document":
            return error_response(403, "Pages of other sites may not ask this server.")
        return None


def error_response(
    status: int, detail: str, headers: dict[str, str] | None = None, **fields: str | None
) -> JSONResponse:
    """Return a JSON error response whose body has `detail`, and those further `fields` that are not None."""
    body = {"detail": detail} | {name: value for name, value in fields.items() if value is not None}
    return JSONResponse(body, status, headers)


def _host_name(header: str) -> str:
    """Return the name or address in a Host header, without the port and the brackets of IPv6."""
    name, colon, port = header.rpartition(":")
    name = name if colon and port.isdecimal() else header
    return name[1:-1] if name.startswith("[") and name.endswith("]") else name
