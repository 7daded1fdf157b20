package dev.sq.rhai.internal.library;

import static dev.sq.rhai.internal.library.Type.ANY;
import static dev.sq.rhai.internal.library.Type.FN;
import static dev.sq.rhai.internal.library.Type.INT;
import static dev.sq.rhai.internal.library.Type.STRING;
import static dev.sq.rhai.internal.value.Unit.UNIT;

import dev.sq.rhai.internal.runtime.Callee;
import dev.sq.rhai.internal.runtime.Display;
import dev.sq.rhai.internal.runtime.Errors;
import dev.sq.rhai.internal.runtime.Exit;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Library;
import dev.sq.rhai.internal.runtime.Namespace;
import dev.sq.rhai.internal.runtime.Native;
import dev.sq.rhai.internal.runtime.Operators;
import dev.sq.rhai.internal.runtime.ScriptFunction;
import dev.sq.rhai.internal.runtime.Signature;
import dev.sq.rhai.internal.runtime.Types;
import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Tagged;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Functions of any value, and of the script itself. */
final class CoreFunctions {
    private CoreFunctions() {}

    static void addTo(Definitions library) {
        library.addRaw("print", List.of(), (frame, values) -> emit(frame, frame.run.setup.print(), ""));
        library.addRaw("debug", List.of(), (frame, values) -> emit(frame, frame.run.setup.debug(), ""));
        library.add("print", ANY, (frame, value) -> emit(frame, frame.run.setup.print(), Display.of(frame, value)));
        library.add("debug", ANY, (frame, value) -> emit(frame, frame.run.setup.debug(), Display.debug(frame, value)));
        library.add("to_string", ANY, Display::of);
        library.add("to_debug", ANY, Display::debug);
        library.add("type_of", ANY, (frame, value) -> Types.name(frame.run.registry(), value));

        library.property("tag", ANY, (frame, value) -> (long) Tagged.tagOf(value));
        library.replacing().add("set_tag", ANY, INT, CoreFunctions::tagged);
        library.replacing().add(Native.SETTER + "tag", ANY, INT, CoreFunctions::tagged);
        library.mutating().addRaw("take", List.of(ANY), (frame, values) -> {
            Object taken = values[0];
            values[0] = UNIT;
            return taken;
        });
        library.addRaw("exit", List.of(), (frame, values) -> {
            throw new Exit(UNIT);
        });
        library.add("exit", ANY, (frame, value) -> {
            throw new Exit(Container.share(value));
        });

        library.property("name", FN, (frame, pointer) -> pointer.name());
        library.property("is_anonymous", FN, (frame, pointer) -> pointer.isAnonymous());
        library.add("is_def_fn", STRING, INT, (frame, name, arity) -> isDefined(frame, null, name, arity));
        library.add("is_def_fn", STRING, STRING, INT, CoreFunctions::isDefined);
        library.addRaw("get_fn_metadata_list", List.of(), (frame, values) -> describe(frame, signature -> true));
        library.add(
                "get_fn_metadata_list",
                STRING,
                (frame, name) -> describe(frame, signature -> signature.name().equals(name)));
        library.add(
                "get_fn_metadata_list",
                STRING,
                INT,
                (frame, name, arity) ->
                        describe(frame, signature -> signature.name().equals(name) && signature.arity() == arity));
    }

    private static Object emit(Frame frame, Consumer<String> hook, String text) {
        frame.run.chargeText(text.length());
        hook.accept(text);
        return UNIT;
    }

    private static Object tagged(Frame frame, Object value, long tag) {
        if (tag != (int) tag) {
            throw Errors.arithmetic(tag + " does not fit into a tag, which has 32 bits");
        }
        return Tagged.with(value, (int) tag);
    }

    private static boolean isDefined(Frame frame, @Nullable String thisType, String name, long arity) {
        frame.run.chargeText(name.length());
        return arity == (int) arity
                && Callee.find(frame.run, frame.environment, new Signature(name, (int) arity, thisType)) != null;
    }

    private static ArrayValue describe(Frame frame, Predicate<Signature> wanted) {
        ArrayValue all = new ArrayValue();
        for (Library library : new LinkedHashSet<>(List.of(frame.environment.library(), frame.run.main.library()))) {
            library.functions().forEach(function -> describe(frame, "", function, wanted, all));
        }
        frame.run.charge(frame.run.imports.size());
        frame.run.imports.visible().forEach((alias, module) -> describe(frame, alias, module, wanted, all));
        return all;
    }

    private static void describe(
            Frame frame, String namespace, Namespace module, Predicate<Signature> wanted, ArrayValue all) {
        frame.run.charge(1 + namespace.length());
        module.scriptFunctions.values().forEach(callee -> describe(frame, namespace, callee.function(), wanted, all));
        module.children.forEach((name, child) -> describe(frame, namespace + "::" + name, child, wanted, all));
    }

    private static void describe(
            Frame frame, String namespace, ScriptFunction function, Predicate<Signature> wanted, ArrayValue all) {
        frame.run.charge(8L + function.parameters().size());
        if (!wanted.test(function.signature())) {
            return;
        }
        frame.run.memory.addMap(8L + function.parameters().size());
        MapValue map = new MapValue();
        map.put("name", function.name());
        map.put("access", function.isPrivate() ? "private" : "public");
        map.put("is_anonymous", false);
        map.put("params", new ArrayValue(function.parameters().toArray()));
        String thisType = function.signature().thisType();
        if (thisType != null) {
            map.put("this_type", thisType);
        }
        if (!namespace.isEmpty()) {
            map.put("namespace", namespace);
        }
        Operators.extend(frame.run, all, map);
    }
}
