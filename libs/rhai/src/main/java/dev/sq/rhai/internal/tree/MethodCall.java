package dev.sq.rhai.internal.tree;

import dev.sq.rhai.ErrorKind;
import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Callee;
import dev.sq.rhai.internal.runtime.Cell;
import dev.sq.rhai.internal.runtime.Errors;
import dev.sq.rhai.internal.runtime.FnPtr;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Native;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Tagged;
import java.util.Arrays;

/** {@code target.f(...)}. If the receiver comes back as another object, that is stored in the target's place. */
final class MethodCall extends Node {
    private final Node target;
    private final String name;
    private final Node[] arguments;
    private final CallCache cache;
    private final boolean isCall;
    private final boolean isCurry;

    MethodCall(Node target, String name, Node[] arguments, Location at) {
        super(at);
        this.target = target;
        this.name = name;
        this.arguments = arguments;
        this.cache = new CallCache(name, arguments.length, arguments.length + 1);
        this.isCall = name.equals("call");
        this.isCurry = name.equals("curry");
    }

    @Override
    public Object eval(Frame frame) {
        Object[] values = evalAll(frame, arguments, 1);
        Object receiver = target.peek(frame);
        if (receiver == OptionalChain.SKIPPED) {
            return receiver;
        }
        values[0] = receiver;
        Cell root = target.rootCell(frame);
        Cell locked = root != null && root.isCaptured() ? root : null;
        if (locked != null) {
            locked.lock(frame.run);
        }
        try {
            return dispatch(frame, values, root != null && root.isConstant());
        } catch (ScriptError error) {
            throw error.at(at);
        } finally {
            if (locked != null) {
                locked.unlock();
            }
            target.storeIfReplaced(frame, receiver, values[0]);
        }
    }

    private Object dispatch(Frame frame, Object[] values, boolean onConstant) {
        Object receiver = values[0];
        if (isCall) {
            return callPointer(frame, values, onConstant);
        } else if (isCurry) {
            return FnPtr.from(frame.run, receiver).curry(frame.run, values, 1);
        } else if (receiver instanceof MapValue map && Tagged.strip(map.get(name)) instanceof FnPtr pointer) {
            return pointer.callMethod(frame, values, onConstant, at);
        }
        CallCache.Binding binding = cache.bind(frame);
        Callee callee = binding.method(frame, receiver);
        if (callee != null) {
            return callee.callMethod(frame.run, values, onConstant, at);
        }
        Native function = binding.nativeFor(values);
        if (function == null) {
            throw Errors.functionNotFound(frame.run, name, values);
        } else if (onConstant && function.mutates()) {
            throw new ScriptError(
                            ErrorKind.NON_PURE_METHOD_CALL_ON_CONSTANT,
                            "The method '" + name + "' cannot be called on a constant")
                    .with("function", name);
        }
        return function.invoke(frame, values);
    }

    /** {@code pointer.call(...)}, or {@code object.call(pointer, ...)}, which binds {@code this}. */
    private Object callPointer(Frame frame, Object[] values, boolean onConstant) {
        Object[] rest = Arrays.copyOfRange(values, 1, values.length);
        if (Tagged.strip(values[0]) instanceof FnPtr || rest.length == 0) {
            return FnPtr.from(frame.run, values[0]).call(frame, rest, null, at);
        }
        FnPtr pointer = FnPtr.from(frame.run, rest[0]);
        rest[0] = values[0];
        try {
            return pointer.callMethod(frame, rest, onConstant, at);
        } finally {
            values[0] = rest[0];
        }
    }
}
