package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Callee;
import dev.sq.rhai.internal.runtime.Display;
import dev.sq.rhai.internal.runtime.FnPtr;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.ScriptFunction;
import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.MapValue;
import java.util.List;

/** Expressions that build a value from parts. */
final class Constructors {
    private Constructors() {}

    static final class OfArray extends Node {
        private final Node[] elements;

        OfArray(Node[] elements, Location at) {
            super(at);
            this.elements = elements;
        }

        @Override
        public Object eval(Frame frame) {
            frame.run.checkArray(elements.length);
            frame.run.memory.addArray(elements.length);
            return new ArrayValue(evalAll(frame, elements, 0));
        }
    }

    static final class OfMap extends Node {
        private final String[] keys;
        private final Node[] values;

        OfMap(List<String> keys, Node[] values, Location at) {
            super(at);
            this.keys = keys.toArray(new String[0]);
            this.values = values;
        }

        @Override
        public Object eval(Frame frame) {
            frame.run.checkMap(values.length);
            frame.run.memory.addMap(values.length);
            return new MapValue(keys, evalAll(frame, values, 0));
        }
    }

    static final class OfString extends Node {
        private final Node[] parts;

        OfString(Node[] parts, Location at) {
            super(at);
            this.parts = parts;
        }

        @Override
        public Object eval(Frame frame) {
            StringBuilder text = new StringBuilder(32);
            try {
                frame.run.memory.addString(0);
                for (Node part : parts) {
                    long number = integer(part, frame);
                    if (number == SPILLED) {
                        String shown = Display.of(frame, frame.spilled);
                        frame.run.extendString(shown.length());
                        text.append(shown);
                    } else {
                        frame.run.memory.addElements(1);
                        text.append(number);
                    }
                    frame.run.checkString(text.length());
                }
            } catch (ScriptError error) {
                throw error.at(at);
            }
            return text.toString();
        }
    }

    /** A closure shares the variables that it mentions, or in the classic dialect takes their values. */
    static final class OfClosure extends Node {
        private final ScriptFunction function;
        private final int[] captureSlots;
        private final Variable[] captured;
        private final boolean copies;

        OfClosure(ScriptFunction function, int[] captureSlots, Variable[] captured, boolean copies, Location at) {
            super(at);
            this.function = function;
            this.captureSlots = captureSlots;
            this.captured = captured;
            this.copies = copies;
        }

        @Override
        public Object eval(Frame frame) {
            // A capture is a cell and its value, and the closure is three objects.
            frame.run.memory.addArray(2L * captured.length + 2);
            Object[] captures = new Object[captured.length];
            for (int index = 0; index < captures.length; index++) {
                captures[index] = copies
                        ? captured[index].eval(frame)
                        : captured[index].cell(frame).capture();
            }
            return new FnPtr(
                    function.name(),
                    frame.environment,
                    new Callee(function, frame.environment, captureSlots, captures));
        }
    }
}
