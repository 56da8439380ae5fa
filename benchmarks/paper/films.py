"""The input and the training loop of the neural networks that predict genres."""

from collections.abc import Mapping
from copy import deepcopy

import numpy as np
import torch
from torch import nn

from hetfs_neo4j.evaluation.dataset import Dataset
from hetfs_neo4j.model.terms import HAS_TERM

HIDDEN, HEADS, EPOCHS = 64, 8, 100
PEOPLE = {"Actor": "ACTED_IN", "Director": "DIRECTED"}


class Films:
    """The input of a network: each film's words, and its actors and directors.

    The nodes of each label are numbered from 0. Each tensor in `credits` has a row of people above a row of their
    films.
    """

    def __init__(self, words: torch.Tensor, credits: Mapping[str, torch.Tensor]) -> None:
        self.words, self.credits = words.to_sparse(), credits
        self.sizes = {"Movie": len(words)} | {label: int(pairs[0].max()) + 1 for label, pairs in credits.items()}
        self.means = {  # over each person's films
            label: torch.sparse_coo_tensor(
                pairs, 1 / torch.bincount(pairs[0])[pairs[0]], (self.sizes[label], len(words))
            ).coalesce()
            for label, pairs in credits.items()
        }


def film_graph(data: Dataset) -> tuple[Films, np.ndarray]:
    """Convert a data set to `Films`, with its terms as words. Also return each node's number within its label."""
    graph = data.with_terms().graph
    positions = np.zeros(len(graph), int)
    for nodes in (graph.has_any_label([label]) for label in ("Movie", *PEOPLE)):
        positions[nodes] = np.arange(nodes.sum())
    terms = graph.relations[HAS_TERM]
    words = torch.zeros(int(graph.has_any_label(["Movie"]).sum()), int(terms.end.max() - terms.end.min()) + 1)
    words[positions[terms.start], terms.end - terms.end.min()] = 1
    credits = {label: graph.relations[kind] for label, kind in PEOPLE.items()}
    return Films(words, {label: torch.tensor(positions[[c.start, c.end]]) for label, c in credits.items()}), positions


def train(
    network: nn.Module, classes: np.ndarray, train_films: np.ndarray, validation_films: np.ndarray, patience: int
) -> None:
    """Train a network with early stopping, and leave it as it was at the epoch of the least validation loss."""
    optimiser = torch.optim.Adam(network.parameters(), lr=0.005, weight_decay=0.001)

    def loss(films: np.ndarray) -> torch.Tensor:
        """Return the cross-entropy of the network's predictions for some films."""
        return nn.functional.cross_entropy(network()[films], torch.tensor(classes[films]))

    least_loss, best_epoch, best = np.inf, 0, {}
    for epoch in range(EPOCHS):
        optimiser.zero_grad()
        network.train()
        loss(train_films).backward()
        optimiser.step()
        network.eval()
        with torch.no_grad():
            validation_loss = float(loss(validation_films))
        if validation_loss < least_loss:
            least_loss, best_epoch, best = validation_loss, epoch, deepcopy(network.state_dict())
        if epoch - best_epoch >= patience:
            break
    network.load_state_dict(best)
    network.requires_grad_(False)
