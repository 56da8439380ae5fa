"""Record what `--auto` of release 0.2.0 wrote for each of `cases`, into `written.jsonl`.

Export that release, and give the script an empty Neo4j database through NEO4J_URI and NEO4J_PASSWORD:

    mkdir /tmp/0.2.0 && git archive ede027e | tar -x -C /tmp/0.2.0
    PYTHONPATH=/tmp/0.2.0 python tests/compatibility/guesses_0_2/record.py
"""

import json
import os
import sys
import tempfile
import warnings
from pathlib import Path

import cases
import neo4j

import hetfs_neo4j

if __name__ == "__main__":
    if not (Path(hetfs_neo4j.__file__).parent / "loading" / "mapping" / "suggesting").is_dir():
        sys.exit("This is not release 0.2.0. Put its export first on PYTHONPATH.")
    uri, auth = os.environ["NEO4J_URI"], ("neo4j", os.environ["NEO4J_PASSWORD"])
    warnings.simplefilter("ignore")
    with (
        neo4j.GraphDatabase.driver(uri, auth=auth) as driver,
        hetfs_neo4j.HetFS.connect(uri=uri, auth=auth) as graph,
        tempfile.TemporaryDirectory() as folder,
    ):

        def read(query):
            return driver.execute_query(query).records

        if read("MATCH (n) RETURN 1 LIMIT 1"):
            sys.exit("The database is not empty.")
        lines = []
        for case in cases.FILES:
            graph.load(cases.write(case, folder), auto=True)
            meta = read("MATCH (meta:HetfsMeta) RETURN properties(meta) AS meta")[0]["meta"]
            lines.append(json.dumps({"case": case, "graph": cases.stored_graph(read), "meta": meta}) + "\n")
            graph.clean()
            read("MATCH (n) DETACH DELETE n")
    Path(__file__).with_name("written.jsonl").write_text("".join(lines))
