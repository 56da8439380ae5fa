package hetfs;

import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.neo4j.graphdb.Direction;

/** A meta-path: a label to start from, and the steps to take. */
record MetaPath(String start, List<Step> steps) {
    private static final Pattern PLAIN =
            Pattern.compile("[\\p{L}\\p{Nl}_][\\p{L}\\p{Nl}\\p{Nd}\\p{Mn}\\p{Mc}\\p{Pc}]*");

    /** Follow any of some relations to a node that has any of some labels. */
    record Step(List<String> types, Direction direction, List<String> labels) {
        @Override
        public String toString() {
            String left = direction == Direction.INCOMING ? "<-[" : "-[";
            String right = direction == Direction.OUTGOING ? "]->" : "]-";
            return left + either(types) + right + either(labels);
        }
    }

    String end() {
        return stop(steps.size()).get(0);
    }

    /** The labels at a position, where 0 is the start. */
    List<String> stop(int at) {
        return at == 0 ? List.of(start) : steps.get(at - 1).labels();
    }

    MetaPath then(List<Step> more) {
        List<Step> all = new ArrayList<>(steps);
        all.addAll(more);
        return new MetaPath(start, all);
    }

    MetaPath reversed() {
        List<Step> back = new ArrayList<>();
        for (int at = steps.size() - 1; at >= 0; at--) {
            back.add(new Step(steps.get(at).types(), steps.get(at).direction().reverse(), stop(at)));
        }
        return new MetaPath(end(), back);
    }

    boolean isMirrored() {
        return steps.size() % 2 == 0 && equals(reversed());
    }

    @Override
    public String toString() {
        return either(List.of(start)) + steps.stream().map(Step::toString).collect(Collectors.joining());
    }

    private static String either(List<String> names) {
        return names.stream()
                .map(name -> PLAIN.matcher(name).matches() ? name : "`" + name.replace("`", "``") + "`")
                .collect(Collectors.joining("|"));
    }
}
