"""A whole data set, read and checked before anything is written."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, Self

from ...errors import HetFSError, warn
from ...model.settings import Settings
from ...support.progress import track
from ...support.text import counted, quoted
from .samples import samples
from .spool import Findings, Spool
from .summary import Count, LoadSummary


class LoadIdentity(NamedTuple):
    """What two loads of a table must share for the second to count as a repeat of the first."""

    table: str  # the file's name without its suffix; "" for a DataFrame
    flags: dict[str, list[str]]  # the user's options that shape the graph, as the command line spells them
    columns: list[str]  # sorted; their positions for a file whose column names were made up


class GuessedLoad(Protocol):
    """The load of tables whose mapping was guessed, which can be staged again by a mapping that a database stores."""

    @property
    def identities(self) -> list[LoadIdentity]:
        """Return each table's name, flags and columns, by which a repeat of an earlier load is recognised."""

    def stage_stored(self, mapping: dict[str, Any]) -> "Staged":
        """Read and check the table with the mapping that the database stored for an earlier load, unchanged."""

    def stage_updated(self, mapping: dict[str, Any]) -> "Staged | None":
        """Read and check the table again with `mapping`, which an earlier load stored.

        The mapping is first adjusted to the file's present cells, such as by a new marker for missing values or a wider
        property type. Return None if it then equals the mapping that was just guessed.
        """
        return self.stage_stored(mapping)

    def update_saved_file(self, mapping: dict[str, Any]) -> None:
        """Rewrite the --save-mapping file with the `mapping` that was really used, if this load created the file."""


@dataclass
class Staged:
    """A data set that has been read and found sound. Use it in a `with` block, which frees its spool."""

    name: str
    settings: Settings
    spool: Spool
    # Stages the same input as release 0.1.0 read it. Gives None if that release read it as this one does.
    stage_as_release_0_1: Callable[[], "Staged | None"] = lambda: None
    refusal_if_empty: str = ""  # why the data set may be loaded only into a database that has nodes already
    # These four are set only for tables that came with no mapping.
    guessed_load: GuessedLoad | None = None
    guessed_mapping: dict[str, Any] | None = None  # in the form in which a database stores it
    unnamed_keys: frozenset[str] = frozenset()  # the labels whose key property the flags did not name
    caseless_labels: frozenset[str] = frozenset()  # those whose keys join a stored key in any letter case
    outline: tuple[str, ...] = ()  # for several tables, lines that say what each of them gives
    # If there was no mapping and the input can be read as one table: that table, and the user's options.
    as_one_table: tuple[Any, Any] | None = None
    close_source: Callable[[], None] = lambda: None  # frees what staging the same input again may have opened

    def preview(self) -> LoadSummary:
        """Return the report of a dry run: the counts, and a few nodes and relationships as they would be stored."""
        if self.refusal_if_empty:
            warn(self.refusal_if_empty)
        examples = tuple(samples(self.spool, self.settings.keys))
        return replace(self.summary(Counter(), Counter()), written=False, samples=examples, outline=self.outline)

    def summary(self, new_nodes: Counter[str], new_relationships: Counter[str]) -> LoadSummary:
        """Return the report of a load, given how many nodes per label and relationships per type it created."""
        findings = self.spool.findings
        more_labels: Counter[str] = Counter()
        for (_, label), members in self.spool.more_labels.items():
            more_labels[label] += len(members)
        return LoadSummary(
            name=self.name,
            rows=findings.rows,
            labels={
                label: Count(findings.nodes[label], new_nodes[label], findings.repeated_nodes[label])
                for label in self.settings.keys
            },
            types={
                kind: Count(total, new_relationships[kind], findings.repeated_relationships[kind])
                for kind, total in findings.relationships.items()
            },
            more_labels=more_labels,
            skipped=findings.skipped.count + findings.bad.skipped.count,
            bad_rows=findings.bad.skipped.count,
            bad_row_examples=tuple(findings.bad.skipped.examples),
            dangling=findings.dangling.count,
            skipped_examples=tuple(findings.skipped.examples),
            dangling_examples=tuple(findings.dangling.examples),
            assumptions=tuple(findings.assumptions),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Close the spool, the temporary store of the data set's nodes and relationships, and its source."""
        self.spool.close()
        self.close_source()


def stage_with(
    name: str, fill: Callable[[Spool], Settings], conflict_fix: str = "To keep them apart, give each its own id."
) -> Staged:
    """Collect a data set in a new Spool by calling `fill`, then check for bad, missing or conflicting rows.

    `fill` adds the nodes and relationships, merges repeated ones and returns the settings for `prepare`. `conflict_fix`
    is the advice in the warning about rows that share a key but disagree.
    """
    spool = Spool()
    findings = spool.findings
    try:
        with track(f"Reading {name}"):
            settings = fill(spool)
        findings.bad.check()
        if not findings.nodes:
            examples = findings.bad.skipped.examples or findings.skipped.examples or findings.dangling.examples
            reason = f"every row was skipped ({examples[0]})" if examples else "there are no rows"
            raise HetFSError(f"There is nothing to load for {quoted(name)}: {reason}. Check the path and the keys.")
        _warn_of_conflicts(findings, conflict_fix)
    except BaseException as error:
        spool.close()
        if isinstance(error, UnicodeEncodeError):
            raise HetFSError(
                f"{quoted(error.object)} holds half of a surrogate pair. Remove that character."
            ) from error
        raise
    # An optional file may be absent, so the settings keep only the labels and types that occur.
    settings = replace(
        settings,
        keys={label: key for label, key in settings.keys.items() if findings.nodes[label]},
        texts=tuple((label, text) for label, text in settings.texts if findings.nodes[label]),
        weights={kind: source for kind, source in settings.weights.items() if findings.relationships[kind]},
    )
    return Staged(name, settings, spool)


def _warn_of_conflicts(findings: Findings, node_fix: str) -> None:
    """Warn once for each label and type where rows with different values were merged into one.

    `node_fix` is the advice that ends a warning about nodes.
    """
    for conflicts, noun, fix in (
        (findings.node_conflicts, "node", node_fix),
        (findings.relationship_conflicts, "relationship", "To keep every value, make each row a node."),
    ):
        for name, tally in conflicts.items():
            warn(
                f"Rows that disagree were merged into {counted(tally.count, f'{name} {noun}')}, "
                f"keeping the first values: {'; '.join(tally.examples)}. {fix}"
            )
