"""The options of `prepare`, as they are stored and merged."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from os import PathLike
from typing import Any, Literal, TypedDict

from ..errors import HetFSError, warn
from ..support.text import listed, quoted, unknown
from .checks import whole_number
from .schema import Key, keys_from_json
from .terms import OWN_TYPES
from .vector_source import DEFAULT_MODEL, VectorSource, merged_sources

Names = str | Iterable[str] | None


@dataclass(frozen=True)
class WeightSource:
    """The relationship property that gives a type's edge weights w: as it is ("value"), or as 1 / value ("rank")."""

    property: str
    kind: Literal["value", "rank"]

    def __str__(self) -> str:
        """Return the edge weight as a formula: the property's name, or "1 / name" for a rank."""
        return f"1 / {self.property}" if self.kind == "rank" else self.property


class PrepareOptions(TypedDict, total=False):
    """The keyword arguments of `prepare`."""

    weight: Names
    rank: Names
    key: Names
    name: Names
    labels: Names
    types: Names
    time: Names
    text: Names
    language: str | None
    stop_words: Names
    synonyms: Mapping[str, str] | None
    max_terms: int | None
    image: Names
    image_folder: str | PathLike[str] | None
    image_model: str | None
    embedding: Names
    embed: Names
    embed_model: str | PathLike[str] | None


@dataclass(frozen=True)
class Settings:
    """The checked options of `prepare`. Empty `labels` or `types` means all of them, and None means the default."""

    labels: tuple[str, ...] = ()
    types: tuple[str, ...] = ()
    weights: Mapping[str, WeightSource] = field(default_factory=dict)  # by relationship type
    keys: Mapping[str, Key] = field(default_factory=dict)  # by label
    names: Mapping[str, Key] = field(default_factory=dict)
    texts: tuple[tuple[str, str], ...] = ()  # label and property
    language: str | None = None
    stop_words: tuple[str, ...] = ()
    synonyms: Mapping[str, str] = field(default_factory=dict)
    max_terms: int | None = None
    images: tuple[tuple[str, str], ...] = ()
    image_folder: str | None = None
    image_model: str | None = None
    times: Mapping[str, str] = field(default_factory=dict)  # the property that holds a time, by label or by type
    vectors: Mapping[str, VectorSource] = field(default_factory=dict)  # by label
    embed_model: str | None = None  # of one call only: `merged` moves it into `vectors`

    @classmethod
    def of(cls, options: PrepareOptions) -> "Settings":
        """Check the keyword arguments of `prepare`, such as `rank="ACTED_IN.billing"`, and return them as settings."""
        for name in options:
            if name not in PrepareOptions.__annotations__:
                raise HetFSError(unknown("option", name, PrepareOptions.__annotations__))
        get: Any = options.get
        sources = [(kind, WeightSource(name, "value")) for kind, name in dotted("weight", get("weight"), "RATED.stars")]
        sources += [
            (kind, WeightSource(name, "rank")) for kind, name in dotted("rank", get("rank"), "ACTED_IN.billing")
        ]
        synonyms = {} if get("synonyms") is None else get("synonyms")
        max_terms = get("max_terms")
        folder = get("image_folder")
        folder = _text("image_folder", os.fspath(folder) if isinstance(folder, PathLike) else folder, "posters/")
        if not isinstance(synonyms, Mapping) or not all(_is_text(word) for pair in synonyms.items() for word in pair):
            raise HetFSError('synonyms maps each word to the one that replaces it, as in {"movie": "film"}.')
        return cls(
            labels=names("labels", get("labels")),
            types=names("types", get("types")),
            weights=one_weight_source_each(sources),
            keys=one_each("key", dotted("key", get("key"), "Movie.title")),
            names=one_each("name", dotted("name", get("name"), "Product.productName")),
            texts=tuple(dotted("text", get("text"), "Movie.plot")),
            language=_text("language", get("language"), "de"),
            stop_words=names("stop_words", get("stop_words")),
            synonyms=dict(synonyms),
            max_terms=None if max_terms is None else whole_number("max_terms", max_terms),
            images=tuple(dotted("image", get("image"), "Movie.poster")),
            image_folder=os.path.abspath(os.path.expanduser(folder)) if folder else None,
            image_model=_text("image_model", get("image_model"), "resnet18.a1_in1k"),
            times=one_property_each("time", dotted("time", get("time"), "RATED.timestamp or Order.orderDate")),
            vectors=_vector_sources(get("embedding"), get("embed")),
            embed_model=_model_name(get("embed_model")),
        )

    @property
    def chosen(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The labels and the relationship types that the graph is limited to. An empty tuple means all."""
        return self.labels, self.types

    @property
    def content(self) -> list[tuple[str, str]]:
        """The (label, property) pairs that hold texts or images, among the labels in use."""
        return [pair for pair in sorted({*self.texts, *self.images}) if not self.labels or pair[0] in self.labels]

    @property
    def vector_sources(self) -> dict[str, VectorSource]:
        """Where the vectors of each label come from, among the labels in use."""
        return {label: source for label, source in self.vectors.items() if not self.labels or label in self.labels}

    @property
    def searched_texts(self) -> dict[str, tuple[str, ...]]:
        """The properties that are named as texts or are embedded, by label, among the labels in use."""
        pairs = {*self.texts, *((label, name) for label, source in self.vectors.items() for name in source.texts)}
        labels = {label for label, _ in pairs if not self.labels or label in self.labels}
        return {label: tuple(sorted(name for owner, name in pairs if owner == label)) for label in sorted(labels)}

    @property
    def sources(self) -> dict[str, WeightSource]:
        """Return, by relationship type, the property that gives its edge weights, for HetFS's own types too."""
        return {**self.weights, **{kind: WeightSource(name, "value") for kind, name in OWN_TYPES.items()}}

    def merged(self, newer: "Settings") -> "Settings":
        """Return these settings with newer ones on top. Collections grow, but `labels` and `types` are replaced."""
        changes: dict[str, Any] = {}
        for item in fields(self):
            old, new = getattr(self, item.name), getattr(newer, item.name)
            if isinstance(new, Mapping):
                changes[item.name] = {**old, **new}
            elif isinstance(new, tuple) and item.name not in ("labels", "types"):
                changes[item.name] = tuple(dict.fromkeys(old + new))
            elif new not in (None, ()):
                changes[item.name] = new
        changes |= {"vectors": merged_sources(self.vectors, newer.vectors, newer.embed_model), "embed_model": None}
        return replace(self, **changes)

    def warn_of_unused(self, given: "Settings") -> None:
        """Warn of each option of one `prepare` call (`given`) that has no effect, such as a language with no text.

        `self` holds the stored settings with `given` merged in already.
        """
        text_options = {"stop_words": given.stop_words, "synonyms": given.synonyms}
        image_options = {"image_folder": given.image_folder, "image_model": given.image_model}
        for options, properties, needed in (
            ({"language": given.language}, self.texts or self.searched_texts, "text, as in --text Movie.plot"),
            (text_options, self.texts, "text, as in --text Movie.plot"),
            (image_options, self.images, "image, as in --image Movie.poster"),
            ({"max_terms": given.max_terms}, self.texts + self.images, "text or image, as in --text Movie.plot"),
        ):
            for option, value in options.items():
                if value and not properties:
                    warn(f"{option} has no effect until a property is named with {needed}.")
        by_label: dict[str, Mapping[str, Any]] = {
            "key": given.keys,
            "name": given.names,
            "text": dict(given.texts),
            "image": dict(given.images),
        }
        by_label["embed or embedding"] = given.vectors
        for option, labels in by_label.items():
            if self.labels and (outside := sorted(set(labels) - set(self.labels))):
                warn(f"{option} has no effect on {listed(outside)}, because labels chooses only {listed(self.labels)}.")
        if self.types and (outside := sorted(set(given.weights) - set(self.types))):
            warn(
                f"weight and rank have no effect on {listed(outside)}, because types chooses only {listed(self.types)}."
            )
        if self.labels and self.types and (outside := sorted(set(given.times) - {*self.labels, *self.types})):
            warn(f"time has no effect on {listed(outside)}, which labels and types leave out.")

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Settings":
        """Rebuild settings from what `to_json` returned. Entries that this release does not know are ignored."""
        values = {name: _tuples(value) for name, value in stored.items()}
        values["weights"] = {kind: WeightSource(**source) for kind, source in stored.get("weights", {}).items()}
        values["vectors"] = {
            label: VectorSource(**{item.name: _tuples(source[item.name]) for item in fields(VectorSource)})
            for label, source in stored.get("vectors", {}).items()
        }
        values |= {name: keys_from_json(stored.get(name, {})) for name in ("keys", "names")}
        return cls(**{item.name: values[item.name] for item in fields(cls) if item.name in values})


def _tuples(value: Any) -> Any:
    """Convert a list, and the lists inside it, to tuples. Any other value is returned as it is."""
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _is_text(value: object) -> bool:
    """Tell whether a value is a string with more in it than white space."""
    return isinstance(value, str) and bool(value.strip())


def _text(option: str, value: Any, example: str) -> str | None:
    """Return the value of an option that takes one text, after checking that it is a text or None."""
    if value is not None and not _is_text(value):
        raise HetFSError(f'{option} takes a text such as "{example}", not {quoted(value)}.')
    return None if value is None else str(value)


def _model_name(value: Any) -> str | None:
    """Return the value of `embed_model`: the absolute path if it names a folder, or else a name on the hub."""
    is_path = isinstance(value, PathLike)
    name = _text("embed_model", os.fspath(value) if is_path else value, DEFAULT_MODEL)
    if name is None or not (is_path or os.path.isdir(name) or os.path.isabs(name) or name.startswith((".", "~"))):
        return name
    folder = os.path.abspath(os.path.expanduser(name))
    if not os.path.isdir(folder):
        raise HetFSError(f"There is no folder {quoted(name)} for embed_model. Name the one that holds tokenizer.json.")
    return folder


def _vector_sources(embedding: Names, embed: Names) -> dict[str, VectorSource]:
    """Return the source of each label's vectors, from the values of the options `embedding` and `embed`."""
    own = [(label, VectorSource(embedding=name)) for label, name in dotted("embedding", embedding, "Paper.embedding")]
    texts = [(label, VectorSource(texts=(name,))) for label, name in dotted("embed", embed, "Paper.abstract")]
    return one_vector_source_each(own + texts)


def one_vector_source_each(pairs: Iterable[tuple[str, VectorSource]]) -> dict[str, VectorSource]:
    """Return (label, source) pairs as a dictionary. Join a label's texts, and refuse any other second source."""
    by_label: dict[str, VectorSource] = {}
    for label, source in pairs:
        first = by_label.setdefault(label, source)
        if first.embedding != source.embedding:
            raise HetFSError(
                f"{quoted(label)} can have only one vector per node. "
                "Name one property with embedding, or else its texts with embed."
            )
        by_label[label] = replace(first, texts=tuple(dict.fromkeys(first.texts + source.texts)))
    return by_label


def one_each(option: str, pairs: Iterable[tuple[str, Key]]) -> dict[str, Key]:
    """Turn (label, property) pairs into a dict, and refuse a label that was given two different properties.

    `option` is the name of the option that they came from, "key" or "name", for the error message.
    """
    by_label: dict[str, Key] = {}
    for label, key in pairs:
        if by_label.setdefault(label, key) != key:
            raise HetFSError(
                f"{option} was given twice for {quoted(label)}. Give it once; "
                f"several properties are joined by commas, as in {option}=Item.id,shop."
            )
    return by_label


def one_property_each(option: str, pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Turn an option's (label or type, property) pairs into a dict, and refuse two properties for one label or type."""
    by_owner: dict[str, str] = {}
    for owner, name in pairs:
        if by_owner.setdefault(owner, name) != name:
            raise HetFSError(
                f"{option} names both {quoted(by_owner[owner])} and {quoted(name)} for {quoted(owner)}. Keep one."
            )
    return by_owner


def one_weight_source_each(pairs: Iterable[tuple[str, WeightSource]]) -> dict[str, WeightSource]:
    """Return (relationship type, source) pairs as a dictionary, and refuse a type that has two different sources."""
    by_type: dict[str, WeightSource] = {}
    for kind, source in pairs:
        if by_type.setdefault(kind, source) != source:
            raise HetFSError(f"{quoted(kind)} was given two weight sources. Name one, as a weight or a rank.")
    return by_type


def names(option: str, given: Names) -> tuple[str, ...]:
    """Return an option's value, which is one name, several or None, as a tuple without repeats."""
    if given is None:
        return ()
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    items: list[Any] = list(given) if is_list else [given]
    for item in items:
        if not isinstance(item, str) or not item:
            raise HetFSError(f"{option} takes a name or a list of names, not {quoted(item)}.")
    return tuple(dict.fromkeys(items))


def dotted(option: str, given: Names, example: str) -> list[tuple[str, str]]:
    """Split each value of an option, written as `Label.property` or `TYPE.property`, into its two names.

    A label or type that holds a dot is written in backticks. An error names `option`, and shows `example`.
    """
    pairs = []
    for item in names(option, given):
        owner, _, name = item[1:].partition("`.") if item.startswith("`") else item.partition(".")
        if len(name) > 2 and name[0] == name[-1] == "`":
            name = name[1:-1]
        if not owner or not name:
            raise HetFSError(f"{option} {quoted(item)} needs two parts joined by a dot, as in {example}.")
        pairs.append((owner, name))
    return pairs
