package dev.sq.workers;

/** A long-running part of a service, such as a listener or a store. */
public interface Component {
    /** Returns once the component is ready for those after it. If this throws, {@link #stop} is not called. */
    default void start() throws Exception {}

    /** Runs until {@code token} is cancelled. Ending earlier, normally or not, stops the whole service. */
    default void run(CancellationToken token) throws Exception {
        token.await();
    }

    /** Releases what {@link #start} took. Called after {@link #run} has ended and later components have stopped. */
    default void stop() throws Exception {}
}
