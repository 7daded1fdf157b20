package dev.sq.rhai.internal.runtime;

import dev.sq.rhai.internal.value.Char;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.Tagged;
import dev.sq.rhai.internal.value.Unit;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A function written in Java. Functions of one name are told apart by the classes of their arguments, and {@code Object}
 * takes any. Properties, indexers and iterators are functions too, under names that no script can write.
 */
public final class Native {
    public static final String GETTER = "get$";
    public static final String SETTER = "set$";
    public static final String INDEX_GETTER = "index$get";
    public static final String INDEX_SETTER = "index$set";
    public static final String ITERATOR = "iterate$";

    /** That of a 64-bit integer in binary. */
    private static final int LONGEST_NUMBER_TEXT = 64;

    /**
     * The first argument is only on loan, so keeping it or a part of it needs {@link Container#share}. A function that
     * mutates may change it in place, or put another value in its position.
     */
    public interface Body {
        Object call(Frame frame, Object[] arguments);
    }

    /** A parameter takes a value of either class. */
    public record Parameter(Class<?> type, Class<?> alternative) {
        boolean takes(Object value) {
            return type.isInstance(value)
                    || alternative.isInstance(value)
                    || (value instanceof Tagged tagged && takes(tagged.value()));
        }
    }

    private final String name;
    private final Parameter[] parameters;
    private final boolean mutates;
    private final Body body;

    public Native(String name, List<Parameter> parameters, boolean mutates, Body body) {
        this.name = name;
        this.parameters = parameters.toArray(new Parameter[0]);
        this.mutates = mutates;
        this.body = body;
    }

    public static @Nullable Native choose(Native[] candidates, Object[] arguments) {
        for (Native candidate : candidates) {
            if (candidate.takes(arguments)) {
                return candidate;
            }
        }
        return null;
    }

    public static @Nullable Native find(Run run, String name, Object... arguments) {
        return choose(run.registry().natives(new Signature(name, arguments.length)), arguments);
    }

    public static Object call(Frame frame, String name, Object... arguments) {
        frame.run.charge(1);
        Native function = find(frame.run, name, arguments);
        if (function == null) {
            throw Errors.functionNotFound(frame.run, name, arguments);
        }
        return function.invoke(frame, arguments);
    }

    /** Sorts narrower parameters first, from left to right. */
    static int byNarrowness(Native left, Native right) {
        for (int index = 0; index < left.parameters.length; index++) {
            int order =
                    Integer.compare(ancestors(right.parameters[index].type), ancestors(left.parameters[index].type));
            if (order != 0) {
                return order;
            }
        }
        return 0;
    }

    /** How many kinds of thing a class is. A subclass always has more than its parents, and all built-in types are level. */
    private static int ancestors(Class<?> type) {
        if (type == Object.class) {
            return 0;
        } else if (Types.isBuiltIn(type)) {
            return 1;
        }
        int most = type.getSuperclass() == null ? 0 : ancestors(type.getSuperclass());
        for (Class<?> implemented : type.getInterfaces()) {
            most = Math.max(most, ancestors(implemented));
        }
        return most + 1;
    }

    public Signature signature() {
        return new Signature(name, parameters.length);
    }

    public boolean mutates() {
        return mutates;
    }

    /** A function that mutates leaves in the first argument what that has become. */
    public Object invoke(Frame frame, Object[] arguments) {
        Object first = arguments.length > 0 ? arguments[0] : Unit.UNIT;
        for (int index = 0; index < arguments.length; index++) {
            if (arguments[index] instanceof Tagged tagged && parameters[index].type != Object.class) {
                arguments[index] = tagged.value();
            }
        }
        if (mutates && first instanceof Container container) {
            arguments[0] = frame.run.writable(container);
        }
        try {
            Object result = body.call(frame, arguments);
            countSmall(frame.run.memory, result);
            return result;
        } finally {
            if (first instanceof Tagged tagged && parameters[0].type != Object.class) {
                arguments[0] = mutates ? Tagged.with(arguments[0], tagged.tag()) : tagged;
            }
        }
    }

    /** A function counts whatever it makes that can be large. The rest, such as a number's text, is counted here. */
    private static void countSmall(Memory memory, Object result) {
        if (result instanceof String text) {
            memory.addString(Math.min(text.length(), LONGEST_NUMBER_TEXT));
        } else if (!(result instanceof Number || result instanceof Boolean || result instanceof Char)
                && result != Unit.UNIT) {
            memory.addMap(0);
        }
    }

    private boolean takes(Object[] arguments) {
        for (int index = 0; index < parameters.length; index++) {
            if (!parameters[index].takes(arguments[index])) {
                return false;
            }
        }
        return true;
    }
}
