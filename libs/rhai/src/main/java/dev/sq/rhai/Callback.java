package dev.sq.rhai;

import dev.sq.rhai.internal.runtime.Exit;
import dev.sq.rhai.internal.runtime.FnPtr;
import dev.sq.rhai.internal.runtime.Frame;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A script's function pointer or closure, as Java gets it. While the script is calling Java, it draws on that run's limits. */
public final class Callback {
    private final Frame origin;
    private final FnPtr pointer;

    Callback(Frame origin, FnPtr pointer) {
        this.origin = origin;
        this.pointer = pointer;
    }

    public Value call(@Nullable Object... arguments) {
        return Boundary.reenter(origin, frame -> {
            Supplier<Object> call = () -> pointer.call(frame, new ToScript(frame).convertAll(arguments), null, null);
            return new Value(frame.run.setup, frame == origin ? call.get() : Exit.caught(call));
        });
    }

    FnPtr pointer() {
        return pointer;
    }
}
