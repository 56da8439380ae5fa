"""Draws the chart of docs/internals/performance.md."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

from .common import duration


def draw(rows: list[dict[str, Any]], path: Path) -> None:
    """Plot each comparison's two times on a log scale, and save the picture at `path`."""
    rows = [row for row in rows if "busiest" not in row["work"]]
    figure, axes = plt.subplots(figsize=(8.5, 0.42 * len(rows) + 1), layout="constrained")
    for at, row in enumerate(rows):
        axes.plot([row["ours"], row["theirs"]], [at, at], color="#ccd", zorder=1)
        axes.annotate(row["peer"], (max(row["ours"], row["theirs"]), at), (8, -3), textcoords="offset points", size=8)
    for name, column, colour in (("HetFS", "ours", "#1f6fb2"), ("peer", "theirs", "#d9822b")):
        axes.scatter([row[column] for row in rows], range(len(rows)), color=colour, label=name, zorder=2)
    axes.set_yticks(range(len(rows)), [row["work"].replace("`", "").removesuffix(", random authors") for row in rows])
    axes.set(xscale="log", xlim=(1e-6, 100), xlabel="time on academic, top 10 (further left is faster)")
    axes.xaxis.set_major_formatter(lambda seconds, _: duration(seconds))
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110, metadata={"Software": None})
