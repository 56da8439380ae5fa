"""A managed store, which is a folder with a graph, and the Neo4j process that serves it."""

import os
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import psutil

from ..errors import HetFSError, warn
from ..support.files import reports_full_disk
from ..support.progress import track
from ..support.text import listed, quoted
from . import config, database_swap, folders, jars, logs, plugin, ports, process
from .java import find_java
from .password import USER, create_password, read_password, set_initial_password
from .record import Record
from .releases import DEFAULT_VERSION, RELEASES, VERSIONS, Release

_START_SECONDS = 300
_PORT_TRIES = 3


@dataclass(frozen=True)
class Endpoint:
    """How to reach a running server."""

    uri: str
    user: str
    password: str = field(repr=False)
    browser_url: str
    password_file: Path


@dataclass(frozen=True)
class Status:
    """The state of a store at one moment. The pid and the addresses are None unless its server is up."""

    name: str
    state: Literal["running", "starting", "stopped", "absent"]
    version: str
    pid: int | None
    uri: str | None
    browser_url: str | None
    user: str
    password_file: Path
    folder: Path
    log_file: Path

    @property
    def running(self) -> bool:
        return self.state == "running"


class ManagedServer:
    """A named store with a Neo4j of its own. Safe to use from several threads and processes at once.

    `settings` are extra lines for neo4j.conf, and `gds` adds Graph Data Science. Both hold until the
    server stops. A store that a later `version` has opened stays on it, since Neo4j cannot go back.
    """

    def __init__(
        self,
        name: str = "neo4j",
        *,
        home: Path | None = None,
        version: str = DEFAULT_VERSION,
        settings: Mapping[str, str] | None = None,
        gds: bool = False,
    ) -> None:
        """Describe the store `name` under the folder `home`, without creating or starting anything.

        `version` is the Neo4j release, `settings` are extra lines for neo4j.conf, and `gds` adds Graph Data Science.
        """
        if version not in RELEASES:
            raise HetFSError(f"Neo4j {quoted(version)} cannot be managed. Choose from: {listed(VERSIONS)}.")
        self.name = folders.store_name(name)
        self.home = folders.home() if home is None else Path(home).resolve()
        self.version = version
        self.settings = dict(settings or {})
        self.gds = gds
        self.folder = self.home / "stores" / self.name
        self.password_file = self.folder / "password"
        self.log_file = self.folder / "logs" / "console.log"
        self.import_lock = self.home / "locks" / f"{self.name}+import.lock"
        self._debug_log = self.folder / "logs" / "debug.log"
        self._plugin_jar = self.folder / "plugins" / "hetfs.jar"
        self._full_disk_marker = self.folder / "disk-was-full"
        self._record_file = self.folder / "server.json"

    def __repr__(self) -> str:
        return f"ManagedServer({self.name!r}, home={self.home!r})"

    @property
    def exists(self) -> bool:
        """Whether the store is on disk, running or not."""
        return os.path.isdir(self.folder)

    @property
    def pid(self) -> int | None:
        """The process id of the server, if there is one."""
        server = self._process()
        return server.pid if server else None

    def start(self) -> Endpoint:
        """Return how to reach the store's server, after starting it if need be. It outlives this program."""
        with self._locked():
            record = self._resume() or self._launch()
            uri, browser_url = _addresses(record)
            return Endpoint(uri, USER, self._password(), browser_url, self.password_file)

    def stop(self) -> bool:
        """Shut the server down and keep its data. Return False if it was not running."""
        if not self.exists:
            return self._stop()
        with self._locked():
            return self._stop()

    def restart(self, pid: int | None) -> Endpoint:
        """Kill a server that met a critical error, and start it again.

        `pid` is that of the failed server. If another runs by now, some other command has restarted it already.
        """
        with self._locked():
            server = self._process()
            if server is not None and server.pid == pid:
                process.kill(server)
        return self.start()

    def disk_is_full(self, *, below: int = 2**20) -> bool:
        """Tell whether the disk that holds the store's data has fewer than `below` bytes free."""
        data = self.folder / "data"
        usage = shutil.disk_usage(data if data.exists() else self.home)
        return usage.total > 0 and usage.free < below  # some network file systems report no size

    def logged_full_disk(self) -> bool:
        """Tell whether the latest lines of the server's logs report a full disk."""
        return reports_full_disk(logs.read_end(self._debug_log) + logs.read_end(self.log_file))

    def note_full_disk(self) -> str:
        """Remember for the next stop and start that the disk was full, and return the message for the user."""
        with suppress(OSError):
            self._full_disk_marker.touch()  # an empty file needs no space
        return f"No space left on the disk that holds {self.folder}. Free some, or set HETFS_HOME to a larger disk."

    def remove(self) -> bool:
        """Stop the server and delete the store with its graph. Return False if there was no such store."""
        if not self.exists:
            self._stop()
            return False
        with self._locked():
            self._stop()
            # Moved aside first, so that an interruption leaves no half of a store to be started.
            aside = self.folder.with_name(f".{self.name}.removed")
            _delete(aside)
            if self.exists:
                self.folder.rename(aside)
                _delete(aside)
            return True

    def status(self) -> Status:
        """Return the store's state and addresses, without starting or changing anything."""
        record = Record.read(self._record_file)
        pid = self.pid
        up = pid is not None and self._is_ready(record)
        uri, browser_url = _addresses(record) if up else (None, None)
        state: Literal["running", "starting", "stopped", "absent"]
        if up:
            state = "running"
        elif pid is not None:
            state = "starting"
        else:
            state = "stopped" if self.exists else "absent"
        return Status(
            name=self.name,
            state=state,
            version=record.version or self.version,
            pid=pid,
            uri=uri,
            browser_url=browser_url,
            user=USER,
            password_file=self.password_file,
            folder=self.folder,
            log_file=self.log_file,
        )

    def release(self) -> Release:
        """Return the Neo4j release that the store runs on."""
        return self._release(Record.read(self._record_file))

    def is_in_use(self) -> bool:
        """Tell whether the server is running and has a client, or has extra settings that a restart would lose."""
        server = self._process()
        record = Record.read(self._record_file)
        return server is not None and bool(record.settings or record.gds or process.has_clients(server))

    @contextmanager
    def stopped(self, check: Callable[[], None]) -> Iterator[None]:
        """Stop the server, and keep anyone from starting it during the block.

        `check` is called first, under the store's lock, and may raise an error to leave the server running.
        """
        with self._locked():
            check()
            self._stop()
            record = Record.read(self._record_file)
            replace(record, version=self._release(record).version).write(self._record_file)
            yield

    def clear_import_folder(self) -> None:
        """Kill any importer that a load left running, and delete the import folder. The caller holds `import_lock`."""
        if (import_folder := database_swap.import_folder(self.folder)).exists():
            process.end_importer(import_folder)
            _delete(import_folder)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Hold the lock that lets one command at a time start, stop or remove this store."""
        lock = self.home / "locks" / f"{self.name}.lock"
        work = f"starting or stopping {quoted(self.name)}"
        with folders.explaining_os_errors(self.folder, "HETFS_HOME"), folders.locked(lock, work):
            yield

    def _process(self) -> psutil.Process | None:
        """Return the Java process that serves this store, or None."""
        return process.find(self.folder, Record.read(self._record_file).pid or None)

    def _stop(self) -> bool:
        """End the server's process, and tell whether there was one. The caller holds the store's lock."""
        server = self._process()
        if server is not None:
            with track(f"Stopping Neo4j for {quoted(self.name)}"):
                if self._full_disk_marker.exists():
                    process.kill(server)  # shutting down, it would append the rest of a failed write to its log
                else:
                    process.end(server)
        return server is not None

    def _resume(self) -> Record | None:
        """Return the saved ports and settings of a running server, or None if one has to be launched.

        It waits for a server that is still starting. A server that does not answer is ended, and so is an idle one
        whose plugin is from another release of this package.
        """
        server = self._process()
        record = Record.read(self._record_file)
        if server is None:
            return None
        if record.ready and self._is_ready(record):
            answers = True
        elif record.ready or not record.bolt_port:  # on its way down, or its ports are no longer known
            answers = False
        else:  # the command that launched it was interrupted
            answers = self._wait_until_ready(server, record)
        # One that another release of this package started has no plugin, or another. It may go if nobody needs it.
        outdated = record.plugin != plugin.version() and not (record.settings or record.gds)
        if not answers or (outdated and not process.has_clients(server)):
            process.end(server)
            return None
        if (self.gds and not record.gds) or not self.settings.items() <= record.settings.items():
            raise HetFSError(
                f"The store {quoted(self.name)} is running with other settings. "
                f"Run `hetfs server stop {self.name}` first."
            )
        return record

    def _launch(self) -> Record:
        """Fetch the jars, set up the store's folder, start Neo4j, and return its record once it answers.

        If Neo4j does not start with the plugin, it is started without it, with a warning.
        """
        last = Record.read(self._record_file)
        release = self._release(last)
        java = find_java(release)
        libraries = [jars.fetch(jars.LOCKS / f"neo4j-{release.version}.lock", f"Neo4j {release.version}")]
        if self.gds:
            libraries.append(jars.fetch(jars.LOCKS / f"gds-{release.gds}.lock", "Graph Data Science"))
        self._prepare_folder(libraries)
        if self.logged_full_disk():
            self.note_full_disk()
        plugin_problem = self._install_plugin(release)
        earlier_databases = self._database_folders()
        outcome = self._start_process(java, libraries, release, last)
        if isinstance(outcome, str) and (self.disk_is_full() or self.logged_full_disk()):
            for half_made in self._database_folders() - earlier_databases:  # Neo4j could not open them next time
                _delete(half_made)
            raise HetFSError(f"Neo4j did not start. {self.note_full_disk()}")
        if isinstance(outcome, str) and not plugin_problem:
            plugin_problem = f"Neo4j did not start with it, and says: {outcome}."
            self._plugin_jar.unlink()
            outcome = self._start_process(java, libraries, release, last)
        if isinstance(outcome, str):
            raise HetFSError(
                f"Neo4j did not start for the store {quoted(self.name)}. It says: {outcome}. "
                f"Put that right and try again; the logs are in {self.log_file.parent}."
            )
        if plugin_problem:
            warn(
                f"The store {quoted(self.name)} runs without the plugin until its next start, so plain Cypher "
                f"answers, more slowly, and there is no CALL hetfs.similar. {plugin_problem}"
            )
        return outcome

    def _database_folders(self) -> set[Path]:
        """Return the folders that hold the store's databases and their transaction logs."""
        parents = (self.folder / "data" / "databases", self.folder / "data" / "transactions")
        return {path for parent in parents for path in parent.glob("*") if path.is_dir()}

    def _install_plugin(self, release: Release) -> str | None:
        """Build the plugin and copy it into the store. Return None, or the reason if it could not be built."""
        self._plugin_jar.unlink(missing_ok=True)
        try:
            jar = plugin.cached_jar(release)
        except HetFSError as error:
            return " ".join(str(error).split())[:600]
        shutil.copyfile(jar, self._plugin_jar)
        return None

    def _start_process(self, java: str, libraries: list[Path], release: Release, last: Record) -> Record | str:
        """Write the configuration, start Neo4j on free ports, and wait until it answers.

        Return the record of its pid and ports, or a message that says why it failed. `libraries` are folders of jars,
        and `last` is the record of the previous start, whose ports are preferred.
        """
        class_path = os.pathsep.join(str(library / "*") for library in libraries)
        for _ in range(_PORT_TRIES):  # a port that was free may be taken before Neo4j binds it
            bolt_port, http_port = ports.free_ports(last.bolt_port, last.http_port)
            settings = config.configuration(release, bolt_port, http_port, gds=self.gds) | self.settings
            if self._full_disk_marker.exists():
                settings |= config.AFTER_FULL_DISK
            folders.write_private(self.folder / "conf" / "neo4j.conf", config.conf_text(settings))
            record = Record(
                release.version, bolt_port, http_port, gds=self.gds, plugin=plugin.version(), settings=self.settings
            )
            record.write(self._record_file)
            if self._debug_log.exists():  # so that it tells of this start alone
                self._debug_log.replace(self._debug_log.with_name("debug.previous.log"))
            command = [java, *config.java_options(settings), "-cp", class_path]
            if self._wait_until_ready(process.launch(command, release, self.folder, self.log_file), record):
                return record
            output = logs.database_failure(self._debug_log) or logs.read_output(self.log_file)
            if "already in use" not in output:
                break
        return logs.failure(output)

    def _release(self, last: Record) -> Release:
        """Return the release to run: the requested one, or the one that last opened the store if that is later."""
        if (
            last.version
            and last.version not in RELEASES
            and _version_numbers(last.version) > _version_numbers(self.version)
        ):
            raise HetFSError(
                f"The store {quoted(self.name)} was last opened by Neo4j {quoted(last.version)}, which this "
                "hetfs-neo4j does not have. Upgrade hetfs-neo4j, or choose another store with --database."
            )
        release = RELEASES[max(self.version, last.version, key=_version_numbers)]
        if self.gds and release.gds is None:
            raise HetFSError(f"Graph Data Science needs a store on Neo4j {DEFAULT_VERSION}. Start a new one.")
        return release

    def _prepare_folder(self, libraries: list[Path]) -> None:
        """Get the store's folder ready for a start: tidy up after an import, and set the password.

        Any Graph Data Science jars in the folders `libraries` are copied to the store's plugins.
        """
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        database_swap.finish_replacement(self.folder)
        if database_swap.import_folder(self.folder).exists() and (free := folders.lock_if_free(self.import_lock)):
            with free:
                self.clear_import_folder()
        data = self.folder / "data"
        if read_password(self.password_file) is None and not (data / "databases" / "system").exists():
            create_password(self.password_file)
        set_initial_password(data, self._password())
        plugins = self.folder / "plugins"
        plugins.mkdir(exist_ok=True)
        for jar in plugins.glob("org.neo4j.gds-*.jar"):
            jar.unlink()
        for library in libraries:
            for jar in library.glob("org.neo4j.gds-*.jar"):
                shutil.copyfile(jar, plugins / jar.name)

    def _password(self) -> str:
        """Return the store's password, or raise an error if its file is gone."""
        password = read_password(self.password_file)
        if password is None:
            raise HetFSError(
                f"The password of the store {quoted(self.name)} is gone from {self.password_file}. Put it "
                f"back, or run `hetfs server remove {self.name}` and load the data again."
            )
        return password

    def _is_ready(self, record: Record) -> bool:
        """Tell whether the server has finished starting and listens on its Bolt port."""
        started = record.ready or logs.has_started(logs.read_output(self.log_file))
        return started and ports.is_listening(record.bolt_port)

    def _wait_until_ready(self, server: psutil.Process, record: Record) -> bool:
        """Wait for a starting Neo4j process, and return whether it came up with its database.

        Its pid, and then the fact that it is ready, are set in `record` and saved to the store's server.json.
        """
        record.pid = server.pid
        record.write(self._record_file)
        deadline = time.monotonic() + _START_SECONDS
        with track(f"Starting Neo4j {record.version} for {quoted(self.name)}"):
            while not self._is_ready(record):
                if not process.is_alive(server):
                    return False
                if self.disk_is_full(below=1):  # it could not even log that it has started
                    process.kill(server)
                    return False
                if time.monotonic() > deadline:
                    process.end(server, patience=10)
                    raise HetFSError(
                        f"Neo4j did not start within {_START_SECONDS} seconds and was stopped. "
                        f"Try again when the machine is less busy; the log is {self.log_file}."
                    )
                time.sleep(0.05)
        if logs.database_failure(self._debug_log):
            process.end(server)
            return False
        self._full_disk_marker.unlink(missing_ok=True)
        record.ready = True
        record.write(self._record_file)
        return True


def stores(home: Path | None = None) -> list[ManagedServer]:
    """Return every managed store on disk, sorted by name."""
    home = folders.home() if home is None else home
    with folders.explaining_os_errors(home, "HETFS_HOME"):
        names = sorted(path.name for path in (home / "stores").glob("*") if path.is_dir())
    return [ManagedServer(name, home=home) for name in names if folders.is_store_name(name)]


def _addresses(record: Record) -> tuple[str, str]:
    """Return a server's Bolt URI and the URL of its Neo4j Browser."""
    return f"bolt://{ports.HOST}:{record.bolt_port}", f"http://{ports.HOST}:{record.http_port}/browser/"


def _version_numbers(version: str) -> list[int]:
    """Return a version such as "5.26.30" as a list of integers, for comparing."""
    return [int(part) for part in version.split(".") if part.isdecimal()]


def _delete(path: Path) -> None:
    """Delete a folder with all that it holds, if it exists. Of a symbolic link, only the link is deleted."""
    if path.is_symlink():
        path.unlink()
    elif path.exists():
        shutil.rmtree(path)
