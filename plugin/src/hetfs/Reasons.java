package hetfs;

import java.math.BigDecimal;
import java.math.MathContext;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.neo4j.graphdb.NotFoundException;

/**
 * Writes the `why` text of a ranking's results, as search/explanations.py does: the names of the three most telling
 * nodes in the middle of the tours to a result.
 *
 * <p>A middle node counts with the part of the score that passes through it, divided by its degree. So a genre that a
 * thousand films share comes after a rare actor.
 */
final class Reasons {
    private static final int MAX_NAMES = 3;
    private static final MathContext ELEVEN_DIGITS = new MathContext(11);
    private static final Pattern DIGITS = Pattern.compile("[0-9]+");

    /**
     * The walk from one source along one route, up to the middle node or, on a path of one step, to the end.
     *
     * @param share the source's weight in the ranking, which is negative for a disliked source
     * @param sumsByType the sums at the nodes reached, for each relationship type of the last step
     */
    private record HalfWalk(Plan.Route route, double share, double selfSum, Map<String, SparseVector> sumsByType) {}

    private final GraphView graph;
    private final Options.Norm norm;
    private final Walker walker;
    private final NodeWeights weights;
    private final List<HalfWalk> fromSources = new ArrayList<>();
    private final Map<Long, String> names = new HashMap<>();
    private final List<String> sourceNames;

    /** Walks from each source to the middle of each of the plan's paths. {@code shares} holds the sources' weights. */
    Reasons(GraphView graph, Plan plan, long[] sources, double[] shares) {
        this.graph = graph;
        norm = plan.options().norm();
        walker = new Walker(graph, plan);
        weights = new NodeWeights(graph, plan.options());
        sourceNames = Arrays.stream(sources).mapToObj(this::displayName).toList();
        for (Plan.Route route : plan.routes()) {
            for (int i = 0; i < sources.length; i++) {
                double selfSum = norm == Options.Norm.NONE ? 0 : walker.selfSum(sources[i], route);
                fromSources.add(new HalfWalk(route, shares[i], selfSum, walker.toMiddleByType(sources[i], route)));
            }
        }
    }

    /**
     * Returns a result's text. A name counts for less, or is left out, if it also joins the result to a disliked
     * source. Long tours pass through the sources and the result themselves, which are named only if nothing else is.
     */
    String of(long target) {
        Map<String, Double> support = new HashMap<>();
        Map<String, Double> opposition = new HashMap<>();
        Map<Plan.Route, SparseVector> fromTarget = new HashMap<>();
        for (HalfWalk walk : fromSources) {
            if (graph.node(target).hasAnyLabel(graph.tokens.nodeLabel(walk.route().path().end()))) {
                SparseVector back =
                        fromTarget.computeIfAbsent(walk.route(), route -> walker.backToMiddle(target, route));
                addMiddles(walk.share() > 0 ? support : opposition, walk, target, back);
            }
        }
        Map<String, Double> net = new HashMap<>();
        support.forEach((name, strength) -> {
            double against = opposition.getOrDefault(name, 0.0);
            if (against == 0 || rounded(strength) > rounded(against)) {
                net.put(name, strength - against);
            }
        });
        Map<String, Double> strengths = net.isEmpty() ? support : net;
        strengths.replaceAll((name, strength) -> rounded(strength));
        Comparator<String> strongestFirst = Comparator.comparing(name -> -strengths.get(name));
        Set<String> others = new HashSet<>(strengths.keySet());
        sourceNames.forEach(others::remove);
        others.remove(displayName(target));
        return (others.isEmpty() ? strengths.keySet() : others).stream()
                .sorted(strongestFirst.thenComparing(Condition::compareTexts))
                .limit(MAX_NAMES)
                .collect(Collectors.joining(", "));
    }

    /**
     * Adds the strength of each node at which a source's walk meets {@code back}, the walk from the target, to the
     * total of its name. A path of one step has no middle node, so its relationship type is the name.
     */
    private void addMiddles(Map<String, Double> totals, HalfWalk walk, long target, SparseVector back) {
        double factor = Math.abs(walk.share()) * walk.route().weight();
        double targetSelfSum = back.dot(back);
        walk.sumsByType().forEach((type, sums) -> {
            if (walk.route().path().steps().size() == 1) {
                if (factor * sums.get(target) > 0) {
                    String name = type.equals(Format.NEAR) ? "similar meaning" : type;
                    totals.merge(name, factor * sums.get(target), Double::sum);
                }
                return;
            }
            for (int i = 0; i < back.size(); i++) {
                long middle = back.nodeAt(i);
                double part = factor * norm.apply(sums.get(middle) * back.valueAt(i), walk.selfSum(), targetSelfSum);
                if (part > 0) {
                    String name = names.computeIfAbsent(middle, this::displayName);
                    totals.merge(name, part / weights.degree(middle, type), Double::sum);
                }
            }
        });
    }

    /**
     * Returns a node's name, in quotes if the node is a term from a text, and after its label if it is only a number.
     * It is read with the caller's rights.
     */
    private String displayName(long id) {
        CachedNode node = graph.node(id);
        try {
            String name = graph.meta().nameOf(graph.entity(id));
            if (node.hasAnyLabel(graph.tokens.nodeLabel(Format.TERM))) {
                return '"' + name + '"';
            }
            if (!DIGITS.matcher(name).matches()) {
                return name;
            }
            return graph.schema().userLabels().stream()
                    .filter(label -> node.hasAnyLabel(graph.tokens.nodeLabel(label)))
                    .min(Condition::compareTexts)
                    .map(label -> label + " " + name)
                    .orElse(name);
        } catch (NotFoundException deleted) {
            return "a deleted node";
        }
    }

    /** Rounds to 11 significant digits, so that the order of a sum's terms cannot decide a tie. */
    private static double rounded(double value) {
        return Double.isFinite(value) ? new BigDecimal(value, ELEVEN_DIGITS).doubleValue() : value;
    }
}
