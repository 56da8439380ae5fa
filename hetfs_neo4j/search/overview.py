"""What `schema` reports: a graph's labels, its relations, and paths to try."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from typing import Any

import pandas as pd

from ..model.metapath import quote_in_path
from ..model.parser import shortest_spelling
from ..model.schema import Catalog, Schema, key_parts
from ..model.terms import TERM
from ..pictures import save_page
from ..pictures.schema import TITLE, draw_schema
from ..support.tables import as_table, records
from ..support.text import printable

_WIDTH = 100
_LONG_PATHS_PER_LABEL = 4  # of four steps, beside all those of two


@dataclass(frozen=True, eq=False)
class Overview:
    """The result of `schema`. It prints as three tables, and a notebook also draws it.

    Attributes:
        labels: A DataFrame of label, letter, nodes (their number), and the key and name properties.
        relations: A DataFrame of type, joins (the labels), edges, nodes, contribution (the one in use), computed (the
            contribution unless the user sets one) and weight (the property that weighs the edges).
        paths: A DataFrame of label (the start), path (a short spelling), full (with types and arrows) and words (the
            labels alone).
    """

    labels: pd.DataFrame
    relations: pd.DataFrame
    paths: pd.DataFrame
    _catalog: Catalog

    def _repr_html_(self) -> str:
        """Return HTML for a notebook: a drawing of the schema, and the tables of relations and paths."""
        return draw_schema(self._catalog).html() + "".join(
            table.to_html(index=False, na_rep="") for table in (self.relations, self.paths)
        )

    def save_html(self, path: str | PathLike[str]) -> None:
        """Draw the labels and relations into an HTML file at `path`, as one page that needs no network.

        Example:
            >>> graph.schema().save_html("schema.html")  # doctest: +SKIP
        """
        save_page(path, TITLE, draw_schema(self._catalog).html())

    def __repr__(self) -> str:
        """Return the graph's labels, relations and paths to try as three text tables."""
        relations = self.relations
        if relations["computed"].equals(relations["contribution"]):
            relations = relations.drop(columns="computed")
        return (
            f"Labels\n{_as_text(self.labels)}\nRelations\n{_as_text(relations)}\n"
            f"Paths to try\n{_paths_as_text(self.paths)}"
        )


def _as_text(table: pd.DataFrame) -> str:
    """Lay a table out as text, without its empty columns."""
    return as_table(records(table), list(table.dropna(axis=1, how="all")), _WIDTH)


def _paths_as_text(paths: pd.DataFrame) -> str:
    """Return a line per path: its short spelling, and beside it the full form if that fits, or else its labels.

    Paths are there to be copied, so no line is folded. A path stands alone if it spells its labels out, or if its
    types leave no room for them.
    """
    width = max((len(path) for path in paths["path"] if "[" not in path), default=0)
    lines = []
    for path, full, words in zip(paths["path"], paths["full"], paths["words"], strict=True):
        with_full_form = f"{path:<{width}}   {full}"
        with_words = f"{path:<{width}}   {words}"
        names_its_labels = set(words.split(" → ")) <= set(path.replace("`", "").split("-"))
        if "[" not in path and len(with_full_form) <= _WIDTH:
            lines.append(with_full_form)
        elif names_its_labels or ("[" in path and len(with_words) > _WIDTH):
            lines.append(path)
        else:
            lines.append(with_words)
    return "\n".join(map(printable, lines))


def overview_json(result: Overview) -> dict[str, Any]:
    """Return an overview's three tables as lists of dicts, for JSON."""
    return {name: records(getattr(result, name)) for name in ("labels", "relations", "paths")}


def overview(catalog: Catalog) -> Overview:
    """Build the result of `schema` from a graph's catalog."""
    return Overview(_label_table(catalog), _relation_table(catalog), _path_table(catalog.schema), catalog)


def _label_table(catalog: Catalog) -> pd.DataFrame:
    """Return a row per label, with its letter in paths, its number of nodes, and its key and name properties."""
    schema = catalog.schema
    letters = {label: label[0].upper() for label in schema.labels} | {TERM: "T" if schema.means_term("T") else None}
    keys = {label: ", ".join(key_parts(key)) for label, key in catalog.keys.items()}
    names = {label: ", ".join(key_parts(name)) for label, name in catalog.names.items()}
    rows = [(label, letters[label], count, keys.get(label), names.get(label)) for label, count in schema.labels.items()]
    return pd.DataFrame(rows, columns=["label", "letter", "nodes", "key", "name"])


def _relation_table(catalog: Catalog) -> pd.DataFrame:
    """Return a row per relationship type, with the labels that it joins, its size and its contribution."""
    joins: dict[str, list[str]] = defaultdict(list)
    for start, kind, end in sorted(catalog.schema.triples):
        joins[kind].append(f"{quote_in_path(start)}->{quote_in_path(end)}")
    rows = [
        (
            kind,
            ", ".join(joins[kind]),
            figures.edges,
            figures.nodes,
            figures.mu,
            figures.contribution,
            figures.weight_source,
        )
        for kind, figures in catalog.relations.items()
    ]
    return pd.DataFrame(rows, columns=["type", "joins", "edges", "nodes", "contribution", "computed", "weight"])


def _path_table(schema: Schema) -> pd.DataFrame:
    """Return the paths to try: for each label, every mirrored path of two steps and a few of four."""
    rows = [
        (label, shortest_spelling(path, schema), str(path), path.in_words())
        for label in schema.user_labels
        for path in [*schema.mirrored_paths(label, 1), *islice(schema.mirrored_paths(label, 2), _LONG_PATHS_PER_LABEL)]
    ]
    return pd.DataFrame(rows, columns=["label", "path", "full", "words"])
