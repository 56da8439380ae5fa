"""Write the lock files of jars from Maven's resolution. Needs `mvn`, which users do not.

python scripts/lock_jars.py neo4j 5.26.30
python scripts/lock_jars.py gds 2.13.9 --beside 5.26.30
python scripts/lock_jars.py ecj 3.43.0
python scripts/lock_jars.py checkstyle 12.3.1
"""

import argparse
import hashlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LOCKS = ROOT / "hetfs_neo4j" / "server" / "locks"
TOOLS = {"ecj": ("org.eclipse.jdt:ecj", LOCKS), "checkstyle": ("com.puppycrawl.tools:checkstyle", ROOT / "scripts")}
BROWSER = "org.neo4j.client:neo4j-browser:5.24.0"
PLUGIN = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1"


def pom(roots: list[str]) -> str:
    """Return a Maven project file that depends on the given `group:artifact:version` coordinates."""
    entry = "<dependency><groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version></dependency>"
    dependencies = "".join(entry.format(*root.split(":")) for root in roots)
    return (
        "<project><modelVersion>4.0.0</modelVersion><groupId>hetfs</groupId><artifactId>lock</artifactId>"
        f"<version>0</version><dependencies>{dependencies}</dependencies></project>"
    )


def resolve(roots: list[str]) -> dict[str, Path]:
    """Have Maven resolve the roots' run-time dependencies, and return each jar's path by its coordinates."""
    maven = shutil.which("mvn")
    if maven is None:
        raise SystemExit("This script needs Maven: install it, so that `mvn` is on the PATH.")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pom.xml").write_text(pom(roots))
        options = ["-DincludeScope=runtime", "-DoutputFile=list.txt", "-Dmdep.outputFile=path.txt"]
        goals = [f"{PLUGIN}:list", f"{PLUGIN}:build-classpath"]
        subprocess.run([maven, "-B", "-q", *goals, *options], cwd=folder, check=True)
        listing = Path(folder, "list.txt").read_text().splitlines()
        files = [Path(path) for path in Path(folder, "path.txt").read_text().split(os.pathsep)]
    jars = {}
    for line in listing:
        fields = line.split()[0].split(":") if line.strip() else []
        if len(fields) < 5 or fields[2] != "jar":
            continue
        group, artifact, _, *classifier, version, _ = fields
        tail = (*group.split("."), artifact, version, "-".join([artifact, version, *classifier]) + ".jar")
        (file,) = [file for file in files if file.parts[-len(tail) :] == tail]
        jars[":".join([group, artifact, version, *classifier])] = file
    return jars


def project(coordinates: str) -> tuple[str, ...]:
    """Return the group and artifact of Maven coordinates, without the version."""
    return tuple(coordinates.split(":")[:2])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("product", choices=["neo4j", "gds", *TOOLS])
    parser.add_argument("version")
    parser.add_argument("--beside", default="5.26.30", help="for gds: the Neo4j whose jars to leave out")
    arguments = parser.parse_args()

    folder = LOCKS
    if arguments.product in TOOLS:
        tool, folder = TOOLS[arguments.product]
        jars = resolve([f"{tool}:{arguments.version}"])
    elif arguments.product == "neo4j":
        jars = resolve([f"org.neo4j:neo4j:{arguments.version}", BROWSER])
    else:
        jars = resolve([f"org.neo4j.gds:{name}:{arguments.version}" for name in ("proc", "opengds-extension")])
        lines = (LOCKS / f"neo4j-{arguments.beside}.lock").read_text().splitlines()
        present = {project(line) for line in lines if not line.startswith("#")}
        # GDS asks for slf4j 1.7, whose bindings clash with the 2.x that Neo4j has.
        jars = {
            name: file
            for name, file in jars.items()
            if project(name) not in present and not name.startswith("org.slf4j:")
        }

    rows = ["# Written by scripts/lock_jars.py. group:artifact:version[:classifier], bytes, SHA-256."]
    for name, file in sorted(jars.items()):
        content = file.read_bytes()
        rows.append(f"{name} {len(content)} {hashlib.sha256(content).hexdigest()}")
    lock = folder / f"{arguments.product}-{arguments.version}.lock"
    lock.write_text("\n".join(rows) + "\n", newline="\n")
    print(f"{lock.name}: {len(jars)} jars")


if __name__ == "__main__":
    main()
