"""Profiles: the paths, weights and options that `tune` fitted, in the form that is saved and that queries take."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from ..errors import HetFSError
from ..support.text import listed, quoted, unknown

RECOMMEND = "recommend"


class Signal(NamedTuple):
    """One component of a recommendation score. A profile's `mix` adds several up, each with a weight."""

    kind: str  # the scoring method: ridge, nearby, pagerank, own-pagerank or walk
    setting: float | str  # its parameter: the factor of the ridge's λ, the chance that a walk goes on, or a path
    lean: float = 0.0  # the exponent of a target's number of links, which leans towards or away from popular targets
    suits: str = "all"  # "long" or "short" makes it count most for sources with many or with few links


@dataclass(frozen=True)
class Profile:
    """The result of tuning for one task. Its field names are part of the stored format."""

    task: str  # links, recommend, classify or cluster
    target: str  # the relationship type, path or property that was predicted
    label: str  # the label of the sources
    types: tuple[str, ...]  # every relationship type that the profile needs
    paths: Mapping[str, float] = field(default_factory=dict)  # for similarity: meta-paths and their weights
    options: Mapping[str, Any] = field(default_factory=dict)  # keyword arguments of the query
    mix: tuple[tuple[Signal, float], ...] = ()  # for recommending: signals and their weights
    metric: str = ""  # what the tuning maximised
    gain: float = 0.0  # the improvement in that metric over the defaults, on the test split
    fit: Mapping[str, Any] | None = None  # for recommending with auto: its weights, in place of `mix`

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Profile":
        """Rebuild a profile from `to_json`'s result, ignoring any fields that a later release has added."""
        known = {name: value for name, value in stored.items() if name in cls.__dataclass_fields__}
        mix = tuple((Signal(*signal), weight) for signal, weight in stored["mix"])
        return replace(cls(**known), types=tuple(stored["types"]), mix=mix)


def profile_name(name: object) -> str:
    """Check that a profile's name is one line of text, and return it."""
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise HetFSError(f'A profile is named by a line of text, such as "listens", not by {quoted(name)}.')
    return name


def no_such_profile(name: str, known: Collection[str]) -> HetFSError:
    """Return the error for a profile name that is not among the `known` ones."""
    if known:
        return HetFSError(unknown("profile", name, known))
    return HetFSError(f"There is no profile {quoted(name)}, nor any other. Save one with tune (--save, or save=).")


def chosen_profile(
    choice: object, saved: Mapping[str, Profile], types: Collection[str], *, recommending: bool | None
) -> Profile:
    """Return the profile that `choice` stands for: the name of a saved one, or a result of `tune`.

    The graph has to have the profile's relationship types among its `types`. The profile has to be tuned for
    recommending if `recommending` is True, and for similarity if it is False.
    """
    profile = getattr(choice, "profile", None)
    subject = "That profile"
    if not isinstance(profile, Profile):
        name = profile_name(choice)
        if name not in saved:
            raise no_such_profile(name, saved)
        profile = saved[name]
        subject = f"The profile {quoted(name)}"
    if recommending is not None and recommending != (profile.task == RECOMMEND):
        verbs = "similar, score and explain" if recommending else "recommend"
        raise HetFSError(
            f"{subject} was tuned for {profile.task}, so it goes with {verbs}. For this question, "
            f"use one from tune {RECOMMEND if recommending else 'links, classify or cluster'}."
        )
    if missing := [kind for kind in profile.types if kind not in types]:
        raise HetFSError(
            f"{subject} needs the relationship type {listed(map(quoted, missing))}, which is no longer in the graph. "
            "Tune it again, or remove it."
        )
    return profile
