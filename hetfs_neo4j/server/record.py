"""What a store remembers of its last start."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from .folders import write_private


@dataclass
class Record:
    """The contents of a store's server.json: how its server was last started."""

    version: str = ""
    bolt_port: int = 0
    http_port: int = 0
    pid: int = 0
    ready: bool = False
    gds: bool = False
    plugin: str = ""  # the plugin version that the start tried to install
    settings: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "Record":
        """Read a record from a file. Missing or damaged values get their defaults; the graph needs none of them."""
        try:
            saved = dict(json.loads(path.read_bytes()))
        except (OSError, ValueError, TypeError):
            return cls()
        defaults = asdict(cls()).items()
        return cls(**{name: saved[name] for name, default in defaults if type(saved.get(name)) is type(default)})

    def write(self, path: Path) -> None:
        """Save the record as JSON, replacing the file in one step."""
        write_private(path, json.dumps(asdict(self), indent=2) + "\n")
