"""Our bookkeeping in the HetfsMeta and HetfsRelation nodes: what was prepared, how, and whether it finished."""

import json
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ...errors import HetFSError
from ...model.auto_choice import AutoChoice, choices_from_json, choices_to_json
from ...model.schema import Key, Relation, Schema, keys_from_json
from ...model.settings import Settings
from ...model.terms import Corpus
from ..connection import Connection, Refused
from ..format import FORMAT, META, RELATION
from .counts import Counts

# A Cypher expression whose value changes whenever the bookkeeping does, also through a user's own query.
REVISION = f"""[COLLECT {{ MATCH (meta:{META}) RETURN [meta.revision, meta.format, meta.state] }},
  COLLECT {{ MATCH (relation:{RELATION}) RETURN relation.user_contribution }}]"""

# The start of a query that changes the bookkeeping: it binds and locks `meta`, and gives it a new revision.
TOUCH = f"MERGE (meta:{META} {{id: 1}}) SET meta.format = {FORMAT}, meta.revision = randomUUID()"


@dataclass(frozen=True)
class Meta:
    """The contents of the bookkeeping nodes. docs/internals/stored-format.md describes each field."""

    state: str | None = None  # loading, preparing, ready or cleaning
    generation: str | None = None  # the token of the last prepare or refresh that finished
    run: str | None = None  # the token of the last one that began
    settings: Settings = field(default_factory=Settings)
    schema: Schema = field(default_factory=lambda: Schema({}, frozenset()))
    counts: Counts = field(default_factory=lambda: Counts({}, {}))
    relations: Mapping[str, Relation] = field(default_factory=dict)
    data_sets: tuple[str, ...] = ()
    degree_types: tuple[str, ...] = ()  # every type whose degree may stand on some node
    corpora: tuple[Corpus, ...] = ()
    terms_digest: str | None = None
    written: tuple[str, ...] = ()  # every type that may hold written-back results
    names: Mapping[str, Key] = field(default_factory=dict)  # the user's, then the inferred ones
    inferred_keys: Mapping[str, Key] = field(default_factory=dict)
    namesakes: frozenset[str] = frozenset()
    auto: Mapping[str, AutoChoice] = field(default_factory=dict)  # by label


def read_meta(db: Connection) -> Meta:
    """Read what HetFS recorded in the database about its last load and prepare: state, settings, schema.

    Return an empty `Meta` if nothing is recorded. A newer stored format is an error.
    """
    row = db.read(
        f"""RETURN COLLECT {{ MATCH (meta:{META}) RETURN properties(meta) }} AS meta,
        COLLECT {{ MATCH (relation:{RELATION}) RETURN properties(relation) }} AS relations"""
    )[0]
    if not row["meta"]:
        return Meta()
    stored = row["meta"][0]
    if stored.get("format", FORMAT) != FORMAT:
        raise HetFSError(
            f"This database holds weights in stored format {stored['format']}, and this release reads format "
            f"{FORMAT}. Upgrade hetfs-neo4j."
        )
    return Meta(
        state=stored.get("state"),
        generation=stored.get("generation"),
        run=stored.get("run"),
        settings=Settings.from_json(json.loads(stored.get("settings", "{}"))),
        schema=Schema.from_json(json.loads(stored.get("schema", '{"labels": {}, "links": []}'))),
        counts=Counts(**json.loads(stored.get("counts", '{"labels": {}, "types": {}}'))),
        relations={
            relation["type"]: Relation(**{name: relation.get(name) for name in Relation.__dataclass_fields__})
            for relation in sorted(row["relations"], key=lambda relation: relation["type"])
            if "contribution" in relation
        },
        data_sets=tuple(stored.get("data_sets", ())),
        degree_types=tuple(stored.get("degree_types", ())),
        corpora=tuple(Corpus(**corpus) for corpus in json.loads(stored.get("corpora", "[]"))),
        written=tuple(stored.get("written_types", ())),
        terms_digest=stored.get("terms_digest"),
        names=keys_from_json(json.loads(stored.get("names", "{}"))),
        inferred_keys=keys_from_json(json.loads(stored.get("inferred_keys", "{}"))),
        namesakes=frozenset(stored.get("namesakes", ())),
        auto=choices_from_json(json.loads(stored.get("auto", "{}"))),
    )


@contextmanager
def explaining_damaged_weights() -> Iterator[None]:
    """Turn a Cypher type error in the block into advice to prepare again, for queries that compute with weights."""
    try:
        yield
    except Refused as error:
        if not error.code.endswith("TypeError"):
            raise
        raise HetFSError(
            "Some hetfs_* properties no longer hold a number, as happens when nodes or relationships are merged. "
            "Run prepare again."
        ) from error


def load_mark(settings: Settings, data_sets: list[str]) -> dict[str, Any]:
    """Return the properties that mark the HetfsMeta bookkeeping node while a load is under way.

    They hold the state "loading", the settings, and the names of the `data_sets` in the database.
    """
    load_properties = {"state": "loading", "settings": json.dumps(settings.to_json()), "data_sets": data_sets}
    return {"id": 1, "format": FORMAT, "revision": str(uuid.uuid4()), **load_properties}


def begin_load(db: Connection, mark: Mapping[str, Any]) -> None:
    """Record that a load is under way, by setting the properties `mark` on the HetfsMeta bookkeeping node."""
    db.write(f"{TOUCH} SET meta += $mark", mark=mark)


def meta_properties(db: Connection) -> dict[str, Any]:
    """Return the raw properties of the HetfsMeta node, for `restore_meta`; none if there is no such node."""
    rows = db.read(f"MATCH (meta:{META}) RETURN properties(meta) AS stored")
    return dict(rows[0]["stored"]) if rows else {}


def restore_meta(db: Connection, stored: Mapping[str, Any]) -> None:
    """Give the HetfsMeta node exactly these properties, or delete it if there are none."""
    db.write(f"MATCH (meta:{META}) " + ("SET meta = $stored" if stored else "DELETE meta"), stored=stored)


def note_written(db: Connection, types: list[str]) -> None:
    """Record in the database which relationship types may hold rankings that HetFS wrote back."""
    db.write(f"{TOUCH}, meta.written_types = $types", types=types)


def set_contribution(db: Connection, kind: str, value: float | None) -> None:
    """Store the user's own contribution for the relationship type `kind`, or remove it if `value` is None."""
    db.write(
        f"{TOUCH} MERGE (relation:{RELATION} {{type: $type}}) SET relation.user_contribution = $value",
        type=kind,
        value=value,
    )


def begin_clean(db: Connection) -> None:
    """Mark the database as being cleaned, so that queries are refused from now on."""
    db.write(f"{TOUCH}, meta.state = 'cleaning', meta.generation = null, meta.run = null, meta.terms_digest = null")


def begin_prepare(db: Connection, settings: Settings, degree_types: list[str]) -> str:
    """Store the settings, mark the weights as unfinished, and return a random token for this prepare.

    From now on, only the holder of that token can write weights. `degree_types` lists the relationship types for which
    some node may have a stored degree.
    """
    run = uuid.uuid4().hex
    db.write(
        f"""{TOUCH}, meta.state = 'preparing', meta.run = $run, meta.settings = $settings,
        meta.degree_types = $degree_types, meta.terms_digest = null""",
        run=run,
        settings=json.dumps(settings.to_json()),
        degree_types=degree_types,
    )
    return run


def begin_refresh(db: Connection, degree_types: list[str]) -> str:
    """Record that a refresh has begun, and return its token, whose holder alone can now write weights.

    `degree_types` lists the relationship types for which some node may have a stored degree. The state stays as it is,
    and queries need no warning, since each write only brings a weight nearer to its true value.
    """
    run = uuid.uuid4().hex
    db.write(
        f"{TOUCH}, meta.run = $run, meta.degree_types = $degree_types, meta.terms_digest = null",
        run=run,
        degree_types=degree_types,
    )
    return run


def finish_prepare(
    db: Connection,
    run: str,
    schema: Schema,
    counts: Counts,
    relations: Mapping[str, Relation],
    corpora: Sequence[Corpus],
    terms_digest: str | None,
    names: Mapping[str, Key],
    inferred_keys: Mapping[str, Key],
    namesakes: list[str],
    auto: Mapping[str, AutoChoice],
) -> None:
    """Mark the weights as ready, and store the schema, counts and other figures, in one transaction.

    `run` is the token from `begin_prepare` or `begin_refresh`; it is an error if another run has begun since.
    `namesakes` are the texts that are one node's key and another's name, and `auto` has each label's chosen paths. The
    record of a relation that has left the graph is kept only if it holds a contribution that the user set.
    """
    done = db.write(
        f"""MATCH (meta:{META} {{run: $run}})
        SET meta.state = 'ready', meta.generation = $run, meta.revision = randomUUID(), meta.schema = $schema,
            meta.counts = $counts, meta.degree_types = keys($relations), meta.corpora = $corpora,
            meta.terms_digest = $terms_digest, meta.names = $names, meta.inferred_keys = $inferred_keys,
            meta.namesakes = $namesakes, meta.auto = $auto
        WITH meta
        CALL () {{
          MATCH (old:{RELATION}) WHERE NOT old.type IN keys($relations)
          SET old = {{type: old.type, user_contribution: old.user_contribution}}
          WITH old WHERE old.user_contribution IS NULL
          DETACH DELETE old
        }}
        CALL () {{
          UNWIND keys($relations) AS type
          MERGE (relation:{RELATION} {{type: type}}) SET relation += $relations[type]
        }}
        RETURN 1 AS done""",
        run=run,
        schema=json.dumps(schema.to_json()),
        counts=json.dumps(vars(counts)),
        corpora=json.dumps([vars(corpus) for corpus in corpora]),
        terms_digest=terms_digest,
        names=json.dumps(names),
        inferred_keys=json.dumps(inferred_keys),
        namesakes=namesakes,
        auto=json.dumps(choices_to_json(auto)),
        relations={
            kind: {name: value for name, value in vars(relation).items() if name != "user_contribution"}
            for kind, relation in relations.items()
        },
    )
    if not done:
        raise HetFSError("Another prepare took over while this one was writing. Let it finish, or run prepare again.")
