package hetfs;

import java.util.Set;

/** The labels, types and properties that HetFS stores in a database, as in store/format.py. */
final class Format {
    static final long VERSION = 1;

    static final String CENTRALITY = "hetfs_centrality";
    static final String CONTENT = "hetfs_content";
    static final String DEGREE = "hetfs_degree_";
    static final String WEIGHT = "hetfs_weight";
    static final String MUTUAL = "hetfs_mutual";
    static final String WRITTEN = "hetfs_written";

    static final String META = "HetfsMeta";
    static final String RELATION = "HetfsRelation";
    static final String PROFILE = "HetfsProfile";
    static final String TERM = "HetfsTerm";
    static final String NEAR = "HETFS_NEAR";
    static final Set<String> OWN_TYPES = Set.of("HETFS_HAS_TERM", NEAR);

    static final String PROPERTY_PREFIX = "hetfs_";
    static final String LABEL_PREFIX = "Hetfs";
    static final String TYPE_PREFIX = "HETFS_";

    private Format() {}
}
