"""What `schema` reports."""

from dataclasses import dataclass
from os import PathLike
from typing import Any

import pandas as pd

from ..model.metapath import written
from ..model.parser import shortest_spelling
from ..model.schema import Catalog, parts
from ..model.terms import TERM
from ..pictures import save_page
from ..pictures.schema import TITLE, draw_schema
from ..support.tables import as_table, records
from ..support.text import printable

_WIDTH = 100
_LONG_PATHS = 4  # per label, beside all its two-step paths


@dataclass(frozen=True, eq=False)
class Overview:
    """A graph's labels, its relations with their contributions, and paths to try."""

    labels: pd.DataFrame
    relations: pd.DataFrame
    paths: pd.DataFrame
    _catalog: Catalog

    def _repr_html_(self) -> str:
        return draw_schema(self._catalog).html() + "".join(
            table.to_html(index=False, na_rep="") for table in (self.relations, self.paths)
        )

    def save_html(self, path: str | PathLike[str]) -> None:
        """Write the contribution graph as one page that needs no network."""
        save_page(path, TITLE, draw_schema(self._catalog).html())

    def __repr__(self) -> str:
        relations = self.relations
        if relations["computed"].equals(relations["contribution"]):
            relations = relations.drop(columns="computed")
        # Paths are there to be copied, so none is folded. The full form is shown where it adds something and fits.
        pad = max((len(path) for path in self.paths["path"] if "[" not in path), default=0)
        lines = [
            both if "[" not in path and len(both := f"{path:<{pad}}   {full}") <= _WIDTH else path
            for path, full in zip(self.paths["path"], self.paths["full"], strict=True)
        ]
        tables = [
            as_table(records(table), list(table.dropna(axis=1, how="all")), _WIDTH)
            for table in (self.labels, relations)
        ]
        return "Labels\n{}\nRelations\n{}\nPaths to try\n{}".format(*tables, "\n".join(map(printable, lines)))


def overview_json(found: Overview) -> dict[str, Any]:
    return {name: records(getattr(found, name)) for name in ("labels", "relations", "paths")}


def overview(catalog: Catalog) -> Overview:
    schema = catalog.schema
    letters = {label: label[0].upper() for label in schema.labels} | {TERM: "T" if schema.means_term("T") else None}
    keys, names = (
        {label: ", ".join(parts(one)) for label, one in found.items()} for found in (catalog.keys, catalog.names)
    )
    labels = [
        (label, letters[label], count, keys.get(label), names.get(label)) for label, count in schema.labels.items()
    ]
    relations = [
        (
            kind,
            ", ".join(f"{written(a)}->{written(b)}" for a, t, b in sorted(schema.triples) if t == kind),
            found.edges,
            found.nodes,
            found.mu,
            found.contribution,
            found.weight_source,
        )
        for kind, found in catalog.relations.items()
    ]
    paths = []
    for label in schema.user_labels:
        short = schema.free_paths(label, 1)
        for path in schema.free_paths(label, 2)[: len(short) + _LONG_PATHS]:
            paths.append((label, shortest_spelling(path, schema), str(path), path.in_words()))
    return Overview(
        pd.DataFrame(labels, columns=["label", "letter", "nodes", "key", "name"]),
        pd.DataFrame(relations, columns=["type", "joins", "edges", "nodes", "contribution", "computed", "weight"]),
        pd.DataFrame(paths, columns=["label", "path", "full", "words"]),
        catalog,
    )
