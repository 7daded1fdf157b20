package dev.sq.internal.pipeline;

import static java.util.Objects.requireNonNull;

import dev.sq.client.Registry;
import dev.sq.internal.wire.TransformDefinition;
import dev.sq.rhai.Engine;
import dev.sq.rhai.ErrorKind;
import dev.sq.rhai.Limits;
import dev.sq.rhai.ModuleResolver;
import dev.sq.rhai.RhaiException;
import dev.sq.rhai.RhaiModule;
import dev.sq.rhai.Value;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;

/** A loaded script, which turns one message into any number. For one thread at a time. */
public final class Transformer {
    private static final String FUNCTION = "transform";
    private static final int BYTES_PER_OPERATION = 100;
    private static final int MAX_FAN_OUT = 10_000;

    /** What a node with the default message limit lets one input give. */
    private static final int USUAL_MAX_BYTES = 5 * 1024 * 1024;

    private final Engine engine;
    private final RhaiModule module;

    private Transformer(Scripts scripts, Consumer<String> print) {
        String main = scripts.main();
        UnaryOperator<String> textOf = name -> requireNonNull(scripts.texts().get(name));
        Map<String, RhaiModule> loaded = new HashMap<>();
        ModuleResolver resolver = request -> Scripts.locate(main, request.path(), scripts.texts()::containsKey)
                .map(name -> {
                    if (!loaded.containsKey(name)) {
                        loaded.put(name, request.evaluate(request.engine().compile(name, textOf.apply(name))));
                    }
                    return loaded.get(name);
                });
        engine = Engine.builder()
                .limits(limits())
                .resolver(resolver)
                .onPrint(print)
                .onDebug(print)
                .build();
        try {
            module = engine.module(engine.compile(main, textOf.apply(main)));
        } catch (RhaiException failure) {
            throw new PipelineException(failure.report(), failure);
        }
        if (module.functions().stream()
                .noneMatch(function -> function.name().equals(FUNCTION)
                        && function.parameterNames().size() == 1)) {
            throw new PipelineException(main + ":1:1: the script must define fn transform(msg)");
        }
    }

    /** Runs the script's top level. */
    public static Transformer of(Scripts scripts, Consumer<String> print) {
        return new Transformer(scripts, print);
    }

    /** Reads every file of a version first, so that a failure to reach the registry is never blamed on a message. */
    static Transformer load(Registry registry, TransformDefinition transform, Consumer<String> print) {
        return of(Scripts.load(registry, transform), print);
    }

    /** Scripts on all processors together may fill a quarter of the heap, which may be the broker's. */
    private static Limits limits() {
        Runtime runtime = Runtime.getRuntime();
        long affordable = runtime.maxMemory() / 4 / runtime.availableProcessors() / BYTES_PER_OPERATION;
        return Limits.sandbox()
                .withMaxOperations(
                        Math.clamp(affordable, 100_000, Limits.sandbox().maxOperations()));
    }

    public List<Output> apply(Input input) throws Rejected {
        return apply(input, USUAL_MAX_BYTES);
    }

    List<Output> apply(Input input, int maxBytes) throws Rejected {
        String hint = "";
        try {
            ScriptMessage given = new ScriptMessage(engine, input, maxBytes);
            hint = given.whyNotJson();
            Value result = engine.call(module, FUNCTION, given.asMap());
            List<Output> outputs = new ArrayList<>();
            for (Value each : result.typeName().equals("array") ? result.elements() : List.of(result)) {
                if (outputs.size() == MAX_FAN_OUT) {
                    throw new Rejected("one message gave more than " + MAX_FAN_OUT);
                } else if (!each.isUnit()) {
                    outputs.add(given.output(each));
                }
            }
            return outputs;
        } catch (RhaiException failure) {
            if (failure.kind() == ErrorKind.TERMINATED) {
                throw new CancellationException(failure.getMessage());
            }
            throw new Rejected(failure.getMessage() + hint);
        }
    }
}
