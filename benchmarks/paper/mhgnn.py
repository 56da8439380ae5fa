"""MHGNN (Li, Cai, Xu and Ji, Briefings in Bioinformatics, 2023), with two authors for a drug and its target.

A node attends to instances of each path, and the paths' vectors are joined. The pairs of a batch then form a graph of
their own, weighted by how alike they are, on which two graph convolutions tell the links.
"""

import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from hetfs_neo4j.evaluation.dataset import Dataset
from hetfs_neo4j.evaluation.link_prediction import LinkTask

from .baselines import path_matrices, random_walks

SIZE, HEADS, HIDDEN, INSTANCES, BATCH = 64, 8, 128, 10, 256
BATCHES = 2  # in a step
STEPS, RATE, DROPOUT = 1000, 0.005, 0.5


class Mhgnn(nn.Module):
    """The network: node vectors, attention over path instances, and two graph convolutions over pairs."""

    def __init__(self, data: Dataset, paths: Sequence[str], random: np.random.Generator) -> None:
        super().__init__()
        self.paths, self.random = [path_matrices(data, path)[1] for path in paths], random
        self.embedding = nn.Parameter(0.1 * torch.randn(len(data), SIZE))
        self.attention = nn.Parameter(0.1 * torch.randn(2, len(paths), 1, HEADS, SIZE // HEADS))
        self.first, self.second = nn.Linear(2 * len(paths) * SIZE, HIDDEN), nn.Linear(HIDDEN, 1)

    def encode(self, nodes: np.ndarray, instances: int = INSTANCES) -> torch.Tensor:
        """Return a vector per node, by attention over sampled instances of each path.

        An instance is encoded as the maximum over its nodes' vectors, so a short one can be padded with its first node.
        """
        starts, longest = nodes.repeat(instances), max(map(len, self.paths)) + 1
        walks = np.full((len(self.paths), len(starts), longest), -1)
        for path_walks, steps in zip(walks, self.paths, strict=True):
            path_walks[:, : len(steps) + 1] = random_walks(starts, steps, len(steps) + 1, self.random)
        walks = torch.tensor(np.where(walks < 0, walks[..., :1], walks))
        pooled = functional.embedding_bag(walks.flatten(0, 1), self.embedding, mode="max")
        pooled = pooled.view(len(self.paths), len(nodes), instances, HEADS, -1)
        centre = (self.embedding[nodes].view(len(nodes), HEADS, -1) * self.attention[0]).sum(3)
        scores = (pooled * self.attention[1].unsqueeze(1)).sum(4) + centre.unsqueeze(2)
        shares = functional.dropout(functional.leaky_relu(scores).softmax(2), DROPOUT, self.training)
        return functional.elu((shares.unsqueeze(4) * pooled).sum(2)).transpose(0, 1).flatten(1)

    def forward(self, pairs: torch.Tensor) -> torch.Tensor:
        """Return the log-odds of a link for batches of pairs, each pair being its two nodes' vectors side by side."""
        graph = (pairs @ pairs.mT).softmax(-1)
        return (graph @ self.second((graph @ self.first(pairs)).relu())).squeeze(-1)


def train(network: Mhgnn, task: LinkTask, random: np.random.Generator) -> None:
    """Train the network to tell each pair of the training graph from a random pair with the same source."""
    (a, b), targets = task.goal.linked_pairs(task.train).nonzero(), task.targets
    optimiser = torch.optim.Adam(network.parameters(), RATE, fused=True)
    truth = (torch.arange(BATCH) < BATCH // 2).float().expand(BATCHES, -1)
    for _ in range(STEPS):
        chosen = random.integers(len(a), size=(BATCHES, BATCH // 2))
        nodes = np.stack([a[chosen], b[chosen], random.choice(targets, chosen.shape)])
        source, linked, unlinked = network.train().encode(nodes.ravel()).unflatten(0, nodes.shape)
        pairs = torch.cat([torch.cat([source, linked], 2), torch.cat([source, unlinked], 2)], 1)
        loss = functional.binary_cross_entropy_with_logits(network(pairs), truth)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()


class PairScorer:
    """A scorer by a trained MHGNN. Its batches are drawn at random, so that the order of the pairs tells nothing."""

    @torch.no_grad()
    def __init__(self, network: Mhgnn, targets: np.ndarray, random: np.random.Generator) -> None:
        self._network, self._random = network.eval(), random
        self._vectors = torch.zeros(len(network.embedding), len(network.paths) * SIZE)
        for part in np.array_split(targets, math.ceil(len(targets) / BATCH)):
            self._vectors[part] = network.encode(part, 100)
        # Among pairs with one source, that source cancels out of the graph. So all rankings share these batches.
        batches = self._batches(targets)
        self._positions = np.zeros(len(network.embedding), int)
        self._positions[batches.ravel()] = np.arange(batches.size)
        vectors = self._vectors[torch.tensor(batches)]
        self._graph = (vectors @ vectors.mT).softmax(-1)
        self._of_source, of_target = network.first.weight.chunk(2, 1)
        self._mixed = self._graph @ functional.linear(vectors, of_target, network.first.bias)

    def _batches(self, items: np.ndarray) -> np.ndarray:
        """Shuffle the items into rows of `BATCH`, repeating some to fill the last row."""
        return np.resize(self._random.permutation(items), (math.ceil(len(items) / BATCH), BATCH))

    @torch.no_grad()
    def block(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Return the log-odds with a row per source and a column per target."""
        projected = self._vectors[sources] @ self._of_source.T
        scores = self._graph @ torch.cat([self._network.second((self._mixed + row).relu_()) for row in projected], 2)
        return scores.flatten(0, 1)[self._positions[targets]].T.double().contiguous().numpy()

    @torch.no_grad()
    def pairs(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return the log-odds of a link between `a[i]` and `b[i]` for each i."""
        scores = np.empty(len(a))
        for batch in self._batches(np.arange(len(a))):
            scores[batch] = self._network(torch.cat([self._vectors[a[batch]], self._vectors[b[batch]]], 1)).numpy()
        return scores


def mhgnn(task: LinkTask, paths: Sequence[str], seed: int) -> PairScorer:
    """Train MHGNN on a task's training graph, and return its scorer."""
    torch.manual_seed(seed)
    random = np.random.default_rng(seed)
    network = Mhgnn(task.train, paths, random)
    train(network, task, random)
    return PairScorer(network, task.targets, random)
