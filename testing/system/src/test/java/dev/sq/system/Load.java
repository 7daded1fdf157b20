package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import dev.sq.client.Consumer;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.ReceivedMessage;
import dev.sq.client.SendResult;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Workers;
import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicLong;

/** Publishes numbered messages while a reader follows them, and afterwards checks the history of both. */
final class Load implements AutoCloseable {
    private final String servers;
    private final String topic;
    private final Workers workers = Workers.unlimited();
    private final Map<SendResult, String> acknowledged = new ConcurrentHashMap<>();
    private final Queue<Throwable> failures = new ConcurrentLinkedQueue<>();
    private final Queue<ReceivedMessage> read = new ConcurrentLinkedQueue<>();
    private final AtomicLong readCount = new AtomicLong();
    private final CancellationToken stopSending = new CancellationToken();
    private final CountDownLatch sent = new CountDownLatch(1);

    Load(String servers, String topic, int partitions) throws InterruptedException {
        this(servers, topic, partitions, Duration.ofMillis(2));
    }

    /** Waits for {@code pause} after every twenty messages. */
    Load(String servers, String topic, int partitions, Duration pause) throws InterruptedException {
        this.servers = servers;
        this.topic = topic;
        try (Admin admin = Admin.connect(servers)) {
            admin.createTopic(topic, partitions);
        }
        Producer producer = Producer.builder(servers)
                .timeout(Duration.ofMinutes(2))
                .bufferBytes(64 * 1024)
                .batchBytes(2048)
                .connect();
        Consumer consumer = Consumer.builder(servers).topics(topic).connect();
        workers.add(_ -> send(producer, partitions, pause));
        workers.add(token -> {
            try (consumer) {
                while (!token.isCancelled()) {
                    List<ReceivedMessage> messages = consumer.poll(Duration.ofMillis(100));
                    read.addAll(messages);
                    readCount.addAndGet(messages.size());
                }
            }
        });
    }

    private void send(Producer producer, int partitions, Duration pause) throws InterruptedException {
        try (producer) {
            for (int number = 0; number % 20 != 0 || !(workers.isCancelled() || stopSending.await(pause)); number++) {
                String value = Integer.toString(number);
                var _ = producer.sendAsync(ProducerMessage.of(topic, value).withPartition(number % partitions))
                        .whenComplete((result, failure) -> {
                            if (failure == null) {
                                acknowledged.put(result, value);
                            } else {
                                failures.add(failure);
                            }
                        });
            }
        } finally {
            sent.countDown();
        }
    }

    /** Waits until enough has been acknowledged that every partition must be taking writes. */
    void awaitProgress() {
        awaitProgress(4000);
    }

    int acknowledged() {
        return acknowledged.size();
    }

    void awaitProgress(int messages) {
        int before = acknowledged.size();
        await().until(() -> acknowledged.size() > before + messages);
    }

    /** Every message is in the log once, in order, where its acknowledgement said, and as the reader saw it. */
    void stopAndCheck(int partitions) throws Exception {
        stopSending.cancel();
        sent.await();
        assertThat(failures).isEmpty();
        await().until(() -> readCount.get() >= acknowledged.size() || workers.isCancelled());
        workers.cancel();
        workers.await();
        for (Collection<ReceivedMessage> messages : List.of(read, Fixtures.readAll(servers, topic))) {
            long[] next = new long[partitions];
            for (ReceivedMessage message : messages) {
                assertThat(message.offset()).isEqualTo(next[message.partition()]++);
                assertThat(message.valueAsString())
                        .isEqualTo(Long.toString(message.offset() * partitions + message.partition()))
                        .isEqualTo(acknowledged.get(new SendResult(topic, message.partition(), message.offset())));
            }
            assertThat(messages.size()).isEqualTo(acknowledged.size());
        }
    }

    @Override
    public void close() {
        workers.cancel();
    }
}
