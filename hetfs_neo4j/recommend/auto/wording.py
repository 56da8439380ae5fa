"""Reading a tour aloud in English, from nothing but the names of its relationship types and nodes."""

import re
from collections.abc import Sequence

from ...model.terms import HAS_TERM, NEAR
from ..agreement import LinkKind

_OWN_TYPES = {HAS_TERM: "mentions", NEAR: "resembles"}
_PREPOSITION = re.compile("about|after|as|at|before|by|for|from|in|into|of|on|to|under|with")
# Verbs in the third person, auxiliaries, and irregular past tenses. Then those whose "ed" form is active before a
# preposition, as in "acted in". Most are passive there, as in "located in".
_ACTIVE_VERB = re.compile(
    ".*[^su]s|are|were|have|had|can|bought|built|gave|got|led|met|paid|read|saw|sent|sold|spoke|taught|won|wrote"
    "|acted|appeared|competed|contributed|died|graduated|invested|listened|lived|participated|performed|played|replied"
    "|starred|studied|subscribed|voted|worked"
)


def rule_in_words(steps: Sequence[LinkKind], names: Sequence[str]) -> str:
    """Describe a tour from an unnamed source, as in "born in Liverpool, which is in UK".

    Step i follows the relationship `steps[i]` to the node called `names[i]`.
    """
    clauses = []
    for at, (step, name) in enumerate(zip(steps, names, strict=True)):
        turns_back = at > 0 and steps[at - 1] == LinkKind(step.type, not step.outgoing)
        predicate = _predicate(step.type)
        if turns_back and not step.outgoing:
            clauses.append(f"like {name}")
        elif turns_back and predicate:
            clauses.append(f"and {names[at - 1]} {predicate} {name} too")
        else:
            clauses.append(_clause(step, name, is_first=at == 0))
    return ", ".join(clauses)


def _clause(step: LinkKind, name: str, *, is_first: bool) -> str:
    """Describe one step to the node called `name`: as a predicate of the source, or else as a relative clause."""
    predicate = _predicate(step.type)
    if predicate and step.outgoing:
        return f"{predicate.removeprefix('is ')} {name}" if is_first else f"which {predicate} {name}"
    if predicate:
        return f"{name} {predicate} it" if is_first else f"which {name} {predicate}"
    noun = re.sub(f"^(has|{_PREPOSITION.pattern}) ", "", " ".join(_words_of(step.type)))
    if step.outgoing:
        return f"{noun} is {name}" if is_first else f"whose {noun} is {name}"
    return f"{noun} of {name}" if is_first else f"which is the {noun} of {name}"


def _predicate(type_name: str) -> str | None:
    """Return a type's name as a predicate, such as "directed" or "is part of".

    Return None if it names a noun, as "place of birth", HAS_GENRE and ON_ALBUM do.
    """
    words = _words_of(_OWN_TYPES.get(type_name, type_name))
    phrase, first = " ".join(words), words[0]
    if first == "has" and len(words) > 1:
        return None
    if _ACTIVE_VERB.fullmatch(first):
        return phrase
    if _PREPOSITION.fullmatch(words[-1]):
        return f"is {phrase}"
    return phrase if first.endswith("ed") else None


def _words_of(type_name: str) -> list[str]:
    """Split a name such as BORN_IN or bornIn into lower-case words. A code such as P27 stays as it is."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", type_name).split()
    return [word.lower() if word.isalpha() else word for word in words] or [type_name]
