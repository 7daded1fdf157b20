package dev.sq.internal.bench;

import dev.sq.client.Compression;
import dev.sq.internal.bench.Contender.Topic;
import dev.sq.internal.bench.Scoreboard.Measure;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Kafka's own producer and consumer tests against both brokers, with JSON events. Kafka does not sync. */
final class KafkaTools {
    private static final List<String> LARGE_BATCHES = List.of("batch.size=" + Contender.BATCH_BYTES);

    /** The first guess at a producer's speed. It is low, so that it cannot make a run too long. */
    private static final double FIRST_MESSAGES_PER_SECOND = 20_000;

    private static final long ZSTD_MESSAGES = (long) (25_000 * Arena.RUN_SECONDS);

    private static final int DISK_PERCENT = 0;
    private static final int SENT_PERCENT = 1;
    private static final int PRODUCED = 2;
    private static final int LOOP_MICROS = 3;
    private static final int LOOP_LIMIT = 4;
    private static final int CONSUMED = 5;
    private static final int PROCESSOR = 6;

    private final Payloads events = Payloads.jsonEvents();
    private final Compression compression;
    private final List<String> settings;
    private final boolean consumes;

    /** The producer test takes a number of messages and no time, so each broker's last speed says how many to give it. */
    private final Map<Contender, Double> messagesPerSecond = new HashMap<>();

    private KafkaTools(Compression compression, List<String> settings, boolean consumes) {
        this.compression = compression;
        this.settings = settings;
        this.consumes = consumes;
    }

    /** The rates, the bytes and the processor time all come from the same messages. */
    static void withLz4(Arena arena, Scoreboard board) throws Exception {
        for (Arena.Result result :
                arena.compare("tools", 1, new KafkaTools(Compression.LZ4, LARGE_BATCHES, true)::run)) {
            add(board, Measure.rate("Kafka's producer test with lz4, beside Kafka without sync"), result, PRODUCED);
            add(board, Measure.rate("Kafka's consumer test with lz4, beside Kafka"), result, CONSUMED);
            add(
                    board,
                    Measure.cost(
                            "Broker's processor time to publish and read with lz4, beside Kafka without sync", "s/GiB"),
                    result,
                    PROCESSOR);
            addBytes(board, "lz4", result);
            addLoop(board, "lz4", result);
        }
    }

    static void withDefaults(Arena arena, Scoreboard board) throws Exception {
        for (Arena.Result result :
                arena.compare("defaults", 1, new KafkaTools(Compression.NONE, List.of(), false)::run)) {
            add(
                    board,
                    Measure.rate("Kafka's producer test with its defaults, beside Kafka without sync"),
                    result,
                    PRODUCED);
            addLoop(board, "Kafka's defaults", result);
        }
    }

    /** Sizes do not depend on time, so both brokers get the same number of messages. */
    static void withZstd(Arena arena, Scoreboard board) throws Exception {
        Payloads events = Payloads.jsonEvents();
        Arena.Trial sizes = turn -> {
            Topic topic = turn.newTopic(Compression.ZSTD);
            KafkaPrograms programs = new KafkaPrograms(turn.contender(), topic, events);
            programs.produce((long) (ZSTD_MESSAGES * turn.seconds() / Arena.RUN_SECONDS), LARGE_BATCHES);
            KafkaPrograms.Contents contents = programs.verify();
            double[] figures = {
                percent(turn.contender().bytesOnDisk(topic), contents), percent(contents.sentBytes(), contents)
            };
            turn.contender().delete(topic);
            return figures;
        };
        arena.compare("zstd", 1, sizes).forEach(result -> addBytes(board, "zstd", result));
    }

    private static void add(Scoreboard board, Measure measure, Arena.Result result, int figure) {
        board.add(measure, result.load(), result.ours(figure), result.unsynced(figure));
    }

    private static void addBytes(Scoreboard board, String codec, Arena.Result result) {
        add(board, Measure.cost("On disk with " + codec + ", beside Kafka", "% of the values"), result, DISK_PERCENT);
        add(
                board,
                Measure.cost("Sent to a consumer with " + codec + ", beside Kafka", "% of the values"),
                result,
                SENT_PERCENT);
    }

    private static void addLoop(Scoreboard board, String settings, Arena.Result result) {
        board.add(
                Measure.cost("The event loop's processor time with " + settings, "µs a batch"),
                result.load(),
                result.ours(LOOP_MICROS));
        board.add(
                Measure.rate("Publishing that would fill the loop with " + settings),
                result.load(),
                result.ours(LOOP_LIMIT));
    }

    private double[] run(Arena.Turn turn) throws Exception {
        Contender contender = turn.contender();
        Topic topic = turn.newTopic(compression);
        KafkaPrograms programs = new KafkaPrograms(contender, topic, events);
        double[] figures = new double[consumes ? PROCESSOR + 1 : LOOP_LIMIT + 1];

        double batchesBefore = batches(contender);
        double loopBefore = loopSeconds(contender);
        Costed produced =
                costed(turn, "publish", before -> produce(programs, contender, turn.seconds() - before.seconds()));
        double loopSeconds = loopSeconds(contender) - loopBefore;
        KafkaPrograms.Contents contents = programs.verify();
        double bytesEach = (double) contents.valueBytes() / produced.work().messages();
        figures[DISK_PERCENT] = percent(contender.bytesOnDisk(topic), contents);
        figures[SENT_PERCENT] = percent(contents.sentBytes(), contents);
        figures[PRODUCED] = produced.work().mebibytesPerSecond(bytesEach);
        figures[LOOP_MICROS] = 1e6 * loopSeconds / (batches(contender) - batchesBefore);
        figures[LOOP_LIMIT] = produced.work().mebibytes(bytesEach) / loopSeconds;

        if (consumes) {
            Costed consumed = costed(turn, "read", _ -> programs.consume(contents));
            figures[CONSUMED] = consumed.work().mebibytesPerSecond(bytesEach);
            figures[PROCESSOR] = produced.secondsPerGibibyte(bytesEach) + consumed.secondsPerGibibyte(bytesEach);
        }
        contender.delete(topic);
        return figures;
    }

    /** It aims a little past the time that is left, so that one start of the tool is usually enough. */
    private Work produce(KafkaPrograms programs, Contender contender, double secondsLeft) throws Exception {
        double rate = messagesPerSecond.getOrDefault(contender, FIRST_MESSAGES_PER_SECOND);
        Work work = programs.produce((long) (rate * Math.max(1, 1.1 * secondsLeft)), settings);
        messagesPerSecond.put(contender, work.messages() / work.seconds());
        return work;
    }

    private record Costed(Work work, double processorSeconds) {
        double secondsPerGibibyte(double bytesEach) {
            return processorSeconds / (work.mebibytes(bytesEach) / 1024);
        }
    }

    private static Costed costed(Arena.Turn turn, String name, Work.Part part) throws Exception {
        return turn.timed(name, () -> {
            double before = turn.contender().processorSeconds();
            Work work = Work.lasting(turn.seconds(), part);
            return new Costed(work, turn.contender().processorSeconds() - before);
        });
    }

    private static double loopSeconds(Contender contender) throws IOException {
        return contender instanceof Sq sq ? sq.loopSeconds() : Double.NaN;
    }

    private static double batches(Contender contender) throws IOException, InterruptedException {
        return contender instanceof Sq sq ? sq.publishedBatches() : Double.NaN;
    }

    private static double percent(long bytes, KafkaPrograms.Contents contents) {
        return 100.0 * bytes / contents.valueBytes();
    }
}
