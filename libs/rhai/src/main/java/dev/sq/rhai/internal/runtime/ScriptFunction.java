package dev.sq.rhai.internal.runtime;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A compiled function or closure. Its parameters have the first slots.
 *
 * @param thisSlot the slot of {@code this}, or -1 if the body never mentions it
 * @param weight the operations that one call costs, apart from its loops and long blocks
 */
public record ScriptFunction(
        Signature signature,
        List<String> parameters,
        boolean isPrivate,
        Body body,
        int slotCount,
        int thisSlot,
        int weight) {
    public interface Body {
        Object eval(Frame frame);
    }

    public String name() {
        return signature.name();
    }

    /** Calls the function with slots that hold its arguments. */
    public Object invoke(
            Run run, Environment environment, Object[] slots, @Nullable Variables outer, @Nullable Location site) {
        if (thisSlot >= 0 && slots[thisSlot] == null) {
            slots[thisSlot] = Cell.UNBOUND;
        }
        if (environment.imports.isEmpty()) {
            return run(new Frame(run, environment, slots, outer), site);
        }
        run.charge(environment.imports.size());
        Imports callers = run.imports;
        run.imports = callers.with(environment.imports);
        try {
            return run(new Frame(run, environment, slots, outer), site);
        } finally {
            run.imports = callers;
        }
    }

    private Object run(Frame frame, @Nullable Location site) {
        Run run = frame.run;
        run.charge(weight);
        run.enterCall();
        try {
            return body.eval(frame);
        } catch (ScriptError error) {
            throw error.leaving(new ScriptError.Call(name(), false, site));
        } finally {
            run.leaveCall();
        }
    }
}
