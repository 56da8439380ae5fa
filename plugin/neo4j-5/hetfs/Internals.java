package hetfs;

import java.util.Arrays;
import org.neo4j.internal.kernel.api.security.AccessMode;
import org.neo4j.kernel.internal.event.InternalTransactionEventListener;
import org.neo4j.storageengine.api.StorageProperty;
import org.neo4j.storageengine.api.TransactionIdStore;
import org.neo4j.storageengine.api.txstate.EntityState;
import org.neo4j.token.TokenHolders;

/** The calls into Neo4j that differ between its release lines, for 5.26. */
final class Internals {
    /** A listener to commits. Neo4j 5 copies old property values for every listener, and offers no way to decline. */
    interface Listener<T> extends InternalTransactionEventListener<T> {}

    private Internals() {}

    /** Returns the transaction id up to which every commit has reached the store. */
    static long lastAppliedCommit(TransactionIdStore commitIds) {
        return commitIds.getLastClosedTransactionId();
    }

    /** Returns the properties that a transaction has added to a node or relationship, or given a new value. */
    static Iterable<StorageProperty> assignedProperties(EntityState entity) {
        return entity.addedAndChangedProperties();
    }

    /** Checks that a role may traverse every node and relationship, and read every property. */
    static boolean readsEverything(AccessMode rights, TokenHolders tokens) {
        return rights.allowsTraverseAllLabels()
                && rights.allowsTraverseAllRelTypes()
                && !rights.hasTraversePropertyRules()
                && !rights.hasPropertyReadRules()
                && Arrays.stream(DatabaseState.tokenIds(tokens.propertyKeyTokens()))
                        .allMatch(key ->
                                rights.allowsReadPropertyAllLabels(key) && rights.allowsReadPropertyAllRelTypes(key));
    }
}
