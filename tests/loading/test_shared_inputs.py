"""Small files with the shapes of public ones, where the folder `inputs` lies beside the public data sets."""

import pytest

from helpers.staging import preview

# The nodes and relationships that each has to give.
COUNTS = {
    "01-bought-0-1.csv": (8, 6),
    "02-feedback-types.csv": (8, 8),
    "03-matrix.csv": (8, 7),
    "03b-one-hot.csv": (7, 6),
    "04-game-title.csv": (7, 6),
    "04b-item-description.csv": (6, 6),
    "05-apoc-export.json": (3, 2),
    "06-wrapped.json": (6, 4),
    "07-order-lines.json": (9, 11),
    "07b-works.jsonl": (8, 9),
    "08-recipes.csv": (14, 19),
    "09-songs.csv": (12, 12),
    "11-weights.edgelist": (4, 4),
    "12-baskets.csv": (10, 13),
    "13-part_000.gz": (8, 9),
    "14-node-link.json": (3, 2),
    "15-unrated.csv": (6, 6),
    "18-drug-targets.tsv": (28, 36),
    "20-works-export.csv": (21, 24),
    "21-artist-hits.csv": (6, 4),
    **{f"22-xml/{name}": (3, 2) for name in ("default-weight.gexf", "yed.graphml", "all.graphml")},
    **{f"22-xml/{name}.gexf": (2, 1) for name in ("keyattr", "datetime", "notimeformat", "openspell", "timestamp")},
}


@pytest.fixture
def inputs(data):
    if not (folder := data.parent / "inputs").is_dir():
        pytest.skip("needs the folder of inputs beside the data sets")
    return folder


@pytest.mark.parametrize("name", COUNTS)
def test_auto_gives_the_right_counts(inputs, name):
    summary = preview(inputs / name, auto=True)
    assert (summary.nodes, summary.relationships) == COUNTS[name]


def test_biocyphers_output(inputs):
    summary = preview("neo4j-import", inputs / "10-import")
    assert {label: count.total for label, count in summary.labels.items()} == {"Disease": 1, "Drug": 2}
    assert (summary.relationships, summary.more_labels) == (2, {"Entity": 3})
