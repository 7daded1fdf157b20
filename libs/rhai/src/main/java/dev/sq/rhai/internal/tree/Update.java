package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Cell;
import dev.sq.rhai.internal.runtime.Display;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Native;
import dev.sq.rhai.internal.runtime.Operators;
import dev.sq.rhai.internal.runtime.Types;
import dev.sq.rhai.internal.syntax.Operator;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.Tagged;
import dev.sq.rhai.internal.value.Unit;

/** A compound assignment, such as {@code +=}. */
final class Update extends Node {
    /** A shorter string is cheaper to copy than to keep in a builder. */
    private static final int MIN_BUILT_LENGTH = 256;

    private final Operator operator;
    private final Node target;
    private final Node value;

    Update(Operator operator, Node target, Node value, Location at) {
        super(at);
        this.operator = operator;
        this.target = target;
        this.value = value;
    }

    @Override
    public Object eval(Frame frame) {
        long operand = integer(value, frame);
        if (operand != SPILLED
                && target instanceof Local local
                && frame.slots[local.slot] instanceof Long current
                && current != SPILLED) {
            long result = Arithmetic.quickly(operator, current, operand);
            if (result != SPILLED) {
                frame.slots[local.slot] = result;
                return Unit.UNIT;
            }
        }
        try {
            update(frame, box(frame, operand));
        } catch (ScriptError error) {
            throw error.at(at);
        }
        return Unit.UNIT;
    }

    private void update(Frame frame, Object operand) {
        if (operator == Operator.ADD && target instanceof Variable && appendedToBuilder(frame, operand)) {
            return;
        }
        Object current = target.peek(frame);
        if (current instanceof Long a && operand instanceof Long b && a != SPILLED && b != SPILLED) {
            long result = Arithmetic.quickly(operator, a, b);
            target.store(frame, result != SPILLED ? (Object) result : Operators.apply(frame, operator, a, b));
        } else if (operator == Operator.ADD && Operators.extendsInPlace(current, operand)) {
            Container writable = frame.run.writable((Container) current);
            Operators.extend(frame.run, writable, operand);
            target.storeIfReplaced(frame, current, writable);
        } else if (current != OptionalChain.SKIPPED) {
            replace(frame, current, operand);
        }
    }

    private boolean appendedToBuilder(Frame frame, Object operand) {
        boolean isLong = target instanceof Local local
                && frame.slots[local.slot] instanceof String text
                && text.length() >= MIN_BUILT_LENGTH;
        Cell cell = isLong ? ((Local) target).cell(frame) : target.rootCell(frame);
        if (cell == null || !cell.holdsOwnString() || !Types.isBuiltIn(operand.getClass())) {
            return false;
        }
        cell.append(frame.run, Display.appended(frame, operand));
        return true;
    }

    private void replace(Frame frame, Object current, Object operand) {
        boolean builtIn = current instanceof String || current instanceof Number;
        Native byHost = builtIn ? null : Native.find(frame.run, operator.symbol() + "=", current, operand);
        if (byHost != null) {
            // Storing first refuses a constant before the host changes anything.
            target.store(frame, current);
            byHost.invoke(frame, new Object[] {current, operand});
        } else {
            target.store(frame, Tagged.with(Operators.apply(frame, operator, current, operand), Tagged.tagOf(current)));
        }
    }
}
