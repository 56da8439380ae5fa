"""HetGNN (Zhang, Song, Huang, Swami and Chawla, KDD 2019) for authors, papers and venues. It sees no label.

The set has no text, so a node's contents are its DeepWalk vector and the mean of its neighbours' of each label.
"""

from itertools import combinations_with_replacement

import numpy as np
import torch
from scipy import sparse
from torch import nn
from torch.nn import functional

from hetfs_neo4j.evaluation.dataset import Dataset

from .baselines import LENGTH, WALKS, Embedding, deepwalk, random_walks

NEIGHBOURS = {"Author": 10, "Paper": 10, "Venue": 3}
SIZE, RESTART, VISITS, WINDOW = 128, 0.5, 300, 5
PAIRS, NEGATIVES = 32, 32  # in a step: for each two labels, and of each label
STEPS, RATE = 300, 0.01  # a short run, which suits two cores


def _most_visited(links: sparse.csr_array, labels: np.ndarray, random: np.random.Generator) -> list[np.ndarray]:
    """Sample each node's neighbours of each label: those that a random walk with restart visits most often.

    The result has an array per label, with a row per node. Where a node has too few, they are repeated.
    """
    starts = here = np.flatnonzero(np.diff(links.indptr))
    visited = []
    for _ in range(VISITS):
        visited.append(links.indices[random.integers(links.indptr[here], links.indptr[here + 1])])
        here = np.where(random.random(len(here)) < RESTART, starts, visited[-1])
    start, end = np.tile(starts, VISITS), np.concatenate(visited)
    visits = sparse.csr_array((start != end, (start, end)), links.shape, dtype=np.int32)
    visits.eliminate_zeros()
    neighbours = []
    for label, count in enumerate(NEIGHBOURS.values()):
        selected = visits[:, labels == label]
        counts = np.diff(selected.indptr)
        order = np.lexsort((random.random(selected.nnz), -selected.data, np.repeat(np.arange(len(counts)), counts)))
        ranked, present = np.flatnonzero(labels == label)[selected.indices[order]], np.flatnonzero(counts)
        neighbours.append(np.repeat(np.arange(len(counts))[:, np.newaxis], count, 1))  # itself, where it meets none
        neighbours[-1][present] = ranked[
            selected.indptr[present, np.newaxis] + np.arange(count) % counts[present, np.newaxis]
        ]
    return neighbours


class _MeanLstm(nn.LSTM):
    """A bidirectional LSTM that sums a sequence up as the mean of its states."""

    def __init__(self, inputs: int) -> None:
        super().__init__(inputs, SIZE // 2, batch_first=True, bidirectional=True)

    def forward(self, sequences: torch.Tensor) -> torch.Tensor:
        """Return the mean LSTM state of each sequence."""
        return super().forward(sequences)[0].mean(1)


class HetGnn(nn.Module):
    """The network, which mixes a node's contents and its sampled neighbours of each label by attention."""

    def __init__(self, data: Dataset, walk_vectors: np.ndarray, random: np.random.Generator) -> None:
        super().__init__()
        self.links, members = data.links(), [data.graph.has_any_label([label]) for label in NEIGHBOURS]
        self.labels = np.argmax(members, axis=0)
        self.neighbours = _most_visited(self.links, self.labels, random)
        steps = [self.links[:, selected] for selected in members]
        means = [
            step @ walk_vectors[selected] / np.maximum(step.sum(axis=1), 1)[:, np.newaxis]
            for step, selected in zip(steps, members, strict=True)
        ]
        self.contents = []  # for each label; without the labels that it has no link to
        for selected in members:
            parts = [walk_vectors, *(mean for mean in means if mean[selected].any())]
            self.contents.append(torch.tensor(np.stack(parts, 1), dtype=torch.float32))
        self.of_contents = nn.ModuleList(_MeanLstm(walk_vectors.shape[1]) for _ in NEIGHBOURS)
        self.of_neighbours = nn.ModuleList(_MeanLstm(SIZE) for _ in NEIGHBOURS)
        self.attention = nn.Parameter(torch.zeros(len(NEIGHBOURS), 2, SIZE))

    def forward(self, nodes: np.ndarray) -> torch.Tensor:
        """Return the vector of each of the nodes."""
        near = [rows[nodes] for rows in self.neighbours]
        needed = np.unique(np.column_stack([nodes, *near]))
        by_label = [needed[self.labels[needed] == label] for label in range(len(NEIGHBOURS))]
        positions = torch.zeros(len(self.labels), dtype=torch.long)
        positions[np.concatenate(by_label)] = torch.arange(len(needed))
        encoded = torch.cat(
            [
                read(selected[present])
                for read, selected, present in zip(self.of_contents, self.contents, by_label, strict=True)
            ]
        )
        centre = functional.embedding(positions[nodes], encoded)
        groups = [
            read(functional.embedding(positions[rows], encoded))
            for read, rows in zip(self.of_neighbours, near, strict=True)
        ]
        views, attention = torch.stack([centre, *groups], 1), self.attention[self.labels[nodes]]
        scores = (views * attention[:, :1]).sum(2) + (centre * attention[:, 1]).sum(1, keepdim=True)
        return (functional.leaky_relu(scores).softmax(1).unsqueeze(2) * views).sum(1)

    def vectors(self) -> np.ndarray:
        """Return a vector per node: the network's for the authors with a paper, and zeros for all others."""
        authors = np.flatnonzero((self.labels == 0) & (np.diff(self.links.indptr) > 0))
        vectors = np.zeros((len(self.labels), SIZE), np.float32)
        with torch.no_grad():
            for part in np.array_split(authors, 8):
                vectors[part] = self(part).numpy()
        return vectors


def train(network: HetGnn, random: np.random.Generator) -> None:
    """Train the network to tell pairs that are close in random walks from random pairs with the same labels."""
    active, labels = np.flatnonzero(np.diff(network.links.indptr)), network.labels
    walks = random_walks(np.tile(active, WALKS), [network.links], LENGTH, random)
    offsets = random.integers(LENGTH - WINDOW, size=(len(walks), 4))
    ends = [
        np.take_along_axis(walks, p, 1).ravel()
        for p in (offsets, offsets + random.integers(1, WINDOW + 1, offsets.shape))
    ]
    near = np.column_stack(ends)[ends[0] != ends[1]]
    near = np.take_along_axis(near, np.argsort(labels[near]), 1)
    kinds = np.array(list(combinations_with_replacement(range(len(NEIGHBOURS)), 2)))
    pools = [near[(labels[near] == kind).all(1)] for kind in kinds]
    members = [active[labels[active] == label] for label in range(len(NEIGHBOURS))]
    optimiser = torch.optim.Adam(network.parameters(), RATE)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1, 0, STEPS)
    for _ in range(STEPS):
        pairs = np.array([random.choice(pool, PAIRS) for pool in pools])
        noise = np.array([random.choice(nodes, NEGATIVES) for nodes in members])
        nodes, positions = np.unique(np.append(pairs, noise), return_inverse=True)
        paired, others = network(nodes)[positions].split([pairs.size, noise.size])
        (a, b), others = paired.view(*pairs.shape, SIZE).unbind(2), others.view(*noise.shape, SIZE)
        negative_scores = torch.cat([a @ others[kinds[:, 1]].mT, b @ others[kinds[:, 0]].mT])
        loss = functional.softplus(-(a * b).sum(2)).mean() + functional.softplus(negative_scores).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()


def hetgnn(data: Dataset, seed: int) -> Embedding:
    """Train HetGNN on a data set, and return a scorer by the cosine of its vectors."""
    torch.manual_seed(seed)
    random = np.random.default_rng(seed)
    network = HetGnn(data, deepwalk(data, seed).vectors, random)
    train(network, random)
    return Embedding(network.vectors())
