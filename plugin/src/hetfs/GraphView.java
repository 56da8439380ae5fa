package hetfs;

import java.util.List;
import org.neo4j.graphdb.Direction;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Transaction;
import org.neo4j.internal.kernel.api.TokenRead;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.kernel.impl.coreapi.InternalTransaction;
import org.neo4j.kernel.internal.GraphDatabaseAPI;

/**
 * The graph as one call sees it. This class alone decides whether the call uses its database's shared caches.
 *
 * <p>A call shares if its role may read everything, the caches reflect every commit so far, and its transaction has
 * written nothing. What it reads is then committed data that any other such caller would read too. Every other call is
 * private: it reads the store with its own rights and writes, into a cache that ends with the call, and takes its
 * schema from a {@link PrivateCatalog}.
 *
 * <p>A view is used by one thread, but a streaming call stays open while later clauses of its query write. So
 * {@link #isShared} is asked again before anything is put into a cache.
 */
final class GraphView implements AutoCloseable {
    private static final long PRIVATE_CACHE_BYTES = 16 << 20;

    final KernelTransaction transaction;
    /** The labels, types and property keys. Listings hold only those that the caller may see. */
    final TokenRead tokens;

    final DatabaseState database;
    final boolean readsEverything;
    /** The caller may read everything, and the shared caches reflected every commit when the call began. */
    final boolean trustsSharedState;
    /** The journal's position when the call began. */
    final long position;

    private final GraphDatabaseAPI api;
    private final KernelTransaction caller; // whose timeout and termination apply
    private NodeCache cache;
    private StoreReader reader;
    private Meta meta;
    private Schema schema;
    private long reservedBytes;

    GraphView(GraphDatabaseAPI api, KernelTransaction transaction) {
        this.api = api;
        this.transaction = transaction;
        caller = transaction;
        tokens = transaction.tokenRead();
        database = DatabaseState.of(api);
        readsEverything = Internals.readsEverything(transaction.securityContext().mode(), database.tokens);
        boolean caughtUp = database.commits.catchUp();
        trustsSharedState = readsEverything && caughtUp;
        position = database.journal.position();
        cache = trustsSharedState && !hasWrites() ? database.nodes : new NodeCache(() -> PRIVATE_CACHE_BYTES);
    }

    /**
     * Creates a view of only the committed graph for a call whose own transaction has written. It reads through the
     * second transaction {@code readOnly}, and keeps the timeout and the meta data of {@code writer}.
     */
    private GraphView(GraphView writer, KernelTransaction readOnly) {
        api = writer.api;
        transaction = readOnly;
        caller = writer.caller;
        tokens = readOnly.tokenRead();
        database = writer.database;
        readsEverything = true;
        trustsSharedState = true;
        position = writer.position;
        cache = database.nodes;
        // Reading it again would take schema locks, and Neo4j cannot see a deadlock between one thread's transactions.
        meta = writer.meta();
    }

    /**
     * Checks whether the call may use the caches that all callers share. Once its transaction has written, this
     * switches the call to a cache of its own.
     */
    boolean isShared() {
        if (cache == database.nodes && hasWrites()) {
            cache = new NodeCache(() -> PRIVATE_CACHE_BYTES);
        }
        return cache == database.nodes;
    }

    /** Checks whether the transaction that this view reads through has uncommitted changes. */
    boolean hasWrites() {
        return transaction.dataRead().transactionStateHasChanges();
    }

    /** Throws if the caller's transaction has timed out or was terminated. */
    void assertOpen() {
        caller.assertOpen();
    }

    /** Returns a node's labels and weights, from the cache or else from the store. */
    CachedNode node(long id) {
        CachedNode node = cache.get(id);
        if (node == null) {
            assertOpen();
            NodeCache target = cacheToFill();
            CachedNode claim = target.claim(id);
            node = reader().readNode(id);
            target.replace(id, claim, node);
        }
        return node;
    }

    /**
     * Returns the cached form of a node, including its neighbours and edge weights over one relationship type in one
     * direction. They are read from the store and cached if they are missing.
     */
    CachedNode nodeWithRow(long id, int type, Direction direction) {
        CachedNode node = node(id);
        int rowKey = CachedNode.rowKey(type, direction);
        if (node.sectionStart(rowKey) != CachedNode.ABSENT) {
            return node;
        }
        CachedNode withRow = node.withRow(rowKey, reader().readRow(id, type, direction));
        cacheToFill().replace(id, node, withRow);
        return withRow;
    }

    /** Reads the ids of the types of a node's relationships from the store. */
    int[] relationshipTypes(long node) {
        return reader().readRelationshipTypes(node);
    }

    /** Returns Neo4j's token id for each of the label names. */
    int[] labelIds(List<String> names) {
        int[] ids = new int[names.size()];
        for (int i = 0; i < ids.length; i++) {
            ids[i] = tokens.nodeLabel(names.get(i));
        }
        return ids;
    }

    /** Returns the numeric id of a node that Cypher passed in. */
    long idOf(Node node) {
        return transaction.internalTransaction().elementIdMapper().nodeId(node.getElementId());
    }

    /** Returns the node with an id, as an object that Cypher accepts. */
    Node entity(long id) {
        return transaction.internalTransaction().newNodeEntity(id);
    }

    /** Returns what `prepare` stored about the graph, or refuses a database that is not prepared. */
    Meta meta() {
        if (meta == null) {
            meta = isShared() ? database.catalog.meta(this) : privateCatalog().meta(this);
        }
        return meta;
    }

    /** Returns the labels and the ways in which relationships join them, including changes since `prepare`. */
    Schema schema() {
        if (schema == null) {
            schema = loadSchema(false);
        }
        return schema;
    }

    /** Parses a path. Before refusing a step that the schema lacks, it makes sure that the schema is complete. */
    MetaPath parse(String text) {
        try {
            return schema().parse(text);
        } catch (DeadEnd deadEnd) {
            schema = loadSchema(true);
            return schema.parse(text);
        }
    }

    /**
     * Returns the shared catalog of the committed graph to a caller who may read everything but has written. If it is
     * out of date, a second transaction updates it, so that no uncommitted write enters it and other callers benefit.
     * {@code complete} asks for a schema that misses nothing, which may cost a scan of the graph.
     */
    Catalog committedCatalog(boolean complete) {
        Catalog current = database.catalog.ifCurrent(this, complete);
        if (current != null) {
            return current;
        }
        try (Transaction readOnly = api.beginTx();
                GraphView committed = new GraphView(this, ((InternalTransaction) readOnly).kernelTransaction())) {
            return database.catalog.get(committed, complete);
        }
    }

    /**
     * Returns the tour sums that earlier calls cached under the key {@code walk}. The list is empty if there are none
     * or this call may not use the shared caches. Its vectors must not be changed.
     */
    List<SparseVector> cachedSums(Object walk) {
        return isShared() ? database.walks.get(position, walk) : List.of();
    }

    /**
     * Caches tour sums under the key {@code walk} for later calls, if this call may use the shared caches. The vector
     * must not be changed afterwards.
     */
    void cacheSums(Object walk, SparseVector sums) {
        if (isShared() && sums.size() > 0) {
            database.walks.add(position, walk, sums);
            cache.evictToCap();
        }
    }

    /** Raises the memory that this call counts against its transaction's limit to {@code bytes}, if that is more. */
    void reserveMemory(long bytes) {
        if (bytes > reservedBytes) {
            transaction.memoryTracker().allocateHeap(bytes - reservedBytes);
            reservedBytes = bytes;
        }
    }

    /** Releases the memory that this call reserved in its transaction, and closes the store reader. */
    @Override
    public void close() {
        transaction.memoryTracker().releaseHeap(reservedBytes);
        reservedBytes = 0;
        if (reader != null) {
            reader.close();
            reader = null;
        }
    }

    /** Returns the cache for a node that is read now: the shared one if the call may still use it, else its own. */
    private NodeCache cacheToFill() {
        return isShared() ? database.nodes : cache;
    }

    /** Gets the schema from the shared or the private catalog. {@code complete} may cost a scan of the graph. */
    private Schema loadSchema(boolean complete) {
        if (isShared()) {
            return database.catalog.get(this, complete).schema();
        }
        return privateCatalog().schema(this, complete);
    }

    /** Returns the catalog that holds the schema as this transaction sees it, with its own writes. */
    private PrivateCatalog privateCatalog() {
        return database.privateCatalog(transaction.internalTransaction(), readsEverything);
    }

    /** Returns this call's reader of Neo4j's store, which is opened on first use. */
    private StoreReader reader() {
        if (reader == null) {
            reader = new StoreReader(transaction, database.reads);
        }
        return reader;
    }
}
