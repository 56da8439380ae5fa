"""The engines, each of which is one way to run a plan. `base.Engine` is their common interface."""

# The engines that answer from the live database, by the name that --engine takes. Each is imported on first use.
LIVE = {
    "cypher": "hetfs_neo4j.engines.cypher.engine:CypherEngine",
    "plugin": "hetfs_neo4j.engines.plugin.engine:PluginEngine",
}
