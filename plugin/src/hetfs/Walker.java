package hetfs;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.neo4j.graphdb.Direction;

/**
 * Computes a plan's scores by pushing a sparse vector along each path.
 *
 * <p>Sums are merged by node after every step, so the work grows with the edges touched, not with the number of tours.
 */
final class Walker {
    private static final int MIN_HUB_EDGES = 128;
    private static final int MAX_HUB_FRONTIER = 8;
    private static final int EDGE_SAMPLE_SIZE = 64;
    // Likes and dislikes that cancel to below this fraction of their total leave a rounding error, as in model/plan.py.
    private static final double CANCELLED = 1e-12;

    /** One relationship type of a step: its id, the id of the property key of its degree, and its factor. */
    private record Relation(int type, int degreeProperty, double factor) {}

    /**
     * A step of a path in Neo4j's token ids. It applies the node factor (centrality × content / degree) of whichever
     * end lies nearer the path's middle: the node that it leaves ({@code gatesOrigin}), or the one that it reaches
     * ({@code gatesTarget}).
     */
    private record Hop(
            List<Relation> relations, Direction direction, int[] labels, boolean gatesOrigin, boolean gatesTarget) {}

    private final GraphView graph;
    private final Plan plan;
    private final NodeWeights weights;

    Walker(GraphView graph, Plan plan) {
        this.graph = graph;
        this.plan = plan;
        weights = new NodeWeights(graph, plan.options());
    }

    /** Returns the weights that make a ranking from several sources the mean of their scores. */
    static double[] equalShares(long[] sources) {
        double[] shares = new double[sources.length];
        Arrays.fill(shares, 1.0 / sources.length);
        return shares;
    }

    /**
     * Ranks the nodes by the weighted sum of their scores from the sources. {@code shares} holds each source's weight;
     * a negative weight marks a disliked source, whose scores are subtracted.
     */
    Ranking rank(long[] sources, double[] shares, double minScore) {
        SparseVector liked = new SparseVector(sources.length);
        SparseVector disliked = new SparseVector(0);
        for (int i = 0; i < sources.length; i++) {
            if (shares[i] > 0) {
                liked.add(sources[i], shares[i]);
            } else if (shares[i] < 0) {
                disliked.add(sources[i], -shares[i]);
            }
        }
        SparseVector scores = scoresFrom(liked);
        if (disliked.size() > 0) {
            subtractDislikes(scores, scoresFrom(disliked));
        }
        int[] endLabels = graph.labelIds(plan.endLabels());
        return new Ranking(graph, weights, scores, sources, endLabels, minScore);
    }

    /**
     * Returns three sums over a route's tours: from a to b, from a to a, and from b to b. The last two are 0 unless the
     * plan normalises. It walks from both ends to the middle.
     */
    List<Double> tourSums(long a, long b, Plan.Route route) {
        int length = route.path().steps().size();
        SparseVector fromA = walk(SparseVector.unit(a), hops(route, false).subList(0, length - length / 2), true);
        SparseVector fromB = walk(SparseVector.unit(b), hops(route, true).subList(0, length / 2), true);
        if (plan.options().norm() == Options.Norm.NONE) {
            return List.of(fromA.dot(fromB), 0.0, 0.0);
        }
        return List.of(fromA.dot(fromB), fromA.dot(fromA), fromB.dot(fromB));
    }

    /** Returns a node's sum over the tours back to itself, along a route that reads the same backwards. */
    double selfSum(long node, Plan.Route route) {
        SparseVector middle = backToMiddle(node, route);
        return middle.dot(middle);
    }

    /** Walks back from a node at a route's end to the middle node, which on an odd path is the one nearer the start. */
    SparseVector backToMiddle(long end, Plan.Route route) {
        List<Hop> hops = hops(route, true);
        return walk(SparseVector.unit(end), hops.subList(0, hops.size() - hops.size() / 2), true);
    }

    /**
     * Walks from a source to the middle node of {@link #backToMiddle}, or takes the only step of a one-step route.
     * Returns the sums at the nodes reached, separately for each relationship type of the last step taken.
     */
    Map<String, SparseVector> toMiddleByType(long source, Plan.Route route) {
        List<Hop> hops = hops(route, false);
        int last = Math.max(0, hops.size() / 2 - 1);
        SparseVector frontier = walk(SparseVector.unit(source), hops.subList(0, last), true);
        Map<String, SparseVector> sumsByType = new HashMap<>();
        for (String type : route.path().steps().get(last).types()) {
            Relation relation = hops.get(last).relations().get(sumsByType.size());
            sumsByType.put(type, push(frontier, hops.get(last), relation));
            filterAndGateTargets(sumsByType.get(type), hops.get(last), relation);
        }
        return sumsByType;
    }

    /** Returns the score from node a to node b: the weighted sum over the plan's paths that end at a label of b. */
    double score(long a, long b) {
        double score = 0;
        for (Plan.Route route : plan.routes()) {
            if (graph.node(b).hasAnyLabel(graph.tokens.nodeLabel(route.path().end()))) {
                List<Double> sums = tourSums(a, b, route);
                score += route.weight() * plan.options().norm().apply(sums.get(0), sums.get(1), sums.get(2));
            }
        }
        return score;
    }

    /**
     * Returns the scores from weighted sources, summed over all routes. If all routes end at one label, nodes of other
     * labels may be among them: {@link Ranking} checks only the few best, which is cheaper.
     */
    private SparseVector scoresFrom(SparseVector sources) {
        boolean severalEnds = plan.endLabels().size() > 1;
        SparseVector scores = new SparseVector(0);
        for (Plan.Route route : plan.routes()) {
            List<Hop> hops = hops(route, false);
            if (plan.options().norm() != Options.Norm.NONE) {
                scores = scores.merge(normalizedScores(sources, route, hops));
                continue;
            }
            SparseVector start = new SparseVector(0);
            start.addScaled(sources, route.weight());
            boolean mayReuseHubs = !severalEnds && hops.size() >= 3;
            scores = scores.merge(mayReuseHubs ? walkReusingHubs(start, route, hops) : walk(start, hops, severalEnds));
        }
        return scores;
    }

    /**
     * Subtracts the scores that come from disliked sources, in place. A result that is negative, or a mere rounding
     * error, becomes 0. A score whose sum with its dislike overflows becomes infinite.
     */
    private static void subtractDislikes(SparseVector scores, SparseVector dislikes) {
        for (int i = 0; i < scores.size(); i++) {
            double dislike = dislikes.get(scores.nodeAt(i));
            double net = scores.valueAt(i) - dislike;
            double gross = scores.valueAt(i) + dislike;
            if (Double.isFinite(gross)) {
                scores.setValueAt(i, net > CANCELLED * gross ? net : 0);
            } else {
                scores.setValueAt(i, Double.POSITIVE_INFINITY);
            }
        }
    }

    /**
     * Returns the scores along one path from the weighted nodes in {@code start}, without checking the end label. If
     * only a few nodes are reached two steps before the end, the last two steps from each hub (a node with many edges)
     * among them come from the cache, or are added to it.
     */
    private SparseVector walkReusingHubs(SparseVector start, Plan.Route route, List<Hop> hops) {
        List<Hop> lastTwo = hops.subList(hops.size() - 2, hops.size());
        Hop next = lastTwo.get(0);
        SparseVector frontier = walk(start, hops.subList(0, hops.size() - 2), true);
        if (frontier.size() > MAX_HUB_FRONTIER) {
            return walk(frontier, lastTwo, false);
        }
        SparseVector scores = new SparseVector(0);
        for (int i = 0; i < frontier.size(); i++) {
            SparseVector hub = SparseVector.unit(frontier.nodeAt(i));
            if (frontier.valueAt(i) != 0 && estimateEdges(hub, next, next.relations().get(0)) >= MIN_HUB_EDGES) {
                Object key = List.of(cacheKey(route), frontier.nodeAt(i));
                List<SparseVector> cached = graph.cachedSums(key);
                SparseVector fromHub = cached.isEmpty() ? walk(hub, lastTwo, false) : cached.get(0);
                if (cached.isEmpty()) {
                    graph.cacheSums(key, fromHub);
                }
                scores.addScaled(fromHub, frontier.valueAt(i));
                frontier.setValueAt(i, 0);
            }
        }
        return scores.merge(walk(frontier, lastTwo, false));
    }

    /** Returns a key made of everything, apart from the graph, that the sums along a route depend on. */
    private Object cacheKey(Plan.Route route) {
        Options options = plan.options();
        return List.of(
                route.path(),
                route.factors(),
                options.content(),
                options.centrality(),
                options.structure(),
                options.weighted());
    }

    /**
     * Returns one route's normalised scores from weighted sources. The path reads the same backwards, so a node's tour
     * sum to itself is the squared length of its vector at the middle. These sums are cached for later calls.
     */
    private SparseVector normalizedScores(SparseVector sources, Plan.Route route, List<Hop> hops) {
        Object key = cacheKey(route);
        SparseVector newSelfSums = new SparseVector(0);
        List<SparseVector> selfSums = new ArrayList<>(graph.cachedSums(key));
        selfSums.add(newSelfSums);
        SparseVector scores = new SparseVector(0);
        for (int source = 0; source < sources.size(); source++) {
            double factor = route.weight() * sources.valueAt(source);
            double sourceSelfSum = cachedSelfSum(sources.nodeAt(source), hops, selfSums);
            SparseVector start = SparseVector.unit(sources.nodeAt(source));
            SparseVector reached = hops.size() > 2 ? walkReusingHubs(start, route, hops) : walk(start, hops, false);
            for (int i = 0; i < reached.size(); i++) {
                double selfSum = reached.valueAt(i) == 0 ? 0 : cachedSelfSum(reached.nodeAt(i), hops, selfSums);
                double sum = selfSum == 0 || sourceSelfSum == 0 ? 0 : reached.valueAt(i);
                reached.setValueAt(i, factor * plan.options().norm().apply(sum, sourceSelfSum, selfSum));
            }
            scores = scores.merge(reached);
        }
        graph.cacheSums(key, newSelfSums);
        return scores;
    }

    /**
     * Returns a node's tour sum to itself along a mirrored path, or 0 if it lacks the path's end label. A sum that none
     * of the {@code known} vectors has is computed, and added to the last. So a known node need not be read at all.
     */
    private double cachedSelfSum(long node, List<Hop> hops, List<SparseVector> known) {
        for (int i = 0; i < known.size(); i++) {
            double selfSum = known.get(i).get(node);
            if (selfSum != 0) {
                return selfSum;
            }
        }
        if (!graph.node(node).hasAnyLabel(hops.get(hops.size() - 1).labels())) {
            return 0;
        }
        SparseVector middle = walk(SparseVector.unit(node), hops.subList(0, hops.size() / 2), true);
        double selfSum = middle.dot(middle);
        if (selfSum != 0) {
            known.get(known.size() - 1).add(node, selfSum);
        }
        return selfSum;
    }

    /**
     * Pushes the nodes' values along some steps of a path, and returns the sums at the nodes reached. A node with the
     * wrong label keeps its entry, with the value 0. After the last step, labels are checked and the reached nodes'
     * factors applied only if {@code checkLast} is set.
     */
    private SparseVector walk(SparseVector start, List<Hop> hops, boolean checkLast) {
        SparseVector frontier = start;
        for (int i = 0; i < hops.size(); i++) {
            Hop hop = hops.get(i);
            SparseVector next = null;
            for (Relation relation : hop.relations()) {
                SparseVector reached = push(frontier, hop, relation);
                if (checkLast || i < hops.size() - 1) {
                    filterAndGateTargets(reached, hop, relation);
                }
                next = next == null ? reached : next.merge(reached);
                graph.reserveMemory(frontier.bytes() + next.bytes());
            }
            frontier = next;
        }
        return frontier;
    }

    /** Sends each node's value along its edges of one relation, and returns the sums at the neighbours. */
    private SparseVector push(SparseVector frontier, Hop hop, Relation relation) {
        int rowKey = CachedNode.rowKey(relation.type(), hop.direction());
        SparseVector reached = new SparseVector(estimateEdges(frontier, hop, relation));
        boolean weighted = plan.options().weighted();
        for (int i = 0; i < frontier.size(); i++) {
            if (frontier.valueAt(i) == 0) {
                continue;
            }
            graph.assertOpen();
            CachedNode node = graph.nodeWithRow(frontier.nodeAt(i), relation.type(), hop.direction());
            int start = node.sectionStart(rowKey);
            int end = node.sectionEnd(start);
            double value = frontier.valueAt(i) * relation.factor();
            if (hop.gatesOrigin() && start < end) {
                value *= weights.gate(frontier.nodeAt(i), node, relation.type(), relation.degreeProperty());
            }
            for (int word = start; word < end; word += 2) {
                reached.add(node.words()[word], weighted ? value * node.doubleAt(word + 1) : value);
            }
        }
        return reached;
    }

    /** Estimates how many edges of a relation leave the frontier, from an evenly spaced sample of its nodes. */
    private long estimateEdges(SparseVector frontier, Hop hop, Relation relation) {
        int stride = 1 + frontier.size() / EDGE_SAMPLE_SIZE;
        long edges = 0;
        for (int i = 0; i < frontier.size(); i += stride) {
            if (frontier.valueAt(i) != 0) {
                CachedNode node = graph.nodeWithRow(frontier.nodeAt(i), relation.type(), hop.direction());
                int start = node.sectionStart(CachedNode.rowKey(relation.type(), hop.direction()));
                edges += (node.sectionEnd(start) - start) / 2;
            }
        }
        return edges * stride;
    }

    /**
     * Sets the reached nodes that lack the step's labels to 0, in place. In the first half of the path, it also
     * multiplies each other node's value by that node's factor (centrality × content / degree).
     */
    private void filterAndGateTargets(SparseVector reached, Hop hop, Relation relation) {
        for (int i = 0; i < reached.size(); i++) {
            CachedNode node = graph.node(reached.nodeAt(i));
            if (!node.hasAnyLabel(hop.labels())) {
                reached.setValueAt(i, 0);
            } else if (hop.gatesTarget()) {
                double gate = weights.gate(reached.nodeAt(i), node, relation.type(), relation.degreeProperty());
                reached.setValueAt(i, reached.valueAt(i) * gate);
            }
        }
    }

    /**
     * Translates a path's steps into Neo4j's token ids, in walking order: from the start, or from the end if
     * {@code backwards} is set. Each also records at which of its ends the node's factor applies.
     */
    private List<Hop> hops(Plan.Route route, boolean backwards) {
        List<MetaPath.Step> steps = (backwards ? route.path().reversed() : route.path()).steps();
        int length = steps.size();
        List<Hop> hops = new ArrayList<>();
        for (int i = 0; i < length; i++) {
            MetaPath.Step step = steps.get(i);
            List<Double> factors = route.factors().get(backwards ? length - 1 - i : i);
            List<Relation> relations = new ArrayList<>();
            for (String type : step.types()) {
                double factor = factors.isEmpty() ? 1 : factors.get(relations.size());
                relations.add(new Relation(
                        graph.tokens.relationshipType(type), graph.tokens.propertyKey(Format.DEGREE + type), factor));
            }
            boolean inSecondHalf = 2 * i >= length;
            boolean inFirstHalf = 2 * (i + 1) <= length;
            hops.add(new Hop(relations, step.direction(), graph.labelIds(step.labels()), inSecondHalf, inFirstHalf));
        }
        return hops;
    }
}
