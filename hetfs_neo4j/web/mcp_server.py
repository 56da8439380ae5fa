"""The Model Context Protocol (MCP) server, which offers some of the HTTP API's endpoints as an assistant's tools."""

import asyncio
import json
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from mcp import stdio_server, types
from mcp.server.lowlevel import Server

from ..errors import HetFSError
from ..support.text import quoted, unknown
from .mcp_descriptions import INSTRUCTIONS, TOOL_DESCRIPTIONS
from .parameters import Parameters
from .routes import ENDPOINTS, Endpoint, call_endpoint
from .served_graph import ServedGraph

# An assistant has to read the whole answer, so these limits are lower than those of the HTTP API.
MOST_ROWS = 100
_LONGEST_TEXT = 4000  # characters

# An assistant has no use for other formats than JSON, has no vectors, and need not tune the formula.
_HIDDEN_PARAMETERS = {"format", "vector", "decay", "content", "centrality", "semantics", "structure"}
_READ_ONLY = types.ToolAnnotations(
    read_only_hint=True, destructive_hint=False, idempotent_hint=True, open_world_hint=False
)
_ENDPOINTS_BY_TOOL = {
    name: next(endpoint for endpoint in ENDPOINTS if endpoint.path == f"/api/{name}") for name in TOOL_DESCRIPTIONS
}


def serve_on_stdio(served: ServedGraph, timeout: float) -> None:
    """Answer an MCP client on stdin and stdout until it disconnects. Each call of a tool may take `timeout` seconds."""

    async def list_tools(context: Any, request: Any) -> types.ListToolsResult:
        """Return the declarations of all tools."""
        return types.ListToolsResult(tools=[_declare_tool(*item) for item in _ENDPOINTS_BY_TOOL.items()])

    async def call_tool(context: Any, request: types.CallToolRequestParams) -> types.CallToolResult:
        """Run the requested tool. A `HetFSError` becomes an error result, which the assistant can read and act on."""
        try:
            if request.name not in _ENDPOINTS_BY_TOOL:
                raise HetFSError(unknown("tool", request.name, _ENDPOINTS_BY_TOOL))
            endpoint = _ENDPOINTS_BY_TOOL[request.name]
            query = _parse_arguments(endpoint.model, request.arguments or {})
            return await call_endpoint(endpoint, served, query, timeout, _tool_result)
        except HetFSError as error:
            return types.CallToolResult(content=[types.TextContent(text=str(error))], is_error=True)

    server = Server(
        "hetfs",
        version=version("hetfs-neo4j"),
        instructions=INSTRUCTIONS,
        on_list_tools=list_tools,
        on_call_tool=call_tool,
    )

    async def run_server() -> None:
        """Connect the server to stdin and stdout, and run it until stdin closes."""
        async with stdio_server() as (incoming, outgoing):
            await server.run(incoming, outgoing, server.create_initialization_options())

    asyncio.run(run_server())


def _declare_tool(name: str, endpoint: Endpoint) -> types.Tool:
    """Return the declaration of a read-only tool, with a JSON Schema made from an HTTP endpoint's parameters."""
    schema = endpoint.model.model_json_schema()
    properties = {
        parameter: {keyword: value for keyword, value in field.items() if keyword != "title"}
        for parameter, field in schema["properties"].items()
        if parameter not in _HIDDEN_PARAMETERS
    }
    if "k" in properties:
        properties["k"] |= {"minimum": 1, "maximum": MOST_ROWS}
    return types.Tool(
        name=name,
        title=endpoint.summary,
        description=TOOL_DESCRIPTIONS[name],
        input_schema={"type": "object", "properties": properties, "required": schema.get("required", [])},
        annotations=_READ_ONLY,
    )


def _parse_arguments(model: type[Parameters], arguments: Mapping[str, Any]) -> Parameters:
    """Check a tool's JSON arguments by the rules for an HTTP query string, and return them as a `model`.

    So a parameter that takes a list also takes a single value, and a key may be a number. Null means "not given".
    """
    offered = model.model_fields.keys() - _HIDDEN_PARAMETERS
    pairs = []
    for name, value in arguments.items():
        if name not in offered:
            raise HetFSError(unknown("parameter", name, offered))
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, dict | list):
                raise HetFSError(f"{name} takes texts or numbers, not {quoted(json.dumps(item))}.")
            if item is not None:
                pairs.append((name, item if isinstance(item, str) else json.dumps(item)))
    query = model.parse(pairs)
    if getattr(query, "k", 0) > MOST_ROWS:
        raise HetFSError(f"k is at most {MOST_ROWS}. Ask for fewer rows.")
    return query


def _tool_result(result: Any, warnings: list[str]) -> types.CallToolResult:
    """Return a handler's result as a JSON object of limited size, with any warnings. A table goes under "rows"."""
    answer = _shortened({"rows": result} if isinstance(result, list) else result, "answer", warnings)
    if warnings:
        answer["warnings"] = list(dict.fromkeys(warnings))
    text = json.dumps(answer, ensure_ascii=False, separators=(",", ":"))
    return types.CallToolResult(content=[types.TextContent(text=text)], structured_content=answer)


def _shortened(value: Any, name: str, warnings: list[str]) -> Any:
    """Return a JSON value with its long lists and texts cut short, and add a line to `warnings` for each cut.

    `name` is what those lines call the value.
    """
    if isinstance(value, dict):
        return {key: _shortened(item, key, warnings) for key, item in value.items()}
    if isinstance(value, list):
        if len(value) > MOST_ROWS:
            warnings.append(f"Only the first {MOST_ROWS} of {len(value):,} items of {quoted(name)} are shown.")
        return [_shortened(item, name, warnings) for item in value[:MOST_ROWS]]
    if isinstance(value, str) and len(value) > _LONGEST_TEXT:
        warnings.append(f"Only the first {_LONGEST_TEXT:,} characters of {quoted(name)} are shown.")
        return value[:_LONGEST_TEXT]
    return value
