package hetfs;

import java.util.ArrayList;
import java.util.List;
import org.neo4j.graphdb.Direction;

/** Sums over tours. The sums are folded after every step, so the work grows with the edges touched. */
final class Walker {
    private static final int HUB = 128; // edges
    private static final int FEW = 8; // nodes

    /** One type of a step, in the database's own numbers. */
    private record Leg(int type, int degreeKey, double factor) {}

    /** A step, and which of its ends is the inner one, whose g it takes. */
    private record Hop(List<Leg> legs, Direction direction, int[] labels, boolean near, boolean far) {}

    private final GraphView graph;
    private final Plan plan;
    private final NodeWeights weights;

    Walker(GraphView graph, Plan plan) {
        this.graph = graph;
        this.plan = plan;
        weights = new NodeWeights(graph, plan.options());
    }

    /** The nodes by their mean score from the sources, best first. */
    Ranking rank(long[] sources) {
        // Where every path ends at one label, only the few best nodes need to be asked for theirs.
        List<String> ends = plan.routes().stream()
                .map(route -> route.path().end())
                .distinct()
                .toList();
        SparseVector scores = new SparseVector(0);
        for (Plan.Route route : plan.routes()) {
            List<Hop> hops = hops(route, false);
            if (plan.options().norm() == Options.Norm.NONE) {
                SparseVector from = new SparseVector(sources.length);
                for (long source : sources) {
                    from.add(source, route.weight() / sources.length);
                }
                scores = scores.plus(
                        ends.size() > 1 || hops.size() < 3
                                ? walk(from, hops, ends.size() > 1)
                                : pastHubs(from, route, hops));
            } else {
                scores = scores.plus(normalized(sources, route, hops));
            }
        }
        return new Ranking(
                graph,
                weights,
                scores,
                sources,
                graph.labels(ends),
                plan.options().minScore());
    }

    /** The tour sums from a to b and, if the plan normalises, from a to a and from b to b. They meet in the middle. */
    List<Double> sums(long a, long b, Plan.Route route) {
        int length = route.path().steps().size();
        SparseVector ahead = walk(SparseVector.of(a), hops(route, false).subList(0, length - length / 2), true);
        SparseVector behind = walk(SparseVector.of(b), hops(route, true).subList(0, length / 2), true);
        boolean own = plan.options().norm() != Options.Norm.NONE;
        return List.of(ahead.dot(behind), own ? ahead.dot(ahead) : 0, own ? behind.dot(behind) : 0);
    }

    double score(long a, long b) {
        double score = 0;
        for (Plan.Route route : plan.routes()) {
            if (graph.vertex(b).hasAny(graph.labels(List.of(route.path().end())))) {
                List<Double> sums = sums(a, b, route);
                score += route.weight() * plan.options().norm().apply(sums.get(0), sums.get(1), sums.get(2));
            }
        }
        return score;
    }

    /** Where a walk narrows to a few nodes two steps before its end, what each hub among them sends is remembered. */
    private SparseVector pastHubs(SparseVector start, Plan.Route route, List<Hop> hops) {
        List<Hop> last = hops.subList(hops.size() - 2, hops.size());
        SparseVector from = walk(start, hops.subList(0, hops.size() - 2), true);
        SparseVector scores = new SparseVector(0);
        for (int at = 0; at < from.size() && from.size() <= FEW; at++) {
            SparseVector hub = SparseVector.of(from.node(at));
            if (from.sum(at) != 0 && edges(hub, last.get(0), last.get(0).legs().get(0)) >= HUB) {
                Object what = List.of(identity(route), from.node(at));
                SparseVector sent = graph.recall(what);
                if (sent.size() == 0) {
                    sent = walk(hub, last, false);
                    graph.remember(what, sent);
                }
                scores.plus(sent, from.sum(at));
                from.set(at, 0);
            }
        }
        return scores.plus(walk(from, last, false));
    }

    /** All that the sums along a route depend on, beside the graph. */
    private Object identity(Plan.Route route) {
        Options options = plan.options();
        return List.of(
                route.path(),
                route.factors(),
                options.content(),
                options.centrality(),
                options.structure(),
                options.weighted());
    }

    /** A path that may be normalised reads the same backwards, so its first half serves both ends. */
    private SparseVector normalized(long[] sources, Plan.Route route, List<Hop> hops) {
        List<Hop> half = hops.subList(0, hops.size() / 2);
        Options options = plan.options();
        Object what = identity(route);
        SparseVector known = graph.recall(what);
        SparseVector fresh = new SparseVector(0);
        SparseVector scores = new SparseVector(0);
        for (long source : sources) {
            SparseVector middle = walk(SparseVector.of(source), half, true);
            double own = middle.dot(middle);
            SparseVector reached = walk(middle, hops.subList(half.size(), hops.size()), true);
            for (int at = 0; at < reached.size(); at++) {
                long node = reached.node(at);
                double other = Math.max(known.sumOf(node), fresh.sumOf(node));
                if (other == 0 && reached.sum(at) != 0) {
                    SparseVector its = walk(SparseVector.of(node), half, true);
                    other = its.dot(its);
                    fresh.add(node, other);
                }
                reached.set(at, route.weight() / sources.length * options.norm().apply(reached.sum(at), own, other));
            }
            scores = scores.plus(reached);
        }
        graph.remember(what, fresh);
        return scores;
    }

    /** A node that a step may not stop at keeps its place, with a sum of 0. */
    private SparseVector walk(SparseVector start, List<Hop> hops, boolean checkLast) {
        SparseVector from = start;
        for (int at = 0; at < hops.size(); at++) {
            Hop hop = hops.get(at);
            SparseVector all = null;
            for (Leg leg : hop.legs()) {
                SparseVector reached = follow(from, hop, leg);
                if (checkLast || at < hops.size() - 1) {
                    arrive(reached, hop, leg);
                }
                all = all == null ? reached : all.plus(reached);
                graph.need(from.bytes() + all.bytes());
            }
            from = all;
        }
        return from;
    }

    private SparseVector follow(SparseVector from, Hop hop, Leg leg) {
        int kind = CachedNode.row(leg.type(), hop.direction());
        SparseVector reached = new SparseVector(edges(from, hop, leg));
        boolean weighted = plan.options().weighted();
        for (int at = 0; at < from.size(); at++) {
            if (from.sum(at) == 0) {
                continue;
            }
            graph.transaction.assertOpen();
            CachedNode vertex = graph.vertex(from.node(at), leg.type(), hop.direction());
            int start = vertex.find(kind);
            int end = vertex.end(start);
            double sum = from.sum(at) * leg.factor();
            if (hop.near() && start < end) {
                sum *= weights.gate(from.node(at), vertex, leg.type(), leg.degreeKey());
            }
            for (int word = start; word < end; word += 2) {
                reached.add(vertex.words()[word], weighted ? sum * vertex.number(word + 1) : sum);
            }
        }
        return reached;
    }

    /** Roughly how many edges a step will take, from a sample of its nodes. */
    private long edges(SparseVector from, Hop hop, Leg leg) {
        int stride = 1 + from.size() / 64;
        long edges = 0;
        for (int at = 0; at < from.size(); at += stride) {
            if (from.sum(at) != 0) {
                CachedNode vertex = graph.vertex(from.node(at), leg.type(), hop.direction());
                int start = vertex.find(CachedNode.row(leg.type(), hop.direction()));
                edges += (vertex.end(start) - start) / 2;
            }
        }
        return edges * stride;
    }

    private void arrive(SparseVector reached, Hop hop, Leg leg) {
        for (int at = 0; at < reached.size(); at++) {
            CachedNode vertex = graph.vertex(reached.node(at));
            if (!vertex.hasAny(hop.labels())) {
                reached.set(at, 0);
            } else if (hop.far()) {
                reached.set(at, reached.sum(at) * weights.gate(reached.node(at), vertex, leg.type(), leg.degreeKey()));
            }
        }
    }

    private List<Hop> hops(Plan.Route route, boolean backwards) {
        List<MetaPath.Step> steps = (backwards ? route.path().reversed() : route.path()).steps();
        List<Hop> hops = new ArrayList<>();
        int length = steps.size();
        for (MetaPath.Step step : steps) {
            int taken = hops.size();
            List<Double> factors = route.factors().get(backwards ? length - 1 - taken : taken);
            List<Leg> legs = new ArrayList<>();
            for (String type : step.types()) {
                int degreeKey = graph.tokens.propertyKey(Format.DEGREE + type);
                legs.add(new Leg(
                        graph.tokens.relationshipType(type),
                        degreeKey,
                        factors.isEmpty() ? 1 : factors.get(legs.size())));
            }
            int[] labels = graph.labels(step.labels());
            hops.add(new Hop(legs, step.direction(), labels, 2 * taken >= length, 2 * (taken + 1) <= length));
        }
        return hops;
    }
}
