package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.syntax.Syntax;
import dev.sq.rhai.internal.value.Unit;

/** {@code while}, {@code loop} and {@code do}. */
final class Loop extends Node {
    private final Node condition;
    private final boolean testsFirst;
    private final boolean until;
    private final Node body;
    private final int weight;

    Loop(Syntax.Loop syntax, Node condition, Node body, int weight) {
        super(syntax.at());
        this.condition = condition;
        this.testsFirst = syntax.testsFirst();
        this.until = syntax.until();
        this.body = body;
        this.weight = weight;
    }

    /** The value of a loop that a {@code break} or {@code return} has ended. */
    static Object result(Frame frame, Object jump) {
        return jump == Jump.BREAK ? frame.carried : jump;
    }

    static boolean ends(Object outcome) {
        return outcome == Jump.BREAK || outcome == Jump.RETURN;
    }

    @Override
    public Object eval(Frame frame) {
        try {
            boolean tests = testsFirst;
            while (!tests || condition.test(frame) != until) {
                frame.run.charge(weight);
                Object outcome = body.eval(frame);
                if (ends(outcome)) {
                    return result(frame, outcome);
                }
                // In Rhai, continue goes to the top of a do loop, not to its condition.
                tests = testsFirst || outcome != Jump.CONTINUE;
            }
            return Unit.UNIT;
        } catch (ScriptError error) {
            throw error.at(at);
        }
    }
}
