package dev.sq.internal.lake.store;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.apache.iceberg.io.InputFile;
import org.apache.iceberg.io.SeekableInputStream;

/** A data file, read in ranges. */
record StoreInput(Store store, String key, String location, long length) implements InputFile {
    private static final int RANGE_BYTES = 2 * 1024 * 1024;

    @Override
    public long getLength() {
        return length;
    }

    @Override
    public boolean exists() {
        return true;
    }

    @Override
    public SeekableInputStream newStream() {
        return new Ranges();
    }

    private final class Ranges extends SeekableInputStream {
        private ByteBuffer range = ByteBuffer.allocate(0);
        private long rangeStart;
        private long position;

        @Override
        public long getPos() {
            return position;
        }

        @Override
        public void seek(long next) {
            position = next;
        }

        @Override
        public int read() throws IOException {
            byte[] one = new byte[1];
            return read(one, 0, 1) < 0 ? -1 : Byte.toUnsignedInt(one[0]);
        }

        @Override
        public int read(byte[] into, int offset, int wanted) throws IOException {
            if (position >= length) {
                return -1;
            } else if (position < rangeStart || position >= rangeStart + range.limit()) {
                fetch();
            }
            int at = (int) (position - rangeStart);
            int count = Math.min(wanted, range.limit() - at);
            range.get(at, into, offset, count);
            position += count;
            return count;
        }

        /** Near the end it starts earlier, since the footer is read backwards. */
        private void fetch() throws IOException {
            rangeStart = Math.max(0, Math.min(position, length - RANGE_BYTES));
            int expected = (int) Math.min(RANGE_BYTES, length - rangeStart);
            range = store.read(key, rangeStart, expected).slice();
            if (range.limit() < expected) {
                throw new EOFException(key + " is shorter than the " + length + " bytes that were written");
            }
        }
    }
}
