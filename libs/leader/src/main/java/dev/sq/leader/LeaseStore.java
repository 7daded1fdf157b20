package dev.sq.leader;

import java.time.Duration;
import java.util.Optional;

/** Where candidates compete. Calls may hang, or fail with any exception; a candidate keeps its own time. */
public interface LeaseStore {
    /** The exclusive hold on a key. */
    interface Lease {
        /** Greater than that of every earlier lease on the key. */
        long token();

        /** Returns false if the lease has ended. */
        boolean renew() throws Exception;

        /** Ends the lease, unless it has ended already. */
        void release() throws Exception;
    }

    /** A lease lasts at least this long from the start of the call that acquired or renewed it. */
    Duration ttl();

    /** Returns nothing if the key is held. Throws {@link IllegalArgumentException} if it can never be acquired. */
    Optional<Lease> tryAcquire(String key, String holder) throws Exception;
}
