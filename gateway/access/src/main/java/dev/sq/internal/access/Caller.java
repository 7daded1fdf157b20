package dev.sq.internal.access;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.proto.GroupScope;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Predicate;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/**
 * Whoever holds one token. A caller is revoked for good when its token is revoked or expires, and when the process can no
 * longer tell whether it has been revoked. From then on it may do nothing. Thread-safe.
 */
public final class Caller {
    /** Stops waiting for a revocation. */
    public interface Watch extends AutoCloseable {
        @Override
        void close();
    }

    private final String name;
    private final Permit permit;
    private final AccessContext context;
    private final boolean needsFreshTokens;
    private final Pace pace;
    private final Set<Runnable> watchers = ConcurrentHashMap.newKeySet();
    private final AtomicReference<@Nullable Denied> revocation = new AtomicReference<>();

    Caller(String name, Permit permit, AccessContext context, boolean needsFreshTokens) {
        this.name = name;
        this.permit = permit;
        this.context = context;
        this.needsFreshTokens = needsFreshTokens;
        pace = new Pace(permit.rate(), context.nanos());
    }

    /** The caller of something that needs no token. */
    public static Caller nobody() {
        return new Caller("nobody", Permit.NOTHING, AccessContext.ofThisMachine(), false);
    }

    /** The token's name, which is no secret. */
    public String name() {
        return name;
    }

    /** Whether the caller has every right. Even so, it can only read SQ's own topics, groups and keys. */
    public boolean isAdmin() {
        return permit.isAdmin() && !isRevoked();
    }

    public Quota quota() {
        return permit.isAdmin() ? Quota.UNLIMITED : permit.quota();
    }

    /**
     * Dead letters repeat what their transform read, and a replay takes them as its input. So reading or writing their topic
     * needs the same right on that input too.
     */
    public boolean may(Right right, Resource resource, String name) {
        return isGranted(right, resource, name)
                && hiddenInput(right, resource, name).isEmpty()
                && !isRevoked();
    }

    /** Whether listings show the name, which any right over it allows. */
    public boolean maySee(Resource resource, String name) {
        return (isGranted(Right.READ, resource, name) || isGranted(Right.WRITE, resource, name)) && !isRevoked();
    }

    /** Whether a name counts against the token's quota. */
    public boolean isChargedFor(Resource resource, String name) {
        return isGranted(Right.WRITE, resource, name);
    }

    /** The groups that count against the token's quota. */
    public GroupScope groupScope() {
        GroupScope.Builder scope = GroupScope.newBuilder().setToken(permit.isAdmin() ? "" : name);
        for (Grant grant : permit.grants()) {
            if (grant.covers(Right.WRITE, Resource.GROUP, grant.name())) {
                var _ = grant.isExact() ? scope.addNames(grant.name()) : scope.addPrefixes(grant.name());
            }
        }
        return scope.build();
    }

    private boolean isGranted(Right right, Resource resource, String name) {
        if (resource.isReserved(name)) {
            return right == Right.READ && (permit.isAdmin() || resource.isCommon(name));
        }
        for (Grant grant : permit.grants()) {
            if (grant.covers(right, resource, name)) {
                return true;
            }
        }
        return permit.isAdmin();
    }

    private Optional<String> hiddenInput(Right right, Resource resource, String name) {
        if (right != Right.ADMIN && resource == Resource.TOPIC) {
            for (String input : context.deadLetters().inputsOf(name)) {
                if (!isGranted(right, resource, input)) {
                    return Optional.of(input);
                }
            }
        }
        return Optional.empty();
    }

    public void require(Right right, Resource resource, String name) {
        requireValid();
        if (permit.isAdmin() && !isGranted(right, resource, name)) {
            throw new Denied(
                    Denied.Reason.FORBIDDEN,
                    shown(resource, name) + " is one of the names that SQ keeps for itself, and only SQ changes those");
        } else if (!isGranted(right, resource, name)) {
            throw lacks("the " + right.word() + " right on " + shown(resource, name));
        }
        Optional<String> input = hiddenInput(right, resource, name);
        if (input.isPresent()) {
            throw lacksInput(right, name, input.get());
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
                && permit.grants().stream()
                        .noneMatch(grant -> grant.name().startsWith(prefix) && may(right, resource, grant.name()))) {
            throw lacks("the " + right.word() + " right on " + shown(resource, prefix) + "*");
        }
    }

    /**
     * Requires room in the token's quota for {@code added} more partitions.
     *
     * @param partitionsIn counts those of the topics that it is given a test for
     */
    public void requirePartitions(long added, ToLongFunction<Predicate<String>> partitionsIn) {
        if (permit.isAdmin() || added <= 0) {
            return;
        }
        long used = partitionsIn.applyAsLong(topic -> isChargedFor(Resource.TOPIC, topic));
        if (used + added > quota().partitions()) {
            throw new Denied(
                    Denied.Reason.OVER_QUOTA,
                    "the token " + name + " has a quota of " + quota().partitions()
                            + " partitions, and its topics have " + used
                            + "; delete a topic, or create a token with a higher --max-partitions");
        }
    }

    /** Counts a request against the token's rate and returns 0, or else returns how many nanoseconds too early it is. */
    public long takeTurn() {
        return pace.take(context.nanos());
    }

    public void requireTurn() {
        if (takeTurn() > 0) {
            throw new Denied(
                    Denied.Reason.TOO_FAST, "the token " + name + " may make " + permit.rate() + " requests a second");
        }
    }

    public void requireAdmin() {
        if (!isAdmin()) {
            throw lacks("the admin right on the cluster");
        }
    }

    /** It reads the clocks, so that no request depends on a timer having fired in time. */
    public boolean isRevoked() {
        if (revocation.get() != null) {
            return true;
        } else if (permit.expires().isPresent() && permit.hasExpiredBy(context.now())) {
            end(
                    Denied.Reason.UNAUTHENTICATED,
                    "expired at " + permit.expires().get().truncatedTo(ChronoUnit.SECONDS) + "; ask for a new one");
        } else if (needsFreshTokens && context.isStale()) {
            end(
                    Denied.Reason.UNAVAILABLE,
                    "cannot be checked: this node has not reached a majority of the cluster's nodes for "
                            + AccessContext.TRUSTED_FOR.toSeconds() + " seconds; try another");
        }
        return revocation.get() != null;
    }

    public void requireValid() {
        if (isRevoked()) {
            throw revocation();
        }
    }

    /** Runs {@code action}, which must not block, when the caller is revoked, or now if it already is. */
    public Watch onRevoke(Runnable action) {
        // A new object, since one action can be given twice.
        Runnable watcher = () -> action.run();
        watchers.add(watcher);
        if (isRevoked() && watchers.remove(watcher)) {
            watcher.run();
        }
        return () -> watchers.remove(watcher);
    }

    /** What a stream ends with. Only for a caller that {@link #isRevoked}. */
    public Denied revocation() {
        return requireNonNull(revocation.get());
    }

    void revoke() {
        end(Denied.Reason.UNAUTHENTICATED, "has been revoked");
    }

    private void end(Denied.Reason reason, String why) {
        revocation.compareAndSet(null, new Denied(reason, "the token " + name + " " + why));
        for (Runnable watcher : List.copyOf(watchers)) {
            if (watchers.remove(watcher)) {
                watcher.run();
            }
        }
    }

    Denied lacksInput(Right right, String deadLetters, String input) {
        return lacks("the " + right.word() + " right on " + shown(Resource.TOPIC, input)
                + ", whose messages are in the dead letters of " + deadLetters);
    }

    private Denied lacks(String what) {
        return isRevoked() ? revocation() : new Denied(Denied.Reason.FORBIDDEN, "the token " + name + " lacks " + what);
    }

    /** The name has not been checked yet, and may be of any length. */
    private static String shown(Resource resource, String name) {
        return resource.word() + ":" + name.substring(0, Math.min(name.length(), 256));
    }
}
