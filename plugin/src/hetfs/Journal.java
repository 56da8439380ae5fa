package hetfs;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import org.eclipse.collections.impl.list.mutable.primitive.LongArrayList;
import org.eclipse.collections.impl.set.mutable.primitive.LongHashSet;
import org.neo4j.storageengine.api.StorageProperty;
import org.neo4j.storageengine.api.txstate.EntityState;
import org.neo4j.storageengine.api.txstate.NodeState;
import org.neo4j.storageengine.api.txstate.ReadableTransactionState;
import org.neo4j.storageengine.api.txstate.RelationshipState;
import org.neo4j.token.TokenHolders;

/**
 * A bounded log of what the latest commits changed, so that the catalog and `hetfs refresh` read only that.
 *
 * <p>A position is the number of changes logged so far. Cached values carry the position at which they were read, and
 * are current while it is still the journal's. The log holds ids only, so a reader sees no more than its rights allow.
 */
final class Journal {
    private static final int MAX_IDS = 100_000;

    /**
     * What one commit changed.
     *
     * @param editedNodes the nodes that changed, or whose relationships did, other than by storing HetFS weights
     * @param newEdges the relationships that were created, or lost a property, which may be the written-back marker
     * @param relabelledNodes the nodes that existed before, and gained or lost a label
     */
    record Change(long[] editedNodes, long[] newEdges, long[] relabelledNodes) {
        /** Collects from a committed transaction's writes the ids of the nodes and relationships that it changed. */
        static Change of(ReadableTransactionState writes, TokenHolders tokens) {
            LongHashSet edited = new LongHashSet();
            LongHashSet newEdges = new LongHashSet();
            LongArrayList relabelled = new LongArrayList();
            edited.addAll(writes.addedAndRemovedNodes().getAdded());
            edited.addAll(writes.addedAndRemovedNodes().getRemoved());
            newEdges.addAll(writes.addedAndRemovedRelationships().getAdded());
            for (NodeState node : writes.modifiedNodes()) {
                boolean labelsChanged = !node.labelDiffSets().isEmpty();
                boolean edgesChanged = !node.getAddedAndRemovedRelationshipTypes().isEmpty();
                if (labelsChanged || edgesChanged || hasEditedProperties(node, tokens)) {
                    edited.add(node.getId());
                }
                if (labelsChanged && !writes.nodeIsAddedInThisBatch(node.getId())) {
                    relabelled.add(node.getId());
                }
            }
            for (RelationshipState edge : writes.modifiedRelationships()) {
                if (hasEditedProperties(edge, tokens)) {
                    edited.addAll(edge.getStartNodeId(), edge.getEndNodeId());
                }
                if (!edge.removedProperties().isEmpty()) {
                    newEdges.add(edge.getId());
                }
            }
            return new Change(edited.toArray(), newEdges.toArray(), relabelled.toArray());
        }

        /** Returns the number of ids in this change, plus 1 so that an empty change counts against MAX_IDS too. */
        int size() {
            return 1 + editedNodes.length + newEdges.length + relabelledNodes.length;
        }

        /** Checks whether any property was removed, or one that is not a HetFS weight was set. */
        private static boolean hasEditedProperties(EntityState entity, TokenHolders tokens) {
            for (StorageProperty property : Internals.assignedProperties(entity)) {
                if (!tokens.propertyKeyGetName(property.propertyKeyId()).startsWith(Format.PROPERTY_PREFIX)) {
                    return true;
                }
            }
            return !entity.removedProperties().isEmpty();
        }
    }

    private final String tokenPrefix = UUID.randomUUID() + ":";
    private final Deque<Change> changes = new ArrayDeque<>();
    private long position;
    private long heldIds;

    /** Returns how many changes have been recorded so far, including those that have since been forgotten. */
    synchronized long position() {
        return position;
    }

    /**
     * Returns the journal's current position as a text for a client to hand back later. No other database, and no later
     * start of this one, accepts that text.
     */
    String token() {
        return tokenPrefix + position();
    }

    /** Returns the journal position in a text from {@link #token}, or -1 if this journal did not issue the text. */
    long positionOf(String token) {
        String digits = token != null && token.startsWith(tokenPrefix) ? token.substring(tokenPrefix.length()) : "";
        return digits.matches("[0-9]{1,18}") ? Long.parseLong(digits) : -1;
    }

    /** Appends a change, and forgets the oldest ones if the journal is full. */
    synchronized void add(Change change) {
        position++;
        changes.addLast(change);
        heldIds += change.size();
        while (heldIds > MAX_IDS) {
            heldIds -= changes.removeFirst().size();
        }
    }

    /** Records that anything may have changed, so that {@link #since} has no answer for any earlier position. */
    synchronized void addUnknownChange() {
        position++;
        changes.clear();
        heldIds = 0;
    }

    /** Returns every change after a position, newest first, or nothing if some of them are not in the journal. */
    synchronized Optional<List<Change>> since(long earlier) {
        if (earlier > position || earlier < position - changes.size()) {
            return Optional.empty();
        }
        List<Change> later = new ArrayList<>();
        Iterator<Change> newestFirst = changes.descendingIterator();
        while (later.size() < position - earlier) {
            later.add(newestFirst.next());
        }
        return Optional.of(later);
    }
}
