package hetfs;

import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.neo4j.graphdb.Direction;

/** The paths of one query with their factors, as in model/plan.py. */
record Plan(List<Route> routes, Options options) {
    /** Each step has a factor for each of its types, or none. */
    record Route(MetaPath path, double weight, List<List<Double>> factors) {}

    /** The plan for the paths that a user wrote, or, if there are none, for every relation of a label. */
    static Plan of(Catalog catalog, Object paths, String label, Options options) {
        Map<MetaPath, Double> weights = new LinkedHashMap<>();
        if (paths == null) {
            catalog.schema().freePaths(label, options.depth()).forEach(path -> weights.put(path, 1.0));
        } else if (options.depth() != 1) {
            throw new Refusal("depth belongs to a search without paths. Leave out the paths, or depth.");
        } else {
            weighted(paths)
                    .forEach((text, weight) -> weights.merge(catalog.schema().parse(text), weight, Double::sum));
        }
        Map<String, Double> factors = factors(catalog, options);
        List<Route> routes = new ArrayList<>();
        weights.forEach((path, weight) -> routes.add(new Route(
                path,
                weight,
                path.steps().stream()
                        .map(step -> step.types().stream().map(factors::get).toList())
                        .toList())));
        for (MetaPath path : weights.keySet()) {
            if (!path.start().equals(routes.get(0).path().start())) {
                List<String> starts =
                        weights.keySet().stream().map(MetaPath::start).distinct().toList();
                throw new Refusal(
                        "The paths of one query have to start at one label, but these start at %s.",
                        Refusal.listed(starts));
            }
            if (options.norm() != Options.Norm.NONE && !path.isMirrored()) {
                throw new Refusal(
                        "normalize needs paths of even length that read the same backwards, and %s does not. "
                                + "Leave out that path, or normalize.",
                        path);
            }
        }
        return new Plan(routes, options);
    }

    /** A plan that the Python package has made: see engines/plugin/engine.py. */
    @SuppressWarnings("unchecked")
    static Plan sent(Map<String, Object> plan) {
        List<Route> routes = new ArrayList<>();
        for (List<Object> route : (List<List<Object>>) plan.get("routes")) {
            List<MetaPath.Step> steps = new ArrayList<>();
            List<List<Double>> factors = new ArrayList<>();
            for (List<Object> step : (List<List<Object>>) route.get(1)) {
                Direction direction = Direction.valueOf((String) step.get(1));
                steps.add(new MetaPath.Step((List<String>) step.get(0), direction, (List<String>) step.get(2)));
                factors.add((List<Double>) step.get(3));
            }
            MetaPath path = new MetaPath((String) plan.get("start"), steps);
            routes.add(new Route(path, (Double) route.get(0), factors));
        }
        return new Plan(routes, Options.of(plan, Options.Norm.valueOf((String) plan.get("norm"))));
    }

    /** This plan, if an argument with these labels can be its source. */
    Plan startingAt(List<String> labels, String argument) {
        if (!routes.isEmpty() && !labels.contains(routes.get(0).path().start())) {
            throw new Refusal(
                    "The paths start at %s, but %s is %s. Start the paths there.",
                    routes.get(0).path().start(), argument, String.join(":", labels));
        }
        return this;
    }

    private static Map<String, Double> weighted(Object paths) {
        Map<String, Double> found = new LinkedHashMap<>();
        if (paths instanceof Map<?, ?> weights) {
            weights.forEach((path, weight) ->
                    found.put((String) path, Options.amount("The weight of the path " + Refusal.quoted(path), weight)));
        } else {
            for (Object path : paths instanceof Collection<?> several ? several : List.of(paths)) {
                if (!(path instanceof String text)) {
                    throw new Refusal("paths holds text such as 'MAM', not %s.", Refusal.quoted(path));
                }
                found.merge(text, 1.0, Double::sum);
            }
        }
        if (found.isEmpty()) {
            throw new Refusal("paths is empty. Name a path, or give null to search along every relation.");
        }
        return found;
    }

    /** sqrt(c · μ) of every relation as this query uses it. */
    private static Map<String, Double> factors(Catalog catalog, Options options) {
        Map<String, Double> found = new HashMap<>();
        catalog.schema().types().forEach(type -> found.put(type, catalog.meta().mu(type)));
        options.contribution()
                .forEach((type, mu) -> found.put(Schema.named("relationship type", type, found.keySet()), mu));
        found.replaceAll((type, mu) -> Math.sqrt(options.decay() * Math.pow(mu, options.semantics())));
        return found;
    }
}
