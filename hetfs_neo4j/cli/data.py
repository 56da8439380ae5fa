"""The commands that write and remove weights."""

import os
import signal
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option, Typer

from ..errors import HetFSError
from ..support.text import quoted
from .flags import DatabaseFlags, with_flag_groups

app = Typer()
Repeatable = list[str] | None  # the values of a flag that may be given several times
_WORD_FILE_SUFFIXES = (".txt", ".csv", ".tsv", ".lst", ".list", ".dat", ".dic", ".stop", ".words", ".md", ".gz")


@dataclass
class PrepareFlags:
    """The flags of `hetfs prepare`."""

    weight: Annotated[Repeatable, Option(help="A property that weighs edges, as RATED.stars. Repeatable.")] = None
    rank: Annotated[Repeatable, Option(help="A property that ranks edges, as ACTED_IN.billing. Repeatable.")] = None
    key: Annotated[Repeatable, Option(help="What identifies nodes, as Movie.title or Item.id,shop. Repeatable.")] = None
    name: Annotated[Repeatable, Option(help="What nodes are called, as Product.productName. Default: inferred.")] = None
    labels: Annotated[Repeatable, Option(help="Use only these labels. Repeatable, or joined by commas.")] = None
    types: Annotated[Repeatable, Option(help="Use only these relationship types. Likewise.")] = None
    time: Annotated[
        Repeatable, Option(help="When a link was made, as RATED.timestamp or Order.orderDate. Repeatable.")
    ] = None
    text: Annotated[Repeatable, Option(help="A property that holds text, as Movie.plot. Repeatable.")] = None
    language: Annotated[str | None, Option(help="The texts' language, as de or german. Default: en.")] = None
    stop_words: Annotated[Repeatable, Option(help="Words to ignore: joined by commas, or a file with one a line.")] = (
        None
    )
    synonyms: Annotated[Repeatable, Option(help="Words to replace, as movie=film: likewise.")] = None
    max_terms: Annotated[int | None, Option(help="Terms kept per node and property. Default: 50.")] = None
    image: Annotated[Repeatable, Option(help="A property that holds an image's path, as Movie.poster.")] = None
    image_folder: Annotated[str | None, Option(help="The folder that holds the images.")] = None
    image_model: Annotated[str | None, Option(help="A timm model. Default: resnet18.a1_in1k.")] = None
    embedding: Annotated[Repeatable, Option(help="A property that holds your vectors, as Paper.embedding.")] = None
    embed: Annotated[Repeatable, Option(help="A text to compute vectors from, as Paper.abstract. Repeatable.")] = None
    embed_model: Annotated[
        str | None, Option(help="An ONNX model on the Hugging Face hub, or a folder. Default: Xenova/all-MiniLM-L6-v2.")
    ] = None

    def arguments(self) -> dict[str, Any]:
        """Return the flags as keyword arguments of `HetFS.prepare`, with lists split and word files read."""
        synonyms: dict[str, str] = {}
        for pair in _read_words(self.synonyms):
            word, _, other = pair.partition("=")
            if not word.strip() or not other.strip() or "=" in other:
                raise HetFSError(f"The synonym {quoted(pair)} needs two words and an equals sign, as in movie=film.")
            if synonyms.setdefault(word.strip(), other.strip()) != other.strip():
                raise HetFSError(f"--synonyms replaces {quoted(word.strip())} by two different words. Keep one.")
        lists = {
            "labels": _split_names(self.labels),
            "types": _split_names(self.types),
            "stop_words": _read_words(self.stop_words),
        }
        return vars(self) | lists | {"synonyms": synonyms}


@app.command()
@with_flag_groups
def prepare(
    flags: PrepareFlags,
    database: DatabaseFlags,
    reset: Annotated[bool, Option("--reset", help="Forget the stored settings first.")] = False,
) -> None:
    """Compute the weights and store them in the database.

    Example: hetfs prepare --rank ACTED_IN.billing --text Movie.plot
    """
    arguments = flags.arguments()
    with database.connect() as graph:
        print(graph.prepare(reset=reset, **arguments))


@app.command()
@with_flag_groups
def refresh(
    database: DatabaseFlags,
    watch: Annotated[bool, Option("--watch", help="Keep refreshing after every commit, until stopped.")] = False,
) -> None:
    """Bring the weights up to date after the graph has changed.

    Example: hetfs refresh --watch
    """
    with database.connect() as graph:
        if not watch:
            print(graph.refresh())
            return
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            graph.refresh(watch=lambda summary: print(time.strftime("%Y-%m-%d %H:%M:%S"), summary, flush=True))


@app.command()
@with_flag_groups
def clean(database: DatabaseFlags) -> None:
    """Remove all that HetFS stored. Your own data stays.

    Example: hetfs clean --uri bolt://localhost
    """
    with database.connect() as graph:
        print(graph.clean())


def _read_words(items: Repeatable) -> list[str]:
    """Return the entries of a repeatable flag, each of whose values is a comma-separated list or a file of lines."""
    from ..loading.readers.decoding import open_text

    words: list[str] = []
    for item in items or ():
        if _names_a_file(item):
            with open_text(Path(item)) as file:
                words += [line for line in file.read().splitlines() if not line.startswith("#")]
        else:
            words += item.split(",")
    return [word.strip() for word in words if word.strip()]


def _names_a_file(value: str) -> bool:
    """Tell whether a value of --stop-words or --synonyms is a file's path, and not a list of words.

    A path that leads nowhere counts too, so that a mistyped file name is an error and does not become a word.
    """
    if os.path.isfile(value):
        return True
    if "," in value or "=" in value:
        return False
    folder = os.path.dirname(value)
    in_a_folder = bool(folder) and (os.path.isdir(folder) or os.path.isabs(folder) or folder.startswith((".", "~")))
    return in_a_folder or value.lower().endswith(_WORD_FILE_SUFFIXES)


def _split_names(items: Repeatable) -> list[str]:
    """Split each value of a repeatable flag at its commas. A value in backticks is one name, commas and all."""
    names: list[str] = []
    for item in items or ():
        in_backticks = len(item) > 2 and item[0] == item[-1] == "`"
        names += [item[1:-1]] if in_backticks else item.split(",")
    return [name.strip() for name in names]
