"""The `demo` command, which loads a small film graph into a store of its own and shows some queries."""

import logging
import os
import shutil
import sys

from typer import Typer

from ..support.progress import without_progress
from .output import OutputFormat, show_frame

app = Typer()
log = logging.getLogger(__name__)

_FILM = "Terminator 2: Judgment Day"
_ACTOR = "Tom Hanks"
_HEADINGS_BY_PATH = {"MAM": "by shared actors (-p MAM)", "MDM": "by director (-p MDM)"}
_COMMANDS_TO_TRY = (
    'similar "Tom Hanks" --auto --why',
    'similar "Alien" -p MAM -p MDM=0.5',
    'explain "Alien" "Aliens" --auto --html why.html',
    'similar "The Matrix" -p MTM',
    'recommend ACTED_IN --given "Alien" --given "The Matrix" --why',
    'cypher "Alien" -p MAM',
    "schema",
)


@app.command()
def demo() -> None:
    """Load 200 films and ask four questions about them.

    They get a store of their own, whatever NEO4J_URI says. The first run downloads Neo4j.

    Example: hetfs demo
    """
    from ..graph import HetFS
    from ..jobs.connect import connect_managed

    logging.getLogger("hetfs_neo4j.content").setLevel(logging.WARNING)  # 200 films are too few for word lists
    with HetFS(connect_managed("demo")) as graph:
        log.info("%s", graph.load("demo"))
        logging.getLogger("hetfs_neo4j.search").setLevel(logging.WARNING)  # the headings name the paths
        ranking = graph.similar(_FILM, k=5, why=True, auto=True)
        print(f'\nFilms like "{_FILM}", along the paths that suit this data (--auto):\n')
        show_frame(ranking, OutputFormat.table)
        print(f"\n--auto chose {ranking.attrs['auto']['flags']}")
        for path, heading in _HEADINGS_BY_PATH.items():
            print(f'\nFilms like "{_FILM}", {heading}:\n')
            show_frame(graph.similar(_FILM, path, k=5, why=True), OutputFormat.table)
        logging.getLogger("hetfs_neo4j.recommend").setLevel(logging.WARNING)
        print(f"\nActors who might work with {_ACTOR} next (recommend by AMA):\n")
        with without_progress():
            show_frame(graph.recommend(_ACTOR, "AMA", k=5, why=True), OutputFormat.table)
    command = _program_name()
    print("\nTry next" + (", with NEO4J_URI unset:" if os.environ.get("NEO4J_URI") else ":"))
    for arguments in _COMMANDS_TO_TRY:
        print(f"  {command} {arguments} --database demo")
    print(f"  {command} server status --database demo    # Neo4j Browser's address")
    print(f"  {command} server stop --database demo      # it runs until then")
    print("\nOr explore the films in a browser. Run this, and open the address that it prints:")
    print(f"  {command} serve --database demo")


def _program_name() -> str:
    """Return what the user has to type to run this program: `hetfs` if it is on the PATH, else its path."""
    on_path = shutil.which("hetfs")
    invoked = sys.argv[0]
    if not os.path.exists(invoked) or (on_path and os.path.samefile(on_path, invoked)):
        return "hetfs"
    return invoked if os.path.dirname(invoked) else os.path.join(os.curdir, invoked)
