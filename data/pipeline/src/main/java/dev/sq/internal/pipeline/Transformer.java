package dev.sq.internal.pipeline;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.client.HeapShares;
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
    private static final int MAX_FAN_OUT = 10_000;
    /** An engine, or what a module's allocations may lack because they are reported in steps. */
    private static final int UNCOUNTED_BYTES = 64 * 1024;

    /** What a node with the default message limit lets one input give. */
    private static final int USUAL_MAX_BYTES = 5 * 1024 * 1024;

    private final Engine engine;
    private final RhaiModule module;
    /** Only a closure can change what outlives a call, and no closure is written without a bar. */
    private final boolean mayGrow;

    private long heldBytes;
    private long grownBytes;
    /** Reading a message, calling the script and writing its output are separate runs, which share one limit. */
    private long allocatedBytes;

    private Transformer(Scripts scripts, Consumer<String> print) {
        long maxBytes = HeapShares.ofThisProcess().scriptRunBytes();
        mayGrow = scripts.texts().values().stream().anyMatch(text -> text.contains("|") || text.contains("eval"));
        String main = scripts.main();
        UnaryOperator<String> textOf = name -> requireNonNull(scripts.texts().get(name));
        Map<String, RhaiModule> loaded = new HashMap<>();
        ModuleResolver resolver = request -> Scripts.locate(main, request.path(), scripts.texts()::containsKey)
                .map(name -> {
                    if (!loaded.containsKey(name)) {
                        long before = allocatedBytes;
                        loaded.put(name, request.evaluate(request.engine().compile(name, textOf.apply(name))));
                        heldBytes += UNCOUNTED_BYTES + allocatedBytes - before;
                    }
                    return loaded.get(name);
                });
        engine = Engine.builder()
                .limits(Limits.sandbox().withMaxMemoryBytes(maxBytes))
                .onAllocation(bytes -> {
                    allocatedBytes += bytes;
                    return allocatedBytes <= maxBytes;
                })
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
        heldBytes = UNCOUNTED_BYTES
                + allocatedBytes
                + scripts.texts().values().stream()
                        .mapToLong(text -> 2L * text.length())
                        .sum();
    }

    /** Runs the script's top level. */
    public static Transformer of(Scripts scripts, Consumer<String> print) {
        return new Transformer(scripts, print);
    }

    /** About the most that the loaded script and its modules keep in memory. */
    long heldBytes() {
        return heldBytes + grownBytes;
    }

    /** The most that its calls may have added to what it keeps. */
    long grownBytes() {
        return grownBytes;
    }

    public List<Output> apply(Input input) throws Rejected {
        return apply(input, USUAL_MAX_BYTES);
    }

    List<Output> apply(Input input, int maxBytes) throws Rejected {
        String hint = "";
        allocatedBytes = 0;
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
        } finally {
            // The script may also keep the text that it was given, which is not among its allocations.
            grownBytes += mayGrow ? allocatedBytes + 2L * input.message().getSerializedSize() : 0;
        }
    }
}
