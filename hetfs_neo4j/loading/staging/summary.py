"""The report that a load returns and prints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ...support.text import counted, printable

SHOWN = 3
_MOST_LISTED = 40  # labels, or types


@dataclass(frozen=True)
class Count:
    """How many nodes of one label, or relationships of one type, a load found and created."""

    total: int  # different ones in the files
    new: int  # those of them that the database did not have
    duplicates: int  # further mentions in the files, merged into the first


@dataclass(frozen=True)
class LoadSummary:
    """The counts of one load. Print it for a report."""

    name: str
    rows: int
    labels: Mapping[str, Count]
    types: Mapping[str, Count]
    skipped: int = 0  # rows with an empty key, and bad rows
    dangling: int = 0  # relationships left out because no table lists one of their ends
    skipped_examples: tuple[str, ...] = ()
    dangling_examples: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()  # what was inferred, for want of a mapping
    written: bool = True  # False for a dry run, which has no database to compare with
    bad_rows: int = 0  # those that `skip_bad_rows` left out
    bad_row_examples: tuple[str, ...] = ()
    more_labels: Mapping[str, int] = field(default_factory=dict)  # the nodes of each label that comes beside a key's
    samples: tuple[str, ...] = ()  # of a dry run: a few nodes and relationships as they would be stored
    outline: tuple[str, ...] = ()  # of a dry run with several tables: what each of them gives

    @property
    def nodes(self) -> int:
        """The number of distinct nodes in the files, whether or not the database had them already."""
        return sum(count.total for count in self.labels.values())

    @property
    def relationships(self) -> int:
        """The number of distinct relationships in the files, whether or not the database had them already."""
        return sum(count.total for count in self.types.values())

    @property
    def new_nodes(self) -> int:
        return sum(count.new for count in self.labels.values())

    @property
    def new_relationships(self) -> int:
        return sum(count.new for count in self.types.values())

    @property
    def duplicates(self) -> int:
        """Count the repeated mentions of nodes and relationships in the files, each merged into the first."""
        return sum(count.duplicates for count in (*self.labels.values(), *self.types.values()))

    def __str__(self) -> str:
        nodes, relationships = counted(self.nodes, "node"), counted(self.relationships, "relationship")
        if self.written:
            nodes += f" ({self.new_nodes:,} new)"
            relationships += f" ({self.new_relationships:,} new)"
        verb = "Loaded" if self.written else "Would load"
        lines = [describe_outline(self.outline)] if self.outline else []
        lines += [f"{verb} {printable(self.name)}: {nodes} and {relationships} from {counted(self.rows, 'row')}."]
        more = {name: Count(total, 0, 0) for name, total in self.more_labels.items()}
        groups = {"labels": self.labels, "further labels": more, "types": self.types}
        shown = {kind: _largest_counts(counts) for kind, counts in groups.items()}
        width = max((len(printable(name)) for counts in shown.values() for name in counts), default=0)
        for kind, counts in shown.items():
            for name, count in counts.items():
                notes = ["of the nodes above"] if groups[kind] is more else []
                if 0 < count.new < count.total:
                    notes.append(f"{count.new:,} new")
                if count.duplicates:
                    notes.append(f"{counted(count.duplicates, 'duplicate')} merged")
                lines.append(f"  {printable(name):<{width}} {count.total:>9,}  {', '.join(notes)}".rstrip())
            if rest := len(groups[kind]) - len(counts):
                lines.append(f"  and {rest:,} more {kind}")
        for number, noun, reason, examples in (
            (self.bad_rows, "bad row", "", self.bad_row_examples),
            (self.skipped - self.bad_rows, "row", " with an empty key", self.skipped_examples),
            (self.dangling, "dangling reference", "", self.dangling_examples),
        ):
            if number:
                ending = ", such as:" if number > len(examples) else ":"
                lines.append(f"Skipped {counted(number, noun)}{reason}{ending}")
                lines += [f"  {example}" for example in examples]
        if self.assumptions:
            lines += ["Assumed:", *(f"  {printable(line)}" for line in self.assumptions)]
        if self.samples:
            lines += ["For example:", *(f"  {printable(line)}" for line in self.samples)]
        if not self.written:
            lines.append("A dry run has no database, so it counts every node as new.")
        return "\n".join(lines)


def describe_outline(outline: Sequence[str]) -> str:
    """Put a heading above the lines that say what each of several tables gives."""
    return "\n  ".join(["The tables give this graph:", *outline])


def _largest_counts(counts: Mapping[str, Count]) -> dict[str, Count]:
    """Keep the labels or types with the highest totals, as many as a report lists, in their original order."""
    kept = set(sorted(counts, key=lambda name: -counts[name].total)[:_MOST_LISTED])
    return {name: count for name, count in counts.items() if name in kept}


@dataclass
class Tally:
    """Counts how often something happened, and keeps the first `most` examples."""

    count: int = 0
    examples: list[str] = field(default_factory=list)
    most: int = SHOWN

    def add(self, example: str) -> None:
        """Count one more occurrence, and keep its description if that is new and there is room."""
        self.count += 1
        if len(self.examples) < self.most and printable(example) not in self.examples:
            self.examples.append(printable(example))
