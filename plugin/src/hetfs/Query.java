package hetfs;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.neo4j.graphdb.Node;

/** The checked paths and options of a user's call, and the ranking that they ask for, as in search/question.py. */
final class Query {
    final boolean why;

    private final Filter filter;
    private final Object paths;
    private final Map<String, Object> given;
    private final Options options;
    private final boolean auto;
    private final String profile;

    /** A ranking's best nodes, and the plan that found them. */
    record Answer(Plan plan, List<Procedures.Hit> hits) {}

    /** Checks the arguments `paths` and `options` as far as that is possible without the graph. Both may be null. */
    Query(Object paths, Map<String, Object> givenOptions) {
        this.paths = paths;
        given = givenOptions == null ? Map.of() : givenOptions;
        options = Options.fromUser(given);
        filter = Filter.fromUser(given.get("where"), given.get("exclude"));
        why = Options.readBoolean(given, "why", false);
        auto = Options.readBoolean(given, "auto", false);
        Object name = given.get("profile");
        if (name != null && !(name instanceof String)) {
            throw new Refusal("profile is the name that tune saved it under, not %s.", Refusal.quoted(name));
        }
        profile = (String) name;
        if (auto && profile != null) {
            throw new Refusal("auto and a profile each bring their own paths. Leave out one of them.");
        }
        if (paths != null && (auto || profile != null)) {
            String option = auto ? "auto" : "profile";
            throw new Refusal("%s brings its own paths. Give null for the paths, or leave out %s.", option, option);
        }
        if (auto && options.depth() != 1) {
            throw new Refusal("auto chooses how far the paths go. Leave out depth, or auto.");
        }
    }

    /** Returns the query's plan. Without paths or a profile of its own, it depends on the source's {@code label}. */
    private Plan plan(GraphView graph, String label) {
        if (auto) {
            return planOf(graph, StoredQuery.autoChoice(graph, label), label);
        }
        if (profile != null) {
            return planOf(graph, StoredQuery.profile(graph, profile), label);
        }
        return Plan.fromUser(graph, paths, label, options);
    }

    /**
     * Ranks from the sources, which all have the {@code labels}, listed narrowest first. With no paths, the first label
     * whose search finds anything decides. If none does, `auto` goes on to its fallbacks.
     */
    Answer rank(GraphView graph, long[] sources, List<String> labels) {
        for (String label : paths == null && profile == null ? labels : labels.subList(0, 1)) {
            Plan plan = plan(graph, label);
            plan.checkSource(labels, "source");
            List<Procedures.Hit> hits = best(graph, sources, plan);
            if (!hits.isEmpty() && filter.misfit(graph, plan.endLabels(), hits) == null) {
                return new Answer(plan, hits);
            }
        }
        Plan first = plan(graph, labels.get(0));
        Plan plan = auto ? firstThatReaches(graph, sources, first, labels) : first;
        List<Procedures.Hit> hits = plan == first ? List.of() : best(graph, sources, plan);
        checkConditions(graph, plan, hits);
        return new Answer(plan, hits);
    }

    /**
     * Returns the score from a to b along the paths for {@code label}, or 0 if the filters leave b out. Like a ranking
     * from a, which has the {@code labels}, it goes on to the fallbacks of `auto` if those paths reach no other node.
     */
    double score(GraphView graph, Node a, Node b, String label, List<String> labels) {
        Plan plan = plan(graph, label);
        plan.checkSource(labels, "a");
        double score = a.equals(b) ? 1 : new Walker(graph, plan).score(graph.idOf(a), graph.idOf(b));
        if (score == 0 && auto) {
            plan = firstThatReaches(graph, new long[] {graph.idOf(a)}, plan, labels);
            score = new Walker(graph, plan).score(graph.idOf(a), graph.idOf(b));
        }
        Procedures.checkFinite(score);
        checkConditions(graph, plan, List.of(new Procedures.Hit(b, score)));
        return score >= plan.options().minScore() && filter.passes(b) ? score : 0;
    }

    /** Refuses a condition of `where` that fits neither the hits nor any other node that the plan could rank. */
    private void checkConditions(GraphView graph, Plan plan, List<Procedures.Hit> hits) {
        Refusal misfit = filter.misfit(graph, plan.endLabels(), hits);
        if (misfit != null) {
            throw misfit;
        }
    }

    /**
     * Returns {@code first} if it reaches any other node from the sources, and else the first of the labels' stored
     * fallbacks that does. Filters play no part in this, so that they only ever remove rows from a ranking.
     */
    private Plan firstThatReaches(GraphView graph, long[] sources, Plan first, List<String> labels) {
        List<Plan> plans = new ArrayList<>(List.of(first));
        for (String label : labels) {
            for (StoredQuery fallback : StoredQuery.autoChoice(graph, label).fallbacks()) {
                // A fallback that is stored without normalize has a path of odd length, which cannot be normalised.
                if (options.norm() == Options.Norm.NONE || fallback.options().containsKey("normalize")) {
                    plans.add(planOf(graph, fallback, label));
                }
            }
        }
        return plans.stream()
                .filter(plan -> ranking(graph, sources, plan, 0).findAny().isPresent())
                .findFirst()
                .orElse(first);
    }

    /** Returns the plan of a stored query, in which the options that the user gave overrule the stored ones. */
    private Plan planOf(GraphView graph, StoredQuery stored, String label) {
        return Plan.fromUser(graph, stored.paths(), label, stored.overruledBy(given));
    }

    /** Returns a plan's k best nodes among those that pass the filters. */
    private List<Procedures.Hit> best(GraphView graph, long[] sources, Plan plan) {
        return ranking(graph, sources, plan, plan.options().minScore())
                .filter(hit -> filter.passes(hit.node()))
                .limit(options.k())
                .toList();
    }

    /** Streams all nodes that score at least {@code minScore} by a plan, best first. */
    private static Stream<Procedures.Hit> ranking(GraphView graph, long[] sources, Plan plan, double minScore) {
        Ranking ranking = new Walker(graph, plan).rank(sources, Walker.equalShares(sources), minScore);
        return StreamSupport.stream(ranking, false);
    }
}
