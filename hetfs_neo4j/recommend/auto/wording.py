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
    clauses = [_clause(step, name, is_first=at == 0) for at, (step, name) in enumerate(zip(steps, names, strict=True))]
    return ", ".join(clauses)


def _clause(step: LinkKind, name: str, *, is_first: bool) -> str:
    """Describe one step to the node called `name`: as a predicate of the source, or else as a relative clause."""
    words = _words_of(_OWN_TYPES.get(step.type, step.type))
    phrase, first, last = " ".join(words), words[0], words[-1]
    is_verb = _ACTIVE_VERB.fullmatch(first)
    if not is_verb and _PREPOSITION.fullmatch(last):  # "part of", "located in"
        predicate = f"is {phrase}"
    elif is_verb or first.endswith("ed"):
        predicate = phrase
    elif first == "in" and step.outgoing:  # "in genre"
        predicate = f"is {phrase}"
    elif first == "in":
        return f"{name} is in it" if is_first else f"as is {name}"
    elif step.outgoing:  # a noun, such as "place of birth"
        return f"{phrase} is {name}" if is_first else f"whose {phrase} is {name}"
    else:
        return f"{phrase} of {name}" if is_first else f"which is the {phrase} of {name}"
    if step.outgoing:
        return f"{predicate.removeprefix('is ')} {name}" if is_first else f"which {predicate} {name}"
    return f"{name} {predicate} it" if is_first else f"which {name} {predicate}"


def _words_of(type_name: str) -> list[str]:
    """Split a name such as BORN_IN or bornIn into lower-case words. A code such as P27 stays as it is."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", type_name).split()
    return [word.lower() if word.isalpha() else word for word in words] or [type_name]
