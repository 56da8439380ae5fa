"""Where each label's vectors come from: a property of the user's, or texts that a model embeds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ..errors import HetFSError

DEFAULT_MODEL = "Xenova/all-MiniLM-L6-v2"


@dataclass(frozen=True)
class VectorSource:
    """The origin of one label's vectors. Exactly one of `embedding` and `texts` is set."""

    embedding: str | None = None  # the property that holds the user's own vectors
    texts: tuple[str, ...] = ()  # the properties that are joined into one text and embedded
    model: str | None = None  # a name on the Hugging Face hub, or a folder; None if the user's model is unknown
    fingerprint: str | None = None  # of the model's files; None until they have been read
    dimensions: int | None = None  # the length of the vectors at the last `prepare`

    @property
    def properties(self) -> tuple[str, ...]:
        """The user's properties that the vectors are read or computed from."""
        return (self.embedding,) if self.embedding else self.texts


def merged_sources(
    stored: Mapping[str, VectorSource], named: Mapping[str, VectorSource], model: str | None
) -> dict[str, VectorSource]:
    """Return the `stored` sources by label, with those that one call has `named` and its `model` merged in.

    Further texts of a label are added to its earlier ones, and any other source replaces the label's earlier one.
    `model` applies to the named labels, or to all if none is named. It is taken for the model of the user's own vectors
    only if none of those labels has texts to embed.
    """
    sources = dict(stored)
    for label, source in named.items():
        earlier = stored.get(label)
        if earlier and earlier.texts and source.texts:
            source = replace(source, texts=tuple(dict.fromkeys(earlier.texts + source.texts)), model=earlier.model)
        if source.texts and not source.model:
            models_in_use = (other.model for other in stored.values() if other.texts)
            source = replace(source, model=next(models_in_use, DEFAULT_MODEL))
        sources[label] = source
    if model and not sources:
        raise HetFSError("embed_model has nothing to embed. Name a text too, as in --embed Movie.plot.")
    if model:
        labels = list(named or sources)
        for label in [label for label in labels if sources[label].texts] or labels:
            sources[label] = replace(sources[label], model=model, fingerprint=None)
    return sources
