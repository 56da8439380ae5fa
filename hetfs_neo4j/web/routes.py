"""The API's routes: which handler serves each path, on which threads, and within which time."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple, TypeVar, get_args
from urllib.parse import quote

from fastapi import APIRouter, Request, Response

from ..errors import HetFSError, collected_warnings
from ..store.connection import retrying_for
from ..support.deadline import Deadline, OutOfTime, for_worker_thread, timeout_error, under_deadline
from ..support.progress import without_progress
from ..support.shared_work import allow_outdated
from . import group_routes, handlers, parameters
from .parameters import BadParameter, Parameters
from .served_graph import ServedGraph

T = TypeVar("T")

# Each kind of work has threads of its own, so that no kind queues behind another. A request waits for a thread within
# its timeout. Together they stay below the 100 connections of the driver's pool.
_QUERIES = ThreadPoolExecutor(16, "hetfs-query")
_SNAPSHOT_QUERIES = ThreadPoolExecutor(16, "hetfs-snapshot-query")  # these may wait for a snapshot to be built
_LOOKUPS = ThreadPoolExecutor(16, "hetfs-lookup")
_HEALTH_CHECKS = ThreadPoolExecutor(4, "hetfs-health")

# A request waits this long for a snapshot, or for a database that is away, and then answers 503 and not 504.
_PATIENCE_SECONDS = 10.0
_PATIENCE_SHARE = 0.75  # of the timeout, if that is shorter
_LONGEST_WARNING = 1000  # characters

_JSON = "application/json"
_MEDIA_TYPES = {
    "json": _JSON,
    "auto": _JSON,
    "csv": "text/csv",
    "svg": "image/svg+xml",
    "python": "text/plain",
    "command": "text/plain",
    "cypher": "text/plain",
}
_ERRORS = {
    400: "Bad input. `detail` names the cause and the fix, and `parameter` the parameter at fault, if one is.",
    401: "The token is missing or wrong.",
    503: "The database cannot be reached, or a snapshot or a fit of auto is not ready yet. `reason` says which.",
    504: "No answer within the server's timeout.",
}
_ERROR_BODY = {
    "type": "object",
    "required": ["detail"],
    "properties": {
        "detail": {"type": "string"},
        "parameter": {"type": "string"},
        "reason": {"type": "string", "enum": ["building", "unreachable"]},
    },
}


class Endpoint(NamedTuple):
    """One path of the API: its parameters, its handler, the threads that run the handler, and its summary."""

    path: str
    model: type[Parameters]
    handler: Callable[[ServedGraph, Any], Any]
    pool: ThreadPoolExecutor
    summary: str


ENDPOINTS = [
    Endpoint(
        "/api/similar", parameters.SimilarParameters, handlers.similar, _QUERIES, "Rank the nodes most like a node"
    ),
    Endpoint("/api/search", parameters.SearchParameters, handlers.table, _QUERIES, "Rank the nodes that fit a text"),
    Endpoint(
        "/api/recommend",
        parameters.RecommendParameters,
        handlers.table,
        _SNAPSHOT_QUERIES,
        "Rank what a node is likeliest to link to next",
    ),
    Endpoint(
        "/api/explain", parameters.ExplainParameters, handlers.explain, _QUERIES, "The heaviest tours between two nodes"
    ),
    Endpoint(
        "/api/relate",
        parameters.RelateParameters,
        handlers.table,
        _SNAPSHOT_QUERIES,
        "The paths that join any two nodes",
    ),
    Endpoint(
        "/api/classify",
        group_routes.ClassifyParameters,
        group_routes.node_table,
        _SNAPSHOT_QUERIES,
        "Predict a property for the nodes that lack it",
    ),
    Endpoint(
        "/api/cluster",
        group_routes.ClusterParameters,
        group_routes.node_table,
        _SNAPSHOT_QUERIES,
        "Divide a label's nodes into groups",
    ),
    Endpoint("/api/map", group_routes.MapParameters, group_routes.label_map, _SNAPSHOT_QUERIES, "A label as a picture"),
    Endpoint("/api/find", parameters.FindParameters, handlers.find, _LOOKUPS, "Look nodes up by name"),
    Endpoint("/api/node", parameters.NodeParameters, handlers.node, _LOOKUPS, "One node, with its properties"),
    Endpoint(
        "/api/schema",
        parameters.SchemaParameters,
        handlers.schema,
        _LOOKUPS,
        "The labels, the relations and paths to try",
    ),
    Endpoint("/api/path", parameters.PathParameters, handlers.path, _LOOKUPS, "How a path is read"),
    Endpoint(
        "/api/examples", parameters.ExamplesParameters, handlers.examples, _QUERIES, "A label's most central nodes"
    ),
    Endpoint("/api/targets", parameters.TargetsParameters, handlers.targets, _LOOKUPS, "What can be recommended"),
    Endpoint("/api/choices", Parameters, handlers.choices, _LOOKUPS, "The steps and profiles that the page offers"),
    Endpoint("/health", Parameters, handlers.health, _HEALTH_CHECKS, "Whether the graph can be asked"),
]


def routes(served: ServedGraph, timeout: float) -> APIRouter:
    """Return the API's routes for a graph. Each request may take `timeout` seconds."""
    router = APIRouter()
    for endpoint in ENDPOINTS:
        router.add_api_route(
            endpoint.path,
            _request_handler(endpoint, served, timeout),
            summary=endpoint.summary,
            operation_id=endpoint.path.rpartition("/")[2],
            responses=_documented_responses(endpoint.model),
            openapi_extra={"parameters": endpoint.model.openapi()},
        )
    return router


def _request_handler(
    endpoint: Endpoint, served: ServedGraph, timeout: float
) -> Callable[[Request], Awaitable[Response]]:
    """Return the coroutine function that FastAPI calls for each request to an endpoint."""

    async def handle(request: Request) -> Response:
        """Check the request's parameters, and return the endpoint's answer."""
        query = endpoint.model.parse(request.query_params.multi_items())
        return await call_endpoint(endpoint, served, query, timeout, partial(_http_response, query))

    handle.__doc__ = None  # FastAPI would publish it as the route's description
    return handle


async def call_endpoint(
    endpoint: Endpoint, served: ServedGraph, query: Parameters, timeout: float, render: Callable[[Any, list[str]], T]
) -> T:
    """Run an endpoint's handler on one of its threads, for at most `timeout` seconds.

    Return what `render` makes of the handler's result and warnings.
    """
    patience = min(_PATIENCE_SECONDS, _PATIENCE_SHARE * timeout)
    with under_deadline(Deadline(timeout, patience)):
        work = for_worker_thread(lambda: render(*_run_handler(endpoint, served, query, patience)))
    try:
        async with asyncio.timeout(timeout):
            return await asyncio.get_running_loop().run_in_executor(endpoint.pool, work)
    except TimeoutError:
        raise timeout_error(timeout) from None


def _run_handler(endpoint: Endpoint, served: ServedGraph, query: Parameters, patience: float) -> tuple[Any, list[str]]:
    """Run an endpoint's handler, and return its result and its warnings.

    `patience` is the number of seconds for which an unreachable database is retried. Where one query parameter caused
    an error, the error is raised as `BadParameter`.
    """
    with collected_warnings() as warnings, without_progress(), allow_outdated(), retrying_for(patience):
        try:
            return endpoint.handler(served, query), warnings
        except HetFSError as error:
            is_untraced_input = not (hasattr(error, "parameter") or error.__cause__ or isinstance(error, OutOfTime))
            if is_untraced_input and (parameter := handlers.parameter_at_fault(served, query, error)):
                raise BadParameter(parameter, str(error)) from None
            raise


def _http_response(query: Parameters, result: Any, warnings: list[str]) -> Response:
    """Return a handler's result in the format that the query asks for, with the warnings in a header."""
    format = getattr(query, "format", "json")
    text = json.dumps(result, separators=(",", ":")) if _MEDIA_TYPES[format] == _JSON else result
    headers = {}
    if warnings:
        message = "\n".join(dict.fromkeys(warnings))[:_LONGEST_WARNING]
        headers["hetfs-warning"] = quote(message, " ,.:'", errors="replace")
    return Response(text.encode(errors="replace"), headers=headers, media_type=_MEDIA_TYPES[format])


def _documented_responses(model: type[Parameters]) -> dict[int | str, dict[str, Any]]:
    """Return a route's responses for the OpenAPI document: a media type for each of its formats, and the errors."""
    format_field = model.model_fields.get("format")
    formats = get_args(format_field.annotation) if format_field else ("json",)
    media_types = [_MEDIA_TYPES[format] for format in formats]
    content = {media_type: {"schema": {} if media_type == _JSON else {"type": "string"}} for media_type in media_types}
    responses: dict[int | str, dict[str, Any]] = {200: {"description": "The answer.", "content": content}}
    for status, description in _ERRORS.items():
        responses[status] = {"description": description, "content": {_JSON: {"schema": _ERROR_BODY}}}
    return responses
