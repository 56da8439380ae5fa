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
 * Scored nodes in the order that every engine gives, sorted only as far as they are asked for.
 *
 * <p>Scores that agree to 12 significant digits tie. Ties go to the higher centrality, to 9 digits, then to the lower
 * key.
 */
final class Ranking extends Spliterators.AbstractSpliterator<Procedures.Hit> {
    private record Tied(long node, double score, double centrality) {}

    private record Keyed(Tied tied, int[] key) {}

    private final GraphView graph;
    private final NodeWeights weights;
    private final SparseVector scores;
    private final LongHashSet sources;
    private final int[] ends;
    private final int[] heap; // of positions in the scores
    private final Deque<Tied> byCentrality = new ArrayDeque<>(); // the rest of those with the best score
    private final Deque<Tied> ready = new ArrayDeque<>();
    private int size;
    private long rank;

    Ranking(GraphView graph, NodeWeights weights, SparseVector scores, long[] sources, int[] ends, double least) {
        super(Long.MAX_VALUE, ORDERED);
        this.graph = graph;
        this.weights = weights;
        this.scores = scores;
        this.sources = LongHashSet.newSetWith(sources);
        this.ends = ends;
        heap = new int[scores.size()];
        for (int at = 0; at < heap.length; at++) {
            if (scores.sum(at) > 0 && scores.sum(at) >= least) {
                heap[size++] = at;
            }
        }
        for (int at = size / 2 - 1; at >= 0; at--) {
            sink(at);
        }
    }

    @Override
    public boolean tryAdvance(Consumer<? super Procedures.Hit> action) {
        while (ready.isEmpty() && byCentrality.isEmpty() && size > 0) {
            takeBestScore();
        }
        if (ready.isEmpty() && !byCentrality.isEmpty()) {
            takeBestCentrality();
        }
        Tied best = ready.poll();
        if (best != null) {
            action.accept(new Procedures.Hit(graph.node(best.node()), best.score(), ++rank));
        }
        return best != null;
    }

    private void takeBestScore() {
        List<Tied> tied = new ArrayList<>();
        double first = scores.sum(heap[0]);
        double best = rounded(first);
        while (size > 0 && (scores.sum(heap[0]) == first || rounded(scores.sum(heap[0])) == best)) {
            long node = scores.node(heap[0]);
            CachedNode vertex = graph.vertex(node);
            if (vertex.hasAny(ends) && !sources.contains(node)) {
                tied.add(new Tied(node, scores.sum(heap[0]), Math.floor(weights.centrality(node, vertex) * 1e9 + 0.5)));
            }
            heap[0] = heap[--size];
            sink(0);
        }
        tied.sort(Comparator.comparingDouble(Tied::centrality).reversed());
        byCentrality.addAll(tied);
    }

    private void takeBestCentrality() {
        Tied first = byCentrality.poll();
        List<Tied> tied = new ArrayList<>(List.of(first));
        while (!byCentrality.isEmpty() && byCentrality.peek().centrality() == first.centrality()) {
            tied.add(byCentrality.poll());
        }
        if (tied.size() == 1) {
            ready.add(first);
            return;
        }
        tied.stream()
                .map(each -> new Keyed(each, key(each.node())))
                .sorted(Comparator.comparing(Keyed::key, Arrays::compare))
                .forEach(keyed -> ready.add(keyed.tied()));
    }

    private int[] key(long node) {
        try {
            return graph.meta().key(graph.node(node)).codePoints().toArray();
        } catch (NotFoundException ignored) {
            return new int[0]; // another transaction has just deleted it
        }
    }

    private void sink(int from) {
        int moved = heap[from];
        double score = scores.sum(moved);
        int at = from;
        for (int child = 2 * at + 1; child < size; child = 2 * at + 1) {
            if (child + 1 < size && scores.sum(heap[child + 1]) > scores.sum(heap[child])) {
                child++;
            }
            if (scores.sum(heap[child]) <= score) {
                break;
            }
            heap[at] = heap[child];
            at = child;
        }
        heap[at] = moved;
    }

    private static double rounded(double score) {
        double unit = Math.pow(10, 11 - Math.floor(Math.log10(score + 1e-290)));
        return Math.floor(score * unit + 0.5) / unit;
    }
}
