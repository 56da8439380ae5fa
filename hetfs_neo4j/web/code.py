"""The explorer's "Copy as": a query written as a Python program or as a `hetfs` command.

`opening` says how to reach the served graph. It has the key `snapshot`, or any of `uri`, `user` and `database`.
"""

from collections.abc import Mapping
from typing import Any

from ..model.option_types import Option, SwitchOption, VectorOption
from ..model.options import PATHS, UNLIKE, VERB_OPTIONS
from ..support.text import command_line
from .parameters import Call

_PATHS_POSITION = {"similar": 1, "search": 1, "explain": 2}  # among the method's positional arguments


def as_python(call: Call, opening: Mapping[str, str]) -> str:
    """Return a Python program that opens the graph, makes the call and prints the whole result.

    `opening` says where the graph is: it has the key `snapshot`, or any of `uri`, `user` and `database`.
    """
    keywords = [f"{name}={value!r}" for name, value in call.options.items()]
    query = f"result = graph.{call.method}({', '.join([*map(repr, call.arguments), *keywords])})"
    # A DataFrame that is printed as it is leaves out rows and columns, and cuts long names short.
    shown = "result" if call.method == "explain" else "result.to_string(index=False, float_format='{:.4g}'.format)"
    if "snapshot" in opening:
        imports = "from hetfs_neo4j import Snapshot"
        body = f"graph = Snapshot.open({opening['snapshot']!r})\n{query}"
    else:
        imports = "from hetfs_neo4j import HetFS"
        settings = [f"{name}={opening[name]!r}" for name in ("uri", "database") if name in opening]
        if "user" in opening:
            imports = f"import os\n\n{imports}"
            settings.append(f"auth=({opening['user']!r}, os.environ['NEO4J_PASSWORD'])")
        body = f"with HetFS.connect({', '.join(settings)}) as graph:\n    {query}"
    return f"{imports}\n\n{body}\nprint({shown})\n"


def as_command(call: Call, opening: Mapping[str, str]) -> str:
    """Return the `hetfs` command that makes the call, quoted for a POSIX shell.

    `opening` holds the flags that say where the graph is: `snapshot`, or any of `uri`, `user` and `database`.
    """
    arguments, options = list(call.arguments), dict(call.options)
    if len(arguments) > _PATHS_POSITION.get(call.method, len(arguments)):
        options = {PATHS.name: arguments.pop(), **options}
    if isinstance(arguments[0], Mapping):  # sources with the weights 1 and -1
        options[UNLIKE.name] = [node for node, weight in arguments[0].items() if weight < 0]
        arguments[0] = [node for node, weight in arguments[0].items() if weight > 0]

    declared = VERB_OPTIONS[call.method]
    flags = [word for name, value in options.items() for word in _flag_words(declared[name], value)]
    flags += [word for name, value in opening.items() for word in (f"--{name}", value)]
    positionals = [word for argument in arguments for word in _value_words(argument)]
    if any(word.startswith("-") for word in positionals):  # it would be taken for a flag
        return command_line(call.method, *flags, "--", *positionals) + "\n"
    return command_line(call.method, *positionals, *flags) + "\n"


def _flag_words(option: Option, value: Any) -> list[str]:
    """Return the command-line words that set an option to a value, such as `["-p", "MAM", "-p", "MDM=0.5"]`."""
    if isinstance(option, VectorOption):
        return [option.flag, ",".join(map(repr, value))]
    if not isinstance(option, SwitchOption):
        return [word for item in _value_words(value) for word in (option.short or option.flag, item)]
    if value != option.default:
        return [option.flag]
    return [option.opposite] if option.opposite else []  # said explicitly, since it overrides a profile


def _value_words(value: Any) -> list[str]:
    """Return a value as command-line words: none for None, one per item of a list, `NAME=NUMBER` for a mapping's."""
    if value is None:
        return []
    if isinstance(value, Mapping):
        return [f"{name}={number!r}".removesuffix(".0") for name, number in value.items()]
    if isinstance(value, list | tuple):
        return [str(item) for item in value]
    return [str(value)]
