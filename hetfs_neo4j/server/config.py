"""The settings in a store's neo4j.conf, and the options of its Java process."""

from collections.abc import Mapping

from .memory import heap_and_page_cache, machine_memory
from .plugin import PROCEDURES
from .ports import HOST
from .releases import Release

HEAP = "server.memory.heap.max_size"
# A full disk can leave the transaction log with a damaged end, which holds only the write that failed. With this,
# recovery sets that end aside. It is used for one start only, since any other damage must not be passed over.
AFTER_FULL_DISK = {"internal.dbms.tx_log.fail_on_corrupted_log_files": "false"}
_OPENED_PACKAGES = ("java.nio", "java.io", "sun.nio.ch", "java.util.concurrent")


def configuration(release: Release, bolt_port: int, http_port: int, *, gds: bool) -> dict[str, str]:
    """Return a store's Neo4j settings: loopback ports, no usage reporting, and memory limits to suit the machine."""
    heap, page_cache = heap_and_page_cache(machine_memory())
    return {
        "server.default_listen_address": HOST,
        "server.default_advertised_address": HOST,
        "server.bolt.listen_address": f"{HOST}:{bolt_port}",
        "server.bolt.advertised_address": f"{HOST}:{bolt_port}",
        "server.http.enabled": "true",
        "server.http.listen_address": f"{HOST}:{http_port}",
        "server.http.advertised_address": f"{HOST}:{http_port}",
        "server.https.enabled": "false",
        "dbms.security.auth_enabled": "true",
        "dbms.usage_report.enabled": "false",
        "client.allow_telemetry": "false",
        "server.bolt.telemetry.enabled": "false",
        HEAP: f"{heap}m",
        "server.memory.pagecache.size": f"{page_cache}m",
        # By default even an empty store reserves 512 MB for logs, and keeps days of them.
        "db.tx_log.preallocate": "false",
        "db.tx_log.rotation.retention_policy": "2 files",
        **release.settings,
        "dbms.security.procedures.unrestricted": f"{PROCEDURES},gds.*" if gds else PROCEDURES,
    }


def conf_text(settings: Mapping[str, str]) -> str:
    """Return the settings as the text of a neo4j.conf file."""
    lines = ["# Written afresh at each start."]
    lines += [f"{name}={value}".replace("\\", "\\\\") for name, value in settings.items()]
    return "\n".join(lines) + "\n"


def java_options(settings: Mapping[str, str]) -> list[str]:
    """Return the JVM options that Neo4j's own launcher would pass, with the heap size from the settings."""
    return [
        "-Xms64m",
        f"-Xmx{settings[HEAP]}",
        "-XX:+UseG1GC",
        "-XX:+ExitOnOutOfMemoryError",
        "-Dfile.encoding=UTF-8",
        "-Djava.awt.headless=true",
        "--enable-native-access=ALL-UNNAMED",
        *(f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in _OPENED_PACKAGES),
    ]
