package hetfs;

/** The refusal of a path with a step that no known relationship makes. */
final class DeadEnd extends Refusal {
    private static final long serialVersionUID = 1;

    DeadEnd(String format, Object... values) {
        super(format, values);
    }
}
