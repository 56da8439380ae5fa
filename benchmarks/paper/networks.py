"""RGCN, HAN and HGT from PyTorch Geometric, for predicting genres: two layers of 64 (HAN has one), 8 heads."""

import numpy as np
import torch
from torch import nn
from torch_geometric.nn import HANConv, HGTConv, RGCNConv

from hetfs_neo4j.evaluation.classification import ClassTask

from .films import HEADS, HIDDEN, PEOPLE, Films, film_graph, train
from .magnn import Magnn


class Network(nn.Module):
    """The network called `name`. A film's features are its words, and a person's are the mean of their films'."""

    patience = 25

    def __init__(self, name: str, films: Films, classes: int) -> None:
        super().__init__()
        self.name, self.films, self.edges = name, films, {}
        for label, pairs in films.credits.items():
            kind = PEOPLE[label]
            self.edges[label, kind, "Movie"], self.edges["Movie", "rev_" + kind, label] = pairs, pairs.flip(0)
        self.inputs = nn.ModuleDict({label: nn.Linear(films.words.shape[1], HIDDEN) for label in films.sizes})
        self.dropout, self.output = nn.Dropout(0.5), nn.Linear(HIDDEN, classes)
        if name == "HAN":
            self.edges = {("Movie", by, "Movie"): (m.t() @ m).coalesce().indices() for by, m in films.means.items()}
            self.layers = nn.ModuleList([HANConv(HIDDEN, HIDDEN, (["Movie"], list(self.edges)), HEADS, dropout=0.6)])
        elif name == "HGT":
            self.layers = nn.ModuleList(
                HGTConv(HIDDEN, HIDDEN, (list(films.sizes), list(self.edges)), HEADS) for _ in range(2)
            )
        else:
            self.layers = nn.ModuleList(RGCNConv(HIDDEN, HIDDEN, len(self.edges)) for _ in range(2))
            first = dict(zip(films.sizes, np.cumsum([0, *films.sizes.values()]).tolist(), strict=False))
            self.stacked = torch.cat(
                [e + torch.tensor([[first[a]], [first[b]]]) for (a, _, b), e in self.edges.items()], 1
            )
            self.kinds = torch.cat([torch.full((e.shape[1],), number) for number, e in enumerate(self.edges.values())])

    def forward(self) -> torch.Tensor:
        """Return the logits of each class for every film."""
        films, state = self.films, {}
        for label in ["Movie"] if self.name == "HAN" else films.sizes:
            projected = films.words @ self.inputs[label].weight.t()
            state[label] = self.dropout(
                ((projected if label == "Movie" else films.means[label] @ projected) + self.inputs[label].bias).relu()
            )
        if self.name == "RGCN":
            stacked = torch.cat(list(state.values()))
            for layer in self.layers:
                stacked = self.dropout(layer(stacked, self.stacked, self.kinds).relu())
            return self.output(stacked[: len(state["Movie"])])
        for layer in self.layers:
            state = layer(state, self.edges)
        return self.output(self.dropout(state["Movie"]))


def predict_genres(name: str, task: ClassTask, seed: int) -> np.ndarray:
    """Train the named network, and return its class for each test film. A fifth of the voters stop the training."""
    torch.manual_seed(seed)
    (films, positions), count = film_graph(task.train), int(task.classes.max()) + 1
    network = Magnn(films, count) if name == "MAGNN" else Network(name, films, count)
    classes = np.full(films.sizes["Movie"], -1)
    classes[positions[task.voters]] = task.classes[task.voters]
    validation_films, train_films = np.split(positions[task.voters], [len(task.voters) // 5])
    train(network, classes, train_films, validation_films, network.patience)
    return network()[positions[task.test_nodes]].argmax(1).numpy()
