"""Cypher that estimates the degree and centrality of a node that has none stored.

weights/estimates.py does the same on arrays.
"""

from ...model.schema import Catalog
from ...model.terms import OWN_TYPES, TERM
from ..expressions import any_of
from ..format import CENTRALITY, DEGREE, TYPE_PREFIX, WRITTEN
from ..quoting import quote


def degree_of(catalog: Catalog, node: str, kind: str) -> str:
    """Return a Cypher expression for the degree of the variable `node` in the relationship type `kind`.

    It gives the stored degree, or else the number of distinct neighbours, and at least 1.
    """
    counted = f"COUNT {{ {_neighbours(catalog, node, ':' + quote(kind))} RETURN DISTINCT _other }}"
    return f"coalesce({node}.{quote(DEGREE + kind)}, nullIf({counted}, 0), 1)"


def centrality_of(catalog: Catalog, node: str) -> str:
    """Return a Cypher expression for the centrality of the variable `node`.

    It gives the stored value, or else an estimate by one PageRank step from the neighbours' stored centralities.
    """
    types = catalog.chosen[1]
    neighbours = _neighbours(catalog, node, f":{any_of([*types, *OWN_TYPES])}" if types else "")
    if not types:
        neighbours += f" AND (_link:{any_of(OWN_TYPES)} OR NOT type(_link) STARTS WITH '{TYPE_PREFIX}')"
    kinds = f"size([_name IN keys(_other) WHERE _name STARTS WITH '{DEGREE}']) + CASE _degree WHEN 0 THEN 1 ELSE 0 END"
    shares = (
        f"COLLECT {{ {neighbours} WITH DISTINCT _other, type(_link) AS _type "
        f"WITH _other, coalesce(_other['{DEGREE}' + _type], 0) AS _degree "
        f"RETURN coalesce(_other.{CENTRALITY}, 0.15) / ((_degree + 1) * ({kinds})) }}"
    )
    return f"coalesce({node}.{CENTRALITY}, reduce(_sum = 0.15, _share IN {shares} | _sum + 0.85 * _share))"


def _neighbours(catalog: Catalog, node: str, types: str) -> str:
    """Return a MATCH that binds `_link` and `_other` to the node's relationships and neighbours in the prepared graph.

    `types` is the type part of the pattern, such as ":ACTED_IN", or empty.
    """
    labels = f":{any_of([*catalog.chosen[0], TERM])}" if catalog.chosen[0] else ""
    return f"MATCH ({node})-[_link{types}]-(_other{labels}) WHERE _link.{WRITTEN} IS NULL"
