package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Cell;
import dev.sq.rhai.internal.runtime.Errors;
import dev.sq.rhai.internal.runtime.FnPtr;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Native;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** A call that needs more than its arguments' values: it sees the caller's variables, or takes any number of arguments. */
final class SpecialForm extends Node {
    private final Node[] arguments;
    private final Native.Body body;

    private SpecialForm(Node[] arguments, Location at, Native.Body body) {
        super(at);
        this.arguments = arguments;
        this.body = body;
    }

    static Node call(Node[] arguments, @Nullable CallerScope scope, Location at) {
        return new SpecialForm(
                arguments,
                at,
                (frame, values) -> FnPtr.from(frame.run, values[0])
                        .call(
                                frame,
                                Arrays.copyOfRange(values, 1, values.length),
                                scope == null ? null : scope.open(frame),
                                at));
    }

    static Node curry(Node[] arguments, Location at) {
        return new SpecialForm(
                arguments,
                at,
                (frame, values) -> FnPtr.from(frame.run, values[0]).curry(frame.run, values, 1));
    }

    static Node pointer(Node[] arguments, Location at) {
        return new SpecialForm(arguments, at, (frame, values) -> FnPtr.named(frame, text(frame, values[0])));
    }

    static Node isDefined(Node[] arguments, Visible visible, Location at) {
        return new SpecialForm(arguments, at, (frame, values) -> visible.find(frame, text(frame, values[0])) != null);
    }

    static Node isShared(Node argument, Location at) {
        return new SpecialForm(new Node[] {argument}, at, (frame, values) -> {
            Cell cell = argument instanceof Variable ? argument.rootCell(frame) : null;
            return cell != null && cell.isCaptured();
        });
    }

    /** What the text declares goes into a layer in a slot of its own, where later code finds it by name. */
    static Node eval(Node[] arguments, Visible visible, int layerSlot, Location at) {
        return new SpecialForm(arguments, at, (frame, values) -> {
            String text = text(frame, values[0]);
            Visible.Layer layer = new Visible.Layer();
            frame.slots[layerSlot] = layer;
            frame.run.enterCall();
            try {
                return Program.compileEval(frame.run, text)
                        .run(frame.run, frame.environment, visible.in(frame), layer.cells::put);
            } catch (ScriptError error) {
                throw error.leaving(new ScriptError.Call("eval", false, at));
            } finally {
                frame.run.leaveCall();
            }
        });
    }

    @Override
    public Object eval(Frame frame) {
        try {
            return body.call(frame, evalAll(frame, arguments, 0));
        } catch (ScriptError error) {
            throw error.at(at);
        }
    }

    private static String text(Frame frame, Object value) {
        String text = Errors.require(frame.run, String.class, "string", value);
        frame.run.chargeText(text.length());
        return text;
    }
}
