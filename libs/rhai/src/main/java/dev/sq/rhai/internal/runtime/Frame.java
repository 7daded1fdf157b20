package dev.sq.rhai.internal.runtime;

import dev.sq.rhai.internal.value.Unit;
import org.jspecify.annotations.Nullable;

/** One call of a function, or the top level of a script. */
public final class Frame {
    public final Run run;
    public final Environment environment;

    /** Each variable has its own slot, which holds a value or a {@link Cell}. */
    public final Object[] slots;

    /** Where a name is sought that the code does not declare. */
    public final @Nullable Variables outer;

    /** The result of an operand that was expected to be an integer, and was not. */
    public Object spilled = Unit.UNIT;

    /** The value of a {@code break} or {@code return} that is under way. */
    public Object carried = Unit.UNIT;

    public Frame(Run run, Environment environment, Object[] slots, @Nullable Variables outer) {
        this.run = run;
        this.environment = environment;
        this.slots = slots;
        this.outer = outer;
    }

    /** A frame for Java to call from. */
    public static Frame outermost(Run run) {
        return new Frame(run, run.main, new Object[0], null);
    }
}
