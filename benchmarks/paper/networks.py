"""RGCN, HAN and HGT from PyTorch Geometric: two layers of 64 (HAN one), 8 heads, Adam, and early stopping."""

import numpy as np
import torch
from torch import nn
from torch_geometric.nn import HANConv, HGTConv, RGCNConv

from hetfs_neo4j.evaluation.classes import ClassTask
from hetfs_neo4j.model.terms import HAS_TERM

HIDDEN, HEADS, EPOCHS, PATIENCE = 64, 8, 100, 25
_PEOPLE = {"Actor": "ACTED_IN", "Director": "DIRECTED"}


class Films:
    """Films, actors and directors. A film's features are its terms, and a person's the mean of their films'."""

    def __init__(self, task: ClassTask) -> None:
        graph = task.train.with_terms().graph
        size, self.edges = len(graph), {}
        self.nodes = {label: np.flatnonzero(graph.having([label])) for label in ("Movie", *_PEOPLE)}
        self.place = np.zeros(size, int)
        for nodes in self.nodes.values():
            self.place[nodes] = np.arange(len(nodes))
        terms = graph.relations[HAS_TERM]
        words = torch.zeros(len(self.nodes["Movie"]), int(terms.end.max() - terms.end.min()) + 1)
        words[self.place[terms.start], terms.end - terms.end.min()] = 1
        self.words, self.means, self.paths = words.to_sparse(), {}, {}
        for label, kind in _PEOPLE.items():
            found = graph.relations[kind]
            pairs = torch.tensor(np.array([self.place[found.start], self.place[found.end]]))
            self.edges[label, kind, "Movie"], self.edges["Movie", "rev_" + kind, label] = pairs, pairs.flip(0)
            shape = (len(self.nodes[label]), len(words))
            links = torch.sparse_coo_tensor(pairs, 1 / torch.bincount(pairs[0])[pairs[0]], shape).coalesce()
            self.means[label] = links
            self.paths["Movie", label, "Movie"] = (links.t() @ links).coalesce().indices()


class Network(nn.Module):
    def __init__(self, name: str, films: Films, classes: int) -> None:
        super().__init__()
        self.name, self.films = name, films
        self.inputs = nn.ModuleDict({label: nn.Linear(films.words.shape[1], HIDDEN) for label in films.nodes})
        self.dropout, self.output = nn.Dropout(0.5), nn.Linear(HIDDEN, classes)
        if name == "HAN":
            self.layers = nn.ModuleList([HANConv(HIDDEN, HIDDEN, (["Movie"], list(films.paths)), HEADS, dropout=0.6)])
        elif name == "HGT":
            self.layers = nn.ModuleList(
                HGTConv(HIDDEN, HIDDEN, (list(films.nodes), list(films.edges)), HEADS) for _ in "12"
            )
        else:
            self.layers = nn.ModuleList(RGCNConv(HIDDEN, HIDDEN, len(films.edges)) for _ in "12")
            first = dict(zip(films.nodes, np.cumsum([0, *map(len, films.nodes.values())]).tolist(), strict=False))
            self.edges = torch.cat(
                [e + torch.tensor([[first[a]], [first[b]]]) for (a, _, b), e in films.edges.items()], 1
            )
            self.kinds = torch.cat([torch.full((e.shape[1],), at) for at, e in enumerate(films.edges.values())])

    def forward(self) -> torch.Tensor:
        films, state = self.films, {}
        for label in ["Movie"] if self.name == "HAN" else films.nodes:
            own = films.words @ self.inputs[label].weight.t()
            state[label] = self.dropout(
                ((own if label == "Movie" else films.means[label] @ own) + self.inputs[label].bias).relu()
            )
        if self.name == "RGCN":
            joined = torch.cat(list(state.values()))
            for layer in self.layers:
                joined = self.dropout(layer(joined, self.edges, self.kinds).relu())
            return self.output(joined[: len(state["Movie"])])
        for layer in self.layers:
            state = layer(state, films.paths if self.name == "HAN" else films.edges)
        return self.output(self.dropout(state["Movie"]))


def guesses(name: str, task: ClassTask, seed: int) -> np.ndarray:
    """The classes of the asked nodes, at the epoch with the least loss on a fifth of the known ones."""
    torch.manual_seed(seed)
    films = Films(task)
    network = Network(name, films, int(task.classes.max()) + 1)
    optimiser = torch.optim.Adam(network.parameters(), lr=0.005, weight_decay=0.001)
    check, learn = np.split(task.known, [len(task.known) // 5])

    def loss(output: torch.Tensor, nodes: np.ndarray) -> torch.Tensor:
        return nn.functional.cross_entropy(output[films.place[nodes]], torch.tensor(task.classes[nodes]))

    least, last, best = np.inf, 0, np.empty(0)
    for epoch in range(EPOCHS):
        optimiser.zero_grad()
        loss(network.train()(), learn).backward()
        optimiser.step()
        with torch.no_grad():
            output = network.eval()()
        if (found := float(loss(output, check))) < least:
            least, last, best = found, epoch, output[films.place[task.asked]].argmax(1).numpy()
        if epoch - last >= PATIENCE:
            break
    return best
