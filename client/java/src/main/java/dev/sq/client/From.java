package dev.sq.client;

import dev.sq.proto.v1.Edge;
import dev.sq.proto.v1.Position;
import java.time.Instant;

/** A place in a partition. */
public final class From {
    final Position wire;

    private From(Position.Builder wire) {
        this.wire = wire.build();
    }

    /** The oldest message that is kept. */
    public static From earliest() {
        return new From(Position.newBuilder().setEdge(Edge.EDGE_EARLIEST));
    }

    /** The next message to be published. */
    public static From latest() {
        return new From(Position.newBuilder().setEdge(Edge.EDGE_LATEST));
    }

    public static From offset(long offset) {
        return new From(Position.newBuilder().setOffset(offset));
    }

    /** The first message with a timestamp at or after {@code time}, or the latest if there is none. */
    public static From time(Instant time) {
        return new From(Position.newBuilder().setTimestampMs(time.toEpochMilli()));
    }
}
