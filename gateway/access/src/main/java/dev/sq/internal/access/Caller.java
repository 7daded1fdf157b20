package dev.sq.internal.access;

import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** Whoever holds one token. Once that is revoked, they may do nothing. Thread-safe. */
public final class Caller {
    /** Stops waiting for a revocation. */
    public interface Watch extends AutoCloseable {
        @Override
        void close();
    }

    private final String name;
    private final boolean isAdmin;
    private final List<Grant> grants;
    private final int rate;
    private final Pace pace;
    private final Set<Runnable> watchers = ConcurrentHashMap.newKeySet();
    private volatile boolean revoked;

    Caller(String name, Permit permit) {
        this.name = name;
        isAdmin = permit.isAdmin();
        grants = permit.grants();
        rate = permit.rate();
        pace = new Pace(rate, System.nanoTime());
    }

    /** The caller of something that needs no token. */
    public static Caller nobody() {
        return new Caller("nobody", Permit.NOTHING);
    }

    /** The token's name, which is no secret. */
    public String name() {
        return name;
    }

    /** Whether the caller may do everything, SQ's own topics and keys included. */
    public boolean isAdmin() {
        return isAdmin && !revoked;
    }

    public boolean may(Right right, Resource resource, String name) {
        if (revoked || isAdmin) {
            return !revoked;
        } else if (right == Right.READ && resource.isCommon(name)) {
            return true;
        }
        for (Grant grant : grants) {
            if (grant.covers(right, resource, name)) {
                return !resource.isReserved(name);
            }
        }
        return false;
    }

    /** Whether listings show the name, which any right over it allows. */
    public boolean maySee(Resource resource, String name) {
        return may(Right.READ, resource, name) || may(Right.WRITE, resource, name);
    }

    public void require(Right right, Resource resource, String name) {
        if (!may(right, resource, name)) {
            throw lacks("the " + right.word() + " right on " + shown(resource, name));
        }
    }

    public void requireSight(Resource resource, String name) {
        if (!maySee(resource, name)) {
            throw lacks("a right on " + shown(resource, name));
        }
    }

    /** Requires the right on at least some of the names that start with {@code prefix}. */
    public void requireSome(Right right, Resource resource, String prefix) {
        if (!may(right, resource, prefix)
                && grants.stream()
                        .noneMatch(
                                grant -> grant.prefix().startsWith(prefix) && may(right, resource, grant.prefix()))) {
            throw lacks("the " + right.word() + " right on " + shown(resource, prefix) + "*");
        }
    }

    /** Counts a request against the token's rate and returns 0, or else returns how many nanoseconds too early it is. */
    public long takeTurn() {
        return pace.take(System.nanoTime());
    }

    public void requireTurn() {
        if (takeTurn() > 0) {
            throw new Denied(Denied.Reason.TOO_FAST, "the token " + name + " may make " + rate + " requests a second");
        }
    }

    public void requireAdmin() {
        if (!isAdmin()) {
            throw lacks("the admin right on the cluster");
        }
    }

    public boolean isRevoked() {
        return revoked;
    }

    public void requireValid() {
        if (revoked) {
            throw revocation();
        }
    }

    /** Runs {@code action}, which must not block, when the token is revoked, or now if it already is. */
    public Watch onRevoke(Runnable action) {
        // A new object, since one action can be given twice.
        Runnable watcher = () -> action.run();
        watchers.add(watcher);
        if (revoked && watchers.remove(watcher)) {
            watcher.run();
        }
        return () -> watchers.remove(watcher);
    }

    /** What a stream ends with when the token is revoked. */
    public Denied revocation() {
        return new Denied(Denied.Reason.UNAUTHENTICATED, "the token " + name + " has been revoked");
    }

    void revoke() {
        revoked = true;
        for (Runnable watcher : List.copyOf(watchers)) {
            if (watchers.remove(watcher)) {
                watcher.run();
            }
        }
    }

    private Denied lacks(String what) {
        return revoked ? revocation() : new Denied(Denied.Reason.FORBIDDEN, "the token " + name + " lacks " + what);
    }

    /** The name has not been checked yet, and may be of any length. */
    private static String shown(Resource resource, String name) {
        return resource.word() + ":" + name.substring(0, Math.min(name.length(), 256));
    }
}
