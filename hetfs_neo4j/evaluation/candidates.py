"""The paths that `tune` tries."""

from ..model.metapath import MetaPath, Step
from ..model.schema import Schema

_MOST = 10
_MOST_WALKS = 20_000


def propose(schema: Schema, start: str, end: str, first: str | None) -> list[MetaPath]:
    """The shortest paths between two labels; mirrored ones if they are the same. The type `first` breaks ties."""

    def order(path: MetaPath) -> tuple[int, int, str]:
        return len(path.steps), sum(step.type != first for step in path.steps), str(path)

    found: list[MetaPath] = []
    walks: list[tuple[Step, ...]] = [()]
    for length in range(1, 4 if start == end else 5):
        walks = [(*walk, step) for walk in walks for step in schema.steps_from(walk[-1].labels[0] if walk else start)]
        walks = walks[:_MOST_WALKS]
        for walk in walks:
            path = MetaPath(start, walk)
            if start == end:
                found.append(MetaPath(start, walk + path.reversed().steps))
            elif path.end == end and (length > 1 or walk[0].type != first):  # the link itself predicts nothing new
                found.append(path)
        if len(found) >= _MOST // 2:
            break
    return sorted(found, key=order)[:_MOST]
