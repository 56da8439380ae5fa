"""Tuned profiles, which are stored as HetfsProfile nodes."""

import json

from ...errors import HetFSError
from ...model.profiles import Profile
from ...support.text import quoted
from ..connection import Connection
from ..format import PROFILE
from .meta import TOUCH


def read_profiles(db: Connection) -> tuple[dict[str, Profile], list[str]]:
    """Return the stored profiles by name, and the relationship types that the database uses."""
    row = db.read(
        f"""RETURN COLLECT {{ MATCH (p:{PROFILE}) RETURN [p.name, p.definition] ORDER BY p.name }} AS profiles,
        COLLECT {{ CALL db.relationshipTypes() YIELD relationshipType RETURN relationshipType }} AS types"""
    )[0]
    return {name: _profile(name, definition) for name, definition in row["profiles"]}, row["types"]


def _profile(name: str, definition: str) -> Profile:
    """Parse a stored profile's JSON definition, and raise an error that names the profile if it is damaged."""
    try:
        return Profile.from_json(json.loads(definition))
    except (ValueError, LookupError, TypeError, AttributeError):
        raise HetFSError(f"The profile {quoted(name)} is damaged. Remove it, or tune it again.") from None


def save_profile(db: Connection, name: str, profile: Profile) -> None:
    """Store a profile, in place of any of the same name.

    The query locks the HetfsMeta node first, so two writers cannot both create the name.
    """
    db.write(
        f"{TOUCH} MERGE (p:{PROFILE} {{name: $name}}) SET p.definition = $definition",
        name=name,
        definition=json.dumps(profile.to_json()),
    )


def remove_profile(db: Connection, name: str) -> bool:
    """Delete the profile of this name, and tell whether there was one."""
    return bool(db.write(f"MATCH (p:{PROFILE} {{name: $name}}) DETACH DELETE p RETURN 1", name=name))
