package dev.sq.rhai;

import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Native;
import dev.sq.rhai.internal.value.Steps;
import dev.sq.rhai.internal.value.Unit;
import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A Java function for scripts. It is a method too, of its first argument, and may be named by an operator such as {@code +} or
 * {@code ==}. Functions of one name are told apart by their parameters' types. Immutable.
 *
 * <p>Arguments and results are converted as by {@link Value#as}. A parameter of type {@link Value} or {@code Object} takes
 * anything. An exception is thrown in the script as its message, and is the cause if the script does not catch it.
 */
public final class HostFunction {
    /** A function without parameters. */
    public interface Of0 {
        @Nullable
        Object call() throws Exception;
    }

    /** A function of one parameter. */
    public interface Of1<A> {
        @Nullable
        Object call(A a) throws Exception;
    }

    /** A function of two parameters. */
    public interface Of2<A, B> {
        @Nullable
        Object call(A a, B b) throws Exception;
    }

    /** A function of three parameters. */
    public interface Of3<A, B, C> {
        @Nullable
        Object call(A a, B b, C c) throws Exception;
    }

    private final FunctionInfo info;
    private final List<? extends Type> types;
    private final Of1<List<@Nullable Object>> body;
    private final boolean updates;

    private HostFunction(
            FunctionInfo info, List<? extends Type> types, Of1<List<@Nullable Object>> body, boolean updates) {
        this.info = info;
        this.types = types;
        this.body = body;
        this.updates = updates;
    }

    public static HostFunction of(String name, Of0 body) {
        return ofList(name, List.of(), arguments -> body.call());
    }

    public static <A> HostFunction of(String name, Class<A> a, Of1<A> body) {
        return ofList(name, List.of(a), arguments -> body.call(at(arguments, 0, a)));
    }

    public static <A, B> HostFunction of(String name, Class<A> a, Class<B> b, Of2<A, B> body) {
        return ofList(name, List.of(a, b), arguments -> body.call(at(arguments, 0, a), at(arguments, 1, b)));
    }

    public static <A, B, C> HostFunction of(String name, Class<A> a, Class<B> b, Class<C> c, Of3<A, B, C> body) {
        return ofList(
                name,
                List.of(a, b, c),
                arguments -> body.call(at(arguments, 0, a), at(arguments, 1, b), at(arguments, 2, c)));
    }

    /** A function with any number of parameters, whose arguments come as a list. */
    public static HostFunction ofList(String name, List<? extends Type> types, Of1<List<@Nullable Object>> body) {
        List<String> typeNames = types.stream()
                .map(type -> Reflection.erased(type).getSimpleName())
                .toList();
        FunctionInfo info = new FunctionInfo(
                name, Collections.nCopies(types.size(), "_"), typeNames, "", FunctionInfo.Access.PUBLIC);
        return new HostFunction(info, List.copyOf(types), body, false);
    }

    /** Lets scripts call it without naming its module, which a method needs unless the module is a global package. */
    public HostFunction global() {
        return with(info.parameterNames(), info.description(), FunctionInfo.Access.GLOBAL);
    }

    public HostFunction describedAs(String description, String... parameterNames) {
        if (parameterNames.length != types.size()) {
            throw new IllegalArgumentException(
                    info.name() + " has " + types.size() + " parameters, not " + parameterNames.length);
        }
        return with(List.of(parameterNames), description, info.access());
    }

    /** Makes its result replace its first argument, as with {@code text.trim()}. The call itself then gives {@code ()}. */
    public HostFunction updatingFirstArgument() {
        if (types.isEmpty()) {
            throw new IllegalArgumentException(info.name() + " has no first argument");
        }
        return new HostFunction(info, types, body, true);
    }

    public FunctionInfo info() {
        return info;
    }

    Native toNative() {
        List<Native.Parameter> parameters = types.stream()
                .map(type -> ToJava.parameter(Reflection.erased(type)))
                .toList();
        return new Native(info.name(), parameters, updates, (frame, values) -> {
            Object result = call(frame, values);
            if (!updates) {
                return result;
            }
            values[0] = result;
            return Unit.UNIT;
        });
    }

    private Object call(Frame frame, Object[] values) {
        ToJava toJava = new ToJava(frame);
        List<@Nullable Object> arguments = new ArrayList<>(values.length);
        for (int index = 0; index < values.length; index++) {
            arguments.add(toJava.convert(values[index], types.get(index)));
        }
        Object result = Boundary.<@Nullable Object>callHost(() -> body.call(arguments));
        return info.name().equals(Native.ITERATOR) && result instanceof Iterable<?> elements
                ? new Steps(() -> converting(frame, Boundary.callHost(elements::iterator)))
                : new ToScript(frame).convert(result);
    }

    private static Iterator<Object> converting(Frame frame, Iterator<?> elements) {
        return new Iterator<>() {
            @Override
            public boolean hasNext() {
                return Boundary.callHost(elements::hasNext);
            }

            @Override
            public Object next() {
                return new ToScript(frame).convert(Boundary.<@Nullable Object>callHost(elements::next));
            }
        };
    }

    private HostFunction with(List<String> parameterNames, String description, FunctionInfo.Access access) {
        return new HostFunction(
                new FunctionInfo(info.name(), parameterNames, info.parameterTypes(), description, access),
                types,
                body,
                updates);
    }

    /** Only a parameter of type {@code Object} can get null, for {@code ()}. */
    @SuppressWarnings({"unchecked", "NullAway", "UnusedVariable"})
    private static <T> T at(List<@Nullable Object> arguments, int index, Class<T> type) {
        return (T) arguments.get(index);
    }
}
