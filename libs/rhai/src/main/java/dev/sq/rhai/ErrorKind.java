package dev.sq.rhai;

import java.util.Locale;

/** Why a script failed. Later versions may add kinds. */
public enum ErrorKind {
    PARSE(true),
    /** The script threw a value, or a host's function threw an exception. */
    RUNTIME(true),
    ARITHMETIC(true),
    ARRAY_BOUNDS(true),
    STRING_BOUNDS(true),
    BIT_FIELD_BOUNDS(true),
    INDEXING_TYPE(true),
    /** A value has no such property. */
    DOT_EXPR(true),
    /** A loop cannot go over a value. */
    FOR(true),
    MISMATCH_DATA_TYPE(true),
    MISMATCH_OUTPUT_TYPE(true),
    VARIABLE_NOT_FOUND(true),
    FUNCTION_NOT_FOUND(true),
    MODULE_NOT_FOUND(true),
    IMPORT_CYCLE(true),
    UNBOUND_THIS(true),
    ASSIGNMENT_TO_CONSTANT(true),
    NON_PURE_METHOD_CALL_ON_CONSTANT(true),
    DATA_RACE(true),
    /** A module could not be read. */
    SYSTEM(false),
    STACK_OVERFLOW(false),
    TOO_MANY_OPERATIONS(false),
    TOO_MANY_MODULES(false),
    DATA_TOO_LARGE(false),
    /** The script was cancelled, or ran out of time. */
    TERMINATED(false);

    private final boolean catchable;

    ErrorKind(boolean catchable) {
        this.catchable = catchable;
    }

    /** Whether a script's {@code catch} can stop it. */
    public boolean isCatchable() {
        return catchable;
    }

    /** The name that Rhai gives it, such as {@code ArrayBounds}. */
    public String rhaiName() {
        StringBuilder name = new StringBuilder();
        for (String word : name().split("_", -1)) {
            name.append(word.charAt(0)).append(word.substring(1).toLowerCase(Locale.ROOT));
        }
        return name.toString();
    }
}
