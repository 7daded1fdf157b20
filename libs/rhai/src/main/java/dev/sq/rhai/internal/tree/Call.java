package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.runtime.Cell;
import dev.sq.rhai.internal.runtime.Errors;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Native;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.Unit;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * A call in function style. A variable as the first argument is evaluated last, and a function in Java may change it, as it
 * may a method's receiver.
 */
abstract class Call extends Node {
    final String name;
    final Node[] arguments;
    private final boolean firstIsVariable;
    /** Whether the first argument can wait for the others, and so be lent without a copy. */
    private final boolean firstIsLent;

    Call(String name, Node[] arguments, Location at) {
        super(at);
        this.name = name;
        this.arguments = arguments;
        this.firstIsVariable = arguments.length > 0 && arguments[0] instanceof Variable;
        this.firstIsLent = firstIsVariable
                || (arguments.length > 0 && Arrays.stream(arguments).allMatch(Node::isInert));
    }

    abstract @Nullable Native nativeFor(Frame frame, Object[] values);

    /** Evaluates the arguments into the start of an array. */
    final Object[] fill(Frame frame, Object[] values) {
        for (int index = firstIsVariable ? 1 : 0; index < arguments.length; index++) {
            Node argument = arguments[index];
            values[index] = argument instanceof Local local ? local.eval(frame) : argument.eval(frame);
        }
        if (firstIsVariable) {
            values[0] = arguments[0].eval(frame);
        }
        return values;
    }

    final Object callNative(Frame frame) {
        Object[] values = new Object[arguments.length];
        for (int index = firstIsLent ? 1 : 0; index < values.length; index++) {
            values[index] = arguments[index].eval(frame);
        }
        Object first = firstIsLent ? arguments[0].peek(frame) : Unit.UNIT;
        if (firstIsLent) {
            values[0] = first;
        }
        Native function = nativeFor(frame, values);
        if (function == null) {
            throw Errors.functionNotFound(frame.run, name, values);
        } else if (!firstIsLent || !function.mutates()) {
            return function.invoke(frame, values);
        }
        Cell cell = arguments[0].rootCell(frame);
        if (!firstIsVariable || (cell != null && (cell.isConstant() || cell.isCaptured()))) {
            Container.share(first);
            return function.invoke(frame, values);
        }
        Object result = function.invoke(frame, values);
        arguments[0].storeIfReplaced(frame, first, values[0]);
        return result;
    }
}
