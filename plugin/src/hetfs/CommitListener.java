package hetfs;

import java.util.IdentityHashMap;
import java.util.Map;
import java.util.TreeSet;
import java.util.concurrent.locks.LockSupport;
import org.eclipse.collections.impl.set.mutable.primitive.LongHashSet;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Transaction;
import org.neo4j.graphdb.event.TransactionData;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.kernel.api.txstate.TxStateHolder;
import org.neo4j.kernel.impl.coreapi.InternalTransaction;
import org.neo4j.storageengine.api.TransactionIdStore;
import org.neo4j.storageengine.api.txstate.ReadableTransactionState;

/**
 * Evicts from a database's shared caches what each commit has changed, and records the commit in the journal.
 *
 * <p>Neo4j numbers commits without gaps. The invariant is that the caches hold nothing that a commit up to
 * {@code handledUpTo} has changed. Every call first waits in {@link #catchUp} until that covers the latest commit. If a
 * number is missing, and no commit in progress can account for it, it went unobserved, as on a cluster's other members.
 * It could have changed anything, so everything is evicted.
 *
 * <p>Changes are taken from the transaction's state after the commit, not from the event's {@code TransactionData}.
 * The state includes what triggers wrote after {@code beforeCommit}, and needs no copy of old values.
 */
final class CommitListener implements Internals.Listener<KernelTransaction> {
    private static final long MAX_WAIT_NANOS = 100_000_000;
    private static final long PAUSE_NANOS = 50_000;
    private static final int MAX_BEYOND_GAP = 10_000;

    private final DatabaseState database;
    private final TransactionIdStore commitIds;
    // The transactions between beforeCommit and afterCommit, each with its number in the order of arrival.
    private final Map<KernelTransaction, Long> committing = new IdentityHashMap<>();
    private final TreeSet<Long> handledBeyondGap = new TreeSet<>();
    private long handledUpTo;
    private long arrivals;

    CommitListener(DatabaseState database, TransactionIdStore commitIds) {
        this.database = database;
        this.commitIds = commitIds;
    }

    /** Returns what a transaction has written so far. */
    static ReadableTransactionState writesOf(KernelTransaction transaction) {
        return ((TxStateHolder) transaction).txState();
    }

    /** Waits until the caches reflect every commit so far. Returns false if a slow commit outlasts the wait. */
    boolean catchUp() {
        long lastCommit = commitIds.getLastCommittedTransactionId();
        long deadline = System.nanoTime() + MAX_WAIT_NANOS;
        long lastArrival = lastArrival();
        while (!tryCatchUp(lastCommit, lastArrival)) {
            if (System.nanoTime() - deadline > 0) {
                return false;
            }
            LockSupport.parkNanos(PAUSE_NANOS);
        }
        return true;
    }

    /** Unwraps the kernel transaction, and records through the other overload that it has begun to commit. */
    @Override
    public KernelTransaction beforeCommit(TransactionData data, Transaction transaction, GraphDatabaseService service) {
        return beforeCommit(data, ((InternalTransaction) transaction).kernelTransaction(), service);
    }

    /** Records that a transaction has begun to commit, and returns it so that Neo4j passes it to the later hooks. */
    @Override
    public synchronized KernelTransaction beforeCommit(
            TransactionData data, KernelTransaction transaction, GraphDatabaseService service) {
        committing.put(transaction, ++arrivals);
        return transaction;
    }

    /** Evicts the nodes that a commit changed and all cached walks, and adds the change to the journal. */
    @Override
    public void afterCommit(TransactionData data, KernelTransaction transaction, GraphDatabaseService service) {
        try {
            ReadableTransactionState writes = writesOf(transaction);
            for (long node : staleNodes(writes)) {
                database.nodes.evict(node);
            }
            database.walks.clear();
            database.journal.add(Journal.Change.of(writes, database.tokens));
            markHandled(data.getTransactionId());
        } catch (RuntimeException | LinkageError ignored) {
            // The writer must not fail for this. The commit stays unhandled, so the next call evicts everything.
        } finally {
            afterRollback(data, transaction, service);
        }
    }

    /** Records that a transaction is no longer committing. It is also called after a successful commit. */
    @Override
    public synchronized void afterRollback(
            TransactionData data, KernelTransaction transaction, GraphDatabaseService service) {
        committing.remove(transaction);
    }

    /** Returns how many transactions have begun to commit so far, which is the number given to the latest. */
    private synchronized long lastArrival() {
        return arrivals;
    }

    /**
     * Returns true once the caches reflect all commits up to {@code lastCommit}, clearing them if one went unobserved.
     * Returns false while a missing commit may still be reported: it has not reached the store, or a transaction is
     * still committing whose number in the order of arrival is at most {@code lastArrival}.
     */
    private synchronized boolean tryCatchUp(long lastCommit, long lastArrival) {
        if (handledUpTo >= lastCommit) {
            return true;
        }
        if (Internals.lastAppliedCommit(commitIds) < lastCommit
                || committing.values().stream().anyMatch(arrival -> arrival <= lastArrival)) {
            return false;
        }
        database.nodes.clear();
        database.walks.clear();
        database.journal.addUnknownChange();
        handledUpTo = lastCommit;
        markHandled(lastCommit);
        return true;
    }

    /**
     * Records that the caches reflect the commit with this transaction id, and advances {@code handledUpTo} over all
     * consecutive ids that are recorded.
     */
    private synchronized void markHandled(long commit) {
        handledBeyondGap.add(commit);
        while (!handledBeyondGap.isEmpty() && handledBeyondGap.first() <= handledUpTo + 1) {
            handledUpTo = Math.max(handledUpTo, handledBeyondGap.pollFirst());
        }
        if (handledBeyondGap.size() > MAX_BEYOND_GAP) {
            handledBeyondGap.pollFirst();
        }
    }

    /** Returns the nodes that a transaction changed in any way, and both ends of each relationship that it changed. */
    private static long[] staleNodes(ReadableTransactionState writes) {
        LongHashSet nodes = new LongHashSet();
        nodes.addAll(writes.addedAndRemovedNodes().getAdded());
        nodes.addAll(writes.addedAndRemovedNodes().getRemoved());
        // These include the ends of created and deleted relationships.
        writes.modifiedNodes().forEach(node -> nodes.add(node.getId()));
        writes.modifiedRelationships().forEach(edge -> nodes.addAll(edge.getStartNodeId(), edge.getEndNodeId()));
        return nodes.toArray();
    }
}
