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


def members(cls):
    """Map each public name of a class to its arguments if it is a method, and otherwise to None."""
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    from_builtins = {name for base in cls.__mro__ if base.__module__ == "builtins" for name in dir(base)}
    public = {}
    for name in sorted({*dir(cls), *fields} - from_builtins):
        if not name.startswith("_") or name in _SPECIAL:
            member = getattr(cls, name, None)
            public[name] = arguments(member) if inspect.isroutine(member) else None
    return public


def arguments(function):
    """List a function's named parameters in order, as `name` or `name=default`, with `*` before keyword-only ones."""
    texts = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.name != "self" and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            star = "*" if parameter.kind is parameter.KEYWORD_ONLY else ""
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            texts.append(star + parameter.name + default)
    return texts


def exported():
    """Return the members of each class that the package exports."""
    return {name: members(getattr(hetfs_neo4j, name)) for name in hetfs_neo4j.__all__}


def results(graph, report):
    """Call the methods that return objects, and return the members of each result's class. The last call is `clean`."""
    values = {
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
    return {call: members(type(value)) for call, value in values.items()}


def commands(command=None, full_name="hetfs"):
    """Describe the arguments and flags of a command and all its subcommands: what each takes, and its default."""
    command = command or typer.main.get_command(app)
    described = {"arguments": [], "flags": {}}
    for parameter in command.params:
        traits = {
            "value": not getattr(parameter, "is_flag", False),
            "many": parameter.multiple or parameter.nargs == -1,
            "required": parameter.required,
            "default": None if parameter.required else _default(parameter),
            "choices": _choices(inspect.signature(command.callback).parameters[parameter.name].annotation),
        }
        traits = {name: value for name, value in traits.items() if value}
        if parameter.param_type_name == "argument":
            described["arguments"].append(traits)
        else:
            described["flags"] |= dict.fromkeys([*parameter.opts, *parameter.secondary_opts], traits)
    by_name = {full_name: described}
    for name, subcommand in getattr(command, "commands", {}).items():
        by_name |= commands(subcommand, f"{full_name} {name}")
    return by_name


def _default(parameter):
    """Return a command parameter's default as a JSON value."""
    default = getattr(parameter.default, "value", parameter.default)
    return str(default) if isinstance(default, Path) else default


def _choices(annotation):
    """Return the values of any enum inside a type annotation."""
    if isinstance(annotation, EnumType):
        return list(map(str, annotation))
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]
