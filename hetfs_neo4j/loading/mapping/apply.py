"""Applying a mapping to the tables that it reads."""

from collections.abc import Sequence

from ...model.settings import Settings
from ..advice import advice
from ..readers.reshaping import rows_of
from ..spec import MappingSpec
from ..staging.spool import Spool
from ..staging.staged import Staged, stage_with
from ..tables.base import Matches
from .extraction import Extractor


def stage_mapping(mapping: MappingSpec, tables: Matches, assumptions: Sequence[str] = ()) -> Staged:
    """Read the tables as the mapping says, and return the checked graph, ready to be written.

    `tables` pairs each [[table]] of the mapping with its data. `assumptions` are notes for the load's report.
    """

    def fill_spool(spool: Spool) -> Settings:
        """Extract and merge the nodes and relationships of all tables, and return the settings for `prepare`."""
        spool.findings.assumptions += assumptions
        extractor = Extractor(mapping, spool)
        for spec, table in tables:
            if any(node.alias for node in spec.nodes):
                extractor.learn_aliases(spec, table.name, rows_of(table, spec))
        for spec, table in tables:
            extractor.add(spec, table.name, rows_of(table, spec))
        spool.merge(extractor.weightings)
        return mapping.settings(extractor.weightings, extractor.times)

    example = advice('key = ["title", "year"].', "--node Movie=title,year. If each row is an edge, name its --weight.")
    return stage_with(mapping.name, fill_spool, f"To keep them apart, build the key from more columns, as in {example}")
