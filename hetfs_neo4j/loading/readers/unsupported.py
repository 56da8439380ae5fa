"""Recognises files that are not tables by how they begin, so that the error can name their format."""

import re
from pathlib import Path

from ...errors import HetFSError
from ...support.text import printable
from . import FORMATS, format_of
from .decoding import first_bytes, first_text

_CSV = "Export it as CSV."
_GRAPHML = "Convert it to GraphML or GEXF, as Gephi and NetworkX can."
_TRIPLES = "Export its triples as a table of three columns."
_BINARY = {
    b"%PDF-": ("a PDF document", "Find the data as CSV."),
    b"\x89HDF\r\n": ("an HDF5 file", _CSV),
    b"\x93NUMPY": ("a NumPy array", _CSV),
    b"ARROW1\x00": ("an Arrow or Feather file", "Save it as Parquet."),
    b"MATLAB 5.0 MAT": ("a MATLAB file", _CSV),
    b"\x80\x04\x95": ("a Python pickle", _CSV),
    b"\x80\x05\x95": ("a Python pickle", _CSV),
    b"\x89PNG\r\n": ("a picture", "Name the table."),
    b"\xff\xd8\xff": ("a picture", "Name the table."),
}
_TEXT = {
    r"FN (Clarivate|Thomson|ISI)|FN .*+\nVR \d|PT [JBSP]\n(AU|AF|TI) ": (
        "a Web of Science export in plain text",
        "Export it there as a tab-delimited file or for Excel.",
    ),
    r"(.*+\n){0,8}?TY  - \w": ("an RIS export", _CSV),
    r"PMID- \d": ("a PubMed export", _CSV),
    r"(.*+\n){0,8}?@(?i:article|book|inproceedings|incollection|conference|misc) *\{": ("a BibTeX file", _CSV),
    r"(\d+\s+)?#\*.*+\n#@": ("in AMiner's citation format", "It has a mapping: hetfs load aminer FILE"),
    r"((Creator|Version) .*+\n)*graph\s+\[": ("a GML graph", _GRAPHML),
    r"(%.*+\n)*\*(?i:vertices|network) ": ("a Pajek network", _GRAPHML),
    r"(strict )?(di)?graph\b[^,;\t\n]*\{": ("a Graphviz graph", _GRAPHML),
    r"nodedef>": ("a GDF graph", _GRAPHML),
    r"(#.*+\n)*(@prefix |@base |PREFIX \w*:|<\w+:[^>\s]+> <\w+:[^>\s]+> .* \.\n)": ("RDF", _TRIPLES),
    r"(%.*+\n)*@(?i:relation) ": ("an ARFF file", _CSV),
    r"(--.*+\n)*(-- (MySQL|PostgreSQL).* dump|CREATE TABLE |INSERT INTO )": ("an SQL script", _CSV),
    r"(?i:<!doctype html|<html)": ("a web page", "Download the raw file, not the page that shows it."),
    r"(.*+\n){0,3}?```\w*\n": ("a block of code in Markdown", "Keep only the lines between those of backticks."),
    r"<\?xml ": ("XML of another kind than GraphML or GEXF", _CSV),
    r"version https://git-lfs": ("only a Git LFS pointer", "Fetch the data with git lfs pull."),
}


def refuse_binary(file: Path) -> None:
    """Raise an error that names the format if the file is a known binary format that cannot be loaded."""
    start = first_bytes(file, 32)
    _refuse(file, next((kind for mark, kind in _BINARY.items() if start.startswith(mark)), None))


def refuse_text(file: Path) -> None:
    """Raise an error that names the format if the file is a known text format that is not a table."""
    start = "" if FORMATS[format_of(file)].starts else first_text(file)[:2000].lstrip()
    start = re.sub(r"\s*[\r\n]\s*", "\n", start)
    _refuse(file, next((kind for pattern, kind in _TEXT.items() if re.match(pattern, start)), None))


def _refuse(file: Path, kind: tuple[str, str] | None) -> None:
    """Raise HetFSError saying that the file's format cannot be loaded, unless `kind` is None.

    `kind` holds the format's name, and advice on converting it.
    """
    if kind:
        raise HetFSError(f"{printable(file.name)} is {kind[0]}, which is not read as a table. {kind[1]}")
