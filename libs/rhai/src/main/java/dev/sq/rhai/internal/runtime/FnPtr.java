package dev.sq.rhai.internal.runtime;

import dev.sq.rhai.ErrorKind;
import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.syntax.Words;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.Text;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** A function as a value: a closure, or a name that is looked up at each call. */
public final class FnPtr {
    private final String name;
    private final Environment home;
    private final @Nullable Callee closure;
    private final Object[] curried;

    public FnPtr(String name, Environment home, @Nullable Callee closure) {
        this(name, home, closure, new Object[0]);
    }

    private FnPtr(String name, Environment home, @Nullable Callee closure, Object[] curried) {
        this.name = name;
        this.home = home;
        this.closure = closure;
        this.curried = curried;
    }

    /** The result of {@code Fn(name)}. */
    public static FnPtr named(Frame frame, String name) {
        frame.run.chargeText(name.length());
        if (!Words.isFunctionName(name)) {
            throw new ScriptError(ErrorKind.FUNCTION_NOT_FOUND, "Function not found: " + Text.abridge(name))
                    .with("function", name);
        }
        frame.run.memory.addArray(0);
        return new FnPtr(name, frame.environment, null);
    }

    public static FnPtr from(Run run, Object value) {
        return Errors.require(run, FnPtr.class, "Fn", value);
    }

    public String name() {
        return name;
    }

    public boolean isAnonymous() {
        return closure != null;
    }

    /** Adds the arguments from a position on to those that every call starts with. */
    public FnPtr curry(Run run, Object[] arguments, int from) {
        run.charge(curried.length);
        run.memory.addArray((long) curried.length + arguments.length);
        Object[] all = Arrays.copyOf(curried, curried.length + arguments.length - from);
        for (int index = from; index < arguments.length; index++) {
            all[curried.length + index - from] = Container.share(arguments[index]);
        }
        return new FnPtr(name, home, closure, all);
    }

    public Object call(Frame frame, Object[] arguments, @Nullable Variables outer, @Nullable Location site) {
        Callee callee = callee(frame, arguments.length);
        Object[] all = withCurried(frame.run, arguments, 0);
        return callee != null ? callee.call(frame.run, all, outer, site) : Native.call(frame, name, all);
    }

    /** Calls it with the first argument as {@code this}, and leaves there what that has become. */
    public Object callMethod(Frame frame, Object[] arguments, boolean onConstant, @Nullable Location site) {
        Callee callee = callee(frame, arguments.length - 1);
        Object[] all = withCurried(frame.run, arguments, 1);
        try {
            return callee != null ? callee.callMethod(frame.run, all, onConstant, site) : Native.call(frame, name, all);
        } finally {
            arguments[0] = all[0];
        }
    }

    /** The script function that takes this many arguments after the curried ones. */
    @Nullable
    Callee callee(Frame frame, int arguments) {
        int arity = curried.length + arguments;
        if (closure != null) {
            return closure.function().signature().arity() == arity ? closure : null;
        }
        Signature signature = new Signature(name, arity);
        Callee atHome = Callee.find(frame.run, home, signature);
        return atHome != null ? atHome : Callee.find(frame.run, frame.environment, signature);
    }

    /** Puts the curried arguments in the first slots, and says how many they are. */
    int fillCurried(Object[] slots) {
        for (int index = 0; index < curried.length; index++) {
            slots[index] = curried[index];
        }
        return curried.length;
    }

    Object[] withCurried(Run run, Object[] arguments, int position) {
        if (curried.length == 0) {
            return arguments;
        }
        run.charge(curried.length);
        Object[] all = new Object[arguments.length + curried.length];
        System.arraycopy(arguments, 0, all, 0, position);
        System.arraycopy(curried, 0, all, position, curried.length);
        System.arraycopy(arguments, position, all, position + curried.length, arguments.length - position);
        return all;
    }
}
