"""Keeping the way in which a database holds some tables, when a new guess would read them differently.

`repeats` serves the exact repeat of one file's load. This module serves several tables, and a table whose columns have
changed. It works on mappings in the form in which a database stores them, with one [[table]] for each table.
"""

from collections.abc import Sequence
from copy import deepcopy

from ...errors import HetFSError
from ...support.text import listed, quoted
from ..mapping.document import Document
from ..mapping.vocabulary import unused_name
from ..staging.staged import LoadIdentity

RELATED = "related"  # among a stored mapping's flags, it marks a table that was loaded as one of several
# These flags choose tables or decode them, so loads that differ only in them should give the same graph.
_READING_FLAGS = (RELATED, "table", "skip_table", "sheet", "encoding", "delimiter", "quote", "decimal")
# These options of a [[table]] follow the file as it is now.
_FILE_OPTIONS = ("files", "sheet", "encoding", "delimiter", "quotes", "quote_mark", "decimal", "skip_lines")
_RESHAPING_OPTIONS = {"format", "records", "gather", "number_rows"}


def are_same_flags(first: dict[str, list[str]], second: dict[str, list[str]]) -> bool:
    """Return whether two loads have the same flags, apart from those that only choose tables or decode them."""
    return all(first.get(name) == second.get(name) for name in {*first, *second} - set(_READING_FLAGS))


def is_of_one_file(stored: Document, flags: dict[str, list[str]]) -> bool:
    """Return whether a mapping that was `stored` with these `flags` has the form that is guessed for a single file."""
    (section,) = stored["table"]
    nodes = section.get("node", [])
    ends = [link[end] for link in section.get("relationship", []) for end in ("from", "to")]
    is_plain = not any(end.get("by_alias") or end.get("missing") == "skip" for end in (*nodes, *ends))
    return RELATED not in flags and len(nodes) == 1 and is_plain


def can_read(stored: Document, fresh_section: Document, identity: LoadIdentity) -> bool:
    """Return whether a table still has the columns that give the keys in its `stored` mapping.

    Also return True if that mapping or the `fresh_section` reshapes the table, as its columns cannot be compared then.
    """
    (section,) = stored["table"]
    return bool(_RESHAPING_OPTIONS & {*section, *fresh_section}) or _key_columns(section) <= set(identity.columns)


def mapping_of_table(mapping: Document, position: int) -> Document:
    """Return a mapping reduced to the [[table]] at `position`, and to the keys of the labels that it mentions."""
    section = mapping["table"][position]
    labels = {entry["label"] for entry in _nodes_and_ends(section)}
    return mapping | {"keys": {k: v for k, v in mapping.get("keys", {}).items() if k in labels}, "table": [section]}


def kept_mapping(fresh: Document, stored: Sequence[Document | None], identities: Sequence[LoadIdentity]) -> Document:
    """Return the `fresh` mapping, in which each table that has a `stored` mapping keeps its labels, keys and links.

    `stored` and `identities` have an entry for each [[table]]. Raise HetFSError if the two readings cannot be combined.
    """
    sections = list(zip(fresh["table"], stored, identities, strict=True))
    new_labels = {node["label"] for section, earlier, _ in sections if not earlier for node in section.get("node", [])}
    kept = deepcopy(fresh)
    changed_labels: dict[str, str] = {}  # the labels of the fresh guess that the database holds otherwise, with tables
    additions: list[Document] = []
    for position, (section, earlier, identity) in enumerate(sections):
        if not earlier:
            additions += _nodes_and_ends(section)
            continue
        kept["table"][position], new_links = _kept_section(earlier["table"][0], section, identity.columns, new_labels)
        additions += [link[end] for link in new_links for end in ("from", "to")]
        kept["keys"] |= earlier.get("keys", {})
        kept |= {"tidy_keys": True} if earlier.get("tidy_keys") else {}
        stored_nodes = [_signature(node) for node in earlier["table"][0].get("node", [])]
        changed_labels |= {
            node["label"]: identity.table for node in section.get("node", []) if _signature(node) not in stored_nodes
        }
    if clashing := [changed_labels[entry["label"]] for entry in additions if entry["label"] in changed_labels]:
        raise HetFSError(
            f"The new tables or columns refer to {listed(map(quoted, dict.fromkeys(clashing)))} by another label or "
            "key than the database holds."
        )
    return _without_absent_labels(kept)


def joined_mappings(stored: Sequence[Document]) -> Document:
    """Put the mappings that a database stores for single tables together into one."""
    joined = {name: value for mapping in stored for name, value in mapping.items()}
    joined["keys"] = {label: key for mapping in stored for label, key in mapping.get("keys", {}).items()}
    joined["table"] = [deepcopy(mapping["table"][0]) for mapping in stored]
    return _without_absent_labels(joined)


def _without_absent_labels(mapping: Document) -> Document:
    """Adapt, in place, a mapping that was put together from stored sections to the tables that it really has.

    A label that only the database lists can still get properties and relationships.
    """
    nodes = [node for section in mapping["table"] for node in section.get("node", [])]
    listed_labels = {node["label"] for node in nodes if node.get("missing") != "skip"}
    for node in nodes:
        if node["label"] not in listed_labels:
            del node["missing"]
    labels = {entry["label"] for section in mapping["table"] for entry in _nodes_and_ends(section)}
    mapping["keys"] = {label: key for label, key in mapping["keys"].items() if label in labels}
    return mapping


def _kept_section(
    stored: Document, fresh: Document, columns: Sequence[str], new_labels: set[str]
) -> tuple[Document, list[Document]]:
    """Return a table's `stored` section, extended from the `fresh` guess, and the relationships that this added.

    A relationship is added if its column is new, or leads to one of the `new_labels`, whose table is new. `columns`
    are those that the table has now.
    """
    section = {name: deepcopy(value) for name, value in stored.items() if name not in _FILE_OPTIONS}
    section |= {name: fresh[name] for name in _FILE_OPTIONS if name in fresh}
    if "decimal" in stored:  # a few numbers may not show the mark that the earlier rows did
        section.setdefault("decimal", stored["decimal"])
    if any(stored.get(name) != fresh.get(name) for name in _RESHAPING_OPTIONS):
        return section, []
    key_columns = _key_columns(section)
    used = key_columns | {entry["column"] for entry in property_entries(section)}
    fresh_entries = {entry["column"]: entry for entry in (*property_entries(fresh), *key_entries(fresh))}
    for entry in (*key_entries(section), *property_entries(section)):
        fresh_entry = fresh_entries.get(entry["column"], {})
        if ignored := sorted({*entry.get("ignore", []), *fresh_entry.get("ignore", [])}):
            entry["ignore"] = ignored
        add_spellings(entry, fresh_entry, of_new_values=False)
        entry |= {"whole_numbers": True} if fresh_entry.get("whole_numbers") else {}
    fresh_owners = {_signature(owner): owner for owner in _nodes_and_relationships(fresh)}
    for owner in _nodes_and_relationships(section):
        _update_properties(owner, fresh_owners.get(_signature(owner), {}), columns, used)
    own_nodes = [_signature(node) for node in section.get("node", [])]
    new_links = []
    for link in fresh.get("relationship", []):
        far_ends = [link[end] for end in ("from", "to") if _signature(link[end]) not in own_nodes]
        taken = key_columns if any(end["label"] in new_labels for end in far_ends) else used
        if len(far_ends) == 1 and taken.isdisjoint(_signature(far_ends[0])[1:]):
            new_links.append(link)
    if new_links:
        section["relationship"] = section.get("relationship", []) + new_links
    return section, new_links


def _update_properties(owner: Document, fresh_owner: Document, columns: Sequence[str], used: set[str]) -> None:
    """Bring the properties of a stored node or relationship up to date, in place, from the same one in a fresh guess.

    Types are widened, properties whose column is no longer among the table's `columns` are dropped, and those from
    columns that the stored section has not `used` are added.
    """
    properties = owner.get("properties", {})
    needed = (owner.get("weight"), owner.get("rank"))
    fresh_properties = fresh_owner.get("properties", {})
    fresh_types = {entry["column"]: entry.get("type", "text") for entry in fresh_properties.values()}
    for name, entry in list(properties.items()):
        if entry["column"] not in columns and name not in (*needed, owner.get("time"), *owner.get("text", [])):
            del properties[name]
        elif entry["column"] in fresh_types:
            widen_type(entry, fresh_types[entry["column"]], is_weight=name in needed)
    for name, entry in fresh_properties.items():
        if entry["column"] not in used:
            properties[unused_name(name, properties)] = entry
            owner["properties"] = properties


def add_spellings(entry: Document, fresh_entry: Document, *, of_new_values: bool) -> None:
    """Add to a stored column's `replace`, in place, further spellings of the values whose letter case it merges.

    With `of_new_values`, it also merges the values that only the `fresh_entry` does. The caller must then check that
    the database does not hold them under another spelling.
    """
    fresh = fresh_entry.get("replace", {})
    usual = {
        text.lower(): text for text in (*(fresh.values() if of_new_values else ()), *entry.get("replace", {}).values())
    }
    for spelling in (*fresh, *fresh.values()):
        if usual.get(spelling.lower(), spelling) != spelling:
            entry.setdefault("replace", {}).setdefault(spelling, usual[spelling.lower()])


def widen_type(entry: Document, new_type: str, *, is_weight: bool) -> None:
    """Change the type of a stored mapping's property, in place, so that it also holds values of `new_type`."""
    types = {entry.get("type", "text"), new_type}
    if len(types) > 1 and (types == {"integer", "float"} or is_weight):
        entry["type"] = "float"
    elif len(types) > 1:
        entry.pop("type", None)  # text is the default


def _signature(entry: Document) -> tuple[str, ...]:
    """Return the label and key columns of a node or a relationship's end, or those of a relationship's two ends."""
    if "from" in entry:
        return *_signature(entry["from"]), *_signature(entry["to"])
    return entry["label"], *(part["column"] for part in entry.get("key") or entry["each"])


def _nodes_and_relationships(section: Document) -> list[Document]:
    """List the nodes and relationships of a [[table]]."""
    return [*section.get("node", []), *section.get("relationship", [])]


def _nodes_and_ends(section: Document) -> list[Document]:
    """List the nodes of a [[table]], and the ends of its relationships."""
    return [
        *section.get("node", []),
        *(link[end] for link in section.get("relationship", []) for end in ("from", "to")),
    ]


def key_entries(section: Document) -> list[Document]:
    """List the `{"column": ...}` entries of a [[table]] that give the keys of nodes or of relationships' ends."""
    return [part for entry in _nodes_and_ends(section) for part in entry.get("key") or entry["each"]]


def _key_columns(section: Document) -> set[str]:
    """Return the columns of a [[table]] that give keys, types or labels, or that say which rows are links."""
    others = (
        owner.get(option)
        for owner in _nodes_and_relationships(section)
        for option in ("type_from", "label_from", "link_if")
    )
    return {entry["column"] for entry in key_entries(section)} | set(filter(None, others))


def property_entries(section: Document) -> list[Document]:
    """List the `{"column": ...}` entries of a [[table]] that give properties."""
    return [entry for owner in _nodes_and_relationships(section) for entry in owner.get("properties", {}).values()]
