"""The paths that `tune` tries when the user gives none."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice

from ...model.metapath import MAX_STEPS, MetaPath, Step
from ...model.schema import Schema

_MAX_PROPOSED = 10
_MAX_LISTED = 20_000  # of each length
_MAX_TRIED = 150  # of each length
_MIN_REACH = 0.02


def propose_paths(
    schema: Schema,
    ends: tuple[str, str],
    predicted_type: str | None,
    default_paths: Sequence[MetaPath],
    reach: Callable[[MetaPath], float],
) -> list[MetaPath]:
    """Choose a few short paths between the two labels `ends`, in addition to the default ones.

    `reach` gives the share of the validation data that a path scores at all, and a path with too little is skipped.
    Paths within one label are mirrored. Among paths of equal length, those over `predicted_type` come first.
    """

    def sort_key(path: MetaPath) -> tuple[int, int, str]:
        """Order paths by length, then by their number of steps over other types than the predicted one."""
        return len(path.steps), sum(step.type != predicted_type for step in path.steps), str(path)

    proposed = [path for path in default_paths if len(default_paths) == 1 or reach(path) > 0]
    for paths in _paths_between(schema, *ends, predicted_type):
        tried = sorted(set(paths) - set(proposed), key=sort_key)[:_MAX_TRIED]
        proposed += islice((path for path in tried if reach(path) >= _MIN_REACH), max(0, _MAX_PROPOSED - len(proposed)))
        if len(proposed) >= _MAX_PROPOSED // 2:
            break
    return sorted(proposed or default_paths, key=sort_key)


def alternative_paths(schema: Schema, goal: MetaPath) -> list[MetaPath]:
    """Return other meta-paths between the same labels as the path `goal`, at most two steps longer than it.

    The shortest come first.
    """
    paths = chain.from_iterable(islice(_paths_from(schema, goal.start), len(goal.steps) + 2))
    return list(islice((path for path in paths if path.end in goal.steps[-1].labels and path != goal), _MAX_TRIED))


def _paths_between(schema: Schema, start: str, end: str, predicted_type: str | None) -> Iterator[list[MetaPath]]:
    """Yield the candidate meta-paths from the label `start` to the label `end`, as one list per length.

    Within one label, they go 1 to 3 steps out and the same way back. Between two labels they have 1 to 4 steps, and the
    single step over `predicted_type` is left out.
    """
    for paths in islice(_paths_from(schema, start), 3 if start == end else 4):
        if start == end:
            yield [MetaPath(start, path.steps + path.reversed().steps) for path in paths]
        else:  # the predicted link itself finds nothing new
            yield [
                path for path in paths if path.end == end and (len(path.steps) > 1 or path.types != {predicted_type})
            ]


def _paths_from(schema: Schema, start: str) -> Iterator[list[MetaPath]]:
    """Yield the list of the paths of one step from a label, then that of two steps, and so on. Each list is capped."""
    walks: list[tuple[Step, ...]] = [()]
    for _ in range(MAX_STEPS):
        longer = ((*walk, step) for walk in walks for step in schema.steps_from(walk[-1].labels[0] if walk else start))
        walks = list(islice(longer, _MAX_LISTED))
        yield [MetaPath(start, walk) for walk in walks]
