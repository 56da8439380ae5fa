"""What a load would write, with no database."""

from hetfs_neo4j.loading import stage


def contents(*source, **options):
    """Stage a source, and return the properties of its nodes and relationships as `staged_contents` does."""
    with stage(*source, **options) as staged:
        return staged_contents(staged)


def staged_contents(staged):
    """Return the properties of each staged node by (label, key), and of each relationship by (start, type, end)."""
    spool = staged.spool
    graph = {(label, key): values for label in staged.settings.keys for key, values in spool.nodes(label)}
    for link in spool.links:
        for forward, near, far, values in spool.relationships(link):
            graph[(near, link.type, far) if forward else (far, link.type, near)] = values
    return graph


def preview(*source, **options):
    """Return the report of a dry run."""
    with stage(*source, **options) as staged:
        return staged.preview()


def keys(label, *source, **options):
    """Return the keys that a load would give the nodes of one label."""
    with stage(*source, **options) as staged:
        return set(staged.spool.keys(label))
