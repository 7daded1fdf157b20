package dev.sq.internal.bench;

import java.util.List;

/** Messages of one size, dealt to the partitions in turn, so that all are active at once. */
record Load(int messageBytes, int partitions) {
    static final List<Load> ALL = List.of(new Load(1024, 1), new Load(1024, 64), new Load(100, 1), new Load(100, 64));

    /** The first load meets cold JVMs, which take several runs to compile what they need. */
    int warmUps() {
        return equals(ALL.getFirst()) ? 5 : 1;
    }

    @Override
    public String toString() {
        return "%s × %,d".formatted(messageBytes == 1024 ? "1 KiB" : messageBytes + " B", partitions);
    }
}
