"""How the cells of a link's columns give keys."""

import json
from collections import Counter
from dataclasses import dataclass, field

from ...errors import HetFSError
from ...support.text import counted, listed, quoted, unknown
from ..mapping import items
from ..mapping.items import BRACKETS
from . import lists
from .flags import Nodes
from .opening import Document
from .survey import Sample, Survey

_FIELDS = ("name", "id")


@dataclass
class Reading:
    """Of one link."""

    options: Document = field(default_factory=dict)  # of its end in a mapping
    ignore: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def earlier_reading(link: Nodes, found: Survey, split: str | None) -> Reading:
    """As release 0.1.0 had it: `|`, `;` and brackets only, and no placeholders."""
    counts, filled = _separators(link, found)
    counts[";"] = sum(found.columns[found.named(column)].semicolons for column in link.columns)
    mark = lists.plain_mark(counts, filled) if split is None else split
    return Reading({"split": mark} if mark else {})


def reading(link: Nodes, found: Survey, split: str | None, wanted_field: str | None) -> Reading:
    """`split` and `wanted_field` are what the flags say, if anything."""
    columns = [found.named(column) for column in link.columns]
    profiles = [found.columns[column] for column in columns]
    counts, filled = _separators(link, found)
    result = Reading()
    with_objects = sum(profile.objects for profile in profiles)
    if with_objects > (filled - counts[BRACKETS]) / 2 and (split != "" or any(p.nested for p in profiles)):
        name = result.options["field"] = field_in(found.sample, columns, wanted_field)
        result.assumptions.append(f"  Its cells hold objects, whose {quoted(name)} is the key. --field names another.")
    elif split is None:
        _guess(result, link, found.sample.texts(columns), counts, filled)
    elif split:
        result.options["split"] = split
        sample, other = found.sample.texts(columns), lists.plain_mark(counts, filled)
        if (
            other
            and other not in split
            and (other == BRACKETS or _holding(sample, other) > _holding(sample, split) / 2)
        ):
            result.warnings.append(
                f"{listed(map(quoted, columns))} is split at {quoted(split)}, but {counts[other]:,} of its {filled:,} "
                f"cells hold {quoted(other)}, so its lists may stay whole. Give {split_flag(link.label, other)}."
            )
    if (
        (mark := result.options.get("split"))
        and mark not in ("|", BRACKETS)
        and any(mark in p.guarded for p in profiles)
    ):
        result.options["guard"] = True
    _placeholders(result, found, columns)
    return result


def field_in(sample: Sample, columns: list[str], wanted: str | None) -> str:
    """The field that gives the keys of a column of objects."""
    cells = [cell for row in sample for column in columns if items.has_objects(cell := row.get(column, ""))]
    objects = [item for cell in cells[:200] for item in items.objects(cell) or () if isinstance(item, dict)]
    known = {str(name) for item in objects for name in item}
    spellings = [name for usual in _FIELDS for name in sorted(known) if name.lower() == usual]
    choice = next(
        (name for name in ([wanted] if wanted else spellings) if any(items.field_of(objects, name) or ())), None
    )
    if choice or not objects:
        return choice or wanted or _FIELDS[0]
    where = f"The objects in {listed(map(quoted, columns))}"
    if wanted:
        raise HetFSError(f"--field: {where} give no keys. {unknown('field with values', wanted, known - {wanted})}")
    raise HetFSError(
        f"{where} have no name or id. Say which field is the key, as in --field {quoted(f'{columns[0]}=FIELD')}. "
        f"Choose from: {listed(sorted(known), 30)}."
    )


def split_flag(label: str, mark: str) -> str:
    return f"--split {json.dumps(f'{label}={mark}', ensure_ascii=False)}"


def _holding(cells: Counter[str], mark: str) -> int:
    return sum(count for cell, count in cells.items() if mark in cell)


def _separators(link: Nodes, found: Survey) -> tuple[Counter[str], int]:
    profiles = [found.columns[found.named(column)] for column in link.columns]
    return sum((profile.separators for profile in profiles), Counter()), sum(profile.filled for profile in profiles)


def _guess(result: Reading, link: Nodes, sample: Counter[str], counts: Counter[str], filled: int) -> None:
    plain = lists.plain_mark(counts, filled)
    verdict = lists.Verdict(plain) if plain else lists.judge(sample)
    if verdict.mark == BRACKETS:
        result.options["split"] = BRACKETS
        result.assumptions.append("  Its cells are lists in brackets.")
        return
    if verdict.mark:
        result.options |= {"split": verdict.mark} | ({} if plain else {"guard": True})
        result.options |= {"keep": list(verdict.keep)} if verdict.keep else {}
        whole = f", but not within {listed(map(quoted, verdict.keep), 3)}" if verdict.keep else ""
        result.assumptions.append(
            f"  Its cells are lists, split at {quoted(verdict.mark)}{whole}. --split {link.label}= keeps them whole."
        )
    elif verdict.doubt:
        example = max(
            (cell for cell in sample if verdict.doubt in cell), key=lambda cell: cell.count(verdict.doubt or "")
        )
        result.warnings.append(
            f"It is unclear whether {listed(map(quoted, link.columns))} holds lists, so cells such as "
            f"{quoted(example)} stay whole. To divide them, give {split_flag(link.label, verdict.doubt)}; "
            f"--split {link.label}= says that they are right."
        )
    for other in "|;" if verdict.mark else "|;,":
        if (
            other not in (verdict.mark, verdict.doubt)
            and counts[other] >= (lists.PLAINLY * filled if other == "," else 1) > 0
        ):
            result.assumptions.append(
                f'  "{other}" is part of a name in {counts[other]:,} of its {filled:,} cells. '
                f"If it divides a list, give {split_flag(link.label, other)}."
            )


def _placeholders(result: Reading, found: Survey, columns: list[str]) -> None:
    """Those of whole cells are known from the whole table, and those within lists from the sample."""
    seen = sum((found.columns[column].placeholders for column in columns), Counter[str]())
    missing, mark = found.columns[columns[0]].missing, result.options.get("split")
    if missing and mark:
        split = items.splitter(mark, result.options.get("guard", False), tuple(result.options.get("keep", ())))
        within = (part for cell in found.sample.texts(columns) if cell not in seen for part in split(cell))
        seen.update(filter(missing.fullmatch, within))
        if holding := [text for text in seen if mark in text]:
            result.options["keep"] = [*result.options.get("keep", ()), *holding]
    if seen:
        result.ignore = sorted(seen)
        result.assumptions.append(
            f"  No value is meant by {listed(map(quoted, result.ignore), 5)}, in {counted(seen.total(), 'cell')}. "
            "--keep-placeholders loads such values."
        )
