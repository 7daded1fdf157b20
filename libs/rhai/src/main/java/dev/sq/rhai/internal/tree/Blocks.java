package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Imports;
import dev.sq.rhai.internal.value.Unit;
import java.util.List;

/** Statements in sequence, and what some blocks need around them. */
final class Blocks {
    private Blocks() {}

    static Node of(List<Node> statements, Location at) {
        return switch (statements.size()) {
            case 0 -> Literal.of(Unit.UNIT, at);
            case 1 -> statements.getFirst();
            default -> new Plain(statements.toArray(new Node[0]), at);
        };
    }

    /** The value of a node, without its place. */
    static Node detached(Node node) {
        return new Plain(new Node[] {node}, node.at);
    }

    private static final class Plain extends Node {
        private final Node[] statements;

        Plain(Node[] statements, Location at) {
            super(at);
            this.statements = statements;
        }

        @Override
        public Object eval(Frame frame) {
            Object value = Unit.UNIT;
            for (Node statement : statements) {
                value = statement.eval(frame);
                if (value instanceof Jump) {
                    break;
                }
            }
            return value;
        }
    }

    /** A block with {@code import} or {@code eval}, whose modules and variables end with it. */
    static final class Scoped extends Node {
        private final Node body;
        private final List<Integer> layerSlots;

        Scoped(Node body, List<Integer> layerSlots) {
            super(body.at);
            this.body = body;
            this.layerSlots = layerSlots;
        }

        @Override
        public Object eval(Frame frame) {
            Imports outside = frame.run.imports;
            try {
                return body.eval(frame);
            } finally {
                frame.run.imports = outside;
                layerSlots.forEach(slot -> frame.slots[slot] = Unit.UNIT);
            }
        }
    }

    /** A long block, which is paid for only if it runs. */
    static final class Metered extends Node {
        private final Node body;
        private final int weight;

        Metered(Node body, int weight) {
            super(body.at);
            this.body = body;
            this.weight = weight;
        }

        @Override
        public Object eval(Frame frame) {
            try {
                frame.run.charge(weight);
                return body.eval(frame);
            } catch (ScriptError error) {
                throw error.at(at);
            }
        }
    }
}
