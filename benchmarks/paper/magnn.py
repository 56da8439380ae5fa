"""MAGNN (Fu, Zhang, Meng and King, WWW 2020): two layers, the rotation encoder, and every instance of its six paths."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import torch
from scipy import sparse
from torch import nn
from torch.nn import functional

from .films import HEADS, HIDDEN, Films

_M, _A, _D = "Movie", "Actor", "Director"
PATHS = {
    _M: [(_M, _D, _M), (_M, _A, _M)],
    _D: [(_D, _M, _D), (_D, _M, _A, _M, _D)],
    _A: [(_A, _M, _A), (_A, _M, _D, _M, _A)],
}
_SUMMARY = 128  # the size of the attention vector between paths
State = Mapping[str, torch.Tensor]


def _linear(inputs: int, outputs: int, *, bias: bool = True) -> nn.Linear:
    """Return a linear layer with Xavier initialisation."""
    layer = nn.Linear(inputs, outputs, bias)
    nn.init.xavier_normal_(layer.weight, nn.init.calculate_gain("relu"))
    return layer


def _tours(films: Films, path: Sequence[str]) -> np.ndarray:
    """List every instance of a path of labels as a row of nodes, in the order of their first nodes."""
    tours = np.arange(films.sizes[path[0]])[:, np.newaxis]
    for here, there in pairwise(path):
        ends = films.credits[here].numpy() if there == _M else films.credits[there].numpy()[::-1]
        step = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), (films.sizes[here], films.sizes[there]))
        tour, node = step[tours[:, -1]].nonzero()
        tours = np.column_stack([tours[tour], node])
    return tours


class Instances:
    """All instances of one path, in padded groups of similar size so that attention is a dense product."""

    def __init__(self, films: Films, path: Sequence[str]) -> None:
        self.path, tours = path, _tours(films, path)
        counts = np.bincount(tours[:, 0], minlength=films.sizes[path[0]])
        widths = np.ceil(1.5 ** np.ceil(np.log(np.maximum(counts, 1)) / np.log(1.5))).astype(int)
        order = np.argsort(widths, kind="stable")
        self.places = torch.tensor(np.argsort(order))
        self.groups = []  # the nodes of each, and what to add to the scores of their slots
        for width in np.unique(widths):
            nodes = np.flatnonzero(widths == width)
            padding = np.where(np.arange(width) < counts[nodes, np.newaxis], 0, -1e9)
            self.groups.append((torch.tensor(nodes), torch.tensor(padding, dtype=torch.float32).unsqueeze(1)))
        first_slot = (np.cumsum(widths[order]) - widths[order])[self.places]
        slots = np.arange(len(tours)) + (first_slot - np.cumsum(counts) + counts)[tours[:, 0]]
        firsts = np.cumsum([0, *(films.sizes[label] for label in path)])
        cells = slots.repeat(len(path)), (tours + firsts[:-1]).ravel()
        # From the vectors of the path's labels, one below the other, to the mean over each slot's instance.
        self.mean = sparse.csr_array((np.full(tours.size, 1 / len(path), "f"), cells), (widths.sum(), firsts[-1]))


class _Product(torch.autograd.Function):
    """The product of a fixed SciPy sparse matrix and a tensor, with its gradient."""

    @staticmethod
    def forward(context, matrix: sparse.csr_array, dense: torch.Tensor) -> torch.Tensor:
        """Return `matrix @ dense`, and remember the matrix for the backward pass."""
        context.matrix = matrix
        return torch.from_numpy(matrix @ dense.detach().numpy())

    @staticmethod
    def backward(context, gradient: torch.Tensor) -> tuple[None, torch.Tensor]:
        """Return the gradients of the product: none for the matrix, and its transpose times `gradient`."""
        return None, torch.from_numpy(context.matrix.T @ gradient.numpy())


class _WithinPath(nn.Module):
    """The attention of each head over a node's instances of one path."""

    def __init__(self, instances: Instances) -> None:
        super().__init__()
        self.instances = instances
        self.own, self.other = _linear(HIDDEN, HEADS, bias=False), _linear(HIDDEN, HEADS, bias=False)

    def forward(self, state: State, angles: State) -> torch.Tensor:
        """Encode each instance by rotating its nodes' vectors, and return each start node's attention-weighted sum."""
        path, groups = self.instances.path, self.instances.groups
        rotated, angle = [state[path[0]]], torch.zeros(HIDDEN // 2)
        for here, there in pairwise(path):  # a relation's inverse turns back
            angle = angle - angles[here] if there == _M else angle + angles[there]
            numbers = torch.view_as_complex(state[there].unflatten(1, (-1, 2)))
            rotated.append(torch.view_as_real(numbers * torch.exp(1j * angle)).flatten(1))
        encoded = _Product.apply(self.instances.mean, torch.cat(rotated))
        own, outputs = self.own(state[path[0]]).unsqueeze(2), []
        for (nodes, padding), part in zip(groups, encoded.split([p.numel() for _, p in groups]), strict=True):
            part = part.view(len(nodes), -1, HIDDEN)
            scores = functional.leaky_relu(own[nodes] + self.other(part).transpose(1, 2)) + padding
            outputs.append(functional.dropout(scores.softmax(2), 0.5, self.training) @ part)
        return functional.elu(torch.cat(outputs).flatten(1).index_select(0, self.instances.places))


class _Layer(nn.Module):
    """One layer, which adds up a node's vectors for its two paths with weights from attention between the paths."""

    def __init__(self, instances: Mapping[str, Sequence[Instances]]) -> None:
        super().__init__()
        self.angles = nn.ParameterDict({label: (2 * torch.rand(HIDDEN // 2) - 1) * torch.pi for label in (_A, _D)})
        self.within = nn.ModuleDict({label: nn.ModuleList(map(_WithinPath, own)) for label, own in instances.items()})
        self.between = nn.ModuleDict(
            {
                label: nn.Sequential(_linear(HEADS * HIDDEN, _SUMMARY), nn.Tanh(), _linear(_SUMMARY, 1, bias=False))
                for label in instances
            }
        )

    def forward(self, state: State) -> State:
        """Return the new vectors of the nodes of each of the layer's labels."""
        outputs = {}
        for label, paths in self.within.items():
            vectors = [path(state, self.angles) for path in paths]
            shares = torch.stack([self.between[label](own).mean() for own in vectors]).softmax(0)
            outputs[label] = torch.lerp(*vectors, shares[1])  # each label has two paths
        return outputs


class Magnn(nn.Module):
    """The network. A film's features are its words, and each person has a learned vector."""

    patience = 10

    def __init__(self, films: Films, classes: int) -> None:
        super().__init__()
        self.films = films
        instances = {label: [Instances(films, path) for path in paths] for label, paths in PATHS.items()}
        sizes = films.sizes | {_M: films.words.shape[1]}
        self.inputs = nn.ModuleDict({label: _linear(size, HIDDEN) for label, size in sizes.items()})
        self.first, self.second = _Layer(instances), _Layer({_M: instances[_M]})
        self.middle, self.output = _linear(HEADS * HIDDEN, HIDDEN), _linear(HEADS * HIDDEN, classes)

    def vectors(self) -> torch.Tensor:
        """Return each film's vector after both layers."""
        state = {}
        for label, layer in self.inputs.items():
            own = self.films.words @ layer.weight.t() if label == _M else layer.weight.t().contiguous()
            state[label] = functional.dropout(own + layer.bias, 0.5, self.training)
        return self.second({label: functional.elu(self.middle(own)) for label, own in self.first(state).items()})[_M]

    def forward(self) -> torch.Tensor:
        """Return the logits of each class for every film."""
        return self.output(self.vectors())
