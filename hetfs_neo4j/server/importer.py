"""Neo4j's offline importer, which builds a database beside a store's own and replaces that if it is unused."""

import subprocess
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..model.blocks import LinkBlock, NodeBlock
from ..support.progress import track
from ..support.text import quoted
from . import config, database_swap, folders, jars, logs, process
from .java import find_java
from .managed import ManagedServer
from .releases import Release


class NotImported(Exception):
    """The offline import was given up, and the store is as it was. The message is the reason, as a clause."""


class OfflineImport:
    """One offline import into a managed store. It is given up if anything is committed to the store meanwhile."""

    def __init__(self, server: ManagedServer, *, anew: bool = False) -> None:
        """Fingerprint the store's transaction logs, so that `check` can notice any later commit.

        With `anew`, the store is expected to have no database at all, and the import is given up if it gets one.
        """
        self._server = server
        self._import_folder = database_swap.import_folder(server.folder)
        with folders.explaining_os_errors(server.folder, "HETFS_HOME"):
            self._commits = None if anew else database_swap.commit_fingerprint(server.folder)
        self.is_done = False

    def check(self, idle: bool = True) -> None:
        """Raise `NotImported` if another client uses the store or has written to it.

        Pass `idle=False` if the caller's own connection is still open, which counts as such a use.
        """
        if not idle or self._server.is_in_use():
            raise NotImported("another client is using the store")
        if database_swap.commit_fingerprint(self._server.folder) != self._commits:
            raise NotImported("another client has written to the store")

    @contextmanager
    def built(self, nodes: Iterable[NodeBlock], links: Iterable[LinkBlock]) -> Iterator[None]:
        """Run Neo4j's importer on the nodes and relationships, to build a database in a temporary folder.

        Call `put_in_place` inside the `with` block to make it the store's database. The folder is removed afterwards.
        """
        server = self._server
        release = server.release()
        work = f"loading {quoted(server.name)}"
        with folders.explaining_os_errors(server.folder, "HETFS_HOME"), folders.locked(server.import_lock, work):
            server.clear_import_folder()
            self.check()
            try:
                self._build(release, nodes, links)
                yield
            finally:
                server.clear_import_folder()

    def put_in_place(self) -> None:
        """Stop the server and replace the store's database by the imported one, unless another client has used it.

        The server stays stopped, also if the import is given up at the last moment.
        """
        with self._server.stopped(self.check):
            self.check()  # a client may have come and gone while it stopped
            database_swap.replace_database(self._server.folder)
        self.is_done = True

    def _build(self, release: Release, nodes: Iterable[NodeBlock], links: Iterable[LinkBlock]) -> None:
        """Write the blocks to CSV files in the import folder, and run the importer on them."""
        from .import_files import ImportFiles, NotImportable

        self._server.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._import_folder.mkdir()
        files = ImportFiles(self._import_folder)
        try:
            for block in nodes:
                files.add_nodes(block)
            for link_block in links:
                files.add_links(link_block)
        except NotImportable as reason:
            raise NotImported(str(reason)) from None
        run_importer(release, self._import_folder, files.arguments)


def run_importer(release: Release, folder: Path, arguments: Sequence[str]) -> None:
    """Run Neo4j's importer on the files in `folder`, to create a database in `folder/data`."""
    java = find_java(release)
    libraries = jars.fetch(jars.LOCKS / f"neo4j-{release.version}.lock", f"Neo4j {release.version}")
    settings = config.configuration(release, 0, 0, gds=False)
    folders.write_private(folder / "conf" / "neo4j.conf", config.conf_text(settings))
    (folder / "arguments").write_text("\n".join(arguments), encoding="ascii")  # too many for a command line
    command = [java, *config.java_options(settings), "-cp", str(libraries / "*"), *process.importer(folder)]
    neo4j_folders = {"NEO4J_HOME": str(folder), "NEO4J_CONF": str(folder / "conf")}
    with track("Importing nodes and relationships with their weights"):
        done = subprocess.run(
            command,
            cwd=folder,
            env=process.environment() | neo4j_folders,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
    if done.returncode:
        raise NotImported(f"that failed, and says: {logs.failure(done.stdout.decode(errors='replace'))}")
