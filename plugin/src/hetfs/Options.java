package hetfs;

import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * The checked options of a query. A test holds their names, defaults and limits to those of model/options.py.
 *
 * <p>{@code content}, {@code centrality}, {@code semantics} and {@code structure} are the exponents of χ, α, μ and β.
 */
record Options(
        long k,
        double minScore,
        Norm norm,
        long depth,
        double decay,
        Map<String, Double> contribution,
        double content,
        double centrality,
        double semantics,
        double structure,
        boolean weighted) {
    static final List<String> NAMES = List.of(
            "k",
            "min_score",
            "normalize",
            "depth",
            "decay",
            "contribution",
            "content",
            "centrality",
            "semantics",
            "structure",
            "weighted",
            "auto",
            "profile",
            "where",
            "exclude",
            "why");
    private static final int MAX_DEPTH = 3;

    /** The divisor of a path's sum: none, or the geometric or arithmetic mean of its ends' sums to themselves. */
    enum Norm {
        NONE,
        COSINE,
        MEAN;

        /** Normalises the tour sum between two nodes, given each one's tour sum to itself. */
        double apply(double sum, double sourceSelfSum, double targetSelfSum) {
            if (this == NONE || sum == 0) {
                return sum;
            }
            if (this == MEAN) {
                return sum / ((sourceSelfSum + targetSelfSum) / 2);
            }
            return sum / (Math.sqrt(sourceSelfSum) * Math.sqrt(targetSelfSum));
        }
    }

    /** Checks the map of options that a user wrote, and refuses unknown names. {@link Query} reads the last five. */
    static Options fromUser(Map<String, Object> given) {
        for (String name : given.keySet()) {
            if (!NAMES.contains(name)) {
                throw Refusal.unknown("option", name, NAMES);
            }
        }
        return fromMap(given, readBoolean(given, "normalize", false) ? Norm.COSINE : Norm.NONE);
    }

    /** Reads and checks the options in a map, which may hold other entries too, and fills in the defaults. */
    static Options fromMap(Map<String, Object> given, Norm norm) {
        double decay = readNonNegative(given, "decay", 0.8);
        if (decay == 0 || decay > 1) {
            throw new Refusal("decay has to be above 0 and at most 1, not %s.", Refusal.quoted(given.get("decay")));
        }
        return new Options(
                readCount(given, "k", 10, Long.MAX_VALUE),
                readNonNegative(given, "min_score", 0),
                norm,
                readCount(given, "depth", 1, MAX_DEPTH),
                decay,
                readContributions(given.get("contribution")),
                readNonNegative(given, "content", 1),
                readNonNegative(given, "centrality", 1),
                readNonNegative(given, "semantics", 1),
                readNonNegative(given, "structure", 1),
                readBoolean(given, "weighted", true));
    }

    /** Returns a value as a finite number of at least 0, or refuses it under the given name. */
    static double nonNegative(String name, Object value) {
        if (value instanceof Number number && number.doubleValue() >= 0 && Double.isFinite(number.doubleValue())) {
            return number.doubleValue();
        }
        throw new Refusal("%s has to be a finite number of at least 0, not %s.", name, Refusal.quoted(value));
    }

    private static double readNonNegative(Map<String, Object> given, String name, double defaultValue) {
        return given.get(name) == null ? defaultValue : nonNegative(name, given.get(name));
    }

    /**
     * Returns the option {@code name} as a whole number from 1 to {@code max}, or its default, and refuses any other
     * value. It may be given as a float, since JavaScript's driver sends 5 as 5.0.
     */
    private static long readCount(Map<String, Object> given, String name, long defaultValue, long max) {
        Object value = given.get(name);
        if (value == null) {
            return defaultValue;
        }
        if (value instanceof Number number
                && number.doubleValue() % 1 == 0
                && number.longValue() >= 1
                && number.longValue() <= max) {
            return number.longValue();
        }
        String limits = max == Long.MAX_VALUE ? "of at least 1" : "from 1 to " + max;
        throw new Refusal("%s has to be a whole number %s, not %s.", name, limits, Refusal.quoted(value));
    }

    static boolean readBoolean(Map<String, Object> given, String name, boolean defaultValue) {
        Object value = given.get(name);
        if (value == null) {
            return defaultValue;
        }
        if (value instanceof Boolean flag) {
            return flag;
        }
        throw new Refusal("%s is true or false, not %s.", name, Refusal.quoted(value));
    }

    /** Checks a map of relationship types to contributions. Null gives an empty map. */
    private static Map<String, Double> readContributions(Object given) {
        Map<String, Double> contributions = new HashMap<>();
        if (given instanceof Map<?, ?> values) {
            values.forEach((type, mu) ->
                    contributions.put((String) type, nonNegative("The contribution of " + Refusal.quoted(type), mu)));
        } else if (given != null) {
            throw new Refusal("contribution maps relationship types to numbers, as in {DIRECTED: 0.5}.");
        }
        return contributions;
    }
}
