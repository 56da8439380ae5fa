"""The picture of the tours between two nodes: the ends left and right, and a horizontal band per path between them."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..model.metapath import label_for_users
from ..model.nodes import Node
from . import Figure, Point, assign_colours, escaped, node_box

_COLUMN_WIDTH = 250
_ROW_HEIGHT = 52
_MARGIN = 125
_MIN_COLUMNS = 2.6


class DrawnTour(NamedTuple):
    """One tour to draw."""

    path: str
    nodes: list[Node]  # with both ends
    types: list[str]  # the relationship type of each step
    share: float  # of the pair's score


class _InnerBox(NamedTuple):
    """The box of a node between the ends. Tours of one path that pass a node at the same step share its box."""

    path: str
    step: int
    node: Node


def draw_tours(title: str, ends: tuple[Node, Node], tours: Sequence[DrawnTour], note: str) -> Figure:
    """Draw the tours between the two nodes in `ends`, with `note` at the end of the legend.

    Each line is as thick as the fraction of the pair's score that runs along it.
    """
    width = max([_MIN_COLUMNS, *(len(tour.types) for tour in tours)]) * _COLUMN_WIDTH + 2 * _MARGIN
    positions, height = _place_inner_boxes(tours, width)
    left, right = (_MARGIN, height / 2), (width - _MARGIN, height / 2)

    box_shares: dict[_InnerBox, float] = defaultdict(float)
    line_shares: dict[tuple[Point, Point, str], float] = defaultdict(float)
    for tour in tours:
        boxes = [_InnerBox(tour.path, step, node) for step, node in enumerate(tour.nodes[1:-1], 1)]
        for box in boxes:
            box_shares[box] += tour.share
        points = [left, *(positions[box] for box in boxes), right]
        for (start, end), rel_type in zip(pairwise(points), tour.types, strict=True):
            line_shares[start, end, rel_type] += tour.share

    colours = assign_colours(rel_type for _, _, rel_type in line_shares)
    shapes = [
        _line(start, end, rel_type, colours[rel_type], share) for (start, end, rel_type), share in line_shares.items()
    ]
    for box, share in box_shares.items():
        shapes.append(node_box(positions[box], box.node.name, f"{_label_text(box.node)} · {share:.1%}"))
    for position, node in zip((left, right), ends, strict=True):
        shapes.append(node_box(position, node.name, _label_text(node), strong=True))
    return Figure(title, width, height, shapes, colours, note)


def _place_inner_boxes(tours: Sequence[DrawnTour], width: float) -> tuple[dict[_InnerBox, Point], float]:
    """Return the centre of the box of each node between the tours' two ends, and the picture's height.

    Each meta-path gets a horizontal band, and each of its steps a column in that band.
    """
    positions = {}
    top = 12.0
    for path in dict.fromkeys(tour.path for tour in tours):
        path_tours = [tour for tour in tours if tour.path == path]
        steps = len(path_tours[0].types)
        columns = {step: list(dict.fromkeys(tour.nodes[step] for tour in path_tours)) for step in range(1, steps)}
        band_height = _ROW_HEIGHT * max(map(len, columns.values()), default=0)
        for step, nodes in columns.items():
            x = _MARGIN + (width - 2 * _MARGIN) * step / steps
            for row, node in enumerate(nodes):
                positions[_InnerBox(path, step, node)] = x, top + band_height * (row + 0.5) / len(nodes)
        top += band_height + 10
    return positions, max(top, 90)


def _line(start: Point, end: Point, rel_type: str, colour: str, share: float) -> str:
    """Return the SVG of the curve between two boxes, with the relationship type and `share` as its tooltip.

    `share` is the fraction of the pair's score that runs along the curve, and sets its thickness.
    """
    (x1, y1), (x2, y2) = start, end
    middle = (x1 + x2) / 2
    return (
        f'<path d="M{x1:.0f} {y1:.0f} C{middle:.0f} {y1:.0f} {middle:.0f} {y2:.0f} {x2:.0f} {y2:.0f}" '
        f'fill="none" stroke="{colour}" stroke-opacity=".7" stroke-width="{1 + 16 * share:.1f}">'
        f"<title>{escaped(rel_type)}: {share:.1%}</title></path>"
    )


def _label_text(node: Node) -> str:
    """Return a node's labels joined by colons."""
    return ":".join(map(label_for_users, node.labels))
