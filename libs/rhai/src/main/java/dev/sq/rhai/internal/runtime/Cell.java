package dev.sq.rhai.internal.runtime;

import dev.sq.rhai.ErrorKind;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.Unit;
import org.jspecify.annotations.Nullable;

/** A variable that needs more than a slot: one that is constant, reached from other frames, or a string being built. */
public final class Cell {
    /** The {@code this} of a function that was not called as a method. */
    public static final Cell UNBOUND = new Cell(Unit.UNIT, false);

    private static final Object NEVER = new Object();

    static {
        UNBOUND.lockedBy = NEVER;
    }

    private final boolean constant;
    private Object value;
    private boolean captured;
    /** The run in which a method is working on the value. Other threads are not held up. */
    private @Nullable Object lockedBy;
    /** Lets {@code s += ...} take time for what it adds, not for the whole string. */
    private @Nullable StringBuilder text;

    private boolean textIsNewer;

    public Cell(Object value, boolean constant) {
        this.value = constant ? Container.share(value) : value;
        this.constant = constant;
    }

    /** The value of whatever a slot holds. */
    public static Object contents(Run run, Object slot) {
        return slot instanceof Cell cell ? cell.get(run) : slot;
    }

    public Object get(Run run) {
        if (lockedBy != null || textIsNewer) {
            checkAccess(run);
            if (text != null) {
                run.extendString(text.length());
            }
            return current();
        }
        return value;
    }

    /** The value, seen from outside any script. */
    public Object current() {
        if (textIsNewer && text != null) {
            value = text.toString();
            textIsNewer = false;
        }
        return value;
    }

    public void set(Run run, Object newValue) {
        checkAccess(run);
        if (constant) {
            throw new ScriptError(ErrorKind.ASSIGNMENT_TO_CONSTANT, "Cannot modify a constant");
        }
        value = newValue;
        text = null;
        textIsNewer = false;
    }

    /** Whether {@link #append} may be used. */
    public boolean holdsOwnString() {
        return value instanceof String && !constant && !captured;
    }

    public void append(Run run, String more) {
        if (text == null) {
            run.extendString(((String) value).length());
            text = new StringBuilder((String) value);
        }
        run.checkString((long) text.length() + more.length());
        run.extendString(more.length());
        text.append(more);
        textIsNewer = true;
    }

    public boolean isConstant() {
        return constant;
    }

    public boolean isCaptured() {
        return captured;
    }

    public Cell capture() {
        value = current();
        text = null;
        captured = true;
        return this;
    }

    public void lock(Run run) {
        lockedBy = run;
    }

    public void unlock() {
        lockedBy = null;
    }

    private void checkAccess(Run run) {
        if (lockedBy == NEVER) {
            throw new ScriptError(
                    ErrorKind.UNBOUND_THIS, "'this' is not bound, because the function was not called as a method");
        } else if (run.equals(lockedBy)) {
            throw new ScriptError(
                    ErrorKind.DATA_RACE, "A closure used a captured variable while a method was being called on it");
        }
    }
}
