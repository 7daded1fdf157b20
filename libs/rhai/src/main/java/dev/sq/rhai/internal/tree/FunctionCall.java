package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Callee;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Native;
import dev.sq.rhai.internal.runtime.ScriptFunction;
import org.jspecify.annotations.Nullable;

/** {@code f(...)}, or {@code f!(...)}. */
final class FunctionCall extends Call {
    private final CallCache cache;
    private final @Nullable CallerScope callerScope;

    FunctionCall(String name, Node[] arguments, @Nullable CallerScope callerScope, Location at) {
        super(name, arguments, at);
        this.cache = new CallCache(name, arguments.length, arguments.length);
        this.callerScope = callerScope;
    }

    @Override
    public Object eval(Frame frame) {
        try {
            CallCache.Binding binding = cache.bind(frame);
            ScriptFunction own = binding.own;
            if (own != null && callerScope == null) {
                return own.invoke(frame.run, frame.environment, fill(frame, new Object[own.slotCount()]), null, at);
            }
            Callee callee = binding.callee(frame);
            if (callee == null) {
                return callNative(frame);
            }
            return callee.invoke(
                    frame.run,
                    fill(frame, callee.newSlots()),
                    callerScope == null ? null : callerScope.open(frame),
                    at);
        } catch (ScriptError error) {
            throw error.at(at);
        }
    }

    @Override
    @Nullable
    Native nativeFor(Frame frame, Object[] values) {
        return cache.bind(frame).nativeFor(values);
    }
}
