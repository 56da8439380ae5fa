"""The nearest neighbours of 100,000 vectors of 384 numbers: recall, memory, and time against an exact search."""

import json
import math
import re
import shutil
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from hetfs_neo4j.content.embedding import DEFAULT_MODEL, load_embedder
from hetfs_neo4j.content.nearest import Matrix, cosines, nearest_neighbours
from hetfs_neo4j.model.terms import NEIGHBOURS

from .common import SEED, data, duration

SIZE = 100_000
_SAMPLE = 2000
_TEXTS_PER_FILE = 10_000


def real_texts() -> list[str]:
    """Return `SIZE` distinct texts: titles of papers and films, sentences about films, and names of artists."""
    lines = [line for file in sorted(data("aminer").iterdir()) for line in file.read_text("utf-8").splitlines()]
    texts = [line[2:] for line in lines if line.startswith("#*")]
    films = [film for file in sorted(data("wikipedia-movies").iterdir()) for film in json.loads(file.read_bytes())]
    texts += [film["title"] for film in films]
    texts += [sentence for film in films for sentence in re.split(r"(?<=[a-z]\.) ", film.get("extract", ""))]
    texts += [line.split("\t")[1] for line in (data("lastfm") / "artists.dat").read_text("utf-8").splitlines()[1:]]
    return list(dict.fromkeys(filter(None, map(str.strip, texts))))[:SIZE]


def real_vectors() -> Matrix:
    """Return the texts' vectors in a seeded random order. They take minutes, so a temporary folder keeps them.

    They come from the 8-bit export of the default model, which is twice as fast.
    """
    from huggingface_hub import hf_hub_download

    folder = Path(tempfile.gettempdir()) / "hetfs-benchmark-vectors"
    folder.mkdir(exist_ok=True)
    for name, remote_name in (("model.onnx", "onnx/model_quantized.onnx"), ("tokenizer.json", "tokenizer.json")):
        if not (folder / name).exists():
            shutil.copy(hf_hub_download(DEFAULT_MODEL, remote_name), folder / name)
    texts, parts = real_texts(), []
    for start in range(0, len(texts), _TEXTS_PER_FILE):
        file = folder / f"{start}.npy"
        if not file.exists():
            np.save(file, load_embedder(str(folder)).embed(texts[start : start + _TEXTS_PER_FILE]))
        parts.append(np.load(file))
    return np.random.default_rng(SEED).permutation(np.concatenate(parts))


def random_vectors(size: int) -> Matrix:
    """Return vectors with independent normal entries, which have no structure that any index could use."""
    vectors = np.random.default_rng(SEED).standard_normal((size, 384), np.float32)
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def exact_search(vectors: Matrix, sample: np.ndarray) -> Matrix:
    """Return the cosine of each sampled vector with the last of its exact neighbours, by brute force in NumPy."""
    parts = []
    for rows in np.array_split(sample, math.ceil(len(sample) / 250)):
        scores = vectors[rows] @ vectors.T
        scores[np.arange(len(rows)), rows] = -1
        parts.append(np.partition(scores, -NEIGHBOURS, axis=1)[:, -NEIGHBOURS])
    return np.concatenate(parts)


def measure(name: str, vectors: Matrix) -> float:
    """Print a row of figures for the search of all neighbours, and return its seconds.

    The recall is that of a random sample, which is not the one that the search sets itself by. The time of the exact
    search is scaled up from that sample.
    """
    tracemalloc.start()
    began = time.perf_counter()
    found = nearest_neighbours(vectors)
    seconds = time.perf_counter() - began
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    sample = np.random.default_rng(SEED + 1).choice(len(vectors), _SAMPLE, replace=False)
    began = time.perf_counter()
    last_exact = exact_search(vectors, sample)
    exact_seconds = (time.perf_counter() - began) * len(vectors) / _SAMPLE
    scores = cosines(vectors, np.repeat(sample, NEIGHBOURS), found[sample].ravel()).reshape(-1, NEIGHBOURS)
    recall = np.mean((scores >= last_exact[:, None] - 1e-6) & (found[sample] >= 0))
    times = f"{duration(seconds)} | {duration(exact_seconds)}"
    print(f"| {name} | {len(vectors):,} | {recall:.1%} | {times} | {peak_bytes / 1e6:.0f} MB |", flush=True)
    return seconds


def run() -> None:
    """Measure on real vectors and on random ones at several sizes, and print how the time grows with the size."""
    real = real_vectors()
    nearest_neighbours(real[:100])  # compiles its Numba function
    print("| vectors | number | recall | time | exact search | peak memory |\n|---|--:|--:|--:|--:|--:|")
    exponents = {}
    for name, vectors, sizes in (
        ("real", real, [SIZE // 4, SIZE // 2, SIZE]),
        ("random", random_vectors(SIZE // 2), [SIZE // 4, SIZE // 2]),
    ):
        times = [measure(name, vectors[:size]) for size in sizes]
        exponents[name] = math.log(times[-1] / times[0], sizes[-1] / sizes[0])
    for name, exponent in exponents.items():
        print(f"On {name} vectors, time grows with the number to the power {exponent:.2f}.")
