package hetfs;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.LongAdder;
import org.eclipse.collections.impl.list.mutable.primitive.IntArrayList;
import org.neo4j.dbms.api.DatabaseManagementService;
import org.neo4j.graphdb.event.DatabaseEventContext;
import org.neo4j.graphdb.event.DatabaseEventListenerAdapter;
import org.neo4j.kernel.impl.coreapi.InternalTransaction;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.storageengine.api.TransactionIdStore;
import org.neo4j.token.TokenHolders;
import org.neo4j.token.api.TokenHolder;

/**
 * Everything that the plugin holds for one running database, from the first call until the database stops.
 *
 * <p>The caches here are shared by all callers. They hold only committed data, read with full rights. {@link GraphView}
 * decides who may use and fill them, and {@link CommitListener} evicts what a commit has made stale. The design is
 * described in docs/internals/plugin-cache.md.
 */
final class DatabaseState extends DatabaseEventListenerAdapter {
    private static final String CAP_PROPERTY = "hetfs.cache.bytes";
    // The key is the store of transaction ids, because a database gets a new one each time it starts.
    private static final Map<TransactionIdStore, DatabaseState> RUNNING = new ConcurrentHashMap<>();

    final WalkCache walks = new WalkCache(() -> cap() / 4);
    final NodeCache nodes = new NodeCache(() -> Math.max(0, cap() - walks.bytes()));
    final SharedCatalog catalog = new SharedCatalog();
    final Journal journal = new Journal();
    /** How many nodes, rows and single relationships all calls have read from the store. */
    final LongAdder reads = new LongAdder();
    /** The database's labels, types and property keys, whatever the caller's rights. */
    final TokenHolders tokens;

    final CommitListener commits;

    private final Map<InternalTransaction, PrivateCatalog> privateCatalogs = new ConcurrentHashMap<>();
    private final DatabaseManagementService server;
    private final String name;

    /** Creates a database's empty caches and its commit listener, which {@link #startListening} then registers. */
    private DatabaseState(GraphDatabaseAPI api, TransactionIdStore commitIds) {
        name = api.databaseName();
        server = api.getDependencyResolver().resolveDependency(DatabaseManagementService.class);
        tokens = api.getDependencyResolver().resolveDependency(TokenHolders.class);
        commits = new CommitListener(this, commitIds);
    }

    /** Returns a database's state. The first call creates it, and shrinks the other databases' caches to make room. */
    static DatabaseState of(GraphDatabaseAPI api) {
        TransactionIdStore commitIds = api.getDependencyResolver().resolveDependency(TransactionIdStore.class);
        DatabaseState state = RUNNING.get(commitIds);
        if (state == null) {
            state = RUNNING.computeIfAbsent(commitIds, ids -> new DatabaseState(api, ids).startListening());
            for (DatabaseState running : RUNNING.values()) {
                running.walks.evictToCap();
                running.nodes.evictToCap();
            }
        }
        return state;
    }

    /**
     * Returns the ids of all labels, all relationship types or all property keys, whichever {@code holder} holds. The
     * ids have gaps, since Neo4j's internal tokens take ids too.
     */
    static int[] tokenIds(TokenHolder holder) {
        IntArrayList ids = new IntArrayList(holder.size());
        holder.getAllTokens().forEach(token -> ids.add(token.id()));
        return ids.toArray();
    }

    /** Returns the bytes that one database may cache: an equal share among those that have had a call. */
    static long cap() {
        long total = Math.max(0, Long.getLong(CAP_PROPERTY, Runtime.getRuntime().maxMemory() / 4));
        return total / Math.max(1, RUNNING.size());
    }

    /**
     * Returns the catalog that holds the schema as one transaction sees it. It is created on first use, replaced if the
     * caller's right to read the whole graph ({@code readsEverything}) changes, and dropped when the transaction ends.
     */
    PrivateCatalog privateCatalog(InternalTransaction transaction, boolean readsEverything) {
        PrivateCatalog existing = privateCatalogs.get(transaction);
        // Rights can change within a transaction: a boosted procedure may call this plugin.
        if (existing != null && existing.readsEverything == readsEverything) {
            return existing;
        }
        if (existing == null) {
            transaction.registerCloseableResource(() -> privateCatalogs.remove(transaction));
        }
        PrivateCatalog created = new PrivateCatalog(readsEverything);
        privateCatalogs.put(transaction, created);
        return created;
    }

    /** Discards this state and its listeners if the database that shuts down is its own. */
    @Override
    public void databaseShutdown(DatabaseEventContext event) {
        if (event.getDatabaseName().equals(name)) {
            close();
        }
    }

    /** Registers for the database's commits and its shutdown, and returns this state. */
    private DatabaseState startListening() {
        server.registerTransactionEventListener(name, commits);
        server.registerDatabaseEventListener(this);
        return this;
    }

    /** Stops listening to the database, and gives its share of the cap back to the others. */
    private void close() {
        if (RUNNING.values().remove(this)) {
            server.unregisterTransactionEventListener(name, commits);
            server.unregisterDatabaseEventListener(this);
        }
    }
}
