"""Decides which labels a search matches, which paths it follows from there, and which labels it ranks."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ...engines.cypher.text_search import TextSource
from ...errors import HetFSError
from ...model.metapath import MetaPath, Step
from ...model.parser import parse, shortest_spelling
from ...model.schema import Catalog, Schema
from ...model.terms import HAS_TERM, TERM
from ...store.state.indexes import SearchIndexes
from ...support.text import listed, printable, quoted
from .request import SearchRequest

_MOST_DEFAULT_PATHS = 8
_MOST_DEFAULT_STEPS = 3


@dataclass(frozen=True)
class SearchScope:
    """What one search covers.

    Attributes:
        sources: The labels whose texts and vectors are matched.
        paths: The paths that lead on from the matches, with their weights.
        ranked: The labels of the results.
    """

    sources: Sequence[TextSource]
    paths: Mapping[MetaPath, float]
    ranked: Sequence[str]

    @property
    def ranks_matches(self) -> bool:
        """Whether matches are results themselves, and not only what they lead to, such as the authors of papers."""
        return any(source.ranked_as for source in self.sources)


def search_scope(request: SearchRequest, catalog: Catalog, indexes: Mapping[str, SearchIndexes]) -> SearchScope:
    """Return the scope of a search, from its `label` and `paths`. `indexes` has each label with text or vectors."""
    schema = catalog.schema
    label = request.label and schema.label_named(request.label)
    if request.paths is not None:
        paths = _parse_paths(request.paths, label, schema, indexes.keys())
        ranked = list(dict.fromkeys(path.end for path in paths))
        matched = {path.start for path in paths}
    else:
        ranked = [label] if label else list(indexes)
        paths = dict.fromkeys(_default_paths(catalog, tuple(indexes), tuple(ranked)), 1.0)
        matched = {path.start for path in paths} | _holders_of_text(schema, indexes.keys(), ranked)

    sources = []
    for start in sorted(matched):
        companions = (other for other in ranked if other in schema.companions(start))
        ranked_as = start if start in ranked else next(companions, None)
        sources.append(TextSource(start, indexes[start], ranked_as, request.where if ranked_as else ()))
    return SearchScope(sources, {path: weight for path, weight in paths.items() if weight}, ranked)


def _parse_paths(
    written: Sequence[tuple[str, float]], label: str | None, schema: Schema, with_text: Collection[str]
) -> dict[MetaPath, float]:
    """Parse the user's (path, weight) pairs, and check that each path leads from a label with text to `label`."""
    paths: dict[MetaPath, float] = {}
    for text, weight in written:
        path = parse(text, schema)
        if path.start not in with_text:
            fix = f" Try {shortest_spelling(path.reversed(), schema)}." if path.end in with_text else ""
            raise HetFSError(
                f"The paths of a search start at the label that holds the text ({listed(with_text)}), but "
                f"{quoted(text)} starts at {printable(path.start)}.{printable(fix)}"
            )
        if label and path.end != label:
            raise HetFSError(
                f"The path {quoted(text)} ends at {printable(path.end)}, but label is {quoted(label)}. "
                "label is that of the results: leave it out, or end the path there."
            )
        paths[path] = paths.get(path, 0.0) + weight
    return paths


def _holders_of_text(schema: Schema, with_text: Collection[str], labels: Sequence[str]) -> set[str]:
    """Return the labels among `with_text` under which nodes of `labels` have their own text."""
    holders = set()
    for label in labels:
        holders |= {label} if label in with_text else schema.companions(label).intersection(with_text)
    return holders


@lru_cache(maxsize=64)
def _default_paths(catalog: Catalog, with_text: tuple[str, ...], ranked: tuple[str, ...]) -> list[MetaPath]:
    """Return the paths of a search that names none, from the labels `with_text` to the `ranked` labels.

    If the ranked nodes hold text, these are their direct links to nodes with text, and the paths over a neighbour that
    two of them share. Otherwise they are the shortest paths from any label with text.
    """
    schema = catalog.schema
    if _holders_of_text(schema, with_text, ranked):
        paths = [path for start in with_text for end in ranked for path in _paths_between(schema, start, end, 1)]
        for label in set(with_text).intersection(ranked):
            linking = {path.steps[0].type for path in paths if path.start == path.end == label}
            paths += [path for path in schema.mirrored_paths(label, 1) if path.types.isdisjoint({HAS_TERM, *linking})]
    else:
        paths = _shortest_paths(schema, with_text, ranked[0])

    def priority(path: MetaPath) -> tuple[int, int, MetaPath]:
        """Return a sort key that puts short paths first, and among them those over the larger relations."""
        return len(path.steps), -min(catalog.relations[kind].edges for kind in path.types), path

    return sorted(paths, key=priority)[:_MOST_DEFAULT_PATHS]


def _shortest_paths(schema: Schema, with_text: Sequence[str], end: str) -> list[MetaPath]:
    """Return the shortest paths from any of the labels `with_text` to the label `end`, or raise an error."""
    for length in range(1, _MOST_DEFAULT_STEPS + 1):
        if paths := [path for start in with_text for path in _paths_between(schema, start, end, length)]:
            return paths
    raise HetFSError(
        f"The label {quoted(end)} holds no text, and no path of up to {_MOST_DEFAULT_STEPS} steps leads there from one "
        f"that does ({listed(with_text)}). Give a longer path, or name its text with `hetfs prepare --text`."
    )


def _paths_between(schema: Schema, start: str, end: str, length: int) -> Iterator[MetaPath]:
    """Yield the paths of `length` steps from one label to another that do not pass through terms."""

    def extend(steps: tuple[Step, ...], here: tuple[str, ...]) -> Iterator[MetaPath]:
        """Yield the paths that begin with `steps`, which have reached the labels `here`."""
        if len(steps) == length - 1:
            for kind in sorted(
                {step.type for label in here for step in schema.steps_from(label) if end in step.labels}
            ):
                yield MetaPath(start, (*steps, Step((kind,), schema.direction(here, kind, (end,)), (end,))))
            return
        for step in schema.disjoint_steps(here):
            if TERM not in step.labels:
                yield from extend((*steps, step), step.labels)

    return extend((), (start,))
