package dev.sq.internal.access;

import java.util.List;

/**
 * What a token allows.
 *
 * @param isAdmin whether it may do everything, whatever its grants
 * @param rate requests a second on each node
 */
public record Permit(boolean isAdmin, List<Grant> grants, int rate) {
    public static final int DEFAULT_RATE = 10_000;
    public static final int MAX_RATE = 10_000_000;

    static final int UNLIMITED = 0;
    static final Permit EVERYTHING = new Permit(true, List.of(), UNLIMITED);
    static final Permit NOTHING = new Permit(false, List.of(), UNLIMITED);
}
