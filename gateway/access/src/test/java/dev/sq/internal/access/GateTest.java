package dev.sq.internal.access;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.sq.internal.access.proto.StoredToken;
import dev.sq.proto.v1.RegistryEntry;
import java.io.IOException;
import java.io.InputStream;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

/** Expiry and staleness, on a clock that the test moves, and the stored form of tokens. */
class GateTest {
    private static final String TOKEN = "sqt_" + "a".repeat(43);
    private static final Instant START = Instant.parse("2030-01-01T00:00:00Z");
    private static final Grant PREFIX = new Grant(Right.READ, Resource.TOPIC, "orders", false);
    private static final Grant EXACT = new Grant(Right.READ, Resource.TOPIC, "orders", true);

    private Duration elapsed = Duration.ZERO;
    private final Gate gate = new Gate(
            Optional.of("the-admin-token"), new AccessContext(() -> START.plus(elapsed), () -> elapsed.toNanos()));
    private final List<String> ended = new ArrayList<>();

    @Test
    void expiryEndsOpenStreamsAndSaysWhen() {
        StoredToken stored = stored(PREFIX, Optional.of(START.plusSeconds(10)));
        Caller caller = admitAfterReading(stored);
        caller.onRevoke(() -> ended.add(caller.revocation().getMessage()));

        elapsed = Duration.ofMillis(9_999);
        gate.endLapsed();
        assertThat(caller.may(Right.READ, Resource.TOPIC, "orders")).isTrue();
        assertThat(ended).isEmpty();

        elapsed = Duration.ofSeconds(10);
        gate.endLapsed();
        assertThat(ended).singleElement().asString().startsWith("the token shop expired at 2030-01-01T00:00:10Z");
        read(stored);
        assertThat(refusal(gate.admit(TOKEN))).isEqualTo(Denied.Reason.UNAUTHENTICATED);
    }

    @Test
    void noRequestPassesAfterExpiryEvenIfNoTimerHasFired() {
        Caller caller = admitAfterReading(stored(PREFIX, Optional.of(START.plusSeconds(10))));
        elapsed = Duration.ofSeconds(10);

        assertThatThrownBy(() -> caller.require(Right.READ, Resource.TOPIC, "orders"))
                .hasMessageContaining("expired");
    }

    @Test
    void aNodeThatIsCutOffStopsTakingTokensUntilItHasReadThemAgain() throws InterruptedException {
        StoredToken stored = stored(PREFIX, Optional.empty());
        Caller caller = admitAfterReading(stored);
        caller.onRevoke(() -> ended.add(caller.revocation().getMessage()));
        gate.loseTouch();

        elapsed = AccessContext.TRUSTED_FOR;
        assertThat(gate.wantsReadingWithin(Duration.ZERO)).isTrue();
        assertThat(gate.admit(TOKEN)).isCompletedWithValue(caller);

        elapsed = elapsed.plusMillis(1);
        assertThat(refusal(gate.admit(TOKEN))).isEqualTo(Denied.Reason.UNAVAILABLE);
        assertThat(ended).singleElement().asString().contains("has not reached a majority");
        assertThat(gate.admit("the-admin-token").join().isAdmin()).isTrue();
        assertThat(gate.admitMonitor("Bearer " + TOKEN).join().may(Right.READ, Resource.TOPIC, "orders"))
                .isTrue();

        assertThat(admitAfterReading(stored).may(Right.READ, Resource.TOPIC, "orders"))
                .isTrue();
        read();
        gate.loseTouch();
        elapsed = elapsed.plusHours(1);
        assertThat(gate.admitMonitor("Bearer " + TOKEN)).isCompletedExceptionally();
    }

    @Test
    void aReadingIsAsOldAsItsBeginning() {
        Tokens.Issued token = issued(stored(PREFIX, Optional.empty())).getFirst();
        gate.refresh(() -> {
            elapsed = Duration.ofMinutes(1);
            return new Gate.Reading(List.of(token), DeadLetterTopics.NONE);
        });

        assertThat(refusal(gate.admit(TOKEN))).isEqualTo(Denied.Reason.UNAVAILABLE);
    }

    @Test
    void onlyATokenThatAnOlderNodeWouldWidenHasTheFormatThatItRefuses() {
        assertThat(stored(PREFIX, Optional.empty()).getFormatVersion()).isEqualTo(1);
        assertThat(stored(EXACT, Optional.empty()).getFormatVersion()).isEqualTo(2);
        assertThat(stored(PREFIX, Optional.of(START)).getFormatVersion()).isEqualTo(2);
        assertThat(issued(stored(PREFIX, Optional.empty()).toBuilder()
                        .setFormatVersion(3)
                        .build()))
                .isEmpty();
    }

    @Test
    void goldenTokensKeepTheirMeaning() throws IOException {
        assertThat(golden("token-v1.bin"))
                .isEqualTo(new Permit(false, List.of(PREFIX), 50, Quota.DEFAULT, Optional.empty()));
        assertThat(golden("token-v2.bin"))
                .isEqualTo(new Permit(false, List.of(EXACT), 50, new Quota(1, 2, 3, 4, 5), Optional.of(START)));
    }

    private static Permit golden(String name) throws IOException {
        try (InputStream file = GateTest.class.getResourceAsStream(name)) {
            return issued(StoredToken.parseFrom(file)).getFirst().permit();
        }
    }

    private static StoredToken stored(Grant grant, Optional<Instant> expires) {
        return Tokens.encode(TOKEN, new Permit(false, List.of(grant), 50, Quota.DEFAULT, expires), START);
    }

    private static List<Tokens.Issued> issued(StoredToken stored) {
        ByteString value = stored.toByteString();
        return Tokens.read(RegistryEntry.newBuilder()
                        .setKey(Tokens.PREFIX + "shop")
                        .setValue(value)
                        .build())
                .toList();
    }

    private void read(StoredToken... tokens) {
        List<Tokens.Issued> all = new ArrayList<>();
        List.of(tokens).forEach(each -> all.addAll(issued(each)));
        gate.refresh(() -> new Gate.Reading(all, DeadLetterTopics.NONE));
    }

    private Caller admitAfterReading(StoredToken stored) {
        read(stored);
        return gate.admit(TOKEN).join();
    }

    private static Denied.Reason refusal(CompletableFuture<Caller> admission) {
        return ((Denied) admission.exceptionNow()).reason();
    }
}
