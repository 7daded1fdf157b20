package dev.sq.rhai.internal.runtime;

import dev.sq.rhai.internal.Location;
import org.jspecify.annotations.Nullable;

/** A script function with all that a call needs but the arguments. A closure also has what it captured. */
public final class Callee {
    private static final int[] NO_SLOTS = {};
    private static final Object[] NO_VALUES = {};

    private final ScriptFunction function;
    private final Environment environment;
    private final int[] captureSlots;
    private final Object[] captures;

    public Callee(ScriptFunction function, Environment environment) {
        this(function, environment, NO_SLOTS, NO_VALUES);
    }

    public Callee(ScriptFunction function, Environment environment, int[] captureSlots, Object[] captures) {
        this.function = function;
        this.environment = environment;
        this.captureSlots = captureSlots;
        this.captures = captures;
    }

    /** Looks in the caller's own script, then in the main one, then in the global modules. */
    public static @Nullable Callee find(Run run, Environment caller, Signature signature) {
        ScriptFunction own = caller.library.get(signature);
        if (own != null) {
            return new Callee(own, caller);
        }
        ScriptFunction inMain = run.main.library.get(signature);
        return inMain != null ? new Callee(inMain, run.main) : run.registry().scriptFunction(signature);
    }

    public ScriptFunction function() {
        return function;
    }

    /** Slots for one call, with the parameters yet to be filled in. */
    public Object[] newSlots() {
        Object[] slots = new Object[function.slotCount()];
        for (int index = 0; index < captures.length; index++) {
            slots[captureSlots[index]] = captures[index];
        }
        return slots;
    }

    public Object invoke(Run run, Object[] slots, @Nullable Variables outer, @Nullable Location site) {
        return function.invoke(run, environment, slots, outer, site);
    }

    public Object call(Run run, Object[] arguments, @Nullable Variables outer, @Nullable Location site) {
        Object[] slots = newSlots();
        System.arraycopy(arguments, 0, slots, 0, arguments.length);
        return invoke(run, slots, outer, site);
    }

    /** Calls it with the first argument as {@code this}, and leaves there what {@code this} has become, even on failure. */
    public Object callMethod(Run run, Object[] arguments, boolean onConstant, @Nullable Location site) {
        Object[] slots = newSlots();
        System.arraycopy(arguments, 1, slots, 0, arguments.length - 1);
        int thisSlot = function.thisSlot();
        if (thisSlot < 0) {
            return invoke(run, slots, null, site);
        }
        slots[thisSlot] = onConstant ? new Cell(arguments[0], true) : arguments[0];
        try {
            return invoke(run, slots, null, site);
        } finally {
            arguments[0] = Cell.contents(run, slots[thisSlot]);
        }
    }
}
