"""Recognises and reads the files that hold a finished graph rather than a table."""

from pathlib import Path
from typing import Any

from .json_graphs import is_json_graph, read_json_graph
from .xml_graphs import read_xml_graph, xml_graph_format


def graph_format(file: Path) -> str | None:
    """Return "graphml", "gexf" or "json" if the file holds a graph in that format, and otherwise None."""
    return xml_graph_format(file) or ("json" if is_json_graph(file) else None)


def read_graph(file: Path, kind: str, encoding: str | None) -> Any:
    """Read a graph file of the `kind` that `graph_format` gave into a NetworkX graph."""
    return read_json_graph(file, encoding) if kind == "json" else read_xml_graph(file, kind, encoding)
