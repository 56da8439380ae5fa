"""Deciding how the cells of a link's columns give keys: whole, as lists, or as objects, and without placeholders."""

import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

from ...support.text import counted, listed, quoted
from ..mapping.document import Document
from ..mapping.items import BRACKETS, field_of, has_objects, objects, splitter
from ..staging.keys import lower_case_word
from . import lists, placeholders, words
from .column import ColumnProfile
from .fields import USUAL_FIELDS, choose_key_field
from .roles import LinkRole


@dataclass
class CellRules:
    """How one link's cells are read, and what to tell the user about that."""

    options: Document = field(default_factory=dict)  # split, guard, keep and field, for the link's end in a mapping
    placeholders: list[str] = field(default_factory=list)
    spellings: dict[str, str] = field(default_factory=dict)  # the usual one, by those that differ only in case
    ignores_case: bool = False  # whether keys that differ only in letter case are one node
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class LinkCells:
    """The cells of all columns of one link, taken together."""

    def __init__(self, link: LinkRole, columns: Sequence[ColumnProfile]) -> None:
        """Pool the sampled values and separator counts of the `columns` that one `--link` names."""
        self._link = link
        self._columns = columns
        self._names = listed(quoted(column.name) for column in columns)
        self._sample = sum((column.texts for column in columns), Counter[str]())
        self._later = sum((column.later_texts for column in columns), Counter[str]())
        self.cells_with = sum((column.cells_with for column in columns), Counter[str]())  # by separator
        self.filled = sum(column.filled for column in columns)

    def choose_rules(self, *, may_merge_case: bool) -> CellRules:
        """Decide how the link's cells give node keys: whole, split into lists, or from a field of JSON objects.

        The user's --split and --field are followed where given. The result also lists the values to ignore as missing
        and, with `may_merge_case`, the spellings to replace.
        """
        rules = CellRules()
        if self._holds_objects():
            self._take_field(rules)
        elif self._link.split is None:
            self._guess_split(rules)
        elif self._link.split:
            rules.options["split"] = self._link.split
            self._warn_of_other_separator(rules, self._link.split)
        separator = rules.options.get("split")
        can_be_guarded = separator and separator not in ("|", BRACKETS)
        if can_be_guarded and any(separator in column.guarded_characters for column in self._columns):
            rules.options["guard"] = True
        self._ignore_placeholders(rules)
        if may_merge_case and "field" not in rules.options:
            self._merge_letter_case(rules)
        return rules

    def _holds_objects(self) -> bool:
        """Return whether most cells hold objects. Objects written as text stay text if the user keeps cells whole."""
        if self._link.split == "" and not any(column.has_nested_data for column in self._columns):
            return False
        return sum(column.object_cells for column in self._columns) > (self.filled - self.cells_with[BRACKETS]) / 2

    def _take_field(self, rules: CellRules) -> None:
        """Add the rule that says which field of the cells' objects is the key."""
        cells = list(chain.from_iterable(zip(*(column.cells for column in self._columns), strict=True)))
        key_field = choose_key_field(cells, [column.name for column in self._columns], self._link.field)
        rules.options["field"] = key_field
        sampled = (objects(cell) for cell in islice(filter(has_objects, cells), 200))
        may_be_missing = any(held and field_of(held, key_field) is None for held in sampled)
        if self._link.field_optional or may_be_missing or key_field.lower() not in USUAL_FIELDS:
            rules.options["field_optional"] = True
        rules.assumptions.append(
            f"  Its cells hold objects, whose {quoted(key_field)} is the key. --field names another."
        )

    def _guess_split(self, rules: CellRules) -> None:
        """Guess the cells' list separator and set it in `rules`, with notes on other separators that they hold."""
        label = self._link.label
        separator, keep, unclear = lists.guess_list_format(self._sample, self.cells_with, self.filled)
        if not separator and not unclear:
            separator, keep, unclear = lists.guess_late_list_format(self._sample, self._later)
        if separator == BRACKETS:
            rules.options["split"] = BRACKETS
            rules.assumptions.append("  Its cells are lists in brackets.")
            return
        if separator:
            rules.options["split"] = separator
            if separator not in "|;":
                rules.options["guard"] = True
            exceptions = ""
            if keep:
                rules.options["keep"] = list(keep)
                exceptions = f", but not within {listed(map(quoted, keep), 3)}"
            rules.assumptions.append(
                f"  Its cells are lists, split at {quoted(separator)}{exceptions}. --split {label}= keeps them whole."
            )
        elif unclear:
            example = max(self._sample + self._later, key=lambda cell: cell.count(unclear))
            rules.warnings.append(
                f"It is unclear whether {self._names} holds lists, so cells such as {quoted(example)} stay whole. "
                f"To divide them, give {self._split_flag(unclear)}; --split {label}= says that they are right."
            )
        for other in "|;" if separator else "|;,":
            count = self.cells_with[other]
            is_too_rare = count == 0 or (other == "," and count < lists.MIN_SHARE * self.filled)
            if other not in (separator, unclear) and not is_too_rare:
                rules.assumptions.append(
                    f'  "{other}" is part of a name in {count:,} of its {self.filled:,} cells. '
                    f"If it divides a list, give {self._split_flag(other)}."
                )

    def _warn_of_other_separator(self, rules: CellRules, given: str) -> None:
        """Add a warning if the cells plainly use another separator than the given one."""
        other = lists.plain_separator(self.cells_with, self.filled)
        if not other or other in given:
            return
        if other == BRACKETS or self._sampled_cells_with(other) > self._sampled_cells_with(given) / 2:
            rules.warnings.append(
                f"{self._names} is split at {quoted(given)}, but {self.cells_with[other]:,} of its {self.filled:,} "
                f"cells hold {quoted(other)}, so its lists may stay whole. Give {self._split_flag(other)}."
            )

    def _ignore_placeholders(self, rules: CellRules) -> None:
        """Add to `rules` the markers of missing values, such as "N/A", that must not become nodes.

        Markers that fill a cell are known from the whole table, and those inside lists only from the sample.
        """
        counts = sum((column.placeholders for column in self._columns), Counter[str]())
        pattern = self._columns[0].placeholder_pattern
        separator = rules.options.get("split")
        if pattern and separator:
            keep = rules.options.get("keep", [])
            split = splitter(separator, rules.options.get("guard", False), tuple(keep))
            list_items = (item for cell in self._sample if cell not in counts for item in split(cell))
            counts.update(filter(pattern.fullmatch, list_items))
            if divisible := [text for text in counts if separator in text]:  # as n/a is, at a slash
                rules.options["keep"] = [*keep, *divisible]
        for column in self._columns if pattern is placeholders.IN_LINKS else ():
            counts.update({text: column.texts[text] + column.later_texts[text] for text in column.negative_markers})
        if counts:
            rules.placeholders = sorted(counts)
            rules.assumptions.append(
                f"  No value is meant by {listed(map(quoted, rules.placeholders), 5)}, "
                f"in {counted(counts.total(), 'cell')}. --keep-placeholders loads such values."
            )

    def _merge_letter_case(self, rules: CellRules) -> None:
        """Add to `rules` the commonest spelling for words that differ only in letter case, as Rice and rice do.

        Ids, codes and the names of people and works stay as they are, since case may be all that tells two apart.
        """
        first = self._columns[0]
        separator = rules.options.get("split")
        is_vocabulary = first.noun in words.GROUPS or (not first.noun and (separator or first.kind == "list"))
        if first.is_id or not is_vocabulary:
            return
        rules.ignores_case = True
        counts = self._sample + self._later
        if separator:
            split = splitter(separator, rules.options.get("guard", False), tuple(rules.options.get("keep", ())))
            cells, counts = counts, Counter()
            for cell, count in cells.items():
                for item in split(cell):
                    counts[item] += count
        counts.update(item for column in self._columns for cell in column.cells if type(cell) is list for item in cell)
        groups = defaultdict(list)
        for text in counts:
            if text not in rules.placeholders:
                groups[lower_case_word(text)].append(str(text))
        for spellings in groups.values():
            usual = max(spellings, key=counts.__getitem__)  # the first wins a tie, so that added rows seldom change it
            rules.spellings |= {text: usual for text in sorted(spellings) if text != usual}
        if rules.spellings:
            text, usual = next(iter(rules.spellings.items()))
            rules.assumptions.append(
                f"  Letter case is merged in {counted(len(rules.spellings), 'value')}: {quoted(text)} is "
                f"{quoted(usual)}. --keep-case keeps them apart."
            )

    def _sampled_cells_with(self, separator: str) -> int:
        """Count the sampled cells that hold the separator."""
        return sum(count for cell, count in self._sample.items() if separator in cell)

    def _split_flag(self, separator: str) -> str:
        """Write the `--split` flag that would divide this link's cells at the separator."""
        return f"--split {json.dumps(f'{self._link.label}={separator}', ensure_ascii=False)}"
