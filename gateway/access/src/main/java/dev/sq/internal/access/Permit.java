package dev.sq.internal.access;

import java.time.Instant;
import java.util.List;
import java.util.Optional;

/**
 * What a token allows.
 *
 * @param isAdmin whether it has every right and no quota, whatever its grants
 * @param rate requests a second on each node
 * @param expires from when on it allows nothing
 */
public record Permit(boolean isAdmin, List<Grant> grants, int rate, Quota quota, Optional<Instant> expires) {
    public static final int DEFAULT_RATE = 10_000;
    public static final int MAX_RATE = 10_000_000;

    static final int UNLIMITED = 0;
    static final Permit EVERYTHING = new Permit(true, List.of(), UNLIMITED, Quota.UNLIMITED, Optional.empty());
    static final Permit NOTHING = new Permit(false, List.of(), UNLIMITED, Quota.DEFAULT, Optional.empty());

    public boolean hasExpiredBy(Instant now) {
        return expires.isPresent() && !now.isBefore(expires.get());
    }
}
