"""The picture of the contribution graph: a box per label, and a line per relation that is as thick as its μ."""

import math
from collections import defaultdict

from ..model.metapath import label_for_users
from ..model.schema import Catalog, Schema
from ..support.text import counted
from . import Figure, Point, assign_colours, data_attributes, escaped, node_box

TITLE = "Contribution graph"
_STRETCH = 1.6  # the ring of labels is this much wider than it is high


def draw_schema(catalog: Catalog) -> Figure:
    """Draw the labels in a ring, joined by their relationship types, each captioned with its contribution μ."""
    schema = catalog.schema
    types_between: dict[tuple[str, str], list[str]] = defaultdict(list)
    for start, rel_type, end in sorted(schema.triples):
        types_between[min(start, end), max(start, end)].append(rel_type)
    positions, width = _place_labels(schema, types_between)

    colours = assign_colours(schema.types)
    largest_mu = max((relation.mu for relation in catalog.relations.values()), default=0) or 1
    lines, captions = [], []
    for (a, b), repeated_types in types_between.items():
        rel_types = list(dict.fromkeys(repeated_types))
        for number, rel_type in enumerate(rel_types):
            if a == b:
                curve, caption_position = _loop(positions[a], number)
            else:
                curve, caption_position = _arc(positions[a], positions[b], number - (len(rel_types) - 1) / 2)
            relation = catalog.relations[rel_type]
            attributes = data_attributes(type=rel_type, a=a, b=b)
            lines.append(
                f'<path class="relation"{attributes} d="{curve}" fill="none" stroke="{colours[rel_type]}" '
                f'stroke-opacity=".6" stroke-width="{1 + 11 * relation.mu / largest_mu:.1f}"/>'
            )
            mu_text = f"μ = {relation.mu:.3g}"
            if relation.user_contribution is not None:
                mu_text += " (yours)"
            captions.append(_caption(caption_position, rel_type, mu_text, attributes))

    boxes = []
    for label, position in positions.items():
        count = counted(schema.labels[label], "node")
        attributes = data_attributes(label=label)
        boxes.append(node_box(position, label_for_users(label), count, strong=True, attributes=attributes))
    height = max((y for _, y in positions.values()), default=0) + 50
    return Figure(TITLE, width, height, lines + captions + boxes, {})


def _place_labels(schema: Schema, types_between: dict[tuple[str, str], list[str]]) -> tuple[dict[str, Point], float]:
    """Return the centre of each label's box, and the width of the picture.

    The labels stand in a ring. The best connected one goes in the middle instead, if it joins three or more others.
    """
    neighbours = {label: {step.labels[0] for step in schema.steps_from(label)} - {label} for label in schema.labels}
    ring = sorted(schema.labels, key=lambda label: -len(neighbours[label]))
    radius = max(200, 36 * len(ring))
    middle_x = _STRETCH * radius + 150
    positions: dict[str, Point] = {}
    if ring and len(neighbours[ring[0]]) > 2:
        positions[ring.pop(0)] = (middle_x, 0)
    first_angle = -math.pi / 2 if len(ring) > 2 else 0  # at the top, but two labels stand side by side
    for number, label in enumerate(ring):
        angle = first_angle + 2 * math.pi * number / len(ring)
        positions[label] = (middle_x + _STRETCH * radius * math.cos(angle), radius * math.sin(angle))

    def room_above(label: str) -> float:
        """Return the height above a label's centre that its box and its relations to itself take up."""
        loops = len(types_between.get((label, label), ()))
        return 80 + 34 * loops if loops else 32

    top = min((y - room_above(label) for label, (_, y) in positions.items()), default=0)
    return {label: (x, y - top) for label, (x, y) in positions.items()}, 2 * middle_x


def _caption(position: Point, rel_type: str, mu_text: str, attributes: str) -> str:
    """Return the SVG of a relation's caption: its type above its contribution (`mu_text`), on white.

    `attributes` is markup from `data_attributes`, which goes on the caption's element.
    """
    x, y = position
    width = 8.4 * max(len(rel_type[:30]), len(mu_text)) + 8
    return (
        f'<g class="caption"{attributes}>'
        f'<rect x="{x - width / 2:.0f}" y="{y - 14:.0f}" width="{width:.0f}" height="35" rx="6" fill="#fff"/>'
        f'<text x="{x:.0f}" y="{y:.0f}" font-size="13">{escaped(rel_type, 30)}'
        f'<tspan x="{x:.0f}" dy="15">{mu_text}</tspan></text></g>'
    )


def _arc(a: Point, b: Point, bend: float) -> tuple[str, Point]:
    """Return the SVG path data of a curve from a to b, and the position of its caption.

    `bend` bows the curve to one side or the other, to keep relations between the same labels apart. 0 is straight.
    """
    (x1, y1), (x2, y2) = a, b
    length = math.hypot(x2 - x1, y2 - y1)
    dx, dy = 120 * bend * (y1 - y2) / length, 56 * bend * (x2 - x1) / length
    x, y = (x1 + x2) / 2 + dx, (y1 + y2) / 2 + dy
    return f"M{x1:.0f} {y1:.0f} Q{x + dx:.0f} {y + dy:.0f} {x2:.0f} {y2:.0f}", (x, y - 3)


def _loop(centre: Point, number: int) -> tuple[str, Point]:
    """Return the SVG path data of a loop for a relation from a label to itself, and its caption's position.

    `number` counts the label's loops from 0. Each is drawn larger than the one before, above the label's `centre`.
    """
    x, y = centre
    size = 95 + 45 * number
    curve = f"M{x:.0f} {y:.0f} C{x - size:.0f} {y - size:.0f} {x + size:.0f} {y - size:.0f} {x:.0f} {y:.0f}"
    return curve, (x, y - 0.75 * size - 24)
