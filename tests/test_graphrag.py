"""`HetFSRetriever` inside neo4j-graphrag's own `GraphRAG`, on a graph with that library's labels."""

import importlib
import sys

import neo4j
import pytest
from neo4j_graphrag.embeddings import Embedder
from neo4j_graphrag.generation import GraphRAG
from neo4j_graphrag.llm import LLMInterface, LLMResponse
from neo4j_graphrag.types import RetrieverResultItem

from helpers.graphs import create, empty
from hetfs_neo4j import HetFS, HetFSError
from hetfs_neo4j.graphrag import HetFSRetriever
from hetfs_neo4j.store.connection import Connection

TOPICS = ["radium", "warsaw", "tides", "bread"]
CHUNKS = [
    "Marie Curie discovered radium.",
    "The tides follow the moon.",
    "Bread needs yeast.",
    "She grew up in Warsaw.",
]


class TopicEmbedder(Embedder):
    def embed_query(self, text):
        return [float(topic in text.lower()) for topic in TOPICS] + [0.01]


class EchoLLM(LLMInterface):
    """Answers with its prompt, so that a test sees the context."""

    def invoke(self, input, message_history=None, system_instruction=None):
        return LLMResponse(content=input)

    async def ainvoke(self, input, message_history=None, system_instruction=None):
        return self.invoke(input)


@pytest.fixture(scope="module")
def driver(server):
    db = Connection.open(*server, None)
    empty(db)
    nodes = [
        {"key": f"c{at}", "labels": ["Chunk"], "text": text, "embedding": TopicEmbedder().embed_query(text)}
        for at, text in enumerate(CHUNKS)
    ]
    nodes += [
        {"key": "curie", "labels": ["Person", "__Entity__"], "name": "Marie Curie"},
        {"key": "moon", "labels": ["Place", "__Entity__"], "name": "Moon"},
        {"key": "doc", "labels": ["Document"], "path": "notes.pdf"},
    ]
    links = [("curie", "FROM_CHUNK", "c0"), ("curie", "FROM_CHUNK", "c3"), ("moon", "FROM_CHUNK", "c1")]
    links += [(f"c{at}", "FROM_DOCUMENT", "doc") for at in range(4)] + [("c1", "NEXT_CHUNK", "c2")]
    links += [("curie", "LOOKED_AT", "moon")]
    create(
        db,
        [node | {"labels": [*node["labels"], "__KGBuilder__"]} for node in nodes],
        [{"start": start, "type": kind, "end": end} for start, kind, end in links],
    )
    with HetFS(db) as graph:
        graph.prepare(text="Chunk.text", embedding="Chunk.embedding")
        # What merging two entities and their relationships can leave behind.
        db.write(
            """MATCH (e:Person)-[r:FROM_CHUNK]->()
            SET e.hetfs_centrality = [1.0, 2.0], e.hetfs_degree_FROM_CHUNK = [1, 2],
            e.name = ['Marie Curie', 'M. Curie'], r.hetfs_weight = [0.5, 1.0], r.hetfs_mutual = [true, false]"""
        )
    with neo4j.GraphDatabase.driver(server[0], auth=server[1], telemetry_disabled=True) as opened:
        yield opened


def test_the_context_holds_the_match_and_the_chunk_that_shares_its_entity(driver):
    rag = GraphRAG(HetFSRetriever(driver, TopicEmbedder(), why=True), EchoLLM("echo"))
    question = 'Where was the finder of "radium" born (and when)?'
    result = rag.search(question, retriever_config={"top_k": 2}, return_context=True)
    first, second = result.retriever_result.items
    assert [first.content, second.content] == [CHUNKS[0], CHUNKS[3]]
    assert f"{CHUNKS[0]}\n{CHUNKS[3]}" in result.answer
    assert first.metadata["label"] == "Chunk"
    assert 'shares "Marie Curie" with "c0"' in second.metadata["why"]


def test_entities_come_with_the_chunks_that_led_to_them(driver):
    retriever = HetFSRetriever(driver, TopicEmbedder(), label="__Entity__")
    assert retriever.search(query_text="radium").items[0].content.splitlines()[:2] == [
        "__Entity__: Marie Curie",
        CHUNKS[0],
    ]
    (place,) = retriever.search(query_vector=TopicEmbedder().embed_query("tides"), label="Place").items
    assert place.metadata["name"] == "Moon"


def test_it_takes_a_formatter_and_converts_to_a_tool(driver):
    retriever = HetFSRetriever(
        driver, TopicEmbedder(), result_formatter=lambda record: RetrieverResultItem(content=record["key"])
    )
    tool = retriever.convert_to_tool("notes", "Searches the notes.")
    assert [item.content for item in tool.execute(query_text="bread", top_k=1).items] == ["c2"]


def test_a_wrong_option_is_refused_at_once(driver):
    with pytest.raises(HetFSError, match='Did you mean "label"'):
        HetFSRetriever(driver, lable="Chunk")
    with pytest.raises(HetFSError, match="takes top_k"):
        HetFSRetriever(driver, k=3)


def test_a_missing_extra_gets_one_line(monkeypatch):
    monkeypatch.delitem(sys.modules, "hetfs_neo4j.graphrag")
    monkeypatch.setitem(sys.modules, "neo4j_graphrag.retrievers.base", None)
    with pytest.raises(ImportError, match=r'^[^\n]*pip install "hetfs-neo4j\[graphrag\]"$'):
        importlib.import_module("hetfs_neo4j.graphrag")
