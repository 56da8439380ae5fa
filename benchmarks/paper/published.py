"""Checks of our MAGNN and HetGNN, by the protocols of their own papers."""

import numpy as np
import pandas as pd
import torch
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score
from sklearn.model_selection import ShuffleSplit, cross_val_score
from sklearn.svm import LinearSVC

from hetfs_neo4j.evaluation.classification import ClassTask
from hetfs_neo4j.evaluation.link_prediction import LinkTask
from hetfs_neo4j.evaluation.metrics import auc, macro_f1

from .films import Films, train
from .magnn import Magnn

_CREDITS = {"Actor": ["actor_1_name", "actor_2_name", "actor_3_name"], "Director": ["director_name"]}


def magnn_genres(rows: pd.DataFrame, seed: int) -> dict[str, float]:
    """Return MAGNN's macro-F1 by its paper's protocol, for a table with a row per film.

    400 films train the network and 400 stop it. An SVM then learns from the vectors of 20% or 80% of the rest.
    """
    rows = rows[rows.kind >= 0].dropna(subset="actor_1_name").reset_index()
    words = CountVectorizer(min_df=2).fit_transform(rows["plot_keywords"].fillna(""))
    credits = {}
    for label, columns in _CREDITS.items():
        names = pd.concat(rows[column] for column in columns).dropna()
        credits[label] = torch.tensor(np.array([pd.factorize(names)[0], names.index]))
    torch.manual_seed(seed)
    network, classes = Magnn(Films(torch.tensor(words.toarray()).float(), credits), 3), rows.kind.to_numpy()
    train_films, validation_films, rest = np.split(np.random.default_rng(seed).permutation(len(rows)), [400, 800])
    train(network, classes, train_films, validation_films, network.patience)
    vectors, figures = network.vectors()[rest].numpy(), {}
    for share in (0.2, 0.8):
        splits = ShuffleSplit(3, train_size=share, random_state=seed)
        scores = cross_val_score(LinearSVC(dual=False), vectors, classes[rest], scoring="f1_macro", cv=splits)
        figures[f"{share:.0%} training"] = scores.mean()
    return figures


def hetgnn_links(vectors: np.ndarray, task: LinkTask) -> str:
    """Return a line with HetGNN's AUC and F1 for links, from a logistic regression on each pair's vectors.

    As in its paper, the AUC is that of the regression's yes or no.
    """
    a, b = task.goal.linked_pairs(task.train).nonzero()
    others = np.random.default_rng(0).choice(task.targets, len(a))
    products = vectors[np.append(a, a)] * vectors[np.append(b, others)]
    model = LogisticRegression(max_iter=1000).fit(products, np.arange(len(products)) < len(a))
    predicted = model.predict(vectors[task.pair_sources] * vectors[task.pair_targets])
    figures = auc(predicted.astype(float), task.positive), f1_score(task.positive, predicted)
    return "HetGNN as in its paper: AUC {:.1%}, F1 {:.1%}".format(*figures)


def hetgnn_areas(vectors: np.ndarray, task: ClassTask) -> str:
    """Return a line with the macro-F1 of a logistic regression from HetGNN's vectors to the authors' areas."""
    model = LogisticRegression(max_iter=1000).fit(vectors[task.voters], task.classes[task.voters])
    figures = macro_f1(task.classes[task.test_nodes], model.predict(vectors[task.test_nodes]))
    return f"HetGNN as in its paper: macro-F1 {figures:.1%}"
