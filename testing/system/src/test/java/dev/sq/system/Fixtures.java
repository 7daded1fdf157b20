package dev.sq.system;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import dev.sq.client.Admin;
import dev.sq.client.Consumer;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.ReceivedMessage;
import dev.sq.client.SqException;
import dev.sq.proto.v1.PartitionInfo;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.awaitility.Awaitility;
import org.awaitility.core.ConditionFactory;

/** What many tests need. */
final class Fixtures {
    static final Path ROOT = Path.of(System.getProperty("sq.root"));
    static final Path LAUNCHER = ROOT.resolve("app/target/dist/sq/bin/sq");
    static final Duration PATIENCE = Duration.ofSeconds(60);

    private static final AtomicInteger NAMES = new AtomicInteger();

    private static boolean hasStartCache;

    private Fixtures() {}

    static ConditionFactory await() {
        return Awaitility.await()
                .atMost(PATIENCE)
                .pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(20))
                .pollInSameThread();
    }

    static String uniqueName() {
        return "name-" + NAMES.incrementAndGet();
    }

    static String freeAddress() {
        return "127.0.0.1:" + Ports.take(1);
    }

    static void copyFolder(Path from, Path to) throws IOException {
        for (Path file : filesUnder(from)) {
            Path target = to.resolve(from.relativize(file));
            Files.createDirectories(target.getParent());
            Files.copy(file, target);
        }
    }

    static List<String> numbers(int from, int to) {
        return IntStream.range(from, to).mapToObj(Integer::toString).toList();
    }

    static void publish(String servers, String topic, List<String> values) {
        try (Producer producer = Producer.connect(servers)) {
            values.stream()
                    .map(value -> producer.sendAsync(ProducerMessage.of(topic, value)))
                    .toList()
                    .forEach(CompletableFuture::join);
        }
    }

    /** Polls until it has at least {@code count} messages. */
    static List<ReceivedMessage> take(Consumer consumer, int count) {
        List<ReceivedMessage> taken = new ArrayList<>();
        await().pollInterval(Duration.ofNanos(1)).until(() -> {
            taken.addAll(consumer.poll(Duration.ofMillis(100)));
            return taken.size() >= count;
        });
        return taken;
    }

    static List<String> valuesOf(List<ReceivedMessage> messages) {
        return messages.stream().map(ReceivedMessage::valueAsString).toList();
    }

    /** Reads all that a topic has now. */
    static List<ReceivedMessage> readAll(String servers, String topic) {
        try (Admin admin = Admin.connect(servers);
                Consumer consumer = Consumer.builder(servers).topics(topic).connect()) {
            List<PartitionInfo> partitions = await().until(
                            () -> admin.describeTopic(topic).getPartitionsList(),
                            all -> all.stream().allMatch(each -> each.getLatestOffset() >= 0));
            return take(consumer, (int) partitions.stream()
                    .mapToLong(each -> each.getLatestOffset() - each.getEarliestOffset())
                    .sum());
        }
    }

    static SqException refusal(Runnable call) {
        return catchThrowableOfType(SqException.class, call::run);
    }

    static List<Path> filesUnder(Path folder) throws IOException {
        try (Stream<Path> files = Files.walk(folder)) {
            return files.filter(Files::isRegularFile).sorted().toList();
        } catch (UncheckedIOException changedMeanwhile) {
            return filesUnder(folder);
        }
    }

    static void flipBit(Path file, int position) throws IOException {
        byte[] bytes = Files.readAllBytes(file);
        bytes[position] ^= 1;
        Files.write(file, bytes);
    }

    /** Once for all the JVMs of a run, whose tests start a great many nodes. */
    static synchronized void makeStartCache() {
        if (hasStartCache) {
            return;
        }
        try (FileChannel turn = FileChannel.open(Path.of("target/start-cache.lock"), CREATE, WRITE)) {
            turn.lock();
            // The launcher's own test of whether the cache is current.
            String unlessCurrent =
                    "[ -f start.aot ] && [ -z \"$(find lib -cnewer start.aot)\" ] || libexec/make-start-cache";
            Run.program(
                            Duration.ofMinutes(2),
                            Map.of(),
                            "sh",
                            "-c",
                            "cd \"$0\" && { " + unlessCurrent + "; }",
                            LAUNCHER.getParent().getParent())
                    .succeeded();
        } catch (IOException | InterruptedException failure) {
            throw new IllegalStateException(failure);
        }
        hasStartCache = true;
    }
}
