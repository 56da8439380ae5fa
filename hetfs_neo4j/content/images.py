"""Turns images into visual terms: the features of a pretrained network in which an image exceeds the average."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ..errors import HetFSError, warn
from ..model.settings import Settings
from ..support.progress import track
from ..support.text import counted, missing_extra, printable, quoted
from .vectors import tfidf

DEFAULT_MODEL = "resnet18.a1_in1k"
_BATCH = 16


def image_vectors(title: str, paths: Sequence[object], settings: Settings) -> tuple[sparse.csr_array, list[str]]:
    """Return a tf-idf matrix with a row per image and a column per visual term, and the terms' names.

    A visual term is one feature of a pretrained network. `title` names the image property in messages. An image that
    cannot be read gets an empty row and a warning.
    """
    folder = Path(settings.image_folder or "")
    if not settings.image_folder or not folder.is_dir():
        where = f"There is no folder {quoted(folder)}" if settings.image_folder else "Images need a folder"
        raise HetFSError(f"{where}. Name the one that holds those of {printable(title)} with --image-folder.")
    network = _FeatureExtractor(settings.image_model or DEFAULT_MODEL)
    named = [(position, path) for position, path in enumerate(paths) if path != ""]
    rows, features, faults = [], [], []
    with track(f"Looking at the images of {title}", len(named)) as advance:
        for start in range(0, len(named), _BATCH):
            batch = []
            for position, path in named[start : start + _BATCH]:
                try:
                    batch.append(network.read(_image_file(folder, path)))
                    rows.append(position)
                except Exception as error:  # Pillow's decoders raise many kinds
                    faults.append(
                        f"{quoted(path)} ({printable(getattr(error, 'strerror', None) or _failure_reason(error))})"
                    )
                advance(1)
            features += network.features(batch) if batch else []
    if faults:
        warn(f"{counted(len(faults), 'image')} of {printable(title)} could not be used: {'; '.join(faults[:3])}.")
    if not rows:
        return sparse.csr_array((len(paths), 0)), []
    activations = np.array(features, float)
    # Rounding keeps the last bits, which depend on how images were batched, from deciding which terms exist.
    above = sparse.coo_array(np.maximum(activations - activations.mean(axis=0), 0).round(4))
    counts = sparse.csr_array(
        (above.data, (np.array(rows)[above.row], above.col)), shape=(len(paths), activations.shape[1])
    )
    return tfidf(counts), [f"visual:{position}" for position in range(activations.shape[1])]


class _UnusableImage(Exception):
    """A property's value does not name an image file that may be opened."""


def _failure_reason(error: Exception) -> str:
    """Return a few words on why an image could not be used."""
    return str(error) if isinstance(error, _UnusableImage) else "not a readable image"


def _image_file(folder: Path, path: object) -> Path:
    """Resolve an image's path within the folder, and refuse one that is missing or leads outside the folder."""
    if not isinstance(path, str):
        raise _UnusableImage("not a path")
    file = (folder / path).resolve()
    if not file.is_relative_to(folder.resolve()):
        raise _UnusableImage("outside the folder")
    if not file.is_file():
        raise _UnusableImage("no such file")
    return file


class _FeatureExtractor:
    """A pretrained timm network without its classifier, which maps images to feature vectors."""

    def __init__(self, name: str) -> None:
        """Load the pretrained timm model of this name, or raise HetFSError if that is not possible."""
        try:
            import timm
        except ImportError:
            raise HetFSError(missing_extra("Images need timm", "images")) from None
        try:
            self._model = timm.create_model(name, pretrained=True, num_classes=0).eval()
        except Exception as error:  # an unknown name, or any way in which a download can fail
            reason = printable(str(error).partition("\n")[0])
            raise HetFSError(
                f"Cannot load the image model {quoted(name)}: {reason}. Check its name, and that it can be downloaded."
            ) from error
        self._transform = timm.data.create_transform(**timm.data.resolve_model_data_config(self._model))

    def read(self, file: Path) -> Any:
        """Load an image file as the tensor that the network expects."""
        from PIL import Image, ImageOps

        with Image.open(file) as image:
            return self._transform(ImageOps.exif_transpose(image).convert("RGB"))

    def features(self, batch: list[Any]) -> list[Any]:
        """Return the network's feature vector for each image tensor of a batch."""
        import torch

        with torch.inference_mode():
            return list(self._model(torch.stack(batch)).numpy())
