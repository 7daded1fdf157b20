package dev.sq.rhai.internal.syntax;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The binary operators. One with a higher precedence binds tighter. */
public enum Operator {
    OR_ELSE("||", 1),
    OR("|", 1),
    XOR("^", 1),
    AND_THEN("&&", 2),
    AND("&", 2),
    EQUAL("==", 3),
    NOT_EQUAL("!=", 3),
    IN("in", 4),
    NOT_IN("!in", 4),
    LESS("<", 5),
    LESS_OR_EQUAL("<=", 5),
    GREATER(">", 5),
    GREATER_OR_EQUAL(">=", 5),
    COALESCE("??", 6),
    RANGE("..", 7),
    RANGE_INCLUSIVE("..=", 7),
    ADD("+", 8),
    SUBTRACT("-", 8),
    MULTIPLY("*", 9),
    DIVIDE("/", 9),
    REMAINDER("%", 9),
    POWER("**", 10),
    SHIFT_LEFT("<<", 11),
    SHIFT_RIGHT(">>", 11);

    private static final Map<String, Operator> BY_SYMBOL = new HashMap<>();
    private static final Map<String, Operator> BY_ASSIGNMENT = new HashMap<>();

    static {
        for (Operator operator : values()) {
            BY_SYMBOL.put(operator.symbol, operator);
        }
        for (Operator operator :
                List.of(OR, XOR, AND, ADD, SUBTRACT, MULTIPLY, DIVIDE, REMAINDER, POWER, SHIFT_LEFT, SHIFT_RIGHT)) {
            BY_ASSIGNMENT.put(operator.symbol + "=", operator);
        }
    }

    private final String symbol;
    private final int precedence;

    Operator(String symbol, int precedence) {
        this.symbol = symbol;
        this.precedence = precedence;
    }

    static @Nullable Operator of(Token token) {
        return token.isFixed() ? BY_SYMBOL.get(token.text()) : null;
    }

    /** The operator of a compound assignment such as {@code +=}. */
    static @Nullable Operator ofAssignment(Token token) {
        return token.isFixed() ? BY_ASSIGNMENT.get(token.text()) : null;
    }

    public String symbol() {
        return symbol;
    }

    int precedence() {
        return precedence;
    }

    /** Whether a comparison holds, given the sign of left minus right. */
    public boolean holds(int order) {
        return switch (this) {
            case EQUAL -> order == 0;
            case NOT_EQUAL -> order != 0;
            case LESS -> order < 0;
            case LESS_OR_EQUAL -> order <= 0;
            case GREATER -> order > 0;
            case GREATER_OR_EQUAL -> order >= 0;
            default -> throw new IllegalStateException(this + " is not a comparison");
        };
    }
}
