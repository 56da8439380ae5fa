"""Checks whether a server has a plugin that this release can use."""

from ...errors import HetFSError, warn
from ...store.connection import Connection, Forbidden, Refused


def has_plugin(db: Connection, *, insist: bool) -> bool:
    """Check that the server runs a plugin that was built from this release's Java source.

    If it does not, `insist` raises an error. Without `insist`, a plugin that is broken or of another release gets a
    warning, and one that is absent or forbidden to the user gets none.
    """
    from ...server.plugin import version

    try:
        installed_version = db.read("CALL hetfs.status() YIELD version RETURN version")[0]["version"]
    except (Forbidden, Refused) as error:
        missing = is_missing_procedure(error)
        if not insist and (missing or isinstance(error, Forbidden)):
            return False
        problem = "has no HetFS plugin." if missing else f"cannot run its HetFS plugin. {str(error).rstrip('.')}."
    else:
        if installed_version == version():
            return True
        problem = "has the HetFS plugin of another release."
    if db.folder:
        fix = f"Run `hetfs server stop {db.folder.name}`: the store's next start installs it."
    else:
        fix = "Run `hetfs plugin build`, and install the jar as it says."
    message = f"Neo4j at {db.address} {problem} {fix}"
    if insist:
        raise HetFSError(message)
    warn(f"{message} Until then plain Cypher answers, more slowly.")
    return False


def is_missing_procedure(error: HetFSError) -> bool:
    """Check whether an error is Neo4j's answer to a call of a procedure that it does not have."""
    return isinstance(error, Refused) and error.code.endswith("ProcedureNotFound")
