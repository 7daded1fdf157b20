package dev.sq.rhai;

import java.time.Duration;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** What one run of a script may use, with everything that it imports and calls. Immutable. */
public final class Limits {
    /** How deep arrays and maps may be nested when they are compared, shown or converted. */
    public static final int MAX_DATA_DEPTH = 256;

    private static final int LARGEST = 1 << 30;

    private long maxOperations = Long.MAX_VALUE;
    private long maxMemoryBytes = Long.MAX_VALUE;
    private int maxCallDepth = 64;
    private int maxExpressionDepth = 64;
    private int maxFunctionExpressionDepth = 32;
    private int maxModules = Integer.MAX_VALUE;
    private int maxStringLength = LARGEST;
    private int maxArraySize = LARGEST;
    private int maxMapSize = LARGEST;
    private int maxScriptLength = 1 << 24;
    private @Nullable Duration timeout;

    private Limits() {}

    /** Rhai's defaults, for scripts that you trust: depth is limited, and work and size are not. */
    public static Limits defaults() {
        return new Limits();
    }

    /** For scripts that you do not trust. A run ends within a few seconds, and allocates at most about 100 MB. */
    public static Limits sandbox() {
        return defaults()
                .withMaxOperations(1_000_000)
                .withMaxModules(1_000)
                .withMaxStringLength(1 << 22)
                .withMaxArraySize(1 << 20)
                .withMaxMapSize(1 << 17)
                .withMaxScriptLength(1 << 20);
    }

    /** An operation is about one step of a script, one element, 16 characters, or a microsecond of {@code sleep}. */
    public Limits withMaxOperations(long operations) {
        requirePositive("operations", operations);
        return with(limits -> limits.maxOperations = operations);
    }

    /**
     * Bounds what a run allocates for its values and compiled code, all together and whether it keeps them or not. Steps
     * that make no value are free, and so are the strings and objects that the host hands in.
     *
     * <p>A script that has this limit is not blamed for a heap that runs out: the {@link OutOfMemoryError} reaches the host.
     *
     * @throws IllegalArgumentException unless {@code bytes} is positive
     */
    public Limits withMaxMemoryBytes(long bytes) {
        requirePositive("memory", bytes);
        return with(limits -> limits.maxMemoryBytes = bytes);
    }

    /** Counts functions, {@code eval} and imports. */
    public Limits withMaxCallDepth(int depth) {
        requirePositive("call depth", depth);
        return with(limits -> limits.maxCallDepth = depth);
    }

    /** Counts nested blocks and brackets, and the links of a chain of operators, methods or {@code else if}. */
    public Limits withMaxExpressionDepth(int atTopLevel, int inFunctions) {
        requirePositive("expression depth", Math.min(atTopLevel, inFunctions));
        return with(limits -> {
            limits.maxExpressionDepth = atTopLevel;
            limits.maxFunctionExpressionDepth = inFunctions;
        });
    }

    /** Counts every {@code import} that runs. */
    public Limits withMaxModules(int modules) {
        requirePositive("modules", modules);
        return with(limits -> limits.maxModules = modules);
    }

    /** In UTF-16 units, for each string. */
    public Limits withMaxStringLength(int length) {
        requirePositive("string length", length);
        return with(limits -> limits.maxStringLength = Math.min(length, LARGEST));
    }

    /** For each array or blob, without what its elements hold. */
    public Limits withMaxArraySize(int size) {
        requirePositive("array size", size);
        return with(limits -> limits.maxArraySize = Math.min(size, LARGEST));
    }

    public Limits withMaxMapSize(int size) {
        requirePositive("map size", size);
        return with(limits -> limits.maxMapSize = Math.min(size, LARGEST));
    }

    public Limits withMaxScriptLength(int length) {
        requirePositive("script length", length);
        return with(limits -> limits.maxScriptLength = Math.min(length, LARGEST / 4));
    }

    /** By the clock. It does not stop a host's function that is under way. */
    public Limits withTimeout(Duration time) {
        requirePositive("time", time.compareTo(Duration.ZERO));
        return with(limits -> limits.timeout = time);
    }

    public long maxOperations() {
        return maxOperations;
    }

    /** {@link Long#MAX_VALUE} if there is no limit. */
    public long maxMemoryBytes() {
        return maxMemoryBytes;
    }

    public int maxCallDepth() {
        return maxCallDepth;
    }

    public int maxExpressionDepth() {
        return maxExpressionDepth;
    }

    public int maxFunctionExpressionDepth() {
        return maxFunctionExpressionDepth;
    }

    public int maxModules() {
        return maxModules;
    }

    public int maxStringLength() {
        return maxStringLength;
    }

    public int maxArraySize() {
        return maxArraySize;
    }

    public int maxMapSize() {
        return maxMapSize;
    }

    public int maxScriptLength() {
        return maxScriptLength;
    }

    public Optional<Duration> timeout() {
        return Optional.ofNullable(timeout);
    }

    private Limits with(Consumer<Limits> change) {
        Limits copy = new Limits();
        copy.maxOperations = maxOperations;
        copy.maxMemoryBytes = maxMemoryBytes;
        copy.maxCallDepth = maxCallDepth;
        copy.maxExpressionDepth = maxExpressionDepth;
        copy.maxFunctionExpressionDepth = maxFunctionExpressionDepth;
        copy.maxModules = maxModules;
        copy.maxStringLength = maxStringLength;
        copy.maxArraySize = maxArraySize;
        copy.maxMapSize = maxMapSize;
        copy.maxScriptLength = maxScriptLength;
        copy.timeout = timeout;
        change.accept(copy);
        return copy;
    }

    private static void requirePositive(String what, long limit) {
        if (limit <= 0) {
            throw new IllegalArgumentException("the limit on " + what + " must be more than zero");
        }
    }
}
