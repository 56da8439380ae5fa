package hetfs;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;

/**
 * A database's {@link Meta} and {@link Catalog}, for all calls that share. Only such calls may update them.
 *
 * <p>After a commit, one caller updates the catalog while the others wait for its result. A scan of the whole graph
 * has a lock of its own, so that it holds up only the callers who need it too.
 */
final class SharedCatalog {
    private static final long LOCK_POLL_MILLIS = 20;

    /** A value that reflects at least the commits up to a journal position. */
    private record Versioned<T>(long position, T value) {}

    // By whether the reader may see constraints: they decide the keys, and a role that reads all data may lack that.
    private final Map<Boolean, Versioned<Meta>> metas = new ConcurrentHashMap<>();
    private final Lock updating = new ReentrantLock();
    private final Lock scanning = new ReentrantLock();
    private volatile Versioned<Catalog> latest;

    /**
     * Returns what `prepare` stored about the graph. It is read again if anything was committed since the last read.
     */
    Meta meta(GraphView graph) {
        boolean seesConstraints = graph.transaction.securityContext().mode().allowsShowConstraint();
        Versioned<Meta> cached = metas.get(seesConstraints);
        if (cached != null && cached.position() == graph.position) {
            return cached.value();
        }
        Meta meta = Meta.read(graph, cached == null ? null : cached.value().stored());
        metas.put(seesConstraints, new Versioned<>(graph.position, meta));
        return meta;
    }

    /** Returns the catalog's parsed copy of the HetfsMeta node, or null if there is no catalog yet. */
    Meta.Stored stored() {
        Versioned<Catalog> cached = latest;
        return cached == null ? null : cached.value().stored();
    }

    /**
     * Returns the cached catalog if it reflects every commit before the call, and else null. With {@code complete}, it
     * also has to come from a scan of every relationship type.
     */
    Catalog ifCurrent(GraphView graph, boolean complete) {
        Meta meta = graph.meta();
        Versioned<Catalog> cached = latest;
        boolean current = cached != null && cached.position() >= graph.position && cached.value().isBasedOn(meta);
        return current && (cached.value().complete() || !complete) ? cached.value() : null;
    }

    /**
     * Returns the catalog, after applying any newer commits to it. {@code complete} asks for a schema that misses no
     * way in which relationships join labels, which may cost a scan of the graph.
     */
    Catalog get(GraphView graph, boolean complete) {
        // This also reads the meta data, which may wait for Neo4j's locks, before one of ours is held.
        Catalog catalog = ifCurrent(graph, complete);
        if (catalog == null) {
            catalog = update(graph);
        }
        return complete && !catalog.complete() ? scanWholeGraph(graph) : catalog;
    }

    /**
     * Returns a copy of the catalog with the journal's changes applied, for a caller who reads everything but may not
     * update it. The copy never counts as complete, since a slow commit may be missing from the journal.
     */
    Catalog privateCopy(GraphView graph) {
        Versioned<Catalog> cached = latest;
        if (cached == null) {
            return Catalog.read(graph, false);
        }
        Catalog updated = cached.value().updatedSince(cached.position(), graph);
        return new Catalog(updated.stored(), updated.schema(), false);
    }

    /** Applies the journal's changes to the catalog, unless another caller has done so meanwhile. */
    private Catalog update(GraphView graph) {
        acquire(updating, graph);
        try {
            Catalog catalog = ifCurrent(graph, false);
            if (catalog == null) {
                catalog = latest == null
                        ? Catalog.read(graph, false)
                        : latest.value().updatedSince(latest.position(), graph);
                latest = new Versioned<>(graph.position, catalog);
            }
            return catalog;
        } finally {
            updating.unlock();
        }
    }

    /** Rebuilds the catalog from a scan of all relationships and returns it, unless another caller has just done so. */
    private Catalog scanWholeGraph(GraphView graph) {
        acquire(scanning, graph);
        try {
            Catalog catalog = update(graph);
            if (!catalog.complete()) {
                catalog = Catalog.read(graph, true);
                // This may move the position back. The next caller then applies the journal from there.
                acquire(updating, graph);
                latest = new Versioned<>(graph.position, catalog);
                updating.unlock();
            }
            return catalog;
        } finally {
            scanning.unlock();
        }
    }

    /** Waits for a lock, but throws if the caller's transaction times out or is terminated meanwhile. */
    private static void acquire(Lock lock, GraphView graph) {
        try {
            while (!lock.tryLock(LOCK_POLL_MILLIS, TimeUnit.MILLISECONDS)) {
                graph.assertOpen();
            }
        } catch (InterruptedException interrupted) {
            Thread.currentThread().interrupt();
            throw new IllegalStateException("The call was interrupted while it waited for the schema.", interrupted);
        }
    }
}
