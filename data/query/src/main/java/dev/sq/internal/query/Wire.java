package dev.sq.internal.query;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.List;
import java.util.Map;

/**
 * The pipes between the engine and a child. A frame is a byte for its type, a length of four bytes, and JSON.
 *
 * <pre>
 * CHECK -&gt; PLAN                   or FAILED
 * RUN   -&gt; COLUMNS, ROW..., DONE  or FAILED at any point
 * </pre>
 */
final class Wire {
    private static final int BUFFER_BYTES = 64 << 10;

    enum Type {
        CHECK('c'),
        PLAN('p'),
        RUN('x'),
        COLUMNS('h'),
        ROW('r'),
        DONE('d'),
        FAILED('f');

        private static final List<Type> ALL = List.of(values());

        private final char code;

        Type(char code) {
            this.code = code;
        }
    }

    /** Asks whether a query may run. {@code tables} has each permitted one, with its columns that hold instants. */
    record Check(String sql, Parameters parameters, Map<String, List<String>> tables) {}

    /**
     * What a query that passed needs.
     *
     * @param read the tables whose rows it needs, each with bounds that all those rows are within
     * @param described the tables whose name or columns it needs
     * @param describes whether it has SHOW TABLES or DESCRIBE
     */
    record Plan(Map<String, List<Bound>> read, List<String> described, boolean describes) {}

    /** An inclusive limit on a column. */
    record Bound(String column, boolean lower, long epochMicros) {}

    /** Runs the query that was checked last, which may write this much to its temporary folder. */
    record Run(List<View> views, long spillBytes) {}

    /** What precedes a frame's JSON. */
    record Header(Type type, int length) {}

    record Failed(QueryException.Reason reason, String message) {}

    static final class Frame {
        final Type type;
        final byte[] json;

        private Frame(Type type, byte[] json) {
            this.type = type;
            this.json = json;
        }

        <T> T as(Class<T> shape) throws IOException {
            return Json.MAPPER.readValue(json, shape);
        }
    }

    private final DataInputStream in;
    private final DataOutputStream out;
    private final int maxFrameBytes;

    Wire(InputStream in, OutputStream out, int maxFrameBytes) {
        this.in = new DataInputStream(new BufferedInputStream(in, BUFFER_BYTES));
        this.out = new DataOutputStream(new BufferedOutputStream(out, BUFFER_BYTES));
        this.maxFrameBytes = maxFrameBytes;
    }

    Frame receive() throws IOException {
        return receiveRest(receiveHeader());
    }

    Header receiveHeader() throws IOException {
        int code = in.readUnsignedByte();
        int length = in.readInt();
        for (Type type : Type.ALL) {
            if (type.code == code && length >= 0 && length <= maxFrameBytes) {
                return new Header(type, length);
            }
        }
        throw new IOException("a frame is malformed");
    }

    Frame receiveRest(Header header) throws IOException {
        byte[] json = new byte[header.length()];
        in.readFully(json);
        return new Frame(header.type(), json);
    }

    void send(Type type, Object message) throws IOException {
        write(type, Json.MAPPER.writeValueAsBytes(message));
        out.flush();
    }

    /** Sends a part of a result, which may wait in the buffer for more. */
    void append(Type type, JsonNode part) throws IOException, QueryException {
        byte[] json = Json.MAPPER.writeValueAsBytes(part);
        if (json.length > QueryLimits.MAX_ROW_BYTES) {
            throw QueryLimits.rowTooLarge();
        }
        write(type, json);
    }

    private void write(Type type, byte[] json) throws IOException {
        out.writeByte(type.code);
        out.writeInt(json.length);
        out.write(json);
    }
}
