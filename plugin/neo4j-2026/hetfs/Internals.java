package hetfs;

import java.util.Set;
import org.neo4j.graphdb.event.TransactionData;
import org.neo4j.internal.kernel.api.security.AccessMode;
import org.neo4j.kernel.internal.event.InternalTransactionEventListener;
import org.neo4j.storageengine.api.StorageProperty;
import org.neo4j.storageengine.api.TransactionIdStore;
import org.neo4j.storageengine.api.txstate.EntityState;
import org.neo4j.token.TokenHolders;

/** The calls into Neo4j that differ between its release lines, for 2026. */
final class Internals {
    /** A listener to commits that asks for no old values, which Neo4j would copy into the writer's memory. */
    interface Listener<T> extends InternalTransactionEventListener<T> {
        /** Asks Neo4j for none of a commit's optional data, such as the old values of properties. */
        @Override
        default Set<TransactionData.DataSelection> transactionDataSelection() {
            return Set.of();
        }
    }

    private Internals() {}

    /** Returns the transaction id up to which every commit has reached the store. */
    static long lastAppliedCommit(TransactionIdStore commitIds) {
        return commitIds.getHighestGapFreeClosedTransactionId();
    }

    /** Returns the properties that a transaction has added to a node or relationship, or given a new value. */
    static Iterable<StorageProperty> assignedProperties(EntityState entity) {
        return entity.addedProperties();
    }

    /** Checks that a role may traverse every node and relationship, and read every property. */
    static boolean readsEverything(AccessMode rights, TokenHolders tokens) {
        int[] keys = DatabaseState.tokenIds(tokens.propertyKeyTokens());
        int[] labels = DatabaseState.tokenIds(tokens.labelTokens());
        int[] types = DatabaseState.tokenIds(tokens.relationshipTypeTokens());
        return rights.allowsTraverseAllLabels()
                && rights.allowsTraverseAllRelTypes()
                && rights.allowsTraverseAndReadAllMatchingNodeProperties(labels, keys)
                && rights.allowsTraverseAndReadAllMatchingRelProperties(types, keys);
    }
}
