package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.runtime.Callee;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Library;
import dev.sq.rhai.internal.runtime.Native;
import dev.sq.rhai.internal.runtime.Registry;
import dev.sq.rhai.internal.runtime.ScriptFunction;
import dev.sq.rhai.internal.runtime.Signature;
import dev.sq.rhai.internal.runtime.Types;
import org.jspecify.annotations.Nullable;

/** What a name meant when a call site last used it. A tree may run in any engine or module, so that is checked each time. */
final class CallCache {
    private final Signature inScripts;
    private final Signature inJava;
    private @Nullable Binding last;

    /** A method's receiver is a parameter in Java, but not in a script. */
    CallCache(String name, int scriptArity, int nativeArity) {
        this.inScripts = new Signature(name, scriptArity);
        this.inJava = new Signature(name, nativeArity);
    }

    Binding bind(Frame frame) {
        Binding binding = last;
        if (binding == null || !binding.holdsIn(frame)) {
            binding = new Binding(frame, inScripts, inJava);
            last = binding;
        }
        return binding;
    }

    /** Immutable, so that threads can pass it to each other through a plain field. */
    static final class Binding {
        /** The function of that name in the caller's own script. */
        final @Nullable ScriptFunction own;

        private final Library library;
        private final Library main;
        private final Registry registry;
        private final Signature signature;
        private final boolean scripted;
        private final boolean typed;
        private final Native[] natives;

        private Binding(Frame frame, Signature inScripts, Signature inJava) {
            library = frame.environment.library();
            main = frame.run.main.library();
            registry = frame.run.registry();
            signature = inScripts;
            own = library.get(inScripts);
            scripted = Callee.find(frame.run, frame.environment, inScripts) != null;
            typed = library.hasTyped(inScripts.name()) || main.hasTyped(inScripts.name()) || registry.hasTypedMethods();
            natives = registry.natives(inJava);
        }

        @Nullable
        Callee callee(Frame frame) {
            return own != null
                    ? new Callee(own, frame.environment)
                    : scripted ? Callee.find(frame.run, frame.environment, signature) : null;
        }

        /** A method for the receiver's type comes before one for any type. */
        @Nullable
        Callee method(Frame frame, Object receiver) {
            Callee forType = typed
                    ? Callee.find(
                            frame.run,
                            frame.environment,
                            new Signature(signature.name(), signature.arity(), Types.name(registry, receiver)))
                    : null;
            return forType != null ? forType : callee(frame);
        }

        @Nullable
        Native nativeFor(Object[] arguments) {
            return Native.choose(natives, arguments);
        }

        private boolean holdsIn(Frame frame) {
            return library == frame.environment.library()
                    && main == frame.run.main.library()
                    && registry == frame.run.registry();
        }
    }
}
