"""A label keeps the key that it has in the database, and a load that would give its nodes twins is stopped."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from ...errors import HetFSError, warn
from ...loading import Staged
from ...store.connection import Connection
from ...store.reading.keys import Held, holders, some_keys
from ...store.state.counts import key_properties
from ...store.state.meta import Meta
from ...store.writing.ingest import earlier_keys
from ...support.text import counted, printable, quoted

SAMPLE = 10_000  # keys of a label that are looked for
_NAMING = re.compile(r"(name|title|^label)$", re.IGNORECASE)
_IDENTIFYING = re.compile(r"(id|key|code|no|number|isbn|sku)\d*$", re.IGNORECASE)


def spread(items: list[str]) -> list[str]:
    return items[:: -(-len(items) // SAMPLE) or 1]


def join_keys(db: Connection, staged: Staged, meta: Meta, sizes: Mapping[str, int]) -> bool:
    """Changes the staged data set's key properties to the database's, whose nodes by label are `sizes`.

    Returns whether any of its nodes are there already.
    """
    if not (labels := [label for label in staged.settings.keys if label in sizes]):
        return False
    joins = False
    current, loaded = key_properties(db, meta.settings, meta.inferred_keys), earlier_keys(db)
    for label in labels:
        by_loads = [name for owner, name in (*meta.settings.keys.items(), *loaded) if owner == label]
        keys = [name for name in dict.fromkeys([current.get(label), *by_loads]) if isinstance(name, str)]
        one = _Label(db, staged, label, sizes[label])
        if (chosen := one.choose(keys, [key for key in keys if key in by_loads])) != one.ours:
            one.adopt(chosen, named=label in meta.settings.names)
        joins = joins or one.is_there(chosen)
    return joins


class _Label:
    def __init__(self, db: Connection, staged: Staged, label: str, size: int) -> None:
        self._db, self._staged, self._label = db, staged, label
        self.ours = str(staged.settings.keys[label])
        self._is_open = label in staged.unnamed_keys
        keys = staged.spool.keys(label)
        self._sample = spread(keys)
        # How many of the sample would be found if the one set of nodes lay wholly within the other.
        self._possible = min(len(keys), size) * len(self._sample) / len(keys)
        self._values: dict[str, set[str]] = {}
        for _, values in staged.spool.nodes(label, self._sample):
            for name, value in values.items():
                self._values.setdefault(name, set()).add(str(value))

    def choose(self, keys: list[str], by_loads: list[str]) -> str:
        """The property to join by. `keys` are those that identify the label's nodes, the current one first."""
        ours = self.ours
        if ours in keys and not (self._is_open and ours == "name"):  # which every link gets, whatever it holds
            return ours
        hits = Counter({name: held.texts for name, held in self._holders(self._sample, [ours, *keys]).items()})
        best = max([ours, *keys], key=hits.__getitem__)
        if hits[best] < 0.5 * self._possible:
            self._refuse_other_property(hits[best], keys)
            if ours not in keys:
                self._refuse_other_column(hits[best], keys)
        if best == ours and (hits[ours] or ours in keys):
            return ours
        if hits[best] >= (1 if self._is_open else max(0.1 * self._possible, 1)):
            if self._staged.by_flags and not self._is_open:
                raise self._twins(best, hits[best], f"their {printable(best)} as its key")
            return best
        if self._is_open and by_loads and by_loads[0] not in self._values and self._looks_like(by_loads[0]):
            return by_loads[0]
        if by_loads:
            warn(
                f"The database identifies its {printable(self._label)} nodes by {quoted(by_loads[0])}, and this "
                f"load by {quoted(ours)}, so they may stay apart. To join them, {self._fix(by_loads[0])}."
            )
        return ours

    def adopt(self, name: str, *, named: bool) -> None:
        """`named` is whether the user has said what the label's nodes are called."""
        staged, label, settings = self._staged, self._label, self._staged.settings
        spare = next(free for n in range(len(self._values) + 1) if (free := name + "_" * n) not in self._values)
        staged.spool.renamed[label][name] = spare
        moved = {self.ours: name, name: spare}
        texts = tuple((owner, moved.get(text, text) if owner == label else text) for owner, text in settings.texts)
        # A link's ids stand in `name`, which would otherwise be what results show.
        called = next((moved.get(other, other) for other in self._values if _NAMING.search(other)), None)
        names = (
            {label: called} if name == "name" and called and not named and self._shape(self._sample) != "words" else {}
        )
        staged.settings = replace(
            settings, keys={**settings.keys, label: name}, texts=texts, names={**settings.names, **names}
        )
        said = staged.spool.findings.assumptions
        said[:] = [
            line.replace(f" {label}.{name} (", f" {label}.{spare} (").replace(
                f" {label}.{self.ours} (key)", f" {label}.{name} (key)"
            )
            for line in said
        ]
        said.append(f"{label} nodes are joined by {quoted(name)}, which is their key in the database.")

    def is_there(self, name: str) -> bool:
        return bool(self._holders(self._sample, [name]))

    def _holders(self, texts: list[str], among: list[str] | None = None) -> dict[str, Held]:
        return holders(self._db, self._label, texts, among and list(dict.fromkeys(among)))

    def _refuse_other_property(self, joined: int, keys: list[str]) -> None:
        """Our keys may be what the database holds as a plain property: titles, where it goes by ids."""
        numbers = self._shape(self._sample) == "number"  # which ages and years are too
        for name, held in sorted(self._holders(self._sample).items(), key=lambda item: -item[1].texts):
            if (
                name not in (self.ours, *keys)
                and self._is_telling(held, joined, 0.2)
                and (not numbers or _IDENTIFYING.search(name))
            ):
                raise self._twins(name, held.texts, f"their {printable(name)} as its key")

    def _refuse_other_column(self, joined: int, keys: list[str]) -> None:
        """Or what identifies the database's nodes may be a plain property of ours."""
        telling = [name for name in self._values if name in keys or _NAMING.search(name) or _IDENTIFYING.search(name)]
        for ours in sorted(telling, key=lambda name: name not in keys)[:5]:
            texts = list(self._values[ours])
            among = [ours] if self._shape(texts) == "number" else [*keys, ours, "name", "title"]
            for name, held in self._holders(texts, among).items():
                if self._is_telling(held, joined, 0.5):
                    raise self._twins(name, held.texts, f"their {printable(name)} in its {printable(ours)}")

    def _is_telling(self, held: Held, joined: int, share: float) -> bool:
        return held.texts >= share * self._possible and held.texts > 2 * joined and held.nodes <= 1.5 * held.texts

    def _looks_like(self, name: str) -> bool:
        return self._shape(self._sample) == self._shape(some_keys(self._db, self._label, name))

    @staticmethod
    def _shape(keys: list[str]) -> str:
        shapes = Counter(
            "number" if key.isdigit() else "code" if re.fullmatch(r"\S*[\d@]\S*", key) else "words" for key in keys
        )
        return max(shapes, key=shapes.__getitem__, default="")

    def _twins(self, name: str, found: int, where: str) -> HetFSError:
        label = printable(self._label)
        return HetFSError(
            f"This load would make twins of at least {counted(found, f'{label} node')} in the database: it has "
            f"{where}, but would join them by {quoted(self.ours)}. To join them, {self._fix(name)}. If they are other "
            "things, give them another label or another --database. Nothing was written."
        )

    def _fix(self, name: str) -> str:
        if self._staged.by_flags:
            return printable(f"write {self._label}.{name}=COLUMN after --node or --link, with the column that holds it")
        return printable(f"make that column the key, with {self._label} = {quoted(name)} in a mapping's [keys]")
