"""Creating the full-text and vector indexes that `search` needs, and dropping ours when they no longer fit."""

import logging
from hashlib import sha256

from ...errors import warn
from ...model.settings import Settings
from ...support.progress import track
from ...support.text import printable
from ..connection import Connection, Forbidden, Refused
from ..format import NEVER_SET, PROPERTY_PREFIX
from ..quoting import literal, quote
from ..state.indexes import SHOW_SEARCH_INDEXES, SearchIndexes, analyzer_for, choose_indexes, is_ours
from .batches import run_show_command

log = logging.getLogger(__name__)

_WAIT_SECONDS = 86_400


def update_search_indexes(db: Connection, settings: Settings) -> None:
    """Give each label's texts and vectors an index unless one fits, drop our other ones, and wait until ours are built.

    An index of the user's is never changed. If Neo4j refuses an index, that is only a warning, since nothing but
    `search` needs it.
    """
    existing = run_show_command(db, SHOW_SEARCH_INDEXES)
    chosen = choose_indexes(existing, settings)
    in_use = {name for indexes in chosen.values() for name in (indexes.fulltext, indexes.vector)}
    ours = [index for index in existing if is_ours(index)]
    statements = [f"DROP INDEX {quote(index['name'])} IF EXISTS" for index in ours if index["name"] not in in_use]
    unfinished = [index["name"] for index in ours if index["name"] in in_use and index["state"] != "ONLINE"]
    for label, indexes in chosen.items():
        for kind, definition in _missing_indexes(label, indexes, settings).items():
            name = f"{PROPERTY_PREFIX}{kind.lower()}_{sha256(definition.encode()).hexdigest()[:8]}"
            statements.append(f"CREATE {kind} INDEX {name} IF NOT EXISTS {definition}")
            unfinished.append(name)
            if kind == "VECTOR" and indexes.vectors and indexes.vectors.embedding:
                log.info(
                    "Indexing %s as %s. Neo4j allows one vector index per property: drop it to create your own.",
                    printable(f"{label}.{indexes.vector_property}"),
                    name,
                )
    statements += [f"CALL db.awaitIndex({literal(name)}, {_WAIT_SECONDS})" for name in unfinished]
    if statements:
        with track("Indexing for search"):
            _run_all(db, statements)


def _missing_indexes(label: str, indexes: SearchIndexes, settings: Settings) -> dict[str, str]:
    """Return the Cypher definitions of the indexes that a label lacks, under "FULLTEXT" and "VECTOR"."""
    definitions = {}
    if indexes.texts and not indexes.fulltext:
        # Neo4j allows one index per list of properties. An extra one leaves the user free to index the same texts.
        properties = ", ".join(f"n.{quote(name)}" for name in (*indexes.texts, NEVER_SET))
        definitions["FULLTEXT"] = (
            f"FOR (n:{quote(label)}) ON EACH [{properties}] "
            f"OPTIONS {{indexConfig: {{`fulltext.analyzer`: {literal(analyzer_for(settings))}}}}}"
        )
    if indexes.vector_property and indexes.dimensions and not indexes.vector:
        definitions["VECTOR"] = (
            f"FOR (n:{quote(label)}) ON n.{quote(indexes.vector_property)} OPTIONS {{indexConfig: "
            f"{{`vector.dimensions`: {indexes.dimensions}, `vector.similarity_function`: 'cosine'}}}}"
        )
    return definitions


def _run_all(db: Connection, statements: list[str]) -> None:
    """Run statements that change or await indexes, and warn once if Neo4j refuses any of them."""
    problems = []
    for statement in statements:
        try:
            db.write(statement)
        except Forbidden:
            problems.append("This user may not create or drop indexes. Prepare once as a user who may.")
        except Refused as error:
            if error.code.endswith("IndexNotFound"):  # its creation did nothing, because another was in the way
                problems.append("An index of yours is for vectors of another length. Drop it, and prepare again.")
            else:
                problems.append(str(error))
    if problems:
        warn(printable(f"The indexes for search are not up to date. {problems[0]}"))
