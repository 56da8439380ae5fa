"""Turns texts into vectors with a sentence-embedding model in the ONNX format. It needs the extra `embed`."""

import hashlib
import json
import os
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import HetFSError
from ..model.vector_source import DEFAULT_MODEL, VectorSource
from ..support.text import command_line, missing_extra, printable, quoted

__all__ = ["DEFAULT_MODEL", "Embedder", "embedder_for", "load_embedder"]

_NETWORK_FILES = ("onnx/model.onnx", "model.onnx")
_SETTINGS_FILES = ("1_Pooling/config.json", "sentence_bert_config.json", "config_sentence_transformers.json")
_MODEL_FILES = [*_NETWORK_FILES, *(f"{name}_data" for name in _NETWORK_FILES), "tokenizer.json", *_SETTINGS_FILES]
_DEFAULT_TOKENS = 256  # of a text, if the model's files name no limit
_TOKENS_PER_BATCH = 2048
_CHARACTERS_PER_TOKEN = 30  # a generous bound, by which a huge text is cut before it is tokenised


class Embedder:
    """A sentence-embedding model that maps texts to vectors of unit length. Threads may share it.

    `fingerprint` is a short hash of the model's files, and `dimensions` is the length of its vectors.
    """

    def __init__(self, folder: Path) -> None:
        """Load the network and the tokenizer from a folder, with the sentence-transformers settings if it has them."""
        import onnxruntime

        network = _network_file(folder)
        if network is None or not (folder / "tokenizer.json").is_file():
            raise FileNotFoundError("it needs the files tokenizer.json and onnx/model.onnx (or model.onnx)")
        pooling, limits, usage = (_read_json(folder / name) for name in _SETTINGS_FILES)
        self._uses_first_token = bool(pooling.get("pooling_mode_cls_token") or pooling.get("pooling_mode") == "cls")
        self._most_tokens = int(limits.get("max_seq_length") or _DEFAULT_TOKENS)
        prompts = usage.get("prompts") or {}
        self._query_prompt = prompts.get("query") or ""
        self._text_prompt = prompts.get("document") or prompts.get("passage") or ""
        self._tokenizer = _load_tokenizer(folder / "tokenizer.json", self._most_tokens)
        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")  # idle threads leave Neo4j the cores
        self._session = onnxruntime.InferenceSession(str(network), options, providers=["CPUExecutionProvider"])
        self.fingerprint = _hash_files(_model_files(folder))
        self.dimensions = len(self.embed_query("a"))

    def embed(self, texts: Sequence[str]) -> NDArray[np.float32]:
        """Return a matrix with the vector of each text. What exceeds the model's limit of tokens is left out."""
        tokens = [self._tokenize(self._text_prompt + text) for text in texts]
        vectors = np.empty((len(texts), self.dimensions), np.float32)
        waiting = sorted(range(len(texts)), key=lambda at: -len(tokens[at]))  # so that batches need little padding
        while waiting:
            size = max(1, _TOKENS_PER_BATCH // max(1, len(tokens[waiting[0]])))
            batch, waiting = waiting[:size], waiting[size:]
            vectors[batch] = self._run([tokens[at] for at in batch])
        return vectors

    def embed_query(self, text: str) -> list[float]:
        """Return the vector of a question, for comparing with the vectors of `embed`."""
        vector: list[float] = self._run([self._tokenize(self._query_prompt + text)])[0].tolist()
        return vector

    def _tokenize(self, text: str) -> list[int]:
        """Return the token ids of a text's beginning, up to the model's limit."""
        text = text[: _CHARACTERS_PER_TOKEN * self._most_tokens].encode(errors="replace").decode()  # no lone surrogates
        return list(self._tokenizer.encode(text).ids)

    def _run(self, tokens: list[list[int]]) -> NDArray[np.float32]:
        """Run the network on a batch of tokenised texts, and pool its output into one unit vector per text."""
        lengths = np.array([len(row) for row in tokens])
        mask = np.arange(lengths.max()) < lengths[:, None]
        ids = np.zeros(mask.shape, np.int64)
        ids[mask] = np.concatenate(tokens)
        inputs = {"input_ids": ids, "attention_mask": mask.astype(np.int64), "token_type_ids": np.zeros_like(ids)}
        inputs["position_ids"] = np.tile(np.arange(lengths.max(), dtype=np.int64), (len(ids), 1))
        outputs = [output.name for output in self._session.get_outputs()]
        output = "sentence_embedding" if "sentence_embedding" in outputs else outputs[0]
        (states,) = self._session.run([output], {item.name: inputs[item.name] for item in self._session.get_inputs()})
        if states.ndim == 3:  # a vector per token
            states = states[:, 0] if self._uses_first_token else np.einsum("btd,bt->bd", states, mask)
        return np.asarray(states / np.linalg.norm(states, axis=1, keepdims=True), np.float32)


def load_embedder(model: str) -> Embedder:
    """Return the embedder for a folder or a name on the Hugging Face hub. It is downloaded and loaded only once."""
    files = _model_files(Path(model)) if os.path.isabs(model) else []
    return _load(model, tuple(file.stat().st_mtime_ns for file in files))


def embedder_for(source: VectorSource) -> Embedder:
    """Return the embedder that made a label's vectors. It is an error if the model's files have changed since."""
    assert source.model is not None
    embedder = load_embedder(source.model)
    if embedder.fingerprint != source.fingerprint:
        raise HetFSError(
            f"The files of the model {quoted(source.model)} differ from those that made the stored vectors, so their "
            "vectors cannot be compared. To use the new files, run: "
            + printable(command_line("prepare", "--embed-model", source.model))
        )
    return embedder


@lru_cache(maxsize=4)
def _load(model: str, changed_at: tuple[int, ...]) -> Embedder:
    """Load a model, or raise an error that says why that failed. `changed_at` makes the cache miss for new files."""
    try:
        return Embedder(Path(model) if os.path.isabs(model) else _download(model))
    except ImportError:
        raise HetFSError(missing_extra("Embedding texts needs ONNX Runtime", "embed")) from None
    except Exception as error:  # an unknown name, a damaged file, or any way in which a download can fail
        reason = printable(str(error).strip().partition("\n")[0].rstrip("."))
        raise HetFSError(
            f"Cannot load the embedding model {quoted(model)}: {reason}. embed_model takes a folder, or the name of a "
            f"model on the Hugging Face hub that has an ONNX export, such as {DEFAULT_MODEL}."
        ) from error


def _download(model: str) -> Path:
    """Return the folder with a hub model's files. The hub is only asked if its local cache lacks them."""
    from huggingface_hub import snapshot_download

    with suppress(OSError):
        folder = Path(snapshot_download(model, allow_patterns=_MODEL_FILES, local_files_only=True))
        if _network_file(folder) and (folder / "tokenizer.json").is_file():
            return folder
    return Path(snapshot_download(model, allow_patterns=_MODEL_FILES))


def _load_tokenizer(file: Path, most_tokens: int) -> Any:
    """Load a tokenizer that pads nothing and cuts texts at `most_tokens`, in any release of the tokenizers library."""
    from tokenizers import Tokenizer

    truncation = {"direction": "Right", "max_length": most_tokens, "strategy": "LongestFirst", "stride": 0}
    tokenizer = Tokenizer.from_str(json.dumps(_read_json(file) | {"padding": None, "truncation": truncation}))
    return tokenizer.compile() if hasattr(tokenizer, "compile") else tokenizer  # needed from release 1.0 on


def _model_files(folder: Path) -> list[Path]:
    """Return those files of a model's folder on which its vectors depend."""
    return [folder / name for name in _MODEL_FILES if (folder / name).is_file()]


def _network_file(folder: Path) -> Path | None:
    """Return the ONNX file in a model's folder, or None if it has none."""
    return next((folder / name for name in _NETWORK_FILES if (folder / name).is_file()), None)


def _read_json(file: Path) -> dict[str, Any]:
    """Return the settings in a JSON file, or no settings if the file does not exist."""
    return dict(json.loads(file.read_bytes())) if file.is_file() else {}


def _hash_files(files: Sequence[Path]) -> str:
    """Return eight hexadecimal digits that identify the contents of the files."""
    digest = hashlib.sha256()
    for file in files:
        with open(file, "rb") as stream:
            digest.update(hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()[:8]
