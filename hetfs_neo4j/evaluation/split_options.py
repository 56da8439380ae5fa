"""The options of `evaluate` and `tune` that say how the test data is set aside."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, time
from typing import Any

import numpy as np

from ..errors import HetFSError, warn
from ..model.checks import is_number, non_negative_number, optional_text, whole_number
from ..model.settings import dotted
from ..support.text import quoted, unknown


@dataclass(frozen=True)
class SplitOptions:
    """How a task's test data is set aside. docs/guides/evaluation.md describes each field."""

    test: float = 0.2
    seed: int = 0
    k: int = 20
    label: str | None = None
    negatives: str = "random"
    time: str | None = None
    cutoff: Any = None
    latest: int | None = None
    pairs: Iterable[tuple[str, list[str]]] | None = None  # each row's location and its cells

    def __post_init__(self) -> None:
        """Check each option, and refuse those that contradict each other."""
        if not 0 < non_negative_number("test", self.test) < 1:
            raise HetFSError(f"test is the share to hold out, above 0 and below 1, not {quoted(self.test)}.")
        whole_number("seed", self.seed, 2**32 - 1, least=0)
        whole_number("k", self.k)
        optional_text("label", self.label)
        if optional_text("time", self.time):
            dotted("time", self.time, "Paper.year")
        if self.cutoff is not None and not _is_time(self.cutoff):
            raise HetFSError(f"cutoff has to be a number, a date or a text, such as 2010, not {quoted(self.cutoff)}.")
        if optional_text("negatives", self.negatives) not in ("random", "two-hop"):
            raise HetFSError(unknown("kind of negatives", str(self.negatives), ("random", "two-hop")))
        if self.cutoff is not None and not self.time:
            raise HetFSError("A cutoff needs the property that it cuts, as in --time Paper.year.")
        if self.latest is not None:
            whole_number("latest", self.latest)
            if self.cutoff is not None or self.pairs is not None:
                raise HetFSError("latest says what is held out, and so do cutoff and pairs. Give only one of them.")
        if self.pairs is not None and self.negatives != "random":
            raise HetFSError("Labelled pairs bring their own negatives. Leave out negatives, or pairs.")

    def warn_if_test_is_unused(self) -> None:
        """Warn if the option `test`, the fraction to hold out, is set although another option overrides it.

        Only `evaluate` needs this check, since `tune` still cuts its validation split by that fraction.
        """
        if self.test == SplitOptions.test:
            return
        if self.latest is not None:
            warn("test has no effect with latest, which says what is held out. Leave out test, or latest.")
        elif self.cutoff is not None:
            warn("test has no effect with a cutoff, which says what is held out. Leave out test, or cutoff.")
        elif self.pairs is not None and not self.time:
            warn("test has no effect with pairs, which are what is held out. Leave out test, or pairs.")

    def random(self, stream: int) -> np.random.Generator:
        """Return a random generator that depends only on the seed and on `stream`, a number for each use."""
        return np.random.default_rng([self.seed, stream])


def _is_time(value: object) -> bool:
    """Return whether a value can be a cutoff: a finite number, a text, or a date or time of Python, NumPy or Neo4j."""
    if isinstance(value, str):
        return bool(value.strip())
    return is_number(value) or isinstance(value, date | time | np.datetime64) or hasattr(value, "iso_format")


def take_split_options(arguments: Mapping[str, Any]) -> tuple[SplitOptions, dict[str, Any]]:
    """Divide keyword arguments into the checked `SplitOptions` and a dict of the others. None means "not given"."""
    fields = SplitOptions.__dataclass_fields__
    split = SplitOptions(**{name: value for name, value in arguments.items() if name in fields and value is not None})
    return split, {name: value for name, value in arguments.items() if name not in fields}
