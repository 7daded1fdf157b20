package dev.sq.internal.query;

import dev.sq.internal.query.QueryException.Reason;
import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;

/** A page of Trino's answer as it arrives. It asks the turn for room as the value that is being read grows. */
final class MeteredPage extends InputStream {
    /** The parser reads this far ahead, at most. */
    private static final int READ_BYTES = 8000;

    /** Carries a query's failure through the parser. */
    static final class Stopped extends IOException {
        private final QueryException reason;

        Stopped(QueryException reason) {
            super(reason);
            this.reason = reason;
        }

        QueryException reason() {
            return reason;
        }
    }

    private final InputStream page;
    private final Turns.Turn turn;
    private boolean isKept;
    private long keptBytes;

    MeteredPage(InputStream page, Turns.Turn turn) {
        this.page = page;
        this.turn = turn;
    }

    /** A value begins, which is either kept in memory or skipped. */
    void begin(boolean willBeKept) {
        isKept = willBeKept;
        keptBytes = 0;
    }

    @Override
    public int read() throws IOException {
        byte[] one = new byte[1];
        return read(one, 0, 1) < 0 ? -1 : Byte.toUnsignedInt(one[0]);
    }

    @Override
    public int read(byte[] bytes, int offset, int length) throws IOException {
        try {
            turn.nanosLeft();
            turn.makeRoomFor(keptBytes);
            int count = page.read(bytes, offset, Math.min(length, READ_BYTES));
            keptBytes += isKept ? Math.max(0, count) : 0;
            return count;
        } catch (QueryException refused) {
            throw new Stopped(refused);
        } catch (InterruptedException _) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("the query was cancelled");
        } catch (IOException cut) {
            QueryException unavailable = new QueryException(Reason.UNAVAILABLE, "the answer from Trino broke off");
            unavailable.initCause(cut);
            throw new Stopped(unavailable);
        }
    }

    @Override
    public void close() throws IOException {
        page.close();
    }
}
