package dev.sq.internal.pipeline;

import dev.sq.internal.client.HeapShares;
import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.pipeline.proto.PipelineDefinition;
import dev.sq.internal.pipeline.proto.TransformDefinition;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executor;
import java.util.concurrent.FutureTask;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Runs the scripts of all lanes on a few threads, and keeps those that ran last loaded. Thread-safe.
 *
 * <p>So the memory of scripts depends on the threads and the heap, and not on the number of lanes or pipelines.
 */
final class ScriptRunner {
    /** One version of a pipeline's script, in the hands of one thread. */
    final class Script {
        private final long pipelineId;
        private final long version;
        private final Transformer transformer;
        private Consumer<String> print;

        private Script(PipelineDefinition pipeline, Consumer<String> firstPrint) {
            pipelineId = pipeline.getId();
            version = pipeline.getVersion();
            print = firstPrint;
            Scripts scripts = texts.apply(pipeline.getTransform());
            try {
                transformer = guard.run(
                        "loading " + nameOf(pipeline), 0, () -> Transformer.of(scripts, line -> print.accept(line)));
            } catch (PoisonGuard.SetAside poison) {
                throw new PipelineException("its script cannot be loaded: " + poison.getMessage(), poison);
            }
        }

        /** Whether its calls may have kept more than loaded scripts are allowed. */
        boolean mustBeLoadedAgain() {
            return transformer.grownBytes() > keptBytes;
        }

        /**
         * Returns what the script makes of one message.
         *
         * @param name with the input's offset, it identifies this run in every process
         */
        List<Output> apply(String name, Input input, int maxBytes) throws Rejected {
            try {
                return guard.run(name, input.offset(), () -> transformer.apply(input, maxBytes));
            } catch (PoisonGuard.SetAside poison) {
                throw new Rejected(String.valueOf(poison.getMessage()));
            } catch (PoisonGuard.Aborted | CancellationException notTheMessagesFault) {
                throw notTheMessagesFault;
            } catch (RuntimeException bug) {
                // A script touches nothing outside itself, so trying again would only fail again.
                throw new Rejected("the script could not be run: " + bug);
            }
        }
    }

    private final Executor threads;
    private final Function<TransformDefinition, Scripts> texts;
    private final PoisonGuard guard;
    private final long keptBytes;
    /** The least recently used first. */
    private final List<Script> idle = new ArrayList<>();

    private long idleBytes;

    /** The threads must be platform threads: a busy script on a virtual one would keep a broker from its clients. */
    ScriptRunner(Executor threads, Function<TransformDefinition, Scripts> texts, PoisonGuard guard, HeapShares shares) {
        this.threads = threads;
        this.texts = texts;
        this.guard = guard;
        this.keptBytes = shares.loadedScriptBytes();
    }

    static String nameOf(PipelineDefinition pipeline) {
        return Layout.journal(pipeline).substring(Layout.JOURNALS.length()) + " v" + pipeline.getVersion();
    }

    /** Waits for a thread, and does the work there. What the script prints goes to {@code print}. */
    void run(PipelineDefinition pipeline, Consumer<String> print, Consumer<Script> work) throws InterruptedException {
        FutureTask<Boolean> task = new FutureTask<>(() -> {
            Script loaded = take(pipeline);
            Script script = loaded == null ? new Script(pipeline, print) : loaded;
            script.print = print;
            work.accept(script);
            script.print = _ -> {};
            keep(script);
            return true;
        });
        threads.execute(task);
        try {
            task.get();
        } catch (ExecutionException failed) {
            throw failed.getCause() instanceof RuntimeException failure
                    ? failure
                    : new IllegalStateException(String.valueOf(failed.getCause()), failed.getCause());
        } finally {
            task.cancel(true);
        }
    }

    private synchronized @Nullable Script take(PipelineDefinition pipeline) {
        for (int index = idle.size() - 1; index >= 0; index--) {
            Script script = idle.get(index);
            if (script.pipelineId == pipeline.getId() && script.version == pipeline.getVersion()) {
                idleBytes -= script.transformer.heldBytes();
                return idle.remove(index);
            }
        }
        return null;
    }

    /** Room is made by dropping those that have grown most, and else those that ran longest ago. */
    private synchronized void keep(Script script) {
        idle.add(script);
        idleBytes += script.transformer.heldBytes();
        while (idleBytes > keptBytes) {
            Script dropped = script.transformer.heldBytes() > keptBytes && idle.contains(script)
                    ? script
                    : Collections.max(idle, Comparator.comparingLong(each -> each.transformer.grownBytes()));
            idle.remove(dropped);
            idleBytes -= dropped.transformer.heldBytes();
        }
    }
}
