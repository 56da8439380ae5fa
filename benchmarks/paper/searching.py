"""Measures `search` on CACM against BM25 and neo4j-graphrag's HybridRetriever: NDCG@10, and the time of a question."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy import stats
from sklearn.feature_extraction.text import CountVectorizer

from hetfs_neo4j.content.embedding import DEFAULT_MODEL, load_embedder
from hetfs_neo4j.content.languages import common_words, stemmer

from ..common import SEED, Bench, data, duration, fresh_server, race
from .cacm import Cacm, load_cacm, read_cacm

K = 10
TEXT = ["Paper.title", "Paper.abstract"]
NO_GRAPH = {"PAP": 0}
Ranker = Callable[[str], Sequence[str]]  # from a question to the ids of the K best articles


def bm25_ranker(cacm: Cacm, k1: float = 1.2, b: float = 0.75) -> Ranker:
    """Return Okapi BM25 over each article's title and abstract as one text, with Snowball stems and no stop words."""
    stem = stemmer("en")
    vectorizer = CountVectorizer(analyzer=lambda text: [stem(word) for word in content_words(text)])
    counts = vectorizer.fit_transform(cacm.texts).astype(float).tocoo()
    lengths, frequencies = np.asarray(counts.sum(axis=1)).ravel(), counts.getnnz(axis=0)
    idf = np.log(1 + (len(lengths) - frequencies + 0.5) / (frequencies + 0.5))
    saturation = k1 * (1 - b + b * lengths[counts.row] / lengths.mean())
    counts.data = idf[counts.col] * counts.data * (k1 + 1) / (counts.data + saturation)

    def rank(question: str) -> list[str]:
        scores = counts @ vectorizer.transform([question]).toarray()[0]
        return [cacm.articles[at]["id"] for at in np.argsort(-scores, kind="stable")[:K]]

    return rank


def content_words(text: str) -> list[str]:
    """Return a text's words in lower case, without English stop words."""
    stop_words = common_words("en")
    return [word for word in plain(text).split() if word not in stop_words]


def plain(text: str) -> str:
    """Return a text in lower case without punctuation, which HybridRetriever would read as Lucene's syntax."""
    return " ".join(re.findall(r"[a-z0-9]+", text.lower()))


def ndcg_by_question(ranker: Ranker, cacm: Cacm) -> np.ndarray:
    """Return a ranker's NDCG@K for each question, in percent, with a gain of 1 for each relevant article."""
    discounts = 1 / np.log2(np.arange(K) + 2)
    values = []
    for number, question in cacm.questions.items():
        relevant = cacm.relevant[number]
        gain = sum(discounts[rank] for rank, article in enumerate(ranker(question)) if article in relevant)
        values.append(100 * gain / discounts[: len(relevant)].sum())
    return np.array(values)


def interval(statistic: Callable[..., np.ndarray], *samples: np.ndarray) -> str:
    """Return the 95% interval of a statistic, from 10,000 resamplings of the questions, which keep samples paired."""
    low, high = stats.bootstrap(
        samples, statistic, n_resamples=10_000, paired=True, method="percentile", random_state=SEED
    ).confidence_interval
    return f"{low:.1f} to {high:.1f}"


def show_quality(rankers: Mapping[str, Ranker], cacm: Cacm) -> None:
    """Print a table of each ranker's NDCG@K, and of how many percent the last one, which is ours, is above it."""

    def lead(ours: np.ndarray, theirs: np.ndarray, axis: int = -1) -> np.ndarray:
        return 100 * (ours.mean(axis=axis) / theirs.mean(axis=axis) - 1)

    *peers, (our_name, ours) = [(name, ndcg_by_question(ranker, cacm)) for name, ranker in rankers.items()]
    print(f"\n| method | NDCG@{K} | 95% interval | `search` is above it by | 95% interval |\n|---|--:|--:|--:|--:|")
    for name, theirs in peers:
        comparison = f"{lead(ours, theirs):.1f}% | {interval(lead, ours, theirs)}"
        print(f"| {name} | {theirs.mean():.1f} | {interval(np.mean, theirs)} | {comparison} |")
    print(f"| {our_name} | {ours.mean():.1f} | {interval(np.mean, ours)} | | |", flush=True)


def by_words(bench: Bench, cacm: Cacm) -> None:
    """Prepare the loaded collection without vectors, and compare `search` with BM25."""
    bench.graph.prepare(text=TEXT)
    rankers = {
        "BM25": bm25_ranker(cacm),
        "`search` by words, with no paths": lambda question: bench.graph.search(question, NO_GRAPH, K)["key"],
        "`search` by words": lambda question: bench.graph.search(question, k=K)["key"],
    }
    show_quality(rankers, cacm)


def with_vectors(bench: Bench, cacm: Cacm) -> None:
    """Embed the loaded collection, and compare the quality and time of `search` with those of HybridRetriever."""
    from neo4j_graphrag.retrievers import HybridRetriever

    bench.graph.prepare(text=TEXT, embed=TEXT)
    vectors = {question: load_embedder(DEFAULT_MODEL).embed_query(question) for question in cacm.questions.values()}
    indexes = dict(bench.run("SHOW INDEXES YIELD type, name WHERE type IN ['VECTOR', 'FULLTEXT'] RETURN type, name"))
    hybrid = HybridRetriever(bench.driver, indexes["VECTOR"], indexes["FULLTEXT"], None, ["id", "title"], None, "neo4j")

    def retrieve(question: str, words: str, top_k: int = K, **options: object) -> list[str]:
        records = hybrid.get_search_results(words, vectors[question], top_k, **options).records
        return [record["node"]["id"] for record in records[:K]]

    def search(question: str, paths: Mapping[str, float] | None = None) -> Sequence[str]:
        return bench.graph.search(question, paths, K, vector=vectors[question])["key"]

    rankers = {
        "`HybridRetriever`": lambda question: retrieve(question, plain(question)),
        "`HybridRetriever`, linear, best 100, no stop words": lambda question: retrieve(
            question, " ".join(content_words(question)), 100, ranker="linear", alpha=0.5
        ),
        "`search` with vectors, with no paths": lambda question: search(question, NO_GRAPH),
        "`search` with vectors": search,
    }
    show_quality(rankers, cacm)

    rivals = {"ours": search, "peer": lambda question: hybrid.search(plain(question), vectors[question], K)}
    race(rivals, list(vectors), rounds=10)  # so that Java has compiled what both need
    times = race(rivals, list(vectors), rounds=9)
    print(
        f"\nA warm question with its vector given: search takes {duration(times['ours'])}, which is "
        f"{times['ours'] / times['peer']:.2f} times the {duration(times['peer'])} of HybridRetriever."
    )


def run() -> None:
    """Load CACM into a fresh server, and print the tables of docs/internals/search.md."""
    cacm = read_cacm(data("cacm"))
    with fresh_server() as bench:
        load_cacm(bench, cacm)
        print(f"\ncacm: {len(cacm.articles):,} articles, {len(cacm.questions)} questions")
        by_words(bench, cacm)
        with_vectors(bench, cacm)
