"""Record what release 0.1.0 wrote for each of `cases`, into `written.jsonl`. It was run once, and need not be again.

Export that release, and give the script an empty Neo4j database through NEO4J_URI and NEO4J_PASSWORD:

    mkdir /tmp/0.1.0 && git archive 5965806d8ebf9b89741458baeda2c8570f8afae9 | tar -x -C /tmp/0.1.0
    PYTHONPATH=/tmp/0.1.0 python tests/compatibility/guesses_0_1/record.py
"""

import json
import os
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import cases
import neo4j

import hetfs_neo4j


def record(case, graph, run):
    """Load one case, and return the graph, the bookkeeping, the constraints and the saved mapping that it gave."""
    source, options = cases.arguments(case)
    with tempfile.TemporaryDirectory() as folder:
        mapping_file = Path(folder, "saved.toml")
        if case in cases.TABLES:
            source = shutil.copy(source, folder)
            options["save_mapping"] = mapping_file
        graph.load(source, **options)
        mapping = mapping_file.read_text(encoding="utf-8") if case in cases.TABLES else None
    constraints = run("SHOW CONSTRAINTS YIELD name, createStatement WHERE name STARTS WITH 'hetfs_key'")
    return {
        "case": case,
        "graph": cases.stored_graph(run),
        "meta": run("MATCH (meta:HetfsMeta) RETURN properties(meta) AS meta")[0]["meta"],
        "constraints": sorted(row["createStatement"] for row in constraints),
        "mapping": mapping,
    }


def main():
    if not Path(hetfs_neo4j.__file__).with_name("loading").joinpath("inference.py").exists():
        sys.exit("This is not release 0.1.0. Put its export first on PYTHONPATH.")
    uri, auth = os.environ["NEO4J_URI"], ("neo4j", os.environ["NEO4J_PASSWORD"])
    warnings.simplefilter("ignore")
    with neo4j.GraphDatabase.driver(uri, auth=auth) as driver, hetfs_neo4j.HetFS.connect(uri=uri, auth=auth) as graph:

        def run(query):
            return driver.execute_query(query).records

        if run("MATCH (n) RETURN 1 LIMIT 1"):
            sys.exit("The database is not empty.")
        lines = []
        for case in cases.CASES:
            lines.append(json.dumps(record(case, graph, run)) + "\n")
            graph.clean()
            run("MATCH (n) DETACH DELETE n")
    Path(__file__).with_name("written.jsonl").write_text("".join(lines))


if __name__ == "__main__":
    main()
