"""Planning a query with the paths that `auto` chose, and telling the user what they are."""

import logging
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any
from weakref import WeakSet

from ..errors import HetFSError
from ..model.auto import auto_choice
from ..model.auto_choice import AutoChoice
from ..model.measures import inapplicable_options
from ..model.options import PATHS, FormulaOptions, MethodOptions, Options, declared
from ..model.parser import parse, shortest_spelling
from ..model.plan import Plan, plan_routes
from ..model.schema import Catalog
from ..support.text import printable

log = logging.getLogger(__name__)

_SCORE_OPTIONS = {name: option for name, option in declared(FormulaOptions, MethodOptions).items() if option.in_plan}
_warned_of_fallback: WeakSet[Catalog] = WeakSet()


def check_auto(has_paths: bool, has_profile: bool, options: Options) -> None:
    """Raise `HetFSError` if a query with `auto` also has something else that decides which paths are followed."""
    if has_profile:
        raise HetFSError("auto and a profile each bring their own paths. Leave out one of them.")
    if has_paths:
        raise HetFSError(
            "auto chooses the paths itself. Leave out the paths, or auto. To change its choice, copy the flags that "
            "it reports, and edit those."
        )
    if options.depth != 1:
        raise HetFSError("auto chooses how far the paths go. Leave out depth, or auto.")
    if options.recursive:
        raise HetFSError("auto chooses paths, and a recursive score follows none. Leave out one of them.")


def auto_plans(catalog: Catalog, label: str, options: Options, given: frozenset[str]) -> Iterator[Plan]:
    """Yield the plan that `auto` chose for a label, and then the plans to try in turn if that one reaches no node.

    `given` names the `options` that the user set, which overrule those of `auto`.
    """
    choice = auto_choice(catalog, label)
    needs_even_length = options.norm or options.rules.splits
    for candidate in (choice, *choice.fallbacks):
        if candidate.options.get("normalize") or candidate is choice or not needs_even_length:
            yield _plan_choice(catalog, label, candidate, options, given)


@lru_cache(maxsize=256)
def first_auto_plan(catalog: Catalog, label: str, options: Options, given: frozenset[str]) -> Plan:
    """Return the plan that `auto` chose for a label. It is cached, since planning takes as long as a quick query."""
    return next(auto_plans(catalog, label, options, given))


def _plan_choice(catalog: Catalog, label: str, choice: AutoChoice, options: Options, given: frozenset[str]) -> Plan:
    """Return the plan for a choice's paths, with those of its options that the user left open and the measure uses."""
    closed = given | inapplicable_options(options.rules, options.method).keys()
    chosen = {name: value for name, value in choice.options.items() if name in _SCORE_OPTIONS and name not in closed}
    paths = {parse(text, catalog.schema): weight for text, weight in choice.paths.items()}
    return replace(plan_routes(catalog, label, paths, replace(options, depth=1, **chosen)), auto=True)


def log_fallback(catalog: Catalog, first_plan: Plan, sources: str) -> None:
    """Tell the user that a query's first plan reached no node from the `sources`, so that other paths answer it.

    A user who did not ask for `auto` gets a warning, but only once per graph, or a loop would fill the log.
    """
    if first_plan.auto:
        log.info("%s", printable(f"The usual paths of auto find nothing for {sources}, so it went on to others."))
        return
    level = logging.INFO if catalog in _warned_of_fallback else logging.WARNING
    _warned_of_fallback.add(catalog)
    log.log(level, "%s", printable(f"The path-free score finds nothing for {sources}, so the search went on to auto."))


def auto_report(catalog: Catalog, plan: Plan) -> dict[str, Any] | None:
    """Return what `auto` chose for a plan, or None if its paths came from elsewhere.

    The result has the `label`, the `paths` with their weights and the `options` as keyword arguments, and the same as
    command-line `flags`. Given in place of `auto`, either form gives the same ranking.
    """
    if not (plan.auto and plan.routes):
        return None
    paths = {shortest_spelling(route.path, catalog.schema): route.weight for route in plan.routes}
    values = {name: getattr(plan.options, name) for name in _SCORE_OPTIONS}
    options = {name: value for name, value in values.items() if value != _SCORE_OPTIONS[name].default}
    if "contribution" in options:
        options["contribution"] = dict(options["contribution"])
    return {"label": plan.start, "paths": paths, "options": options, "flags": _as_flags(paths, options)}


def _as_flags(paths: Mapping[str, float], options: Mapping[str, Any]) -> str:
    """Write weighted paths, and options that differ from their defaults, as flags that are quoted for a POSIX shell."""
    words = []
    for path, weight in paths.items():
        words += [PATHS.short, path if weight == 1 else f"{path}={weight}"]
    for name, value in options.items():
        flag = _SCORE_OPTIONS[name].flag
        if isinstance(value, bool):
            words.append(flag)
        elif isinstance(value, Mapping):
            for relationship_type, weight in value.items():
                words += [flag, f"{relationship_type}={weight}"]
        else:
            words += [flag, str(value).removesuffix(".0")]
    return shlex.join(words)
