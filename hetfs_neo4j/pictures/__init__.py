"""The building blocks of the SVG pictures. A picture has no script, needs no network, and escapes every name."""

from collections.abc import Iterable
from html import escape
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from ..support.files import replacing
from ..support.text import printable

Point = tuple[float, float]

_COLOURS = ("#1f6fb2", "#d9822b", "#2e9465", "#a34f9b", "#c2403c", "#7a6a2f", "#1a99a8", "#666666")
_CONTENT_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_LEGEND_ENTRIES_PER_LINE = 4
_LEGEND_LINE_HEIGHT = 22
_MAX_NAME_LENGTH = 26
_MAX_CAPTION_LENGTH = 34


def escaped(text: str, max_length: int = 10_000) -> str:
    """Return text that is safe in HTML and SVG, cut off with "…" if it is longer than `max_length`."""
    return escape(printable(text if len(text) <= max_length else text[: max_length - 1] + "…"))


class Figure(NamedTuple):
    """A drawing with a title and a legend. Its shapes have CSS classes, by which a page may recolour them."""

    title: str
    width: float
    height: float
    shapes: list[str]  # SVG elements, from back to front
    legend: dict[str, str]  # the colour of each name
    note: str = ""  # ends the legend

    def html(self) -> str:
        """Return the drawing as an HTML `figure`. It styles nothing outside itself, so a notebook can hold it."""
        entries = [f'<span style="color:{colour}">━ {escaped(name)}</span>' for name, colour in self.legend.items()]
        return "\n".join(
            [
                f'<figure style="font:14px system-ui,sans-serif;color:#222;background:#fff;margin:0;padding:16px;'
                f'max-width:{self.width:.0f}px">',
                f'<figcaption style="font-size:17px;font-weight:600">{escaped(self.title)}</figcaption>',
                f'<svg viewBox="0 0 {self.width:.0f} {self.height:.0f}" role="img" text-anchor="middle" '
                'style="width:100%">',
                *self.shapes,
                "</svg>",
                f'<div style="display:flex;flex-wrap:wrap;gap:4px 20px">{"".join(entries)}',
                f"<span>{escaped(self.note)}</span></div></figure>",
            ]
        )

    def svg(self) -> str:
        """Return the drawing as an SVG document. It has no `style`, which the explorer's content policy refuses."""
        legend_lines = self._svg_legend()
        width = f"{self.width:.0f}"
        height = f"{self.height + _LEGEND_LINE_HEIGHT * len(legend_lines):.0f}"
        return "\n".join(
            [
                f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
                f'aria-label="{escaped(self.title)}" role="img" text-anchor="middle" '
                'font-family="sans-serif" font-size="14">',
                *self.shapes,
                *legend_lines,
                "</svg>",
            ]
        )

    def _svg_legend(self) -> list[str]:
        """Return the legend as SVG `text` elements, one per line, placed below the shapes."""
        entries = [f'<tspan dx="18" fill="{c}">━</tspan> {escaped(name, 30)}' for name, c in self.legend.items()]
        if self.note:
            entries.append(f'<tspan dx="18">{escaped(self.note)}</tspan>')
        lines = []
        for number, first in enumerate(range(0, len(entries), _LEGEND_ENTRIES_PER_LINE)):
            y = self.height + _LEGEND_LINE_HEIGHT * number + 12
            content = "".join(entries[first : first + _LEGEND_ENTRIES_PER_LINE])
            lines.append(f'<text x="{self.width / 2:.0f}" y="{y:.0f}" font-size="13">{content}</text>')
        return lines


def node_box(centre: Point, name: str, caption: str, *, strong: bool = False, attributes: str = "") -> str:
    """Return the SVG of a rounded box with a name and a smaller caption below it.

    A `strong` box is dark. `attributes` is markup from `data_attributes`, which goes on the box's element.
    """
    x, y = centre
    name_width = sum(2 if letter > "\u2e7f" else 1 for letter in name[:_MAX_NAME_LENGTH])  # ideographs are wide
    width = max(name_width * 7.8, len(caption[:_MAX_CAPTION_LENGTH]) * 6.2) + 22
    background, name_colour, caption_colour = (
        ("#24323f", "#fff", "#c9d3dc") if strong else ("#f4f6f8", "#222", "#5c6770")
    )
    classes = "node strong" if strong else "node"
    return (
        f'<g class="{classes}"{attributes}><title>{escaped(name)}</title>'
        f'<rect x="{x - width / 2:.0f}" y="{y - 21:.0f}" width="{width:.0f}" height="42" '
        f'rx="8" fill="{background}" stroke="#b8c2cc"/>'
        f'<text x="{x:.0f}" y="{y - 2:.0f}" fill="{name_colour}">{escaped(name, _MAX_NAME_LENGTH)}</text>'
        f'<text x="{x:.0f}" y="{y + 14:.0f}" font-size="11" fill="{caption_colour}">'
        f"{escaped(caption, _MAX_CAPTION_LENGTH)}</text></g>"
    )


def data_attributes(**values: str) -> str:
    """Return `data-NAME="VALUE"` attributes, from which the explorer learns what a shape stands for."""
    return "".join(f' data-{name}="{escaped(value)}"' for name, value in values.items())


def assign_colours(names: Iterable[str]) -> dict[str, str]:
    """Give each distinct name a colour, in order of appearance. The colours repeat after eight names."""
    return {name: _COLOURS[position % len(_COLOURS)] for position, name in enumerate(dict.fromkeys(names))}


def save_page(path: str | PathLike[str], title: str, body: str) -> None:
    """Write an HTML file with this body, in which no script can run. An existing file is replaced in one step."""
    page = (
        f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_CONTENT_POLICY}">\n'
        f'<meta name="viewport" content="width=device-width"><title>{escaped(title)}</title></head>\n'
        f"<body>\n{body}\n</body></html>\n"
    )
    with replacing(Path(path)) as temporary:
        temporary.write_text(page, encoding="utf-8")
