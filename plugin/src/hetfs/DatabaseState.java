package hetfs;

import java.util.IdentityHashMap;
import java.util.Map;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.LockSupport;
import org.eclipse.collections.impl.set.mutable.primitive.LongHashSet;
import org.neo4j.dbms.api.DatabaseManagementService;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Transaction;
import org.neo4j.graphdb.event.DatabaseEventContext;
import org.neo4j.graphdb.event.DatabaseEventListenerAdapter;
import org.neo4j.graphdb.event.TransactionData;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.kernel.api.txstate.TxStateHolder;
import org.neo4j.kernel.impl.coreapi.InternalTransaction;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.kernel.internal.event.InternalTransactionEventListener;
import org.neo4j.storageengine.api.TransactionIdStore;
import org.neo4j.storageengine.api.txstate.ReadableTransactionState;

/**
 * What is kept of one running database, and the listener that keeps it true.
 *
 * <p>Commits are numbered without gaps. A number that the listener never hears of, as on the other members of a
 * cluster, is a change that could be anywhere.
 */
final class DatabaseState implements InternalTransactionEventListener<DatabaseState.Commit> {
    private static final String CAP = "hetfs.cache.bytes";
    private static final long PATIENCE_NANOS = 100_000_000;
    private static final long PAUSE_NANOS = 50_000;
    private static final int MOST_AHEAD = 10_000;
    // A database gets a new store of ids each time it starts.
    private static final Map<TransactionIdStore, DatabaseState> RUNNING = new ConcurrentHashMap<>();

    record Commit(KernelTransaction transaction, long revision) {}

    /** Something that was read when the journal was at a position. */
    record Kept<T>(long position, T value) {}

    final WalkCache memo = new WalkCache();
    final NodeCache cache = new NodeCache(() -> Math.max(0, cap() - memo.bytes()));
    final Journal journal = new Journal();
    final AtomicReference<Kept<Meta>> meta = new AtomicReference<>();
    final AtomicReference<Kept<Catalog>> catalog = new AtomicReference<>();

    private final Map<KernelTransaction, Long> underWay = new IdentityHashMap<>(); // each with its ticket
    private final TreeSet<Long> ahead = new TreeSet<>(); // commits that were heard of, beyond a gap
    private long accounted; // the cache holds nothing that a commit up to this one has changed
    private long tickets;

    static DatabaseState of(GraphDatabaseAPI api, TransactionIdStore ids) {
        return RUNNING.computeIfAbsent(ids, started -> {
            DatabaseState database = new DatabaseState();
            String name = api.databaseName();
            var server = api.getDependencyResolver().resolveDependency(DatabaseManagementService.class);
            server.registerTransactionEventListener(name, database);
            server.registerDatabaseEventListener(new DatabaseEventListenerAdapter() {
                @Override
                public void databaseShutdown(DatabaseEventContext event) {
                    if (event.getDatabaseName().equals(name) && RUNNING.remove(ids, database)) {
                        server.unregisterTransactionEventListener(name, database);
                        server.unregisterDatabaseEventListener(this);
                    }
                }
            });
            return database;
        });
    }

    /** Accounts for every commit so far. False if one is slow to finish: what is kept may then not be used. */
    boolean catchUp(TransactionIdStore ids) {
        long last = ids.getLastCommittedTransactionId();
        long deadline = System.nanoTime() + PATIENCE_NANOS;
        long ticket = tickets();
        while (!accountFor(last, ticket, ids)) {
            if (System.nanoTime() - deadline > 0) {
                return false;
            }
            LockSupport.parkNanos(PAUSE_NANOS);
        }
        return true;
    }

    @Override
    public Commit beforeCommit(TransactionData data, Transaction transaction, GraphDatabaseService service) {
        return beforeCommit(data, ((InternalTransaction) transaction).kernelTransaction(), service);
    }

    @Override
    public synchronized Commit beforeCommit(
            TransactionData data, KernelTransaction transaction, GraphDatabaseService service) {
        underWay.put(transaction, ++tickets);
        return new Commit(transaction, state(transaction).getDataRevision());
    }

    @Override
    public void afterCommit(TransactionData data, Commit commit, GraphDatabaseService service) {
        try {
            ReadableTransactionState state = state(commit.transaction());
            long[] touched = touched(state);
            for (long node : touched) {
                cache.drop(node);
            }
            memo.clear();
            // A trigger that ran after this listener may have written more than the event tells of.
            boolean whole = state.getDataRevision() == commit.revision();
            journal.add(Journal.Change.of(state, whole ? Journal.edited(data) : touched));
            heard(data.getTransactionId());
        } catch (RuntimeException | LinkageError ignored) {
            // The writer must not suffer for it. The commit stays unheard of, so the next call drops everything.
        } finally {
            afterRollback(data, commit, service);
        }
    }

    @Override
    public synchronized void afterRollback(TransactionData data, Commit commit, GraphDatabaseService service) {
        if (commit != null) {
            underWay.remove(commit.transaction());
        }
    }

    static ReadableTransactionState state(KernelTransaction transaction) {
        return ((TxStateHolder) transaction).txState();
    }

    private synchronized long tickets() {
        return tickets;
    }

    private synchronized boolean accountFor(long last, long ticket, TransactionIdStore ids) {
        if (accounted >= last) {
            return true;
        }
        if (Internals.applied(ids) < last || underWay.values().stream().anyMatch(other -> other <= ticket)) {
            return false;
        }
        cache.clear();
        memo.clear();
        journal.interrupt();
        accounted = last;
        heard(last);
        return true;
    }

    private synchronized void heard(long commit) {
        ahead.add(commit);
        while (!ahead.isEmpty() && ahead.first() <= accounted + 1) {
            accounted = Math.max(accounted, ahead.pollFirst());
        }
        if (ahead.size() > MOST_AHEAD) {
            ahead.pollFirst();
        }
    }

    private static long[] touched(ReadableTransactionState state) {
        LongHashSet nodes = new LongHashSet();
        nodes.addAll(state.addedAndRemovedNodes().getAdded());
        nodes.addAll(state.addedAndRemovedNodes().getRemoved());
        state.modifiedNodes().forEach(node -> nodes.add(node.getId())); // also the ends of what came or went
        state.modifiedRelationships().forEach(link -> nodes.addAll(link.getStartNodeId(), link.getEndNodeId()));
        return nodes.toArray();
    }

    /** The databases that have been asked share the cap equally. */
    static long cap() {
        long all = Math.max(0, Long.getLong(CAP, Runtime.getRuntime().maxMemory() / 4));
        return all / Math.max(1, RUNNING.size());
    }
}
