"""The `hetfs plugin` command, which builds the server plugin for a Neo4j that the user runs."""

import logging
import shutil
from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from ..errors import HetFSError
from ..support.files import replacing
from ..support.text import printable, quoted, unknown

app = Typer(help="Build the plugin that gives a Neo4j of your own CALL hetfs.similar.", no_args_is_help=True)
log = logging.getLogger(__name__)


@app.command()
def build(
    output: Annotated[Path, Option("-o", "--output", help="The jar to write, or a folder for it.")] = Path("hetfs.jar"),
    neo4j: Annotated[str, Option(help="The server's release: 5.26 or 2026.08.")] = "5.26",
) -> None:
    """Write the plugin's jar. A managed store has it already.

    Example: hetfs plugin build -o hetfs.jar
    """
    from ..server import plugin
    from ..server.releases import RELEASES

    releases_by_line = {version.rpartition(".")[0]: release for version, release in RELEASES.items()}
    release = releases_by_line.get(".".join(neo4j.split(".")[:2]))
    if release is None:
        raise HetFSError(unknown("plugin for Neo4j", neo4j, releases_by_line))
    is_folder = output.is_dir() or not (output.suffix or output.exists())
    jar = output / "hetfs.jar" if is_folder else output
    cached_jar = plugin.cached_jar(release)
    try:
        jar.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise HetFSError(f"Cannot make the folder {quoted(jar.parent)}: {error.strerror or error}.") from error
    with replacing(jar) as draft:
        shutil.copyfile(cached_jar, draft)
    log.info(
        "Wrote %s, for Neo4j %s. Put it in the server's plugins folder, add %s to "
        "dbms.security.procedures.unrestricted in neo4j.conf, and restart the server.",
        printable(str(jar)),
        printable(neo4j),
        plugin.PROCEDURES,
    )
