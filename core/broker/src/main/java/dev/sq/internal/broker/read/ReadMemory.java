package dev.sq.internal.broker.read;

import dev.sq.internal.io.Promise;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** The budget from which a reader takes room before it reads. A lease for more than all of it gets all of it. */
public interface ReadMemory {
    /** Waits for room. The caller may fail the promise to stop waiting. */
    Promise<Lease> lease(long bytes);

    /** Returns null unless there is room now. */
    @Nullable
    Lease tryLease(long bytes);

    /** Returns null unless there is so much room that some can go to a read that nobody has asked for yet. */
    @Nullable
    Lease tryLeaseSpare(long bytes);

    /** Room for one piece. */
    interface Lease extends AutoCloseable {
        /** For a piece without bytes. */
        Lease NONE = new Lease() {
            @Override
            public ByteBuffer scratch(int bytes) {
                return ByteBuffer.allocate(0);
            }

            @Override
            public boolean resize(long bytes) {
                return bytes == 0;
            }

            @Override
            public void close() {}
        };

        /** A buffer to read into, which may be empty. It is used again once the lease is closed. */
        ByteBuffer scratch(int bytes);

        /** Grows or shrinks without waiting, and returns whether it could. */
        boolean resize(long bytes);

        /** Any thread may call this, and more than once. */
        @Override
        void close();
    }
}
