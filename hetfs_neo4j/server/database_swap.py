"""Replacing a store's unused database by an imported one, so that a kill at any moment leaves one of them whole."""

import hashlib
import shutil
from pathlib import Path

DATABASE = "neo4j"
_FILES, _LOGS = Path("data", "databases", DATABASE), Path("data", "transactions", DATABASE)


def import_folder(folder: Path) -> Path:
    """Return the folder inside a store in which an offline import is built."""
    return folder / "import"


def has_database(folder: Path) -> bool:
    """Tell whether a store has a database, or a finished import that is about to become it."""
    return (folder / _FILES).exists() or (folder / "imported" / _FILES).exists()


def commit_fingerprint(folder: Path) -> list[bytes] | None:
    """Return hashes of the store's transaction logs, which change with any commit, or None if it has no database.

    The logs are read in full, so this suits only an unused store, where they are tiny.
    """
    if not has_database(folder):
        return None
    logs = sorted((folder / _LOGS).glob("neostore.transaction.db.*"))
    return [hashlib.sha256(log.read_bytes()).digest() for log in logs]


def replace_database(folder: Path) -> None:
    """Replace a store's database by the one in its import folder. The caller has stopped and locked the store."""
    imported = import_folder(folder).rename(folder / "imported")
    if (folder / _FILES).exists():
        (folder / _FILES).rename(imported / "unused")
    finish_replacement(folder)


def finish_replacement(folder: Path) -> None:
    """Finish or undo the swap of a store's database for an imported one, and delete the leftover files.

    The imported database is moved in if the store's own has been moved out, and is dropped otherwise. This does nothing
    unless a swap is under way or was cut short.
    """
    if not (imported := folder / "imported").exists():
        return
    if (imported / _FILES).exists() and not (folder / _FILES).exists():
        for part in (_LOGS, _FILES):
            if (imported / part).exists():
                if (folder / part).exists():
                    shutil.rmtree(folder / part)
                (folder / part).parent.mkdir(parents=True, exist_ok=True)
                (imported / part).rename(folder / part)
    shutil.rmtree(imported)
