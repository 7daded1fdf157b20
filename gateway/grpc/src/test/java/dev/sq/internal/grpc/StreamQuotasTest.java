package dev.sq.internal.grpc;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.access.Caller;
import dev.sq.internal.access.Gate;
import dev.sq.internal.cluster.base.RequestException;
import java.util.Optional;
import org.junit.jupiter.api.Test;

class StreamQuotasTest {
    private final StreamQuotas subscriptions = StreamQuotas.ofSubscriptions(4);
    private final Caller weak = Caller.nobody();
    private final Caller admin = new Gate(Optional.empty()).admit("").join();

    @Test
    void aTokenGetsHalfAndAllApplicationsThreeQuartersAndSqTheRest() throws RequestException {
        StreamQuotas.Slot first = subscriptions.take(weak, ClientKind.APPLICATION);
        subscriptions.take(weak, ClientKind.APPLICATION);
        assertThatThrownBy(() -> subscriptions.take(weak, ClientKind.APPLICATION))
                .hasMessageContaining("may have 2 subscriptions");

        subscriptions.take(admin, ClientKind.APPLICATION);
        assertThatThrownBy(() -> subscriptions.take(admin, ClientKind.UNNAMED))
                .hasMessageContaining("at most 3 subscriptions");
        subscriptions.take(admin, ClientKind.SQ);

        first.close();
        subscriptions.take(weak, ClientKind.APPLICATION);
    }
}
