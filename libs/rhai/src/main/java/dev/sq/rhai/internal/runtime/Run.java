package dev.sq.rhai.internal.runtime;

import dev.sq.rhai.ErrorKind;
import dev.sq.rhai.Limits;
import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.value.BlobValue;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Sequence;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** One call from Java into scripts, on one thread. It holds the budget that everything it reaches draws on. */
public final class Run {
    /** Work on text or bytes costs one operation for this many. */
    private static final int CHARACTERS_PER_OPERATION = 16;

    private static final long OPERATIONS_BETWEEN_CHECKS = 16_384;

    /** No top level runs in it, so nothing changes it. */
    private static final Environment NO_SCRIPT = new Environment(Library.EMPTY);

    public final Setup setup;
    public final Memory memory;

    /** The modules that are in scope. A function sees those of its callers. */
    public Imports imports;

    /** The script that Java started, whose functions any module may call. */
    public Environment main = NO_SCRIPT;

    private final Limits limits;
    private final int maxDepth;
    private final Thread thread = Thread.currentThread();
    private final long startNanos;
    private List<String> loading = List.of();
    private long spent;
    private long granted;
    private long fuel;
    private int depth;
    private int modules;
    private boolean finished;

    private Run(Setup setup) {
        this.setup = setup;
        this.limits = setup.limits();
        this.memory = new Memory(limits.maxMemoryBytes(), setup.allocation());
        this.maxDepth = limits.maxCallDepth();
        this.imports = Imports.none(setup.registry());
        this.startNanos = limits.timeout().isPresent() ? System.nanoTime() : 0;
        this.granted = Math.min(OPERATIONS_BETWEEN_CHECKS, limits.maxOperations());
        this.fuel = granted;
    }

    /** Does some work in a new run. The limits keep well clear of Java's own, but a host may set them too high. */
    public static <T extends @Nullable Object> T start(Setup setup, Function<Run, T> work) {
        Run run = new Run(setup);
        try {
            T result = work.apply(run);
            run.memory.check();
            return result;
        } catch (StackOverflowError overflow) {
            throw new ScriptError(
                    ErrorKind.STACK_OVERFLOW, "Stack overflow: the script nests too deep for this thread's stack");
        } catch (OutOfMemoryError exhausted) {
            if (run.limits.maxMemoryBytes() < Long.MAX_VALUE) {
                throw exhausted;
            }
            throw new ScriptError(ErrorKind.DATA_TOO_LARGE, "The script ran out of memory");
        } finally {
            run.finished = true;
        }
    }

    public boolean isActiveHere() {
        return Thread.currentThread().equals(thread) && !finished;
    }

    public Registry registry() {
        return imports.registry();
    }

    public void charge(long operations) {
        fuel -= operations;
        if (fuel < 0) {
            refuel();
        }
    }

    public void chargeText(long characters) {
        charge(characters / CHARACTERS_PER_OPERATION);
    }

    /** Pays for one pass over a text, and returns it. */
    public String paidFor(String text) {
        chargeText(text.length());
        return text;
    }

    /** A search can compare most of what it seeks at every position. */
    public void chargeSearch(String text, String sought) {
        chargeText(text.length() * (1L + sought.length() / 64));
    }

    /** Admits a new string. */
    public void makeString(long length) {
        checkString(length);
        chargeText(length);
        memory.addString(length);
    }

    /** Admits more text for a string that is being built. */
    public void extendString(long characters) {
        chargeText(characters);
        memory.addCharacters(characters);
    }

    /** A string that grows past this will be refused. */
    public int longestString() {
        return Math.min(limits.maxStringLength(), memory.charactersLeft());
    }

    public void checkString(long length) {
        check("A string", length, limits.maxStringLength(), "characters");
    }

    /** Admits an array or blob that is to grow to a size. */
    public void growSequence(Sequence sequence, long size) {
        checkArray(size);
        makeElements(sequence, Math.max(0, size - sequence.size()));
    }

    public void checkArray(long size) {
        check("An array or blob", size, limits.maxArraySize(), "elements");
    }

    public void checkMap(long size) {
        check("A map", size, limits.maxMapSize(), "entries");
    }

    public void chargeElements(Container container, long count) {
        charge(container instanceof BlobValue ? count / CHARACTERS_PER_OPERATION : count);
    }

    /** Admits elements or entries for a container of this one's kind. */
    public void makeElements(Container container, long count) {
        chargeElements(container, count);
        countElements(container, count);
    }

    /** The same, where the step that makes them is already paid for. */
    public void countElements(Container container, long count) {
        if (container instanceof BlobValue) {
            // A blob that grows takes half as much again.
            memory.addBytes(count + (count + 1) / 2);
        } else if (container instanceof MapValue) {
            memory.addEntries(count);
        } else {
            memory.addElements(count);
        }
    }

    /** The container itself if it may be changed, or else a copy. */
    public Container writable(Container container) {
        return container.isShared() ? copy(container) : container;
    }

    public Container copy(Container container) {
        memory.addMap(0);
        makeElements(container, container.size());
        return container.copy();
    }

    public void put(MapValue map, String key, Object value) {
        chargeText(key.length());
        if (map.size() >= limits.maxMapSize() && map.find(key) < 0) {
            checkMap(map.size() + 1L);
        }
        int before = map.size();
        map.put(key, value);
        memory.addEntries(map.size() - before);
    }

    public List<String> sortedKeys(MapValue map) {
        long characters = 0;
        for (int position = 0; position < map.size(); position++) {
            characters += map.keyAt(position).length();
        }
        charge(map.size());
        chargeText(characters);
        return map.sortedKeys();
    }

    /** Pays for one step into nested data, and bounds how deep that goes. */
    public void descend(int level) {
        charge(1);
        if (level > Limits.MAX_DATA_DEPTH) {
            throw new ScriptError(
                    ErrorKind.DATA_TOO_LARGE, "The data is nested more than " + Limits.MAX_DATA_DEPTH + " deep");
        }
    }

    public void enterCall() {
        if (depth >= maxDepth) {
            throw new ScriptError(
                    ErrorKind.STACK_OVERFLOW, "Stack overflow: calls are nested more than " + maxDepth + " deep");
        }
        depth++;
    }

    public void leaveCall() {
        depth--;
    }

    public void countImport() {
        if (modules >= limits.maxModules()) {
            throw new ScriptError(
                    ErrorKind.TOO_MANY_MODULES, "The script made more than " + limits.maxModules() + " imports");
        }
        modules++;
    }

    /** Finds a module, unless the search for that same module has led here. */
    public @Nullable Namespace load(String path, Location site) {
        int earlier = loading.indexOf(path);
        if (earlier >= 0) {
            String cycle = String.join(" -> ", loading.subList(earlier, loading.size())) + " -> " + path;
            throw new ScriptError(ErrorKind.IMPORT_CYCLE, "Modules import each other: " + cycle);
        }
        enterCall();
        List<String> outer = loading;
        loading = Stream.concat(outer.stream(), Stream.of(path)).toList();
        try {
            return setup.loader().load(this, path, site);
        } finally {
            loading = outer;
            leaveCall();
        }
    }

    /** Stops the script if it has been cancelled or is out of time. */
    public void checkCancelled() {
        Optional<Duration> timeout = limits.timeout();
        if (thread.isInterrupted()) {
            throw new ScriptError(ErrorKind.TERMINATED, "The script's thread was interrupted");
        } else if (timeout.isPresent()
                && Duration.ofNanos(System.nanoTime() - startNanos).compareTo(timeout.get()) > 0) {
            throw new ScriptError(
                    ErrorKind.TERMINATED,
                    "The script ran for more than " + timeout.get().toMillis() + " ms");
        } else if (!setup.progress().test(spent)) {
            throw new ScriptError(ErrorKind.TERMINATED, "The script was stopped by its host");
        }
    }

    private void refuel() {
        spent += granted - fuel;
        granted = 0;
        fuel = 0;
        if (spent > limits.maxOperations()) {
            throw new ScriptError(
                    ErrorKind.TOO_MANY_OPERATIONS,
                    "The script took more than " + limits.maxOperations() + " operations");
        }
        checkCancelled();
        granted = Math.min(OPERATIONS_BETWEEN_CHECKS, limits.maxOperations() - spent);
        fuel = granted;
    }

    private static void check(String what, long size, int limit, String unit) {
        if (size > limit) {
            throw new ScriptError(ErrorKind.DATA_TOO_LARGE, what + " would have more than " + limit + " " + unit);
        }
    }
}
