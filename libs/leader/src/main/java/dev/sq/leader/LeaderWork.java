package dev.sq.leader;

import dev.sq.workers.CancellationToken;

/** Work for a leader. It must stop soon after its token is cancelled. */
@FunctionalInterface
public interface LeaderWork {
    void run(Term term, CancellationToken token) throws Exception;
}
