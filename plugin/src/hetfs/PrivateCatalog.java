package hetfs;

import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.LongConsumer;
import org.eclipse.collections.api.set.primitive.LongSet;
import org.eclipse.collections.impl.set.mutable.primitive.LongHashSet;
import org.neo4j.kernel.api.Statement;
import org.neo4j.kernel.api.query.ExecutingQuery;
import org.neo4j.kernel.impl.api.KernelStatement;
import org.neo4j.storageengine.api.txstate.ReadableTransactionState;

/**
 * The meta data and schema of one transaction whose calls cannot use the shared caches: it has a limited role, has
 * written, or met a commit that was too slow to wait for.
 *
 * <p>A query may call the plugin once for each row and write in between, so the work per call must not grow with the
 * transaction. The schema is a catalog of the committed graph, which is updated once per query, plus the links that the
 * transaction's own writes make. Each written id is looked up in the store only once.
 *
 * <p>Neo4j holds a transaction's writes as unordered sets, one per type and label, so finding the new ids takes a pass
 * over a whole set. A small set gets that pass after every write. A large one gets it when it has doubled, which keeps
 * the total linear, and also at the start of a query and before a path is refused.
 */
final class PrivateCatalog {
    private static final int SMALL_SET = 256;

    private enum Write {
        CREATED_WITH_TYPE,
        LABEL_ADDED,
        LABEL_REMOVED
    }

    /** Names one of the transaction's sets of written ids. {@code token} is the id of the type or label. */
    private record WriteSet(Write write, int token) {}

    final boolean readsEverything;

    private final Map<WriteSet, LongHashSet> examinedIds = new HashMap<>();
    private final Set<Schema.Link> writtenLinks = new HashSet<>();
    private Meta meta;
    private long metaQuery;
    private Catalog committed;
    private long committedPosition;
    private Schema schema;
    private long schemaQuery;
    private long schemaRevision; // Neo4j's counter of the transaction's writes, when the schema was last updated

    PrivateCatalog(boolean readsEverything) {
        this.readsEverything = readsEverything;
    }

    /**
     * Returns what `prepare` stored about the graph. It is read once per Cypher query, or for every call if the
     * transaction has edited the nodes that hold it.
     */
    Meta meta(GraphView graph) {
        long query = queryId(graph);
        if (meta == null || query != metaQuery || meta.isEditedIn(graph)) {
            Meta.Stored shared = readsEverything ? graph.database.catalog.stored() : null;
            meta = Meta.read(graph, meta == null ? shared : meta.stored());
            metaQuery = query;
        }
        return meta;
    }

    /**
     * Returns the schema including the transaction's uncommitted writes. {@code complete} asks for one that misses no
     * way in which relationships join labels, which may cost a scan of the graph.
     */
    Schema schema(GraphView graph, boolean complete) {
        long query = queryId(graph);
        long revision = graph.hasWrites() ? CommitListener.writesOf(graph.transaction).getDataRevision() : 0;
        boolean restart = committed == null || !committed.isBasedOn(graph.meta());
        boolean thorough = restart || complete || query != schemaQuery;
        if (restart) {
            examinedIds.clear();
            writtenLinks.clear();
        }
        if (restart || complete || (thorough && committedPosition != graph.position)) {
            committed = readCommitted(graph, complete);
            committedPosition = graph.position;
        }
        if (thorough || revision != schemaRevision) {
            schema = graph.hasWrites() ? withOwnWrites(graph, thorough) : committed.schema();
            schemaQuery = query;
            schemaRevision = revision;
        }
        return schema;
    }

    /**
     * Returns a current catalog of the committed graph: the one that all transactions share if this one may use it,
     * else a private one. {@code complete} asks for one that misses no way in which relationships join labels.
     */
    private Catalog readCommitted(GraphView graph, boolean complete) {
        if (graph.trustsSharedState && !graph.meta().isEditedIn(graph)) {
            return graph.committedCatalog(complete);
        }
        if (committed == null) {
            boolean mayCopy = readsEverything && !complete;
            return mayCopy ? graph.database.catalog.privateCopy(graph) : Catalog.read(graph, complete);
        }
        Catalog updated = committed.updatedSince(committedPosition, graph);
        return complete && !updated.complete() ? Catalog.read(graph, true) : updated;
    }

    /**
     * Returns the committed schema plus the links and label counts that the transaction's own writes add. Unless
     * {@code thorough} is set, a large set of writes is examined again only when it has doubled.
     */
    private Schema withOwnWrites(GraphView graph, boolean thorough) {
        ReadableTransactionState writes = CommitListener.writesOf(graph.transaction);
        Map<String, Long> labels = new HashMap<>(committed.schema().labels());
        try (LinkFinder finder = new LinkFinder(graph, writtenLinks)) {
            graph.tokens.relationshipTypesGetAllTokens().forEachRemaining(type -> {
                LongSet created = writes.relationshipsWithTypeChanged(type.id()).getAdded();
                forEachNew(new WriteSet(Write.CREATED_WITH_TYPE, type.id()), created, thorough, finder::addEdge);
            });
            graph.tokens.labelsGetAllTokens().forEachRemaining(label -> {
                var nodes = writes.nodesWithLabelChanged(label.id());
                if (!nodes.isEmpty() && graph.meta().coversLabel(label.name())) {
                    labels.merge(label.name(), (long) nodes.delta(), Long::sum);
                    LongConsumer examine = finder::addEdgesOf;
                    forEachNew(new WriteSet(Write.LABEL_ADDED, label.id()), nodes.getAdded(), thorough, examine);
                    forEachNew(new WriteSet(Write.LABEL_REMOVED, label.id()), nodes.getRemoved(), thorough, examine);
                }
            });
        }
        Set<Schema.Link> links = new HashSet<>(committed.schema().links());
        links.addAll(writtenLinks);
        return (schema == null ? committed.schema() : schema).with(labels, links);
    }

    /**
     * Calls {@code examine} on each of {@code ids}, nodes or relationships that this transaction wrote, unless an
     * earlier call did so for the same kind of write, {@code name}. Unless {@code thorough} is set, it skips a large
     * set that has not doubled since it was last examined.
     */
    private void forEachNew(WriteSet name, LongSet ids, boolean thorough, LongConsumer examine) {
        if (ids.isEmpty()) {
            examinedIds.remove(name);
            return;
        }
        LongHashSet examined = examinedIds.computeIfAbsent(name, unused -> new LongHashSet());
        if (!thorough && ids.size() > SMALL_SET && ids.size() < 2 * examined.size()) {
            return;
        }
        ids.each(id -> {
            if (examined.add(id)) {
                examine.accept(id);
            }
        });
        // A write that was undone has to be examined again if it is repeated.
        if (examined.size() > ids.size()) {
            examinedIds.put(name, examined.select(ids::contains));
        }
    }

    /** Returns the id of the Cypher query that the transaction is running. */
    private static long queryId(GraphView graph) {
        try (Statement statement = graph.transaction.acquireStatement()) {
            return ((KernelStatement) statement)
                    .queryRegistry()
                    .executingQuery()
                    .map(ExecutingQuery::internalQueryId)
                    .orElse(-1L);
        }
    }
}
