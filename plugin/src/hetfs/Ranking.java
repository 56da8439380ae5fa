package hetfs;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.Deque;
import java.util.List;
import java.util.Spliterators;
import java.util.function.Consumer;
import org.eclipse.collections.impl.set.mutable.primitive.LongHashSet;
import org.neo4j.graphdb.NotFoundException;

/**
 * Yields scored nodes in the order that every engine gives, and sorts only as far as they are asked for.
 *
 * <p>Scores that agree to 12 significant digits tie. Ties go to the higher centrality, to 9 decimals, then to the lower
 * key. A node passes three stages: the heap, {@code tiedOnScore} and {@code ready}. So its centrality and its key are
 * read only when it is about to be yielded.
 */
final class Ranking extends Spliterators.AbstractSpliterator<Procedures.Hit> {
    private record Candidate(long node, double score, double roundedCentrality) {}

    private record KeyedCandidate(Candidate candidate, int[] keyCodePoints) {}

    private final GraphView graph;
    private final NodeWeights weights;
    private final SparseVector scores;
    private final LongHashSet sources;
    private final int[] endLabels;
    private final int[] heap; // a max-heap of indexes into the scores
    private final Deque<Candidate> tiedOnScore = new ArrayDeque<>(); // by falling centrality
    private final Deque<Candidate> ready = new ArrayDeque<>(); // in their final order
    private int heapSize;

    /**
     * Creates the ranking of the nodes that score above 0 and at least {@code minScore}, have one of {@code endLabels},
     * and are not sources themselves.
     */
    Ranking(
            GraphView graph,
            NodeWeights weights,
            SparseVector scores,
            long[] sources,
            int[] endLabels,
            double minScore) {
        super(Long.MAX_VALUE, ORDERED);
        this.graph = graph;
        this.weights = weights;
        this.scores = scores;
        this.sources = LongHashSet.newSetWith(sources);
        this.endLabels = endLabels;
        heap = new int[scores.size()];
        for (int i = 0; i < heap.length; i++) {
            if (scores.valueAt(i) > 0 && scores.valueAt(i) >= minScore) {
                heap[heapSize++] = i;
            }
        }
        for (int i = heapSize / 2 - 1; i >= 0; i--) {
            siftDown(i);
        }
    }

    /**
     * Passes the next best node to {@code action}, or returns false if none is left. Ties in score go to the higher
     * centrality, and then to the lower key.
     */
    @Override
    public boolean tryAdvance(Consumer<? super Procedures.Hit> action) {
        while (ready.isEmpty() && tiedOnScore.isEmpty() && heapSize > 0) {
            popBestScore();
        }
        if (ready.isEmpty() && !tiedOnScore.isEmpty()) {
            popBestCentrality();
        }
        Candidate best = ready.poll();
        if (best != null) {
            action.accept(new Procedures.Hit(graph.entity(best.node()), best.score()));
        }
        return best != null;
    }

    /**
     * Moves all nodes that tie for the best score from the heap to the queue {@code tiedOnScore}, highest centrality
     * first. Drops the source nodes, and the nodes that have none of the labels being ranked.
     */
    private void popBestScore() {
        List<Candidate> tied = new ArrayList<>();
        double best = scores.valueAt(heap[0]);
        double roundedBest = roundTo12Digits(best);
        while (heapSize > 0) {
            double score = scores.valueAt(heap[0]);
            if (score != best && roundTo12Digits(score) != roundedBest) {
                break;
            }
            long id = scores.nodeAt(heap[0]);
            CachedNode node = graph.node(id);
            if (node.hasAnyLabel(endLabels) && !sources.contains(id)) {
                tied.add(new Candidate(id, score, Math.floor(weights.centrality(id, node) * 1e9 + 0.5)));
            }
            heap[0] = heap[--heapSize];
            siftDown(0);
        }
        tied.sort(Comparator.comparingDouble(Candidate::roundedCentrality).reversed());
        tiedOnScore.addAll(tied);
    }

    /** Moves the nodes of tiedOnScore that tie for the best centrality to the ready queue, sorted by key. */
    private void popBestCentrality() {
        Candidate first = tiedOnScore.poll();
        List<Candidate> tied = new ArrayList<>(List.of(first));
        while (!tiedOnScore.isEmpty() && tiedOnScore.peek().roundedCentrality() == first.roundedCentrality()) {
            tied.add(tiedOnScore.poll());
        }
        if (tied.size() == 1) {
            ready.add(first);
            return;
        }
        tied.stream()
                .map(candidate -> new KeyedCandidate(candidate, keyCodePoints(candidate.node())))
                .sorted(Comparator.comparing(KeyedCandidate::keyCodePoints, Arrays::compare))
                .forEach(keyed -> ready.add(keyed.candidate()));
    }

    /** Returns a node's key as code points, which sort as they do in Python and Cypher, unlike Java's strings. */
    private int[] keyCodePoints(long node) {
        try {
            return graph.meta().keyOf(graph.entity(node)).codePoints().toArray();
        } catch (NotFoundException ignored) {
            return new int[0]; // another transaction has just deleted it
        }
    }

    /** Moves the entry at a heap position down until no child has a higher score. */
    private void siftDown(int from) {
        int moved = heap[from];
        double score = scores.valueAt(moved);
        int hole = from;
        for (int child = 2 * hole + 1; child < heapSize; child = 2 * hole + 1) {
            if (child + 1 < heapSize && scores.valueAt(heap[child + 1]) > scores.valueAt(heap[child])) {
                child++;
            }
            if (scores.valueAt(heap[child]) <= score) {
                break;
            }
            heap[hole] = heap[child];
            hole = child;
        }
        heap[hole] = moved;
    }

    private static double roundTo12Digits(double score) {
        double scale = Math.pow(10, 11 - Math.floor(Math.log10(score + 1e-290)));
        return Math.floor(score * scale + 0.5) / scale;
    }
}
