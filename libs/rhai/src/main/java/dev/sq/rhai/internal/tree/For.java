package dev.sq.rhai.internal.tree;

import dev.sq.rhai.ErrorKind;
import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Cell;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Native;
import dev.sq.rhai.internal.runtime.Types;
import dev.sq.rhai.internal.value.BlobValue;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Range;
import dev.sq.rhai.internal.value.Sequence;
import dev.sq.rhai.internal.value.Steps;
import dev.sq.rhai.internal.value.Tagged;
import dev.sq.rhai.internal.value.Text;
import dev.sq.rhai.internal.value.Unit;
import java.util.Iterator;

/** {@code for}. Its variable is one variable for the whole loop, which matters to closures. */
final class For extends Node {
    private final Node source;
    private final int slot;
    /** -1 if there is no counter. */
    private final int counterSlot;

    private final Node body;
    private final int weight;

    For(Node source, int slot, int counterSlot, Node body, int weight, Location at) {
        super(at);
        this.source = source;
        this.slot = slot;
        this.counterSlot = counterSlot;
        this.body = body;
        this.weight = weight;
    }

    @Override
    public Object eval(Frame frame) {
        Object values = Tagged.strip(source.eval(frame));
        frame.slots[slot] = Unit.UNIT;
        if (counterSlot >= 0) {
            frame.slots[counterSlot] = Unit.UNIT;
        }
        try {
            return values instanceof Range range ? overRange(frame, range) : over(frame, iterator(frame, values));
        } catch (ScriptError error) {
            throw error.at(at);
        }
    }

    private Object overRange(Frame frame, Range range) {
        if (range.isEmpty()) {
            return Unit.UNIT;
        }
        for (long value = range.start(); ; value++) {
            Object outcome = round(frame, value, value - range.start());
            if (Loop.ends(outcome)) {
                return Loop.result(frame, outcome);
            } else if (value == range.last()) {
                return Unit.UNIT;
            }
        }
    }

    private Object over(Frame frame, Iterator<Object> values) {
        for (long count = 0; values.hasNext(); count++) {
            Object outcome = round(frame, values.next(), count);
            if (Loop.ends(outcome)) {
                return Loop.result(frame, outcome);
            }
        }
        return Unit.UNIT;
    }

    private Object round(Frame frame, Object value, long count) {
        frame.run.charge(weight);
        assign(frame, slot, value);
        if (counterSlot >= 0) {
            assign(frame, counterSlot, count);
        }
        return body.eval(frame);
    }

    private static void assign(Frame frame, int target, Object value) {
        if (frame.slots[target] instanceof Cell cell) {
            cell.set(frame.run, value);
        } else {
            frame.slots[target] = value;
        }
    }

    private Iterator<Object> iterator(Frame frame, Object values) {
        if (values instanceof Sequence sequence) {
            return new Elements(sequence);
        } else if (values instanceof String text) {
            return Text.chars(text);
        } else if (values instanceof Steps steps) {
            return steps.values().iterator();
        }
        Native byHost = Native.find(frame.run, Native.ITERATOR, values);
        if (byHost == null) {
            String hint = values instanceof MapValue ? "; use its keys() or values()" : "";
            throw new ScriptError(
                            ErrorKind.FOR,
                            "A loop cannot go over a value of type " + Types.name(frame.run.registry(), values) + hint)
                    .at(source.at);
        }
        return iterator(frame, byHost.invoke(frame, new Object[] {values}));
    }

    private static final class Elements implements Iterator<Object> {
        private final Sequence sequence;
        private int next;

        Elements(Sequence sequence) {
            this.sequence = sequence;
        }

        @Override
        public boolean hasNext() {
            return next < sequence.size();
        }

        @Override
        public Object next() {
            Object element = sequence.get(next++);
            return sequence instanceof BlobValue ? (Object) ((Long) element).byteValue() : Container.share(element);
        }
    }
}
