"""A store's random password. Neo4j is given only its hash, so no command line or log can show it."""

import hashlib
import secrets
from pathlib import Path

from .folders import write_private

USER = "neo4j"
_ITERATIONS = 1024


def read_password(file: Path) -> str | None:
    """Return the password in a file, or None if the file is missing or empty."""
    try:
        return file.read_text(encoding="utf-8", errors="replace").strip() or None
    except FileNotFoundError:
        return None


def create_password(file: Path) -> str:
    """Generate a random password, save it in a file that only the user can read, and return it."""
    password = secrets.token_hex(16)
    write_private(file, password + "\n")
    return password


def set_initial_password(data: Path, password: str) -> None:
    """Write the password's salted hash where Neo4j reads it when it creates its system database.

    This is what `neo4j-admin dbms set-initial-password` does.
    """
    salt = secrets.token_bytes(32)
    digest = salt + password.encode()
    for _ in range(_ITERATIONS):
        digest = hashlib.sha256(digest).digest()
    credential = f"SHA-256,{digest.hex().upper()},{salt.hex().upper()},{_ITERATIONS}"
    write_private(data / "dbms" / "auth.ini", f"{USER}:{credential}:\n")
