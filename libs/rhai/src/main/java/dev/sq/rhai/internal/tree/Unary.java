package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Native;
import dev.sq.rhai.internal.runtime.Numbers;
import dev.sq.rhai.internal.value.Tagged;

/** {@code -x}, {@code +x} or {@code !x}. */
final class Unary extends Node {
    private final char symbol;
    private final Node operand;

    Unary(String symbol, Node operand, Location at) {
        super(at);
        this.symbol = symbol.charAt(0);
        this.operand = operand;
    }

    @Override
    public Object eval(Frame frame) {
        Object value = Tagged.strip(operand.eval(frame));
        try {
            if (symbol == '!' && value instanceof Boolean truth) {
                return !truth;
            } else if (symbol != '!' && value instanceof Long number) {
                return symbol == '-' ? Numbers.negate(number) : number;
            } else if (symbol != '!' && value instanceof Double number) {
                return symbol == '-' ? -number : number;
            }
            return Native.call(frame, String.valueOf(symbol), value);
        } catch (ScriptError error) {
            throw error.at(at);
        }
    }

    @Override
    boolean isInert() {
        return operand.isInert();
    }
}
