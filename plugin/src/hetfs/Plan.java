package hetfs;

import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.neo4j.graphdb.Direction;

/** The paths of one query from the label {@code start}, with their weights and factors, as in model/plan.py. */
record Plan(String start, List<Route> routes, Options options) {
    /**
     * One path of a query.
     *
     * @param factors for each step, a factor for each of its types; an empty list means 1
     */
    record Route(MetaPath path, double weight, List<List<Double>> factors) {}

    /**
     * Builds a query's plan from the `paths` argument of a Cypher call: parsed paths, weights and step factors. If
     * {@code paths} is null, the paths go out from {@code label} along every relation, and back.
     */
    static Plan fromUser(GraphView graph, Object paths, String label, Options options) {
        Map<MetaPath, Double> weights = new LinkedHashMap<>();
        if (paths == null) {
            graph.schema().freePaths(label, options.depth()).forEach(path -> weights.put(path, 1.0));
        } else if (options.depth() != 1) {
            throw new Refusal("depth belongs to a search without paths. Leave out the paths, or depth.");
        } else {
            readPathWeights(paths).forEach((text, weight) -> weights.merge(graph.parse(text), weight, Double::sum));
        }
        Map<String, Double> factorByType = stepFactors(graph, options);
        checkPaths(weights.keySet(), options);
        List<Route> routes = new ArrayList<>();
        weights.forEach((path, weight) -> {
            List<List<Double>> factors = path.steps().stream()
                    .map(step -> step.types().stream().map(factorByType::get).toList())
                    .toList();
            routes.add(new Route(path, weight, factors));
        });
        return new Plan(routes.isEmpty() ? label : routes.get(0).path().start(), routes, options);
    }

    /** Decodes a plan that the Python package made and checked. engines/plugin/engine.py encodes it. */
    @SuppressWarnings("unchecked")
    static Plan fromPython(Map<String, Object> plan) {
        String start = (String) plan.get("start");
        List<Route> routes = new ArrayList<>();
        for (List<Object> route : (List<List<Object>>) plan.get("routes")) {
            List<MetaPath.Step> steps = new ArrayList<>();
            List<List<Double>> factors = new ArrayList<>();
            for (List<Object> step : (List<List<Object>>) route.get(1)) {
                Direction direction = Direction.valueOf((String) step.get(1));
                steps.add(new MetaPath.Step((List<String>) step.get(0), direction, (List<String>) step.get(2)));
                factors.add((List<Double>) step.get(3));
            }
            routes.add(new Route(new MetaPath(start, steps), (Double) route.get(0), factors));
        }
        return new Plan(start, routes, Options.fromMap(plan, Options.Norm.valueOf((String) plan.get("norm"))));
    }

    /** Returns the distinct labels that the paths end at, or the start label if there is no path. */
    List<String> endLabels() {
        if (routes.isEmpty()) {
            return List.of(start);
        }
        return routes.stream().map(route -> route.path().end()).distinct().toList();
    }

    /** Refuses a source that lacks the label that the paths start at. {@code argument} names it in the message. */
    void checkSource(List<String> sourceLabels, String argument) {
        if (!sourceLabels.contains(start)) {
            throw new Refusal(
                    "The paths start at %s, but %s is %s. Start the paths there.",
                    start, argument, String.join(":", sourceLabels));
        }
    }

    /** Refuses paths that start at different labels, or that cannot be normalised when the options ask for that. */
    private static void checkPaths(Collection<MetaPath> paths, Options options) {
        List<String> starts = paths.stream().map(MetaPath::start).distinct().toList();
        if (starts.size() > 1) {
            throw new Refusal(
                    "The paths of one query have to start at one label, but these start at %s.",
                    Refusal.listed(starts));
        }
        for (MetaPath path : paths) {
            if (options.norm() != Options.Norm.NONE && !path.isMirrored()) {
                throw new Refusal(
                        "normalize needs paths of even length that read the same backwards, and %s does not. "
                                + "Leave out that path, or normalize.",
                        path);
            }
        }
    }

    /** Turns the `paths` argument, which is a text, a list of texts or a map, into a weight for each text. */
    private static Map<String, Double> readPathWeights(Object paths) {
        Map<String, Double> weights = new LinkedHashMap<>();
        if (paths instanceof Map<?, ?> given) {
            given.forEach((path, weight) -> {
                if (Options.NAMES.contains(path)) {
                    throw new Refusal(
                            "%s is an option, not a path. Put the options after the paths, which may be null.", path);
                }
                weights.put(
                        (String) path, Options.nonNegative("The weight of the path " + Refusal.quoted(path), weight));
            });
        } else {
            for (Object path : paths instanceof Collection<?> several ? several : List.of(paths)) {
                if (!(path instanceof String text)) {
                    throw new Refusal("paths holds text such as 'MAM', not %s.", Refusal.quoted(path));
                }
                weights.merge(text, 1.0, Double::sum);
            }
        }
        if (weights.isEmpty()) {
            throw new Refusal("paths is empty. Name a path, or give null to search along every relation.");
        }
        return weights;
    }

    /**
     * Returns the factor of one step over each relationship type: the square root of decay × contribution, with the
     * contribution raised to the `semantics` exponent. The query's own contributions override the stored ones.
     */
    private static Map<String, Double> stepFactors(GraphView graph, Options options) {
        List<String> types = graph.schema().types();
        Map<String, Double> overrides = new HashMap<>();
        options.contribution().forEach((name, mu) -> {
            String type = Schema.named("relationship type", name, types);
            Double other = overrides.put(type, mu);
            if (other != null && !other.equals(mu)) {
                throw new Refusal("contribution gives %s two different values. Give it one.", Refusal.quoted(type));
            }
        });
        Map<String, Double> factors = new HashMap<>();
        for (String type : types) {
            double mu = overrides.getOrDefault(type, graph.meta().contribution(type));
            factors.put(type, Math.sqrt(options.decay() * Math.pow(mu, options.semantics())));
        }
        return factors;
    }
}
