"""What a program can use of the installed release: classes, methods, arguments, commands and flags."""

import dataclasses
import inspect
from enum import EnumType
from pathlib import Path
from typing import get_args

import typer.main

import hetfs_neo4j
from hetfs_neo4j.cli import app

_SPECIAL = ("__enter__", "__exit__", "_repr_html_")


def members(kind):
    """A class's public names; each method's with its arguments."""
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    inherited = {name for base in kind.__mro__ if base.__module__ == "builtins" for name in dir(base)}
    found = {}
    for name in sorted({*dir(kind), *fields} - inherited):
        if not name.startswith("_") or name in _SPECIAL:
            member = getattr(kind, name, None)
            found[name] = arguments(member) if inspect.isroutine(member) else None
    return found


def arguments(function):
    """In their order, as a signature shows them, with a `*` in front of those that are given by keyword alone."""
    return [
        "*" * (one.kind is one.KEYWORD_ONLY) + one.name + ("" if one.default is one.empty else f"={one.default!r}")
        for one in inspect.signature(function).parameters.values()
        if one.name != "self" and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
    ]


def exported():
    return {name: members(getattr(hetfs_neo4j, name)) for name in hetfs_neo4j.__all__}


def results(graph, report):
    """The classes of what methods give back, by the call that gives them. It leaves the database clean."""
    made = {
        "load": report,
        "load.loaded": report.loaded,
        "load.loaded.labels": report.loaded.labels["Movie"],
        "prepare": report.prepared,
        "explain": graph.explain("Harbour Lights", "Harbour Dawn"),
        "schema": graph.schema(),
        "score, sampled": graph.score("Harbour Lights", "Harbour Dawn", "MAM", method="sampled"),
        "tune": graph.tune("links", "ACTED_IN"),
        "clean": graph.clean(),
    }
    return {call: members(type(value)) for call, value in made.items()}


def commands(command=None, words="hetfs"):
    """Each command's arguments in their order, and its flags; with what each takes, and its default."""
    command = command or typer.main.get_command(app)
    found = {words: {"arguments": [], "flags": {}}}
    for one in command.params:
        takes = {
            "value": not getattr(one, "is_flag", False),
            "many": one.multiple or one.nargs == -1,
            "required": one.required,
            "default": None if one.required else _default(one),
            "choices": _choices(inspect.signature(command.callback).parameters[one.name].annotation),
        }
        takes = {name: value for name, value in takes.items() if value}
        if one.param_type_name == "argument":
            found[words]["arguments"].append(takes)
        else:
            found[words]["flags"] |= dict.fromkeys([*one.opts, *one.secondary_opts], takes)
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{words} {name}")
    return found


def _default(parameter):
    default = getattr(parameter.default, "value", parameter.default)
    return str(default) if isinstance(default, Path) else default


def _choices(annotation):
    if isinstance(annotation, EnumType):
        return list(map(str, annotation))
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]
