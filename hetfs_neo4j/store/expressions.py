"""Cypher expressions for a node's key, name, labels and property values, shared by every query that needs them.

In each function, `node` is the name of a variable in the surrounding query.
"""

from collections.abc import Collection, Iterable, Mapping

from ..model.filters import STRINGS, Condition, Form, ValueType
from ..model.schema import Key, key_parts
from .format import LABEL_PREFIX
from .quoting import literal, quote

_CYPHER_TYPES = {
    ValueType.NUMBER: "ANY<INTEGER | FLOAT>",
    ValueType.BOOLEAN: "BOOLEAN",
    ValueType.DATE: "ANY<DATE | LOCAL DATETIME | ZONED DATETIME>",
    ValueType.TIME: "ANY<LOCAL TIME | ZONED TIME>",
    ValueType.DURATION_OR_POINT: "ANY<DURATION | POINT>",
}


def any_of(names: Iterable[str]) -> str:
    """Join labels or relationship types with `|`, quoted, to stand after the colon of a pattern."""
    return "|".join(map(quote, names))


def key_of(node: str, keys: Mapping[str, Key]) -> str:
    """Return a Cypher expression for the key, as text, of the variable `node`.

    `keys` gives the key properties of each label. If the node has several of those labels, the first in alphabetical
    order decides. With none, the key is its `id` or `key` property, or else its element id.
    """

    def key_text(key: Key) -> str:
        """Return an expression for one label's key. A key of several properties reads `first (second, third)`."""
        first, *rest = (f"toStringOrNull({node}.{quote(name)})" for name in key_parts(key))
        if not rest:
            return first
        return first + " + ' (' + " + " + ', ' + ".join(rest) + " + ')'"

    by_label = [f"CASE WHEN {node}:{quote(label)} THEN {key_text(keys[label])} END" for label in sorted(keys)]
    fallbacks = [f"toStringOrNull({node}.id)", f"toStringOrNull({node}.key)", f"elementId({node})"]
    return f"coalesce({', '.join(by_label + fallbacks)})"


def name_of(node: str, key: str, names: Mapping[str, Key]) -> str:
    """Return a Cypher expression for the display name of the variable `node`.

    `names` gives the name properties of each label. The fallbacks are the properties `name` and `title`, and last the
    Cypher expression `key`. If a property holds a list, its first item is used.
    """

    def name_text(name: Key) -> str:
        """Return Cypher that joins the properties listed in `name` with spaces, or is null if all are missing."""
        texts = [f"toStringOrNull(head([] + {node}.{quote(part)}))" for part in key_parts(name)]
        if len(texts) == 1:
            return texts[0]
        spaced = " + ' ' + ".join(f"coalesce({text}, '')" for text in texts)
        return f"nullIf(trim({spaced}), '')"

    by_label = [f"CASE WHEN {node}:{quote(label)} THEN {name_text(name)} END" for label, name in names.items()]
    return f"coalesce({', '.join([*by_label, name_text('name'), name_text('title'), key])})"


def in_scope(node: str, labels: Iterable[str]) -> str:
    """Return a Cypher condition that the variable `node` has one of the labels.

    If `labels` is empty, the condition is that the node has none of the labels that HetFS itself creates.
    """
    if chosen := any_of(labels):
        return f"{node}:{chosen}"
    return f"none(label IN labels({node}) WHERE label STARTS WITH '{LABEL_PREFIX}')"


def filter_columns(node: str, name: str) -> dict[str, str]:
    """Return, by column name, Cypher expressions for the property `name` as a type, text, number and time.

    A snapshot stores these columns in order to filter on the property. A column holds `false` where the value has no
    such form, because `collect` would drop a null.
    """
    return {
        f"type:{name}": type_of(node, name),
        f"text:{name}": f"coalesce({as_text(node, name)}, false)",
        f"number:{name}": f"coalesce({as_number(node, name)}, false)",
        f"seconds:{name}": f"coalesce({as_instant(node, name)}, {as_time(node, name)}, false)",
    }


def passes(node: str, condition: Condition, operands: Iterable[str]) -> str:
    """Return a Cypher predicate that the variable `node` meets a `where` condition, such as `year>=1990`.

    The condition has a comparison for each group of types that the property may have. `operands` gives the value to
    compare with in each, as a Cypher parameter or literal.
    """
    name, operator, cases = condition.property, condition.operator, []
    for comparison, operand in zip(condition.comparisons, operands, strict=True):
        value = _as_form(node, name, comparison.form)
        test = f"{value} {operator} {operand}"
        if comparison.digits:
            by_digits = f"{as_text(node, name)} {operator} {literal(comparison.digits)}"
            test = f"CASE WHEN {value} = {operand} THEN {by_digits} ELSE {test} END"
        cases.append(f"WHEN {has_type(node, name, comparison.types)} THEN {test}")
    return f"CASE {' '.join(cases)} END"


def has_type(node: str, name: str, types: Collection[ValueType]) -> str:
    """Return a Cypher predicate that the property `name` of the variable `node` has one of the types.

    It may also be true where the property is missing.
    """
    value = f"{node}.{quote(name)}"
    tests = [f"{value} IS :: {cypher}" for value_type, cypher in _CYPHER_TYPES.items() if value_type in types]
    if STRINGS.issubset(types):
        tests.append(f"{value} IS :: STRING")
    elif ValueType.NUMERIC_TEXT in types:
        tests.append(f"({value} IS :: STRING AND {as_number(node, name)} IS NOT NULL)")
    elif ValueType.TEXT in types:
        tests.append(f"({value} IS :: STRING AND {as_number(node, name)} IS NULL)")
    return " OR ".join(tests)


def type_of(node: str, name: str) -> str:
    """Return a Cypher expression that gives the `ValueType` of `node`'s property `name`, as an integer."""
    cases = [f"WHEN {node}.{quote(name)} IS NULL THEN {ValueType.MISSING}"]
    for value_type in sorted(STRINGS.union(_CYPHER_TYPES)):
        cases.append(f"WHEN {has_type(node, name, [value_type])} THEN {value_type}")
    return f"CASE {' '.join(cases)} ELSE {ValueType.LIST} END"


def _as_form(node: str, name: str, form: Form) -> str:
    """Return a Cypher expression that converts `node`'s property `name` for a comparison.

    `form` chooses text, lower-case text, a number, seconds since 1970 ("instant") or seconds since midnight ("time").
    """
    if form == "lower_text":
        return f"toLower({as_text(node, name)})"
    return {"text": as_text, "number": as_number, "instant": as_instant, "time": as_time}[form](node, name)


def as_text(node: str, name: str) -> str:
    """Return an expression for a property as text. It is null for a list or NaN."""
    value = f"{node}.{quote(name)}"
    return f"CASE WHEN {value} = {value} THEN toStringOrNull({value}) END"  # NaN is not equal to itself


def as_number(node: str, name: str) -> str:
    """Return an expression for a property as a float. It is null unless the value is a number, or reads as one."""
    number = f"toFloatOrNull({node}.{quote(name)})"
    return f"CASE WHEN NOT isNaN({number}) THEN {number} END"


def as_instant(node: str, name: str) -> str:
    """Return an expression for a date or datetime property as seconds since 1970, to match `model.times.instant`."""
    value = f"{node}.{quote(name)}"
    return (
        f"head([at IN [CASE WHEN {value} IS :: ZONED DATETIME NOT NULL THEN {value} "
        f"WHEN {value} IS :: LOCAL DATETIME NOT NULL THEN datetime({{datetime: {value}, timezone: 'Z'}}) "
        f"WHEN {value} IS :: DATE NOT NULL THEN datetime({{date: {value}, timezone: 'Z'}}) END] "
        "| at.epochSeconds + at.nanosecond / 1e9])"
    )


def as_time(node: str, name: str) -> str:
    """Return an expression for a time property as seconds since midnight UTC, to match `model.times.time_of_day`."""
    value = f"{node}.{quote(name)}"
    return (
        f"head([at IN [CASE WHEN {value} IS :: ZONED TIME NOT NULL THEN {value} "
        f"WHEN {value} IS :: LOCAL TIME NOT NULL THEN time({{time: {value}, timezone: 'Z'}}) END] "
        "| 3600 * at.hour + 60 * at.minute + at.second - at.offsetSeconds + at.nanosecond / 1e9])"
    )
