package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Consumer;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.Registry;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.SubscribeResponse;
import dev.sq.testkit.EmbeddedSq;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What keeps waiting cheap. The benchmark {@code idle} has the figures. */
class IdleCostTest {
    @RegisterExtension
    static final EmbeddedSq SQ = new EmbeddedSq().with("SQ_ROLES", "broker");

    private final String name = Fixtures.uniqueName();

    /** A revision is an index of the metadata log, so it counts what has been written. */
    @Test
    void aNodeThatIsAloneRenewsLeasesWithoutWriting() {
        try (Registry registry = Registry.connect(SQ.address())) {
            long lease = registry.grantLease(Duration.ofMinutes(5));
            long before = registry.put(name, new byte[0]);
            for (int count = 0; count < 50; count++) {
                registry.renewLease(lease);
            }
            assertThat(registry.put(name, new byte[0]) - before).isLessThan(10);
        }
    }

    @Test
    void aSubscriptionToOffsetsCarriesNoMessages() {
        try (RawClient client = new RawClient(SQ.address())) {
            client.publish(name, List.of("a", "b"));
            Iterator<SubscribeResponse> responses = client.data.subscribe(SubscribeRequest.newBuilder()
                    .setTopic(name)
                    .setStartOffset(0)
                    .setOffsetsOnly(true)
                    .build());
            assertThat(responses.next().hasStart()).isTrue();
            assertThat(responses.next())
                    .isEqualTo(SubscribeResponse.newBuilder().setLatestOffset(2).build());
            client.publish(name, List.of("c"));
            assertThat(responses.next())
                    .isEqualTo(SubscribeResponse.newBuilder().setLatestOffset(3).build());
        }
    }

    @Test
    void aProducerThatSendsNothingHasNoThreads() {
        Set<Thread> others = threadsNamed("sq-producer");
        try (Producer producer = Producer.connect(SQ.address())) {
            producer.send(ProducerMessage.of(name, "first"));
            await().until(() -> others.containsAll(threadsNamed("sq-producer")));
            assertThat(producer.send(ProducerMessage.of(name, "second")).offset())
                    .isEqualTo(1);
        }
    }

    @Test
    void consumersShareTheirThreads() {
        Fixtures.publish(SQ.address(), name, List.of("first"));
        Set<Thread> others = threadsNamed("sq-c");
        List<Consumer> consumers = new ArrayList<>();
        try {
            for (int count = 0; count < 20; count++) {
                consumers.add(Consumer.builder(SQ.address()).topics(name).connect());
            }
            await().until(() -> threadsNamed("sq-c").size() < others.size() + consumers.size() / 2);
            Fixtures.publish(SQ.address(), name, List.of("second"));
            assertThat(consumers)
                    .allSatisfy(consumer -> assertThat(Fixtures.valuesOf(Fixtures.take(consumer, 2)))
                            .containsExactly("first", "second"));
        } finally {
            consumers.forEach(Consumer::close);
        }
    }

    private static Set<Thread> threadsNamed(String prefix) {
        return Thread.getAllStackTraces().keySet().stream()
                .filter(thread -> thread.getName().startsWith(prefix))
                .collect(Collectors.toCollection(HashSet::new));
    }
}
