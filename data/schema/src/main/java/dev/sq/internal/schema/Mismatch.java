package dev.sq.internal.schema;

/** A value does not fit. It gathers its path on the way out, so that a good event pays nothing for paths. */
final class Mismatch extends Exception {
    private final String problem;
    private final String path;

    /** Takes words from this program or the schema, never from the event. */
    Mismatch(String problem) {
        this(problem, "");
    }

    private Mismatch(String problem, String path) {
        super(null, null, false, false);
        this.problem = problem;
        this.path = path;
    }

    static Mismatch expected(String what) {
        return new Mismatch("expected " + what);
    }

    Mismatch inField(String name) {
        return new Mismatch(problem, "." + name + path);
    }

    Mismatch inElement(int index) {
        return new Mismatch(problem, "[" + index + "]" + path);
    }

    /** A key may be personal, so the path leaves it out. */
    Mismatch inEntry() {
        return new Mismatch(problem, "[*]" + path);
    }

    String reason() {
        return (path.isEmpty() ? "content" : path.substring(1)) + ": " + problem;
    }
}
