package hetfs;

import java.util.List;
import java.util.Optional;
import org.neo4j.graphdb.Direction;
import org.neo4j.graphdb.Node;
import org.neo4j.internal.kernel.api.TokenRead;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.storageengine.api.TransactionIdStore;

/** The graph as one call sees it. This alone decides whether the call may use what its database keeps. */
final class GraphView implements AutoCloseable {
    private static final long PRIVATE_BYTES = 16 << 20;

    final KernelTransaction transaction;
    final TokenRead tokens;
    final DatabaseState database;
    /** The caller may read everything, and what is kept is true of all that is committed. */
    final boolean current;

    /** And the caller has written nothing. */
    final boolean shared;

    private final long position;
    private final NodeCache cache;
    private StoreReader store;
    private Meta meta;
    private Catalog catalog;
    private long reserved;

    GraphView(GraphDatabaseAPI api, KernelTransaction transaction) {
        this.transaction = transaction;
        tokens = transaction.tokenRead();
        TransactionIdStore ids = api.getDependencyResolver().resolveDependency(TransactionIdStore.class);
        database = DatabaseState.of(api, ids);
        current = Internals.readsEverything(transaction) && database.catchUp(ids);
        shared = current && !transaction.dataRead().transactionStateHasChanges();
        position = database.journal.position();
        cache = shared ? database.cache : new NodeCache(() -> PRIVATE_BYTES);
    }

    CachedNode vertex(long node) {
        CachedNode found = cache.get(node);
        if (found == null) {
            transaction.assertOpen();
            CachedNode claim = cache.claim(node);
            found = store().vertex(node);
            cache.replace(node, claim, found);
        }
        return found;
    }

    /** The node's vertex with one of its rows in it. */
    CachedNode vertex(long node, int type, Direction direction) {
        CachedNode found = vertex(node);
        if (found.find(CachedNode.row(type, direction)) != CachedNode.ABSENT) {
            return found;
        }
        CachedNode fuller = found.with(CachedNode.row(type, direction), store().row(node, type, direction));
        cache.replace(node, found, fuller);
        return fuller;
    }

    int[] types(long node) {
        return store().types(node);
    }

    int[] labels(List<String> names) {
        int[] labels = new int[names.size()];
        for (int at = 0; at < labels.length; at++) {
            labels[at] = tokens.nodeLabel(names.get(at));
        }
        return labels;
    }

    long id(Node node) {
        return transaction.internalTransaction().elementIdMapper().nodeId(node.getElementId());
    }

    Node node(long id) {
        return transaction.internalTransaction().newNodeEntity(id);
    }

    Meta meta() {
        if (meta == null) {
            DatabaseState.Kept<Meta> kept = current ? database.meta.get() : null;
            if (shared && kept != null && kept.position() == position) {
                meta = kept.value();
            } else {
                meta = Meta.read(transaction.internalTransaction(), kept == null ? null : kept.value());
                if (shared) {
                    database.meta.set(new DatabaseState.Kept<>(position, meta));
                }
            }
        }
        return meta;
    }

    Catalog catalog() {
        if (catalog == null) {
            catalog = readCatalog();
        }
        return catalog;
    }

    private Catalog readCatalog() {
        DatabaseState.Kept<Catalog> kept = current ? database.catalog.get() : null;
        if (shared && kept != null && kept.position() == position) {
            return kept.value();
        }
        Optional<List<Journal.Change>> since =
                kept == null ? Optional.empty() : database.journal.since(kept.position());
        if (current && !shared) {
            since.ifPresent(changes -> changes.add(Journal.Change.of(DatabaseState.state(transaction), new long[0])));
        }
        Catalog read = since.map(changes -> kept.value().after(changes, this)).orElseGet(() -> Catalog.read(this));
        if (shared) {
            database.catalog.set(new DatabaseState.Kept<>(position, read));
        }
        return read;
    }

    /** Those that are kept for a walk. They may only be read. */
    SparseVector recall(Object walk) {
        return database.memo.get(shared ? position : -1, walk);
    }

    void remember(Object walk, SparseVector sums) {
        if (shared && sums.size() > 0) {
            database.memo.add(position, walk, sums, DatabaseState.cap() / 4);
            cache.shrink();
        }
    }

    /** Counts the call's largest need of memory against the limit of its transaction. */
    void need(long bytes) {
        if (bytes > reserved) {
            transaction.memoryTracker().allocateHeap(bytes - reserved);
            reserved = bytes;
        }
    }

    @Override
    public void close() {
        transaction.memoryTracker().releaseHeap(reserved);
        reserved = 0;
        if (store != null) {
            store.close();
            store = null;
        }
    }

    private StoreReader store() {
        if (store == null) {
            store = new StoreReader(transaction);
        }
        return store;
    }
}
