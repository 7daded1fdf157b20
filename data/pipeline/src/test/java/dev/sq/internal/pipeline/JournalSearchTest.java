package dev.sq.internal.pipeline;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.proto.v1.ProducerSequence;
import dev.sq.proto.v1.PublishRequest;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;

/** {@code -Djournal.seeds=N} searches more histories, and {@code -Djournal.firstSeed=N} starts at another. */
class JournalSearchTest {
    private static final long FIRST_SEED = Long.getLong("journal.firstSeed", 0);
    private static final long SEEDS = Long.getLong("journal.seeds", 300);

    private static void search(Supplier<UnaryOperator<PublishRequest>> plantedBug) {
        for (long seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
            try {
                new JournalSearch(seed, plantedBug.get()).run();
            } catch (AssertionError broken) {
                throw new AssertionError("seed " + seed + ": " + broken.getMessage(), broken);
            }
        }
    }

    private static boolean isForJournal(PublishRequest request) {
        return request.getTopic().startsWith(Layout.JOURNALS);
    }

    @Test
    void everyOutputAppearsOnceAndInOrder() {
        search(UnaryOperator::identity);
    }

    @Test
    void itFindsAJournalThatDoesNotFenceAnEarlierWorker() {
        assertThatThrownBy(() -> search(() ->
                        request -> request.toBuilder().clearExpectedOffset().build()))
                .hasMessageContaining("seed");
    }

    @Test
    void itFindsOutputThatIsDeliveredAgainAsANewProducer() {
        AtomicLong ids = new AtomicLong();
        assertThatThrownBy(() -> search(() -> request -> isForJournal(request)
                        ? request
                        : request.toBuilder()
                                .setProducer(ProducerSequence.newBuilder().setProducerId(ids.incrementAndGet()))
                                .build()))
                .hasMessageContaining("seed");
    }

    @Test
    void itFindsOutputThatIsNotDeliveredAgainAfterAnUnknownOutcome() {
        assertThatThrownBy(() -> search(() -> {
                    Set<PublishRequest> tried = new HashSet<>();
                    return request -> isForJournal(request) || tried.add(request) ? request : null;
                }))
                .hasMessageContaining("seed");
    }
}
