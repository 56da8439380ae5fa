"""The files on which `--auto` of release 0.2.0 was recorded. Today's guesses read most of them differently."""

import json
from pathlib import Path

import pandas as pd

_PAIRS = [(user, item) for user in ("ann", "bob", "cy") for item in ("tea", "jam", "oil")]
_EXPORT = [
    {"type": "node", "id": "0", "labels": ["Tree"], "properties": {"name": "Ash"}},
    {"type": "node", "id": "1", "labels": ["Tree"], "properties": {"name": "Oak"}},
    {"type": "relationship", "id": "0", "label": "NEAR", "start": {"id": "0"}, "end": {"id": "1"}},
]
FILES = {
    "unchanged.csv": "title,year,genre\nHeat,1986,Crime\nHeat,1995,Crime\nUp,2009,Family|Crime\n",
    "ratings.csv": "userId,movieId,rating\n1,1,4\n1,2,2\n2,1,5\n3,2,1\n",
    "bought.csv": "user,item,bought\n" + "".join(f"{u},{i},{n % 2}\n" for n, (u, i) in enumerate(_PAIRS)),
    "events.csv": "user,item,event\nann,tea,like\nann,jam,dislike\nbob,tea,like\nbob,oil,like\ncy,jam,dislike\n",
    "plays.csv": "user_id,game_title,hours\n1,Moss,3\n1,Reef,5\n2,Moss,8\n3,Reef,1\n3,Dune,2\n",
    "matrix.csv": "user,ash,birch,cedar,elm\nann,1,0,1,0\nbob,0,1,1,0\ncy,1,1,0,1\n",
    "recipes.csv": "title,ingredients\nPilaf,Rice|salt\nCongee,rice|ginger\nRisotto,rice|salt\n",
    "wrapped.json": json.dumps(
        {"status": "ok", "message": {"items": [{"title": "Up", "genre": "Family"}, {"title": "Ran", "genre": "War"}]}}
    ),
    "export.json": "\n".join(map(json.dumps, _EXPORT)),
    "shop.xlsx": {
        "products": {"product_id": [1, 2, 3], "name": ["Tea", "Jam", "Oil"], "brand": ["Ash", "Ash", "Oak"]},
        "sales": {"customer_id": [7, 8], "product_id": [1, 1]},
    },
}


def write(case, folder):
    """Write a case's file into a folder, and return its path."""
    file = Path(folder, case)
    if isinstance(FILES[case], str):
        file.write_text(FILES[case], encoding="utf-8")
        return file
    with pd.ExcelWriter(file) as workbook:
        for sheet, columns in FILES[case].items():
            pd.DataFrame(columns).to_excel(workbook, sheet_name=sheet, index=False)
    return file


def written(case):
    """Return what `record.py` recorded for a case."""
    records = map(json.loads, Path(__file__).with_name("written.jsonl").read_text().splitlines())
    return next(record for record in records if record["case"] == case)


def stored_graph(read):
    """Return the user's nodes in a fixed order, and the relationships between their positions, without weights."""

    def users(properties):
        return {name: value for name, value in sorted(properties.items()) if not name.startswith("hetfs_")}

    rows = read("MATCH (n) WHERE NOT n:HetfsMeta|HetfsRelation RETURN elementId(n) AS id, labels(n) AS l, n {.*} AS p")
    nodes = {row["id"]: [sorted(row["l"]), users(row["p"])] for row in rows}
    position = {node: at for at, node in enumerate(sorted(nodes, key=lambda node: repr(nodes[node])))}
    rows = read("MATCH (a)-[r]->(b) RETURN elementId(a) AS a, type(r) AS type, elementId(b) AS b, r {.*} AS p")
    relationships = [[position[row["a"]], row["type"], position[row["b"]], users(row["p"])] for row in rows]
    return {"nodes": [nodes[node] for node in position], "relationships": sorted(relationships, key=repr)}
