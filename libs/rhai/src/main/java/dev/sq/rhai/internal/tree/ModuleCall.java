package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Callee;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Namespace;
import dev.sq.rhai.internal.runtime.Native;
import dev.sq.rhai.internal.runtime.Signature;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** {@code module::f(...)}. */
final class ModuleCall extends Call {
    @SuppressWarnings("ArrayRecordComponent") // Never compared, and never changed.
    private record Binding(Namespace module, @Nullable Callee callee, Native[] natives) {}

    private static final Namespace MISSING = new Namespace();

    private final List<String> path;
    private final Signature signature;
    private @Nullable Binding last;

    ModuleCall(List<String> path, String name, Node[] arguments, Location at) {
        super(String.join("::", path) + "::" + name, arguments, at);
        this.path = path;
        this.signature = new Signature(name, arguments.length);
    }

    @Override
    public Object eval(Frame frame) {
        try {
            Callee callee = bind(frame).callee();
            return callee == null
                    ? callNative(frame)
                    : callee.invoke(frame.run, fill(frame, callee.newSlots()), null, at);
        } catch (ScriptError error) {
            throw error.at(at);
        }
    }

    @Override
    @Nullable
    Native nativeFor(Frame frame, Object[] values) {
        return Native.choose(bind(frame).natives(), values);
    }

    private Binding bind(Frame frame) {
        Namespace module = Objects.requireNonNullElse(Qualified.module(frame, path, at), MISSING);
        Binding binding = last;
        if (binding == null || binding.module() != module) {
            binding = new Binding(module, module.scriptFunctions.get(signature), module.overloads(signature));
            last = binding;
        }
        return binding;
    }
}
