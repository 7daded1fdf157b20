package dev.sq.internal.bench;

import dev.sq.client.Compression;
import dev.sq.internal.bench.Contender.Topic;
import dev.sq.internal.bench.Scoreboard.Measure;

/** Publishing JSON events with lz4 as fast as can be and reading them back, each broker with its own client. */
final class OwnClients {
    /** The clock is read once for this many messages, so that reading it costs nothing. */
    private static final int CLOCK_STRIDE = 256;

    private static final int PUBLISHED = 0;
    private static final int READ = 1;

    private OwnClients() {}

    static void oneNode(Arena arena, Scoreboard board) throws Exception {
        for (Arena.Result result : arena.compare("publish", 1, trial(true), trial(false))) {
            addPublishing(board, "SDK publish with lz4", result);
            board.add(
                    Measure.rate("SDK catch-up with lz4, beside Kafka"),
                    result.load(),
                    result.ours(READ),
                    result.unsynced(READ));
        }
    }

    static void threeNodes(Arena arena, Scoreboard board) throws Exception {
        for (Arena.Result result : arena.compare("cluster", 3, trial(false), trial(false))) {
            addPublishing(board, "Three nodes with lz4", result);
        }
    }

    private static void addPublishing(Scoreboard board, String name, Arena.Result result) {
        board.add(
                Measure.rate(name + ", beside Kafka without sync"),
                result.load(),
                result.ours(PUBLISHED),
                result.unsynced(PUBLISHED));
        board.add(
                Measure.rate(name + ", beside Kafka with sync"),
                result.load(),
                result.ours(PUBLISHED),
                result.synced(PUBLISHED));
    }

    /** Every trial reads all back and checks it. One that times the reading repeats it until the run is long enough. */
    private static Arena.Trial trial(boolean timesReading) {
        Payloads events = Payloads.jsonEvents();
        return turn -> {
            Contender contender = turn.contender();
            Topic topic = turn.newTopic(Compression.LZ4);
            Work published = turn.timed("publish", () -> publish(turn, topic, events));
            long count = topic.partitions() + published.messages();
            double[] figures = new double[timesReading ? READ + 1 : PUBLISHED + 1];
            figures[PUBLISHED] = published.mebibytesPerSecond(events.averageBytes());
            Work.Part pass = _ -> new Work(count, count / contender.verify(topic, events, count));
            if (timesReading) {
                figures[READ] = turn.timed("read", () -> Work.lasting(turn.seconds(), pass))
                        .mebibytesPerSecond(events.averageBytes());
            } else {
                pass.run(Work.NONE);
            }
            contender.delete(topic);
            return figures;
        };
    }

    private static Work publish(Arena.Turn turn, Topic topic, Payloads events) throws Exception {
        long[] beganNanos = new long[1];
        return turn.contender().publishWhile(topic, events, Contender.BATCH_BYTES, sent -> {
            if (sent == topic.partitions()) {
                beganNanos[0] = System.nanoTime();
            }
            return sent % CLOCK_STRIDE != 0 || Rounds.secondsSince(beganNanos[0]) < turn.seconds();
        });
    }
}
