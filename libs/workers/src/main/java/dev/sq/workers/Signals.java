package dev.sq.workers;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandleProxies;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Method;
import java.util.List;

/**
 * Turns SIGINT and SIGTERM into a cancellation. A shutdown hook would not do: it runs beside the hooks that close
 * logging, and cannot choose the exit status. The JDK's signal API is reached by reflection because naming it draws a
 * compiler warning that cannot be suppressed.
 */
final class Signals {
    private Signals() {}

    /** Handles the first signal; the earlier handlers return after it, or when the registration is closed. */
    static CancellationToken.Registration cancelOnTermination(CancellationToken token) {
        CancellationToken handling = token.child();
        for (String name : List.of("INT", "TERM")) {
            handling.onCancel(install(name, token::cancel));
        }
        return handling::cancel;
    }

    /** Returns the action that restores the earlier handler. */
    private static Runnable install(String name, Runnable action) {
        try {
            Class<?> signalType = Class.forName("sun.misc.Signal");
            Class<?> handlerType = Class.forName("sun.misc.SignalHandler");
            MethodHandle run = MethodHandles.publicLookup()
                    .findVirtual(Runnable.class, "run", MethodType.methodType(void.class))
                    .bindTo(action);
            Object handler = MethodHandleProxies.asInterfaceInstance(
                    handlerType, MethodHandles.dropArguments(run, 0, signalType));
            Object signal = signalType.getConstructor(String.class).newInstance(name);
            Method handle = signalType.getMethod("handle", signalType, handlerType);
            Object earlier = handle.invoke(null, signal, handler);
            return () -> {
                try {
                    handle.invoke(null, signal, earlier);
                } catch (ReflectiveOperationException e) {
                    throw new IllegalStateException("cannot restore the handler of SIG" + name, e);
                }
            };
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException("cannot handle SIG" + name + "; is the module jdk.unsupported missing?", e);
        }
    }
}
