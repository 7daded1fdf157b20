package dev.sq.rhai;

import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Exit;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Registry;
import dev.sq.rhai.internal.runtime.Run;
import dev.sq.rhai.internal.runtime.Setup;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Where control passes between Java and scripts, and errors change their form. */
final class Boundary {
    /** For conversions that happen before there is an engine. */
    static final Setup BARE = bare(Registry.EMPTY);

    private Boundary() {}

    static Setup bare(Registry registry) {
        return new Setup(
                registry,
                Map.of(),
                (run, path, site) -> null,
                Limits.defaults(),
                Dialect.CURRENT,
                text -> {},
                text -> {},
                operations -> true,
                bytes -> true);
    }

    /** Does some work in a new run. */
    static <T extends @Nullable Object> T enter(Setup setup, Function<Frame, T> work) {
        try {
            return Run.<T>start(setup, run -> work.apply(Frame.outermost(run)));
        } catch (ScriptError error) {
            throw outward(setup, error);
        }
    }

    /** Does some work for a host that a script has called: in the script's run if that goes on here, or else in a new one. */
    static <T extends @Nullable Object> T reenter(Frame frame, Function<Frame, T> work) {
        Setup setup = frame.run.setup;
        try {
            return frame.run.isActiveHere() ? work.apply(frame) : Boundary.<T>enter(setup, work);
        } catch (ScriptError error) {
            throw outward(setup, error);
        }
    }

    /** Calls the host's code. What that throws is thrown in the script, as its message. */
    static <T extends @Nullable Object> T callHost(Callable<T> code) {
        try {
            return code.call();
        } catch (RhaiException failure) {
            throw failure.error();
        } catch (ScriptError | Exit passingThrough) {
            throw passingThrough;
        } catch (InterruptedException interrupted) {
            Thread.currentThread().interrupt();
            throw new ScriptError(ErrorKind.TERMINATED, "The script's thread was interrupted", interrupted);
        } catch (Exception failure) {
            String message = Objects.requireNonNullElse(
                    failure.getMessage(), failure.getClass().getSimpleName());
            throw new ScriptError(ErrorKind.RUNTIME, "Runtime error: " + message, failure).throwing(message);
        }
    }

    private static RhaiException outward(Setup setup, ScriptError error) {
        Object thrown = error.thrown();
        return new RhaiException(error, thrown == null ? null : new Value(setup, thrown));
    }
}
