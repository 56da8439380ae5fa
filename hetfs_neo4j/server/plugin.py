"""Builds the server plugin from its Java source, with a compiler that needs no JDK."""

import hashlib
import os
import subprocess
import tempfile
import zipfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from ..errors import HetFSError
from ..support.files import replacing
from ..support.progress import track
from ..support.shipped import shipped
from ..support.text import printable
from . import folders, jars
from .java import find_java
from .releases import Release

PROCEDURES = "hetfs.*"
_COMPILER = "ecj-3.43.0"
_COMPILE_TIMEOUT = 300  # seconds


@cache
def version() -> str:
    """Return a hash of the plugin's Java source. A server's plugin is used only if it reports the same one."""
    texts = [file.read_text(encoding="utf-8") for file in _java_files(shipped("plugin"))]
    return hashlib.sha256("".join(texts).encode()).hexdigest()[:12]


def sources(release: Release) -> list[Path]:
    """Return the Java files for a Neo4j release: the common ones, and those of its release line."""
    line = release.version.partition(".")[0]
    return [*_java_files(shipped("plugin") / "src"), *_java_files(shipped("plugin") / f"neo4j-{line}")]


def cached_jar(release: Release) -> Path:
    """Return the path of the plugin's jar for a Neo4j release, building it first if the cache lacks it."""
    jar = folders.cache() / f"hetfs-{version()}-neo4j-{release.version}.jar"
    with (
        folders.explaining_os_errors(jar, "HETFS_CACHE"),
        folders.locked(jar.with_suffix(".lock"), "building the plugin"),
    ):
        if not _is_intact_jar(jar):
            build(sources(release), release, jar)
    return jar


def build(files: Sequence[Path], release: Release, jar: Path, flags: Sequence[str] = ("-nowarn",)) -> None:
    """Compile Java files against a Neo4j release's jars, and pack the classes into `jar`."""
    (compiler,) = jars.fetch(jars.LOCKS / f"{_COMPILER}.lock", "the Java compiler").glob("*.jar")
    libraries = jars.fetch(jars.LOCKS / f"neo4j-{release.version}.lock", f"Neo4j {release.version}")
    java = [find_java(release), "-XX:TieredStopAtLevel=1", "-jar", str(compiler)]
    options = [f"-{release.java[0]}", "-proc:none", "-encoding", "UTF-8", "-g", *flags]
    # Names within the folder, since whole paths would pass Windows' limit on a command line.
    class_path = os.pathsep.join(sorted(library.name for library in libraries.glob("*.jar")))
    with tempfile.TemporaryDirectory() as classes, track("Building the plugin"):
        command = [*java, *options, "-cp", class_path, "-d", classes, *(str(file.resolve()) for file in files)]
        try:
            compiled = subprocess.run(
                command, cwd=libraries, stdin=subprocess.DEVNULL, capture_output=True, timeout=_COMPILE_TIMEOUT
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise HetFSError(f"The Java compiler did not run to its end ({type(error).__name__}).") from error
        if compiled.returncode:
            messages = (compiled.stdout + compiled.stderr).decode(errors="replace").strip().splitlines()
            raise HetFSError(
                "\n".join(["The Java compiler says:", *(printable(line.strip()) for line in messages[:200])])
            )
        with replacing(jar) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("META-INF/MANIFEST.MF", f"Manifest-Version: 1.0\nImplementation-Version: {version()}\n")
            for file in sorted(Path(classes).rglob("*.class")):
                archive.write(file, file.relative_to(classes).as_posix())


def _java_files(folder: Path) -> list[Path]:
    """Return all Java files under a folder, sorted by path in the same order on every platform."""
    return sorted(folder.rglob("*.java"), key=Path.as_posix)


def _is_intact_jar(jar: Path) -> bool:
    """Check that a jar exists and that its checksums are right."""
    try:
        with zipfile.ZipFile(jar) as archive:
            return archive.testzip() is None
    except (OSError, zipfile.BadZipFile):
        return False
