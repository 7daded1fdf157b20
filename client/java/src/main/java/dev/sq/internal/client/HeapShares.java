package dev.sq.internal.client;

/**
 * How a process divides its heap among the parts whose needs grow with the traffic.
 *
 * <pre>
 * requests being read and decoded      3/32
 * publishes waiting for their logs     4/32
 * answers being made for readers       3/32
 * batches being expanded               1/32
 * producers that logs remember         1/32
 * messages in pipelines                4/32
 * scripts, running and loaded          5/32
 * the lake                             8/32
 * results of queries                   2/32
 * </pre>
 *
 * <p>The last 1/32 is for metadata and connections. No share is lent to another part, so a part that
 * is full cannot starve the parts that it waits for.
 */
public record HeapShares(long heapBytes, int processors) {
    private static final long MIB = 1024 * 1024;

    /** Fewer scripts run at once rather than each with less than this. */
    private static final long AMPLE_SCRIPT_BYTES = 32 * MIB;

    public static HeapShares ofThisProcess() {
        Runtime runtime = Runtime.getRuntime();
        return new HeapShares(runtime.maxMemory(), runtime.availableProcessors());
    }

    /** For the gateways together. */
    public long requestBytes() {
        return heapBytes / 32 * 3;
    }

    /** A longer queue would only add to the wait. */
    public long publishQueueBytes() {
        return Math.min(heapBytes / 8, 256 * MIB);
    }

    /** For the gateways together. */
    public long answerBytes() {
        return heapBytes / 32 * 3;
    }

    /** For the gRPC gateway. */
    public long expansionBytes() {
        return heapBytes / 32;
    }

    public long producerBytes() {
        return Math.min(heapBytes / 32, 16 * MIB);
    }

    public long pipelineBytes() {
        return heapBytes / 8;
    }

    public long scriptBytes() {
        return heapBytes / 8;
    }

    /** How many scripts of pipelines may run at once. One more may be tried over HTTP. */
    public int concurrentScripts() {
        return (int) Math.max(1, Math.min(processors, scriptBytes() / AMPLE_SCRIPT_BYTES - 1));
    }

    /** What one run of a script may hold. */
    public long scriptRunBytes() {
        return scriptBytes() / (concurrentScripts() + 1);
    }

    /** For compiled scripts, and what their top levels keep. */
    public long loadedScriptBytes() {
        return heapBytes / 32;
    }

    public long queryBytes() {
        return heapBytes / 16;
    }

    public long lakeBytes() {
        return heapBytes / 4;
    }
}
