"""The chart of docs/internals/quality.md."""

from pathlib import Path

import matplotlib.pyplot as plt

from ..common import duration
from .table import Table


def draw(table: Table, path: Path) -> None:
    """Plot each method's AUC and NDCG against its time to a first answer, and save the picture at `path`."""
    figure, panels = plt.subplots(1, 2, figsize=(9.5, 4), layout="constrained")
    methods = [name for name in table.rows if not name.startswith("…")]
    for axes, (column, title) in zip(panels, {"auc": "AUC (%)", "ndcg": "NDCG@20 (%)"}.items(), strict=True):
        for name, marker in zip(methods, "os^v<>DPXph*", strict=True):
            seconds = table.mean(name, "query") + sum(table.rows[name].get("training", []))
            colour = "#1f6fb2" if name.startswith("HetFS") else "#d9822b"
            axes.scatter(seconds, 100 * table.mean(name, column), s=55, c=colour, marker=marker, alpha=0.85, label=name)
        axes.set(xscale="log", ylabel=title)
        axes.xaxis.set_major_formatter(lambda seconds, _: duration(seconds))
        axes.tick_params("x", labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.suptitle(table.title)
    figure.supxlabel("time to the first answer to a new question: training or tuning, and one query", size=10)
    figure.savefig(path, dpi=110, metadata={"Software": None})
