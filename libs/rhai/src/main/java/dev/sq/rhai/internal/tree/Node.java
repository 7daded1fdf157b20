package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Cell;
import dev.sq.rhai.internal.runtime.Errors;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.ScriptFunction;
import org.jspecify.annotations.Nullable;

/** A compiled expression or statement. */
abstract class Node implements ScriptFunction.Body {
    /** In place of an integer: the result is in {@link Frame#spilled}. This number itself travels that way too. */
    static final long SPILLED = Long.MIN_VALUE;

    final Location at;

    Node(Location at) {
        this.at = at;
    }

    /** The value, which the caller may keep. A statement may give a {@link Jump} instead. */
    @Override
    public abstract Object eval(Frame frame);

    /** The value, on loan. If it is a container that is not shared, changing it changes the place that this node names. */
    Object peek(Frame frame) {
        return eval(frame);
    }

    /** Replaces the value in the place that this node names. A temporary has no place, and drops it. */
    void store(Frame frame, Object value) {}

    /** Finishes a change to a value on loan, which was either made in place or gave another object. */
    @SuppressWarnings("ReferenceEquality")
    final void storeIfReplaced(Frame frame, Object lent, Object changed) {
        if (changed != lent) {
            store(frame, changed);
        }
    }

    /** The variable that holds the place, if there is one and it is in a cell. */
    @Nullable
    Cell rootCell(Frame frame) {
        return null;
    }

    /** Whether evaluating it changes nothing, so that it can be put off or done twice. */
    boolean isInert() {
        return false;
    }

    boolean test(Frame frame) {
        Object value = eval(frame);
        if (value instanceof Boolean truth) {
            return truth;
        }
        try {
            return Errors.require(frame.run, Boolean.class, "bool", value);
        } catch (ScriptError error) {
            throw error.at(at);
        }
    }

    /** Evaluates an operand that is likely an integer, without boxing it, and for the commonest nodes without a virtual call. */
    static long integer(Node node, Frame frame) {
        if (node instanceof Local local) {
            if (frame.slots[local.slot] instanceof Long value && value != SPILLED) {
                return value;
            }
        } else if (node instanceof IntegerLiteral literal) {
            return literal.value;
        } else if (node instanceof Arithmetic arithmetic) {
            return arithmetic.evalInteger(frame);
        }
        return unbox(frame, node.eval(frame));
    }

    static long unbox(Frame frame, Object value) {
        if (value instanceof Long number && number != SPILLED) {
            return number;
        }
        frame.spilled = value;
        return SPILLED;
    }

    static Object box(Frame frame, long integer) {
        return integer == SPILLED ? frame.spilled : (Object) integer;
    }

    /** Evaluates nodes into a new array, after some empty positions. */
    static Object[] evalAll(Frame frame, Node[] nodes, int gap) {
        Object[] values = new Object[gap + nodes.length];
        for (int index = 0; index < nodes.length; index++) {
            values[gap + index] = nodes[index].eval(frame);
        }
        return values;
    }
}
