package dev.sq.internal.kafka.data;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.io.sim.SimWorld;
import dev.sq.internal.kafka.data.FetchSessions.Sender;
import dev.sq.internal.kafka.data.FetchSessions.Use;
import dev.sq.internal.kafka.wire.Refusal;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.apache.kafka.common.message.FetchRequestData;
import org.junit.jupiter.api.Test;

class FetchSessionsTest {
    private static final int MIB = 1 << 20;

    /** It is as large as its last request's {@code maxBytes}. */
    private static final class Sized implements FetchSessions.Session {
        long sizeBytes;
        boolean closed;

        @Override
        public void update(FetchRequestData request, boolean isIncremental) {
            sizeBytes = request.maxBytes();
        }

        @Override
        public long sizeBytes() {
            return sizeBytes;
        }

        @Override
        public void close() {
            closed = true;
        }
    }

    private final SimWorld world = new SimWorld(1);

    /** Ten sessions of 10 MiB fit. */
    private final FetchSessions<Sized> sessions =
            new FetchSessions<>(101 * MIB, Sized::new, world, world, world.random());

    private Use<Sized> begin(String principal, int id, int epoch, int bytes) throws Refusal {
        return sessions.begin(
                new FetchRequestData().setSessionId(id).setSessionEpoch(epoch).setMaxBytes(bytes),
                new Sender(principal, "the connection of " + principal, true));
    }

    private Use<Sized> fetch(String principal, int id, int epoch, int bytes) throws Refusal {
        Use<Sized> use = begin(principal, id, epoch, bytes);
        sessions.finish(use);
        return use;
    }

    private List<Use<Sized>> open(String principal, int count, int bytes) throws Refusal {
        List<Use<Sized>> opened = new ArrayList<>();
        while (opened.size() < count) {
            opened.add(fetch(principal, 0, 0, bytes));
        }
        return opened;
    }

    private static long kept(List<Use<Sized>> uses) {
        assertThat(uses).allMatch(use -> use.session.closed == (use.id() == FetchSessions.NO_ID));
        return uses.stream().filter(use -> !use.session.closed).count();
    }

    @Test
    void theirNumberIsBoundedHoweverSmallTheyAre() throws Refusal {
        assertThat(kept(open("one", FetchSessions.MAX_SESSIONS + 100, 1)))
                .isBetween(FetchSessions.MAX_SESSIONS - 1L, (long) FetchSessions.MAX_SESSIONS);
    }

    @Test
    void aPrincipalsBusySessionsDoNotPushEachOtherOut() throws Refusal {
        List<Use<Sized>> first = open("one", 10, 10 * MIB);

        assertThat(kept(open("one", 5, 10 * MIB))).isZero();
        assertThat(kept(first)).isEqualTo(10);
    }

    @Test
    void principalsEndUpWithEqualSharesAndLoseTheirLeastRecentFirst() throws Refusal {
        List<Use<Sized>> greedy = open("greedy", 20, 10 * MIB);
        fetch("greedy", greedy.getFirst().id(), 1, 10 * MIB);

        List<Use<Sized>> late = open("late", 20, 10 * MIB);

        assertThat(List.of(kept(greedy), kept(late))).containsExactly(5L, 5L);
        assertThat(greedy.getFirst().session.closed).isFalse();
        assertThat(kept(open("greedy", 5, 10 * MIB))).isZero();
    }

    @Test
    void anIdleSessionGivesWayAndInTheEndExpires() throws Refusal {
        List<Use<Sized>> idle = open("one", 10, 10 * MIB);
        world.advance(FetchSessions.IDLE);

        List<Use<Sized>> fresh = open("one", 3, 10 * MIB);
        assertThat(List.of(kept(idle), kept(fresh))).containsExactly(7L, 3L);

        for (int epoch = 1; epoch < 20; epoch++) {
            world.advance(Duration.ofSeconds(10));
            fetch("one", fresh.getFirst().id(), epoch, MIB);
        }
        assertThat(List.of(kept(idle), kept(fresh))).containsExactly(0L, 1L);
    }

    @Test
    void oneThatIsOrGrowsTooLargeIsNotKeptAndCostsTheOthersNothing() throws Refusal {
        List<Use<Sized>> others = open("other", 2, MIB);
        Use<Sized> growing = fetch("one", 0, 0, MIB);

        assertThat(kept(open("one", 1, 200 * MIB))).isZero();
        assertThatThrownBy(() -> fetch("one", growing.id(), 1, 200 * MIB)).hasMessageContaining("no such session");
        assertThat(growing.session.closed).isTrue();
        assertThat(kept(others)).isEqualTo(2);
    }

    @Test
    void aSessionMakesOneFetchAtATimeAndCanBeReplacedDuringIt() throws Refusal {
        Use<Sized> waiting = begin("one", 0, 0, MIB);
        int id = waiting.id();

        assertThatThrownBy(() -> begin("one", id, 1, MIB)).hasMessageContaining("must follow each other");
        Use<Sized> next = fetch("one", id, 0, MIB);
        assertThat(waiting.session.closed).isTrue();
        sessions.finish(waiting);
        assertThat(fetch("one", next.id(), 1, MIB).isIncremental()).isTrue();
    }

    @Test
    void aConnectionWithoutASessionKeepsItsPartitionsWhileThereIsAmpleRoom() throws Refusal {
        Use<Sized> first = fetch("one", 0, -1, MIB);

        assertThat(fetch("one", 0, -1, MIB).session).isSameAs(first.session);
        assertThat(first.id()).isEqualTo(FetchSessions.NO_ID);
        assertThat(first.isIncremental()).isFalse();
        assertThat(first.session.closed).isFalse();
        sessions.disconnected("the connection of one");
        assertThat(first.session.closed).isTrue();

        open("other", 5, 10 * MIB);
        assertThat(fetch("one", 0, -1, MIB).session.closed).isTrue();
    }
}
