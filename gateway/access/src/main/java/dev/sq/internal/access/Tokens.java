package dev.sq.internal.access;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.sq.client.Registry;
import dev.sq.internal.access.proto.StoredGrant;
import dev.sq.internal.access.proto.StoredQuota;
import dev.sq.internal.access.proto.StoredToken;
import dev.sq.proto.v1.RegistryEntry;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** The tokens in the registry. A token is made here, and only its hash leaves this process. */
public record Tokens(Registry registry) {
    static final String PREFIX = "_sq/tokens/";

    private static final int FIRST_FORMAT = 1;

    /** For a token that expires or has an exact grant. A reader of the first format, which would overlook both, refuses it. */
    private static final int NARROWED_FORMAT = 2;

    private static final int MAX_GRANTS = 100;
    private static final int MAX_PREFIX_CHARS = 512;

    /** A token that has not been revoked. It may have expired. */
    public record Issued(String name, ByteString sha256, Permit permit, Instant created) {}

    /** Throws {@link IllegalArgumentException} unless {@link #create} takes these. */
    public static void check(String name, Permit permit) {
        require(
                name.matches("[a-zA-Z0-9][\\w.-]{0,39}") && !name.equals(Gate.ADMIN),
                "a token's name has 1 to 40 letters, digits, dots, underscores and hyphens, and is not admin");
        require(
                permit.isAdmin() || !permit.grants().isEmpty(),
                "a token needs a right: give --read, --write or --admin");
        require(permit.grants().size() <= MAX_GRANTS, "a token has at most " + MAX_GRANTS + " rights");
        require(
                permit.rate() >= 1 && permit.rate() <= Permit.MAX_RATE,
                "the rate is from 1 to " + Permit.MAX_RATE + " requests a second");
        Quota quota = permit.quota();
        require(
                LongStream.of(
                                quota.registryBytes(),
                                quota.registryEntries(),
                                quota.leases(),
                                quota.watches(),
                                quota.partitions())
                        .allMatch(most -> most >= 0),
                "a quota cannot be negative");
        for (Grant grant : permit.grants()) {
            require(grant.name().length() <= MAX_PREFIX_CHARS, "a name or prefix has at most 512 characters");
            require(
                    !grant.isExact() || !(grant.name().isEmpty() || grant.name().endsWith("*")),
                    grant + " needs one whole name; for all that start alike, write "
                            + grant.resource().word() + ":PREFIX");
            require(
                    !grant.resource().isReserved(grant.name()),
                    grant + " names what SQ keeps for itself, which only --admin cluster reaches");
        }
    }

    /** Returns the token, or nothing if the name is taken. */
    public Optional<String> create(String name, Permit permit) {
        check(name, permit);
        String token = Secrets.issue();
        return registry.compareAndSet(
                                PREFIX + name,
                                Registry.ABSENT,
                                encode(token, permit, Instant.now()).toByteArray())
                        .isPresent()
                ? Optional.of(token)
                : Optional.empty();
    }

    /** Whether the token expires or has an exact grant. A node of feature level 1 may refuse such a token. */
    public static boolean isNarrowed(Permit permit) {
        return permit.expires().isPresent() || permit.grants().stream().anyMatch(Grant::isExact);
    }

    static StoredToken encode(String token, Permit permit, Instant created) {

        Quota quota = permit.quota();
        StoredToken.Builder stored = StoredToken.newBuilder()
                .setFormatVersion(isNarrowed(permit) ? NARROWED_FORMAT : FIRST_FORMAT)
                .setSha256(ByteString.copyFrom(Secrets.hash(token)))
                .setAdmin(permit.isAdmin())
                .setRate(permit.rate())
                .setCreatedMs(created.toEpochMilli())
                .setQuota(StoredQuota.newBuilder()
                        .setRegistryBytes(quota.registryBytes())
                        .setRegistryEntries(quota.registryEntries())
                        .setLeases(quota.leases())
                        .setWatches(quota.watches())
                        .setPartitions(quota.partitions()));
        permit.expires().ifPresent(time -> stored.setExpiresMs(time.toEpochMilli()));
        for (Grant grant : permit.grants()) {
            stored.addGrants(StoredGrant.newBuilder()
                    .setRight(grant.right().word())
                    .setResource(grant.resource().word())
                    .setPrefix(grant.name())
                    .setExact(grant.isExact()));
        }
        return stored.build();
    }

    /** By name. An entry that this version cannot read is no token. */
    public List<Issued> list() {
        return registry.list(PREFIX).stream().flatMap(Tokens::read).toList();
    }

    /** Returns whether there was such a token. */
    public boolean revoke(String name) {
        return registry.delete(PREFIX + name);
    }

    static Stream<Issued> read(RegistryEntry entry) {
        try {
            StoredToken stored = StoredToken.parseFrom(entry.getValue());
            return (stored.getFormatVersion() != FIRST_FORMAT && stored.getFormatVersion() != NARROWED_FORMAT)
                            || stored.getRate() < 1
                    ? Stream.empty()
                    : Stream.of(new Issued(
                            entry.getKey().substring(PREFIX.length()),
                            stored.getSha256(),
                            new Permit(
                                    stored.getAdmin(),
                                    stored.getGrantsList().stream()
                                            .flatMap(Tokens::read)
                                            .toList(),
                                    stored.getRate(),
                                    stored.hasQuota() ? read(stored.getQuota()) : Quota.DEFAULT,
                                    stored.hasExpiresMs()
                                            ? Optional.of(Instant.ofEpochMilli(stored.getExpiresMs()))
                                            : Optional.empty()),
                            Instant.ofEpochMilli(stored.getCreatedMs())));
        } catch (InvalidProtocolBufferException foreign) {
            return Stream.empty();
        }
    }

    private static Quota read(StoredQuota stored) {
        return new Quota(
                stored.getRegistryBytes(),
                stored.getRegistryEntries(),
                stored.getLeases(),
                stored.getWatches(),
                stored.getPartitions());
    }

    private static Stream<Grant> read(StoredGrant stored) {
        return Stream.of(Right.values())
                .filter(right -> right.word().equals(stored.getRight()))
                .flatMap(right -> Resource.named(stored.getResource()).stream()
                        .map(resource -> new Grant(right, resource, stored.getPrefix(), stored.getExact())));
    }

    private static void require(boolean holds, String rule) {
        if (!holds) {
            throw new IllegalArgumentException(rule);
        }
    }
}
