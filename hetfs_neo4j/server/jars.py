"""Downloading the jars that a lock file pins into the cache, and checking them against their SHA-256 sums."""

import hashlib
import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path

from ..errors import HetFSError
from ..support.progress import track
from ..support.text import printable
from .folders import cache, explaining_os_errors, locked

LOCKS = Path(__file__).with_name("locks")
_THREADS = 6
_TRIES = 3


@dataclass(frozen=True)
class Jar:
    """One line of a lock file: a jar's Maven coordinates, size and SHA-256 sum."""

    group: str
    artifact: str
    version: str
    classifier: str
    size: int
    sha256: str

    @property
    def filename(self) -> str:
        """The jar's name in the cache. It includes the group, since two groups may use one artifact name."""
        return "-".join(filter(None, [self.group, self.artifact, self.version, self.classifier])) + ".jar"

    def matches(self, path: Path) -> bool:
        """Tell whether the file at `path` exists and has this jar's SHA-256 sum."""
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == self.sha256


def pinned(lock: Path) -> list[Jar]:
    """Parse a lock file into its list of jars."""
    jars = []
    for line in lock.read_text(encoding="ascii").splitlines():
        if not line.startswith("#"):
            coordinates, size, sha256 = line.split()
            group, artifact, version, *classifier = coordinates.split(":")
            jars.append(Jar(group, artifact, version, "".join(classifier), int(size), sha256))
    return jars


def fetch(lock: Path, title: str) -> Path:
    """Return a cache folder that holds exactly the lock file's jars, after downloading any that are missing or damaged.

    `title` names them in progress messages.
    """
    jars = pinned(lock)
    # Another edition of the lock gets another folder, so that no running server has its jars changed.
    edition = hashlib.sha256("".join(jar.sha256 for jar in jars).encode()).hexdigest()[:8]
    name = f"{lock.stem}-{edition}"
    folder = cache() / name
    with explaining_os_errors(folder, "HETFS_CACHE"), locked(cache() / f"{name}.lock", f"downloading {title}"):
        folder.mkdir(exist_ok=True)
        for stray in set(folder.glob("*.jar")) - {folder / jar.filename for jar in jars}:
            stray.unlink()
        missing = [jar for jar in jars if not jar.matches(folder / jar.filename)]
        if missing:
            _download_all(missing, folder, title)
    return folder


def _download_all(jars: list[Jar], folder: Path, title: str) -> None:
    """Download jars into `folder` on several threads, largest first, and show the progress."""
    staging = folder / "partial"
    kilobytes = sum(jar.size // 1000 for jar in jars)
    pool = ThreadPoolExecutor(_THREADS)
    try:
        with track(f"Downloading {title}, in kB", kilobytes) as advance:
            largest_first = sorted(jars, key=lambda jar: -jar.size)
            jobs = {pool.submit(_download, jar, staging, folder): jar for jar in largest_first}
            for job in as_completed(jobs):
                job.result()
                advance(jobs[job].size // 1000)
    finally:
        pool.shutdown(cancel_futures=True)
        shutil.rmtree(staging, ignore_errors=True)


def _download(jar: Jar, staging: Path, folder: Path) -> None:
    """Download one jar to `staging`, with up to three tries, and move it to `folder` once its sum is right."""
    from jgo.maven import MavenContext

    mirror = os.environ.get("HETFS_MAVEN_MIRROR", "").strip().rstrip("/")
    maven = MavenContext(repo_cache=staging, remote_repos={"mirror": mirror} if mirror else None, timeout=20)
    artifact = maven.project(jar.group, jar.artifact).at_version(jar.version).artifact(jar.classifier)
    draft = artifact.cached_path
    assert draft is not None
    for _ in range(_TRIES):
        draft.unlink(missing_ok=True)  # jgo would take a leftover for the whole file
        try:
            artifact.resolve()
        except RuntimeError:
            reason = "the repository did not hand it over"
        except (OSError, ValueError) as error:
            if isinstance(error, OSError) and error.errno is not None:
                raise  # the disk's fault, not the network's
            reason = printable(re.sub(r"[^\s/'\"]+@", "", str(error)))  # a mirror's URL may hold a password
        else:
            if jar.matches(draft):
                draft.replace(folder / jar.filename)
                return
            reason = "its SHA-256 sum is not the pinned one"
    source = "the mirror in HETFS_MAVEN_MIRROR" if mirror else "Maven Central"
    raise HetFSError(
        f"Cannot download {jar.group}:{jar.artifact}:{jar.version} from {source}: {reason}. "
        "Check the network and try again: finished files are kept. Or set HETFS_MAVEN_MIRROR to the URL of "
        "a Maven repository that you can reach, or NEO4J_URI to a server of your own."
    )
