"""A short script on a new installation, from its start to its exit, against the same once the kernels are compiled."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import filelock

from hetfs_neo4j import Snapshot

from .common import duration, report

SCRIPT = """
import sys
from hetfs_neo4j import Snapshot
snapshot = Snapshot.open(sys.argv[1])
snapshot.similar(sys.argv[2], "APVPA")
snapshot.similar_many(None, "APAPA")
"""


def run(snapshot: Snapshot, key: str) -> None:
    """Time the script with an empty cache and with a filled one, and report how long the kernels took to compile."""
    with tempfile.TemporaryDirectory() as folder:
        snapshot.save(file := Path(folder) / "graph.hetfs")

        def script(compile_mode: str) -> float:
            """Run the script in a new process with this value of HETFS_COMPILE, and return the seconds that it took."""
            began, settings = time.perf_counter(), {"NUMBA_CACHE_DIR": folder, "HETFS_COMPILE": compile_mode}
            subprocess.run([sys.executable, "-c", SCRIPT, file, key], env=os.environ | settings, check=True)
            return time.perf_counter() - began

        began, first = time.perf_counter(), script("")
        time.sleep(5)  # for the compiling process to take its lock
        with filelock.FileLock(next(Path(folder).rglob("compiling.lock"))):
            compiling = time.perf_counter() - began
        later = statistics.median(script("wait") for _ in range(3))
    report("a first script, nothing compiled", "the same, compiled", {"ours": first, "peer": later})
    print(f"\nThe kernels were compiled {duration(compiling)} after its start.")
